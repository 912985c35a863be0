"""Builds a market from the arguments of `gym.make`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.core.checks import MAX_MONEY
from pricing_gym.price_bounds.market import PriceBoundsMarket, Recipe, paper_recipe
from pricing_gym.price_bounds.problem import PriceBoundsProblem

if TYPE_CHECKING:
    from pricing_gym.data.calibration import Data

MAX_ITEMS = 200
MAX_OBSERVATIONS = 100_000
MAX_HISTORY = 2_000_000  # prices, over all items and periods
MAX_HORIZON = 10_000
MAX_NOISE = 10
_MAX_UNITS = 1e12
_NARROWEST = 1e-5  # as a share of the price: float32 observations cannot resolve much less


@dataclass(frozen=True)
class _Shop:
    """What the paper or a sales file supplies. Arguments may override the prices and costs."""

    recipe: Recipe
    names: tuple[str, ...]
    n_observations: int
    demand_scale: float
    min_price: ArrayLike
    max_price: ArrayLike
    unit_costs: ArrayLike
    real_demands: Array | None = None
    notes: tuple[str, ...] = ()


def build_market(
    *,
    n_items: int | None = None,
    n_observations: int | None = None,
    noise_level: float | None = None,
    width_budget: float | None = None,
    horizon: int = 1,
    min_price: ArrayLike | None = None,
    max_price: ArrayLike | None = None,
    unit_costs: ArrayLike | None = None,
    data: "Data | None" = None,
    products: Sequence[str] | None = None,
    assumed_margin: float | None = None,
    assumed_elasticity: float | None = None,
) -> PriceBoundsMarket:
    """docs/price-bounds.md describes each argument."""
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    if width_budget is not None:
        width_budget = checks.number("width_budget", width_budget, 0, MAX_ITEMS * MAX_MONEY)
    if n_items is not None:
        n_items = checks.integer("n_items", n_items, 1, MAX_ITEMS)
    if n_observations is not None:
        n_observations = checks.integer("n_observations", n_observations, 3, MAX_OBSERVATIONS)

    fit_options = {
        "products": products,
        "assumed_margin": assumed_margin,
        "assumed_elasticity": assumed_elasticity,
    }
    if data is not None:
        if noise_level is not None:
            raise checks.InputError("data supplies the noise: leave noise_level out")
        shop = _from_data(data, n_items=n_items, n_observations=n_observations, **fit_options)
    else:
        checks.need_data(fit_options)
        shop = _from_paper(n_items or 5, n_observations or 300, noise_level)
    _check_size(len(shop.names), shop.n_observations, horizon)

    def each(name: str, value: Any) -> Array:
        value = getattr(shop, name) if value is None else value
        return frozen(checks.per_product(name, value, len(shop.names), 0, MAX_MONEY))

    problem = PriceBoundsProblem(
        n_observations=shop.n_observations,
        horizon=horizon,
        width_budget=math.inf if width_budget is None else width_budget,
        min_price=each("min_price", min_price),
        max_price=each("max_price", max_price),
        unit_costs=each("unit_costs", unit_costs),
        item_names=shop.names,
        demand_scale=shop.demand_scale,
    )
    for name, low, high in zip(shop.names, *problem.limits, strict=True):
        if high - low <= _NARROWEST * high:
            raise checks.InputError(
                f"max_price must be above min_price, but item {name!r} has {high:g} and {low:g}"
            )
    return PriceBoundsMarket(problem, shop.recipe, shop.real_demands, shop.notes)


def _from_paper(n_items: int, n_observations: int, noise_level: float | None) -> _Shop:
    level = checks.number("noise_level", 0.5 if noise_level is None else noise_level, 0, MAX_NOISE)
    names = tuple(map(str, range(n_items)))
    return _Shop(paper_recipe(n_items, level), names, n_observations, n_items, 0.5, 1.1, 0)


def _from_data(data: "Data", **options: Any) -> _Shop:
    from pricing_gym.data.calibration import load_fit
    from pricing_gym.data.price_bounds import obstacle

    fit = load_fit(data, "price_bounds", **options)
    names = fit.texts("products")
    n_items = checks.integer("the fitted market's number of products", len(names), 1, MAX_ITEMS)
    prices = fit.array("prices", (-1, n_items), 0, MAX_MONEY)
    if reason := obstacle(prices, names):
        raise checks.InputError(f"in the fitted market, {reason}")

    shape = (n_items, n_items + 1)
    centre = fit.array("coefficients", shape, -_MAX_UNITS, _MAX_UNITS)
    reach = math.sqrt(3) * fit.array("errors", shape, 0, _MAX_UNITS)  # a uniform of that spread
    noise = fit.array("noise", (n_items,), 0, _MAX_UNITS)
    return _Shop(
        Recipe(centre - reach, centre + reach, prices.mean(axis=0), prices, noise, 0.0),
        names,
        n_observations=len(prices),
        demand_scale=float(f"{np.abs(centre[:, -1]).mean():.1g}") or 1.0,
        min_price=prices.min(axis=0),
        max_price=prices.max(axis=0),
        unit_costs=fit.array("unit_costs", (n_items,), 0, MAX_MONEY),
        real_demands=fit.array("demands", prices.shape, -_MAX_UNITS, _MAX_UNITS),
        notes=fit.notes.lines(),
    )


def _check_size(n_items: int, n_observations: int, horizon: int) -> None:
    if n_observations < n_items + 2:
        raise checks.InputError(
            f"n_observations must be at least {n_items + 2} to fit {n_items} items' demand, "
            f"not {n_observations}"
        )
    if (size := n_items * (n_observations + horizon - 1)) > MAX_HISTORY:
        raise checks.InputError(
            f"the history would hold {size:,} prices, and the limit is {MAX_HISTORY:,}: "
            "lower n_items, n_observations or horizon"
        )
