"""The best rule of a few lines that we found: mark down overstock, fastest sellers first."""

from collections.abc import Sequence

import numpy as np

from pricing_baselines.core.policy import Policy
from pricing_gym.core import Array, Observation, checks
from pricing_gym.markdown import MarkdownProblem
from pricing_gym.markdown.problem import VALUE_TOLERANCE


class TunedRule(Policy[MarkdownProblem]):
    """Overstock is the stock over what would sell at full price in the weeks that are left."""

    def __init__(
        self,
        problem: MarkdownProblem,
        *,
        smoothing: float = 0.35,
        elasticity: float = 4.9,
        least_overstock: float = 2.9,
        depth: float = 0.29,
        deepening: float = 0.21,
        caution: float = 0.46,
        rest: float = 0.85,
    ) -> None:
        super().__init__(problem)
        self._smoothing = checks.number("smoothing", smoothing, 0, 1)
        self._elasticity = checks.number("elasticity", elasticity, 0, 20)
        self._least_overstock = checks.number("least_overstock", least_overstock, 0.01, 1000)
        self._depth = checks.number("depth", depth, 0, 1)
        self._deepening = checks.number("deepening", deepening, 0, 10)
        self._caution = checks.number("caution", caution, 0, 10)
        self._rest = checks.number("rest", rest, 0, 1)
        self._rates = np.zeros(1)

    def reset(self, seeds: Sequence[int]) -> None:
        self._rates = np.zeros(1)

    def act(self, observations: Observation) -> Array:
        problem, stock, left = self.problem, observations["stock"], observations["periods_left"]
        latest = observations["sales"] * np.exp(-self._elasticity * observations["depth"])
        weight = np.maximum(self._smoothing, 1 / (problem.horizon - left + 1))
        self._rates = rates = self._rates + weight * (latest - self._rates)

        overstock = stock / (rates * left + 1e-9)
        excess = np.log(overstock / self._least_overstock + 1e-9)
        floor = problem.salvage_in(observations) * problem.unit_cost / problem.full_price
        depths = self._depth + self._deepening * excess.clip(max=1) - self._caution * floor
        speed = np.exp(-excess) * (1 - self._rest * (observations["depth"] > 0))
        wanted = (excess > 0) & (rates > 0) & (depths > problem.ladder[1] / 2)
        return problem.actions_for(depths * _fits(problem, observations, wanted, speed))


def _fits(
    problem: MarkdownProblem, observations: Observation, wanted: Array, priority: Array
) -> Array:
    """Which of the wanted products come soon enough to be within the limit."""
    limit = (1 + VALUE_TOLERANCE) * observations["value_target"].astype(float) * (1 - 1e-9)
    values = observations["stock"] * problem.full_price
    wanted = wanted & (values <= limit)
    order = np.argsort(-priority, axis=1, kind="stable")
    listed, fits = np.take_along_axis(values * wanted, order, axis=1), np.empty_like(wanted)
    np.put_along_axis(fits, order, listed.cumsum(axis=1) <= limit, axis=1)
    return np.asarray(fits & wanted)
