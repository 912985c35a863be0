"""A year of pricing a catalogue week by week, for a batch of episodes."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.market import Dynamics
from pricing_gym.core.streams import Key, fold, fold_each
from pricing_gym.long_tail import picture, summary
from pricing_gym.long_tail.demand import (
    DRAWN,
    LATER_LEVEL,
    LEVEL,
    SHIFT_STEP,
    may_sell,
    mean_sales,
    units_sold,
)
from pricing_gym.long_tail.margins import N_MARGINS
from pricing_gym.long_tail.summary import MARGIN, MEAN_MARGIN, MEAN_SALES, SALES, updated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pricing_gym.long_tail.market import LongTailMarket

PRODUCT_FIELDS = (*summary.FIELDS, "cost", "usual_margin", "usual_sales")
INFO_KEYS = ("reward_popular", "reward_tail", "units_sold", "products_sold")

# Related arrays are stacked, because each argument of a kernel costs time on every call.
_COST, _POPULAR, _TREND, _BULK_SHARE, _BULK_SIZE, _BULK_ORDERS_PER_UNIT = range(6)  # catalogue
_WEEK, _SEASON, _WEIGHT = range(3)  # calendar
_N_SUMMARIES = len(summary.FIELDS)
_RESPONSE_STREAM, _SALES_STREAM = range(2)


class LongTailDynamics(Dynamics):
    def __init__(self, market: "LongTailMarket", n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem, self._demand = problem, demand = market.problem, market.demand
        self._sales_limit = market.sales_limit
        # Writable copies: numba is slower to take read-only arrays, and compiles anew for them.
        self._margins, self._usual_margins = problem.margins.copy(), problem.usual_margins.copy()
        bulk = (demand.bulk_shares, demand.bulk_sizes, demand.bulk_shares / demand.bulk_sizes)
        self._catalogue = np.stack([problem.costs, problem.popular, demand.trends, *bulk])
        weeks = problem.week_at(np.arange(problem.horizon + 1))
        seasons = problem.seasonality[weeks]
        self._calendar = np.stack([weeks + 1, seasons, summary.newest_weights(seasons)], axis=1)

        usual, nothing = (problem.usual_margins, problem.usual_sales), np.zeros(problem.n_products)
        last_week = (problem.history_margins[-1], problem.history_sales[-1])
        bounds = market.fields["margin"]
        self._opening = np.concatenate(
            [
                *(last_week[0].clip(bounds.low, bounds.high), last_week[1]),
                *(*usual, nothing, nothing, problem.costs, *usual),
                [*self._calendar[0, :_WEIGHT], problem.horizon],
            ],
            dtype=np.float32,
        )

        self._keys = np.zeros(n_slots, np.uint64)
        self._drawn = np.zeros((n_slots, len(DRAWN), problem.n_products))
        self._ceilings = np.zeros((n_slots, problem.n_products))
        self._profits = np.zeros((n_slots, problem.horizon, 2))

    def start(self, slots: Array, keys: Array) -> None:
        self.observations[slots] = self._opening
        self._keys[slots] = fold_each(keys[slots], _SALES_STREAM)
        for slot, key in zip(slots, fold_each(keys[slots], _RESPONSE_STREAM), strict=True):
            drawn = self._drawn[slot]
            self._demand.draw(key, self._usual_margins, drawn)
            _set_ceilings(drawn, self._demand.trends, self._problem.horizon, self._ceilings[slot])

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(
            slots,
            actions,
            self._sales_limit,
            self._margins,
            self._catalogue,
            self._calendar,
            self._demand.seasons,
            self._keys,
            self._drawn,
            self._ceilings,
            self._profits,
            self.observations,
            self.outcomes,
        )

    def truth(self) -> dict[str, Array]:
        return {name: self._drawn[:, row].copy() for row, name in enumerate(DRAWN)}

    def describe(self, slot: int) -> str:
        return picture.describe(self._year(slot))

    def draw(self, slot: int, figure: "Figure") -> None:
        picture.draw(self._year(slot), figure)

    def _year(self, slot: int) -> picture.Year:
        problem, row = self._problem, self.observations[slot]
        seen = row[: _N_SUMMARIES * problem.n_products].reshape(_N_SUMMARIES, -1)
        return picture.Year(
            problem,
            profits=self._profits[slot, : problem.horizon - int(row[-1])],
            margins=seen[MARGIN],
            sales=seen[SALES],
            mean_sales=seen[MEAN_SALES],
        )


@kernel
def _set_ceilings(drawn: Array, trends: Array, horizon: int, ceilings: Array) -> None:
    """The most that each product's mean can reach in a week of average season."""
    for product in range(len(ceilings)):
        level = drawn[LEVEL, product]
        if drawn[SHIFT_STEP, product] < horizon:
            level = max(level, drawn[LATER_LEVEL, product])
        ceilings[product] = level * math.exp(max(trends[product], 0.0) * horizon)


@kernel
def _advance(
    slots: Array,
    actions: Array,
    sales_limit: float,
    margins: Array,
    catalogue: Array,
    calendar: Array,
    seasons: Array,
    keys: Array,
    drawn: Array,
    ceilings: Array,
    profits: Array,
    observations: Array,
    outcomes: Array,
) -> None:
    n_products = catalogue.shape[1]
    chosen, candidates = np.empty(n_products), np.empty(n_products, np.int64)
    for slot in slots:
        seen = observations[slot][: _N_SUMMARIES * n_products].reshape(_N_SUMMARIES, n_products)
        step = len(calendar) - 1 - int(observations[slot, -1])
        season, stream = seasons[int(calendar[step, _WEEK]) - 1], fold(keys[slot], step)
        _snap(actions[slot], margins, chosen, seen[MARGIN])
        seen[SALES][:] = 0
        count = _shortlist(
            stream, ceilings[slot], season, catalogue[_BULK_ORDERS_PER_UNIT], candidates
        )

        popular = tail = units = n_sold = 0.0
        responses = drawn[slot]
        for place in range(count):
            product = candidates[place]
            margin = chosen[product]
            mean = mean_sales(responses, product, step, margin, catalogue[_TREND, product])
            sold = units_sold(
                fold(stream, product),
                min(mean * season[product], 2 * sales_limit),
                catalogue[_BULK_SHARE, product],
                catalogue[_BULK_SIZE, product],
            )
            sold = min(sold, sales_limit)
            seen[SALES, product] = sold
            profit = sold * margin * catalogue[_COST, product]
            popular += profit * catalogue[_POPULAR, product]
            tail += profit * (1 - catalogue[_POPULAR, product])
            units += sold
            n_sold += sold > 0

        _summarise(seen, calendar[step, _SEASON], calendar[step, _WEIGHT])
        observations[slot, -3] = calendar[step + 1, _WEEK]
        observations[slot, -2] = calendar[step + 1, _SEASON]
        observations[slot, -1] -= 1
        profits[slot, step, 0], profits[slot, step, 1] = popular, tail
        for column, value in enumerate((popular + tail, popular, tail, units, n_sold)):
            outcomes[slot, column] = value


@kernel
def _snap(actions: Array, margins: Array, chosen: Array, shown: Array) -> None:
    lowest, spacing = margins[0], (margins[-1] - margins[0]) / (N_MARGINS - 1)
    for product in range(len(actions)):
        position = np.floor((np.float64(actions[product]) + 1) * ((N_MARGINS - 1) / 2) + 0.5)
        shown[product] = chosen[product] = lowest + spacing * position


@kernel
def _shortlist(stream: Key, ceilings: Array, season: Array, bulk: Array, candidates: Array) -> int:
    """Move the few products that may sell this week to the front, and count them.

    Neither loop has a branch to mispredict, and the first vectorises.
    """
    for product in range(len(candidates)):
        ceiling = ceilings[product] * season[product]
        candidates[product] = may_sell(fold(stream, product), ceiling, bulk[product])
    count = 0
    for product in range(len(candidates)):
        listed = candidates[product]
        candidates[count] = product
        count += listed
    return count


@kernel
def _summarise(seen: Array, season: float, weight: float) -> None:
    margins, sales, adjustment = seen[MARGIN], seen[SALES], 1 / season
    means, levels, variances, covariances = (
        seen[MEAN_MARGIN],
        seen[MEAN_SALES],
        seen[summary.MARGIN_VARIANCE],
        seen[summary.COVARIANCE],
    )
    for product in range(len(margins)):
        moments = (means[product], levels[product], variances[product], covariances[product])
        means[product], levels[product], variances[product], covariances[product] = updated(
            moments, margins[product], sales[product] * adjustment, weight
        )
