"""What comes back every year, and what only ever rises. Both can pass for a response to price."""

from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.coefficients import FEWEST_YEARS
from pricing_gym.data.model.contrasts import parent_means
from pricing_gym.data.model.history import History
from pricing_gym.data.model.prices import group_totals, yearly_correlations
from pricing_gym.data.sales import Sales

SEASON_POINTS = 52
#: A series is yearly if its correlation a year on is this high, and this far above half a year's.
_YEARLY, _ABOVE_HALF_YEARLY = 0.65, 0.4
#: In logs. The regression's smooth waves are left with any season that is milder than this.
_SHARP_SEASON = 0.6
_OUT_OF_SEASON = 0.005  # of usual sales
_LEAST_SALE, _LEAST_INFLATION = 0.03, 0.03
#: A group has no season if this share of its sales follows it by less than this slope.
_MOST_APART, _LEAST_SLOPE = 0.25, 0.3


class Calendar(NamedTuple):
    """Each is 0 for a shop that has no such thing."""

    #: [period]: how far through the year it is.
    in_year: Array
    #: [group, SEASON_POINTS]: log factors of seasons too sharp for smooth waves.
    sharp_seasons: Array
    #: [group, period]: log prices in the sales that come at the same time each year.
    yearly_sales: Array
    #: [period]: the log of the price level, which is 0 in the last period.
    inflation: Array
    #: How many groups have a sharp season that many of their products lack.
    n_mixed_groups: int

    @classmethod
    def of(cls, sales: Sales, history: History, usual_units: Array) -> "Calendar":
        times, group = sales.times - sales.times[0], sales.group_index
        year = sales.periods_per_year or np.inf
        in_year = (sales.start_in_year + times / year) % 1
        weights = usual_units[:, None] * history.trading * history.usable
        seasons = np.zeros((group.max() + 1, SEASON_POINTS))
        cuts = np.zeros((len(seasons), len(times)))
        n_mixed = 0
        if times[-1] > FEWEST_YEARS * year:
            rates = parent_means(history.units / np.maximum(weights, 1e-12), weights, group)
            is_open = group_totals(weights, group) > 0
            for row in _yearly_rows(np.where(is_open, rates, 1) ** 0.5, times, year):
                seen = is_open[row]
                profile = np.log(by_season(rates[row, seen], in_year[seen]) + _OUT_OF_SEASON)
                seasons[row] = profile * (np.abs(profile).max() > _SHARP_SEASON)
            is_mixed = _is_mixed(history.units, weights, _on_periods(seasons, in_year), group)
            n_mixed = int((is_mixed & seasons.any(axis=1)).sum())
            seasons[is_mixed] = 0
            prices = parent_means(history.x, weights, group)
            prices -= np.median(prices, axis=1, keepdims=True)
            for row in _yearly_rows(prices, times, year):
                usual = in_season(by_season(prices[row], in_year), in_year)
                cuts[row] = prices[row] * (np.abs(usual) > _LEAST_SALE)
        return cls(in_year, seasons, cuts, _inflation(sales, history, times), n_mixed)

    def past_seasons(self) -> Array:
        """`sharp_seasons` as [group, period]."""
        return _on_periods(self.sharp_seasons, self.in_year)

    def seasons(self, sales_effects: Array) -> Array:
        """`sharp_seasons`, plus what each group's yearly sale does beyond its prices."""
        seasons = self.sharp_seasons.copy()
        for row in np.flatnonzero(self.yearly_sales.any(axis=1)):
            seasons[row] += sales_effects[row] * by_season(self.yearly_sales[row], self.in_year)
        return seasons


def by_season(values: Array, in_year: Array) -> Array:
    """The mean over the years, at each of `SEASON_POINTS`."""
    point = (in_year * SEASON_POINTS).round().astype(int) % SEASON_POINTS
    counts, totals = np.bincount(point), np.bincount(point, values)
    seen, points = np.flatnonzero(counts), np.arange(SEASON_POINTS)
    return np.asarray(np.interp(points, seen, totals[seen] / counts[seen], period=SEASON_POINTS))


def in_season(profile: Array, in_year: Array) -> Array:
    """A profile that is evenly spread over the year, at these points of it."""
    return np.asarray(np.interp(in_year, np.arange(len(profile)) / len(profile), profile, period=1))


def _on_periods(seasons: Array, in_year: Array) -> Array:
    periods = np.zeros((len(seasons), len(in_year)))
    for row in np.flatnonzero(seasons.any(axis=1)):
        periods[row] = in_season(seasons[row], in_year)
    return periods


def _is_mixed(units: Array, usual: Array, seasons: Array, group: Array) -> Array:
    """For each group, by a regression of each product's units on the group's season."""
    totals, factors = usual.sum(axis=1) + 1e-12, np.exp(seasons)[group]
    swings = factors - (np.vecdot(usual, factors) / totals)[:, None]
    is_apart = np.vecdot(units, swings) < _LEAST_SLOPE * np.vecdot(usual, swings**2)
    return np.bincount(group, totals * is_apart) > _MOST_APART * np.bincount(group, totals)


def _yearly_rows(series: Array, times: Array, year: float) -> Array:
    yearly, half_yearly = yearly_correlations(series, times, year)
    # A trend is just as like itself after half a year.
    return np.flatnonzero(yearly > np.maximum(_YEARLY, half_yearly + _ABOVE_HALF_YEARLY))


def _inflation(sales: Sales, history: History, times: Array) -> Array:
    """The rise in the shop's costs that never goes back, or else the steady rise in its prices."""
    from scipy.optimize import isotonic_regression

    def shop_wide(logs: Array) -> Array:
        """Chained over the products that are on sale, so that launches do not move it."""
        both = history.alive[:, 1:] & history.alive[:, :-1] & np.isfinite(np.diff(logs))
        steps = np.diff(logs).sum(axis=0, where=both) / np.maximum(both.sum(axis=0), 1)
        return np.append(0, steps.cumsum())

    if len(times) < 3:
        return np.zeros(len(times))
    prices = shop_wide(history.x)
    costs = 0 * prices if sales.cost is None else shop_wide(np.log(np.maximum(sales.cost, 1e-9)))
    if np.ptp(costs) > 1e-3:
        level = isotonic_regression(costs).x
    else:
        years = times / (sales.periods_per_year or np.inf)
        level = np.polyfit(years, prices, 1)[0] * years if years[-1] > 0.9 else 0 * prices
    return np.asarray((level - level[-1]) * (level[-1] - level[0] > _LEAST_INFLATION))
