"""The cells of a test, such as stores or groups, and how their sales change between two spans."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array

#: A cell's change in log units is taken to have this variance, plus that of counting.
_SCATTER = 0.01
_BASELINES = (4, 8, 13, 26, 52)
#: A baseline that takes more of the history than this leaves too little to rehearse it on.
_BASELINE_SHARE = 0.6
_MOST_REHEARSALS = 48


class Changes(NamedTuple):
    """For each cell, from one span of periods to a later one. Weights are 0 where one is empty."""

    log_units: Array
    log_price: Array
    #: Both as shares of the cell's usual revenue.
    revenue: Array
    profit: Array
    weight: Array
    price_weight: Array


class Rehearsals(NamedTuple):
    """The `Changes` of tests that were never run, as [rehearsal, cell]."""

    log_units: Array
    log_price: Array
    profit: Array
    weight: Array

    def variances(self, changes: Array) -> Array:
        """Of each cell about the others."""
        weight, total = self.weight, self.weight.sum(axis=1, keepdims=True)
        apart = changes - ratio((weight * changes).sum(axis=1, keepdims=True), total)
        # A cell is part of the mean, which takes away this much of its variance.
        kept = 1 - 2 * ratio(weight, total) + ratio((weight**2).sum(1, keepdims=True), total**2)
        return ratio((weight * apart**2).sum(axis=0), (weight * kept).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Cells:
    """Sums over shelves, as [cell, period]."""

    units: Array
    revenue: Array
    profit: Array
    #: The cell's usual part of what its products sold anywhere in the test, in that period.
    expected_units: Array
    expected_revenue: Array
    #: The log price against the usual one and other cells', and the units that it stands for.
    log_price: Array
    priced_units: Array
    #: [cell]: units a period before the test.
    rate: Array

    def log_units(self, span: slice) -> Array:
        return _log_ratio(self.units[:, span].sum(axis=1), self.expected_units[:, span].sum(axis=1))

    def share(self, money: Array, span: slice) -> Array:
        return ratio(money[:, span].sum(axis=1), self.expected_revenue[:, span].sum(axis=1))

    def price(self, span: slice) -> Array:
        weights = self.priced_units[:, span]
        return ratio(np.vecdot(self.log_price[:, span], weights), weights.sum(axis=1))

    def weight(self, *lengths: int) -> Array:
        """The precision of a change between spans of these lengths. All large cells weigh alike."""
        return np.asarray(self.rate / (_SCATTER * self.rate + sum(1 / each for each in lengths)))

    def changes(self, before: slice, during: slice) -> Changes:
        def in_both(values: Array) -> Array:
            return np.asarray(values[:, before].any(axis=1) & values[:, during].any(axis=1))

        weight = self.weight(before.stop - before.start, during.stop - during.start)
        weight *= in_both(self.expected_units)
        return Changes(
            self.log_units(during) - self.log_units(before),
            self.price(during) - self.price(before),
            self.share(self.revenue, during) - self.share(self.revenue, before),
            self.share(self.profit, during) - self.share(self.profit, before),
            weight,
            weight * in_both(self.priced_units),
        )

    def rehearsals(self, stop: int, length: int, baseline: int, gap: int = 0) -> Rehearsals:
        """Tests of this length that end by `stop`, each `gap` periods after its baseline."""
        last = stop - length
        first = max(min(baseline, int(_BASELINE_SHARE * (last - gap))), 1) + gap
        starts = np.arange(last, first - 1, -1 - (last - first) // _MOST_REHEARSALS)
        spans = ((starts - gap - baseline).clip(0), starts - gap), (starts, starts + length)
        units, expected, profit, revenue, price, priced = (
            np.array([running[end] - running[begin] for begin, end in spans])
            for running in self._running_totals
        )
        logs, shares = _log_ratio(units, expected), ratio(profit, revenue)
        weight = self.weight(length, length) * expected.all(axis=0)
        prices = ratio(price, priced)
        moves = (prices[1] - prices[0]) * priced.all(axis=0)
        return Rehearsals(logs[1] - logs[0], moves, shares[1] - shares[0], weight)

    def price_jitter(self, n_before: int) -> float:
        """The typical step in a cell's log price between periods, but for that into the test."""
        weight = np.minimum(self.priced_units[:, 1:], self.priced_units[:, :-1])
        weight[:, n_before - 1 : n_before] = 0
        return float(np.sqrt((weight * np.diff(self.log_price) ** 2).sum() / (weight.sum() + 1e-9)))

    def best_baseline(self, stop: int, length: int, gap: int = 0) -> int:
        """A long baseline has less noise, and a short one less drift. This knows of no arms."""
        room = _BASELINE_SHARE * (stop - length - gap)
        if not (baselines := [each for each in _BASELINES if each <= room]):
            return min(stop, 2 * length)

        weight = self.weight(length, length)

        def scatter(baseline: int) -> float:
            rehearsals = self.rehearsals(stop, length, baseline, gap)
            return float(weight @ rehearsals.variances(rehearsals.log_units))

        return min(baselines, key=scatter)

    @cached_property
    def _running_totals(self) -> Array:
        sales = self.units, self.expected_units, self.profit, self.expected_revenue
        panels = np.array([*sales, self.log_price * self.priced_units, self.priced_units])
        return np.pad(panels.mT.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])


def _log_ratio(sold: Array, expected: Array) -> Array:
    """Adding a half makes the log of a Poisson count all but unbiased."""
    return np.asarray(np.log((sold + 0.5) / (expected + 0.5)))


def ratio(top: Array, bottom: Array) -> Array:
    """0 where there is nothing to divide by."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0))
