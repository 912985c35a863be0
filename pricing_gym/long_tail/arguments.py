"""Builds a catalogue's market from the arguments of `gym.make`."""

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.long_tail import generator
from pricing_gym.long_tail.margins import MAX_HORIZON, MAX_PRODUCTS, PAPER_RANGE, margin_grid
from pricing_gym.long_tail.market import LongTailMarket

if TYPE_CHECKING:
    from pricing_gym.data.calibration import Data

MAX_HISTORY_YEARS = 10


def build_market(
    *,
    n_products: int | None = None,
    horizon: int = 52,
    margin_range: ArrayLike | None = None,
    shift_rate: float | None = None,
    catalogue_seed: int | None = None,
    history_years: int | None = None,
    first_week: int | None = None,
    bulk_share: float | None = None,
    data: "Data | None" = None,
    assumed_margin: float | None = None,
    assumed_elasticity: float | None = None,
) -> LongTailMarket:
    """docs/long-tail.md describes each argument."""
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    if n_products is not None:
        n_products = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)
    if shift_rate is not None:
        shift_rate = checks.number("shift_rate", shift_rate, 0, 52)
    fit_options = {"assumed_margin": assumed_margin, "assumed_elasticity": assumed_elasticity}

    if data is not None:
        from pricing_gym.data.calibration import load_fit
        from pricing_gym.long_tail.fitted import Shop

        generated = {
            "catalogue_seed": catalogue_seed,
            "history_years": history_years,
            "first_week": first_week,
            "bulk_share": bulk_share,
        }
        checks.absent(generated, "shapes a generated catalogue, so it cannot go with data")
        shop = Shop.best_sellers(load_fit(data, "long_tail", **fit_options), n_products)
        problem = shop.problem(horizon, margin_range)
        return LongTailMarket(problem, shop.demand(shift_rate or 0.0), shop.notes)

    checks.need_data(fit_options)
    problem, demand = generator.generate(
        checks.integer("catalogue_seed", _or(catalogue_seed, 0), 0),
        n_products=_or(n_products, 1000),
        horizon=horizon,
        margins=margin_grid(_or(margin_range, PAPER_RANGE)),
        history_years=checks.integer("history_years", _or(history_years, 5), 1, MAX_HISTORY_YEARS),
        first_week=checks.integer("first_week", _or(first_week, 1), 1, generator.YEAR),
        bulk_share=checks.number("bulk_share", _or(bulk_share, generator.BULK_SHARE), 0, 1),
        shift_rate=_or(shift_rate, generator.SHIFT_RATE),
    )
    return LongTailMarket(problem, demand)


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value
