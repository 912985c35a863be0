"""Linear demand with cross-price effects, and the prices that earn most under it.

A model has a row for each item: the slope of its demand in every price, then its intercept.
"""

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.price_bounds.solver import maximise


@kernel
def expected_demand(model: Array, item: int, prices: Array) -> float:
    """The paper's (2)."""
    units: float = model[item, -1]
    for other in range(len(prices)):
        units += model[item, other] * prices[other]
    return units


@kernel
def earnings(model: Array, costs: Array, prices: Array) -> float:
    """The revenue (1), less the cost of the units sold."""
    total = 0.0
    for item in range(len(prices)):
        total += (prices[item] - costs[item]) * expected_demand(model, item, prices)
    return total


@kernel
def as_quadratic(model: Array, costs: Array) -> tuple[Array, Array]:
    """The linear part and the Hessian of `earnings`."""
    n_items = len(costs)
    linear, hessian = np.empty(n_items), np.empty((n_items, n_items))
    for item in range(n_items):
        linear[item] = model[item, -1]
        for other in range(n_items):
            linear[item] -= costs[other] * model[other, item]
            hessian[item, other] = model[item, other] + model[other, item]
    return linear, hessian


@kernel
def best_prices(model: Array, costs: Array, bounds: Array, exact_size: int) -> Array:
    """The paper's (3) and (4)."""
    linear, hessian = as_quadratic(model, costs)
    return maximise(linear, hessian, bounds, exact_size)
