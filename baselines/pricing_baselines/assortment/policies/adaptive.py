"""Our index for markets that are not the paper's."""

from functools import cache

import numpy as np

from pricing_baselines.assortment.oracle import best_places
from pricing_baselines.assortment.policies.base import scores_of
from pricing_baselines.assortment.solvers.history import earlier_sales, steps_taken
from pricing_baselines.assortment.solvers.quadratic import search_shelves
from pricing_baselines.assortment.solvers.tracking import DemandTracker, Forecast
from pricing_baselines.core.policy import Policy
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.core import Array, Observation, checks

_WEIGHTS, _VARIATIONS = np.geomspace(0.01, 1e5, 57), np.geomspace(0.01, 30, 33)
_CONTENDERS = 4  # for each place on the shelf


class Adaptive(Policy[AssortmentProblem]):
    """The one-step look-ahead (10), on beliefs that allow for noise and change as sales show them.

    What a period teaches is worth `exploration` periods of profit for each later period in which
    it will still hold. A period in the pipeline counts as `pending` of one
    observed. A product that is not on the last shelf is charged `switching` times its cost, spread
    over its likely stay, and up to `trial` times its cost as far as it is chosen to learn. `cap`
    and `prior_weight` are `DemandTracker`'s.
    """

    def __init__(
        self,
        problem: AssortmentProblem,
        *,
        exploration: float = 1.3,
        pending: float = 2.5,
        switching: float = 1.9,
        trial: float = 0.6,
        cap: float = 8.0,
        prior_weight: float = 12.0,
    ) -> None:
        super().__init__(problem)
        self._exploration = checks.number("exploration", exploration, 0, 100)
        self._pending = checks.number("pending", pending, 0, 100)
        self._switching = checks.number("switching", switching, 0, 100)
        self._trial = checks.number("trial", trial, 0, 100)
        self._cap = checks.number("cap", cap, 0, 1e6)
        self._prior_weight = checks.number("prior_weight", prior_weight, 1e-6, 1e9)
        self._step, self._shape = 0, (0, problem.n_products)

    def act(self, observations: Observation) -> Array:
        problem = self.problem
        self._learn(observations)
        if self._step >= problem.horizon:  # too late to arrive within the season
            return np.zeros_like(observations["latest"])
        index = self.index(observations)
        if problem.substitution:
            return search_shelves(problem, index, self.forecast.mean)
        return scores_of(index)

    def index(self, observations: Observation) -> Array:
        """Each product's worth in money a period, for the observations last given to `act`."""
        problem, (mean, variance, lumpiness, dispersion, turnover) = self.problem, self.forecast
        sales = mean + self._tracker.inflow(mean, observations["latest"])
        noise = (1 + lumpiness) * sales + dispersion * (sales**2 + variance)
        if problem.lead_time:
            variance = variance / (1 + self._pending * observations["pipeline"] * variance / noise)
        # How much of today's belief still holds in each period that this shelf could stay.
        lasts = (1 - turnover) ** np.arange(problem.horizon - self._step)
        weights = self._exploration * lasts[:, problem.lead_time + 1 :].sum(axis=1)
        hope = look_ahead_factors(weights, variance / np.sqrt(variance + noise) / mean)
        index = problem.margins * mean * hope
        if problem.switching_cost.any():
            charge = self._switching / lasts.sum(axis=1, keepdims=True) + self._trial * (
                1 - 1 / hope
            )
            index -= charge * problem.switching_cost * (1 - observations["latest"])
        return np.asarray(index)

    def _learn(self, observations: Observation) -> None:
        problem, sales, step = self.problem, observations["sales"], self._step
        if observations["periods_left"][0, 0] == problem.n_steps:
            step, self._shape = 0, (len(sales), problem.n_products)
        self._step = steps_taken(problem, observations, self._shape, step)
        if self._step == 0:
            self._tracker = DemandTracker(problem, len(sales), self._cap, self._prior_weight)
            self._take_in(earlier_sales(observations))
        elif self._step > max(step, problem.lead_time):
            offered = observations["offered"] > 0
            self._tracker.observe(sales, offered, scored=offered)
        #: For the period in which the next shelf opens.
        self.forecast: Forecast = self._tracker.forecast(min(self._step, problem.lead_time))

    def _take_in(self, history: Array) -> None:
        """Only products that contend for the shelf judge the models, as they do in the season."""
        problem, everything = self.problem, np.ones(self._shape, bool)
        n_contenders = min(_CONTENDERS * problem.shelf_size, problem.n_products)
        for sales in history.swapaxes(0, 1):
            contenders = best_places(problem.margins * self._tracker.forecast().mean, n_contenders)
            self._tracker.observe(sales, everything, contenders > 0)


def look_ahead_factors(weights: Array, variations: Array) -> Array:
    """The root of x = 1 + weight × E[(G − x)⁺], with a weight for each row of `variations`.

    G is the next posterior mean over today's: Gamma with mean 1 and this coefficient of variation.
    """
    factors, grid = np.ones(variations.shape), np.log(_VARIATIONS)
    places = np.interp(np.log(weights.clip(min=1e-9)), np.log(_WEIGHTS), np.arange(len(_WEIGHTS)))
    for row in np.flatnonzero(weights > 0):
        below = min(int(places[row]), len(_WEIGHTS) - 2)
        low, high = _standard_bonuses()[below : below + 2]
        bonuses = low + (places[row] - below) * (high - low)
        factors[row] += variations[row] * np.interp(np.log(variations[row]), grid, bonuses)
    return factors


@cache
def _standard_bonuses() -> Array:
    """The roots in standard deviations above the mean, as [weight, variation]."""
    from scipy.special import gammaincc

    weights, shapes = _WEIGHTS[:, None], _VARIATIONS**-2
    roots = np.ones((len(weights), len(shapes)))
    for _ in range(30):  # Newton's method
        above, mass_above = gammaincc(shapes, shapes * roots), gammaincc(shapes + 1, shapes * roots)
        roots = (1 + weights * mass_above) / (1 + weights * above)
    return np.asarray((roots - 1) / _VARIATIONS)
