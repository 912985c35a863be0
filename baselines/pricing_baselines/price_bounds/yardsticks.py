"""Full information: the oracle that has it, and the upper bound that it gives."""

import numpy as np

from pricing_baselines.bound import Bound
from pricing_baselines.policy import SteadyOracle
from pricing_gym.core.arrays import Array
from pricing_gym.price_bounds import PriceBoundsProblem
from pricing_gym.price_bounds.demand import as_quadratic
from pricing_gym.price_bounds.market import PriceBoundsMarket
from pricing_gym.price_bounds.solver import ceiling


class FullInformation(SteadyOracle[PriceBoundsProblem]):
    """Knows the true demand, and pins both bounds to its best prices."""

    def plan(self, truth: dict[str, Array]) -> Array:
        return np.stack([self.problem.to_action([p, p]) for p in truth["best_prices"]])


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
