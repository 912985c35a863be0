"""Policies and the bound for censored pricing. Equation numbers are Rhuggenaath et al.'s."""

from pricing_baselines.censored import bounds, oracle, retail_bounds
from pricing_baselines.censored.policies import adaptive, heuristics, likelihood, rules
from pricing_baselines.censored.policies.phases import by_phase
from pricing_baselines.registry import register_baselines
from pricing_gym.censored.problem import CensoredProblem, CensoredRetailProblem

__all__ = ["by_phase"]

register_baselines(
    CensoredProblem,
    {
        "hpi": heuristics.Hpi,
        "hpi-blind": heuristics.BlindHpi,
        "explore-then-commit": heuristics.ExploreThenCommit,
        "likelihood": likelihood.Likelihood,
        "status-quo": rules.StatusQuo,
        "tuned-rule": rules.LookUp,
        "adaptive": adaptive.Adaptive,
        "oracle": oracle.FullInformation,
    },
    bound=bounds.full_information,
    default_episodes=250,
)
register_baselines(
    CensoredRetailProblem,
    {"tuned-rule": rules.PriceTests, "oracle": retail_bounds.RetailOracle},
    bound=retail_bounds.WeeklyOptimumBound,
    default_episodes=120,
)
