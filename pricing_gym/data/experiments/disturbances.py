"""Finds what would drown a price test: lone bulk orders, and deals. Arrays are [shelf, period]."""

import numpy as np
from scipy import ndimage

from pricing_gym.core import Array
from pricing_gym.data.experiments.cells import ratio
from pricing_gym.data.model.prices import group_totals

#: A bulk order is this many times a good period, which is taken to be at least so many units.
_BULK, _FEWEST_UNITS = 5, 3
#: A deal explains as many sales as this elasticity would.
_STEEPEST = -6
#: In log price.
_SHALLOWEST_DEAL = 0.04
_LONGEST_DEAL, _OTHER_LONGEST_DEAL = {"day": 28, "week": 4}, 2


def bulk_orders(units: Array, price_change: Array, trading: Array, market: Array) -> Array:
    """Peaks that neither the price, the periods beside them, nor the rest of a market explain."""
    n_better = np.ceil(trading.sum(axis=1, keepdims=True) / 10).astype(int)
    good = np.take_along_axis(np.sort(units), (units.shape[1] - 1 - n_better).clip(0), axis=1)
    good = good.clip(_FEWEST_UNITS)
    busy, padded = units / good, np.pad(units, [(0, 0), (1, 1)])
    total, count = (group_totals(each, market)[market] - each for each in (busy, 1.0 * trading))
    by_price = np.exp(_STEEPEST * np.fmin(price_change, 0))
    explained = good * np.maximum(ratio(total, count), by_price)
    return np.asarray(units > _BULK * np.maximum.reduce([explained, padded[:, :-2], padded[:, 2:]]))


def deals(log_price: Array, n_before: int, period: str) -> Array:
    """Short dips in price. The test is searched apart, so that its own cut is not one."""
    longest, found = _LONGEST_DEAL.get(period, _OTHER_LONGEST_DEAL), []
    for span in np.split(log_price, [n_before], axis=1):
        if span.size:
            window = (1, min(longest, span.shape[1] // 2) + 1)
            known = np.where(np.isnan(span), -np.inf, span)
            regular = ndimage.grey_closing(known, window, mode="constant", cval=np.inf)
            found.append(span < regular - _SHALLOWEST_DEAL)
    return np.hstack(found)
