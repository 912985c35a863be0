"""The normal noise on a week's sales, with outliers."""

import math
from statistics import NormalDist

import numpy as np

from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import Key, fold, uniform

OUTLIER_FACTOR = 10
#: No standard draw is larger: the smallest uniform is 2 ** -53.
LARGEST_DRAW = 9

_CELLS, _TAIL_CELLS = 2048, 8
_QUANTILES = np.array([0, *(NormalDist().inv_cdf(cell / _CELLS) for cell in range(1, _CELLS))])
_TAIL_START = float(_QUANTILES[_CELLS - _TAIL_CELLS])


@kernel
def noise(key: Key, step: int, noise_std: float, outlier_probability: float) -> float:
    """Normal quantiles, interpolated to within 0.001: rejection sampling would double a step."""
    luck = fold(key, step)
    place = uniform(luck) * _CELLS
    cell = int(place)
    if _TAIL_CELLS <= cell < _CELLS - _TAIL_CELLS:
        draw = _QUANTILES[cell] + (place - cell) * (_QUANTILES[cell + 1] - _QUANTILES[cell])
    else:
        draw = math.copysign(_tail(luck), cell - _TAIL_CELLS)
    is_outlier = outlier_probability > 0 and uniform(fold(luck, 0)) < outlier_probability
    return float(draw * noise_std * (OUTLIER_FACTOR if is_outlier else 1))


@kernel
def _tail(key: Key) -> float:
    """A standard normal beyond `_TAIL_START`, by Marsaglia (1964)."""
    draw = 1
    while True:
        value = math.sqrt(_TAIL_START**2 - 2 * math.log(uniform(fold(key, draw))))
        if uniform(fold(key, draw + 1)) * value < _TAIL_START:
            return value
        draw += 2
