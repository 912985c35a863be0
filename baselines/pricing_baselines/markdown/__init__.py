"""Policies and bounds for markdown. Equation numbers are the Promotheus paper's (KDD 2022)."""

from pricing_baselines.markdown import bounds, oracle
from pricing_baselines.markdown.policies import adaptive, overstock, planner, promotheus, rules
from pricing_baselines.markdown.policies.bands import Bands
from pricing_baselines.markdown.policies.event import Event, ithax
from pricing_baselines.registry import register_baselines
from pricing_gym.markdown.problem import MarkdownProblem
from pricing_gym.markdown.retail import MarkdownRetailProblem

__all__ = ["Bands", "Event", "ithax"]

register_baselines(
    MarkdownProblem,
    {
        "no-markdown": rules.NoMarkdown,
        "manual": rules.Manual,
        "ithax": rules.Ithax,
        "promotheus": promotheus.Promotheus,
        "planner": planner.Planner,
        "status-quo": rules.NoMarkdown,
        "tuned-rule": overstock.TunedRule,
        "adaptive": adaptive.Adaptive,
        "oracle": oracle.FullInformation,
    },
    bound=bounds.lagrangian_bound,
    default_episodes=10,
)
# Seasons there differ far more, so it takes more of them to rank policies.
register_baselines(MarkdownRetailProblem, {}, default_episodes=20)
