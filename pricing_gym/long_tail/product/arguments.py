"""Builds a single product's market from the arguments of `gym.make`."""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.long_tail.margins import MAX_HORIZON, N_MARGINS, PAPER_RANGE, margin_grid
from pricing_gym.long_tail.product.curves import PAPER_COST, PAPER_CURVES
from pricing_gym.long_tail.product.market import ProductMarket
from pricing_gym.long_tail.product.problem import LongTailProductProblem

MAX_SALES = 1e9
SMALLEST = 1e-9
_SHOP_MARGIN = 0.27  # section 6.2: 0.53 million of profit on 2.50 million of turnover
_NOISE_STD = 0.005


def build_market(
    *,
    curve: str | ArrayLike = "random",
    noise_std: float = _NOISE_STD,
    outlier_probability: float = 0,
    n_changes: int = 0,
    horizon: int = 100,
    data: str | os.PathLike[str] | None = None,
) -> ProductMarket:
    """docs/long-tail-product.md describes each argument."""
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    n_changes = checks.integer("n_changes", n_changes, 0, horizon - 1)
    margins = margin_grid(PAPER_RANGE)
    curves = _curves(curve, margins, n_changes)
    typical = 0.1 if curves is None else float(curves.mean())
    problem = LongTailProductProblem(
        horizon=horizon,
        margins=margins,
        costs=frozen(np.array([PAPER_COST])),
        usual_margins=frozen(np.array([_SHOP_MARGIN])),
        n_changes=n_changes,
        sales_scale=10.0 ** round(math.log10(typical)),
    )
    return ProductMarket(
        problem,
        curves,
        checks.number("noise_std", noise_std, 0, MAX_SALES),
        checks.number("outlier_probability", outlier_probability, 0, 1),
    )


def _curves(curve: Any, margins: Array, n_changes: int) -> Array | None:
    """A row for each stretch between changes, or None for curves drawn at each reset."""
    if isinstance(curve, str):
        checks.known("curve", [curve], ["random", "paper", *PAPER_CURVES])
        if curve == "random":
            return None
        names = [curve] if curve != "paper" else [*PAPER_CURVES] if n_changes else ["exponential"]
        cycle = np.stack([PAPER_CURVES[name](PAPER_COST * (1 + margins)) for name in names])
    else:
        cycle = np.atleast_2d(checks.numbers("curve", curve, 0, MAX_SALES))
        if cycle.shape[1:] != (N_MARGINS,) or len(cycle) == 0:
            raise checks.InputError(
                f"curve must be a name, the sales at each of {N_MARGINS} margins, or a list of "
                f"such curves, not of shape {np.shape(curve)}"
            )
        if cycle.max(axis=1).min() < SMALLEST:
            raise checks.InputError(f"curve must sell at least {SMALLEST:g} at some margin")
    if n_changes and len(cycle) == 1:
        raise checks.InputError(
            "n_changes needs other curves to change to: use curve='random', 'paper' or a list"
        )
    return cycle[np.arange(n_changes + 1) % len(cycle)]
