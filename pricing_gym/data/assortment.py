"""A catalogue for the assortment setting, from a sales file."""

import math
import os
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array
from pricing_gym.core.market import AssumptionWarning
from pricing_gym.data.sales import read_sales

DEFAULT_MARGIN = 0.4
# Without a floor, one bulk order of a product never sold again would be its demand every period.
_SHORTEST_LIFE = 0.25
_SMALLEST_MARGIN = 1e-6  # below this, a product broke even but for rounding


@dataclass(frozen=True, eq=False)
class Catalogue:
    names: tuple[str, ...]
    margins: Array
    demand_rates: Array
    prior_mean: float
    prior_variance: float
    notes: tuple[str, ...]


def read_catalogue(
    path: str | os.PathLike[str],
    n_products: int | None,
    assumed_margin: float | None,
    max_rate: float,
) -> Catalogue:
    """All the file's profitable products, or the `n_products` of them with most revenue."""
    share = DEFAULT_MARGIN if assumed_margin is None else assumed_margin
    share = checks.number("assumed_margin", share, 0.001, 1)
    sales = read_sales(path)
    n_periods = int(sales["period"].max()) + 1
    notes = []

    if "cost" not in sales:
        sales["cost"] = sales["price"] * (1 - share)
        notes.append(
            f"The sales file has no cost column, so each margin is taken as {100 * share:g}% of "
            "the price. Set assumed_margin to change that."
        )
        if assumed_margin is None:
            warnings.warn(notes[-1], AssumptionWarning, stacklevel=2)
    elif assumed_margin is not None:
        notes.append("The sales file has a cost column, so assumed_margin is not used.")

    products = _totals(sales[sales["units"] > 0])
    products = products[products["profit"] >= _SMALLEST_MARGIN * products["units"]]
    if products.empty:
        raise checks.InputError(f"{os.fspath(path)}: no product was sold at a profit")
    if n_unprofitable := sales["product"].nunique() - len(products):
        notes.append(f"Left out for making no profit: {n_unprofitable:,} of the file's products.")
    if n_products is not None and n_products < len(products):
        notes.append(f"Kept the {n_products:,} products with most revenue, of {len(products):,}.")
        products = products.nlargest(n_products, "revenue").sort_index()

    life = products["last"] - products["first"] + 1
    rates = (products["units"] / life.clip(lower=math.ceil(_SHORTEST_LIFE * n_periods))).to_numpy()
    if rates.max() > max_rate:
        raise checks.InputError(
            f"{os.fspath(path)}: product {products.index[rates.argmax()]!r} has a demand a period "
            f"of {rates.max():.3g}, and the limit is {max_rate:,.0f}; count units in larger packs"
        )
    mean = float(rates.mean())
    variance = max(float(np.var(rates)), mean / n_periods)  # no surer than the file can make us
    notes.append(
        f"From the sales file: {len(products):,} products over {n_periods:,} periods, whose demand "
        f"a period has mean {mean:,.1f} and variance {variance:,.1f} across products."
    )
    names = (products.index + " " + products["description"]).str.strip()
    margins = (products["profit"] / products["units"]).to_numpy()
    return Catalogue(tuple(names), margins, rates, mean, variance, tuple(notes))


def _totals(sales: pd.DataFrame) -> pd.DataFrame:
    """One row a product, in order of product code."""
    return (
        sales.assign(
            revenue=sales["units"] * sales["price"],
            profit=sales["units"] * (sales["price"] - sales["cost"]),
            description=sales.get("description", ""),
        )
        .groupby("product")
        .agg(
            units=("units", "sum"),
            revenue=("revenue", "sum"),
            profit=("profit", "sum"),
            first=("period", "min"),
            last=("period", "max"),
            description=("description", "first"),
        )
    )
