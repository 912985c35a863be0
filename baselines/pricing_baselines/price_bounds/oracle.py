"""The best prices for known demand."""

import numpy as np

from pricing_baselines.core.policy import SteadyOracle
from pricing_gym.core import Array
from pricing_gym.price_bounds.curved_demand import CurvedDemand, search_prices
from pricing_gym.price_bounds.problem import PriceBoundsProblem

_RESTARTS = 20


class FullInformation(SteadyOracle[PriceBoundsProblem]):
    """Knows the true demand, and pins both bounds to its best prices."""

    def plan(self, truth: dict[str, Array]) -> Array:
        is_curved = "convexity" in truth
        best = search_curved(self.problem, truth)[0] if is_curved else truth["best_prices"]
        return np.stack([self.problem.to_action([p, p]) for p in best])


def search_curved(problem: PriceBoundsProblem, truth: dict[str, Array]) -> tuple[Array, Array]:
    """Each episode's best prices and their profit, from the environment's search and restarts."""
    costs, limits = problem.unit_costs.copy(), problem.limits
    starts = np.random.default_rng(0).uniform(limits[0], limits[1], (_RESTARTS, problem.n_items))
    found = []
    for row, known in enumerate(truth["best_prices"]):
        demand = CurvedDemand(*(truth[name][row] for name in CurvedDemand._fields))
        searches = (search_prices(demand, costs, limits, start) for start in (known, *starts))
        found.append(max(searches, key=lambda search: search[1]))
    prices, profits = map(np.array, zip(*found, strict=True))
    return prices, profits
