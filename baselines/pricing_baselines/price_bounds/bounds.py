"""The full-information bound."""

import numpy as np

from pricing_baselines.core.bound import Bound
from pricing_baselines.price_bounds.oracle import search_curved
from pricing_gym.core import Array
from pricing_gym.price_bounds import PriceBoundsProblem
from pricing_gym.price_bounds.demand import as_quadratic
from pricing_gym.price_bounds.dynamics import PriceBoundsMarket
from pricing_gym.price_bounds.retail_dynamics import PriceBoundsRetailMarket
from pricing_gym.price_bounds.solver import ceiling


class FullInformationBound(Bound):
    """The denominator of (21), in every round."""

    kind = "full information"

    def __init__(self, problem: PriceBoundsProblem) -> None:
        self._problem = problem

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        costs, limits = self._problem.unit_costs.copy(), self._problem.limits
        models = np.concatenate([truth["slopes"], truth["intercepts"][..., None]], axis=-1)
        best = [ceiling(*as_quadratic(model, costs), limits) for model in models]
        episode_bounds: Array = self._problem.horizon * (best - truth["intercepts"] @ costs)
        return episode_bounds


class OracleReference(Bound):
    """Curved demand has its best prices from a search, so this is just what the oracle earns."""

    kind = "oracle that knows demand, and searches for its best prices"
    is_proven = False

    def __init__(self, problem: PriceBoundsProblem) -> None:
        self._problem = problem

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        return self._problem.horizon * search_curved(self._problem, truth)[1]


def full_information(market: PriceBoundsMarket) -> tuple[Bound | None, list[str]]:
    if isinstance(market, PriceBoundsRetailMarket):
        return OracleReference(market.problem), []
    if market.user_demand is not None:
        return None, ["The best prices for true_demand come from a search, which proves no bound."]
    return FullInformationBound(market.problem), []
