"""A history made ready for fitting: lives, lone orders, store mix and missing prices."""

from dataclasses import dataclass

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.stores import carried, without_store_mix
from pricing_gym.data.sales import Sales

#: A lone order is this many times both its product's next best period and the shop's median.
_LONE_ORDER = 10
#: A silence at either end of a product's rows is part of its life, if it is at least this likely.
_PLAUSIBLE = 0.02
_RECENT_PERIODS = 8
_MOST_DOUBT = 0.8


@dataclass(frozen=True, eq=False)
class History:
    """Arrays are [product, period] unless they say otherwise."""

    #: With lone orders cut, and a mask of those.
    units: Array
    lone_orders: Array
    alive: Array
    #: The demand of the stores that traded, over that of the ones that trade now. 0 if not alive.
    trading: Array
    #: Where units measure demand: trading, and in stock.
    usable: Array
    #: Log price over `usual_price`, which is [product], and where a row gives it.
    x: Array
    known: Array
    usual_price: Array

    @classmethod
    def of(cls, sales: Sales) -> "History":
        units, lone_orders = _without_lone_orders(sales.units)
        years = (sales.times[-1] - sales.times[0]) / (sales.periods_per_year or np.inf)
        alive = _lives(units, sales.observed, has_seasons=years > 1.5)
        known = sales.observed if sales.price_known is None else sales.price_known
        known = known | (sales.observed & ~known.any(axis=1, keepdims=True))
        trading, log_price = alive * 1.0, np.log(sales.price)
        if sales.by_store is not None and len(sales.by_store.units):
            trading, like_for_like = without_store_mix(sales, sales.by_store)
            trading = alive * np.where(trading.any(axis=1, keepdims=True), trading, 1)
            trading /= np.maximum(_recent_mean(trading, alive), 1e-12)
            like_for_like = np.where(np.isnan(like_for_like), log_price, like_for_like)
            like_for_like += _recent_mean(log_price - like_for_like, known)
            log_price = carried(like_for_like, known)

        usable = trading > 0
        if sales.stock is not None:
            # Sales that ran into the stock say less than demand. Products always out are kept.
            in_stock = usable & (sales.stock > 0)
            usable = np.where(in_stock.any(axis=1, keepdims=True), in_stock, usable)
        usual = sales.average(log_price)
        x = log_price - usual[:, None]
        return cls(units, lone_orders, alive, trading, usable, x, known, np.exp(usual))


def _recent_mean(values: Array, counted: Array) -> Array:
    """Over each product's last counted periods, as a column."""
    recent = counted & (counted[:, ::-1].cumsum(axis=1)[:, ::-1] <= _RECENT_PERIODS)
    return np.asarray(values.mean(axis=1, where=recent, keepdims=True))


def _without_lone_orders(units: Array) -> tuple[Array, Array]:
    if units.shape[1] < 6 or not units.any():
        return units, np.zeros(units.shape, bool)
    order, least = np.argsort(units, axis=1)[:, -3:], np.median(units[units > 0])
    third, second, _ = np.split(np.take_along_axis(units, order, axis=1), 3, axis=1)
    # A steady seller may have had two. Side by side, they would be a rush of real demand.
    twice = (np.abs(order[:, 2:] - order[:, 1:2]) > 2) & (
        units.astype(bool).mean(axis=1)[:, None] > 0.5
    )
    next_best = np.where(twice & (second > _LONE_ORDER * np.maximum(third, least)), third, second)
    lone = units > _LONE_ORDER * np.maximum(next_best, least)
    # A product that has only just come out may be a hit, so it must outdo the shop's hits.
    hit = np.quantile(units[units > 0], 0.9, method="lower")
    lone[:, -1] &= (next_best[:, 0] > 0) | (units[:, -1] > _LONE_ORDER * hit)
    return np.where(lone, np.maximum(next_best, 1), units), lone


def _lives(units: Array, observed: Array, *, has_seasons: bool) -> Array:
    """From first row to last, and on to either end of the history if the silence there is usual.

    Without this, every slow seller would seem to be launched late and dropped early.
    """
    n_periods, length = units.shape[1], observed.sum(axis=1)
    n_empty = (observed & (units == 0)).sum(axis=1)
    at_its_rate = 1 / (1 + units.sum(axis=1) / length)
    chance = (n_empty + 2 * at_its_rate) / (np.maximum(length - 2, n_empty) + 2)
    longest = np.log(_PLAUSIBLE) / np.log(chance.clip(1e-12, 1 - 1e-9))
    if n_empty.sum() > length.sum() / 4:  # in a shop of slow sellers, two sales show no life
        longest[length - n_empty <= 2] = n_periods
    # Goods that came back after a long silence, as seasonal ones do, may well come back again.
    periods, sold = np.arange(n_periods), units > 0
    silences = sold * (
        periods - np.roll(carried(np.broadcast_to(periods, sold.shape), sold), 1, axis=1)
    )
    longest = np.maximum(longest, silences[:, 1:].max(axis=1, initial=0) * has_seasons)
    before, after = observed.argmax(axis=1), observed[:, ::-1].argmax(axis=1)
    first, end = before * (before > longest), n_periods - after * (after > longest)
    return np.asarray(
        (np.arange(n_periods) >= first[:, None]) & (np.arange(n_periods) < end[:, None])
    )


class MissingPrices:
    """Infers the prices of periods with no row. That nothing sold is a sign of a high one.

    Each period a price stays, or is drawn afresh from the product's own. So an empty period has
    the price before it, the price after it, or one of two that stand for all the others.
    """

    def __init__(self, history: History) -> None:
        x, known = history.x, history.known
        self._cells = rows, columns = np.nonzero(history.alive & ~known)
        pairs = known[:, 1:] & known[:, :-1]
        stays = (((np.abs(np.diff(x)) < 0.005) & pairs).sum() + 4) / (pairs.sum() + 5)
        periods = np.broadcast_to(np.arange(x.shape[1]), x.shape)
        before = carried(periods, known)[self._cells]
        after = carried(periods[:, ::-1], known[:, ::-1])[:, ::-1][self._cells]
        since = np.where(before < columns, stays ** np.abs(columns - before), 0)
        until = np.where(after > columns, stays ** np.abs(after - columns), 0)
        centre, spread = (each(x, axis=1, where=known)[rows] for each in (np.mean, np.std))
        self._options = np.array(
            [x[rows, before], x[rows, after], centre - spread, centre + spread]
        )
        # A fresh draw would repeat a price about one time in three.
        unbroken = 3 * since * until * (np.abs(self._options[0] - self._options[1]) < 0.005)
        ways = [unbroken + since * (1 - until), until * (1 - since), (1 - since) * (1 - until)]
        self._chances = np.array(ways) + 1e-12
        in_doubt = (1 - unbroken / self._chances.sum(axis=0)) * (spread > 1e-3)
        shares = np.bincount(rows, in_doubt, len(x)) / history.alive.sum(axis=1)
        #: The share of a typical product's life in which its price is in doubt.
        self.doubt = min(float(np.average(shares, weights=known.sum(axis=1))), _MOST_DOUBT)

    def filled(self, x: Array, mean: Array, elasticity: Array, dispersion: Array) -> Array:
        """`x` with the prices at which those periods count in the likelihood's gradient."""
        rows, shape = self._cells[0], 1 / dispersion[self._cells[0]]
        log_lift = (elasticity[rows] * (self._options - x[self._cells])).clip(-5, 5)
        crowding = np.log1p(mean[self._cells] * np.exp(log_lift) / shape)
        # Rows show a price in proportion to its chance of a sale, which is undone here.
        rarity = 1 / (1e-12 - np.expm1(-shape * crowding[2:]))
        chances = np.vstack([self._chances[:2], self._chances[2] * rarity / rarity.sum(axis=0)])
        log_weights = log_lift - crowding * (1 + shape)
        weights = chances * np.exp(log_weights - log_weights.max(axis=0))
        filled = x.copy()
        filled[self._cells] = (weights * self._options).sum(axis=0) / weights.sum(axis=0)
        return filled
