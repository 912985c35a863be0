"""The upper bound, from the hidden demand."""

from collections.abc import Sequence

import numpy as np

from pricing_baselines.core.bound import Bound, ReturnEstimator
from pricing_baselines.markdown.oracle import FullInformation, true_plans
from pricing_baselines.markdown.solvers.dynamic_programming import DemandForecast, solve_programs
from pricing_baselines.markdown.solvers.relaxation import constraint_terms
from pricing_gym.core import Array, Observation
from pricing_gym.core.episodes import Episodes
from pricing_gym.markdown import MarkdownProblem
from pricing_gym.markdown.dynamics import MarkdownMarket

_MOST_METERED_UNITS = 1_000_000  # the estimator solves every program again for each policy


class LagrangianBound(Bound):
    """With each limit priced and not enforced, the best a seller could do who knew every curve."""

    kind = "Lagrangian dual with full information"

    def __init__(self, market: MarkdownMarket) -> None:
        self._problem = market.problem
        # Cannibalisation only lowers demand, and a seller who may refuse sales can do that too.
        self._may_refuse = market.demand.cannibalisation > 0

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        totals = [
            solve_programs(forecast, shadow_prices, may_refuse=self._may_refuse).total
            for forecast, shadow_prices in true_plans(self._problem, truth)
        ]
        episode_bounds: Array = np.array(totals) - _full_write_down(self._problem)
        return episode_bounds

    def return_estimator(self, truth: dict[str, Array], sees_truth: bool) -> ReturnEstimator | None:
        if self._may_refuse or self._problem.opening_stock.sum() > _MOST_METERED_UNITS:
            return None
        return _GapIdentity(true_plans(self._problem, truth))


class OracleReference(Bound):
    """Under effects the programs are no longer exact, so this is just what the oracle earns."""

    kind = "oracle that knows demand, and searches for a plan"
    is_proven = False

    def __init__(self, market: MarkdownMarket) -> None:
        self._market = market

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        problem, returns = self._market.problem, np.zeros(len(truth["keys"]))
        episodes, oracle = Episodes(self._market, len(returns)), FullInformation(problem)
        episodes.dynamics.start(episodes.all_slots, truth["keys"])
        oracle.reveal(truth)
        for _ in range(problem.horizon):
            episodes.advance(episodes.all_slots, oracle.act(episodes.observe_all()))
            returns += episodes.dynamics.outcomes[:, 0]
        return returns


class _GapIdentity(ReturnEstimator):
    """Expected return = bound − E Σ (best worth − chosen worth) + E Σ (shadow prices − penalties).

    Worth is from each product's own program, at the stock that it really had. Noise in sales drops
    out, for any policy that does not see that noise coming.
    """

    def __init__(self, plans: Sequence[tuple[DemandForecast, Array]]) -> None:
        self._plans = plans
        self._events: list[Array] = []

    def record(self, observations: Observation) -> None:
        stock = observations["stock"] + observations["sales"]
        self._events.append(np.stack([stock, observations["depth"]], axis=1))
        if not observations["periods_left"].any():
            seasons = np.stack(self._events, axis=2)
            pairs = zip(self._plans, seasons, strict=True)
            self.estimates = np.array([self._estimate(*plan, *season) for plan, season in pairs])

    @staticmethod
    def _estimate(
        forecast: DemandForecast, shadow_prices: Array, stock: Array, depth: Array
    ) -> float:
        problem, values = forecast.problem, stock * forecast.problem.full_price
        rungs = np.searchsorted(problem.ladder.astype(np.float32), depth)
        solution = solve_programs(forecast, shadow_prices, later_stock=list(stock[1:]))
        chosen = np.take_along_axis(solution.worth, rungs[..., None], axis=2)
        regret = solution.worth.max(axis=2).sum() - chosen.sum()
        paid, over_depth = (
            (values * np.take_along_axis(table, rungs, axis=1)).sum(axis=1)
            for table in (shadow_prices, constraint_terms(problem)[1])
        )
        penalty = problem.depth_penalty * np.abs(over_depth).sum()
        return float(solution.total - _full_write_down(problem) - regret + paid.sum() - penalty)


def _full_write_down(problem: MarkdownProblem) -> float:
    return (1 - problem.salvage) * float(problem.unit_cost @ problem.opening_stock)


def lagrangian_bound(market: MarkdownMarket) -> tuple[Bound, list[str]]:
    if market.effects:
        return OracleReference(market), []
    notes = [
        "The bound ignores cannibalisation, so it is loose. So does every baseline but adaptive."
    ]
    return LagrangianBound(market), notes if market.demand.cannibalisation else []
