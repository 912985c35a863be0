"""Policies that rank products by an index, and the paper's ways to adapt one (section 3)."""

from abc import abstractmethod

import numpy as np

from pricing_baselines.assortment.solvers.history import History
from pricing_baselines.assortment.solvers.quadratic import search_shelves
from pricing_baselines.core.policy import Policy
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.core import Array, Observation, checks


def scores_of(index: Array) -> Array:
    """The action that ranks each row's products as their index does."""
    scale = np.maximum(index.max(axis=1, keepdims=True), 1e-12)
    scores: Array = (index / scale).clip(min=-1).astype(np.float32)
    return scores


class IndexPolicy(Policy[AssortmentProblem]):
    """Offers the products whose index, in money a period, is highest and positive.

    Under substitution, `substitution_update` learns by rule (20), and `substitution_choice` picks
    the shelf by the quadratic program (21).
    """

    def __init__(
        self,
        problem: AssortmentProblem,
        *,
        substitution_update: bool = True,
        substitution_choice: bool = True,
    ) -> None:
        super().__init__(problem)
        self._substitution_update = checks.flag("substitution_update", substitution_update)
        self._substitution_choice = checks.flag("substitution_choice", substitution_choice)
        self.history = History(problem, n_episodes=0)

    @abstractmethod
    def index(self, observations: Observation) -> Array:
        """Each episode's index for each product, given `self.history`."""

    def act(self, observations: Observation) -> Array:
        periods_left = observations["periods_left"]
        if periods_left[0, 0] == self.problem.n_steps:
            self.history = History(self.problem, len(periods_left), self._substitution_update)
        self.history.update(observations)
        if self.history.step >= self.problem.horizon:  # too late to arrive within the season
            return np.zeros_like(observations["latest"])
        index = self.index(observations)
        if self._substitution_choice and self.problem.substitution:
            return search_shelves(self.problem, index, self.history.mean)
        return scores_of(index)


class OptimisticPolicy(IndexPolicy):
    """An index that is the margin times a hopeful view of demand.

    With a lead time l, `horizon_correction` counts max(t − 2l, 1) periods left instead of t, and
    `variance_correction` counts periods in the pipeline as already observed (16): "always",
    "in_season" or "never". `switching` is "amortised" (19), "full" or "ignored".
    """

    def __init__(
        self,
        problem: AssortmentProblem,
        *,
        horizon_correction: bool = True,
        variance_correction: str = "always",
        switching: str = "amortised",
        **options: bool,
    ) -> None:
        super().__init__(problem, **options)
        checks.known("variance_correction", [variance_correction], ("always", "in_season", "never"))
        checks.known("switching", [switching], ("amortised", "full", "ignored"))
        self._horizon_correction = checks.flag("horizon_correction", horizon_correction)
        self._variance_correction = variance_correction
        self._switching = switching

    @abstractmethod
    def hopeful_demand(self, mean: Array, periods: Array, periods_left: int) -> Array:
        """For Gamma beliefs with this mean E, worth α = `periods`, so that V = E / α."""

    def index(self, observations: Observation) -> Array:
        problem, step = self.problem, self.history.step
        periods_left = problem.n_steps - step
        if self._horizon_correction:
            periods_left = max(periods_left - 2 * problem.lead_time, 1)

        periods = self.history.periods
        corrects = {"always": True, "in_season": step >= problem.lead_time, "never": False}
        if problem.lead_time and corrects[self._variance_correction]:
            periods = periods + observations["pipeline"]

        index: Array = problem.margins * self.hopeful_demand(
            self.history.mean, periods, periods_left
        )
        if self._switching != "ignored" and problem.switching_cost.any():
            spread_over = problem.horizon - step if self._switching == "amortised" else 1
            index -= problem.switching_cost / spread_over * (1 - observations["latest"])
        return index
