"""A markdown list, from the stock and the prices at the end of a sales file."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing_baselines.advice.price_list import PriceList
from pricing_baselines.advice.profit import ProfitModel
from pricing_baselines.advice.recommendation import Recommendation
from pricing_baselines.advice.request import DEMAND_MODEL, Request, name_of
from pricing_baselines.advice.rules import Limits
from pricing_baselines.advice.set_aside import OUT_OF_SEASON, set_aside
from pricing_baselines.evaluation.adapters import policy_for
from pricing_baselines.markdown.policies.adaptive import Adaptive
from pricing_baselines.markdown.policies.allocation import cover_of, value_and_depth
from pricing_baselines.markdown.policies.planner import Planner
from pricing_baselines.markdown.policies.promotheus import Promotheus
from pricing_baselines.markdown.policies.rules import Ithax
from pricing_baselines.registry import look_up
from pricing_gym.core import Array, InputError, Observation, checks, counted, frozen
from pricing_gym.data.sales import Sales
from pricing_gym.markdown import calibration
from pricing_gym.markdown.dynamics import MarkdownMarket
from pricing_gym.markdown.limit import fit_to_limit
from pricing_gym.markdown.problem import (
    MAX_COVER,
    VALUE_TOLERANCE,
    WEEKS_A_YEAR,
    History,
    MarkdownProblem,
)

_LEARNERS = (Promotheus, Planner, Adaptive)
_MOST_SEASONS = 12
_FULL_PRICE = 0.02  # a smaller discount is rounding, or a mean over stores


class _Event(NamedTuple):
    """What a policy asks for. Arrays have one entry for each of the market's products."""

    depths: Array
    value_target: float
    notes: list[str]


def recommend(
    request: Request, *, value_target: float | None = None, allow_increase: bool = False
) -> Recommendation:
    """With no target, the markdowns that pay over the season. With one, a list that meets it."""
    shop, rules, market = request.shop, request.rules, request.market()
    problem, period = market.problem, shop.sales.period
    has_target = value_target is not None or any(
        request.arguments.get(name) is not None for name in ("value_share", "depth_target")
    )
    policy = request.policy_or("ithax" if has_target else DEMAND_MODEL, market)
    if has_target and policy is None:
        raise InputError(
            f"{DEMAND_MODEL} takes no value_target, value_share or depth_target: use ithax"
        )
    if has_target and rules.confidence is None:
        rules = replace(rules, confidence=0)

    rows, today = shop.rows_of(problem.product_names), shop.latest_price
    aside = set_aside(shop, problem.horizon)
    if (
        shop.sales.stock is not None
    ):  # real stock at the end of its season is what markdowns are for
        aside[aside == OUT_OF_SEASON] = ""
    stock = np.nan_to_num(shop.spread(rows, problem.opening_stock))
    aside[(stock == 0) & (aside == "")] = "out of stock"
    stock[aside != ""] = 0
    if not stock.any():
        raise InputError("there is nothing to mark down: all is discontinued or out of season")
    # What is gone for the season is not marked down with its family, and does not hold it back.
    families = np.where(stock > 0, shop.products.families, "")
    shop = replace(shop, products=replace(shop.products, families=families))
    full_price = np.maximum(calibration.last_full_price(shop.sales).round(2), today)
    market = replace(market, problem=replace(problem, full_price=frozen(full_price[rows])))
    ceilings = {"allow_increase": today}
    if checks.flag("allow_increase", allow_increase):
        ceilings = {"its full price": full_price}
    limits = Limits.of(
        shop, rules, np.flatnonzero(stock), today, ceilings=ceilings, is_markdown=True
    )
    limits = limits.with_ladder(full_price, problem.ladder)
    model = ProfitModel.clearance(shop, stock, problem.horizon, problem.salvage)
    rate = model.units.mean(axis=1) / problem.horizon

    event, proposed, asked = None, None, np.zeros(len(stock))
    if policy is not None:
        # A product that is at full price and cannot be cut would only use up the target.
        can_cut = shop.spread(limits.rows, (limits.lowest < limits.fallback)[limits.family]) == 1
        offered = stock * (can_cut | (today < (1 - _FULL_PRICE) * full_price))
        event = _event(
            shop.sales.take(rows), market, policy, offered[rows], rate[rows], value_target
        )
        asked[rows] = event.depths
        proposed = (np.where((asked > 0) | allow_increase, full_price * (1 - asked), np.nan),) * 2
    span = f"over the next {counted(problem.horizon, period)}"
    prices = PriceList.choose(shop, model, limits, rules, proposed, span)

    depths, cover = _depths(prices.prices, full_price, problem.ladder), cover_of(stock, rate)
    listed = np.flatnonzero((prices.prices != today) | ((asked > 0) & (depths > 0)))
    listed = listed[np.lexsort((-cover[listed], -depths[listed]))]
    columns = {"stock": stock, "last_sales": shop.sales.units[:, -1]}
    columns |= {"full_price": full_price, "depth": depths}
    details = {row: _detail(cover[row], depths[row], period) for row in listed.tolist()}
    notes = [
        f"The list is for a season of {counted(problem.horizon, period)} with no new stock, after "
        f"which what is left fetches {problem.salvage:.0%} of its cost. Products not on it "
        "keep today's price. Set horizon, salvage and ladder to change that."
    ]
    if shop.sales.full_price is None:
        notes += [note for note in market.notes if "full_price" in note]
    if event:
        value, depth = value_and_depth((full_price * stock)[listed], depths[listed])
        notes.append(
            f"The list's stock value is {value:,.0f} for a target of {event.value_target:,.0f}, "
            f"and its stock depth {depth:.1%} for {problem.depth_target[0]:.1%}, after the rules. "
            "Set value_target and depth_target to change that."
        )
        notes += event.notes
    if not len(listed):
        notes.append(_why_empty(prices))
    leading = "stock last_sales full_price depth price"
    return prices.recommendation(
        columns, aside, notes, leading=leading, details=details, shown=listed
    )


def _why_empty(prices: PriceList) -> str:
    limits, chosen = prices.limits, prices.chosen
    rules = {"cost": "the floor at cost", "locked": "a lock", "untried": "a doubtful price"}
    causes = Counter[str]()
    for family, is_stuck in enumerate(limits.lowest >= limits.fallback):
        rule = limits.low_rule[family]
        if is_stuck:
            cause = f"{rules.get(rule, rule)} leaves no lower price on the ladder"
        elif chosen.crowded_out[family]:
            cause = "max_changes leaves no room"
        elif chosen.wanted[family] < limits.fallback[family]:
            cause = "the gain is not clear"
        else:
            cause = "no markdown that the rules allow was found worth making"
        causes[cause] += limits.sizes[family]
    counts = (f"for {counted(n, 'product')}, {cause}" for cause, n in causes.most_common())
    return f"The list is empty: {'; '.join(counts)}."


def _depths(prices: Array, full_price: Array, ladder: Array) -> Array:
    """A price that is a rung but for rounding has that rung's depth."""
    depths = (1 - prices / full_price).clip(min=0)
    rungs = ladder[np.abs(depths[:, None] - ladder).argmin(axis=1)]
    depths = np.where(np.abs(depths - rungs) * full_price < 0.01, rungs, depths.round(3))
    return np.where((depths < _FULL_PRICE) & (rungs == 0), 0, depths)


def _detail(cover: float, depth: float, period: str) -> str:
    lasts = f"{cover:,.0f} {period}s" if cover < MAX_COVER else "indefinitely"
    return f"That is {depth:.0%} off the full price. At today's price its stock would last {lasts}."


def _event(
    sales: Sales,
    market: MarkdownMarket,
    policy: Any,
    stock: Array,
    rate: Array,
    value_target: float | None,
) -> _Event:
    """The first event of a new season, with the file's last period in place of the launch week."""
    problem, notes = market.problem, []
    values, rate = problem.full_price * stock, rate * sales.units[:, -calibration.SEASON :].any(1)
    if value_target is None:
        selling = values[sales.units[:, -1] > 0].sum()
        value_target = float(min(problem.value_share[0] * values.sum(), selling or np.inf))
    else:
        value_target = checks.number("value_target", value_target, 1e-9, 1e30)
    if not values[rate > 0].any():
        return _Event(0 * values, value_target, ["No product that sells can be marked down."])
    past_depths = calibration.depths(sales, problem.full_price)
    past_depths[past_depths < _FULL_PRICE] = 0

    if isinstance(policy, str) and issubclass(look_up(policy, problem)[0], _LEARNERS):
        problem = replace(problem, history=_own_history(sales, problem, past_depths))
        if sales.promotions:
            notes.append(f"{name_of(policy)} counts the effect of promotions as that of price.")
    player = policy_for(policy, replace(market, problem=problem))
    if type(player) is Ithax:
        # Expected sales give a steadier cover than one period's do.
        found = player.event(stock, rate, value_target, problem.depth_target[0], seed=0)
        depths = found.depths
        if not found.converged:
            notes.append(
                "Warning: no list met the targets within 5% of stock value and half a point of "
                "depth, as happens with few products. This is the closest that was found."
            )
    else:
        player.reset([0])
        action = player.act(_observations(sales, problem, past_depths, stock, value_target))
        depths = _granted(problem, action[0], stock, value_target)
    if (smallest := values[values > 0].min()) > (1 + VALUE_TOLERANCE) * value_target:
        notes.append(
            "No product fits: a product's stock goes on sale whole, and the smallest is worth "
            f"{smallest:,.2f}. Set value_target to at least that."
        )
    return _Event(depths, value_target, notes)


def _own_history(sales: Sales, problem: MarkdownProblem, depths: Array) -> History:
    """The periods before the last, cut into seasons."""
    length = calibration.SEASON
    n_seasons = min((sales.n_periods - 1) // length, _MOST_SEASONS)
    periods = sales.n_periods - 1 + np.arange(-n_seasons * length, 0).reshape(n_seasons, length)
    on_hand = problem.opening_stock[:, None] if sales.stock is None else sales.stock + sales.units
    panels = [
        panel.T[periods].astype(np.float32)
        for panel in (on_hand * sales.observed, depths, sales.units)
    ]
    if np.count_nonzero(panels[2][:, 1:]) < 2:
        raise InputError(
            f"{sales.source} has too little history for a policy that learns, which needs sales "
            f"over at least {length + 1} {sales.period}s: use ithax"
        )
    weeks = (problem.launch_week + sales.times[periods] - sales.times[-1]) % WEEKS_A_YEAR
    return History(*map(frozen, (*panels, weeks)))


def _observations(
    sales: Sales, problem: MarkdownProblem, depths: Array, stock: Array, value_target: float
) -> Observation:
    """What the environment shows at its first event, when no markdown has yet been counted."""
    recent = np.s_[:, -calibration.SEASON :]
    units, seen = sales.units[recent], sales.observed[recent]
    usual = seen & (depths[recent] <= 0)
    usual |= seen & ~usual.any(axis=1, keepdims=True)
    fields = {
        "stock": stock,
        "sales": units[:, -1],
        "cover": cover_of(stock, units[:, -1]).clip(max=MAX_COVER),
        "depth": depths[:, -1],
        "full_price": problem.full_price,
        "unit_cost": problem.unit_cost,
        "group": problem.group,
        "full_price_sales": (units * usual).sum(axis=1) / usual.sum(axis=1).clip(min=1),
        **dict.fromkeys(("markdown_sales", "markdown_depth", "markdown_weeks"), 0 * stock),
        "value_target": [value_target],
        "depth_target": problem.depth_target[:1],
        "periods_left": [problem.horizon],
    }
    return {key: np.array([values], np.float32) for key, values in fields.items()}


def _granted(problem: MarkdownProblem, action: Array, stock: Array, value_target: float) -> Array:
    depths = np.empty(problem.n_products)
    fit_to_limit(
        np.array(action, np.float32),
        problem.rung_thresholds,
        problem.ladder.copy(),
        problem.full_price.copy(),
        stock.astype(np.float32),
        (1 + VALUE_TOLERANCE) * value_target,
        depths,
    )
    return depths
