"""One period of pricing and selling, for a batch of games."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import fold, normal, uniform
from pricing_gym.multi_agent.competition import picture
from pricing_gym.multi_agent.competition.logit import fill_shares
from pricing_gym.multi_agent.competition.problem import CompetitionProblem
from pricing_gym.multi_agent.game import GameDynamics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pricing_gym.multi_agent.competition.market import CompetitionGame

INFO_KEYS = (
    "reward_revenue",
    "reward_cost",
    "price",
    "units_sold",
    "units_lost",
    "change_refused",
    "profit_gain",
)
LARGEST_SHOCK = 8.0  # standard deviations; it only keeps the observation's bounds finite
_PERIODS_DRAWN = 100
_SMALLEST_CHANGE = 1e-3  # of a step, so that a price read from an observation is the same price

# Related arrays are stacked, because each argument of a kernel costs time on every call.
_COST, _APPEAL, _LOWEST, _STEP = range(4)  # sellers
_SALES, _STOCK, _CHANGES_LEFT, _EARNED, _SHARE = range(5)  # a slot's books
_PRICE, _PROFIT = range(2)  # a slot's history
_OPENING_STREAM, _DEMAND_STREAM = range(2)


def n_remembered(problem: CompetitionProblem) -> int:
    """History is a ring of this many periods, so that episodes can be very long."""
    return problem.memory + min(problem.horizon, _PERIODS_DRAWN)


class CompetitionDynamics(GameDynamics):
    def __init__(self, game: "CompetitionGame", n_slots: int) -> None:
        super().__init__(game, n_slots)
        self._problem = problem = game.problem
        self._sellers = np.stack(
            [problem.costs, problem.appeals, problem.lowest_prices, problem.price_steps]
        )
        self._stock, restock, self._changes = (
            math.inf if limit is None else float(limit)
            for limit in (problem.stock, problem.restock, problem.max_price_changes)
        )
        self._trade = (
            problem.differentiation,
            problem.market_size,
            problem.demand_noise,
            self._stock,
            restock,
            *problem.profits([problem.nash_prices, problem.monopoly_prices]).sum(axis=1).tolist(),
        )
        self._keys = np.zeros(n_slots, np.uint64)
        self._books = np.zeros((n_slots, 5, problem.n_sellers))
        # Period t is in row t modulo the length. The opening prices are periods −1, −2, ...
        self._history = np.zeros((n_slots, n_remembered(problem), 2, problem.n_sellers))

    def start(self, slots: Array, keys: Array) -> None:
        problem = self._problem
        self._keys[slots] = keys[slots]
        self._books[slots] = [[0.0], [self._stock], [self._changes], [0.0], [0.0]]
        self.observations[slots, :, -1] = problem.horizon
        _start(
            slots,
            problem.memory,
            problem.n_prices,
            self._sellers,
            self._keys,
            self._books,
            self._history,
            self.observations,
        )

    def advance(self, slots: Array, actions: Array) -> None:
        problem = self._problem
        _advance(
            slots,
            problem.levels_at(actions),
            problem.horizon,
            problem.memory,
            self._trade,
            self._sellers,
            self._keys,
            self._books,
            self._history,
            self.observations,
            self.outcomes,
        )

    def truth(self) -> dict[str, Array]:
        latest = (self._problem.horizon - self.observations[:, 0, -1].astype(int)) - 1
        slots, rows = np.arange(len(latest)), latest % self._history.shape[1]
        return {"prices": self._history[slots, rows, _PRICE]}

    def describe(self, slot: int) -> str:
        return picture.describe(self._play(slot))

    def draw(self, slot: int, figure: "Figure") -> None:
        picture.draw(self._play(slot), figure)

    def _play(self, slot: int) -> picture.Play:
        played = self._problem.horizon - int(self.observations[slot, 0, -1])
        periods = np.arange(max(played - _PERIODS_DRAWN, -1), played)
        history, books = self._history[slot, periods % self._history.shape[1]], self._books[slot]
        return picture.Play(
            self._problem,
            periods=periods + 1,
            prices=history[:, _PRICE],
            profits=history[:, _PROFIT],
            sales=books[_SALES],
            earned=books[_EARNED],
        )


@kernel
def _start(
    slots: Array,
    memory: int,
    n_prices: int,
    sellers: Array,
    keys: Array,
    books: Array,
    history: Array,
    observations: Array,
) -> None:
    for slot in slots:
        for age in range(memory):
            stream = fold(fold(keys[slot], _OPENING_STREAM), age)
            for seller in range(sellers.shape[1]):
                level = int(uniform(fold(stream, seller)) * n_prices)
                price = sellers[_LOWEST, seller] + level * sellers[_STEP, seller]
                history[slot, -1 - age, _PRICE, seller] = price
        _observe(-1, memory, books[slot], history[slot], observations[slot])


@kernel
def _advance(
    slots: Array,
    levels: Array,
    horizon: int,
    memory: int,
    trade: tuple[float, ...],
    sellers: Array,
    keys: Array,
    all_books: Array,
    history: Array,
    observations: Array,
    outcomes: Array,
) -> None:
    mu, market_size, noise, full_stock, restock, nash_profit, monopoly_profit = trade
    n_sellers, length = sellers.shape[1], history.shape[1]
    for slot in slots:
        period = horizon - int(observations[slot, 0, -1])
        books, now = all_books[slot], history[slot, period % length]
        for seller in range(n_sellers):
            price = sellers[_LOWEST, seller] + levels[slot, seller] * sellers[_STEP, seller]
            standing = history[slot, (period - 1) % length, _PRICE, seller]
            is_change = abs(price - standing) > _SMALLEST_CHANGE * sellers[_STEP, seller]
            changes_left = books[_CHANGES_LEFT, seller]
            if is_change and changes_left > 0:
                books[_CHANGES_LEFT, seller] -= 1
            elif changes_left < math.inf:
                price = standing
            now[_PRICE, seller] = price
            outcomes[slot, seller, -2] = is_change and changes_left == 0

        fill_shares(sellers[_APPEAL], now[_PRICE], mu, books[_SHARE])
        stream, total_profit = fold(fold(keys[slot], _DEMAND_STREAM), period), 0.0
        for seller in range(n_sellers):
            demand = market_size * books[_SHARE, seller]
            if noise > 0:  # lognormal, with a mean of 1
                shock = min(normal(fold(stream, seller)), LARGEST_SHOCK)
                demand *= math.exp(noise * (shock - noise / 2))
            price, sales = now[_PRICE, seller], min(demand, books[_STOCK, seller])
            revenue, cost = price * sales, sellers[_COST, seller] * sales
            now[_PROFIT, seller] = revenue - cost
            total_profit += revenue - cost
            books[_EARNED, seller] += revenue - cost
            books[_SALES, seller] = sales
            books[_STOCK, seller] = min(books[_STOCK, seller] - sales + restock, full_stock)
            # The reward, then INFO_KEYS. 0.0 − cost keeps a negative zero out of `info`.
            outcome = (revenue - cost, revenue, 0.0 - cost, price, sales, demand - sales)
            for column, value in enumerate(outcome):
                outcomes[slot, seller, column] = value

        profit_gain = (total_profit - nash_profit) / (monopoly_profit - nash_profit)
        for seller in range(n_sellers):
            outcomes[slot, seller, -1] = profit_gain
            observations[slot, seller, -1] -= 1
        _observe(period, memory, books, history[slot], observations[slot])


@kernel
def _observe(period: int, memory: int, books: Array, history: Array, observations: Array) -> None:
    """Write every seller's fields, newest prices first. A limit that is not set has no column."""
    n_sellers = books.shape[1]
    for seller in range(n_sellers):
        for age in range(memory):
            row = (period - age) % len(history)
            observations[seller, age] = history[row, _PRICE, seller]
            for rival in range(n_sellers - 1):
                price = history[row, _PRICE, (seller + 1 + rival) % n_sellers]
                observations[seller, memory + age * (n_sellers - 1) + rival] = price
        column = memory * n_sellers
        for entry in (_SALES, _STOCK, _CHANGES_LEFT):
            if books[entry, seller] < math.inf:
                observations[seller, column] = books[entry, seller]
                column += 1
