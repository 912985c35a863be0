"""Turns what was fitted to a sales file into a catalogue and its demand."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, frozen
from pricing_gym.data.fitted import FittedMarket
from pricing_gym.data.long_tail import ELASTICITY_RANGE, MAX_MARKUP
from pricing_gym.long_tail.demand import Demand
from pricing_gym.long_tail.margins import MAX_MARGIN, MAX_PRODUCTS, margin_grid
from pricing_gym.long_tail.problem import LongTailProblem

MAX_RATE = 1e9
_MAX_MONEY, _SMALLEST = 1e15, 1e-12
_PRICE_REACH = (0.7, 1.5)  # the default grid, in multiples of the usual prices
_WIDEST_SPREAD, _STEEPEST_ELASTICITY = 0.5, -10


@dataclass(frozen=True)
class Shop:
    """The chosen rows of a fitted market, checked as they are read."""

    fit: FittedMarket
    rows: Array
    notes: tuple[str, ...]

    @classmethod
    def best_sellers(cls, fit: FittedMarket, n_products: int | None) -> "Shop":
        notes, count = copy.deepcopy(fit.notes), len(fit.texts("products"))
        rows = np.sort(np.argsort(-fit.array("revenue", (count,)), kind="stable")[:n_products])
        if not 0 < len(rows) <= MAX_PRODUCTS:
            raise checks.InputError(
                f"data has {count:,} products: set n_products from 1 to {MAX_PRODUCTS:,}"
            )
        if len(rows) < count:
            notes.say(f"Kept the {len(rows):,} with most revenue, of {count:,} products.")
        return cls(fit, rows, notes.lines())

    @classmethod
    def one_product(cls, fit: FittedMarket, product: object) -> "Shop":
        """The product with this code, or with None the one with most revenue."""
        codes = fit.texts("products")
        if product is None:
            product = codes[cls.best_sellers(fit, 1).rows[0]]
        if str(product) not in codes:
            raise checks.InputError(f"data has no product {checks.brief(str(product))} with a cost")
        note = f"The product is {checks.brief(str(product))}. Set product to change that."
        return cls(fit, np.array([codes.index(str(product))]), (*fit.notes.lines(), note))

    def each(self, name: str, low: float, high: float, weeks: tuple[int, ...] = ()) -> Array:
        shape = (*weeks, len(self.fit.texts("products")))
        return np.ascontiguousarray(self.fit.array(name, shape, low, high)[..., self.rows])

    def texts(self, name: str) -> tuple[str, ...]:
        texts = self.fit.texts(name, len(self.fit.texts("products")))
        return tuple(texts[row] for row in self.rows)

    @property
    def costs(self) -> Array:
        return self.each("costs", _SMALLEST, _MAX_MONEY)

    @property
    def usual_margins(self) -> Array:
        markups = self.each("usual_prices", _SMALLEST, _MAX_MONEY) / self.costs
        return np.asarray(markups.clip(max=MAX_MARKUP) - 1)

    def margins(self, margin_range: Any) -> Array:
        """The user's range, or one that reaches either side of nine in ten usual prices."""
        if margin_range is None:
            low, high = (1 + np.quantile(self.usual_margins, [0.05, 0.95])) * _PRICE_REACH - 1
            margin_range = max(round(low, 2), 0.01), min(max(round(high, 2), 0.5), MAX_MARGIN)
        return margin_grid(margin_range)

    def demand(self, shift_rate: float) -> Demand:
        """Each episode draws its elasticities around the fitted ones, within their errors."""
        rates, markups = self.each("rates", 0, MAX_RATE), 1 + self.usual_margins
        elasticities = self.each("elasticities", *ELASTICITY_RANGE)
        errors = self.each("standard_errors", 0, np.inf)
        seasonality = self.fit.array("seasonality", (-1,), 0, 1e6)
        bulk_shares, bulk_sizes = _bulk_orders(rates, self.each("dispersions", 0, 1e6))
        return Demand(
            rates=rates,
            seasons=seasonality[:, None].repeat(len(rates), axis=1),
            trends=np.zeros(len(rates)),
            best_margins=markups / -elasticities,
            lowest_best_margins=markups / -_STEEPEST_ELASTICITY,
            groups=np.zeros((0, len(rates)), np.int64),
            group_spreads=np.zeros(0),
            own_spreads=np.minimum(errors / -elasticities, _WIDEST_SPREAD),
            max_curvature=0.0,
            shift_rates=np.full(len(rates), shift_rate / max(len(seasonality), 1)),
            bulk_shares=bulk_shares,
            bulk_sizes=bulk_sizes,
        )

    def problem(self, horizon: int, margin_range: Any) -> LongTailProblem:
        """Past margins are on today's cost, since it is the price that customers answered to."""
        sales = self.each("history_units", 0, 1e3 * MAX_RATE, (-1,))
        ratios = self.each("history_price_ratios", 0, _MAX_MONEY, (len(sales),))
        year_length = len(self.fit.array("seasonality", (-1,)))
        prices = np.where(ratios > 0, ratios, 1) * (1 + self.usual_margins)
        return LongTailProblem(
            horizon=horizon,
            margins=self.margins(margin_range),
            costs=frozen(self.costs),
            usual_margins=frozen(self.usual_margins),
            product_names=self.texts("products"),
            descriptions=self.texts("descriptions"),
            history_sales=frozen(sales.astype(np.float32)),
            history_margins=frozen((prices - 1).astype(np.float32)),
            history_on_sale=frozen(ratios > 0),
            first_week=int(self.fit.number("first_week", 1, year_length)),
            year_length=year_length,
        )


def _bulk_orders(rates: Array, dispersions: Array) -> tuple[Array, Array]:
    """The share and size of bulk orders that give the fitted variance, rate + dispersion × rate².

    With share s and size b, the variance is rate × (1 − s + 13 s b / 12) + (rate × s)² / 12.
    """
    shares = np.sqrt(6 * dispersions).clip(1e-9, 0.9)
    sizes = 12 / 13 * (1 + rates * (dispersions - shares**2 / 12) / shares)
    return shares, np.maximum(sizes, 1)
