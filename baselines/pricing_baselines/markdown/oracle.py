"""The season as it truly stands, and the policy that plans on it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pricing_baselines.core.policy import Oracle
from pricing_baselines.markdown.solvers.dynamic_programming import DemandForecast
from pricing_baselines.markdown.solvers.relaxation import best_shadow_prices, plan_event
from pricing_baselines.markdown.true_season import TrueSeason
from pricing_gym.core import Array, Observation
from pricing_gym.markdown.demand import Noise
from pricing_gym.markdown.problem import MarkdownProblem

_ORACLE_LOTS = 128
Plans = list[tuple[DemandForecast, Array]]
Plan = tuple[DemandForecast, Array] | TrueSeason


def true_plans(problem: MarkdownProblem, truth: dict[str, Array]) -> Plans:
    """Each episode's season as it truly stands, with its best shadow prices."""
    return [
        _true_plan(
            problem,
            tuple(truth[key][row].tobytes() for key in ("response", "trend")),
            tuple(truth[key][row].item() for key in ("dispersion", "viral_chance", "viral_size")),
        )
        for row in range(len(truth["demand_rates"]))
    ]


@lru_cache(maxsize=64)  # the oracle and the bound ask for the same batch of episodes
def _true_plan(
    problem: MarkdownProblem, hidden: tuple[bytes, ...], noise: Noise
) -> tuple[DemandForecast, Array]:
    response, trend = map(np.frombuffer, hidden)
    forecast = DemandForecast(
        problem,
        np.arange(problem.n_products),
        problem.opening_stock,
        response.reshape(problem.n_products, -1),
        trend.reshape(problem.horizon, -1),
        noise,
    )
    return forecast, best_shadow_prices(forecast)


def _row(batch: dict[str, Array], row: int) -> dict[str, Array]:
    return {key: values[row] for key, values in batch.items()}


class FullInformation(Oracle[MarkdownProblem, Sequence[Plan]]):
    """Plans on the true demand: as `planner` does, or under effects as `adaptive` does.

    It does not see the noise to come.
    """

    def plan(self, truth: dict[str, Array]) -> Sequence[Plan]:
        if "laws" not in truth:
            return true_plans(self.problem, truth)
        rows = range(len(truth["laws"]))
        return [TrueSeason(self.problem, _row(truth, row)) for row in rows]

    def follow(self, plan: Sequence[Plan], observations: Observation) -> Array:
        left, depths = int(observations["periods_left"][0, 0]), []
        for row, each in enumerate(plan):
            if isinstance(each, TrueSeason):
                depths.append(each.depths(_row(observations, row)))
                continue
            season, shadow_prices = each
            forecast = replace(season, stock=observations["stock"][row], trend=season.trend[-left:])
            target = observations["value_target"][row, 0].item()
            depths.append(plan_event(forecast, shadow_prices, target, _ORACLE_LOTS))
        return self.problem.actions_for(np.array(depths))
