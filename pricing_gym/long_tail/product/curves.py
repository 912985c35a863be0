"""Demand curves: expected sales at each margin of the grid."""

import math
from collections.abc import Callable

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import Key, fold, uniform

PAPER_COST = 0.3
#: Appendix A.3, as functions of the price, in the order in which changes bring them.
PAPER_CURVES: dict[str, Callable[[Array], Array]] = {
    "linear": lambda price: 0.3 * (1 - price),
    "exponential": lambda price: 2 * np.exp(-((price + 1.2) ** 2.5)),
    "cubic": lambda price: 7 * np.exp(-((price + 1.2) ** 3)),
}
#: No random curve sells more than this.
RANDOM_PEAK = 0.12 * math.e


@kernel
def fill_random_curve(key: Key, log_margins: Array, curve: Array) -> None:
    """A Weibull survival curve, from an exponential fall at shape 1 to a cliff at shape 4.

    Its best margin is uniform on [0.15, 1.35], and its sales there on [0.04, 0.12], which spans the
    paper's three curves.
    """
    log_best = math.log(0.15 + 1.2 * uniform(fold(key, 0)))
    shape = 1 + 3 * uniform(fold(key, 1))
    sales_at_best = 0.04 + 0.08 * uniform(fold(key, 2))
    for position in range(len(curve)):
        power = _exp(shape * (log_margins[position] - log_best))
        curve[position] = sales_at_best * _exp(max((1 - power) / shape, -50.0))


@kernel
def _exp(value: float) -> float:
    """Close enough for a curve that is made up, and its sixteen squarings vectorise."""
    return (1 + value / 65536) ** 65536


def phases(horizon: int, n_changes: int) -> Array:
    """Which curve holds at each step. Changes are evenly spaced."""
    return np.arange(horizon) * (n_changes + 1) // horizon
