"""Sums the rows into arrays of product by period."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from pricing_gym.core import Array, InputError, brief
from pricing_gym.data.reader.options import Options
from pricing_gym.data.reader.periods import Periods, assign_periods
from pricing_gym.data.reader.rows import Rows
from pricing_gym.data.sales import Sales, StoreSales

MAX_CELLS = 20_000_000
#: A shop that sells this many units in a quiet period was shut in one that has no row at all.
_TOO_BUSY_FOR_NONE = 20


class _Grid:
    """Knows each row's cell."""

    def __init__(self, products: Array, columns: Array, shape: tuple[int, int]) -> None:
        self.cells = products.astype(np.int64) * shape[1] + columns
        self.shape = shape

    def total(self, values: Array | None) -> Array:
        return np.bincount(self.cells, values, math.prod(self.shape)).reshape(self.shape)

    def mean(self, values: Array, weights: Array | float = 1.0) -> Array:
        """NaN in cells with no known value."""
        weights = ~np.isnan(values) * weights
        total = self.total(weights)
        means: Array = self.total(np.nan_to_num(values) * weights) / np.where(total, total, np.nan)
        return means

    def median(self, values: Array) -> Array:
        medians = pd.Series(values).groupby(self.cells).median()
        panel = np.full(self.shape, np.nan)
        panel.flat[medians.index.to_numpy()] = medians.to_numpy()
        return panel


def build_panel(rows: Rows, options: Options, source: str) -> Sales:
    products, codes = rows.labels["product"]
    stores, store_names = rows.labels.get("store", (np.zeros_like(products), [""]))
    amounts, cautions = rows.amounts, [*rows.summary["cautions"], *_odd_codes(codes)]
    periods = assign_periods(rows.dates, rows.counted, options.period)
    present, places = np.unique(periods.numbers, return_inverse=True)
    numbers = _open_periods(present, np.bincount(places, amounts["units"]), periods, cautions)
    if len(codes) * len(numbers) > MAX_CELLS:
        raise InputError(
            f"{len(codes):,} products by {len(numbers):,} {periods.name}s is over the limit of "
            f"{MAX_CELLS:,}: keep fewer products, or use a longer --period"
        )
    grid = _Grid(products, np.searchsorted(numbers, present)[places], (len(codes), len(numbers)))

    has_row = grid.total(None) > 0
    life = np.maximum.accumulate(has_row, 1) & np.maximum.accumulate(has_row[:, ::-1], 1)[:, ::-1]
    shelves = products.astype(np.int64) * len(store_names) + stores
    bulk = _has_bulk_discounts(shelves, rows)
    known_price = (grid.median if bulk else grid.mean)(amounts["price"])
    price, next_price = _carried(known_price), _carried(known_price[:, ::-1])[:, ::-1]
    sales = Sales(
        products=tuple(codes),
        descriptions=_commonest(rows, "description"),
        groups=_commonest(rows, "group"),
        periods=tuple(map(periods.label, numbers.tolist())),
        times=numbers,
        units=grid.total(amounts["units"]),
        revenue=grid.total(amounts["revenue"]),
        price=price,
        observed=life,
        price_unsure=~np.isclose(price, next_price, rtol=0.005, atol=0),
        price_known=~np.isnan(known_price),
        by_store=_by_store(grid, rows, shelves, store_names),
        **_optional_panels(grid, rows, shelves, price, cautions),
        promotions={name: _carried(grid.mean(on)) for name, on in rows.promotions.items()},
        period=periods.name,
        start_in_year=periods.share_of_year(int(numbers[0])),
        bulk_discounts=bulk,
        source=source,
        summary={
            "rows_read": rows.summary["rows_read"],
            "rows_used": rows.summary["rows_used"],
            "products": len(codes),
            "periods": len(present),
            "units": _total(amounts["units"]),
            "revenue": float(_total(amounts["revenue"])),
            "stores": len(store_names),
            "period": periods.name,
            "first_period": periods.label(int(present[0])),
            "last_period": periods.label(int(present[-1])),
            **rows.summary,
            "cautions": cautions,
        },
    )
    for number in periods.partial:
        cautions.append(
            f"The file covers less than half of the {periods.name} of {periods.label(number)}, "
            "which is counted here but left out of any fit."
        )
    return sales.during(np.flatnonzero(~np.isin(numbers, periods.partial)))


def _by_store(grid: _Grid, rows: Rows, shelves: Array, names: list[str]) -> StoreSales | None:
    """Sums the rows of each product, store and period, and keeps no empty cell."""
    if (n_stores := len(names)) == 1:
        return None
    priced, n_periods = ~np.isnan(rows.amounts["price"]), grid.shape[1]
    cells, places, counts = np.unique(
        (shelves * n_periods + grid.cells % n_periods)[priced],
        return_inverse=True,
        return_counts=True,
    )
    shelf, period = np.divmod(cells, n_periods)
    product, store = np.divmod(shelf, n_stores)
    units, revenue, price = (
        np.bincount(places, rows.amounts[role][priced]) for role in ("units", "revenue", "price")
    )
    flags = {name: np.bincount(places, on[priced]) / counts for name, on in rows.promotions.items()}
    return StoreSales(product, store, period, units, price / counts, flags, revenue, tuple(names))


def _total(values: Array) -> float:
    """The same in any order of rows, and an int if it is whole."""
    total = round(math.fsum(values), 6)
    return int(total) if total.is_integer() else total


def _open_periods(present: Array, units: Array, periods: Periods, cautions: list[str]) -> Array:
    """The periods to keep: those with rows, and the others too if none is a likely sale."""
    n_empty = int(present[-1] - present[0]) + 1 - len(present)
    if not n_empty:
        return present
    start = f"No product has a row in {n_empty:,} of the {periods.name}s."
    if np.quantile(units, 0.1) >= _TOO_BUSY_FOR_NONE or n_empty > 20 * len(present):
        cautions.append(f"{start} The shop is taken as shut then, and they are skipped.")
        return present
    cautions.append(f"{start} They count as having no sales.")
    return np.arange(present[0], present[-1] + 1)


def _carried(panel: Array) -> Array:
    """Each gap takes the last known value, or the first where there is none before."""
    known = ~np.isnan(panel)
    latest = np.maximum.accumulate(known * np.arange(panel.shape[1], dtype=np.int32), axis=1)
    return np.take_along_axis(panel, np.maximum(latest, known.argmax(axis=1)[:, None]), axis=1)


def _optional_panels(
    grid: _Grid, rows: Rows, shelves: Array, price: Array, cautions: list[str]
) -> dict[str, Any]:
    """Cost, full price and stock, with a stand-in for products that have none in any row."""
    amounts, panels = rows.amounts, {}

    def add(role: str, panel: Array, stand_in: Array | float, described: str) -> None:
        if n_unknown := int(np.isnan(panel).all(axis=1).sum()):
            name = role.replace("_", " ")
            cautions.append(f"No {name} is given for {n_unknown:,} of the products: {described}.")
        panels[role] = np.where(np.isnan(panel := _carried(panel)), stand_in, panel)

    known = {role for role, values in amounts.items() if not np.isnan(values).all()}
    if "cost" in known:
        cost = grid.mean(amounts["cost"], np.maximum(amounts["units"], 1e-9))
        share, panels["cost_known"] = np.nanmedian(cost / price), ~np.isnan(cost)
        add("cost", cost, share * price, f"it is taken as {share:.0%} of the price, as is usual")
    if "full_price" in known:
        highest = price.max(axis=1, keepdims=True)
        add("full_price", grid.mean(amounts["full_price"]), highest, "their highest price is used")
    if "stock" in known:
        add("stock", _closing_stock(grid, rows, shelves), 0.0, "it is taken as 0")
    return panels


def _closing_stock(grid: _Grid, rows: Rows, shelves: Array) -> Array:
    """Each store's latest count, summed. Adding up changes keeps a store with no row counted."""
    stock = rows.amounts["stock"]
    known = np.flatnonzero(~np.isnan(stock))
    order = known[np.lexsort((-stock[known], rows.dates[known], shelves[known]))]
    same_shelf = np.diff(shelves[order], prepend=-1) == 0
    changes = np.zeros(len(stock))
    changes[order] = stock[order] - np.roll(stock[order], 1) * same_shelf
    totals = grid.total(changes).cumsum(axis=1).round(6)
    return np.where(grid.total(~np.isnan(stock)) > 0, totals, np.nan)


def _has_bulk_discounts(shelves: Array, rows: Rows) -> bool:
    """Whether, for one product in one store on one day, larger orders paid less."""
    units, price = rows.amounts["units"], rows.amounts["price"]
    sold = units > 0
    days = pd.factorize(rows.dates)[0]
    visits, distinct = pd.factorize((shelves * (days.max() + 1) + days)[sold])
    if (freedom := len(visits) - len(distinct)) < 10:
        return False
    counts = np.bincount(visits)
    size, paid = (
        logs - (np.bincount(visits, logs) / counts)[visits]
        for logs in (np.log(units[sold]), np.log(price[sold]))
    )
    correlation = size @ paid / max(np.sqrt((size @ size) * (paid @ paid)), 1e-6)
    return bool(correlation < -max(0.1, 4 / np.sqrt(freedom)))


def _commonest(rows: Rows, role: str) -> tuple[str, ...]:
    """Each product's most frequent description or group that is not empty."""
    products, codes = rows.labels["product"]
    if role not in rows.labels:
        return ("",) * len(codes)
    places, names = rows.labels[role]
    pairs, counts = np.unique(products * np.int64(len(names)) + places, return_counts=True)
    owners, places = np.divmod(pairs, len(names))
    order = np.lexsort((-counts * ((places > 0) | bool(names[0])), owners))
    best = order[np.diff(owners[order], prepend=-1) > 0]
    return tuple(" ".join(names[place].split()) for place in places[best])


def _odd_codes(codes: list[str]) -> list[str]:
    """Cautions on codes that may not be the products that they seem."""
    cautions = []
    spellings = Counter(code.casefold() for code in codes)
    if twins := [code for code in codes if spellings[code.casefold()] > 1]:
        pair = [code for code in twins if code.casefold() == twins[0].casefold()]
        cautions.append(
            f"{len(twins):,} product codes differ from another only in letter case, such as "
            f"{brief(pair[0])} and {brief(pair[1])}. They are kept apart."
        )
    wordy = [code for code in codes if not re.search(r"\d", code)]
    if 0 < len(wordy) <= min(len(codes) / 100, 20):
        cautions.append(
            f"Unlike the rest, these product codes have no digit: {', '.join(map(brief, wordy))}. "
            "If they are postage or fees, leave them out with --exclude CODE."
        )
    if rounded := [code for code in codes if re.fullmatch(r"\d[.,]\d+E\+\d\d", code)]:
        cautions.append(
            f"A spreadsheet seems to have rounded product codes, such as {brief(rounded[0])}, "
            "so different products may now share one. Export them as text."
        )
    return cautions
