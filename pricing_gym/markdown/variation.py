"""What the retail tier draws for each season, beyond the effects."""

from typing import Any, NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.splits import draw_parameters
from pricing_gym.core.streams import Key
from pricing_gym.core.vector_math import exp

#: The first of the family's parameters. The rest are effects.
ELASTICITY, CURVE, DIP, STOCK_LEVEL, SALVAGE = range(5)
#: The mean over all catalogues.
USUAL_ELASTICITY = 2.3
_PIVOT = 0.3  # the depth whose lift is the same under every curve


class Variation(NamedTuple):
    """The draws of a batch of episodes. Kernels take it as a plain tuple, or None when off."""

    #: [parameter, lowest or highest]
    ranges: Array
    #: [slot, parameter]
    drawn: Array
    #: The depth that demand answers to, under the season's curve. [slot, rung]
    curved_ladder: Array


@kernel
def vary_season(
    key: Key, slot: int, ladder: Array, rates: Array, elasticities: Array, arrays: tuple[Any, ...]
) -> None:
    """Draw the parameters, and restate the products. The stock stays, so demand is what moves."""
    variation = Variation(*arrays)
    drawn = variation.drawn[slot]
    draw_parameters(key, variation.ranges, drawn)
    for rung in range(len(ladder)):
        variation.curved_ladder[slot, rung] = _PIVOT * (ladder[rung] / _PIVOT) ** drawn[CURVE]
    for i in range(len(rates)):
        rates[i] *= 1 / drawn[STOCK_LEVEL]
        elasticities[i] *= drawn[ELASTICITY] / USUAL_ELASTICITY


@kernel
def discount_after(
    means: Array, elasticities: Array, curved_depths: Array, dip: float, last_depths: Array
) -> None:
    """Turn mean demand at full price into that at this week's depths, after last week's."""
    for i in range(len(means)):
        means[i] *= exp(elasticities[i] * curved_depths[i] - dip * last_depths[i])


@kernel
def by_rung(table: Array, ladder: Array, depths: Array) -> Array:
    """Each depth's entry in a table that has one for each rung."""
    entries = np.zeros(len(depths))
    for rung in range(1, len(ladder)):
        depth, entry = ladder[rung], table[rung]
        for i in range(len(depths)):
            entries[i] += entry * (depths[i] == depth)
    return entries
