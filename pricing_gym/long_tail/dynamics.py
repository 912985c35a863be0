"""A year of pricing a catalogue week by week, for a batch of episodes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing_gym.core import Array, Dynamics, Field, Market
from pricing_gym.core.effects import (
    MAX_FACTOR,
    EffectsBatch,
    draw_all_units,
    felt_price,
    respond,
    start_effects,
)
from pricing_gym.core.effects_family import Effects
from pricing_gym.core.kernel import kernel, write_row
from pricing_gym.core.streams import Key, fold, fold_each
from pricing_gym.core.vector_math import exp
from pricing_gym.long_tail import rendering, summary
from pricing_gym.long_tail.demand import (
    DRAWN,
    LATER_LEVEL,
    LEVEL,
    SHIFT_STEP,
    Demand,
    fill_mean_sales,
    may_sell,
    mean_sales,
    units_sold,
)
from pricing_gym.long_tail.markups import N_MARKUPS
from pricing_gym.long_tail.problem import LongTailProblem
from pricing_gym.long_tail.summary import (
    MARGIN,
    MEAN_MARGIN,
    MEAN_SALES,
    SALES,
    power_of_ten_above,
    updated,
)

PRODUCT_FIELDS = (*summary.FIELDS, "cost", "usual_margin", "usual_sales")
INFO_KEYS = ("reward_popular", "reward_tail", "units_sold", "products_sold")

# Related arrays are stacked, because each argument of a kernel costs time on every call.
_COST, _POPULAR, _TREND, _BULK_SHARE, _BULK_SIZE, _BULK_ORDERS_PER_UNIT = range(6)  # catalogue
_WEEK, _SEASON, _WEIGHT = range(3)  # calendar
_SHOWN_WEEK, _SHOWN_SEASON = range(-3, -1)  # observations
_MOMENTS = summary.FIELDS[MEAN_MARGIN:]
_RESPONSE_STREAM, _SALES_STREAM = range(2)


@dataclass(eq=False)
class LongTailMarket(Market):
    problem: LongTailProblem
    demand: Demand
    notes: tuple[str, ...] = ()
    effects: Effects | None = None
    #: Whether the running moments are left out of the observation.
    is_raw: bool = False

    info_keys = INFO_KEYS

    @property
    def sales_limit(self) -> float:
        """A cap on one product's sales in a week, so far out that it only keeps bounds finite."""
        busiest = max(
            self.demand.curves.max(initial=self.demand.rates.max()),
            self.problem.history_sales.max(initial=1),
        )
        return power_of_ten_above(1000 * float(busiest) * (MAX_FACTOR if self.effects else 1))

    @property
    def fields(self) -> dict[str, Field]:
        problem = self.problem
        # Rounding can carry a running mean a little past the values that it averages.
        low = min(0.0, 2 * float(problem.usual_margins.min()))
        high = 1.01 * float(max(problem.margins[-1], problem.usual_margins.max()))
        adjusted = 2 * self.sales_limit / min(float(problem.seasonality.min()), 1)
        bounds = {
            "margin": (low, high),
            "sales": (0, self.sales_limit),
            "mean_margin": (low, high),
            "mean_sales": (0, adjusted),
            "margin_variance": (0, high**2),
            "covariance": (-high * adjusted, high * adjusted),
            "cost": (0, float(problem.costs.max())),
            "usual_margin": (low, high),
            "usual_sales": (0, self.sales_limit),
        }
        keys = [key for key in PRODUCT_FIELDS if not (self.is_raw and key in _MOMENTS)]
        return {key: Field(problem.n_products, *bounds[key]) for key in keys} | {
            "week": Field(1, 0, problem.year_length),
            "season": Field(1, 0, float(problem.seasonality.max())),
        }

    @property
    def state_bytes(self) -> int:
        effects = self.effects.state_bytes(self.problem.horizon) if self.effects else 0
        each = 8 * (len(DRAWN) + 1) + 4 * len(_MOMENTS) * self.is_raw
        return each * self.problem.n_products + 16 * self.problem.horizon + effects

    def dynamics(self, n_slots: int) -> "LongTailDynamics":
        return LongTailDynamics(self, n_slots)

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        return totals | {"products_sold": totals["products_sold"] / self.problem.horizon}


class _Batch(NamedTuple):
    """All that the kernels work on. It travels as a plain tuple, which numba takes faster."""

    sales_limit: float
    markups: Array
    catalogue: Array
    calendar: Array
    seasons: Array
    curves: Array
    keys: Array
    drawn: Array
    #: The most that each product's mean can reach in a week of average season.
    ceilings: Array
    #: Each week's profit from popular products and from the tail, for rendering.
    profits: Array
    #: The running moments, for rendering, where the observation has none. Otherwise empty.
    moments: Array
    observations: Array
    outcomes: Array


class LongTailDynamics(Dynamics):
    renderer = rendering

    def __init__(self, market: LongTailMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem, self._demand = problem, demand = market.problem, market.demand
        # Writable copies: numba is slower to take read-only arrays, and compiles anew for them.
        self._usual_markups = problem.usual_margins.copy()
        bulk = (demand.bulk_shares, demand.bulk_sizes, demand.bulk_shares / demand.bulk_sizes)
        weeks = problem.week_at(np.arange(problem.horizon + 1))
        seasons = problem.seasonality[weeks]
        self._batch = _Batch(
            market.sales_limit,
            markups=problem.margins.copy(),
            catalogue=np.stack([problem.costs, problem.popular, demand.trends, *bulk]),
            calendar=np.stack([weeks + 1, seasons, summary.newest_weights(seasons)], axis=1),
            seasons=demand.seasons,
            curves=demand.curves,
            keys=self.noise_keys,
            drawn=np.zeros((n_slots, len(DRAWN), problem.n_products)),
            ceilings=np.zeros((n_slots, problem.n_products)),
            profits=np.zeros((n_slots, problem.horizon, 2)),
            moments=np.zeros(
                (n_slots * market.is_raw, len(_MOMENTS), problem.n_products), np.float32
            ),
            observations=self.observations,
            outcomes=self.outcomes,
        )
        self._arrays, bounds = tuple(self._batch), market.fields["margin"]
        self._effects = market.effects and market.effects.batch(n_slots, problem.horizon)
        self._effects_arrays = self._effects and (
            tuple(self._effects),
            demand.rates,
            felt_prices(problem),
        )
        means = {"mean_margin": problem.usual_margins, "mean_sales": problem.usual_sales}
        self._opening_moments = np.stack([*means.values(), *np.zeros((2, problem.n_products))])
        self._opening = market.opening(
            margin=problem.history_margins[-1].clip(bounds.low, bounds.high),
            sales=problem.history_sales[-1],
            **({} if market.is_raw else means),
            cost=problem.costs,
            usual_margin=problem.usual_margins,
            usual_sales=problem.usual_sales,
            week=weeks[0] + 1,
            season=seasons[0],
        )

    def start(self, slots: Array, keys: Array) -> None:
        demand, batch = self._demand, self._batch
        self.observations[slots] = self._opening
        self.noise_keys[slots] = fold_each(keys[slots], _SALES_STREAM)
        for slot, key in zip(slots, fold_each(keys[slots], _RESPONSE_STREAM), strict=True):
            self._episode_demand(slot, keys[slot]).draw(key, self._usual_markups, batch.drawn[slot])
            _set_ceilings(
                batch.drawn[slot], demand.trends, self._problem.horizon, batch.ceilings[slot]
            )
        if len(batch.moments):
            batch.moments[slots] = self._opening_moments
        if len(demand.curves):
            batch.ceilings[slots] = demand.curves.max(axis=1)
        if self._effects:
            start_effects(slots, keys, tuple(self._effects))

    def _episode_demand(self, slot: int, key: Key) -> Demand:
        """What this episode's price responses are drawn from."""
        return self._demand

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(slots, actions, self._arrays, self._effects_arrays)

    def truth(self) -> dict[str, Array]:
        drawn, curves = self._batch.drawn, self._batch.curves
        given = (
            {"curves": np.broadcast_to(curves, (len(drawn), *curves.shape))} if len(curves) else {}
        )
        truth = {name: drawn[:, row].copy() for row, name in enumerate(DRAWN)} | given
        return truth | self._true_effects(self._effects) if self._effects else truth

    def _true_effects(self, effects: EffectsBatch) -> dict[str, Array]:
        """Here `conditions` include the season and trend, and multiply `rates` or `responses`."""
        problem, demand, truth = self._problem, self._demand, effects.truth()
        steps = np.arange(problem.horizon)
        known = demand.seasons[problem.week_at(steps)] * np.exp(np.outer(steps, demand.trends))
        return truth | {
            "conditions": truth["conditions"] * known,
            "rates": np.tile(demand.rates, (len(effects.laws), 1)),
            "responses": demand.responses(self._batch.drawn, problem.margins),
        }

    def snapshot(self, slot: int) -> rendering.Year:
        problem, row = self._problem, self.observations[slot]
        seen, moments = _views(slot, self._batch)
        return rendering.Year(
            problem,
            profits=self._batch.profits[slot, : problem.horizon - int(row[-1])],
            margins=seen[MARGIN],
            sales=seen[SALES],
            mean_sales=moments[MEAN_SALES - MEAN_MARGIN],
        )


def felt_prices(problem: LongTailProblem) -> Array:
    """What the effects make of each price. [product, position on the grid]"""
    return felt_price((1 + problem.margins) / (1 + problem.usual_margins[:, None]))


@kernel
def _set_ceilings(drawn: Array, trends: Array, horizon: int, ceilings: Array) -> None:
    for product in range(len(ceilings)):
        level = drawn[LEVEL, product]
        if drawn[SHIFT_STEP, product] < horizon:
            level = max(level, drawn[LATER_LEVEL, product])
        ceilings[product] = level * math.exp(max(trends[product], 0.0) * horizon)


@kernel
def _advance(slots: Array, actions: Array, arrays: tuple[Any, ...], effects: Any) -> None:
    batch = _Batch(*arrays)
    calendar, n_products = batch.calendar, batch.catalogue.shape[1]
    chosen, candidates = np.empty(n_products), np.empty(n_products, np.int64)
    sold = np.empty(n_products)
    for slot in slots:
        row = batch.observations[slot]
        seen, moments = _views(slot, batch)
        step = len(calendar) - 1 - int(row[-1])
        _snap(actions[slot], batch.markups, chosen, seen[MARGIN])
        if effects is None:  # numba compiles only the branch that applies
            count = _sell(slot, step, chosen, candidates, sold, batch)
        else:
            count = _sell_with_effects(slot, step, chosen, candidates, sold, batch, effects)
        totals = _add_up(candidates[:count], chosen, sold, seen[SALES], batch)
        popular, tail, units, n_sold = totals
        _summarise(seen, moments, calendar[step, _SEASON], calendar[step, _WEIGHT])
        row[_SHOWN_WEEK], row[_SHOWN_SEASON] = (
            calendar[step + 1, _WEEK],
            calendar[step + 1, _SEASON],
        )
        row[-1] -= 1
        write_row(batch.profits[slot], step, (popular, tail))
        write_row(batch.outcomes, slot, (popular + tail, popular, tail, units, n_sold))


@kernel
def _views(slot: int, batch: _Batch) -> tuple[Array, Array]:
    """A slot's latest margins and sales, and its running moments. A column for each product."""
    row, (n_moments, size) = batch.observations[slot], batch.moments.shape[1:]
    seen = row[: MEAN_MARGIN * size].reshape(MEAN_MARGIN, size)
    if len(batch.moments):
        return seen, batch.moments[slot]
    return seen, row[seen.size : seen.size + n_moments * size].reshape(n_moments, size)


@kernel
def _sell(
    slot: int, step: int, markups: Array, candidates: Array, sold: Array, batch: _Batch
) -> int:
    """List the products that may sell this week, and fill in their units. Returns how many."""
    catalogue, drawn, stream = batch.catalogue, batch.drawn[slot], fold(batch.keys[slot], step)
    season = batch.seasons[int(batch.calendar[step, _WEEK]) - 1]
    bulk_orders = catalogue[_BULK_ORDERS_PER_UNIT]
    count = _shortlist(stream, batch.ceilings[slot], season, bulk_orders, candidates)
    for product in candidates[:count]:
        if len(batch.curves):
            mean = batch.curves[product, np.abs(batch.markups - markups[product]).argmin()]
        else:
            mean = mean_sales(drawn, product, step, markups[product], catalogue[_TREND, product])
        mean = min(mean * season[product], 2 * batch.sales_limit)
        bulk = catalogue[_BULK_SHARE, product], catalogue[_BULK_SIZE, product]
        sold[product] = units_sold(fold(stream, product), mean, *bulk)
    return count


@kernel
def _sell_with_effects(
    slot: int, step: int, markups: Array, candidates: Array, sold: Array, batch: _Batch, given: Any
) -> int:
    """The same. Substitution ties the products together, so every one's mean is needed."""
    effects, catalogue = EffectsBatch(*given[0]), batch.catalogue
    means = _means_with_effects(slot, step, markups, batch, effects, *given[1:])
    stream = fold(batch.keys[slot], step)
    if effects.has_noise:
        units = draw_all_units(stream, means, effects.laws[slot])
        for product in range(len(units)):
            sold[product], candidates[product] = units[product], units[product] > 0
        return _move_to_front(candidates)
    bulk_orders = catalogue[_BULK_ORDERS_PER_UNIT]
    count = _shortlist(stream, means, np.ones(len(means)), bulk_orders, candidates)
    for product in candidates[:count]:
        bulk = catalogue[_BULK_SHARE, product], catalogue[_BULK_SIZE, product]
        sold[product] = units_sold(fold(stream, product), means[product], *bulk)
    return count


@kernel
def _means_with_effects(
    slot: int,
    step: int,
    markups: Array,
    batch: _Batch,
    effects: EffectsBatch,
    rates: Array,
    felt_by_position: Array,
) -> Array:
    n, work = len(rates), np.empty((3, len(rates)))
    means: Array = work[0]
    weights, felt = work[1], work[2]
    lowest, density = batch.markups[0], 1 / (batch.markups[1] - batch.markups[0])
    season = batch.seasons[int(batch.calendar[step, _WEEK]) - 1]
    conditions, trends = effects.conditions[slot, step], batch.catalogue[_TREND]
    if len(batch.curves):
        for i in range(n):
            means[i] = batch.curves[i, np.uint32((markups[i] - lowest) * density + 0.5)]
    else:
        fill_mean_sales(batch.drawn[slot], step, markups, means)
    for i in range(n):
        weights[i] = season[i] * conditions[i] * exp(trends[i] * step)
    for i in range(n):
        means[i] *= weights[i]
        weights[i] *= rates[i]
    if effects.has_prices:
        for i in range(n):
            felt[i] = felt_by_position[i, np.uint32((markups[i] - lowest) * density + 0.5)]
        respond(effects.laws[slot], effects.groups, weights, felt, effects.remembered[slot], means)
    for i in range(n):
        means[i] = min(means[i], 2 * batch.sales_limit)
    return means


@kernel
def _add_up(
    products: Array, markups: Array, sold: Array, sales: Array, batch: _Batch
) -> tuple[float, float, float, float]:
    """Show the week's sales, which are 0 but for these products. Returns INFO_KEYS."""
    catalogue = batch.catalogue
    sales[:] = 0
    popular = tail = units = n_sold = 0.0
    for product in products:
        sales[product] = count = min(sold[product], batch.sales_limit)
        profit = count * markups[product] * catalogue[_COST, product]
        popular += profit * catalogue[_POPULAR, product]
        tail += profit * (1 - catalogue[_POPULAR, product])
        units += count
        n_sold += count > 0
    return popular, tail, units, n_sold


@kernel
def _snap(actions: Array, margins: Array, chosen: Array, shown: Array) -> None:
    lowest, spacing = margins[0], (margins[-1] - margins[0]) / (N_MARKUPS - 1)
    for product in range(len(actions)):
        position = np.floor((np.float64(actions[product]) + 1) * ((N_MARKUPS - 1) / 2) + 0.5)
        shown[product] = chosen[product] = lowest + spacing * position


@kernel
def _shortlist(stream: Key, ceilings: Array, season: Array, bulk: Array, candidates: Array) -> int:
    """Move the few products that may sell this week to the front, and count them."""
    for product in range(len(candidates)):
        ceiling = ceilings[product] * season[product]
        candidates[product] = may_sell(fold(stream, product), ceiling, bulk[product])
    return _move_to_front(candidates)


@kernel
def _move_to_front(candidates: Array) -> int:
    """Turn flags into a list of the flagged products, with no branch to mispredict."""
    count = 0
    for product in range(len(candidates)):
        listed = candidates[product]
        candidates[count] = product
        count += listed
    return count


@kernel
def _summarise(seen: Array, running: Array, season: float, weight: float) -> None:
    margins, sales, adjustment = seen[MARGIN], seen[SALES], 1 / season
    means, levels, variances, covariances = running[0], running[1], running[2], running[3]
    for product in range(len(margins)):
        moments = (means[product], levels[product], variances[product], covariances[product])
        means[product], levels[product], variances[product], covariances[product] = updated(
            moments, margins[product], sales[product] * adjustment, weight
        )
