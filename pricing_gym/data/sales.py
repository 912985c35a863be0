"""A shop's history, product by period: what the reader yields and every calibration takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pricing_gym.core import Array, InputError, checks

PERIODS_PER_YEAR = {"day": 365.25, "week": 365.25 / 7, "month": 12.0}
_PANELS = (
    *("units", "revenue", "price", "observed", "price_unsure", "price_known"),
    *("cost", "cost_known", "full_price", "stock"),
)


@dataclass(frozen=True, eq=False, repr=False)
class StoreSales:
    """One entry for each product, store and period that has a price, in that order."""

    #: Rows and columns of the `Sales` that holds this, and stores as 0, 1, ...
    product: Array
    store: Array
    period: Array
    units: Array
    price: Array
    promotions: Mapping[str, Array]
    revenue: Array
    #: Each store's code, as the user wrote it.
    names: tuple[str, ...]

    def within(self, rows: Array, columns: Array, shape: tuple[int, int]) -> "StoreSales":
        """The entries of these rows and columns of a panel, numbered afresh."""
        new_row, new_column = np.full(shape[0], -1), np.full(shape[1], -1)
        new_row[rows], new_column[columns] = np.arange(len(rows)), np.arange(len(columns))
        product, period = new_row[self.product], new_column[self.period]
        kept = np.flatnonzero((product >= 0) & (period >= 0))
        kept = kept[np.argsort(product[kept], kind="stable")]
        return replace(
            self,
            product=product[kept],
            store=self.store[kept],
            period=period[kept],
            units=self.units[kept],
            price=self.price[kept],
            promotions={name: values[kept] for name, values in self.promotions.items()},
            revenue=self.revenue[kept],
        )


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """The elasticity that a randomised price test measured, and what it is an elasticity of.

    It is the sum of `weight` times the change in log units, when log prices change by `move`.
    Those have an entry for each tested product in each store, and the sum of their product is 1.
    """

    elasticity: float
    error: float
    products: tuple[str, ...]
    #: Places in `products`, and stores as 0, 1, ...
    product: Array
    store: Array
    weight: Array
    move: Array
    #: The gap between the arms' prices in each period up to the test's end, in any unit.
    price_gap: Array
    #: The labels of the test's periods.
    periods: tuple[str, ...]
    #: The elasticity in the first half of the periods less that in the rest, its error, and its
    #: error's correlation with the elasticity's. None if the test has no two halves.
    fading: tuple[float, float, float] | None = None
    #: What the test's own checks found wrong.
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Sales:
    """Arrays are [product, period], summed over stores, and hold no NaN.

    Where a product has no row, its last known price, cost, stock and flags are carried on. Every
    product is observed in at least one period, but need not have sold.
    """

    #: Codes as the user wrote them, in order. Descriptions and groups are "" where there is none.
    products: tuple[str, ...]
    descriptions: tuple[str, ...]
    groups: tuple[str, ...]
    #: A label for each period, and its count from the first, which skips when the shop was shut.
    periods: tuple[str, ...]
    times: Array
    units: Array
    revenue: Array
    #: The price that a customer met, which bulk discounts set apart from revenue / units.
    price: Array
    #: True within a product's life, from its first row to its last.
    observed: Array
    #: True where no row gives the price, and it differs before and after.
    price_unsure: Array | None = None
    cost: Array | None = None
    full_price: Array | None = None
    #: At the end of the period.
    stock: Array | None = None
    #: For each flag, the share of the product's rows in the period that had it.
    promotions: Mapping[str, Array] = field(default_factory=dict)
    #: "day", "week", "month", or "period" for numbers that do not say what they count.
    period: str = "period"
    #: How far through the year the first period is, from 0 to 1.
    start_in_year: float = 0.0
    #: Larger orders got lower prices, which looks like price response and is not.
    bulk_discounts: bool = False
    source: str = "the sales table"
    #: What the reader chose and left out, as `pricing-gym inspect --json` prints it.
    summary: Mapping[str, Any] = field(default_factory=dict)
    #: True where a row gives the price. None means everywhere.
    price_known: Array | None = None
    #: The same history store by store, if there are several.
    by_store: StoreSales | None = None
    #: A price test within this history, which the demand model lets outweigh the rest of it.
    experiment: Experiment | None = None
    #: True where a row gives the cost. None means everywhere.
    cost_known: Array | None = None

    def __repr__(self) -> str:
        return f"Sales({self.source}: {self.n_products} products, {self.n_periods} {self.period}s)"

    @property
    def n_products(self) -> int:
        return len(self.products)

    @property
    def n_periods(self) -> int:
        return len(self.periods)

    @property
    def periods_per_year(self) -> float | None:
        return PERIODS_PER_YEAR.get(self.period)

    @property
    def names(self) -> tuple[str, ...]:
        """Code and description, for pictures."""
        pairs = zip(self.products, self.descriptions, strict=True)
        return tuple(f"{code} {description}".strip() for code, description in pairs)

    @property
    def group_index(self) -> Array:
        """Each product's group as 0, 1, ..., in order of the groups' names."""
        return np.unique(self.groups, return_inverse=True)[1]

    @property
    def usual_price(self) -> Array:
        """Each product's revenue over its units, or its mean price if it never sold."""
        units = self.units.sum(axis=1)
        paid = self.revenue.sum(axis=1)
        usual: Array = np.divide(paid, units, out=self.average(self.price), where=units > 0)
        return usual

    def average(self, panel: Array) -> Array:
        """Each product's mean of a panel over its life."""
        means: Array = panel.mean(axis=1, where=self.observed)
        return means

    def index_of(self, product: object) -> int:
        """The row of a product, from the code that the user gave."""
        if str(product) not in self.products:
            raise InputError(f"{self.source} has no product {checks.brief(product)}")
        return self.products.index(str(product))

    def best_sellers(self, limit: int | None) -> Array:
        """The rows of at most `limit` products with most revenue, in order of code."""
        return np.sort(np.argsort(-self.revenue.sum(axis=1), kind="stable")[:limit])

    def take(self, rows: Sequence[int] | Array) -> Self:
        """Only these products."""
        rows = np.asarray(rows, np.intp)
        return replace(
            self._sliced(rows, slice(None)),
            products=tuple(self.products[row] for row in rows),
            descriptions=tuple(self.descriptions[row] for row in rows),
            groups=tuple(self.groups[row] for row in rows),
        )

    def head(self, n_periods: int) -> Self:
        """Only the first periods, and the products observed in them."""
        return self.during(np.arange(min(n_periods, self.n_periods)))

    def during(self, columns: Array) -> Self:
        """Only this run of periods, and the products observed in it."""
        part = self.window(columns[0], columns[-1] + 1)
        seen = part.observed.any(axis=1)
        return part if seen.all() else part.take(np.flatnonzero(seen))

    def window(self, start: int, stop: int) -> Self:
        """Only this run of periods, with every product, even one that is not observed in it."""
        times, periods = self.times[start:stop], self.periods[start:stop]
        has_test = self.experiment is not None and self.experiment.periods[-1] in periods
        years_skipped = (times[0] - self.times[0]) / (self.periods_per_year or np.inf)
        return replace(
            self._sliced(slice(None), slice(start, stop)),
            periods=periods,
            experiment=self.experiment if has_test else None,
            times=times - times[0],
            start_in_year=(self.start_in_year + years_skipped) % 1,
        )

    def _sliced(self, rows: Array | slice, columns: slice) -> Self:
        index, shape = (rows, columns), (self.n_products, self.n_periods)
        kept = np.arange(shape[0])[rows], np.arange(shape[1])[columns]
        panels = {name: getattr(self, name) for name in _PANELS}
        return replace(
            self,
            by_store=self.by_store and self.by_store.within(*kept, shape),
            promotions={name: flags[index] for name, flags in self.promotions.items()},
            **{name: panel[index] for name, panel in panels.items() if panel is not None},
        )
