"""Builds a market from the arguments of `gym.make`."""

import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pricing_gym.assortment.market import AssortmentMarket
from pricing_gym.assortment.problem import AssortmentProblem
from pricing_gym.assortment.substitution import build_substitution
from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.core.checks import MAX_MONEY
from pricing_gym.core.streams import key_from_seed

if TYPE_CHECKING:
    from pricing_gym.data.calibration import Data

MAX_PRODUCTS = 100_000
MAX_HORIZON = 1_000
MAX_RATE = 1e6
SMALLEST = 1e-6


@dataclass(frozen=True)
class _Study:
    """One of the paper's catalogues. It supplies what neither the arguments nor a file do."""

    n_products: int
    prior_mean: float
    prior_variance: float
    margin_range: tuple[float, float]
    shuffled: bool

    def margins(self, n_products: int) -> Array:
        low, high = self.margin_range
        margins = low + (high - low) * (np.arange(n_products) + 0.5) / n_products
        if not self.shuffled:
            return margins[::-1]
        order = sorted(range(n_products), key=lambda product: key_from_seed(product, "margins"))
        return margins[order]


_SECTION_4_2 = _Study(720, prior_mean=10, prior_variance=50, margin_range=(2, 8), shuffled=True)
_SECTION_4_5 = _Study(144, prior_mean=10, prior_variance=100, margin_range=(2, 6), shuffled=False)


def _build(
    study: _Study,
    /,
    *,
    n_products: int | None = None,
    shelf_size: int = 30,
    horizon: int = 20,
    prior_mean: ArrayLike | None = None,
    prior_variance: ArrayLike | None = None,
    margins: ArrayLike | None = None,
    demand_rates: ArrayLike | None = None,
    lead_time: int = 0,
    switching_cost: ArrayLike = 0,
    substitution: str | ArrayLike | None = None,
    substitution_probability: float | None = None,
    data: "Data | None" = None,
    assumed_margin: float | None = None,
) -> AssortmentMarket:
    """docs/assortment.md describes each argument."""
    horizon = checks.integer("horizon", horizon, 1, MAX_HORIZON)
    lead_time = checks.integer("lead_time", lead_time, 0, MAX_HORIZON)
    if n_products is not None:
        n_products = checks.integer("n_products", n_products, 1, MAX_PRODUCTS)

    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    if data is not None:
        if margins is not None or demand_rates is not None:
            raise checks.InputError("data supplies margins and demand_rates: leave those two out")
        names, margins, demand_rates, study, notes = _from_data(
            data, study, n_products, assumed_margin
        )
        n_products = len(names)
    elif assumed_margin is not None:
        raise checks.InputError("assumed_margin needs data, a sales file with no cost column")

    n_products = n_products or _length(
        margins, demand_rates, prior_mean, prior_variance, switching_cost, substitution
    )
    n_products = checks.integer("n_products", n_products or study.n_products, 1, MAX_PRODUCTS)

    def each(name: str, value: Any, low: float, high: float, default: Any = None) -> Array:
        value = default if value is None else value
        return frozen(checks.per_product(name, value, n_products, low, high))

    margins = each("margins", margins, SMALLEST, MAX_MONEY, study.margins(n_products))
    shelf_size = checks.integer("shelf_size", shelf_size, 1)
    if shelf_size > n_products:
        raise checks.InputError(
            f"shelf_size is {shelf_size}, but {'the sales file gives' if names else 'there are'} "
            f"only {n_products} products: set shelf_size from 1 to {n_products}"
        )
    problem = AssortmentProblem(
        shelf_size=shelf_size,
        horizon=horizon,
        lead_time=lead_time,
        margins=margins,
        prior_mean=each("prior_mean", prior_mean, SMALLEST, MAX_RATE, study.prior_mean),
        prior_variance=each(
            "prior_variance", prior_variance, SMALLEST, MAX_RATE**2, study.prior_variance
        ),
        switching_cost=each("switching_cost", switching_cost, 0, MAX_MONEY),
        substitution=build_substitution(substitution, substitution_probability, margins),
        product_names=names or tuple(map(str, range(n_products))),
    )
    if (problem.prior_variance > MAX_RATE * problem.prior_mean).any():
        raise checks.InputError(f"prior_variance must be at most {MAX_RATE:g} times prior_mean")
    rates = None if demand_rates is None else each("demand_rates", demand_rates, 0, MAX_RATE)
    return AssortmentMarket(problem, rates, notes)


def _from_data(
    data: "Data", study: _Study, n_products: int | None, assumed_margin: float | None
) -> tuple[tuple[str, ...], Array, Array, _Study, tuple[str, ...]]:
    """Names, margins and rates, a prior from the spread of those rates, and notes."""
    from pricing_gym.data.assortment import most_revenue  # loads pandas
    from pricing_gym.data.calibration import load_fit

    fit = load_fit(data, "assortment", assumed_margin=assumed_margin)
    names, notes = fit.texts("names"), copy.deepcopy(fit.notes)
    revenue, margins, rates = (
        fit.array(key, (len(names),), low=0) for key in ("revenue", "margins", "demand_rates")
    )
    kept = most_revenue(revenue, n_products or len(names), notes)
    names, margins, rates = tuple(names[row] for row in kept), margins[kept], rates[kept]
    if not 0 < len(names) <= MAX_PRODUCTS:
        raise checks.InputError(
            f"data has {len(names):,} products: set n_products to at most {MAX_PRODUCTS:,}"
        )
    if rates.max() > MAX_RATE:
        raise checks.InputError(
            f"{fit.source}: product {names[rates.argmax()]!r} has a demand a period of "
            f"{rates.max():.3g}, and the limit is {MAX_RATE:,.0f}; count units in larger packs"
        )

    n_periods = fit.number("n_periods", low=1)
    mean = float(rates.mean())
    variance = max(float(rates.var()), mean / n_periods)  # no surer than the file can make us
    notes.say(
        f"From the sales file: {checks.counted(len(names), 'product')} over "
        f"{checks.counted(n_periods, 'period')}, whose demand "
        f"a period has mean {mean:,.1f} and variance {variance:,.1f} across products."
    )
    study = replace(study, prior_mean=mean, prior_variance=variance)
    return names, margins, rates, study, notes.lines()


def _length(*values: Any) -> int | None:
    """The length of the first value that is given per product."""
    for value in values:
        if isinstance(value, list | tuple) or np.ndim(value) > 0:
            return len(value)
    return None


build_market = partial(_build, _SECTION_4_2)
build_substitution_market = partial(_build, _SECTION_4_5)
