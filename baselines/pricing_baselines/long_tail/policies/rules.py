"""The best rules of a few lines that we found."""

import numpy as np
from numpy.typing import ArrayLike

from pricing_baselines.long_tail.policies.weekly import WeeklyPolicy
from pricing_gym.core import Array, InputError, checks
from pricing_gym.long_tail import LongTailProblem, LongTailProductProblem
from pricing_gym.long_tail.markups import N_MARKUPS, nearest
from pricing_gym.long_tail.problem import LongTailRetailProblem

#: The tuned schemes for the paper's kind of shop, the retail tier's, and one from a sales file.
_PAPER = [(1.01, 1.16, 1)]
_RETAIL = [(1, 1.05, 1), (1.35, 1.62, 1), (1.9, 1.9, 0.51)]
_FITTED = [(1, 1.1, 1), (1.2, 1.4, 1), (1.5, 1.5, 0.7)]
_MOST_SCHEMES = 50
_CHANGING_MEMORY = 5  # weeks


class BestScheme(WeeklyPolicy[LongTailProblem]):
    """Tries a few schemes for the whole shop in turn, and then plays whichever has earned most.

    A scheme is three factors: on the shop's median price over cost for popular products, the same
    for the tail, and on a product's price in every other week, when it is on deal.
    """

    def __init__(
        self, problem: LongTailProblem, *, schemes: ArrayLike | None = None, trial: int = 2
    ) -> None:
        super().__init__(problem)
        if schemes is None:
            schemes = _FITTED if problem.has_price_history else _PAPER
            schemes = _RETAIL if isinstance(problem, LongTailRetailProblem) else schemes
        factors = checks.numbers("schemes", schemes, 0.1, 10)
        if factors.ndim != 2 or factors.shape[1] != 3 or not 0 < len(factors) <= _MOST_SCHEMES:
            raise InputError(
                f"schemes must be a list of 1 to {_MOST_SCHEMES} triples of factors for popular "
                f"products, the tail and deals, not {checks.brief(schemes)}"
            )
        self._trial = checks.integer("trial", trial, 1)
        popular, tail, deal = factors.T[..., None, None]
        ranks = np.argsort(np.argsort(-problem.usual_sales, kind="stable"))
        on_deal = ranks % 2 == np.arange(2)[:, None]
        markups = np.median(1 + problem.usual_margins) * np.where(problem.popular, popular, tail)
        #: [scheme, even or odd week, product]
        self._positions = nearest(problem.margins, markups * np.where(on_deal, deal, 1) - 1)

    def _begin(self, n_episodes: int) -> None:
        self._profits, self._seasons = np.zeros((2, n_episodes, len(self._positions)))
        self._playing, self._step = np.zeros(n_episodes, np.int64), 0

    def _learn(self, step: int, margins: Array, sales: Array) -> None:
        problem, played = self.problem, (np.arange(len(sales)), self._playing)
        self._profits[played] += (margins * sales * problem.costs).sum(axis=1)
        self._seasons[played] += problem.seasonality[problem.week_at(step)]
        self._step = step + 1

    def _choose(self, keys: Array) -> Array:
        if (turn := self._step // self._trial) < len(self._positions):
            self._playing[:] = turn
        else:
            self._playing = (self._profits / self._seasons).argmax(axis=1)
        return np.asarray(self._positions[self._playing, self._step % 2])


class SmoothedBest(WeeklyPolicy[LongTailProductProblem]):
    """The margin whose neighbourhood has earned most, with a bonus where little has been tried."""

    def __init__(
        self,
        problem: LongTailProductProblem,
        *,
        width: float = 2.5,
        exploration: float = 0.004,
        memory: float | None = None,
    ) -> None:
        super().__init__(problem)
        distances = np.subtract.outer(np.arange(N_MARKUPS), np.arange(N_MARKUPS))
        self._nearness = np.exp(-((distances / checks.number("width", width, 0.1, 100)) ** 2) / 2)
        self._exploration = checks.number("exploration", exploration, 0, 100)
        if memory is None:
            memory = _CHANGING_MEMORY if problem.n_changes else 1e6
        self._retention = 1 - 1 / checks.number("memory", memory, 1, 1e6)

    def _begin(self, n_episodes: int) -> None:
        self._weeks, self._profits = np.zeros((2, n_episodes, N_MARKUPS))

    def _learn(self, step: int, margins: Array, sales: Array) -> None:
        nearness = self._nearness[nearest(self.problem.margins, margins[:, 0])]
        self._weeks = self._retention * self._weeks + nearness
        self._profits = self._retention * self._profits + nearness * margins * sales

    def _choose(self, keys: Array) -> Array:
        weeks = self._weeks + 1e-9
        means = self._profits / weeks
        bonus = self._exploration * np.abs(means).max(axis=1, keepdims=True) / np.sqrt(weeks)
        best = np.where(self._weeks.any(axis=1), (means + bonus).argmax(axis=1), N_MARKUPS // 2)
        return best[:, None]
