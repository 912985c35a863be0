"""The price list that every setting shares: its figures, its totals and its notes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from pricing_baselines.advice import choice, reasons
from pricing_baselines.advice.assumptions import alternatives
from pricing_baselines.advice.profit import Outcome, ProfitModel
from pricing_baselines.advice.recommendation import Recommendation, interval
from pricing_baselines.advice.rules import Limits, Rules, named
from pricing_baselines.advice.set_aside import set_aside_table
from pricing_baselines.advice.shop import Shop
from pricing_gym.core import Array, InputError, counted
from pricing_gym.data.model.law import ELASTICITIES

_ASSUMPTION_DRAWS = 64


@dataclass(frozen=True, eq=False, repr=False)
class PriceList:
    """Chosen prices for the rows of `limits`, and what follows from them."""

    shop: Shop
    model: ProfitModel
    limits: Limits
    chosen: choice.Choice
    #: The time that the figures cover, as in "a week".
    span: str
    #: The chance of a gain that a change needed. None if the file cannot show any gain.
    confidence: float | None

    @classmethod
    def choose(
        cls,
        shop: Shop,
        model: ProfitModel,
        limits: Limits,
        rules: Rules,
        proposed: tuple[Array, Array] | None,
        span: str,
    ) -> Self:
        confidence = choice.DEFAULT_CONFIDENCE if rules.confidence is None else rules.confidence
        # Published averages alone are no ground to move a shop's prices, unless the user says so.
        is_blind = shop.model.assumed >= set(ELASTICITIES) and shop.assumed_elasticity is None
        if is_blind := is_blind and rules.confidence is None:
            confidence = np.inf
        limits = limits.held(shop.is_untried, "untried")
        chosen = choice.choose(model, limits, proposed, confidence, rules.max_changes)
        return cls(shop, model, limits, chosen, span, None if is_blind else confidence)

    @classmethod
    def lasting(
        cls,
        shop: Shop,
        rules: Rules,
        rows: Array,
        set_aside: Array,
        proposed: tuple[Array, Array] | None = None,
        *,
        floors: Mapping[str, Any] = {},
        ceilings: Mapping[str, Any] = {},
        margin_range: Array | None = None,
        restocks: bool = False,
    ) -> Self:
        """New regular prices for those of these rows that are not set aside."""
        if not len(kept := rows[set_aside[rows] == ""]):
            raise InputError("there is no price to set: all are discontinued or out of season")
        today = shop.regular_price
        uncut = None if restocks else shop.products.figures["stock"] == 0
        limits = Limits.of(shop, rules, kept, today, floors=floors, ceilings=ceilings, uncut=uncut)
        if margin_range is not None:
            low, high = np.outer(1 + margin_range, shop.cost)
            limits = limits.towards(low, high, "margin_range", forces=rules.max_changes is None)
        model = ProfitModel.lasting(shop, set_aside == "")
        return cls.choose(shop, model, limits, rules, proposed, f"a {shop.sales.period}")

    @property
    def rows(self) -> Array:
        return self.limits.rows

    @property
    def today(self) -> Array:
        """Every product's price, listed or not."""
        return self.model.price[:, 0]

    @cached_property
    def prices(self) -> Array:
        return choice.shop_prices(self.model, self.limits, self.chosen.price)

    @cached_property
    def outcome(self) -> Outcome:
        outcome = self.model.outcome(self.today, self.prices)
        # Where no price of a group moves, all that is left is rounding error.
        group = self.model.group
        has_moved = np.isin(group, group[self.prices != self.today])[:, None]
        return Outcome(*(np.where(has_moved, each, 0.0) for each in outcome))

    @cached_property
    def units(self) -> Array:
        """Expected of every product at today's prices."""
        return np.asarray(self.model.sold(self.today).mean(axis=1))

    @cached_property
    def doubts(self) -> list[dict[str, str]]:
        """For each family: the assumptions that its change hangs on, and when it would lose."""
        limits, price = self.limits, self.chosen.price
        doubts: list[dict[str, str]] = [{} for _ in price]
        pays = choice.gains(self.model, limits, price).mean(axis=1) > 0
        if pays.any():
            for other in alternatives(self.shop, self.model.first(_ASSUMPTION_DRAWS)):
                loses = choice.gains(other.model, limits, price).mean(axis=1) < 0
                for family in np.flatnonzero(loses & pays):
                    doubts[family].setdefault(other.argument, other.condition)
        return doubts

    def recommendation(
        self,
        own_columns: Mapping[str, Array],
        set_aside: Array,
        notes: Sequence[str],
        *,
        leading: str,
        details: Mapping[int, str] = {},
        shown: Array | None = None,
    ) -> Recommendation:
        """The setting's columns, `details` for the reasons and `shown` go by the shop's rows.

        `leading` names the columns after the description, which programs may read by position.
        """
        sales, rows = self.shop.sales, self.rows if shown is None else shown
        family = dict(zip(self.rows.tolist(), self.limits.family.tolist(), strict=True))
        today, prices, profit = self.today[rows], self.prices[rows], self.outcome.profit[rows]
        columns: dict[str, Any] = {
            "product": [sales.products[row] for row in rows],
            "description": [sales.descriptions[row] for row in rows],
            "action": np.array(["cut", "hold", "raise"])[1 + np.sign(prices - today).astype(int)],
            "current_price": today,
            "price": prices,
            "change": (prices / today - 1).round(4),
            "cost": self.shop.cost[rows].round(4),
            **{name: values[rows] for name, values in own_columns.items()},
            "current_units": self.units[rows].round(3),
            **_with_interval("units_change", self.outcome.units[rows], 3),
            **_with_interval("profit_change", profit, 2),
            "chance_of_gain": np.where(prices == today, np.nan, (profit > 0).mean(axis=1).round(2)),
            "depends_on": [" ".join(self.doubts[family[row]]) for row in rows],
        }
        first = ["product", "description", *leading.split()]
        columns = {name: columns[name] for name in first} | columns
        columns["reason"] = [
            " ".join(filter(None, [*self._reason(row, family[row]), details.get(row)]))
            for row in rows.tolist()
        ]
        set_aside = np.where(np.isin(np.arange(len(set_aside)), self.rows), "", set_aside)
        return Recommendation(
            columns,
            (*self.shop.model_notes.lines(), *notes, *self._notes(rows)),
            summary=self._summary(set_aside),
            set_aside=set_aside_table(self.shop, set_aside),
        )

    def _reason(self, row: int, family: int) -> Iterator[str]:
        shop, limits, chosen = self.shop, self.limits, self.chosen
        today, price, value = self.today[row], self.prices[row], self.model.unit_value[row, 0]
        if price == today:
            yield reasons.for_holding(limits, chosen, family, is_blind=self.confidence is None)
        else:
            units, change = self.units[row], self.outcome.units[row].mean()
            own = (price - value) * (units + change) - (today - value) * units
            profit = self.outcome.profit[row].mean()
            yield reasons.for_changing(limits, chosen, family, today)
            yield reasons.expectation(units, change, profit, profit - own, self.span)
            yield self._untried(row)
            if self.doubts[family]:
                yield f"It would lose money if {', or if '.join(self.doubts[family].values())}."
        if limits.sizes[family] > 1:
            yield f"The family {shop.products.families[row]} has one price."
        if today != shop.latest_price[row]:
            yield f"This is its regular price; it is on a deal at {shop.latest_price[row]:,.2f}."

    def _untried(self, row: int) -> str:
        return reasons.beyond_experience(self.shop.sales, row, self.today[row], self.prices[row])

    def _summary(self, set_aside: Array) -> dict[str, Any]:
        moves, model = (self.prices - self.today)[self.rows], self.model
        profit = (self.today - model.unit_value[:, 0]) @ self.units
        if model.stock is not None:
            profit -= (self.shop.cost - model.unit_value[:, 0]) @ model.stock[:, 0]
        return {
            "actions": {
                "raise": int((moves > 0).sum()),
                "cut": int((moves < 0).sum()),
                "hold": int((moves == 0).sum()),
            },
            "set_aside": dict(Counter(filter(None, set_aside))),
            "span": self.span,
            "current_units": float(self.units.sum()),
            **interval("units_change", self.outcome.units.sum(axis=0)),
            "current_profit": float(profit),
            **interval("profit_change", self.outcome.profit.sum(axis=0)),
        }

    def _notes(self, rows: Array) -> Iterator[str]:
        shop, limits = self.shop, self.limits
        if self.confidence is None:
            yield (
                "No price is changed unless a rule requires it, since the file cannot show what a "
                "change would earn. Test some prices with `pricing-gym experiment`, or set "
                "assumed_elasticity, or set confidence to go by published averages."
            )
        elif self.confidence:
            yield (
                f"A price is held unless its change has a chance of {self.confidence:.0%} or more "
                "of raising profit. Set confidence to change that."
            )
        changed = self.prices[rows] != self.today[rows]
        if changed.sum() > 1 and self.model.cross.any():
            yield "Prices in a group were chosen together, so the figures need the whole list."
        if changed.any() and shop.sales.by_store is not None:
            yield "Prices are means over the stores: apply each change in percent to every store."
        if n_deals := np.sum(self.today[rows] != shop.latest_price[rows]):
            yield (
                f"For {counted(n_deals, 'product')} on a short deal, current_price is the regular "
                "price. Give other prices in a products file."
            )
        hanging = Counter(name for family in limits.family for name in self.doubts[family])
        for name, count in hanging.items():
            yield (
                f"Warning: {counted(count, 'change')} of {changed.sum():,} would lose money "
                f"under another plausible {name}, as the column depends_on shows. {_REMEDIES[name]}"
            )
        untried = [row for row in rows[changed] if self._untried(row)]
        if len(untried) > changed.sum() / 2:
            yield (
                f"Warning: {counted(len(untried), 'product')} would get a price beyond any in the "
                "file, where the response is extrapolated. Test the list first with `pricing-gym "
                "experiment plan`, or set a smaller max_change."
            )
        losing = rows[self.prices[rows] < shop.cost[rows] - 1e-9]
        if len(losing):
            cost = "cost" if np.isnan(shop.assumed_margin[losing]).any() else "the assumed cost"
            yield (
                f"Warning: the price is below {cost} for {counted(len(losing), 'product')}: "
                f"{named(shop, losing)}."
            )


_REMEDIES = {
    "assumed_margin": "Give the real costs in a products file.",
    "assumed_cover": "Give the real stock in a products file.",
    "assumed_elasticity": "A price test would settle it.",
}


def _with_interval(name: str, draws: Array, digits: int) -> dict[str, Array]:
    low, high = np.quantile(draws, [0.025, 0.975], axis=1).reshape(2, -1)
    figures = {name: draws.mean(axis=1), f"{name}_low": low, f"{name}_high": high}
    return {key: values.round(digits) + 0.0 for key, values in figures.items()}
