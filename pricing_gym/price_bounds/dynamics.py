"""Rounds of fitting, optimising within the seller's bounds and selling, for a batch of episodes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing_gym.core import Array, Dynamics, Field, Market, Observation
from pricing_gym.core.kernel import kernel, write_row
from pricing_gym.core.streams import fold, normal
from pricing_gym.core.user_demand import evaluate
from pricing_gym.price_bounds import rendering
from pricing_gym.price_bounds.demand import (
    UserDemand,
    best_prices,
    draw_model,
    earnings,
    expected_demand,
)
from pricing_gym.price_bounds.problem import PriceBoundsProblem
from pricing_gym.price_bounds.projection import read_bounds
from pricing_gym.price_bounds.solver import EXACT_SIZE
from pricing_gym.price_bounds.summaries import LARGEST, SUMMARIES, add_row, refit

_SIGNED = ("mean_demand", "own_slope", "cross_slope_in", "cross_slope_out", "marginal_revenue")
INFO_KEYS = (
    "reward_revenue",
    "reward_cost",
    "relative_revenue",
    "mean_width",
    "n_crossed",
    "excess_width",
)
_USUAL_PRICE, _PRICE_SPREAD = 0.8, 0.1
HIGHEST_DRAW = 2 * _USUAL_PRICE  # eight standard deviations out: it only keeps the space finite

# Related arrays are stacked, because each argument of a kernel costs time on every call.
_LOWER, _UPPER, COST, _ANCHOR, _GIVEN_NOISE = range(5)  # the catalogue
PRICE, UNITS, BEST_PRICE, NOISE = range(2, 6)  # a slot's items, after its last _LOWER and _UPPER
_TRUE, _FITTED = range(2)  # a slot's models
_MODEL_STREAM, _PRICE_STREAM, _NOISE_STREAM = range(3)
_N_SUMMARIES = len(SUMMARIES)
BEST_EARNINGS, _N_CROSSED, _EXCESS_WIDTH = range(3)  # a slot's totals
_LENGTH, _PERIODS_LEFT = -2, -1  # the observation's last columns


class Recipe(NamedTuple):
    """How each episode's demand and history are drawn."""

    #: Each coefficient is uniform between these. A row holds an item's slopes, and then its
    #: demand at the `anchor` prices.
    lowest: Array
    highest: Array
    anchor: Array
    #: The history's prices. With no rows, they are drawn as in the paper.
    prices: Array
    #: An item's noise has this standard deviation, plus `noise_level` times the root mean square
    #: of all the history's expected demands.
    noise: Array
    noise_level: float


def paper_recipe(n_items: int, noise_level: float) -> Recipe:
    lowest, highest = np.zeros((n_items, n_items + 1)), np.full((n_items, n_items + 1), 3.0)
    np.fill_diagonal(lowest, -3 * n_items)
    np.fill_diagonal(highest, -2 * n_items)
    lowest[:, -1], highest[:, -1] = n_items, 3 * n_items
    zeros = np.zeros(n_items)
    return Recipe(lowest, highest, zeros, np.empty((0, n_items)), zeros, noise_level)


@dataclass(eq=False)
class PriceBoundsMarket(Market):
    problem: PriceBoundsProblem
    recipe: Recipe
    #: From a sales file: what really sold at the recipe's prices.
    real_demands: Array | None = None
    notes: tuple[str, ...] = ()
    user_demand: UserDemand | None = None

    info_keys = INFO_KEYS

    @property
    def fields(self) -> dict[str, Field]:
        problem, given = self.problem, self.recipe.prices
        n_items, rows = problem.n_items, problem.history_rows
        dearest = float(max(problem.max_price.max(), given.max() if given.size else HIGHEST_DRAW))
        price = Field(n_items, 0, 2 * dearest)
        summaries = {key: Field(n_items, -LARGEST * (key in _SIGNED), LARGEST) for key in SUMMARIES}
        summaries.update(
            mean_price=price,
            price_spread=price,
            r_squared=Field(n_items, 0, 1),
            plug_in_price=price,
        )
        return {
            "price_history": Field(rows * n_items, 0, price.high),
            "demand_history": Field(rows * n_items, -LARGEST, LARGEST),
            **summaries,
            "last_price": price,
            "history_length": Field(1, 0, rows),
        }

    @property
    def state_bytes(self) -> int:
        n_items = self.problem.n_items
        return 8 * (6 * (n_items + 1) ** 2 + 3 * n_items + self.problem.horizon)

    def dynamics(self, n_slots: int) -> Dynamics:
        return PriceBoundsDynamics(self, n_slots)

    def real_opening(self) -> Observation:
        """The first observation, with the sales file's own history in place of a simulated one."""
        assert self.real_demands is not None, "the market was not built from a sales file"
        row = PriceBoundsDynamics(self, 1).opening(self.recipe.prices, self.real_demands)
        return {key: row[columns] for key, columns in self.columns.items()}

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        """The paper's (21) and (22) are means over the rounds."""
        averaged = ("relative_revenue", "mean_width")
        return totals | {key: totals[key] / self.problem.horizon for key in averaged}


class Batch(NamedTuple):
    """All that the kernels work on. It travels as a plain tuple, which numba takes faster."""

    width_budget: float
    catalogue: Array
    keys: Array
    models: Array
    items: Array
    totals: Array
    #: The scatter matrix of prices and demands, above a row of their means.
    moments: Array
    rewards: Array
    observations: Array
    outcomes: Array


class PriceBoundsDynamics(Dynamics):
    renderer = rendering

    def __init__(self, market: PriceBoundsMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem, self._recipe = problem, recipe = market.problem, market.recipe
        n_items = problem.n_items
        self._batch = Batch(
            problem.width_budget,
            catalogue=np.stack([*problem.limits, problem.unit_costs, recipe.anchor, recipe.noise]),
            keys=self.noise_keys,
            models=np.zeros((n_slots, 2, n_items, n_items + 1)),
            items=np.zeros((n_slots, 6, n_items)),
            totals=np.zeros((n_slots, 3)),
            moments=np.zeros((n_slots, 2 * n_items + 1, 2 * n_items)),
            rewards=np.zeros((n_slots, problem.horizon)),
            observations=self.observations,
            outcomes=self.outcomes,
        )
        self._arrays, self._user = tuple(self._batch), market.user_demand
        # Writable copies: numba compiles anew for read-only arrays.
        given = (
            recipe.prices if self._user is None else np.hstack([recipe.prices, self._user.history])
        )
        self._past = problem.n_observations, recipe.noise_level, np.array(given, float, order="C")
        self._ranges = np.stack([recipe.lowest, recipe.highest])

    def start(self, slots: Array, keys: Array) -> None:
        self.noise_keys[slots] = keys[slots]
        _start(slots, self._ranges, *self._past, self._arrays)
        if self._user is not None:
            self._batch.items[slots, BEST_PRICE] = self._user.best_prices
            self._batch.totals[slots, BEST_EARNINGS] = self._user.best_earnings

    def advance(self, slots: Array, actions: Array) -> None:
        if self._user is None:
            return _advance(slots, actions, self._arrays)
        for slot in slots:  # as `_advance`, which cannot call Python
            items = self._batch.items[slot]
            choose_prices(slot, actions[slot], self._batch)
            items[UNITS] = evaluate(self._user.function, items[PRICE])
            settle(slot, self._batch)
        return None

    def opening(self, prices: Array, demands: Array) -> Array:
        """The row of `observations` that would open an episode with this history."""
        seen = np.zeros(self.observations.shape[1], np.float32)
        moments = np.zeros_like(self._batch.moments[0])
        seen[_PERIODS_LEFT] = self._problem.horizon
        rows, no_noise = np.hstack([prices, demands]), np.zeros(self._problem.n_items)
        fitted = np.empty_like(self._batch.models[0, _FITTED])
        _record(np.uint64(0), rows, no_noise, self._batch.catalogue, moments, fitted, seen)
        return seen

    def truth(self) -> dict[str, Array]:
        return {
            "slopes": self._batch.models[:, _TRUE, :, :-1].copy(),
            "intercepts": self._batch.models[:, _TRUE, :, -1].copy(),
            "noise": self._batch.items[:, NOISE].copy(),
            "best_prices": self._batch.items[:, BEST_PRICE].copy(),
        }

    def snapshot(self, slot: int) -> rendering.Episode:
        seen, n_items = self.observations[slot], self._problem.n_items
        history, summaries, _ = _split(seen, n_items)
        return rendering.Episode(
            self._problem,
            past_prices=history[0, : int(seen[_LENGTH])],
            summaries=dict(zip(SUMMARIES, summaries.reshape(-1, n_items), strict=True)),
            slopes=self._batch.models[slot, _FITTED, :, :-1],
            bounds=self._batch.items[slot, :PRICE],
            prices=self._batch.items[slot, PRICE],
            rewards=self._batch.rewards[slot, : self._problem.horizon - int(seen[_PERIODS_LEFT])],
        )


@kernel
def _start(
    slots: Array,
    ranges: Array,
    n_rows: int,
    noise_level: float,
    given: Array,
    arrays: tuple[Any, ...],
) -> None:
    batch = Batch(*arrays)
    catalogue, n_items = batch.catalogue, batch.catalogue.shape[1]
    costs, rows = catalogue[COST], np.empty((n_rows, 2 * n_items))
    for slot in slots:
        key, truth, items = batch.keys[slot], batch.models[slot, _TRUE], batch.items[slot]
        draw_model(fold(key, _MODEL_STREAM), ranges, catalogue[_ANCHOR], truth)
        squares = _fill_history(fold(key, _PRICE_STREAM), truth, given, rows)
        best = best_prices(truth, costs, catalogue[:COST], EXACT_SIZE)
        shared_noise = noise_level * math.sqrt(squares / (n_rows * n_items))  # (19)
        for item in range(n_items):
            items[NOISE, item] = catalogue[_GIVEN_NOISE, item] + shared_noise
            items[BEST_PRICE, item] = best[item]
        batch.totals[slot, BEST_EARNINGS] = earnings(truth, costs, best)
        open_episode(slot, rows, batch)


@kernel
def open_episode(slot: int, rows: Array, batch: Batch) -> None:
    """Give a slot its history, from rows of prices and expected demands."""
    seen, fitted = batch.observations[slot], batch.models[slot, _FITTED]
    noise, moments = batch.items[slot, NOISE], batch.moments[slot]
    seen[:], moments[:] = 0, 0
    seen[_PERIODS_LEFT] = batch.rewards.shape[1]
    _record(batch.keys[slot], rows, noise, batch.catalogue, moments, fitted, seen)


@kernel
def _fill_history(stream: np.uint64, truth: Array, given: Array, rows: Array) -> float:
    """Past prices and mean demands, unless given. Returns the demands' sum of squares."""
    n_items, squares = len(truth), 0.0
    prices = np.empty(n_items)
    for period in range(len(rows)):
        for item in range(n_items):
            if len(given):
                price = given[period, item]
            else:
                draw = normal(fold(stream, period * n_items + item))
                price = min(max(_USUAL_PRICE + _PRICE_SPREAD * draw, 0.0), HIGHEST_DRAW)
            rows[period, item] = prices[item] = price
        for item in range(n_items):
            is_given = given.shape[1] > n_items
            units = (
                given[period, n_items + item] if is_given else expected_demand(truth, item, prices)
            )
            rows[period, n_items + item] = units
            squares += units * units
    return squares


@kernel
def _advance(slots: Array, actions: Array, arrays: tuple[Any, ...]) -> None:
    batch = Batch(*arrays)
    for slot in slots:
        choose_prices(slot, actions[slot], batch)
        truth, items = batch.models[slot, _TRUE], batch.items[slot]
        for item in range(len(truth)):
            items[UNITS, item] = expected_demand(truth, item, items[PRICE])
        settle(slot, batch)


@kernel
def choose_prices(slot: int, action: Array, batch: Batch) -> None:
    """The best prices under the fitted model, within the seller's bounds."""
    items, totals, catalogue = batch.items[slot], batch.totals[slot], batch.catalogue
    mended = read_bounds(action, catalogue[:COST], batch.width_budget, items[:PRICE])
    totals[_N_CROSSED], totals[_EXCESS_WIDTH] = mended
    prices = best_prices(batch.models[slot, _FITTED], catalogue[COST], items[:PRICE], EXACT_SIZE)
    for item in range(len(prices)):
        items[PRICE, item] = prices[item]


@kernel
def settle(slot: int, batch: Batch) -> None:
    """Pay for the round, and add it to the history."""
    items, totals, seen = batch.items[slot], batch.totals[slot], batch.observations[slot]
    n_items = items.shape[1]
    last_prices = _split(seen, n_items)[2]
    revenue = cost = width = 0.0
    for item in range(n_items):
        last_prices[item] = items[PRICE, item]
        revenue += items[PRICE, item] * items[UNITS, item]
        cost += batch.catalogue[COST, item] * items[UNITS, item]
        width += items[_UPPER, item] - items[_LOWER, item]
    batch.rewards[slot, -int(seen[_PERIODS_LEFT])] = reward = revenue - cost
    seen[_PERIODS_LEFT] -= 1
    if seen[_PERIODS_LEFT] > 0:
        row, fitted = items[PRICE : UNITS + 1].copy().reshape(1, -1), batch.models[slot, _FITTED]
        _record(
            batch.keys[slot], row, items[NOISE], batch.catalogue, batch.moments[slot], fitted, seen
        )

    # (21), written so that it is at most 1 even in a market where the best is a loss.
    best = totals[BEST_EARNINGS]
    relative = 1 - (best - reward) / abs(best) if best else 1.0
    # The reward, then INFO_KEYS. 0.0 − cost keeps a negative zero out of `info`.
    bounds = width / n_items, totals[_N_CROSSED], totals[_EXCESS_WIDTH]
    write_row(batch.outcomes, slot, (reward, revenue, 0.0 - cost, relative, *bounds))


@kernel
def _record(
    key: np.uint64,
    rows: Array,
    noise: Array,
    catalogue: Array,
    moments: Array,
    fitted: Array,
    seen: Array,
) -> None:
    """Add noise to rows of prices and expected demands, append them to the history, and refit."""
    n_items, stream = len(noise), fold(key, _NOISE_STREAM)
    history, summaries, _ = _split(seen, n_items)
    means, length = moments[-1], int(seen[_LENGTH])
    for index in range(len(rows)):
        row = rows[index]
        for item in range(n_items):
            shock = normal(fold(stream, length * n_items + item))
            history[0, length, item] = row[item]
            history[1, length, item] = row[n_items + item] + noise[item] * shock
            # The fit uses the history as rounded for the seller, who can then repeat it.
            row[item], row[n_items + item] = history[0, length, item], history[1, length, item]
        length += 1
        add_row(row, length, means, moments)
    seen[_LENGTH] = length
    refit(length, means, moments, catalogue[COST], catalogue[:COST], fitted, summaries)


@kernel
def _split(seen: Array, n_items: int) -> tuple[Array, Array, Array]:
    """Views of an observation: its [price or demand, period, item], summaries and last prices."""
    end = len(seen) + _LENGTH - n_items
    start = end - _N_SUMMARIES * n_items
    history = seen[:start].reshape(2, start // (2 * n_items), n_items)
    return history, seen[start:end], seen[end:_LENGTH]
