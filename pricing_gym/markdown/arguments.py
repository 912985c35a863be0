"""Builds a market from the arguments of `gym.make`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.markdown import history
from pricing_gym.markdown.catalogue import make_catalogue
from pricing_gym.markdown.fitted import fitted_catalogue
from pricing_gym.markdown.market import MarkdownMarket
from pricing_gym.markdown.problem import MarkdownProblem

if TYPE_CHECKING:
    from pricing_gym.data.calibration import Data

MAX_PRODUCTS = 200_000
MAX_HORIZON = 52
MAX_RUNGS = 32
MAX_DEPTH = 0.95
MAX_STOCK = 2_000_000  # of one product; the bound's memory grows with it


def build_market(
    *,
    n_products: int | None = None,
    horizon: int = 12,
    ladder: ArrayLike = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7),
    stock_level: float = 1.0,
    value_share: ArrayLike | None = None,
    depth_target: ArrayLike | None = None,
    depth_penalty: float = 0.0,
    salvage: float = 0.5,
    cannibalisation: float = 0.0,
    catalogue_seed: int = 0,
    data: "Data | None" = None,
    assumed_margin: float | None = None,
    assumed_elasticity: float | None = None,
    assumed_cover: float | None = None,
) -> MarkdownMarket:
    """docs/markdown.md describes each argument."""
    if n_products is not None:
        n_products = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    ladder = check_ladder(ladder)
    stock_level = checks.number("stock_level", stock_level, 0.01, 20)
    if value_share is None:
        value_share = history.usual_value_shares(horizon)
    if depth_target is None:
        depth_target = history.usual_depth_targets(horizon, ladder)
    value_share = _per_event("value_share", value_share, horizon, 0.001, 1)
    depth_target = _per_event("depth_target", depth_target, horizon, ladder[1], ladder[-1])
    depth_penalty = checks.number("depth_penalty", depth_penalty, 0, 100)
    salvage = checks.number("salvage", salvage, 0, 1)
    cannibalisation = checks.number("cannibalisation", cannibalisation, 0, 10)
    seed = checks.integer("catalogue_seed", catalogue_seed, 0)

    fit_options = {
        "assumed_margin": assumed_margin,
        "assumed_elasticity": assumed_elasticity,
        "assumed_cover": assumed_cover,
    }
    if data is None:
        checks.need_data(fit_options)
        catalogue = make_catalogue(n_products or 1000, seed)
    else:
        from pricing_gym.data.calibration import load_fit  # loads pandas

        catalogue = fitted_catalogue(load_fit(data, "markdown", **fit_options), n_products)
        checks.integer("n_products", len(catalogue.names), 1, MAX_PRODUCTS)

    stock = np.ceil(stock_level * catalogue.stock)
    if stock.max() > MAX_STOCK:
        raise checks.InputError(
            f"product {checks.brief(catalogue.names[stock.argmax()])} has {stock.max():,.0f} units "
            f"of stock, and the limit is {MAX_STOCK:,}; count units in larger packs"
        )
    problem = MarkdownProblem(
        full_price=frozen(catalogue.full_price),
        unit_cost=frozen(catalogue.unit_cost),
        opening_stock=frozen(stock),
        group=frozen(catalogue.group),
        attributes=frozen(catalogue.attributes),
        product_names=catalogue.names,
        value_share=value_share,
        depth_target=depth_target,
        ladder=ladder,
        salvage=salvage,
        depth_penalty=depth_penalty,
        launch_week=catalogue.launch_week,
        history=history.NO_HISTORY,
    )
    demand = replace(catalogue.demand, cannibalisation=cannibalisation)
    past = history.play_history(MarkdownMarket(problem, demand), seed)
    return MarkdownMarket(replace(problem, history=past), demand, catalogue.notes)


def check_ladder(ladder: Any) -> Array:
    """The allowed depths in rising order, from full price, which need not be listed."""
    depths = checks.numbers("ladder", ladder, 0, MAX_DEPTH)
    if depths.ndim == 1:
        depths = np.append(0.0, depths[1:] if len(depths) and depths[0] == 0 else depths)
    if depths.ndim != 1 or not 2 <= len(depths) <= MAX_RUNGS or np.diff(depths).min() < 1e-3:
        raise checks.InputError(
            f"ladder must list 1 to {MAX_RUNGS - 1} depths above 0, rising by at least 0.001, "
            f"such as [0.2, 0.3, 0.5], not {checks.brief(ladder)}"
        )
    return frozen(depths)


def _per_event(name: str, value: Any, horizon: int, low: float, high: float) -> Array:
    return frozen(checks.one_or_each(name, value, horizon, low, high, "an event"))
