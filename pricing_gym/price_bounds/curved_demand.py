"""Demand between linear and constant elasticity, and a search for the prices that earn most."""

import math
from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel, lean_kernel

_SCAN_POINTS = 7
_MOST_SWEEPS = 200
_FINEST_STEP = 1e-3  # of a price's range


class CurvedDemand(NamedTuple):
    usual_prices: Array
    #: Mean units at the usual prices, and the elasticities there, as [item, price].
    levels: Array
    elasticities: Array
    #: 0 for linear demand, 1 for constant elasticities, and a weighted mean of the two between.
    convexity: float
    #: How much steeper an item's demand gets for each unit of log price above the usual.
    bend: float


@lean_kernel
def _factor(linear: float, logarithmic: float, convexity: float) -> float:
    """Demand over its usual level, from the item's response under each of the two forms."""
    return (1 - convexity) * max(1 + linear, 0.0) + convexity * math.exp(logarithmic)


@lean_kernel
def _lost_to_bend(bend: float, log_ratio: float) -> float:
    return bend * max(log_ratio, 0.0) ** 2 / 2


@lean_kernel
def mean_units(demand: CurvedDemand, item: int, ratios: Array, logs: Array) -> float:
    """At prices that are `ratios` times the usual ones. `logs` are the ratios' logarithms."""
    linear = logarithmic = -_lost_to_bend(demand.bend, logs[item])
    for other in range(len(ratios)):
        linear += demand.elasticities[item, other] * (ratios[other] - 1)
        logarithmic += demand.elasticities[item, other] * logs[other]
    return float(demand.levels[item] * _factor(linear, logarithmic, demand.convexity))


@kernel
def search_prices(
    demand: CurvedDemand, costs: Array, limits: Array, start: Array
) -> tuple[Array, float]:
    """Coordinate ascent to a local maximum of profit. Returns the prices, and that profit.

    Each price is scanned over its whole range until that gains nothing, and is then refined.
    """
    n_items = len(costs)
    prices, responses = demand.usual_prices.copy(), np.zeros((2, n_items))
    best = 0.0
    for item in range(n_items):
        best = _try_price(demand, costs, item, start[item], -np.inf, prices, responses)
    for _ in range(_MOST_SWEEPS):
        before = best
        for item in range(n_items):
            low, high = limits[0, item], limits[1, item]
            for point in range(_SCAN_POINTS):
                price = low + (high - low) * point / (_SCAN_POINTS - 1)
                best = _try_price(demand, costs, item, price, best, prices, responses)
        if best - before <= 1e-9 * abs(best):
            break

    step = 0.5 / (_SCAN_POINTS - 1)
    for _ in range(_MOST_SWEEPS):
        before = best
        for item in range(n_items):
            low, high, centre = limits[0, item], limits[1, item], prices[item]
            for direction in (-1.0, 1.0):
                price = min(max(centre + direction * step * (high - low), low), high)
                if prices[item] == centre != price:
                    best = _try_price(demand, costs, item, price, best, prices, responses)
        if best - before <= step**2 * abs(best) / 10:
            step /= 3
        if step < _FINEST_STEP:
            break
    return prices, best


@kernel
def _try_price(
    demand: CurvedDemand,
    costs: Array,
    item: int,
    price: float,
    best: float,
    prices: Array,
    responses: Array,
) -> float:
    """Move one price if that earns more than `best`. Returns the higher of the two profits.

    `responses` is kept at each item's linear and logarithmic response to `prices`.
    """
    usual, slopes = demand.usual_prices[item], demand.elasticities
    old, new = math.log(prices[item] / usual), math.log(price / usual)
    move, log_move = (price - prices[item]) / usual, new - old
    lost, profit = _lost_to_bend(demand.bend, new) - _lost_to_bend(demand.bend, old), 0.0
    for each in range(len(prices)):
        linear = responses[0, each] + slopes[each, item] * move - lost * (each == item)
        logarithmic = responses[1, each] + slopes[each, item] * log_move - lost * (each == item)
        margin = (price if each == item else prices[each]) - costs[each]
        profit += margin * demand.levels[each] * _factor(linear, logarithmic, demand.convexity)
    if profit <= best:
        return best
    prices[item] = price
    for each in range(len(prices)):
        responses[0, each] += slopes[each, item] * move - lost * (each == item)
        responses[1, each] += slopes[each, item] * log_move - lost * (each == item)
    return profit
