"""Mean demand as a function of price: size × link(intercept − slope × price)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel

FORMS = ("exponential", "linear", "logit")
#: A curve is a row of these four numbers.
FORM, INTERCEPT, SLOPE, SIZE = range(4)
MAX_DEMAND = 1e9
_EXPONENTIAL, _LINEAR = 0, 1


def read_curve(name: str, spec: Any, lowest_price: float) -> Array:
    if not isinstance(spec, Mapping) or not {"form", "intercept", "slope"} <= set(spec):
        raise checks.InputError(
            f'{name} must be a curve like {{"form": "exponential", "intercept": 6, "slope": 0.15}}'
            f", not {checks.brief(spec)}"
        )
    checks.known(f"key of {name}", spec, ("form", "intercept", "slope", "size"))
    checks.known(f"form of {name}", [spec["form"]], FORMS)
    if spec["form"] == "logit" and "size" not in spec:
        raise checks.InputError(
            f"{name} is a logit curve, so it needs a size: its number of buyers"
        )
    curve = np.array(
        [
            FORMS.index(spec["form"]),
            checks.number(f"the intercept of {name}", spec["intercept"], -MAX_DEMAND, MAX_DEMAND),
            checks.number(f"the slope of {name}", spec["slope"], 0, MAX_DEMAND),
            checks.number(f"the size of {name}", spec.get("size", 1), 0, MAX_DEMAND),
        ]
    )
    if not mean_demand(curve, lowest_price) <= MAX_DEMAND:
        raise checks.InputError(
            f"{name} has a mean demand above the limit of {MAX_DEMAND:g} at the lowest price"
        )
    return curve


@kernel
def mean_demand(curve: Array, price: float) -> float:
    appeal = curve[INTERCEPT] - curve[SLOPE] * price
    if curve[FORM] == _EXPONENTIAL:
        share = math.exp(appeal)
    elif curve[FORM] == _LINEAR:
        share = max(appeal, 0.0)
    else:
        share = 1 / (1 + math.exp(-appeal))
    demand: float = curve[SIZE] * share
    return demand


def demand_table(curves: Array, prices: Array) -> Array:
    """Mean demand, with a row for each curve, at one row of prices or at a row for each curve."""
    prices = np.broadcast_to(prices, (len(curves), prices.shape[-1]))
    # Writable copies: numba compiles anew for read-only arrays.
    return _demand_table(np.array(curves, float), np.array(prices, float, order="C"))


@kernel
def _demand_table(curves: Array, prices: Array) -> Array:
    table = np.empty(prices.shape)
    for row in range(len(curves)):
        for column in range(prices.shape[1]):
            table[row, column] = mean_demand(curves[row], prices[row, column])
    return table
