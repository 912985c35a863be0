"""The problem with its hidden demand, and the shape of what the seller observes."""

import math
from dataclasses import dataclass

import numpy as np

from pricing_gym.assortment.dynamics import FIELDS, INFO_KEYS, AssortmentDynamics
from pricing_gym.assortment.problem import AssortmentProblem
from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Field, Market


@dataclass(eq=False)
class AssortmentMarket(Market):
    """With `demand_rates=None`, each episode draws its rates from the seller's prior."""

    problem: AssortmentProblem
    demand_rates: Array | None = None
    notes: tuple[str, ...] = ()

    info_keys = INFO_KEYS

    @property
    def fields(self) -> dict[str, Field]:
        problem, sales = self.problem, _sales_limit(self.problem, self.demand_rates)
        highs = {
            "margin": problem.margins.max(),
            "mean": sales,
            "variance": max(problem.prior_variance.max(), sales),
            "sales": sales,
            "offered": 1,
            "pipeline": max(problem.lead_time, 1),
            "latest": 1,
        }
        return {key: Field(problem.n_products, 0, float(highs[key])) for key in FIELDS}

    @property
    def state_bytes(self) -> int:
        return 24 * self.problem.n_products + 8 * self.problem.horizon * self.problem.shelf_size

    def dynamics(self, n_slots: int) -> AssortmentDynamics:
        return AssortmentDynamics(self, n_slots)


def _sales_limit(problem: AssortmentProblem, demand_rates: Array | None) -> float:
    """A cap on one product's sales in a period, so far out that it only keeps bounds finite.

    It is a power of ten, so that the observation space says next to nothing about fixed rates.
    """
    rates = problem.prior_mean + 10 * np.sqrt(problem.prior_variance) + 40 / problem.prior_periods
    if demand_rates is not None:
        rates = np.maximum(rates, demand_rates)
    if problem.substitution:
        rates = rates + problem.substitution.inflow(rates)
    busiest = float(rates.max())
    return float(10 ** math.ceil(math.log10(busiest + 10 * math.sqrt(busiest) + 50)))
