"""The shop's rules, and the prices that they leave open. Prices here are in whole cents."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pricing_baselines.advice.shop import Shop
from pricing_gym.core import Array, InputError, brief, checks

DEFAULT_MAX_CHANGE = 0.2
#: A smaller change is not worth a new label.
LEAST_CHANGE = 0.02
#: A family that moves a price by more than this share is more likely a slip than a rule.
_FAMILY_REACH = 2 * DEFAULT_MAX_CHANGE
#: Endings repeat after this many cents, which holds two digits of a price in whole units.
_CYCLE = 10_000
_NO_LIMIT = 1e13
_MOST_NAMED = 5
#: Keeps 1.1 × 100 from being rounded up to 111.
_SLACK = 1e-6


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What `--set` gives. None leaves a rule out, or to the setting's default."""

    max_change: float | None = None
    price_ending: Any = None
    min_margin: float | None = None
    max_changes: int | None = None
    allow_below_cost: bool = False
    confidence: float | None = None

    def __post_init__(self) -> None:
        ranges = {"max_change": (0, 100), "min_margin": (-10, 0.999), "confidence": (0, 0.999)}
        for name, (low, high) in ranges.items():
            if getattr(self, name) is not None:
                checks.number(name, getattr(self, name), low, high)
        if self.max_changes is not None:
            checks.integer("max_changes", self.max_changes, 0)
        checks.flag("allow_below_cost", self.allow_below_cost)
        _endings(self.price_ending)

    def lines(self) -> list[str]:
        """A note of the rules that were set, if any."""
        given = [f"{name}={value}" for name, value in vars(self).items() if value is not None]
        given = [rule for rule in given if not rule.endswith("=False")]
        lines = [f"Rules: {', '.join(given)}."] * bool(given)
        if (change := self.max_change or 0) > 1:
            lines.append(
                f"Warning: max_change is a share, so {change:g} allows a change of {change:,.0%}. "
                f"For {change:g}%, set {change / 100:g}."
            )
        return lines


def _endings(value: Any, *, whole_units: bool = False) -> Array:
    """The allowed cents of a cycle, from 0.99 or 99, from 9 for a last digit, or from a list."""
    tick = 100 if whole_units else 1
    if value is None:
        return np.arange(0, _CYCLE, tick)
    parts = value.split(",") if isinstance(value, str) else value
    endings = set[int]()
    for part in parts if isinstance(parts, list | tuple | np.ndarray) else [parts]:
        try:
            number = np.nan if isinstance(part, bool) else float(part)
        except (TypeError, ValueError):
            number = np.nan
        cents = round(100 * number if number < 1 else number, 6)
        if cents not in range(100) or (isinstance(value, str) and value.startswith("0,")):
            endings.clear()
            break
        unit = tick if number >= 1 else 1
        endings.update(range(unit * int(cents), _CYCLE, unit * (10 if 1 <= number <= 9 else 100)))
    if not endings:
        raise InputError(
            "price_ending must be cents such as 0.99, a last digit such as 9, or a list such as "
            f"[0.49, 0.99], not {brief(value)}"
        )
    return np.array(sorted(endings))


@dataclass(frozen=True, eq=False, repr=False)
class Limits:
    """One entry a family, where a product in no family is one of its own."""

    #: The listed products' rows in the shop, and each one's family and price today.
    rows: Array
    family: Array
    today: Array
    low: Array
    high: Array
    #: The names of the rules that set those.
    low_rule: Array
    high_rule: Array
    #: The price if no change is worth making: today's, unless that breaks a rule.
    fallback: Array
    endings: Array
    #: The rule that keeps the fallback short of a cost or a range that it moves towards, or "".
    stopped_by: Array
    #: [family, rung]: the only new prices, if there is a ladder.
    ladder: Array | None = None

    @classmethod
    def of(
        cls,
        shop: Shop,
        rules: Rules,
        rows: Array,
        prices: Array,
        *,
        floors: Mapping[str, Any] = {},
        ceilings: Mapping[str, Any] = {},
        is_markdown: bool = False,
        uncut: Array | None = None,
    ) -> Self:
        """For these rows and the rest of their families. A setting may add limits, by name.

        A product that is `uncut` has no stock, and is cut only as far as other rules force.
        """
        rows, family = _with_families(shop, rows)
        today = np.rint(100 * prices[rows])
        all_floors, all_ceilings = _product_limits(shop, rules, prices, is_markdown)
        low, low_rule = _tightest({**all_floors, **floors}, rows, family, len(prices), 1)
        high, high_rule = _tightest({**all_ceilings, **ceilings}, rows, family, len(prices), -1)
        middle = _commonest(today, family)
        if uncut is not None:
            np.maximum.at(middle, family, today * uncut[rows])
        ends = low.clip(min=1), high, low_rule, high_rule
        endings = _endings(rules.price_ending, whole_units=shop.has_whole_prices)
        limits = cls(rows, family, today, *ends, middle, endings, np.full(len(low), "", object))

        limits = replace(limits, fallback=limits._fallback(shop, middle))
        if rules.max_change is None:
            limits._check_families(shop)
        n_forced = np.sum(is_forced := limits.fallback[family] != today)
        if rules.max_changes is not None and n_forced > rules.max_changes:
            raise InputError(
                f"the rules conflict: max_changes is {rules.max_changes}, but the others need a "
                f"new price for {checks.counted(n_forced, 'product')}: "
                f"{named(shop, rows[is_forced])}"
            )
        if not (rules.allow_below_cost or is_markdown or rules.max_changes is not None):
            limits = limits._lifted_to_cost(shop)
        if rules.max_change is None and not is_markdown:
            limits = limits._within(DEFAULT_MAX_CHANGE)
        return limits if uncut is None else limits._without_cuts(uncut)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.family)

    @property
    def lowest(self) -> Array:
        return self.nearest(self.low)

    def totals(self, values: Array) -> Array:
        """Sums the shop's rows over each family."""
        totals = np.zeros((len(self.low), *values.shape[1:]))
        np.add.at(totals, self.family, values[self.rows])
        return totals

    def held(self, products: Array, rule: str) -> Self:
        """No change, beyond what other rules force, for a family with one of these."""
        is_held = self.totals(products) > 0
        low, high = (np.where(is_held, self.fallback, end) for end in (self.low, self.high))
        return self._narrowed(low, high, rule)

    def towards(self, floors: Array, ceilings: Array, rule: str, *, forces: bool) -> Self:
        """A range that yields to every other rule. Unless it `forces`, a price may stay outside."""
        low, high = (
            _tightest({rule: ends}, self.rows, self.family, len(ends), sign)[0]
            for ends, sign in ((floors, 1), (ceilings, -1))
        )
        aim = self.fallback.clip(low, high) if forces else self.fallback
        ends = low.clip(self.low, self.high), high.clip(self.low, self.high)
        inside = self._ended(aim, *ends)
        moved = np.where(np.isnan(inside), self.nearest(aim), inside)
        fallback = np.where(aim == self.fallback, aim, moved)
        is_short = forces & ((fallback < low) | (fallback > high))
        stopper = np.where(fallback < low, self.high_rule, self.low_rule)
        stopper[(low <= self.high) & (high >= self.low)] = "price_ending"
        return replace(
            self._narrowed(np.minimum(ends[0], fallback), np.maximum(ends[1], fallback), rule),
            fallback=fallback,
            stopped_by=np.where(is_short, stopper, self.stopped_by),
        )

    def with_ladder(self, full_prices: Array, depths: Array) -> Self:
        rungs = 100 * (self.totals(full_prices) / self.sizes)[:, None] * (1 - depths)
        ends = self.low[:, None], self.high[:, None]
        is_open = (rungs > ends[0] - 0.5) & (rungs < ends[1] + 0.5)
        is_open &= np.abs(rungs / self.fallback[:, None] - 1) >= LEAST_CHANGE / 2
        return replace(self, ladder=np.where(is_open, self._ended(rungs, *ends), np.nan))

    def nearest(self, wanted: Array) -> Array:
        """The allowed price that is nearest to each, which may be the fallback."""
        wanted = wanted.clip(self.low, self.high)
        new = self._ended(wanted, self.low, self.high) if self.ladder is None else self.ladder
        return _nearest(np.column_stack([self.fallback, new]), wanted)

    def _ended(self, wanted: Array, low: Array, high: Array) -> Array:
        """The nearest price within limits that has an allowed ending, or else NaN."""
        whole, cents = np.divmod(wanted.clip(low, high), _CYCLE)
        ends = np.concatenate([self.endings[-1:] - _CYCLE, self.endings, self.endings[:1] + _CYCLE])
        places = np.searchsorted(ends, cents)[..., None] - np.array([1, 0], int)
        near = _CYCLE * whole[..., None] + ends[places]
        is_within = (near >= low[..., None]) & (near <= high[..., None])
        return _nearest(np.where(is_within, near, np.nan), wanted)

    def _fallback(self, shop: Shop, middle: Array) -> Array:
        is_alike = np.bincount(self.family, self.today != middle[self.family]) == 0
        can_stay = is_alike & (self.low <= middle) & (middle <= self.high)
        fallback = np.where(can_stay, middle, self._ended(middle, self.low, self.high))
        if len(stuck := np.flatnonzero(np.isnan(fallback))):
            more = f"; and {len(stuck) - _MOST_NAMED:,} more" * (len(stuck) > _MOST_NAMED)
            conflicts = "; ".join(self._conflict(shop, each) for each in stuck[:_MOST_NAMED])
            raise InputError(f"the rules conflict: {conflicts}{more}")
        return fallback

    def _check_families(self, shop: Shop) -> None:
        """Refuses a family whose prices lie far apart, such as a category taken for one."""
        moves = np.abs(self.fallback[self.family] / self.today - 1)
        for family in np.unique(self.family[moves > _FAMILY_REACH]):
            rows, today = (each[self.family == family] for each in (self.rows, self.today))
            if today.max() > (1 + _FAMILY_REACH) * today.min():
                raise InputError(
                    f"the rules conflict: the family {brief(shop.products.families[rows[0]])} "
                    f"({named(shop, rows)}) has prices from {today.min() / 100:,.2f} to "
                    f"{today.max() / 100:,.2f}, and one price for all would be a change of "
                    f"{moves[self.family == family].max():,.0%}. Split the family, or set "
                    "max_change to allow that"
                )

    def _conflict(self, shop: Shop, family: int) -> str:
        rows = self.rows[self.family == family]
        who = named(shop, rows)
        if len(rows) > 1:
            who = f"the family {brief(shop.products.families[rows[0]])} ({who})"
        low, high, ceiling = self.low[family], self.high[family], self.high_rule[family]
        if ceiling == "allow_increase":
            ceiling = "a markdown raises no price, unless you set allow_increase"
        return (
            f"{who} must be at least {low / 100:,.2f} ({self.low_rule[family]}) and at most "
            f"{high / 100:,.2f} ({ceiling})"
        ) + ", which leaves no price with the price_ending" * bool(low <= high)

    def _lifted_to_cost(self, shop: Shop) -> Self:
        """A price that is below a known cost rises to it, or as near as the rules allow."""
        costs = np.zeros(len(self.low))
        known = shop.cost * np.isnan(shop.assumed_margin)
        np.maximum.at(costs, self.family, np.ceil(100 * known[self.rows] - _SLACK))
        covering = self._ended(costs, costs, self.high)
        lifted = np.where(np.isnan(covering), self._ended(costs, self.low, self.high), covering)
        is_lifted = (self.fallback < costs) & (lifted > self.fallback)
        return replace(
            self,
            low=np.where(is_lifted, lifted, self.low),
            low_rule=np.where(is_lifted, "cost", self.low_rule),
            fallback=np.where(is_lifted, lifted, self.fallback),
            stopped_by=np.where(is_lifted & (lifted < costs), self.high_rule, ""),
        )

    def _within(self, change: float) -> Self:
        """A default, which yields to whatever the other rules need."""
        low, high = np.zeros(len(self.low)), np.full(len(self.low), _NO_LIMIT)
        np.maximum.at(low, self.family, np.ceil((1 - change) * self.today - _SLACK))
        np.minimum.at(high, self.family, np.floor((1 + change) * self.today + _SLACK))
        low, high = np.minimum(low, self.fallback), np.maximum(high, self.fallback)
        return self._narrowed(low, high, "max_change")

    def _without_cuts(self, products: Array) -> Self:
        """A family keeps its one price, so none of it is cut if it has one of these."""
        low = np.where(self.totals(products) > 0, self.fallback, self.low)
        return self._narrowed(low, self.high, "stock")

    def _narrowed(self, low: Array, high: Array, rule: str) -> Self:
        return replace(
            self,
            low=np.maximum(low, self.low),
            high=np.minimum(high, self.high),
            low_rule=np.where(low > self.low, rule, self.low_rule),
            high_rule=np.where(high < self.high, rule, self.high_rule),
        )


def named(shop: Shop, rows: Array, most: int = _MOST_NAMED) -> str:
    names = ", ".join(brief(shop.sales.products[row]) for row in rows[:most])
    return names + f" and {len(rows) - most:,} more" * (len(rows) > most)


def _with_families(shop: Shop, rows: Array) -> tuple[Array, Array]:
    names, family = np.unique(shop.products.families, return_inverse=True)
    family = np.where(names[family] == "", len(names) + np.arange(len(family)), family)
    rows = np.flatnonzero(np.isin(family, family[rows]))
    return rows, np.unique(family[rows], return_inverse=True)[1]


def _commonest(prices: Array, family: Array) -> Array:
    """The price that most of each family have, or the middle one of several such."""
    pairs, counts = np.unique(np.column_stack([family, prices]), axis=0, return_counts=True)
    owners = pairs[:, 0].astype(int)
    gaps = np.abs(pairs[:, 1] - (np.bincount(family, prices) / np.bincount(family))[owners])
    order = np.lexsort((gaps, -counts, owners))
    return np.asarray(pairs[order[np.diff(owners[order], prepend=-1) > 0], 1])


def _product_limits(
    shop: Shop, rules: Rules, today: Array, is_markdown: bool
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Floors and ceilings in money, with NaN for none. Of equal ones, the first is named."""
    figures, locked = shop.products.figures, np.where(shop.products.locked, today, np.nan)
    floors = {"locked": locked, "min_price": figures["min_price"]}
    ceilings = {"locked": locked, "max_price": figures["max_price"]}
    if rules.min_margin is not None:
        least = shop.cost / (1 - rules.min_margin)
        floors["min_margin"] = np.minimum(least, today) if is_markdown else least
    elif not rules.allow_below_cost:
        floors["cost"] = np.minimum(shop.cost, today)
    if rules.max_change is not None:
        floors["max_change"] = (1 - rules.max_change) * today
        ceilings["max_change"] = (1 + rules.max_change) * today
    return floors, ceilings


def _tightest(
    limits: Mapping[str, Any], rows: Array, family: Array, n_products: int, sign: int
) -> tuple[Array, Array]:
    """Each family's highest floor in cents, or with a sign of -1 its lowest ceiling."""
    cents = np.full((family.max(initial=-1) + 1, len(limits) + 1), -_NO_LIMIT)
    for place, values in enumerate(limits.values(), 1):
        values = np.broadcast_to(values, n_products)[rows]
        np.fmax.at(cents[:, place], family, np.ceil(sign * 100 * values - _SLACK))
    names = np.array(["the lowest price", *limits], object)
    return sign * cents.max(axis=1), names[cents.argmax(axis=1)]


def _nearest(options: Array, wanted: Array) -> Array:
    """Along the last axis, in which NaN is no option."""
    gaps = np.nan_to_num(np.abs(options - wanted[..., None]), nan=np.inf)
    return np.take_along_axis(options, gaps.argmin(axis=-1)[..., None], axis=-1)[..., 0]
