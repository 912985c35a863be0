"""What a change of prices does to units and profit, under draws from the demand model's errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pricing_baselines.advice.bend import fit_bend
from pricing_baselines.advice.draws import Draws
from pricing_baselines.advice.shop import Shop
from pricing_gym.core import Array

_FARTHEST_ABOVE = 0.2
_TINY = 1e-12


class Outcome(NamedTuple):
    """Changes from the prices before, as [product, draw]."""

    units: Array
    #: What each product's change of price earns, with its effect on the rest of its group.
    profit: Array


@dataclass(frozen=True, eq=False, repr=False)
class ProfitModel:
    """The demand model's law about today's prices. Arrays are [product, draw], or columns."""

    price: Array
    #: What a unit that is sold would otherwise be worth: its cost, or its salvage value.
    unit_value: Array
    units: Array
    #: The elasticities to a product's own price with the index held, and to the index.
    own: Array
    cross: Array
    #: How `cross` falls as the index rises, since ever more customers then buy nothing.
    cross_slope: Array
    bend: Array
    #: The factor that the bend puts on the elasticities at today's price.
    steepness: Array
    group: Array
    #: The product's weight in its group's index today, and the index's exponent.
    weight: Array
    curvature: Array
    #: Sales are a smooth minimum of demand and stock, which is sharper where noise is less.
    stock: Array | None = None
    sharpness: Array | None = None

    @classmethod
    def lasting(cls, shop: Shop, in_demand: Array) -> Self:
        """One period of the coming month, once customers are used to the prices."""
        units = shop.expected_units(shop.regular_price, shop.periods_in(1 / 12), settled=True)
        return cls._drawn(shop, shop.regular_price, shop.cost, units * in_demand, novelty=0)

    @classmethod
    def clearance(cls, shop: Shop, stock: Array, n_periods: int, salvage: float) -> Self:
        """A whole season, after which the stock that is left fetches `salvage` times its cost."""
        model, prices = shop.model, shop.latest_price
        units = n_periods * shop.expected_units(prices, n_periods, settled=False) * (stock > 0)
        novelty = float(np.mean((1 - model.memory) ** np.arange(n_periods)))
        drawn = cls._drawn(shop, prices, salvage * shop.cost, units, novelty)
        noise = (1 + model.lumpiness) / stock.clip(min=1) + model.dispersion / n_periods
        # Where demand matches the stock, this loses what normal noise would: 0.4 deviations.
        sharpness = (np.log(2) / (0.4 * np.sqrt(noise))).clip(1, 30)
        return replace(drawn, stock=stock.clip(min=_TINY)[:, None], sharpness=sharpness[:, None])

    @classmethod
    def _drawn(cls, shop: Shop, prices: Array, value: Array, units: Array, novelty: float) -> Self:
        """`novelty` is the share of the deal elasticity that counts."""
        model, group = shop.model, shop.model.group
        draws = Draws.of(model)
        bend = fit_bend(shop.sales, model)
        powers = bend.drawn(draws.bend)[None]
        x = np.log(prices / model.usual_price).clip(-0.5, 0.5)
        share = model.share * (units > 0) + _TINY

        def group_mean(values: Array) -> Array:
            return np.asarray(
                (np.bincount(group, share * values) / np.bincount(group, share))[group]
            )

        cross = draws.of_group - draws.substitution
        cross_slope = draws.of_group * cross.clip(min=0) * draws.logit_share
        above_anchor = (group_mean(x) - bend.anchor).clip(0, _FARTHEST_ABOVE)
        curvature = group_mean(model.substitution).clip(max=-0.01)
        weight = share * np.exp(curvature * x)
        return cls(
            price=prices[:, None],
            unit_value=value[:, None],
            units=units[:, None] * draws.level,
            own=(draws.substitution + novelty * draws.deal).clip(max=0),
            cross=cross + cross_slope * above_anchor[:, None],
            cross_slope=cross_slope,
            bend=powers,
            steepness=np.exp(powers * (x[:, None] - bend.anchor)),
            group=group,
            weight=(weight / np.bincount(group, weight)[group])[:, None],
            curvature=curvature[:, None],
        )

    def first(self, n_draws: int) -> Self:
        """With fewer draws, for work that needs only the mean."""
        drawn = ("units", "own", "cross", "cross_slope", "bend", "steepness")
        return replace(self, **{name: getattr(self, name)[:, :n_draws].copy() for name in drawn})

    def sold(self, prices: Array) -> Array:
        felt = self._felt(prices)
        return self._sold(felt, self._index(self._attraction(felt)))

    def outcome(self, before: Array, after: Array) -> Outcome:
        """Splits each group's gain exactly among its changes of price.

        A change is credited with its product's gain at a fixed index, and with its share of what
        the move of the index brings to the whole group. Both are averaged over the two orders.
        """
        felt = self._felt(before), self._felt(after)
        old, new = map(self._attraction, felt)
        start = self._index(old)
        # An index that does not move would leave its price per unit of attraction unknown.
        moved = self._group_totals(new - old)
        moved = np.where(np.abs(moved) < 1e-9, 1e-9, moved)
        end = np.log(self._group_totals(old) + moved) / self.curvature
        (was, was_after), (is_before, now) = (
            [self._sold(each, index) for index in (start, end)] for each in felt
        )
        old_margin, new_margin = (prices[:, None] - self.unit_value for prices in (before, after))
        direct = (new_margin * (is_before + now) - old_margin * (was + was_after)) / 2
        shared = (new_margin * (now - is_before) + old_margin * (was_after - was)) / 2
        from_group = self._group_totals(shared) * (new - old) / moved
        return Outcome(now - was, direct + from_group)

    def profit_and_gradient(self, prices: Array) -> tuple[float, Array]:
        """Expected profit, and its derivative by each log price."""
        felt = self._felt(prices)
        attraction = self._attraction(felt)
        total = self._group_totals(attraction)
        sold = self._sold(felt, index := np.log(total) / self.curvature)
        profit = at_stake = (prices[:, None] - self.unit_value) * sold
        if self.stock is not None and self.sharpness is not None:
            at_stake = profit * (1 - (sold / self.stock) ** self.sharpness)
        cross = self.cross + self.cross_slope * index.clip(min=0)
        response = self.own * at_stake + attraction / total * self._group_totals(cross * at_stake)
        gradient = prices[:, None] * sold + (self.steepness + self.bend * felt) * response
        return float(profit.mean(axis=1).sum()), gradient.mean(axis=1)

    def _felt(self, prices: Array) -> Array:
        """The change in log price, bent."""
        change = np.log(prices[:, None] / self.price)
        return np.asarray(self.steepness * np.expm1(self.bend * change) / self.bend)

    def _attraction(self, felt: Array) -> Array:
        return np.asarray(self.weight * np.exp((self.curvature * felt).clip(-15, 15)))

    def _index(self, attraction: Array) -> Array:
        return np.asarray(np.log(self._group_totals(attraction)) / self.curvature)

    def _sold(self, felt: Array, index: Array) -> Array:
        lift = self.own * felt + (self.cross + self.cross_slope / 2 * index.clip(min=0)) * index
        demand: Array = self.units * np.exp(lift.clip(-30, 10))
        if self.stock is None or self.sharpness is None:
            return demand
        lesser, greater = np.minimum(demand, self.stock), np.maximum(demand, self.stock)
        return np.asarray(
            lesser * (1 + (lesser / greater) ** self.sharpness) ** (-1 / self.sharpness)
        )

    def _group_totals(self, values: Array) -> Array:
        return np.asarray((self._members @ values)[self.group])

    @cached_property
    def _members(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array((np.ones(len(self.group)), (self.group, np.arange(len(self.group)))))
