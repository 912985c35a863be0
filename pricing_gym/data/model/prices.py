"""Summaries of prices, which are logs over the usual price."""

from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array


class Saturation(NamedTuple):
    """Far from the usual price, a further change adds ever less, so no odd price explodes."""

    #: The log price at which the curve has bent most of the way to flat.
    reach: float
    gain: float

    @classmethod
    def scaled_to(cls, reach: float, log_price: Array, weights: Array) -> "Saturation":
        """With a mean slope of 1 over these prices, so that elasticities keep their meaning."""
        slope = (weights * log_price * cls(reach, 1).felt(log_price)).sum()
        return cls(reach, float(((weights * log_price**2).sum() + 1e-9) / (slope + 1e-9)))

    def felt(self, log_price: Array) -> Array:
        return np.asarray(self.gain * log_price / np.sqrt(1 + (log_price / self.reach) ** 2))


def group_totals(values: Array, group: Array) -> Array:
    """Sums the rows of each group."""
    order = np.argsort(group, kind="stable")
    present, starts = np.unique(group[order], return_index=True)
    totals = np.zeros((group.max() + 1, *values.shape[1:]))
    totals[present] = np.add.reduceat(values[order], starts, axis=0)
    return totals


def price_index(log_price: Array, weight: Array, group: Array, substitution: Array) -> Array:
    """The nested logit's index of each product's group, as [product, period].

    A group's curvature is the weighted mean of its products' `substitution`. A weight of 0 leaves
    a product out of a period.
    """
    weight = np.broadcast_to(weight, log_price.shape) + 1e-12
    total = group_totals(weight, group)
    curvature = np.minimum(group_totals(weight * substitution[:, None], group) / total, -1e-6)
    attraction = group_totals(weight * np.exp((curvature[group] * log_price).clip(-50, 50)), group)
    index: Array = np.log(attraction / total) / curvature
    return index[group]


def remembered(log_price: Array, memory: float, start: Array) -> Array:
    """The price in customers' minds as each period opens, and after the last one."""
    path = np.empty((log_price.shape[1] + 1, len(log_price)))
    path[0] = start
    for period, met in enumerate(log_price.T):
        path[period + 1] = path[period] + memory * (met - path[period])
    return path.T


def yearly_correlations(series: Array, times: Array, year: float) -> tuple[Array, Array]:
    """Each row's correlation with itself a year on, and half a year on."""

    def correlation(lag: int) -> Array:
        _, earlier, later = np.intersect1d(times + lag, times, return_indices=True)
        if len(later) < 0.6 * year:
            return np.zeros(len(series))
        a, b = (series[:, at] - series[:, at].mean(axis=1)[:, None] for at in (earlier, later))
        return np.asarray(np.vecdot(a, b) / np.sqrt(np.vecdot(a, a) * np.vecdot(b, b) + 1e-18))

    return correlation(round(year)), correlation(round(year / 2))
