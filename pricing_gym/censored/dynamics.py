"""One season of pricing, stocking and selling, for a batch of episodes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing_gym.censored import rendering
from pricing_gym.censored.demand import (
    BEND,
    NOISE_STREAM,
    draw_curve,
    draw_demand,
    mean_demand,
    noise_spread,
    quantile,
)
from pricing_gym.censored.problem import CensoredProblem
from pricing_gym.core import Array, Dynamics, Field, Market, record_of
from pricing_gym.core.actions import from_unit
from pricing_gym.core.kernel import kernel, lean_kernel, write_row
from pricing_gym.core.streams import fold, uniform

INFO_KEYS = (
    "reward_sales",
    "reward_holding",
    "reward_lost_sales",
    "units_sold",
    "excess_stock",
    "price_changed",
    "change_refused",
)
#: The picture shows at most this many periods, evenly spaced, so memory does not grow with more.
MAX_KEPT = 1000
#: Observations are float32, so amounts this close, as a share of their upper limit, are the same.
TOLERANCE = 1e-6

_CHANGE, _NAMED_PRICE, _LEVEL = range(3)  # actions
_PRICE, _INVENTORY, _SALES, _STOCKOUT, _CHANGES_LEFT = range(5)  # observations
_PERIODS_AT_PRICE, _MEAN_SALES, _STOCKOUT_RATE, _MISFIT = range(5, 9)
_STATE = np.dtype(
    [(name, float) for name in ("price", "stock", "demand", "units", "stockouts", "profit")]
)


@dataclass(eq=False)
class CensoredMarket(Market):
    """Each episode draws its true curve from `true_curves`, and bends it if `perturbed`."""

    problem: CensoredProblem
    true_curves: Array
    noise: Array
    perturbed: bool = False
    notes: tuple[str, ...] = ()
    #: Whether observations stop at what a till shows.
    raw_observations: bool = False

    info_keys = INFO_KEYS

    @property
    def fields(self) -> dict[str, Field]:
        problem = self.problem
        units, n_hypotheses = problem.level_range[1], len(problem.hypotheses)
        busiest = float(problem.mean_demand(problem.price_range[0]).max())
        raw = {
            "price": Field(1, 0, problem.price_range[1]),
            "inventory": Field(1, 0, units),
            "sales": Field(1, 0, units),
            "stockout": Field(1, 0, 1),
            "changes_left": Field(1, 0, max(problem.max_price_changes, 1)),
            "periods_at_price": Field(1, 0, problem.horizon),
        }
        worked_out = {
            "mean_sales": Field(1, 0, units),
            "stockout_rate": Field(1, 0, 1),
            "misfit": Field(n_hypotheses, 0, max(units, busiest)),
            "plausible": Field(n_hypotheses, 0, 1),
        }
        return raw if self.raw_observations else raw | worked_out

    @property
    def state_bytes(self) -> int:
        return (
            64
            + 8 * len(self.true_curves[0])
            + 4 * len(self.problem.hypotheses)
            + 12 * min(self.problem.horizon, MAX_KEPT)
        )

    def dynamics(self, n_slots: int) -> "CensoredDynamics":
        return CensoredDynamics(self, n_slots)


class _Batch(NamedTuple):
    """All that the kernels work on. It travels as a plain tuple, which numba takes faster."""

    #: One record, whose fields `CensoredDynamics` names.
    rules: Array
    hypotheses: Array
    noise: Array
    keys: Array
    curves: Array
    state: Array
    #: Each hypothesis's mean demand at the current price.
    expected: Array
    #: Price, level and sales, for rendering.
    kept: Array
    observations: Array
    outcomes: Array


class Variation(NamedTuple):
    """How each episode of the retail tier differs in time and in noise. Also a plain tuple."""

    #: The factor on mean demand, which holds for a week of so many periods. [slot, week, 1]
    conditions: Array
    week_length: int
    #: The quantiles of noise with a standard deviation of 1. [slot, chance]
    noise: Array
    #: Its standard deviation has a steady part, and each slot's share of mean demand.
    steady: float
    cv: Array


class CensoredDynamics(Dynamics):
    renderer = rendering
    _variation: tuple[Any, ...] | None = None

    def __init__(self, market: CensoredMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem = problem = market.problem
        self._stride = math.ceil(problem.horizon / MAX_KEPT)
        self._true_curves, self._bend = market.true_curves.copy(), BEND * market.perturbed
        slack = TOLERANCE * max(problem.level_range[1], market.noise[-1] - market.noise[0])
        rules = {
            "horizon": problem.horizon,
            "stride": self._stride,
            "holding_cost": problem.holding_cost,
            "lost_sales_cost": problem.charged_lost_sales_cost,
            "unit_cost": problem.unit_cost,
            **dict(zip(("lowest_price", "highest_price"), problem.price_range, strict=True)),
            **dict(zip(("lowest_level", "highest_level"), problem.level_range, strict=True)),
            "shrinks": problem.shrink_noise,
            "is_raw": market.raw_observations,
            "most_above": np.float32(market.noise[-1] + slack),
            "most_below": np.float32(slack - market.noise[0]),
        }
        self._batch = _Batch(
            rules=record_of(rules),
            hypotheses=problem.hypotheses.copy(),
            noise=market.noise.copy(),
            keys=self.noise_keys,
            curves=np.zeros((n_slots, market.true_curves.shape[1])),
            state=np.zeros(n_slots, _STATE),
            expected=np.zeros((n_slots, len(problem.hypotheses)), np.float32),
            kept=np.zeros((math.ceil(problem.horizon / self._stride), n_slots, 3), np.float32),
            observations=self.observations,
            outcomes=self.outcomes,
        )
        self._arrays = tuple(self._batch)
        self._plausible = market.columns.get("plausible")
        self._opening = market.opening(changes_left=problem.max_price_changes)
        if self._plausible:
            self._opening[self._plausible] = 1

    def start(self, slots: Array, keys: Array) -> None:
        self.observations[slots], self._batch.state[slots] = self._opening, 0
        _start(slots, keys, self._true_curves, self._bend, self.noise_keys, self._batch.curves)

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(slots, actions, self._arrays, self._variation)

    def truth(self) -> dict[str, Array]:
        curves, noise = self._batch.curves.copy(), self._batch.noise.copy()
        return {"curve": curves, "noise": np.broadcast_to(noise, (len(curves), len(noise)))}

    def snapshot(self, slot: int) -> rendering.Season:
        seen = self.observations[slot]
        played = self._problem.horizon - int(seen[-1])
        periods = np.arange(0, played, self._stride)
        prices, levels, sales = self._batch.kept[: len(periods), slot].T
        return rendering.Season(
            self._problem,
            played=played,
            price=float(seen[_PRICE]),
            inventory=float(seen[_INVENTORY]),
            changes_left=int(seen[_CHANGES_LEFT]),
            profit=float(self._batch.state["profit"][slot]),
            plausible=seen[self._plausible] > 0 if self._plausible else None,
            periods=periods + 1,
            prices=prices,
            levels=levels,
            sales=sales,
        )


@kernel
def _start(
    slots: Array, new_keys: Array, choices: Array, bend: float, keys: Array, curves: Array
) -> None:
    for slot in slots:
        keys[slot] = fold(new_keys[slot], NOISE_STREAM)
        draw_curve(new_keys[slot], choices, bend, curves[slot])


@lean_kernel
def _advance(slots: Array, actions: Array, arrays: tuple[Any, ...], variation: Any) -> None:
    # Helpers take whole tables and a slot: views of a slot's rows would double the cost.
    batch = _Batch(*arrays)
    rules, seen = batch.rules[0], batch.observations
    prices, levels = (
        (rules.lowest_price, rules.highest_price),
        (rules.lowest_level, rules.highest_level),
    )
    # Read once, as any write might change the record.
    horizon, stride, is_raw = rules.horizon, rules.stride, rules.is_raw
    for place in range(len(slots)):
        slot = np.uint64(slots[place])  # unsigned indices need no check for negative ones
        state, period = batch.state[slot], horizon - int(seen[slot, -1])

        named = from_unit(actions[slot, _NAMED_PRICE], *prices)
        differs = abs(named - state.price) > TOLERANCE * rules.highest_price
        asked = (period > 0) & (actions[slot, _CHANGE] > 0) & differs
        changed = asked & (seen[slot, _CHANGES_LEFT] > 0)
        if changed | (period == 0):
            seen[slot, _CHANGES_LEFT] -= changed
            _set_price(slot, named, batch)

        wanted = from_unit(actions[slot, _LEVEL], *levels)
        level = max(wanted, state.stock)
        key = fold(batch.keys[slot], period)
        if variation is None:
            demand = draw_demand(key, state.demand, batch.noise, rules.shrinks)
        else:
            demand = _varied_demand(key, slot, period, state.demand, Variation(*variation))
        sales, stockout = min(demand, level), demand >= level

        # Equation (1): the reward, then INFO_KEYS. 0.0 − cost keeps a negative zero out of `info`.
        earned = (state.price - rules.unit_cost) * sales
        holding = 0.0 - rules.holding_cost * (level - sales)
        lost = 0.0 - rules.lost_sales_cost * (demand - sales)
        counts = sales, level - wanted, 1.0 * changed, 1.0 * (asked & ~changed)
        write_row(batch.outcomes, slot, (earned + holding + lost, earned, holding, lost, *counts))

        state.stock = level - sales
        state.profit += earned + holding
        _observe(slot, sales, stockout, state, seen)
        if not is_raw:
            _average(slot, sales, stockout, state, rules, seen)
            _weigh_hypotheses(slot, period, sales, stockout, rules, batch.expected, seen)
        if stride == 1 or period % stride == 0:
            row, kept = period if stride == 1 else period // stride, batch.kept
            kept[row, slot, 0], kept[row, slot, 1], kept[row, slot, 2] = state.price, level, sales


@lean_kernel
def _varied_demand(
    key: np.uint64, slot: np.uint64, period: int, usual: float, variation: Variation
) -> float:
    week = np.uint32(period) // np.uint32(variation.week_length)
    mean, noise = usual * variation.conditions[slot, week, 0], variation.noise[slot]
    spread = noise_spread(mean, variation.steady, variation.cv[slot], -noise[0])
    demand: float = max(mean + spread * quantile(noise, uniform(key)), 0.0)
    return demand


@lean_kernel
def _set_price(slot: np.uint64, price: float, batch: _Batch) -> None:
    state, seen = batch.state[slot], batch.observations
    state.price = seen[slot, _PRICE] = price
    state.demand = mean_demand(batch.curves[slot], price)
    state.units = state.stockouts = seen[slot, _PERIODS_AT_PRICE] = 0
    for k in range(len(batch.hypotheses)):
        batch.expected[slot, k] = mean_demand(batch.hypotheses[k], price)


@lean_kernel
def _observe(slot: np.uint64, sales: float, stockout: bool, state: Any, seen: Array) -> None:
    seen[slot, _INVENTORY] = state.stock
    seen[slot, _SALES] = sales
    seen[slot, _STOCKOUT] = stockout
    seen[slot, _PERIODS_AT_PRICE] += 1
    seen[slot, -1] -= 1


@lean_kernel
def _average(
    slot: np.uint64, sales: float, stockout: bool, state: Any, rules: Any, seen: Array
) -> None:
    state.units += sales
    state.stockouts += stockout
    held = np.float64(seen[slot, _PERIODS_AT_PRICE])
    seen[slot, _MEAN_SALES] = min(state.units / held, rules.highest_level)
    seen[slot, _STOCKOUT_RATE] = state.stockouts / held


@lean_kernel
def _weigh_hypotheses(
    slot: np.uint64,
    period: int,
    sales: float,
    stockout: bool,
    rules: Any,
    expected: Array,
    seen: Array,
) -> None:
    """Sales pin down mean demand plus noise, unless they stopped at the stock or at zero."""
    least = np.float32(sales if sales > 0 else -np.inf)
    most = np.float32(np.inf if stockout else sales)
    weight, n_hypotheses = np.float32(1) / np.float32(period + 1), expected.shape[1]
    most_above, most_below = rules.most_above, rules.most_below
    for k in range(n_hypotheses):
        above, below = least - expected[slot, k], expected[slot, k] - most
        misfit, plausible = np.uint64(_MISFIT + k), np.uint64(_MISFIT + n_hypotheses + k)
        seen[slot, misfit] += weight * (max(above, below, np.float32(0)) - seen[slot, misfit])
        seen[slot, plausible] *= (above <= most_above) & (below <= most_below)
