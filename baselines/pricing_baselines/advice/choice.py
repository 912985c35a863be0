"""Chooses prices together, within the rules, and holds those whose gain is not clear."""

from dataclasses import dataclass

import numpy as np

from pricing_baselines.advice.profit import ProfitModel
from pricing_baselines.advice.rules import LEAST_CHANGE, Limits
from pricing_gym.core import Array

DEFAULT_CONFIDENCE = 0.75
#: A shorter step is a surer gain, so these shares of a change are tried before it is dropped.
_STEPS = np.array([1, 0.7, 0.45, 0.25, 0])
_SEARCH_DRAWS = 64
#: The search stays within this factor of today's price.
_FARTHEST = 5.0


@dataclass(frozen=True, eq=False)
class Choice:
    """One entry for each family of the `Limits`. Prices are in cents."""

    price: Array
    #: What the policy asked for, the nearest allowed price, and the chance that it would pay.
    asked: Array
    wanted: Array
    wanted_chance: Array
    #: Whether a change that pays was left out for `max_changes`.
    crowded_out: Array


def choose(
    model: ProfitModel,
    limits: Limits,
    proposed: tuple[Array, Array] | None,
    confidence: float,
    max_changes: int | None,
) -> Choice:
    """`proposed` is a policy's lowest and highest price for each product. NaN is no opinion."""
    lowest, highest = limits.fallback / _FARTHEST, limits.fallback * _FARTHEST
    if proposed is not None:
        lowest, highest = (_family_means(limits, 100 * prices) for prices in proposed)
    low, high = (ends.clip(limits.low, limits.high) for ends in (lowest, highest))
    best = _best_prices(model, limits, low, high)
    asked = (best * (1 + 0.5 * _pull_at_limits(model, limits, best))).clip(lowest, highest)
    wanted = limits.nearest(best)
    wanted_chance = (gains(model, limits, wanted) > 0).mean(axis=1)
    price = _clear_changes(model, limits, best, confidence)

    crowded_out = np.zeros(len(price), bool)
    if max_changes is not None:
        crowded_out = _beyond_the_best(model, limits, price, max_changes)
    if crowded_out.any():
        stays = crowded_out | (price == limits.fallback)
        low, high = (np.where(stays, limits.fallback, end) for end in (low, high))
        price = _clear_changes(model, limits, _best_prices(model, limits, low, high), confidence)
    return Choice(price, asked, wanted, wanted_chance, crowded_out)


def shop_prices(model: ProfitModel, limits: Limits, cents: Array) -> Array:
    """Every product's price in money, given the listed families'."""
    prices = model.price[:, 0].copy()
    prices[limits.rows] = cents[limits.family] / 100
    return prices


def _family_means(limits: Limits, values: Array) -> Array:
    counts = limits.totals(~np.isnan(values))
    return np.where(counts, limits.totals(np.nan_to_num(values)) / counts.clip(1), limits.fallback)


def _pull_at_limits(model: ProfitModel, limits: Limits, cents: Array) -> Array:
    """1 or -1 where a price stands at a limit, and profit would grow beyond it."""
    _, gradient = model.first(_SEARCH_DRAWS).profit_and_gradient(shop_prices(model, limits, cents))
    pull = np.sign(limits.totals(gradient))
    return np.asarray(pull * (np.abs(cents - np.where(pull > 0, limits.high, limits.low)) < 0.5))


def _best_prices(model: ProfitModel, limits: Limits, low: Array, high: Array) -> Array:
    """The most expected profit within these ends, climbing from today's prices."""
    from scipy.optimize import Bounds, minimize

    start = limits.fallback.clip(low, high)
    model = model.first(_SEARCH_DRAWS)
    revenue = limits.totals((model.price * model.sold(model.price[:, 0])).mean(axis=1))
    if (low == high).all() or not revenue.any():
        return np.asarray(start)
    # In these units, profit curves about as much in every direction.
    unit = revenue.mean()
    scale = np.sqrt(revenue / unit + 1e-9)

    def loss(moves: Array) -> tuple[float, Array]:
        prices = shop_prices(model, limits, start * np.exp(moves / scale))
        profit, gradient = model.profit_and_gradient(prices)
        return -profit / unit, -limits.totals(gradient) / scale / unit

    ends = (scale * np.log(end / start) for end in (low, high))
    options = {"maxiter": 100, "ftol": 1e-10}
    found = minimize(
        loss, 0 * start, jac=True, method="L-BFGS-B", bounds=Bounds(*ends), options=options
    )
    return np.asarray(start * np.exp(found.x / scale))


def gains(model: ProfitModel, limits: Limits, cents: Array) -> Array:
    """[family, draw], beyond what the rules force."""
    before, after = (shop_prices(model, limits, each) for each in (limits.fallback, cents))
    return limits.totals(model.outcome(before, after).profit)


def _clear_changes(model: ProfitModel, limits: Limits, best: Array, confidence: float) -> Array:
    """Shortens or drops changes until each that is left pays with this chance, given the rest."""
    start, step = limits.fallback, np.zeros(len(best), int)
    if not confidence:
        return limits.nearest(best)
    n_rounds = 0
    while True:
        price = limits.nearest(start + _STEPS[step] * (best - start))
        price = np.where(np.abs(price / start - 1) < _least_change(limits), start, price)
        drawn = gains(model, limits, price)
        is_clear = ((drawn > 0).mean(axis=1) >= confidence) & (drawn.mean(axis=1) > 0)
        if not (unclear := (price != start) & ~is_clear).any():
            return price
        n_rounds += 1
        step[unclear] = step[unclear] + 1 if n_rounds < 3 * len(_STEPS) else len(_STEPS) - 1


def _least_change(limits: Limits) -> Array:
    """Less where the rules themselves allow no more."""
    room = np.maximum(limits.high - limits.fallback, limits.fallback - limits.low)
    return np.asarray(np.minimum(LEAST_CHANGE, room / limits.fallback / 2))


def _beyond_the_best(model: ProfitModel, limits: Limits, price: Array, most: int) -> Array:
    """The changes that do not fit, once those that earn most for each new label are in."""
    n_forced = np.bincount(limits.family, limits.fallback[limits.family] != limits.today)
    extra = limits.sizes - n_forced
    room, beyond = most - n_forced.sum(), np.zeros(len(price), bool)
    worth = gains(model, limits, price).mean(axis=1) / extra.clip(min=1)
    for family in np.argsort(-worth, kind="stable"):
        if price[family] != limits.fallback[family]:
            beyond[family] = extra[family] > room
            room -= 0 if beyond[family] else extra[family]
    return beyond
