"""Products that get no advice, because they are discontinued or about to go out of season."""

import re

import numpy as np

from pricing_baselines.advice.shop import Shop
from pricing_gym.core import Array
from pricing_gym.data.sales import Sales

OUT_OF_SEASON = "out of season"

#: A silence ends a product only if this many units were due in it.
_TELLING_UNITS = 3
#: Out of season, a product's share of the shop's sales falls below this part of what it was.
_FALL = 0.25
_FEWEST_UNITS = 20
#: A word names a season if this many products have it, and this share of them are seasonal.
_FEWEST_NAMESAKES, _SEASONAL_SHARE = 5, 0.6


def set_aside(shop: Shop, n_periods: int | None = None) -> Array:
    """Why each product gets no advice for the next periods, by default a quarter, or else ""."""
    reasons = np.full(shop.sales.n_products, "", object)
    reasons[_out_of_season(shop, n_periods or shop.periods_in(1 / 4))] = OUT_OF_SEASON
    is_carried = shop.products.figures["stock"] > 0
    reasons[_is_silent(shop) & ~is_carried] = "unsold for a quarter"
    reasons[~shop.model.on_sale & ~is_carried] = "discontinued"
    units = shop.sales.units
    is_lone = ((units > 0).sum(axis=1) == 1) & (shop.model.past_units < units).any(axis=1)
    reasons[is_lone] = "sold in one bulk order"
    return reasons


def set_aside_table(shop: Shop, reasons: Array) -> dict[str, list[str]]:
    sales, rows = shop.sales, np.flatnonzero(reasons != "")
    last_sales = sales.n_periods - 1 - (sales.units[rows, ::-1] > 0).argmax(axis=1)
    return {
        "product": [sales.products[row] for row in rows],
        "description": [sales.descriptions[row] for row in rows],
        "last_sale": [
            sales.periods[period] if sales.units[row, period] else ""
            for row, period in zip(rows, last_sales, strict=True)
        ],
        "reason": reasons[rows].tolist(),
    }


def _is_silent(shop: Shop) -> Array:
    """Unsold for a quarter, unless the file still lists it as a slow seller or with stock."""
    sales, quarter = shop.sales, shop.periods_in(1 / 4)
    is_slow = sales.average(shop.model.past_units) * quarter < _TELLING_UNITS
    is_listed = sales.observed[:, -1] & (is_slow if sales.stock is None else sales.stock[:, -1] > 0)
    return np.asarray(~sales.units[:, -quarter:].any(axis=1) & ~is_listed)


def _out_of_season(shop: Shop, n_periods: int) -> Array:
    """By what followed this time last year. Newer products go by the words that they share."""
    sales, units = shop.sales, shop.model.past_units
    since = sales.times - (sales.times[-1] - round(sales.periods_per_year or 1e9))
    month, n_periods = shop.periods_in(1 / 12), min(n_periods, shop.periods_in(1 / 2))
    # A season's last days fall in the first of the next periods, so those are passed over.
    spans = (
        (since > -month) & (since <= 1),
        (since > n_periods // 4) & (since <= n_periods),
        sales.times > sales.times[-1] - month,
    )
    if not all(units[:, span].any() for span in spans):
        return np.zeros(sales.n_products, bool)
    then, after, now = (units[:, span].mean(axis=1) for span in spans)
    has_record = (units[:, spans[0]].sum(axis=1) >= _FEWEST_UNITS) & (now > 0)
    if not has_record.any():
        return np.zeros(sales.n_products, bool)
    # A fall that the whole shop shares, as after Christmas, sets nothing aside.
    peak = np.minimum(then, now)
    usual = min(np.median(after[has_record] / peak[has_record]), 1)
    falls = has_record & (after < _FALL * usual * peak)
    return np.asarray(falls | (~has_record & _named_alike(sales, falls, has_record)))


def _named_alike(sales: Sales, falls: Array, has_record: Array) -> Array:
    """The products with a word such as "Christmas" in their description or group."""
    owners: dict[str, list[int]] = {}
    for row, texts in enumerate(zip(sales.descriptions, sales.groups, strict=True)):
        for word in set(re.findall(r"[^\W\d_]{3,}", " ".join(texts).casefold())):
            owners.setdefault(word, []).append(row)
    alike = np.zeros(sales.n_products, bool)
    for rows in owners.values():
        n_known = has_record[rows].sum()
        alike[rows] |= (
            n_known >= _FEWEST_NAMESAKES and falls[rows].sum() >= _SEASONAL_SHARE * n_known
        )
    return alike
