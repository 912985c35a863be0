"""The bound and the oracle of the retail id, where the optimum (6) moves from week to week."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing_baselines.censored.solvers.newsvendor import RetailNewsvendor
from pricing_baselines.core.bound import Bound, ReturnEstimator
from pricing_baselines.core.policy import Oracle
from pricing_gym.censored.demand import SIZE, demand_table
from pricing_gym.censored.problem import CensoredRetailProblem
from pricing_gym.censored.retail_dynamics import CensoredRetailMarket
from pricing_gym.core import Array, Observation

_N_PRICES = 251
_WEEKS_AT_ONCE = 256  # so that memory does not grow with the horizon


class _Episode(NamedTuple):
    seller: RetailNewsvendor
    #: As a table of one row.
    curve: Array
    #: The factor on demand in each week, and the week of each period.
    conditions: Array
    weeks: Array

    def stretches(self) -> Iterator[tuple[Array, Array]]:
        """The conditions and the lengths of the weeks, some at a time."""
        lengths = np.bincount(self.weeks)
        for start in range(0, len(lengths), _WEEKS_AT_ONCE):
            part = slice(start, start + _WEEKS_AT_ONCE)
            yield self.conditions[part], lengths[part]

    def means(self, prices: Array) -> Array:
        """Mean demand in each period, at one price or at one for each."""
        return np.asarray(demand_table(self.curve, prices)[0] * self.conditions[self.weeks])


def _episodes(problem: CensoredRetailProblem, truth: dict[str, Array]) -> Iterator[_Episode]:
    weeks = np.arange(problem.horizon) // problem.week_length
    for row, conditions in enumerate(truth["conditions"]):
        law = (truth[key][row] for key in ("noise", "steady_noise", "noise_cv"))
        seller = RetailNewsvendor.of_law(problem, *law)
        yield _Episode(seller, truth["curve"][[row]], conditions, weeks)


class WeeklyOptimumBound(Bound):
    """No period can expect more than the best price and level for its own week's demand."""

    kind = "full information, week by week"

    def __init__(self, market: CensoredRetailMarket) -> None:
        self._problem = market.problem

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        bounds = np.zeros(len(truth["curve"]))
        for row, episode in enumerate(_episodes(self._problem, truth)):
            for conditions, lengths in episode.stretches():
                curves = episode.curve.repeat(len(conditions), axis=0)
                curves[:, SIZE] *= conditions
                bounds[row] += lengths @ episode.seller.optimum(curves, _N_PRICES)[2]
        return bounds

    def return_estimator(self, truth: dict[str, Array], sees_truth: bool) -> ReturnEstimator:
        return _ExpectedProfit(self._problem, truth)


class _ExpectedProfit(ReturnEstimator):
    """Adds up what each price and level could expect, once the episodes are over."""

    def __init__(self, problem: CensoredRetailProblem, truth: dict[str, Array]) -> None:
        self._problem, self._truth = problem, truth
        self.estimates = np.zeros(len(truth["curve"]))
        self._prices, self._levels = np.zeros((2, len(self.estimates), problem.horizon))

    def record(self, observations: Observation) -> None:
        periods_left = int(observations["periods_left"][0, 0])
        period = self._problem.horizon - 1 - periods_left
        self._prices[:, period] = observations["price"][:, 0]
        self._levels[:, period] = (observations["inventory"] + observations["sales"])[:, 0]
        if periods_left == 0:
            for row, episode in enumerate(_episodes(self._problem, self._truth)):
                prices, levels = self._prices[row], self._levels[row]
                profits = episode.seller.profit(prices, episode.means(prices), levels)
                self.estimates[row] = profits.sum()


class RetailOracle(Oracle[CensoredRetailProblem, tuple[Array, Array]]):
    """Knows each week's demand. It holds the season's best price, with each week's best level."""

    def plan(self, truth: dict[str, Array]) -> tuple[Array, Array]:
        grid, prices, levels = np.linspace(*self.problem.price_range, 2 * _N_PRICES - 1), [], []
        for episode in _episodes(self.problem, truth):
            usual = demand_table(episode.curve, grid)
            profits = sum(
                lengths @ episode.seller.best_profit(grid, conditions[:, None] * usual)
                for conditions, lengths in episode.stretches()
            )
            price = grid[[np.argmax(profits)]]
            prices.append(price[0])
            levels.append(episode.seller.best_level(price, episode.means(price)))
        return np.array(prices), np.array(levels)

    def follow(self, plan: tuple[Array, Array], observations: Observation) -> Array:
        prices, levels = plan
        period = self.problem.horizon - int(observations["periods_left"][0, 0])
        return self.problem.actions(prices, levels[:, period])
