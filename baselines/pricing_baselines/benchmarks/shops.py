"""Made-up shops whose true elasticities are known. Most follow laws that the demand model does not.

A law takes [product, week] prices, as multiples of the list prices, and gives the factor on demand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pricing_gym.core import Array

Law = Callable[[Array], Array]
Random = np.random.Generator

N_GROUPS, GROUP_SIZE = 3, 6
N_PRODUCTS = N_GROUPS * GROUP_SIZE
_STEP, _DEAL_CUT, _SETTLING_WEEKS = 0.08, 0.2, 80


def _group_mean(values: Array, share: Array) -> Array:
    totals = (share * values).reshape(N_GROUPS, GROUP_SIZE, -1).sum(axis=1)
    return np.asarray(totals.repeat(GROUP_SIZE, axis=0))


def _lagging(values: Array, speed: float) -> Array:
    lagging = values.copy()
    for week in range(1, values.shape[1]):
        lagging[:, week] = (1 - speed) * lagging[:, week - 1] + speed * values[:, week - 1]
    return lagging


def _elasticities(random: Random, low: float, high: float) -> Array:
    return np.asarray(-random.uniform(low, high) * random.lognormal(0, 0.2, (N_PRODUCTS, 1)))


def nested(random: Random, share: Array) -> Law:
    """The model's own."""
    inner, deal = -random.uniform(1.5, 4), _elasticities(random, 0, 2.5)
    outer, memory = inner * random.uniform(0.1, 0.7), random.uniform(0.25, 0.8)

    def law(price: Array) -> Array:
        index = _group_mean(price**inner, share) ** (1 / inner)
        surprise = np.log(price) - _lagging(np.log(price), memory)
        return np.asarray((price / index) ** inner * index**outer * np.exp(deal * surprise))

    return law


def independent(random: Random, share: Array) -> Law:
    elasticity = _elasticities(random, 1, 4)
    return lambda price: price**elasticity


def logit(random: Random, share: Array) -> Law:
    """Utility is linear in price, and some customers buy nothing."""
    slope, buyers = _elasticities(random, 2, 5), random.uniform(0.3, 0.8)

    def law(price: Array) -> Array:
        appeal = np.exp(slope * (price - 1))
        return np.asarray(appeal / (1 - buyers + buyers * _group_mean(appeal, share)))

    return law


def linear(random: Random, share: Array) -> Law:
    own, cross = _elasticities(random, 1.5, 3), random.uniform(0, 1)
    return lambda price: (1 + own * (price - 1) + cross * _group_mean(price - 1, share)).clip(0.05)


def pantry(random: Random, share: Array) -> Law:
    """Households buy ahead on a deal, and then run their stores down."""
    lasting, hoarding = _elasticities(random, 0.5, 2), random.uniform(1, 4)

    def law(price: Array) -> Array:
        wanted = hoarding * (1 - price).clip(0)
        return np.asarray(price**lasting + 0.6 * (wanted - _lagging(wanted, 0.6))).clip(0.05)

    return law


def loss_averse(random: Random, share: Array) -> Law:
    """A slow reference price, above which a price hurts twice as much as it helps below."""
    lasting, gain = _elasticities(random, 0.8, 2.5), random.uniform(0.5, 1.5)
    memory = random.uniform(0.08, 0.2)

    def law(price: Array) -> Array:
        gap = price / _lagging(price, memory) - 1
        return np.asarray(price**lasting * np.exp(-gain * gap * (1 + (gap > 0))))

    return law


def switching(random: Random, share: Array) -> Law:
    """Deals take sales from the rest of the group, and lasting changes do not."""
    lasting, deal = _elasticities(random, 0.5, 2), -random.uniform(1, 3)

    def law(price: Array) -> Array:
        lure = (price / _lagging(price, 0.3)) ** deal
        return np.asarray(price**lasting * lure / _group_mean(lure, share))

    return law


@dataclass(frozen=True)
class Kind:
    """A kind of shop. Each one also draws its own parameters, length of history and noise."""

    law: Callable[[Random, Array], Law]
    typical_units: float = 60
    n_stores: int = 1
    #: The lift in log units that unrecorded advertising gives a chain-wide cut of 100%.
    advertising: float = 0.0


KINDS = {
    "the model's own law": Kind(nested),
    "independent products": Kind(independent),
    "logit choice": Kind(logit),
    "linear demand": Kind(linear),
    "households' stockpiles": Kind(pantry),
    "loss aversion": Kind(loss_averse),
    "deals that only switch brands": Kind(switching),
    "slow sellers with no rows of zero": Kind(independent, typical_units=1),
    "a chain that advertises its deals": Kind(nested, n_stores=10, advertising=1.5),
}


class MadeUpShop(NamedTuple):
    table: pd.DataFrame
    #: Each product's true "deal", "lasting" and "group" elasticities.
    truth: dict[str, Array]
    #: Today's regular prices, as means over the stores.
    prices: Array
    #: Mean units a week from now on, in all stores, once customers are used to such prices.
    demand: Callable[[Array], Array]


def simulate(kind: Kind, seed: int) -> tuple[pd.DataFrame, dict[str, Array]]:
    return make_shop(kind, seed)[:2]


def make_shop(kind: Kind, seed: int) -> MadeUpShop:
    random = np.random.default_rng(seed)
    n_weeks = int(random.choice([40, 78, 130]))
    shape, weeks = (N_PRODUCTS, n_weeks), np.arange(n_weeks)
    base = kind.typical_units * random.lognormal(0, 0.7, (N_PRODUCTS, 1))
    law = kind.law(random, base / _group_mean(base, np.ones(1)))

    def held(spread: float, chance: float, n_rows: int) -> Array:
        changes = np.maximum.accumulate(weeks * (random.random((n_rows, n_weeks)) < chance), axis=1)
        levels = random.normal(0, spread, (n_rows, n_weeks))
        return np.take_along_axis(levels, changes, axis=1).repeat(N_PRODUCTS // n_rows, axis=0)

    cuts = random.choice([0, 0.1, 0.2, 0.3], shape, p=[0.79, 0.07, 0.09, 0.05])
    regular = held(0.05, 0.05, N_PRODUCTS) + held(random.uniform(0, 0.06), 0.04, N_GROUPS)
    season = random.uniform(0, 0.25) * np.cos(2 * np.pi * (weeks / 52.18 + random.random()))
    wander = random.normal(0, random.uniform(0, 0.04), shape).cumsum(axis=1)
    conditions = np.exp(season + wander + random.normal(0, 0.05, n_weeks) + kind.advertising * cuts)
    noise, tables, paths, sizes = random.uniform(0.05, 0.3), [], [], []
    for store in range(kind.n_stores):
        local = held(0.04, 0.04, N_GROUPS) + held(0.03, 0.04, N_PRODUCTS) if store else 0
        paths.append(price := np.exp(regular + local) * (1 - cuts))
        shocks = np.exp(noise * random.standard_t(6, shape).clip(-6, 6))
        sizes.append(random.lognormal(0, 0.3))
        units = random.poisson(base * sizes[-1] * law(price) * conditions * shocks)
        product, week = np.indices(shape)
        columns: dict[str, Any] = {"product": product + 100, "group": product // GROUP_SIZE}
        columns |= {"week": week + 1, "units": units, "price": (10 * price).round(2)}
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        tables.append(table.assign(store=store))

    truth = _true_elasticities(law, np.mean(paths, axis=(0, 2)), np.exp(regular.mean(axis=1)))
    truth["deal"] += (
        kind.advertising * _DEAL_CUT / np.log1p(-_DEAL_CUT)
    )  # the file's deals all come with it
    today = np.array(paths)[..., -1] / (1 - cuts[:, -1])
    level = base[:, 0] * np.exp(season[-1] + wander[:, -1]) * shocks.mean()

    def demand(prices: Array) -> Array:
        local = today * prices / (10 * today.mean(axis=0))
        return np.asarray(level * (sizes @ np.array([law(each[:, None])[:, 0] for each in local])))

    return MadeUpShop(pd.concat(tables).query("units > 0"), truth, 10 * today.mean(axis=0), demand)


def _true_elasticities(law: Law, usual: Array, regular: Array) -> dict[str, Array]:
    """A deal is a cut from the regular price. Lasting changes go up and down from the usual one."""
    later = np.arange(_SETTLING_WEEKS) > 0

    def arc(start: Array, moved: Array, low: float, high: float) -> Array:
        down, up = (
            law(start[:, None] * np.exp(step * np.outer(moved, later))) for step in (low, high)
        )
        return np.asarray(np.log(up / down) / (high - low))

    deal, lasting = np.zeros((2, N_PRODUCTS))
    for place in range(GROUP_SIZE):
        moved = np.arange(N_PRODUCTS) % GROUP_SIZE == place
        deal[moved] = arc(regular, moved, np.log1p(-_DEAL_CUT), 0)[moved, 1]
        lasting[moved] = arc(usual, moved, -_STEP, _STEP)[moved, -1]
    group = arc(usual, np.ones(N_PRODUCTS), -_STEP, _STEP)[:, -1]
    return {"deal": deal, "lasting": lasting, "group": group}
