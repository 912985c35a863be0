"""The best shelf for known demand rates."""

from functools import lru_cache

import numpy as np

from pricing_baselines.assortment.solvers.quadratic import search_shelves, shelf_value, solve_shelf
from pricing_baselines.core.policy import Oracle
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.core import Array, Observation

_LOOK_AHEADS = (1, 2, 4, 1_000)  # periods


class FullInformation(Oracle[AssortmentProblem, Array]):
    """Knows the true demand rates. It offers the best shelf, and changes it if they move."""

    def plan(self, truth: dict[str, Array]) -> Array:
        """[episode, period, product], with one period if the shelf never changes."""
        problem, rates = self.problem, truth["demand_rates"]
        if "conditions" not in truth:
            return np.stack([best_season(problem, each)[0] for each in rates])[:, None]
        return moving_shelves(problem, truth)

    def follow(self, plan: Array, observations: Observation) -> Array:
        step = self.problem.n_steps - int(observations["periods_left"][0, 0])
        return plan[:, min(step, plan.shape[1] - 1)]


class Hindsight(FullInformation):
    """Knows what every product is going to earn in a replay, and offers each period's best."""

    def plan(self, truth: dict[str, Array]) -> Array:
        return best_places(truth["profits"], self.problem.shelf_size)


def period_demand(truth: dict[str, Array]) -> tuple[Array, Array]:
    """Demand rates under effects, as [episode, period, product], and the rates for substitution.

    An episode's own chances of substitution come to the same as the problem's at other rates.
    """
    rates = truth["demand_rates"][:, None] * truth["conditions"]
    scales = truth.get("substitution_scales")
    return rates, rates if scales is None else rates * scales[:, None, None]


def moving_shelves(problem: AssortmentProblem, truth: dict[str, Array]) -> Array:
    """A shelf for each episode and period, from the known rates.

    With no switching cost or substitution these are the best. Otherwise each shelf is searched for
    on the mean rates of the next few periods, and the look-ahead that earns most is kept.
    """
    (rates, missed), costs = period_demand(truth), problem.switching_cost
    best, most = np.zeros(rates.shape, np.float32), np.full(len(rates), -np.inf)
    for ahead in _LOOK_AHEADS if costs.any() else (1,):
        shelves, shelf, earned = np.zeros_like(best), np.zeros_like(best[:, 0]), 0 * rates[:, 0, 0]
        for period in range(problem.horizon):
            coming, entry = slice(period, period + ahead), costs * (1 - shelf)
            own = problem.margins * rates[:, coming].mean(axis=1)
            own -= entry / min(ahead, problem.horizon - period)
            shelves[:, period] = shelf = _best_shelves(problem, own, missed[:, coming].mean(axis=1))
            own = problem.margins * rates[:, period] - entry
            earned += shelf_value(problem, own, missed[:, period], shelf)
        best[earned > most], most = shelves[earned > most], np.maximum(most, earned)
    return best


def moving_ceilings(problem: AssortmentProblem, truth: dict[str, Array]) -> Array:
    """For each episode, a ceiling on any policy's expected return.

    A product that is ever offered pays at least one switch, and so at least this share of one in
    each period that it is offered. It gets at most the substitutes that it would get alone.
    """
    rates, missed = period_demand(truth)
    own = problem.margins * rates - problem.switching_cost / problem.horizon
    if problem.substitution:
        own += problem.margins * np.stack([problem.substitution.inflow(each) for each in missed])
    return np.asarray((own * best_places(own, problem.shelf_size)).sum(axis=(1, 2)))


def best_places(worth: Array, size: int) -> Array:
    """0/1 shelves of the products with the highest positive worth, along the last axis."""
    best = np.argpartition(-worth, size - 1, axis=-1)[..., :size]
    shelves = np.zeros(worth.shape, np.float32)
    np.put_along_axis(shelves, best, np.take_along_axis(worth, best, axis=-1) > 0, axis=-1)
    return shelves


def _best_shelves(problem: AssortmentProblem, own: Array, rates: Array) -> Array:
    if problem.substitution:
        return search_shelves(problem, own, rates)
    return best_places(own, problem.shelf_size)


def best_season(problem: AssortmentProblem, rates: Array) -> tuple[Array, float]:
    """The best fixed shelf for known rates, and a ceiling on any policy's expected return.

    Changing the shelf cannot help: a product that is ever offered costs at least one switch, and
    a fixed shelf spreads that over the most periods.
    """
    return _best_season(problem, rates.tobytes())


@lru_cache(maxsize=256)  # the oracle and the bound ask for the same batch of episodes
def _best_season(problem: AssortmentProblem, rate_bytes: bytes) -> tuple[Array, float]:
    rates = np.frombuffer(rate_bytes)
    own = problem.margins * rates - problem.switching_cost / problem.horizon
    shelf, ceiling = solve_shelf(problem, own, rates)
    return shelf, problem.horizon * ceiling
