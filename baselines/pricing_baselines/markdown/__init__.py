"""Policies and bounds for markdown. Equation numbers are the Promotheus paper's (KDD 2022)."""

from pricing_baselines.markdown import bounds, planner, promotheus, rules
from pricing_baselines.markdown.bands import Bands
from pricing_baselines.markdown.event import Event, ithax
from pricing_baselines.registry import Baselines
from pricing_baselines.uniform import Uniform
from pricing_gym.markdown import MarkdownProblem

__all__ = ["Bands", "Event", "ithax"]

BASELINES = {
    MarkdownProblem: Baselines(
        policies={
            "random": Uniform,
            "no-markdown": rules.NoMarkdown,
            "manual": rules.Manual,
            "ithax": rules.Ithax,
            "promotheus": promotheus.Promotheus,
            "planner": planner.Planner,
            "oracle": bounds.FullInformation,
        },
        bound=bounds.lagrangian_bound,
        default_episodes=10,
    )
}
