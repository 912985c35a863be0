"""A history by shelf, which is one product in one store, and summed into the cells of a test."""

from dataclasses import dataclass, replace

import numpy as np

from pricing_gym.core import Array, InputError
from pricing_gym.data.experiments.cells import Cells, ratio
from pricing_gym.data.experiments.disturbances import bulk_orders
from pricing_gym.data.model.prices import group_totals
from pricing_gym.data.sales import Sales

MAX_CELLS = 10_000_000
FEWEST_BEFORE, _MOST_BEFORE = 8, 104
#: A store that sells this much in a period was shut in one that has no row.
_BUSY_STORE = 20
_SWEEPS = 4


def all_shelves(sales: Sales) -> tuple[Array, Array]:
    """The product and the store of each shelf."""
    if sales.by_store is None:
        return np.arange(sales.n_products), np.zeros(sales.n_products, np.intp)
    n_stores = len(sales.by_store.names)
    return np.divmod(np.unique(sales.by_store.product * n_stores + sales.by_store.store), n_stores)


@dataclass(frozen=True, eq=False)
class Shelves:
    """Arrays are [shelf, period], from the history's column `first` on, unless they are marked."""

    first: int
    #: How many of the periods come before the test.
    n_before: int
    #: [shelf]
    product: Array
    units: Array
    revenue: Array
    cost: Array
    #: NaN where no row gives it.
    log_price: Array
    #: False where the lack of a row means that the shelf was not there, not that nothing sold.
    trading: Array
    #: [shelf]: units a period, and the log price, before the test.
    rate: Array
    usual_log_price: Array
    #: The shelf, the period and the units of each bulk order, whose period counts as missing.
    bulk: tuple[Array, Array, Array]

    @classmethod
    def of(
        cls, sales: Sales, costs: Array, product: Array, store: Array, n_before: int, stop: int
    ) -> "Shelves":
        """Those of `all_shelves` that are given, in its order, over periods up to `stop`."""
        room = MAX_CELLS // len(product) - (stop - n_before)
        if room < min(n_before, FEWEST_BEFORE):
            raise InputError(
                f"{len(product):,} products in stores, by the periods of the test and before it, "
                f"is over the limit of {MAX_CELLS:,}: test fewer, or use a longer --period"
            )
        first = max(n_before - min(room, _MOST_BEFORE), 0)
        units, revenue, price, is_open = _panels(sales, product, store, first, stop)
        n_before, log_price, has_row = n_before - first, np.log(price), ~np.isnan(price)

        def usual(values: Array) -> Array:
            return _mean_before(values, has_row, n_before)

        logs = np.log(units + 0.5)
        spread = np.sqrt((usual(logs**2) - usual(logs) ** 2).clip(0))
        is_steady = (usual(logs) - 2 * spread > np.log(2)) & (has_row[:, :n_before].sum(1) >= 4)
        launched = np.maximum.accumulate(has_row, axis=1)
        trading = has_row | (is_open & launched & ~is_steady[:, None])
        usuals = _mean_before(units, trading, n_before), usual(log_price)
        market = product * (sales.by_store is not None)
        is_bulk = bulk_orders(units, log_price - usuals[1][:, None], trading, market)
        shelf, period = np.nonzero(is_bulk)
        panels = units, revenue, costs[product, first:stop], log_price, trading
        shelves = cls(first, n_before, product, *panels, *usuals, (shelf, period, units[is_bulk]))
        return shelves.without(is_bulk) if len(shelf) else shelves

    def without(self, missing: Array) -> "Shelves":
        """As if the shelves had not been there in these periods."""
        trading, log_price = self.trading & ~missing, np.where(missing, np.nan, self.log_price)
        return replace(
            self,
            units=self.units * ~missing,
            revenue=self.revenue * ~missing,
            log_price=log_price,
            trading=trading,
            rate=_mean_before(self.units, trading, self.n_before),
            usual_log_price=_mean_before(log_price, ~np.isnan(log_price), self.n_before),
        )

    def summed(self, cell: Array, *, same_products: bool) -> Cells:
        """Shelves in cell -1, and those that sold nothing before the test, are left out.

        With `same_products`, cells are stores, and whatever a product meets in all of them at once
        drops out. This is a Poisson regression with product-period and cell-period effects.
        """
        counted = (cell >= 0) & (self.rate > 0)
        cell, market = cell.clip(0), self.product * same_products
        exposure = (self.rate * counted)[:, None] * self.trading
        units, revenue = self.units * counted[:, None], self.revenue * counted[:, None]
        sold, in_market = group_totals(units, cell), group_totals(units, market)
        level = np.ones(sold.shape)
        for _ in range(_SWEEPS):
            demand = ratio(in_market, group_totals(exposure * level[cell], market))
            expected = exposure * demand[market]
            level = (sold + 0.5) / (group_totals(expected, cell) + 0.5)

        moved = np.nan_to_num(self.log_price - self.usual_log_price[:, None])
        priced = expected * ~np.isnan(self.log_price)

        def mean(values: Array, parent: Array) -> Array:
            return ratio(group_totals(priced * values, parent), group_totals(priced, parent))

        log_price = np.zeros(sold.shape)
        for _ in range(_SWEEPS):
            log_price = mean(moved - mean(moved - log_price[cell], market)[market], cell)
        return Cells(
            units=sold,
            revenue=group_totals(revenue, cell),
            profit=group_totals(revenue - self.cost * units, cell),
            expected_units=group_totals(expected, cell),
            expected_revenue=group_totals(expected * np.exp(self.usual_log_price)[:, None], cell),
            log_price=log_price,
            priced_units=group_totals(priced, cell),
            rate=np.bincount(cell, self.rate * counted),
        )


def _mean_before(values: Array, counted: Array, n_before: int) -> Array:
    counted = counted[:, :n_before]
    return ratio(values[:, :n_before].sum(axis=1, where=counted), counted.sum(axis=1))


def _panels(
    sales: Sales, product: Array, store: Array, first: int, stop: int
) -> tuple[Array, Array, Array, Array]:
    """Units, revenue, the price where a row gives it, and whether the store was open."""
    entries, cut = sales.by_store, np.s_[product, first:stop]
    if entries is None:
        known = sales.observed if sales.price_known is None else sales.price_known
        price = np.where(known[cut], sales.price[cut], np.nan)
        return sales.units[cut], sales.revenue[cut], price, np.ones(price.shape, bool)

    n_stores = len(entries.names)
    wanted, held = product * n_stores + store, entries.product * n_stores + entries.store
    shelf = np.searchsorted(wanted, held).clip(max=len(wanted) - 1)
    kept = (wanted[shelf] == held) & (entries.period >= first) & (entries.period < stop)

    def panel(values: Array, empty: float) -> Array:
        dense = np.full((len(wanted), stop - first), empty)
        dense[shelf[kept], entries.period[kept] - first] = values[kept]
        return dense

    is_open = np.zeros((n_stores, sales.n_periods), bool)
    is_open[entries.store, entries.period] = True
    is_open[np.bincount(entries.store, entries.units, n_stores) < _BUSY_STORE * is_open.sum(1)] = 1
    panels = panel(entries.units, 0.0), panel(entries.revenue, 0.0), panel(entries.price, np.nan)
    return *panels, is_open[store, first:stop]
