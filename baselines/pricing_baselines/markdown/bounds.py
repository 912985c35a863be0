"""What the hidden truth allows: the upper bound, and the oracle that plans by it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pricing_baselines.bound import Bound, Meter
from pricing_baselines.markdown.programs import Outlook, solve_programs
from pricing_baselines.markdown.relaxation import best_charges, constraint_terms, plan_event
from pricing_baselines.policy import Oracle
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.markdown import MarkdownProblem
from pricing_gym.markdown.demand import Noise
from pricing_gym.markdown.market import MarkdownMarket

_ORACLE_LOTS = 128
_MOST_METERED_UNITS = 1_000_000  # the meter solves every program again for each policy

Plans = list[tuple[Outlook, Array]]


def true_plans(problem: MarkdownProblem, truth: dict[str, Array]) -> Plans:
    """Each episode's season as it truly stands, with its best charges."""
    return [
        _true_plan(
            problem,
            tuple(truth[key][row].tobytes() for key in ("demand_rates", "elasticities", "trend")),
            tuple(truth[key][row].item() for key in ("dispersion", "viral_chance", "viral_size")),
        )
        for row in range(len(truth["demand_rates"]))
    ]


@lru_cache(maxsize=64)  # the oracle and the bound ask for the same batch of episodes
def _true_plan(
    problem: MarkdownProblem, hidden: tuple[bytes, ...], noise: Noise
) -> tuple[Outlook, Array]:
    rates, elasticities, trend = map(np.frombuffer, hidden)
    outlook = Outlook(
        problem,
        np.arange(problem.n_products),
        problem.opening_stock,
        rates[:, None] * np.exp(elasticities[:, None] * problem.ladder),
        trend.reshape(problem.horizon, -1),
        noise,
    )
    return outlook, best_charges(outlook)


class LagrangianBound(Bound):
    """With each limit priced and not enforced, the best a seller could do who knew every curve."""

    kind = "Lagrangian dual with full information"

    def __init__(self, market: MarkdownMarket) -> None:
        self._problem = market.problem
        # Cannibalisation only lowers demand, and a seller who may refuse sales can do that too.
        self._may_refuse = market.demand.cannibalisation > 0

    def ceilings(self, truth: dict[str, Array]) -> Array:
        totals = [
            solve_programs(outlook, charges, may_refuse=self._may_refuse).total
            for outlook, charges in true_plans(self._problem, truth)
        ]
        ceilings: Array = np.array(totals) - _full_write_down(self._problem)
        return ceilings

    def meter(self, truth: dict[str, Array], sees_truth: bool) -> Meter | None:
        if self._may_refuse or self._problem.opening_stock.sum() > _MOST_METERED_UNITS:
            return None
        return _GapIdentity(true_plans(self._problem, truth))


class _GapIdentity(Meter):
    """Expected return = bound − E Σ (best worth − chosen worth) + E Σ (charges − penalties).

    Worth is from each product's own program, at the stock that it really had. Luck in sales drops
    out, for any policy that does not see that luck coming.
    """

    def __init__(self, plans: Sequence[tuple[Outlook, Array]]) -> None:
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
    def _estimate(outlook: Outlook, charges: Array, stock: Array, depth: Array) -> float:
        problem, values = outlook.problem, stock * outlook.problem.full_price
        rungs = np.searchsorted(problem.ladder.astype(np.float32), depth)
        solution = solve_programs(outlook, charges, later_stock=list(stock[1:]))
        chosen = np.take_along_axis(solution.worth, rungs[..., None], axis=2)
        regret = solution.worth.max(axis=2).sum() - chosen.sum()
        paid, over_depth = (
            (values * np.take_along_axis(table, rungs, axis=1)).sum(axis=1)
            for table in (charges, constraint_terms(problem)[1])
        )
        penalty = problem.depth_penalty * np.abs(over_depth).sum()
        return float(solution.total - _full_write_down(problem) - regret + paid.sum() - penalty)


def _full_write_down(problem: MarkdownProblem) -> float:
    return (1 - problem.salvage) * float(problem.unit_cost @ problem.opening_stock)


def lagrangian_bound(market: MarkdownMarket) -> tuple[Bound, list[str]]:
    notes = ["The bound ignores cannibalisation, so it is loose. Every baseline ignores it too."]
    return LagrangianBound(market), notes if market.demand.cannibalisation else []


class FullInformation(Oracle[MarkdownProblem, Plans]):
    """Plans as `planner` does, on the true demand curves. It does not see the luck to come."""

    def plan(self, truth: dict[str, Array]) -> Plans:
        return true_plans(self.problem, truth)

    def follow(self, plan: Plans, observations: Observation) -> Array:
        left, depths = int(observations["periods_left"][0, 0]), []
        for row, (season, charges) in enumerate(plan):
            outlook = replace(season, stock=observations["stock"][row], trend=season.trend[-left:])
            target = observations["value_target"][row, 0].item()
            depths.append(plan_event(outlook, charges, target, _ORACLE_LOTS))
        return self.problem.actions_for(np.array(depths))
