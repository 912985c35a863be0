"""The catalogue's hidden demand: what is fixed, what each episode draws, and a week's sales."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel, lean_kernel
from pricing_gym.core.streams import Key, fold, normal, poisson, uniform
from pricing_gym.core.vector_math import exp, log

#: What an episode draws for each product. A level is its weekly demand at a margin of zero.
DRAWN = ("level", "best_margin", "later_level", "later_best_margin", "curvature", "shift_step")
LEVEL, BEST_MARGIN, LATER_LEVEL, LATER_BEST_MARGIN, CURVATURE, SHIFT_STEP = range(len(DRAWN))
SHIFT_SPREAD = 0.3


@dataclass(frozen=True, eq=False)
class Demand:
    """All that stays the same from one episode to the next. Arrays have one column a product.

    The history fixes each product's demand at its usual margin. How demand answers to other margins
    is drawn at each reset, so no agent can learn it by heart.
    """

    #: Units a week at the usual margin as play begins, averaged over the seasons.
    rates: Array
    #: A row for each week of the year.
    seasons: Array
    #: The change in log demand each week.
    trends: Array
    #: The median of the most profitable margin, and the least that it can be.
    best_margins: Array
    lowest_best_margins: Array
    #: A row of labels for each level of the taxonomy. A group shares one draw at its level.
    groups: Array
    #: Standard deviations of the log best margin: for each level, and each product's own.
    group_spreads: Array
    own_spreads: Array
    #: Each product's curvature is uniform between these.
    curvatures: tuple[float, float]
    #: Abrupt shifts a week. A product has at most one in an episode.
    shift_rates: Array
    #: The share of units that sell in bulk orders, and the mean size of such an order.
    bulk_shares: Array
    bulk_sizes: Array
    #: From a user's function: mean units by [product, markup], which replace the drawn responses.
    curves: Array = field(default_factory=lambda: np.zeros((0, 0)))

    def mean_units(self, truth: dict[str, Array], markups: Array) -> Callable[[int, Array], Array]:
        """From a step and positions on the grid to mean units, in a week of average season."""
        if len(self.curves):
            return lambda step, positions: self.curves[np.arange(len(self.curves)), positions]
        drawn = np.stack([truth[name] for name in DRAWN], axis=1)
        return lambda step, positions: _mean_sales(drawn, step, markups[positions], self.trends)

    def responses(self, drawn: Array, markups: Array) -> Array:
        """Mean units before season and trend. [episode, before or after shift, product, markup]"""
        if len(self.curves):
            return np.tile(self.curves, (len(drawn), 2, 1, 1))
        return _responses(drawn, markups.copy())

    def draw(self, key: Key, usual_margins: Array, drawn: Array) -> None:
        """Fill `drawn` with an episode's price responses, a row for each of `DRAWN`."""
        _draw(
            key,
            (self.rates, usual_margins, self.best_margins, self.own_spreads, self.shift_rates),
            self.groups,
            self.group_spreads,
            self.lowest_best_margins,
            self.curvatures,
            drawn,
        )


def best_positions(truth: dict[str, Array], markups: Array) -> Callable[[int], Array]:
    """From a step to each product's most profitable position on the grid."""
    if "curves" in truth:
        before = after = (markups * truth["curves"]).argmax(axis=2)
    else:
        before, after = (
            _best_positions(markups.copy(), truth[name], truth["curvature"])
            for name in ("best_margin", "later_best_margin")
        )
    return lambda step: np.where(step >= truth["shift_step"], after, before)


@lean_kernel
def log_response(margin: float, best_margin: float, curvature: float) -> float:
    """Log demand against its value at no margin: exponential at curvature 0, Gaussian at 1.

    Below 0 it is a power law, and above 1 a Weibull curve, which falls off a cliff. Whatever the
    curvature, margin × demand peaks at `best_margin`.
    """
    ratio = margin / best_margin
    if 0 <= curvature <= 1:
        return -ratio * (1 - curvature + curvature * ratio / 2)
    logarithm = log(max(1 - curvature * ratio if curvature < 0 else ratio, 1e-9))
    if curvature < 0:
        return (1 - curvature) / curvature * logarithm
    return -exp((1 + curvature) * logarithm) / (1 + curvature)


@kernel
def mean_sales(drawn: Array, product: int, step: int, margin: float, trend: float) -> float:
    """A product's expected units at a step of play, in a week of average season."""
    later = LATER_LEVEL if step >= drawn[SHIFT_STEP, product] else LEVEL
    response = log_response(margin, drawn[later + 1, product], drawn[CURVATURE, product])
    mean: float = drawn[later, product] * math.exp(response + trend * step)
    return mean


@kernel
def fill_mean_sales(drawn: Array, step: int, margins: Array, means: Array) -> None:
    """`mean_sales` before its trend, for every product at once."""
    for i in range(len(means)):
        best, later = drawn[BEST_MARGIN, i], drawn[LATER_BEST_MARGIN, i]
        best = later if step >= drawn[SHIFT_STEP, i] else best
        means[i] = log_response(margins[i], best, drawn[CURVATURE, i])
    for i in range(len(means)):
        level, later = drawn[LEVEL, i], drawn[LATER_LEVEL, i]
        means[i] = (later if step >= drawn[SHIFT_STEP, i] else level) * exp(means[i])


@kernel
def units_sold(key: Key, mean: float, bulk_share: float, bulk_size: float) -> float:
    """Poisson orders of one unit, and rarer ones of half to one and a half times `bulk_size`."""
    units = poisson(fold(key, 0), mean * (1 - bulk_share))
    bulk_orders = poisson(fold(key, 1), mean * bulk_share / bulk_size)
    if bulk_orders:  # rounding at random keeps the mean exact
        size = bulk_size * (0.5 + uniform(fold(key, 2))) + uniform(fold(key, 3))
        units += bulk_orders * int(size)
    return float(units)


@kernel
def may_sell(key: Key, ceiling: float, bulk_orders_per_unit: float) -> bool:
    """False only if `units_sold` is 0 for every mean up to the ceiling, and far cheaper to ask.

    A small Poisson draw is 0 when its uniform is below exp(−mean), which is at least 1 − mean.
    """
    single = uniform(fold(key, 0)) > 1 - ceiling
    return single | (uniform(fold(key, 1)) > 1 - ceiling * bulk_orders_per_unit)


@kernel
def _draw(
    key: Key,
    products: tuple[Array, Array, Array, Array, Array],
    groups: Array,
    group_spreads: Array,
    lowest_best_margins: Array,
    curvatures: tuple[float, float],
    drawn: Array,
) -> None:
    rates, usual_margins, best_margins, own_spreads, shift_rates = products
    shared = np.zeros(len(rates))
    for level in range(len(groups)):
        stream = fold(fold(key, 0), level)
        effects = np.empty(groups[level].max() + 1)
        for group in range(len(effects)):
            effects[group] = group_spreads[level] * normal(fold(stream, group))
        for product in range(len(rates)):
            shared[product] += effects[groups[level, product]]

    for product in range(len(rates)):
        own = fold(fold(key, 1), product)
        deviation = shared[product] + own_spreads[product] * normal(fold(own, 0))
        rate, best = rates[product], best_margins[product] * math.exp(deviation)
        curvature = curvatures[0] + (curvatures[1] - curvatures[0]) * uniform(fold(own, 1))
        drawn[CURVATURE, product] = curvature
        drawn[SHIFT_STEP, product] = -math.log(uniform(fold(own, 2))) / shift_rates[product]
        for row in (LEVEL, LATER_LEVEL):
            if row == LATER_LEVEL:
                rate *= math.exp(SHIFT_SPREAD * (normal(fold(own, 3)) - SHIFT_SPREAD / 2))
                best *= math.exp(SHIFT_SPREAD * normal(fold(own, 4)))
            best = max(best, lowest_best_margins[product])
            response = log_response(usual_margins[product], best, curvature)
            drawn[row, product], drawn[row + 1, product] = rate * math.exp(-response), best


@kernel
def _best_positions(margins: Array, best_margins: Array, curvatures: Array) -> Array:
    positions = np.zeros(best_margins.shape, np.int64)
    log_margins = np.log(margins)
    for episode, product in np.ndindex(best_margins.shape):
        best, curvature = float(best_margins[episode, product]), float(curvatures[episode, product])
        highest = -np.inf
        for position, margin in enumerate(margins):
            log_profit = log_margins[position] + log_response(margin, best, curvature)
            if log_profit > highest:
                highest, positions[episode, product] = log_profit, position
    return positions


@kernel
def _responses(drawn: Array, margins: Array) -> Array:
    means = np.empty((len(drawn), 2, drawn.shape[2], len(margins)))
    for episode, phase, product, position in np.ndindex(means.shape):
        own, row = drawn[episode, :, product], LATER_LEVEL if phase else LEVEL
        response = log_response(float(margins[position]), own[row + 1], own[CURVATURE])
        means[episode, phase, product, position] = own[row] * math.exp(response)
    return means


@kernel
def _mean_sales(drawn: Array, step: int, margins: Array, trends: Array) -> Array:
    means = np.empty(margins.shape)
    for episode in range(len(margins)):
        responses = drawn[episode]
        for product, trend in enumerate(trends):
            margin = margins[episode, product]
            means[episode, product] = mean_sales(responses, product, step, margin, trend)
    return means
