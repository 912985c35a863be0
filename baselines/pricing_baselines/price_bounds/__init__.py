"""Ways to choose price bounds. Equation numbers are Inokuma, Ikeda and Takano's."""

from pricing_baselines.price_bounds import bounds, oracle
from pricing_baselines.price_bounds.policies import from_history, outright
from pricing_baselines.price_bounds.policies.functions import (
    PriceBounds,
    bootstrap_bounds,
    cross_validation_bounds,
    optimise_prices,
    quantile_bounds,
    shrinkage_bounds,
)
from pricing_baselines.registry import register_baselines
from pricing_gym.price_bounds.problem import PriceBoundsProblem
from pricing_gym.price_bounds.retail_dynamics import PriceBoundsRetailProblem

__all__ = [
    "PriceBounds",
    "bootstrap_bounds",
    "cross_validation_bounds",
    "optimise_prices",
    "quantile_bounds",
    "shrinkage_bounds",
]

register_baselines(
    PriceBoundsProblem,
    {
        "unbounded": from_history.Unbounded,
        "quantile": from_history.Quantile,
        "bootstrap": from_history.Bootstrap,
        "cross-validation": from_history.CrossValidation,
        "shrinkage": from_history.Shrinkage,
        "status-quo": outright.StatusQuo,
        "tuned-rule": outright.TunedRule,
        "adaptive": outright.Adaptive,
        "oracle": oracle.FullInformation,
    },
    bound=bounds.full_information,
    default_episodes=200,
)
# Returns there have heavy tails, so it takes more episodes to rank policies.
register_baselines(PriceBoundsRetailProblem, {}, default_episodes=1000)
