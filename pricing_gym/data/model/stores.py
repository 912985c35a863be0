"""A chain's history with its mix of stores taken out, and what its stores' differences show.

A shelf is one product in one store.
"""

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.coefficients import PRODUCT_PRIOR, Coefficients, weeks_in_period
from pricing_gym.data.model.contrasts import parent_means, regression_evidence
from pricing_gym.data.model.drift import Variation
from pricing_gym.data.model.hierarchy import Evidence
from pricing_gym.data.sales import Sales, StoreSales

#: A shelf or a store that sells this much in its mean row was not trading when it has none.
_BUSY_SHELF, _BUSY_STORE = 5, 20
_SWEEPS = 12
_FEWEST_CLUSTERS = 8


def _shelves(entries: StoreSales) -> tuple[Array, Array]:
    """Each entry's shelf, and each shelf's first entry."""
    starts = (np.diff(entries.product, prepend=-1) != 0) | (np.diff(entries.store, prepend=-1) != 0)
    return np.cumsum(starts) - 1, np.flatnonzero(starts)


def without_store_mix(sales: Sales, entries: StoreSales) -> tuple[Array, Array]:
    """The share of each product's demand whose stores were trading, and its log price.

    Each shelf has its own level of sales and of price, so neither result moves when a cheap store
    opens. Both are [product, period], and the price is NaN where no store gives it.
    """
    from scipy.sparse import csr_array

    shelf, first = _shelves(entries)
    product, store, shape = entries.product[first], entries.store[first], sales.units.shape
    cell = entries.product * shape[1] + entries.period
    sold, n_rows = np.bincount(shelf, entries.units), np.bincount(shelf)
    busy = (sold >= _BUSY_SHELF * n_rows) & (n_rows >= 4)
    is_open = np.zeros((store.max() + 1, shape[1]))
    is_open[entries.store, entries.period] = 1
    is_open[np.bincount(store, sold) < _BUSY_STORE * is_open.sum(axis=1)] = 1
    slow = product[~busy], store[~busy]

    def by_cell(values: Array) -> Array:
        return np.bincount(cell, values, sales.units.size).reshape(shape)

    share = np.ones(len(first))
    for _ in range(_SWEEPS):
        share = (share + 1e-12) / np.bincount(product, share + 1e-12)[product]
        slow_shares = csr_array((share[~busy], slow), (shape[0], len(is_open)))
        trading = by_cell((share * busy)[shelf]) + slow_shares @ is_open
        demand = sales.units / np.maximum(trading, 1e-12) * (trading > 0)
        met = np.bincount(shelf, demand.flat[cell])
        met[~busy] = (demand @ is_open.T)[slow] if len(slow[0]) else 0
        weight, share = share[shelf], sold / np.maximum(met, 1e-12)

    log_price, premium, total = np.log(entries.price), np.zeros(len(first)), by_cell(weight)
    for _ in range(_SWEEPS):
        chain = by_cell(weight * (log_price - premium[shelf])) / np.where(total, total, np.nan)
        premium = np.bincount(shelf, log_price - chain.flat[cell]) / n_rows
    return trading, chain


def store_evidence(sales: Sales, entries: StoreSales, terms: Coefficients) -> Evidence | None:
    """Each product's evidence from stores whose prices moved apart in the same period.

    Whatever a product meets in every store at once, such as advertising, drops out. Only shelves
    that are busy for a quarter of the history count, so the arrays stay in proportion to the rows.
    """
    shelf, first = _shelves(entries)
    n_rows = np.bincount(shelf)
    rate = np.bincount(shelf, entries.units) / n_rows
    used = (rate >= _BUSY_SHELF) & (n_rows >= max(sales.n_periods / 4, 4))
    used &= (np.bincount(entries.product[first], used) > 1)[entries.product[first]]
    if not used.any():
        return None
    kept = used[shelf]
    cells = (np.cumsum(used) - 1)[shelf[kept]], entries.period[kept]
    product, store, rate = entries.product[first[used]], entries.store[first[used]], rate[used]

    def panel(values: Array) -> Array:
        dense = np.zeros((len(rate), sales.n_periods))
        dense[cells] = values[kept]
        return dense

    seen = panel(np.ones(len(shelf))) > 0
    x = carried(panel(np.log(entries.price)), seen)
    x -= x.mean(axis=1, where=seen, keepdims=True)
    aisle = np.unique(sales.group_index[product] * (store.max() + 1) + store, return_inverse=True)[
        1
    ]
    listed = np.maximum.accumulate(seen, 1) & np.maximum.accumulate(seen[:, ::-1], 1)[:, ::-1]
    columns = terms.price_columns(x, rate[:, None] * listed, aisle, np.full(len(x), PRODUCT_PRIOR))
    columns += [panel(flags) for flags in entries.promotions.values()]

    def contrast(values: Array, weights: Array) -> Array:
        for _ in range(3):
            values = values - (np.vecdot(values, weights) / weights.sum(axis=1))[:, None]
            values = values - parent_means(values, weights, product)[product]
        return values

    # Adding a half makes the log of a Poisson count all but unbiased, at these sizes.
    log_units = np.log(panel(entries.units) + 0.5)
    counting = seen * np.exp(log_units - contrast(log_units, seen * 1.0))
    weights = counting / (1 + 0.1 * counting)
    columns = [contrast(column, weights) for column in columns]
    log_units = contrast(log_units, weights)
    if np.abs(columns[0] + columns[1])[seen].max() < 1e-3:
        return None

    # A contrast among n stores keeps only (n - 1) / n of the noise, but all of it is evidence.
    n_stores = np.maximum(np.bincount(product)[product], 2)
    restored = np.sqrt(n_stores / (n_stores - 1))[:, None]
    variation, residuals = (
        Variation.guess(log_units * restored, counting, sales.times, weeks_in_period(sales)),
        log_units,
    )
    for search in (True, False):
        evidence, _ = regression_evidence(variation.smoother(counting), log_units, columns)
        pooled = np.linalg.solve(_pooled_information(evidence), evidence.score.sum(axis=0))
        residuals = log_units - sum(c * column for c, column in zip(pooled, columns, strict=True))
        variation = variation.refitted(residuals * restored, counting, search=search)
    evidence, _ = regression_evidence(variation.smoother(counting), log_units, columns)
    inflation = _clustering(evidence, store)
    totals = [np.zeros((sales.n_products, *part.shape[1:])) for part in evidence]
    for total, part in zip(totals, evidence, strict=True):
        np.add.at(total, product, part / inflation)
    return Evidence(*totals).mapped(terms.placement(len(columns), confounded=False))


def _pooled_information(evidence: Evidence) -> Array:
    return np.asarray(evidence.information.sum(axis=0) + 0.25 * np.eye(evidence.score.shape[1]))


def _clustering(evidence: Evidence, store: Array) -> float:
    """How much more the lasting elasticities vary from store to store than the model expects."""
    if len(np.unique(store)) < _FEWEST_CLUSTERS:
        return 1.0
    covariance = np.linalg.inv(_pooled_information(evidence))
    scores = evidence.shifted(covariance @ evidence.score.sum(axis=0)).summed(store).score
    found = ((scores @ covariance[:, :2]) ** 2).sum(axis=0)
    return float(max(*(found / covariance.diagonal()[:2]), 1))


def carried(values: Array, known: Array) -> Array:
    """Each gap takes the last known value, or the first where there is none before."""
    latest = np.maximum.accumulate(known * np.arange(known.shape[1]), axis=1)
    return np.take_along_axis(values, np.maximum(latest, known.argmax(axis=1)[:, None]), axis=1)
