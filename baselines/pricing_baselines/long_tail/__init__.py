"""Policies for the long tail. Equation numbers are Genalti, Mussi, Nuara and Gatti's (2022)."""

from pricing_baselines.long_tail import bounds, oracle
from pricing_baselines.long_tail.policies import (
    adaptive,
    bandits,
    dynalt,
    hierarchical,
    manual,
    rules,
)
from pricing_baselines.registry import register_baselines
from pricing_gym.long_tail.problem import LongTailProblem
from pricing_gym.long_tail.product.problem import LongTailProductProblem

register_baselines(
    LongTailProblem,
    {
        "manual": manual.Manual,
        "prior": dynalt.Prior,
        "thompson": bandits.Thompson,
        "ucb": bandits.UpperConfidence,
        "nm-blr": dynalt.NonMonotone,
        "dynalt-unpooled": dynalt.Unpooled,
        "dynalt": dynalt.DynaLT,
        "hierarchical": hierarchical.Hierarchical,
        "status-quo": manual.Manual,
        "tuned-rule": rules.BestScheme,
        "adaptive": adaptive.Adaptive,
        "oracle": oracle.CatalogueOracle,
    },
    bound=bounds.full_information,
    default_episodes=5,
)
register_baselines(
    LongTailProductProblem,
    {
        "manual": manual.Manual,
        "prior": dynalt.Prior,
        "thompson": bandits.Thompson,
        "ucb": bandits.UpperConfidence,
        "nm-blr": dynalt.ProductNonMonotone,
        "dynalt": dynalt.ProductDynaLT,
        "dynalt-tuned": dynalt.TunedProductDynaLT,
        "status-quo": manual.Manual,
        "tuned-rule": rules.SmoothedBest,
        "oracle": oracle.ProductOracle,
    },
    bound=bounds.full_information,
    default_episodes=50,
)
