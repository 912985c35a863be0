"""Full information: the oracle that has it, and the upper bound that it gives."""

from collections.abc import Sequence

import numpy as np

from pricing_baselines.bound import Bound
from pricing_baselines.policy import Oracle
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.checks import InputError
from pricing_gym.price_bounds import PriceBoundsProblem
from pricing_gym.price_bounds.demand import as_quadratic
from pricing_gym.price_bounds.market import PriceBoundsMarket
from pricing_gym.price_bounds.solver import ceiling


class BestPrices(Oracle[PriceBoundsProblem]):
    """Knows the true demand, and pins both bounds to its best prices."""

    _actions: Array | None = None

    def reset(self, seeds: Sequence[int]) -> None:
        self._actions = None

    def reveal(self, truth: dict[str, Array]) -> None:
        self._actions = np.stack([self.problem.to_action([p, p]) for p in truth["best_prices"]])

    def act(self, observations: Observation) -> Array:
        if self._actions is None:
            raise InputError("oracle needs the hidden demand, which only compare() gives it")
        return self._actions


class FullInformationBound(Bound):
    """The denominator of (21), in every round."""

    kind = "full information"

    def __init__(self, problem: PriceBoundsProblem) -> None:
        self._problem = problem

    def ceilings(self, truth: dict[str, Array]) -> Array:
        costs, limits = self._problem.unit_costs.copy(), self._problem.limits
        models = np.concatenate([truth["slopes"], truth["intercepts"][..., None]], axis=-1)
        best = [ceiling(*as_quadratic(model, costs), limits) for model in models]
        ceilings: Array = self._problem.horizon * (best - truth["intercepts"] @ costs)
        return ceilings


def full_information(market: PriceBoundsMarket) -> tuple[Bound, list[str]]:
    return FullInformationBound(market.problem), []
