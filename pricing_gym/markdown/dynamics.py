"""One season of markdown events, for a batch of episodes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing_gym.core import Array, Dynamics, Field, Market, record_of
from pricing_gym.core.effects import (
    EffectsBatch,
    draw_all_units,
    felt_price,
    respond,
    start_effects,
)
from pricing_gym.core.effects_family import Effects
from pricing_gym.core.kernel import kernel, write_row
from pricing_gym.core.streams import Key, fold, normal, uniform
from pricing_gym.markdown import rendering
from pricing_gym.markdown.demand import Demand, Noise, cannibalise, discount, draw_demand
from pricing_gym.markdown.limit import fit_to_limit
from pricing_gym.markdown.problem import MAX_COVER, VALUE_TOLERANCE, MarkdownProblem
from pricing_gym.markdown.variation import (
    DIP,
    SALVAGE,
    Variation,
    by_rung,
    discount_after,
    vary_season,
)

_ROUNDING = 1.001  # room for the error in a running mean
FIELDS = (
    "stock",
    "sales",
    "cover",
    "depth",
    "full_price",
    "unit_cost",
    "group",
    "full_price_sales",
    "markdown_sales",
    "markdown_depth",
    "markdown_weeks",
)
INFO_KEYS = (
    "reward_sales",
    "reward_salvage",
    "reward_depth",
    "revenue",
    "units_sold",
    "value_target",
    "stock_value",
    "stock_depth",
    "n_marked",
    "n_refused",
)

# Related arrays are stacked, because each argument of a kernel costs time on every call.
_N_FIELDS = len(FIELDS)
_STOCK, _SALES, _COVER, _DEPTH = range(4)
_FULL_PRICE_SALES, _MARKDOWN_SALES, _MARKDOWN_DEPTH, _MARKDOWN_WEEKS = range(7, 11)
_SALVAGE, _VALUE_TARGET, _DEPTH_TARGET, _PERIODS_LEFT = range(-4, 0)  # salvage only where it varies
_RATE, _ELASTICITY, _RATE_SPREAD, _ELASTICITY_SPREAD, _PRICE, _COST, _WEIGHT = range(7)  # catalogue
_SHARE, _STOCK_DEPTH = range(2)  # targets
_RATE_STREAM, _ELASTICITY_STREAM, _DEAD_STREAM, _DEMAND_STREAM = range(4)


@dataclass(eq=False)
class MarkdownMarket(Market):
    problem: MarkdownProblem
    demand: Demand
    notes: tuple[str, ...] = ()
    effects: Effects | None = None
    #: In the retail tier, each parameter's lowest and highest value.
    ranges: Array | None = None

    info_keys = INFO_KEYS

    @property
    def fields(self) -> dict[str, Field]:
        problem = self.problem
        units = float(problem.opening_stock.max())
        highs = {
            "stock": units,
            "sales": units,
            "cover": MAX_COVER,
            "depth": 1,
            "full_price": problem.full_price.max(),
            "unit_cost": max(problem.unit_cost.max(), problem.full_price.max()),
            "group": problem.n_groups,
            "full_price_sales": units * _ROUNDING,
            "markdown_sales": units * _ROUNDING,
            "markdown_depth": 1,
            "markdown_weeks": problem.horizon,
        }
        return {
            **{key: Field(problem.n_products, 0, float(highs[key])) for key in FIELDS},
            **({} if self.ranges is None else {"salvage": Field(1, 0, 1)}),
            "value_target": Field(1, 0, problem.opening_value * _ROUNDING),
            "depth_target": Field(1, 0, 1),
        }

    @property
    def state_bytes(self) -> int:
        size, horizon = self.problem.n_products, self.problem.horizon
        effects = self.effects.state_bytes(horizon + 1) if self.effects else 0
        return 20 * size + 8 * (2 + len(INFO_KEYS)) * horizon + effects

    def dynamics(self, n_slots: int) -> Dynamics:
        return MarkdownDynamics(self, n_slots)

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        horizon = self.problem.horizon
        return {
            **totals,
            "sell_through": totals["units_sold"] / self.problem.opening_stock.sum(),
            **{key: totals[key] / horizon for key in ("stock_value", "stock_depth", "n_marked")},
            "value_target": totals["value_target"] / horizon,
        }


class _Batch(NamedTuple):
    """All that the kernels work on. It travels as a plain tuple, which numba takes faster."""

    #: One record, whose fields `MarkdownDynamics` names.
    rules: Array
    noise: Noise
    catalogue: Array
    curves: Array
    groups: Array
    trend: Array
    ladder: Array
    thresholds: Array
    #: Each event's value share and depth target, and then the zeros that a finished season shows.
    targets: Array
    keys: Array
    hidden: Array
    #: For rendering: the cover that the last event was decided on, and each event's outcome.
    last_cover: Array
    events: Array
    observations: Array
    outcomes: Array


class MarkdownDynamics(Dynamics):
    renderer = rendering

    def __init__(self, market: MarkdownMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem, self._demand = problem, demand = market.problem, market.demand
        values = problem.full_price * problem.opening_stock
        weights = (
            demand.cannibalisation * values / np.bincount(problem.group, values)[problem.group]
        )
        typical = demand.typical_rate, demand.typical_elasticity
        spreads = demand.log_rate_spread, demand.elasticity_spread
        rules = {"salvage": problem.salvage, "depth_penalty": problem.depth_penalty}
        self._batch = _Batch(
            rules=record_of(
                rules | {"dead_share": demand.dead_share, "cannibalises": weights.any()}
            ),
            noise=(demand.dispersion, demand.viral_chance, demand.viral_size),
            catalogue=np.stack(
                [*typical, *spreads, problem.full_price, problem.unit_cost, weights]
            ),
            curves=demand.curves,
            # Writable copies: numba is slower to take read-only arrays, and compiles anew for them.
            groups=problem.group.astype(np.uint32),
            trend=demand.trend(problem.week_of_year),
            ladder=problem.ladder.copy(),
            thresholds=problem.rung_thresholds,
            targets=np.array(
                [*zip(problem.value_share, problem.depth_target, strict=True), (0, 0)]
            ),
            keys=self.noise_keys,
            hidden=np.zeros((n_slots, 2, problem.n_products)),
            last_cover=np.zeros((n_slots, problem.n_products), np.float32),
            events=np.zeros((n_slots, problem.horizon, self.outcomes.shape[1])),
            observations=self.observations,
            outcomes=self.outcomes,
        )
        self._arrays = tuple(self._batch)
        # The launch week is the effects' first period.
        self._effects = market.effects and market.effects.batch(n_slots, problem.horizon + 1)
        self._effects_arrays = self._effects and tuple(self._effects)
        self._felt = self._effects and felt_price(1 - problem.ladder)
        self._opening_keys, self._variation = np.zeros_like(self.noise_keys), None
        if (ranges := market.ranges) is not None:
            drawn, curved = (np.zeros((n_slots, len(each))) for each in (ranges, problem.ladder))
            self._variation = ranges, drawn, curved
        self._opening = market.opening(
            **{key: getattr(problem, key) for key in ("full_price", "unit_cost", "group")},
            stock=problem.opening_stock,
            value_target=problem.value_share[0] * problem.opening_value,
            depth_target=problem.depth_target[0],
        )

    def start(self, slots: Array, keys: Array) -> None:
        self.observations[slots], self.noise_keys[slots] = self._opening, keys[slots]
        if self._effects_arrays:
            self._opening_keys[slots] = keys[slots]
            start_effects(slots, keys, self._effects_arrays)
        _launch(slots, self._arrays, self._effects_arrays, self._variation)

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(slots, actions, self._arrays, self._effects_arrays, self._felt, self._variation)

    def truth(self) -> dict[str, Array]:
        batch, (rates, elasticities) = self._batch, self._batch.hidden.transpose(1, 0, 2).copy()
        shared = zip(("dispersion", "viral_chance", "viral_size"), batch.noise, strict=True)
        truth = {
            "demand_rates": rates,
            "elasticities": elasticities,
            "response": self._demand.response(rates, elasticities, batch.ladder),
            "trend": np.tile(batch.trend[1:], (len(rates), 1, 1)),
            **{key: np.full(len(rates), value) for key, value in shared},
        }
        if self._effects:
            # Here `conditions` are for the events and include `trend`. `keys` replay the episodes.
            truth |= self._effects.truth() | {"keys": self._opening_keys.copy()}
            truth["conditions"] = truth["conditions"][:, 1:] * batch.trend[1:, batch.groups]
        if self._variation:
            _, drawn, curved_ladder = self._variation
            truth["response"] = self._demand.response(rates, elasticities, curved_ladder[:, None])
            truth |= {"parameters": drawn.copy(), "dip": drawn[:, DIP].copy()}
        return truth

    def snapshot(self, slot: int) -> rendering.Season:
        row = self.observations[slot]
        seen = dict(zip(FIELDS, _fields(row, self._problem.n_products), strict=True))
        played = self._batch.events[slot, : self._problem.horizon - int(row[_PERIODS_LEFT])]
        events = dict(zip(("reward", *INFO_KEYS), played.T, strict=True))
        cover = self._batch.last_cover[slot] if len(played) else seen["cover"]
        return rendering.Season(self._problem, events, cover, seen["depth"], seen["stock"])


@kernel
def _fields(row: Array, n_products: int) -> Array:
    """A view of an observation's FIELDS, a row each."""
    return row[: _N_FIELDS * n_products].reshape(_N_FIELDS, n_products)


@kernel
def _launch(slots: Array, arrays: tuple[Any, ...], effects: Any, variation: Any) -> None:
    """Draw the season's products, and their sales in a week at full price before it opens."""
    batch = _Batch(*arrays)
    catalogue, groups, hidden, dead_share = (
        batch.catalogue,
        batch.groups,
        batch.hidden,
        batch.rules[0].dead_share,
    )
    means = np.empty(len(groups))
    for slot in slots:
        key, seen = batch.keys[slot], _fields(batch.observations[slot], len(groups))
        rates, elasticities = fold(key, _RATE_STREAM), fold(key, _ELASTICITY_STREAM)
        deaths, noise = fold(key, _DEAD_STREAM), fold(fold(key, _DEMAND_STREAM), 0)
        for i in range(len(groups)):
            surprise = math.exp(catalogue[_RATE_SPREAD, i] * normal(fold(rates, i)))
            rate = catalogue[_RATE, i] * surprise * (uniform(fold(deaths, i)) >= dead_share)
            deviation = catalogue[_ELASTICITY_SPREAD, i] * normal(fold(elasticities, i))
            hidden[slot, _RATE, i] = rate
            hidden[slot, _ELASTICITY, i] = max(catalogue[_ELASTICITY, i] + deviation, 0.0)
        if variation is not None:
            vary_season(
                key, slot, batch.ladder, hidden[slot, _RATE], hidden[slot, _ELASTICITY], variation
            )
            batch.observations[slot, _SALVAGE] = Variation(*variation).drawn[slot, SALVAGE]
        for i in range(len(groups)):
            means[i] = hidden[slot, _RATE, i] * batch.trend[0, groups[i]]
        if effects is not None:
            _multiply(means, EffectsBatch(*effects).conditions[slot, 0])
        wanted = _draw(noise, slot, means, batch.noise, effects)
        for i in range(len(groups)):
            seen[_SALES, i] = seen[_FULL_PRICE_SALES, i] = min(wanted[i], seen[_STOCK, i])
            seen[_COVER, i] = _cover(seen[_STOCK, i], seen[_SALES, i])


@kernel
def _advance(
    slots: Array, actions: Array, arrays: tuple[Any, ...], effects: Any, felt: Any, variation: Any
) -> None:
    batch = _Batch(*arrays)
    rules, horizon, prices = batch.rules[0], batch.events.shape[1], batch.catalogue[_PRICE]
    depths, means = np.empty(len(prices)), np.empty(len(prices))
    for slot in slots:
        row = batch.observations[slot]
        seen = _fields(row, len(prices))
        event, value_target = horizon - int(row[_PERIODS_LEFT]), np.float64(row[_VALUE_TARGET])
        limit = (1 + VALUE_TOLERANCE) * value_target
        value, given_up, n_marked, n_refused = fit_to_limit(
            actions[slot], batch.thresholds, batch.ladder, prices, seen[_STOCK], limit, depths
        )
        _fill_means(slot, event, depths, seen, batch, variation, means)
        if effects is not None:  # numba compiles this only where there are effects
            prices_felt = by_rung(felt, batch.ladder, depths)
            _apply(EffectsBatch(*effects), slot, event, prices_felt, seen[_STOCK], batch, means)
        key = fold(fold(batch.keys[slot], _DEMAND_STREAM), event + 1)
        _sell(
            event,
            _draw(key, slot, means, batch.noise, effects),
            depths,
            seen,
            batch.last_cover[slot],
        )
        revenue, cost, units, value_left, cost_left = _take_stock(seen, depths, batch.catalogue)

        row[_VALUE_TARGET] = batch.targets[event + 1, _SHARE] * value_left
        row[_DEPTH_TARGET] = batch.targets[event + 1, _STOCK_DEPTH]
        row[_PERIODS_LEFT] -= 1
        # The reward, then INFO_KEYS. 0.0 − x keeps negative zeros out of `info`.
        salvage = rules.salvage if variation is None else np.float64(row[_SALVAGE])
        write_down = 0.0 - (1 - salvage) * cost_left * (event + 1 == horizon)
        penalty = 0.0 - rules.depth_penalty * abs(
            given_up - batch.targets[event, _STOCK_DEPTH] * value
        )
        rewards = revenue - cost + write_down + penalty, revenue - cost, write_down, penalty
        on_sale = value_target, value, given_up / value if value > 0 else 0.0, n_marked, n_refused
        write_row(batch.outcomes, slot, (*rewards, revenue, units, *on_sale))
        write_row(batch.events[slot], event, (*rewards, revenue, units, *on_sale))


@kernel
def _fill_means(
    slot: int, event: int, depths: Array, seen: Array, batch: _Batch, variation: Any, means: Array
) -> None:
    stock, elasticities = seen[_STOCK], batch.hidden[slot, _ELASTICITY]
    rates, trend, groups = batch.hidden[slot, _RATE], batch.trend[event + 1], batch.groups
    if len(batch.curves):
        for i in range(len(means)):
            means[i] = batch.curves[i, np.searchsorted(batch.ladder, depths[i])]
    else:
        for i in range(len(means)):
            means[i] = rates[i] * trend[groups[i]] * (stock[i] > 0)
        if variation is None:
            discount(means, elasticities, depths)
        else:
            varied = Variation(*variation)
            curved = by_rung(varied.curved_ladder[slot], batch.ladder, depths)
            discount_after(means, elasticities, curved, varied.drawn[slot, DIP], seen[_DEPTH])
    if batch.rules[0].cannibalises:
        cannibalise(batch.catalogue[_WEIGHT], groups, len(trend), depths, means)


@kernel
def _apply(
    effects: EffectsBatch,
    slot: int,
    event: int,
    felt: Array,
    stock: Array,
    batch: _Batch,
    means: Array,
) -> None:
    """A product that has sold out leaves its group's price index."""
    conditions, law = effects.conditions[slot, event + 1], effects.laws[slot]
    _multiply(means, conditions)
    if effects.has_prices:
        rates, trend, usual = (
            batch.hidden[slot, _RATE],
            batch.trend[event + 1],
            np.empty(len(means)),
        )
        for i in range(len(means)):
            usual[i] = rates[i] * trend[batch.groups[i]] * conditions[i] * (stock[i] > 0)
        respond(law, effects.groups, usual, felt, effects.remembered[slot], means)


@kernel
def _multiply(means: Array, factors: Array) -> None:
    for i in range(len(means)):
        means[i] *= factors[i]


@kernel
def _draw(key: Key, slot: int, means: Array, noise: Noise, effects: Any) -> Array:
    if effects is not None:
        played = EffectsBatch(*effects)
        if played.has_noise:
            return draw_all_units(key, means, played.laws[slot])
    return draw_demand(key, means, noise)


@kernel
def _take_stock(seen: Array, depths: Array, catalogue: Array) -> tuple[float, ...]:
    """The week's revenue, cost and units, and the full-price value and the cost of what is left."""
    revenue = cost = units = value_left = cost_left = 0.0
    for i in range(len(depths)):
        revenue += seen[_SALES, i] * catalogue[_PRICE, i] * (1 - depths[i])
        cost += seen[_SALES, i] * catalogue[_COST, i]
        units += seen[_SALES, i]
        value_left += seen[_STOCK, i] * catalogue[_PRICE, i]
        cost_left += seen[_STOCK, i] * catalogue[_COST, i]
    return revenue, cost, units, value_left, cost_left


@kernel
def _sell(event: int, wanted: Array, depths: Array, seen: Array, last_cover: Array) -> None:
    """Meet demand from stock, and update the running means. Short loops let each one vectorise."""
    stock, sales, depth, cover = seen[_STOCK], seen[_SALES], seen[_DEPTH], seen[_COVER]
    n_marked, weight = seen[_MARKDOWN_WEEKS], np.empty(len(wanted), np.float32)
    for i in range(len(wanted)):
        sales[i] = min(wanted[i], stock[i])
    for i in range(len(wanted)):
        depth[i] = depths[i]
        n_marked[i] += depths[i] > 0

    for i in range(len(wanted)):
        weight[i] = np.float32(depth[i] > 0) / max(n_marked[i], np.float32(1))
    _move_toward(seen[_MARKDOWN_SALES], sales, weight)
    _move_toward(seen[_MARKDOWN_DEPTH], depth, weight)
    for i in range(len(wanted)):
        n_full_price = np.float32(event + 2) - n_marked[i]  # the launch week is one
        weight[i] = np.float32((depth[i] == 0) & (stock[i] > 0)) / n_full_price
    _move_toward(seen[_FULL_PRICE_SALES], sales, weight)

    for i in range(len(wanted)):
        stock[i] -= sales[i]
        last_cover[i], cover[i] = cover[i], _cover(stock[i], sales[i])


@kernel
def _move_toward(means: Array, latest: Array, weight: Array) -> None:
    for i in range(len(means)):
        means[i] += weight[i] * (latest[i] - means[i])


@kernel
def _cover(stock: np.float32, sales: np.float32) -> np.float32:
    """The paper's (4), capped. Dividing by a tiny number stands in for dividing by no sales."""
    return min(stock / max(sales, np.float32(1e-6)), np.float32(MAX_COVER))
