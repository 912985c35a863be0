"""Ways to choose price bounds. Equation numbers are Inokuma, Ikeda and Takano's."""

from pricing_baselines.price_bounds import policies, yardsticks
from pricing_baselines.price_bounds.functions import (
    PriceBounds,
    bootstrap_bounds,
    cross_validation_bounds,
    optimise_prices,
    quantile_bounds,
    shrinkage_bounds,
)
from pricing_baselines.registry import Baselines
from pricing_baselines.uniform import Uniform
from pricing_gym.price_bounds import PriceBoundsProblem

__all__ = [
    "PriceBounds",
    "bootstrap_bounds",
    "cross_validation_bounds",
    "optimise_prices",
    "quantile_bounds",
    "shrinkage_bounds",
]

BASELINES = {
    PriceBoundsProblem: Baselines(
        policies={
            "random": Uniform,
            "unbounded": policies.Unbounded,
            "quantile": policies.Quantile,
            "bootstrap": policies.Bootstrap,
            "cross-validation": policies.CrossValidation,
            "shrinkage": policies.Shrinkage,
            "oracle": yardsticks.FullInformation,
        },
        bound=yardsticks.full_information,
        default_episodes=200,
    )
}
