"""The upper bounds, and their low-noise estimates of a policy's expected return."""

import numpy as np

from pricing_baselines.assortment.oracle import best_places, best_season, moving_ceilings
from pricing_baselines.assortment.solvers.dual import Dual, dual_of
from pricing_baselines.assortment.solvers.history import History
from pricing_baselines.assortment.solvers.quadratic import shelf_value
from pricing_baselines.core.bound import Bound, ReturnEstimator
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.assortment.dynamics import AssortmentMarket
from pricing_gym.core import Array, Observation, TooLargeError


def tightest_bound(market: AssortmentMarket) -> tuple[Bound, list[str]]:
    """The dual needs independent products whose rates really are drawn from the prior."""
    problem, notes = market.problem, []
    if market.demand_rates is None and not problem.substitution and not market.effects:
        try:
            return DualBound(problem), []
        except TooLargeError as error:
            notes.append(f"The bound is the looser full-information one, since {error}.")
    return FullInformationBound(problem), notes


class DualBound(Bound):
    kind = "Lagrangian dual"

    def __init__(self, problem: AssortmentProblem) -> None:
        self._problem, self._dual = problem, dual_of(problem)

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        return np.full(len(truth["demand_rates"]), self._dual.bound)

    def return_estimator(self, truth: dict[str, Array], sees_truth: bool) -> ReturnEstimator | None:
        if sees_truth:  # the identity holds only for decisions made from the observations
            return None
        return _GapIdentity(self._problem, self._dual, len(truth["demand_rates"]))


class FullInformationBound(Bound):
    kind = "full information"

    def __init__(self, problem: AssortmentProblem) -> None:
        self._problem = problem

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        if "conditions" in truth:
            return moving_ceilings(self._problem, truth)
        return np.array([best_season(self._problem, rates)[1] for rates in truth["demand_rates"]])

    def return_estimator(self, truth: dict[str, Array], sees_truth: bool) -> ReturnEstimator | None:
        return _ExpectedProfit(self._problem, truth)


class HindsightBound(Bound):
    """The real profit of each period's best shelf, in a replay."""

    kind = "hindsight"

    def __init__(self, market: AssortmentMarket) -> None:
        self._problem = market.problem

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        profits = truth["profits"]
        return np.asarray(
            (profits * best_places(profits, self._problem.shelf_size)).sum(axis=(1, 2))
        )


class _GapIdentity(ReturnEstimator):
    """bound − expected return = E Σ_t [price_t (shelf size − Σ_s u) + Σ_s (max(d, 0) − d u)].

    That is the price of empty places, and the advantage lost wherever a decision u differs from
    the product's own program. Noise in sales drops out.
    """

    def __init__(self, problem: AssortmentProblem, dual: Dual, n_episodes: int) -> None:
        self._problem, self._dual = problem, dual
        self._history = History(problem, n_episodes)
        self.estimates = np.full(n_episodes, dual.bound)

    def record(self, observations: Observation) -> None:
        step, decided = self._history.step, observations["latest"]
        if step < self._problem.horizon:
            advantages = self._dual.advantages(self._history)
            empty_places = self._problem.shelf_size - decided.sum(axis=1)
            self.estimates -= self._dual.prices[step] * empty_places
            self.estimates -= (advantages * ((advantages > 0) - decided)).sum(axis=1)
            self._history.update(observations)


class _ExpectedProfit(ReturnEstimator):
    """Each shelf's expected profit at the true rates, which leaves out the noise in its sales."""

    def __init__(self, problem: AssortmentProblem, truth: dict[str, Array]) -> None:
        self._problem, self._rates = problem, truth["demand_rates"]
        self._conditions = truth.get("conditions")
        self._substitution_scales = np.reshape(truth.get("substitution_scales", 1.0), (-1, 1))
        self._previous = np.zeros(self._rates.shape, np.float32)
        self.estimates = np.zeros(len(self._rates))

    def record(self, observations: Observation) -> None:
        problem, offered, rates = self._problem, observations["offered"], self._rates
        if self._conditions is not None:  # before the season nothing is offered, so any will do
            period = problem.horizon - 1 - int(observations["periods_left"][0, 0])
            rates = rates * self._conditions[:, max(period, 0)]
        own = problem.margins * rates - problem.switching_cost * (1 - self._previous)
        self.estimates += shelf_value(problem, own, rates * self._substitution_scales, offered)
        self._previous = offered.copy()
