"""Rounds of fitting, optimising within the seller's bounds and selling, for a batch of episodes."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.market import Dynamics
from pricing_gym.core.streams import fold, normal, uniform
from pricing_gym.price_bounds import picture
from pricing_gym.price_bounds.demand import best_prices, earnings, expected_demand
from pricing_gym.price_bounds.projection import read_bounds
from pricing_gym.price_bounds.solver import EXACT_SIZE
from pricing_gym.price_bounds.summaries import SUMMARIES, add_row, refit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pricing_gym.price_bounds.market import PriceBoundsMarket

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
_LOWER, _UPPER, _COST, _ANCHOR, _GIVEN_NOISE = range(5)  # the catalogue
_PRICE, _BEST_PRICE, _NOISE = range(2, 5)  # a slot's items, after its last _LOWER and _UPPER
_TRUE, _FITTED = range(2)  # a slot's models
_MODEL_STREAM, _PRICE_STREAM, _NOISE_STREAM = range(3)
_N_SUMMARIES = len(SUMMARIES)
_LENGTH, _PERIODS_LEFT = -2, -1  # the observation's last columns


class PriceBoundsDynamics(Dynamics):
    def __init__(self, market: "PriceBoundsMarket", n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem, self._recipe = problem, recipe = market.problem, market.recipe
        self._catalogue = np.stack(
            [*problem.limits, problem.unit_costs, recipe.anchor, recipe.noise]
        )
        # Writable copies: numba compiles anew for read-only arrays.
        self._ranges = np.stack([recipe.lowest, recipe.highest])
        self._given_prices = np.array(recipe.prices, np.float64, order="C")

        n_items = problem.n_items
        self._keys = np.zeros(n_slots, np.uint64)
        self._models = np.zeros((n_slots, 2, n_items, n_items + 1))
        self._items = np.zeros((n_slots, 5, n_items))
        # The scatter matrix of prices and demands, above a row of their means.
        self._moments = np.zeros((n_slots, 2 * n_items + 1, 2 * n_items))
        self._rewards = np.zeros((n_slots, problem.horizon))

    def start(self, slots: Array, keys: Array) -> None:
        self._keys[slots] = keys[slots]
        self._moments[slots] = 0
        _start(
            slots,
            self._problem.n_observations,
            self._problem.horizon,
            self._recipe.noise_level,
            self._ranges,
            self._given_prices,
            self._catalogue,
            self._keys,
            self._models,
            self._items,
            self._moments,
            self.observations,
        )

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(
            slots,
            actions,
            self._problem.width_budget,
            self._catalogue,
            self._keys,
            self._models,
            self._items,
            self._moments,
            self._rewards,
            self.observations,
            self.outcomes,
        )

    def opening(self, prices: Array, demands: Array) -> Array:
        """The row of `observations` that would open an episode with this history."""
        seen = np.zeros(self.observations.shape[1], np.float32)
        moments = np.zeros_like(self._moments[0])
        seen[_PERIODS_LEFT] = self._problem.horizon
        rows, no_noise = np.hstack([prices, demands]), np.zeros(self._problem.n_items)
        fitted = np.empty_like(self._models[0, _FITTED])
        _record(np.uint64(0), rows, no_noise, self._catalogue, moments, fitted, seen)
        return seen

    def truth(self) -> dict[str, Array]:
        return {
            "slopes": self._models[:, _TRUE, :, :-1].copy(),
            "intercepts": self._models[:, _TRUE, :, -1].copy(),
            "noise": self._items[:, _NOISE].copy(),
            "best_prices": self._items[:, _BEST_PRICE].copy(),
        }

    def describe(self, slot: int) -> str:
        return picture.describe(self._episode(slot))

    def draw(self, slot: int, figure: "Figure") -> None:
        picture.draw(self._episode(slot), figure)

    def _episode(self, slot: int) -> picture.Episode:
        seen, n_items = self.observations[slot], self._problem.n_items
        history, summaries, _ = _split(seen, n_items)
        return picture.Episode(
            self._problem,
            past_prices=history[0, : int(seen[_LENGTH])],
            summaries=dict(zip(SUMMARIES, summaries.reshape(-1, n_items), strict=True)),
            slopes=self._models[slot, _FITTED, :, :-1],
            bounds=self._items[slot, :_PRICE],
            prices=self._items[slot, _PRICE],
            rewards=self._rewards[slot, : self._problem.horizon - int(seen[_PERIODS_LEFT])],
        )


@kernel
def _start(
    slots: Array,
    n_observations: int,
    horizon: int,
    noise_level: float,
    ranges: Array,
    given_prices: Array,
    catalogue: Array,
    keys: Array,
    models: Array,
    items: Array,
    moments: Array,
    observations: Array,
) -> None:
    n_items = catalogue.shape[1]
    costs, limits = catalogue[_COST], catalogue[:_COST]
    prices, rows = np.empty(n_items), np.empty((n_observations, 2 * n_items))
    for slot in slots:
        truth, noise, seen = models[slot, _TRUE], items[slot, _NOISE], observations[slot]
        _draw_model(fold(keys[slot], _MODEL_STREAM), ranges, catalogue[_ANCHOR], truth)

        stream, squares = fold(keys[slot], _PRICE_STREAM), 0.0
        for period in range(n_observations):
            for item in range(n_items):
                if len(given_prices):
                    price = given_prices[period, item]
                else:
                    draw = normal(fold(stream, period * n_items + item))
                    price = min(max(_USUAL_PRICE + _PRICE_SPREAD * draw, 0.0), HIGHEST_DRAW)
                rows[period, item] = prices[item] = price
            for item in range(n_items):
                rows[period, n_items + item] = units = expected_demand(truth, item, prices)
                squares += units * units

        best = best_prices(truth, costs, limits, EXACT_SIZE)
        shared_noise = noise_level * math.sqrt(squares / (n_observations * n_items))  # (19)
        for item in range(n_items):
            noise[item] = catalogue[_GIVEN_NOISE, item] + shared_noise
            items[slot, _BEST_PRICE, item] = best[item]

        seen[:] = 0
        seen[_PERIODS_LEFT] = horizon
        _record(keys[slot], rows, noise, catalogue, moments[slot], models[slot, _FITTED], seen)


@kernel
def _advance(
    slots: Array,
    actions: Array,
    budget: float,
    catalogue: Array,
    keys: Array,
    models: Array,
    items: Array,
    moments: Array,
    rewards: Array,
    observations: Array,
    outcomes: Array,
) -> None:
    n_items = catalogue.shape[1]
    costs, limits = catalogue[_COST], catalogue[:_COST]
    row = np.empty((1, 2 * n_items))
    for slot in slots:
        truth, fitted, seen = models[slot, _TRUE], models[slot, _FITTED], observations[slot]
        bounds = items[slot][:_PRICE]
        n_crossed, excess_width = read_bounds(actions[slot], limits, budget, bounds)
        prices = best_prices(fitted, costs, bounds, EXACT_SIZE)

        last_prices = _split(seen, n_items)[2]
        revenue = cost = width = 0.0
        for item in range(n_items):
            row[0, item] = items[slot, _PRICE, item] = last_prices[item] = prices[item]
            row[0, n_items + item] = units = expected_demand(truth, item, prices)
            revenue += prices[item] * units
            cost += costs[item] * units
            width += bounds[_UPPER, item] - bounds[_LOWER, item]
        rewards[slot, -int(seen[_PERIODS_LEFT])] = reward = revenue - cost
        seen[_PERIODS_LEFT] -= 1
        if seen[_PERIODS_LEFT] > 0:
            _record(keys[slot], row, items[slot, _NOISE], catalogue, moments[slot], fitted, seen)

        # (21), written so that it is at most 1 even in a market where the best is a loss.
        best = earnings(truth, costs, items[slot, _BEST_PRICE])
        relative = 1 - (best - reward) / abs(best) if best else 1.0
        # The reward, then INFO_KEYS. 0.0 − cost keeps a negative zero out of `info`.
        outcome = (
            reward,
            revenue,
            0.0 - cost,
            relative,
            width / n_items,
            1.0 * n_crossed,
            excess_width,
        )
        for column, value in enumerate(outcome):
            outcomes[slot, column] = value


@kernel
def _draw_model(stream: np.uint64, ranges: Array, anchor: Array, model: Array) -> None:
    n_items = len(anchor)
    for item in range(n_items):
        for column in range(n_items + 1):
            low, high = ranges[0, item, column], ranges[1, item, column]
            draw = uniform(fold(fold(stream, item), column))
            model[item, column] = low + (high - low) * draw
        for other in range(n_items):
            model[item, -1] -= model[item, other] * anchor[other]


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
            luck = normal(fold(stream, length * n_items + item))
            history[0, length, item] = row[item]
            history[1, length, item] = row[n_items + item] + noise[item] * luck
            # The fit uses the history as rounded for the seller, who can then repeat it.
            row[item], row[n_items + item] = history[0, length, item], history[1, length, item]
        length += 1
        add_row(row, length, means, moments)
    seen[_LENGTH] = length
    refit(length, means, moments, catalogue[_COST], catalogue[:_COST], fitted, summaries)


@kernel
def _split(seen: Array, n_items: int) -> tuple[Array, Array, Array]:
    """Views of an observation: its [price or demand, period, item], summaries and last prices."""
    end = len(seen) + _LENGTH - n_items
    start = end - _N_SUMMARIES * n_items
    history = seen[:start].reshape(2, start // (2 * n_items), n_items)
    return history, seen[start:end], seen[end:_LENGTH]
