"""Builds a catalogue's market from the arguments of `gym.make`."""

import os

from numpy.typing import ArrayLike

from pricing_gym.core import checks
from pricing_gym.long_tail import generator
from pricing_gym.long_tail.margins import MAX_HORIZON, PAPER_RANGE, margin_grid
from pricing_gym.long_tail.market import LongTailMarket

MAX_PRODUCTS = 50_000
MAX_HISTORY_YEARS = 10


def build_market(
    *,
    n_products: int = 1000,
    horizon: int = 52,
    margin_range: ArrayLike | None = None,
    shift_rate: float = generator.SHIFT_RATE,
    catalogue_seed: int = 0,
    history_years: int = 5,
    first_week: int = 1,
    bulk_share: float = generator.BULK_SHARE,
    data: str | os.PathLike[str] | None = None,
) -> LongTailMarket:
    """docs/long-tail.md describes each argument."""
    problem, demand = generator.generate(
        checks.integer("catalogue_seed", catalogue_seed, 0),
        n_products=checks.integer("n_products", n_products, 1, MAX_PRODUCTS),
        horizon=checks.integer("horizon", horizon, 1, MAX_HORIZON),
        margins=margin_grid(PAPER_RANGE if margin_range is None else margin_range),
        history_years=checks.integer("history_years", history_years, 1, MAX_HISTORY_YEARS),
        first_week=checks.integer("first_week", first_week, 1, generator.YEAR),
        bulk_share=checks.number("bulk_share", bulk_share, 0, 1),
        shift_rate=checks.number("shift_rate", shift_rate, 0, 52),
    )
    return LongTailMarket(problem, demand)
