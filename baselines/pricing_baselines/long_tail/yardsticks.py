"""The shop's old rule, the oracles, and the full-information bound."""

from collections.abc import Callable

import numpy as np

from pricing_baselines.bound import Bound, Meter
from pricing_baselines.long_tail.weekly import Priced
from pricing_baselines.policy import Oracle, Policy
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.kernel import kernel
from pricing_gym.long_tail import LongTailProblem, LongTailProductProblem
from pricing_gym.long_tail.demand import DRAWN, log_response, mean_sales
from pricing_gym.long_tail.margins import MarginProblem, nearest
from pricing_gym.long_tail.market import LongTailMarket
from pricing_gym.long_tail.product.curves import phases
from pricing_gym.long_tail.product.market import ProductMarket

Truth = dict[str, Array]
#: From a step of play to positions on the grid, with a row an episode and a column a product.
Plan = Callable[[int], Array]
#: From a step and positions to each episode's expected profit.
Profit = Callable[[int, Array], Array]


class Manual(Policy[MarginProblem]):
    """Keeps each product at its usual margin."""

    def act(self, observations: Observation) -> Array:
        positions = nearest(self.problem.margins, self.problem.usual_margins)
        return self.problem.actions_at(np.tile(positions, (len(observations["periods_left"]), 1)))


class _Clairvoyant(Oracle[Priced, Plan]):
    """Knows every demand curve and when it changes, and plays the best margin of the grid."""

    def follow(self, plan: Plan, observations: Observation) -> Array:
        step = self.problem.horizon - int(observations["periods_left"][0, 0])
        return self.problem.actions_at(plan(step))


class ProductOracle(_Clairvoyant[LongTailProductProblem]):
    def plan(self, truth: Truth) -> Plan:
        best = (self.problem.margins * truth["curves"]).argmax(axis=2)
        phase = phases(self.problem.horizon, self.problem.n_changes)
        return lambda step: best[:, phase[step], None]


class CatalogueOracle(_Clairvoyant[LongTailProblem]):
    def plan(self, truth: Truth) -> Plan:
        margins = self.problem.margins.copy()
        before, after = (
            _best_positions(margins, truth[name], truth["curvature"])
            for name in ("best_margin", "later_best_margin")
        )
        return lambda step: np.where(step >= truth["shift_step"], after, before)


class FullInformationBound(Bound):
    """The oracle's expected profit. A margin has no effect on later weeks, so none earns more."""

    kind = "full information"

    def __init__(self, market: LongTailMarket | ProductMarket) -> None:
        self._market = market

    def ceilings(self, truth: Truth) -> Array:
        problem, profit = self._market.problem, self._profit(truth)
        if isinstance(problem, LongTailProblem):
            plan = CatalogueOracle(problem).plan(truth)
        else:
            plan = ProductOracle(problem).plan(truth)
        return np.asarray(sum(profit(step, plan(step)) for step in range(problem.horizon)))

    def meter(self, truth: Truth, sees_truth: bool) -> Meter:
        n_episodes = len(next(iter(truth.values())))
        return _ExpectedProfit(self._market.problem, self._profit(truth), n_episodes)

    def _profit(self, truth: Truth) -> Profit:
        if isinstance(self._market, LongTailMarket):
            each = product_profits(self._market, truth)
            return lambda step, positions: each(step, positions).sum(axis=1)
        problem = self._market.problem
        profits = problem.costs * problem.margins * truth["curves"]
        episodes, phase = np.arange(len(profits)), phases(problem.horizon, problem.n_changes)
        return lambda step, positions: profits[episodes, phase[step], positions[:, 0]]


def full_information(market: LongTailMarket | ProductMarket) -> tuple[Bound, list[str]]:
    return FullInformationBound(market), []


def product_profits(market: LongTailMarket, truth: Truth) -> Profit:
    """Expected profit in a catalogue, with a column for each product."""
    problem, demand = market.problem, market.demand
    drawn = np.stack([truth[name] for name in DRAWN], axis=1)

    def profits(step: int, positions: Array) -> Array:
        margins = problem.margins[positions]
        units = _mean_sales(drawn, step, margins, demand.trends)
        return np.asarray(problem.costs * margins * units * demand.seasons[problem.week_at(step)])

    return profits


class _ExpectedProfit(Meter):
    """Each week's expected profit at the margins played, which leaves out the noise in sales."""

    def __init__(self, problem: MarginProblem, profit: Profit, n_episodes: int) -> None:
        self._problem, self._profit = problem, profit
        self.estimates = np.zeros(n_episodes)

    def record(self, observations: Observation) -> None:
        step = self._problem.horizon - 1 - int(observations["periods_left"][0, 0])
        self.estimates += self._profit(step, nearest(self._problem.margins, observations["margin"]))


@kernel
def _best_positions(margins: Array, best_margins: Array, curvatures: Array) -> Array:
    positions = np.zeros(best_margins.shape, np.int64)
    log_margins = np.log(margins)
    for episode, product in np.ndindex(best_margins.shape):
        best, curvature = float(best_margins[episode, product]), float(curvatures[episode, product])
        highest = -np.inf
        for position, margin in enumerate(margins):
            log_profit = log_margins[position] + log_response(margin, best, curvature)
            if log_profit > highest:
                highest, positions[episode, product] = log_profit, position
    return positions


@kernel
def _mean_sales(drawn: Array, step: int, margins: Array, trends: Array) -> Array:
    means = np.empty(margins.shape)
    for episode in range(len(margins)):
        responses = drawn[episode]
        for product, trend in enumerate(trends):
            margin = margins[episode, product]
            means[episode, product] = mean_sales(responses, product, step, margin, trend)
    return means
