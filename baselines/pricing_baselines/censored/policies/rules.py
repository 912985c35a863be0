"""Rules of a few lines: what a shop does today, and the best that we found for each id."""

import numpy as np

from pricing_baselines.censored.solvers.newsvendor import Distribution, Newsvendor
from pricing_baselines.core.policy import Policy
from pricing_gym.censored import CensoredProblem
from pricing_gym.core import Array, Observation, checks

_N_PRICES = 501


class _Rule(Policy[CensoredProblem]):
    """Works out what each hypothesis sells and earns at each price, if the noise is uniform."""

    def __init__(self, problem: CensoredProblem) -> None:
        super().__init__(problem)
        noise = Distribution.of_quantiles(np.array([-1, 1]) * np.abs(problem.noise_range).min())
        self._seller = Newsvendor(problem, noise, problem.lost_sales_cost)
        self._grid = np.linspace(*problem.price_range, _N_PRICES)
        self._demands = problem.mean_demand(self._grid)
        self._profits = self._seller.best_profit(self._grid, self._demands)


class StatusQuo(_Rule):
    """Keeps today's price, and stocks a moving average of sales with some safety stock.

    Without a sales file, today's price is the one that is best on average over the hypotheses.

    Options:
        smoothing: The weight of the last period in the average.
        safety: The safety stock, in mean absolute errors of that average.
        lift: The factor by which sales that emptied the shelf are counted up.
    """

    def __init__(
        self,
        problem: CensoredProblem,
        *,
        smoothing: float = 0.2,
        safety: float = 1.56,
        lift: float = 1.29,
    ) -> None:
        super().__init__(problem)
        self._smoothing = checks.number("smoothing", smoothing, 0, 1)
        self._safety = checks.number("safety", safety, 0, 100)
        self._lift = checks.number("lift", lift, 1, 100)
        best = self._grid[self._profits.mean(axis=0).argmax()]
        self._opening_price = float(np.clip(problem.usual_price or best, *problem.price_range))

    def act(self, observations: Observation) -> Array:
        problem = self.problem
        if observations["periods_left"][0, 0] == problem.horizon:
            self._begin(len(observations["periods_left"]))
        else:
            sales = observations["sales"][:, 0].astype(float)
            demand = np.where(observations["stockout"][:, 0], self._lift * sales, sales)
            held = observations["periods_at_price"][:, 0]
            misses = demand - self._average
            self._average += np.maximum(self._smoothing, 1 / held) * misses
            self._error += np.maximum(self._smoothing / 4, 1 / (held + 2)) * (
                np.abs(misses) - self._error
            )
            self._reprice(observations)
        levels = np.maximum(
            self._average + self._safety * self._error, 1e-3 * problem.level_range[1]
        )
        return problem.actions(self._prices, levels.clip(*problem.level_range))

    def _begin(self, n_episodes: int) -> None:
        self._prices = np.full(n_episodes, self._opening_price)
        demand = np.median(self.problem.mean_demand(self._opening_price))
        self._average = np.full(n_episodes, demand)
        self._error = self._average / 4

    def _reprice(self, observations: Observation) -> None:
        """The price stays."""


class PriceTests(StatusQuo):
    """Tests prices in turn, and moves to the best price for an exponential curve through the sales.

    Options:
        opening: The first price, as a multiple of today's.
        step: The second price, as a multiple of the first.
        periods: How long each test lasts.
        markup: The factor on the best markup of the fitted curve.
        reach: The most by which a later change multiplies or divides the price.
        fill: The price must hold fitted demand down to this share of the stock limit.
    """

    def __init__(
        self,
        problem: CensoredProblem,
        *,
        opening: float = 0.83,
        step: float = 2.2,
        periods: int = 5,
        markup: float = 1.03,
        reach: float = 1.5,
        fill: float = 0.53,
        **options: float,
    ) -> None:
        super().__init__(problem, **{"lift": 1.48} | options)
        opening = checks.number("opening", opening, 0.01, 100)
        self._opening_price = float(np.clip(opening * self._opening_price, *problem.price_range))
        self._step = checks.number("step", step, 0.01, 100)
        self._periods = checks.integer("periods", periods, 1, 1_000_000)
        self._markup = checks.number("markup", markup, 0.01, 100)
        self._reach = checks.number("reach", reach, 1, 100)
        self._most_sold = checks.number("fill", fill, 0.01, 100) * problem.level_range[1]

    def _begin(self, n_episodes: int) -> None:
        super()._begin(n_episodes)
        self._sold = np.zeros(n_episodes)
        self._tests: list[tuple[Array, Array]] = []

    def _reprice(self, observations: Observation) -> None:
        problem = self.problem
        if len(self._tests) == problem.max_price_changes:
            return
        self._sold += observations["sales"][:, 0]
        if (problem.horizon - int(observations["periods_left"][0, 0])) % self._periods:
            return
        self._tests.append(
            (self._prices, np.log(self._sold / self._periods + 1e-2 * problem.level_range[1]))
        )
        if len(self._tests) == 1:
            wanted = self._step * self._prices
        else:
            prices, logs = np.swapaxes(self._tests, 0, 1)
            apart = prices - prices.mean(axis=0)
            scale = (apart**2).sum(axis=0) / np.maximum(-(apart * logs).sum(axis=0), 1e-12)
            rationing = prices.mean(axis=0) + scale * (logs.mean(axis=0) - np.log(self._most_sold))
            best = np.maximum(problem.unit_cost + self._markup * scale, rationing)
            wanted = best.clip(self._prices / self._reach, self._prices * self._reach)
        wanted = wanted.clip(*problem.price_range)
        self._prices, self._sold = wanted, np.zeros_like(self._sold)


class LookUp(_Rule):
    """Plays the best price and level for the hypotheses that are still plausible.

    Options:
        gain: The share of profit that a change of price must add.
        caution: Where the level lies between the lowest and highest that those hypotheses want.
    """

    def __init__(
        self, problem: CensoredProblem, *, gain: float = 0.001, caution: float = 0.5
    ) -> None:
        super().__init__(problem)
        self._gain = checks.number("gain", gain, 0, 100)
        self._caution = checks.number("caution", caution, 0, 1)
        self._levels = self._seller.best_level(self._grid, self._demands)

    def act(self, observations: Observation) -> Array:
        alive, misfit = observations["plausible"] > 0, observations["misfit"]
        alive |= ~alive.any(axis=1, keepdims=True) & (misfit == misfit.min(axis=1, keepdims=True))
        profits = alive @ self._profits
        rows, best = np.arange(len(alive)), profits.argmax(axis=1)
        if observations["periods_left"][0, 0] < self.problem.horizon:
            now = profits[rows, self._columns]
            pays = profits[rows, best] - now > self._gain * np.abs(now)
            best = np.where(pays & (observations["changes_left"][:, 0] > 0), best, self._columns)
        self._columns: Array = best
        levels = np.where(alive, self._levels[:, best].T, np.nan)
        low, high = np.nanmin(levels, axis=1), np.nanmax(levels, axis=1)
        return self.problem.actions(self._grid[best], low + self._caution * (high - low))
