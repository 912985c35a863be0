"""Policies and bounds for dynamic assortment. Equation numbers are Caro and Gallien's (2007)."""

from pricing_baselines.assortment import bounds, oracle
from pricing_baselines.assortment.policies import (
    adaptive,
    dynamic_programming,
    ginebra_clayton,
    index_policies,
    joint_posterior,
    rules,
)
from pricing_baselines.registry import register_baselines
from pricing_gym.assortment.problem import AssortmentProblem
from pricing_gym.assortment.replay import ReplayProblem

register_baselines(
    AssortmentProblem,
    {
        "random": index_policies.Random,
        "greedy": index_policies.Greedy,
        "caro-gallien": index_policies.CaroGallien,
        "caro-gallien-regression": index_policies.CaroGallienRegression,
        "caro-gallien-negbin": index_policies.CaroGallienNegativeBinomial,
        "caro-gallien-joint": joint_posterior.JointPosterior,
        "ginebra-clayton": ginebra_clayton.GinebraClayton,
        "brezzi-lai": index_policies.BrezziLai,
        "thompson": index_policies.Thompson,
        "whittle": dynamic_programming.Whittle,
        "lagrangian": dynamic_programming.Lagrangian,
        "status-quo": rules.StatusQuo,
        "tuned-rule": rules.TunedRule,
        "adaptive": adaptive.Adaptive,
        "oracle": oracle.FullInformation,
    },
    bound=bounds.tightest_bound,
    default_episodes=200,
)
register_baselines(ReplayProblem, {"oracle": oracle.Hindsight}, bound=bounds.HindsightBound)
