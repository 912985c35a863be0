"""Draws a curved market and its history at each reset, and plays the setting's rounds on it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pricing_gym.core import Array, Dynamics, Field
from pricing_gym.core.fewer_keys import FewerKeys
from pricing_gym.core.kernel import kernel
from pricing_gym.core.splits import draw_parameters
from pricing_gym.core.streams import Key, fold, normal, uniform
from pricing_gym.price_bounds.curved_demand import CurvedDemand, mean_units, search_prices
from pricing_gym.price_bounds.dynamics import (
    BEST_EARNINGS,
    BEST_PRICE,
    COST,
    NOISE,
    PRICE,
    UNITS,
    Batch,
    PriceBoundsDynamics,
    PriceBoundsMarket,
    choose_prices,
    open_episode,
    settle,
)
from pricing_gym.price_bounds.problem import PriceBoundsProblem

# The family's order.
_ELASTICITY, _ELASTICITY_SPREAD, _SIZE_SPREAD, _DIVERSION, _COMPLEMENTS, _CONVEXITY = range(6)
_BEND, _PRICE_SPREAD, _PRICE_CORRELATION, _NOISE_LEVEL, _NOISE_SPREAD = range(6, 11)
_ITEM_STREAM, _PAIR_STREAM, _HISTORY_STREAM = range(3, 6)  # after the setting's own
#: An item's mean revenue at the usual prices.
USUAL_REVENUE = 1000.0
_STEEPEST = -8.0
_FURTHEST_LOG_PRICE = math.log(2)


@dataclass(frozen=True, eq=False, repr=False)
class PriceBoundsRetailProblem(PriceBoundsProblem):
    #: The keys that `raw_observations` leaves out.
    hidden_keys: tuple[str, ...] = ()

    @cached_property
    def observation_scales(self) -> dict[str, float]:
        scales = super().observation_scales
        return {key: each for key, each in scales.items() if key not in self.hidden_keys}


@dataclass(eq=False)
class PriceBoundsRetailMarket(PriceBoundsMarket):
    """Of its `recipe`, only the usual prices are used, which are the `anchor`."""

    problem: PriceBoundsRetailProblem
    #: Each parameter's lowest and highest value.
    ranges: Array = field(kw_only=True)
    stream: str = "market"

    @property
    def fields(self) -> dict[str, Field]:
        hidden = self.problem.hidden_keys
        return {key: each for key, each in super().fields.items() if key not in hidden}

    def dynamics(self, n_slots: int) -> Dynamics:
        if self.problem.hidden_keys:
            whole = replace(self, problem=replace(self.problem, hidden_keys=()))
            return FewerKeys(self, whole, n_slots)
        return _RetailDynamics(self, n_slots)


class _RetailDynamics(PriceBoundsDynamics):
    def __init__(self, market: PriceBoundsRetailMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        n_items, self._family = market.problem.n_items, market.ranges
        self._laws = (
            market.recipe.anchor.copy(),
            np.zeros((n_slots, n_items)),
            np.zeros((n_slots, n_items, n_items)),
            np.zeros((n_slots, len(market.ranges))),
        )

    def start(self, slots: Array, keys: Array) -> None:
        self.noise_keys[slots] = keys[slots]
        _start(slots, self._family, self._problem.n_observations, self._laws, self._arrays)

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(slots, actions, self._laws, self._arrays)

    def truth(self) -> dict[str, Array]:
        usual, levels, elasticities, parameters = (each.copy() for each in self._laws)
        return {
            "usual_prices": np.tile(usual, (len(levels), 1)),
            "levels": levels,
            "elasticities": elasticities,
            "convexity": parameters[:, _CONVEXITY].copy(),
            "bend": parameters[:, _BEND].copy(),
            "noise": self._batch.items[:, NOISE].copy(),
            "best_prices": self._batch.items[:, BEST_PRICE].copy(),
            "parameters": parameters,
        }


@kernel
def _demand_of(slot: int, laws: tuple[Any, ...]) -> CurvedDemand:
    usual, levels, elasticities, drawn = laws
    convexity, bend = drawn[slot, _CONVEXITY], drawn[slot, _BEND]
    return CurvedDemand(usual, levels[slot], elasticities[slot], convexity, bend)


@kernel
def _start(
    slots: Array, family: Array, n_rows: int, laws: tuple[Any, ...], arrays: tuple[Any, ...]
) -> None:
    batch = Batch(*arrays)
    costs, limits = batch.catalogue[COST], batch.catalogue[:COST]
    rows = np.empty((n_rows, 2 * len(costs)))
    for slot in slots:
        key, items, drawn = batch.keys[slot], batch.items[slot], laws[-1][slot]
        draw_parameters(key, family, drawn)
        demand = _demand_of(slot, laws)
        _draw_items(key, drawn, demand, items[NOISE])
        _fill_history(fold(key, _HISTORY_STREAM), drawn, demand, rows)
        best, profit = search_prices(demand, costs, limits, demand.usual_prices)
        for item in range(len(best)):
            items[BEST_PRICE, item] = best[item]
        batch.totals[slot, BEST_EARNINGS] = profit
        open_episode(slot, rows, batch)


@kernel
def _scatter(key: Key, spread: float) -> float:
    """A factor whose log is uniform, with this standard deviation."""
    return math.exp(spread * math.sqrt(3) * (2 * uniform(key) - 1))


@kernel
def _draw_items(key: Key, drawn: Array, demand: CurvedDemand, noise: Array) -> None:
    n_items, elasticities = len(noise), demand.elasticities
    items, pairs = fold(key, _ITEM_STREAM), fold(key, _PAIR_STREAM)
    sizes, total = np.empty(n_items), 0.0
    for item in range(n_items):
        sizes[item] = _scatter(fold(fold(items, item), 0), drawn[_SIZE_SPREAD])
        total += sizes[item]
    for item in range(n_items):
        stream, share = fold(items, item), sizes[item] / total
        level = demand.levels[item] = share * n_items * USUAL_REVENUE / demand.usual_prices[item]
        noise[item] = level * drawn[_NOISE_LEVEL] * _scatter(fold(stream, 1), drawn[_NOISE_SPREAD])
        own = drawn[_ELASTICITY] * _scatter(fold(stream, 2), drawn[_ELASTICITY_SPREAD])
        own = max(own, _STEEPEST)
        cross = -own * drawn[_DIVERSION] * share * n_items / max(n_items - 1, 1)
        for other in range(n_items):
            pair = fold(fold(pairs, min(item, other)), max(item, other))
            sign = -1 if uniform(fold(pair, 0)) < drawn[_COMPLEMENTS] else 1
            elasticities[other, item] = sign * cross * 2 * uniform(fold(pair, 1 + (item < other)))
        elasticities[item, item] = own


@kernel
def _fill_history(stream: Key, drawn: Array, demand: CurvedDemand, rows: Array) -> None:
    """Log-normal prices with one common factor, and the mean demands at them."""
    n_items, spread, together = len(demand.levels), drawn[_PRICE_SPREAD], drawn[_PRICE_CORRELATION]
    shared_spread, own_spread = spread * math.sqrt(together), spread * math.sqrt(1 - together)
    ratios, logs = np.empty(n_items), np.empty(n_items)
    for period in range(len(rows)):
        first = period * (n_items + 1)
        shared = shared_spread * normal(fold(stream, first + n_items))
        for item in range(n_items):
            log = shared + own_spread * normal(fold(stream, first + item))
            logs[item] = min(max(log, -_FURTHEST_LOG_PRICE), _FURTHEST_LOG_PRICE)
            ratios[item] = math.exp(logs[item])
        for item in range(n_items):
            rows[period, item] = ratios[item] * demand.usual_prices[item]
            rows[period, n_items + item] = mean_units(demand, item, ratios, logs)


@kernel
def _advance(slots: Array, actions: Array, laws: tuple[Any, ...], arrays: tuple[Any, ...]) -> None:
    batch = Batch(*arrays)
    ratios, logs = np.empty(len(laws[0])), np.empty(len(laws[0]))
    for slot in slots:
        choose_prices(slot, actions[slot], batch)
        demand, items = _demand_of(slot, laws), batch.items[slot]
        for item in range(len(ratios)):
            ratios[item] = items[PRICE, item] / demand.usual_prices[item]
            logs[item] = math.log(ratios[item])
        for item in range(len(ratios)):
            items[UNITS, item] = mean_units(demand, item, ratios, logs)
        settle(slot, batch)
