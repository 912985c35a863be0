"""The best reply that we have found to stores which pool their sales."""

from typing import Any

import numpy as np

from pricing_baselines.assortment.policies.index_policies import CaroGallien
from pricing_gym.core import Array, Observation, checks
from pricing_gym.multi_agent.chain import rules
from pricing_gym.multi_agent.chain.problem import ChainProblem

_TINY = 1e-12


class Explorer(CaroGallien):
    """Index (12) on pooled sales, with more exploration where the other stores will not do it.

    Options:
        boost: The factor on the bonus of the store's own share of the catalogue, and of any product
            that has been tried.
        restraint: That factor for an untried product which `pooled` stores are about to try.
    """

    problem: ChainProblem

    def __init__(
        self, problem: ChainProblem, *, boost: float = 1.25, restraint: float = 0.6, **options: Any
    ) -> None:
        super().__init__(problem, **options)
        self._boost = checks.number("boost", boost, 0, 100)
        self._restraint = checks.number("restraint", restraint, 0, 100)
        self._pools = problem.sees_others and problem.common_share > 0

    def index(self, observations: Observation) -> Array:
        if self._pools:
            self._look_around(observations)
        return super().index(observations)

    def _look_around(self, observations: Observation) -> None:
        problem = self.problem
        if self.history.step == 0:
            self._tried = np.zeros(observations["offered"].shape, bool)
        self._tried |= observations["offered"] + observations["other_offered"] > 0
        scores = rules.pooled(problem, observations)
        last_place = np.partition(scores, -problem.shelf_size)[:, [-problem.shelf_size]]
        factors = np.where(problem.scouted, self._boost, 1)
        factors = np.where(scores >= last_place, self._restraint, factors)
        self._factors = np.where(self._tried, self._boost, factors)
        self._mean = observations["pooled_mean"].astype(float) + _TINY
        self._periods = self._mean / (observations["pooled_variance"] + _TINY)

    def hopeful_demand(self, mean: Array, periods: Array, periods_left: int) -> Array:
        if not self._pools:
            return super().hopeful_demand(mean, periods, periods_left)
        in_pipeline = periods - self.history.periods
        hoped = super().hopeful_demand(self._mean, self._periods + in_pipeline, periods_left)
        return np.asarray(self._mean + self._factors * (hoped - self._mean))
