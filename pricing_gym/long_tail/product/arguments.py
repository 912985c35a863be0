"""Builds a single product's market from the arguments of `gym.make`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.long_tail.margins import MAX_HORIZON, N_MARGINS, PAPER_RANGE, margin_grid
from pricing_gym.long_tail.product.curves import PAPER_COST, PAPER_CURVES
from pricing_gym.long_tail.product.market import ProductMarket
from pricing_gym.long_tail.product.problem import LongTailProductProblem

if TYPE_CHECKING:
    from pricing_gym.data.calibration import Data

MAX_SALES = 1e12
SMALLEST = 1e-9
_RANDOM_SALES_SCALE = 0.1


@dataclass(frozen=True)
class _Source:
    """The paper's product, or one from a sales file."""

    margins: Array
    curve: Any
    noise_std: float = 0.005
    cost: float = PAPER_COST
    usual_margin: float = 0.27  # section 6.2: 0.53 million of profit on 2.50 million of turnover
    notes: tuple[str, ...] = ()


def build_market(
    *,
    curve: str | ArrayLike | None = None,
    noise_std: float | None = None,
    outlier_probability: float = 0,
    n_changes: int = 0,
    horizon: int = 100,
    data: "Data | None" = None,
    product: str | None = None,
    assumed_margin: float | None = None,
    assumed_elasticity: float | None = None,
) -> ProductMarket:
    """docs/long-tail-product.md describes each argument."""
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    n_changes = checks.integer("n_changes", n_changes, 0, horizon - 1)
    outlier_probability = checks.number("outlier_probability", outlier_probability, 0, 1)
    assumed = {"assumed_margin": assumed_margin, "assumed_elasticity": assumed_elasticity}
    if data is None:
        checks.need_data({"product": product, **assumed})
        source = _Source(margin_grid(PAPER_RANGE), "random" if curve is None else curve)
    else:
        given = {"curve": curve, "n_changes": n_changes or None}
        checks.absent(given, "cannot go with data, which supplies the one curve")
        source = _from_data(data, product, assumed)

    curves = _curves(source.curve, source.margins, n_changes)
    typical = _RANDOM_SALES_SCALE if curves is None else float(curves.mean())
    problem = LongTailProductProblem(
        horizon=horizon,
        margins=source.margins,
        costs=frozen(np.array([source.cost])),
        usual_margins=frozen(np.array([source.usual_margin])),
        n_changes=n_changes,
        sales_scale=10.0 ** round(math.log10(typical)),
    )
    noise_std = source.noise_std if noise_std is None else noise_std
    noise_std = checks.number("noise_std", noise_std, 0, MAX_SALES)
    return ProductMarket(problem, curves, noise_std, outlier_probability, source.notes)


def _from_data(data: "Data", product: str | None, assumed: dict[str, float | None]) -> _Source:
    """The fitted curve in an average season, with the noise that sales have at the usual price."""
    from pricing_gym.data.calibration import load_fit
    from pricing_gym.long_tail.fitted import Shop

    shop = Shop.one_product(load_fit(data, "long_tail", **assumed), product)
    margins, demand, usual = shop.margins(None), shop.demand(0), shop.usual_margins.item()
    rate, dispersion = demand.rates.item(), shop.each("dispersions", 0, np.inf).item()
    return _Source(
        margins,
        curve=rate * np.exp((usual - margins) / demand.best_margins),
        noise_std=math.sqrt(rate + dispersion * rate**2),
        cost=shop.costs.item(),
        usual_margin=usual,
        notes=shop.notes,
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
