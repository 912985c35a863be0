"""What the seller does not know: how each product sells."""

import math
from dataclasses import dataclass

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import Key, fold, uniform

_INVERSION_LIMIT = 50.0

#: `Demand`'s dispersion, viral_chance and viral_size.
Noise = tuple[int, float, float]


@dataclass(frozen=True, eq=False)
class Demand:
    """A product's mean demand in a week is rate × trend × exp(elasticity × depth).

    Each season draws log rate and elasticity from normal laws around the typical values, and
    makes some products dead: they sell at no price.
    """

    # One entry a product.
    typical_rate: Array
    log_rate_spread: Array
    typical_elasticity: Array
    elasticity_spread: Array

    #: Multipliers, indexed [week of the year, group].
    seasonality: Array
    #: The fall in log demand with each week since launch.
    ageing: float
    #: The negative binomial's shape: variance = mean + mean² / dispersion.
    dispersion: int
    dead_share: float
    #: A viral week adds geometric demand, with `viral_size` times the week's mean.
    viral_chance: float
    viral_size: float
    cannibalisation: float = 0.0

    def trend(self, week_of_year: Array) -> Array:
        """Seasonality and ageing together, indexed [week since launch, group]."""
        ages = np.arange(len(week_of_year))[:, None]
        trend: Array = self.seasonality[week_of_year] * np.exp(-self.ageing * ages)
        return trend


@kernel
def draw_demand(key: Key, mean: float, noise: Noise) -> int:
    """One product's demand in a week."""
    dispersion, viral_chance, viral_size = noise
    if mean < _INVERSION_LIMIT:
        units = _negative_binomial(uniform(fold(key, 0)), mean, dispersion)
    else:
        units = 0
        for stage in range(dispersion):
            units += _geometric(uniform(fold(key, 3 + stage)), mean / dispersion)
    if uniform(fold(key, 1)) < viral_chance:
        units += _geometric(uniform(fold(key, 2)), viral_size * mean)
    return units


@kernel
def _negative_binomial(quantile: float, mean: float, dispersion: int) -> int:
    chance = mean / (mean + dispersion)
    units, mass = 0, (1 - chance) ** dispersion
    remaining = quantile - mass
    while remaining > 0 and mass > 1e-300:
        mass *= chance * (dispersion + units) / (units + 1)
        units += 1
        remaining -= mass
    return units


@kernel
def _geometric(quantile: float, mean: float) -> int:
    return int(min(-math.log(quantile) / math.log1p(1 / mean), 1e15))
