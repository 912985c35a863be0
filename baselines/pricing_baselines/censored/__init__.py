"""Policies and the bound for censored pricing. Equation numbers are Rhuggenaath et al.'s."""

from pricing_baselines.censored import heuristics, likelihood, yardsticks
from pricing_baselines.censored.phases import by_phase
from pricing_baselines.registry import Baselines
from pricing_baselines.uniform import Uniform
from pricing_gym.censored import CensoredProblem

__all__ = ["by_phase"]

BASELINES = {
    CensoredProblem: Baselines(
        policies={
            "random": Uniform,
            "hpi": heuristics.Hpi,
            "hpi-blind": heuristics.BlindHpi,
            "explore-then-commit": heuristics.ExploreThenCommit,
            "likelihood": likelihood.Likelihood,
            "oracle": yardsticks.FullInformation,
        },
        bound=yardsticks.full_information,
        default_episodes=250,
    )
}
