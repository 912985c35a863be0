"""Next period's shelf, from the seller's beliefs after the history in a sales file."""

import inspect
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_baselines.advice.reasons import amount
from pricing_baselines.advice.recommendation import Recommendation, interval
from pricing_baselines.advice.request import DEMAND_MODEL, Request, name_of
from pricing_baselines.advice.rules import Rules, named
from pricing_baselines.advice.set_aside import set_aside, set_aside_table
from pricing_baselines.advice.shop import Shop
from pricing_baselines.assortment.policies.rules import StatusQuo
from pricing_baselines.core.policy import Policy
from pricing_baselines.evaluation.adapters import policy_for
from pricing_gym.assortment.dynamics import AssortmentMarket
from pricing_gym.assortment.problem import MAX_RATE, SMALLEST, AssortmentProblem
from pricing_gym.core import Array, InputError, TooLargeError, checks, counted, frozen
from pricing_gym.core.env import MarketEnv

_DEFAULT_POLICY = "adaptive"
_PRICE_RULES = ("min_price", "max_price", "family")
_RECENT_PERIODS, _N_DRAWS = 8, 1000


def recommend(request: Request) -> Recommendation:
    """The policy's first shelf of a new season, with what the history taught as its prior."""
    shop, rules, sales = request.shop, request.rules, request.shop.sales
    priced = {name: getattr(rules, name) for name in ("max_change", "price_ending", "confidence")}
    checks.absent(priced, "is a rule for prices, and a shelf changes none")
    market = _market(request)
    if (policy := request.policy_or(_DEFAULT_POLICY, market)) is None:
        raise InputError(f"{DEMAND_MODEL} sets prices: for the shelf that earns most, use greedy")
    rows = shop.rows_of(market.problem.product_names)
    aside = _set_aside(shop, rules, rows, market.problem.horizon)
    is_open, locked = aside[rows] == "", shop.products.locked[rows]
    informed = _after_history(shop, market.problem, rows, is_open)
    problem, size = informed.problem, informed.problem.shelf_size

    recent = shop.model.past_units[rows, -_RECENT_PERIODS:]
    # What a product earned lately, it earned at the sales file's price.
    is_repriced = ~np.isnan(shop.products.figures["price"][rows])
    margins = np.where(is_repriced, (sales.price[:, -1] - shop.cost)[rows], problem.margins)
    today = _best(recent.sum(axis=1) * margins, is_open & recent.any(axis=1), size)
    wanted, order = _wanted(policy, market, informed, sales.observed[rows, -1], recent)
    chosen = _within_rules(shop, rules, rows, order[is_open[order]], today, min(wanted, size), size)

    profit = problem.margins * problem.prior_mean
    shelf = np.flatnonzero(chosen)[np.argsort(-profit[chosen], kind="stable")]
    spread = np.sqrt(np.log1p(problem.prior_variance / problem.prior_mean**2))
    ends = profit * np.exp(np.outer([-1.96, 1.96], spread) - spread**2 / 2)
    ranks = np.argsort(np.argsort(-profit, kind="stable")) + 1

    def reason(item: int) -> str:
        text = (
            f"Expect {amount(profit[item])} of profit a {sales.period}, from "
            f"{amount(problem.prior_mean[item])} units at {problem.margins[item]:,.2f} each. That "
            f"ranks {ranks[item]:,} of {is_open.sum():,}."
        )
        if locked[item]:
            return f"{text} It is locked on the shelf."
        if ranks[item] <= size:
            return text
        if rules.max_changes is not None and today[item]:
            return f"{text} It stays, as max_changes allows no more swaps."
        if ends[1, item] > np.sort(profit)[-size]:
            return f"{text} It is worth a trial, as it may earn up to {amount(ends[1, item])}."
        return f"{text} It is the choice of {name_of(policy)}."

    columns: dict[str, Any] = {
        "product": [sales.products[row] for row in rows[shelf]],
        "description": [sales.descriptions[row] for row in rows[shelf]],
        "margin": problem.margins[shelf].round(4),
        "expected_units": problem.prior_mean[shelf].round(3),
        "expected_profit": profit[shelf].round(2),
        "action": np.where(today[shelf], "keep", "add"),
        "expected_profit_low": ends[0, shelf].round(2),
        "expected_profit_high": ends[1, shelf].round(2),
        "reason": [reason(item) for item in shelf],
    }
    notes = [note for note in market.notes if "bulk order" in note or note.startswith("Kept")]
    notes += _notes(shop, problem, rows[today & ~chosen], is_open.sum())
    if (is_short := is_open & (problem.prior_mean == shop.products.figures["stock"][rows])).any():
        notes.append(
            f"Warning: the stock is less than a {sales.period}'s demand, and caps the expected "
            f"units, for {named(shop, rows[is_short])}. Leave the stock empty if more is coming."
        )
    summary = {
        **_summary(problem, spread, today, chosen),
        "set_aside": dict(Counter(filter(None, aside))),
        "span": f"a {sales.period}",
    }
    return Recommendation(columns, tuple(notes), summary, set_aside_table(shop, aside))


def _market(request: Request) -> AssortmentMarket:
    """The id's own shelf is cut to the file's products, and one that the user set is not."""
    market: AssortmentMarket = request.market(shelf_size=1)
    size = min(request.argument("shelf_size"), market.problem.n_products)
    return market if size == market.problem.shelf_size else request.market(shelf_size=size)


def _set_aside(shop: Shop, rules: Rules, rows: Array, horizon: int) -> Array:
    aside, locked, price = set_aside(shop, horizon), shop.products.locked, shop.regular_price
    aside[locked] = ""
    barred = {
        "priced at or below cost": price <= shop.cost,
        "under min_margin": shop.cost > price * (1 - (rules.min_margin or 0)) + 1e-9,
        "out of stock": shop.products.figures["stock"] == 0,
        "without a profit in the file, or beyond n_products": ~np.isin(np.arange(len(price)), rows),
    }
    for why, is_barred in barred.items():
        if (both := is_barred & locked).any():
            names = named(shop, np.flatnonzero(both))
            raise InputError(f"the rules conflict: locked on the shelf but {why}: {names}")
        aside[is_barred & (aside == "")] = why
    if (aside != "").all():
        counts = ", ".join(f"{n:,} {why}" for why, n in Counter(aside).items())
        raise InputError(f"no product is left for the shelf: {counts}")
    return aside


def _after_history(
    shop: Shop, problem: AssortmentProblem, rows: Array, is_open: Array
) -> AssortmentMarket:
    """Beliefs are the forecast for the season at today's prices, with its errors. No truth."""
    model = shop.model
    tried = np.where(shop.is_untried, shop.sales.price[:, -1], shop.regular_price)
    prices = tried if model.identified else model.usual_price
    units = shop.expected_units(prices, problem.horizon, settled=True)[rows]
    units = np.fmin(units, shop.products.figures["stock"][rows])
    mean = (units * is_open).clip(SMALLEST, MAX_RATE)
    variance = mean**2 * np.expm1(model.level_error[rows].clip(1e-3, 2) ** 2)
    margins = frozen((np.minimum(shop.regular_price, tried) - shop.cost)[rows].clip(SMALLEST))
    return AssortmentMarket(
        replace(problem, prior_mean=frozen(mean), prior_variance=frozen(variance), margins=margins)
    )


def _wanted(
    policy: Any, market: AssortmentMarket, informed: AssortmentMarket, on_sale: Array, recent: Array
) -> tuple[int, Array]:
    """How many products the policy offers, and all of them in its order of preference."""
    problem = informed.problem
    opening, _ = MarketEnv(informed).reset(seed=0)
    opening["latest"][:] = on_sale  # these pay no switching cost
    # Baselines read beliefs from the problem. Agents observe them, on the scales that they learnt.
    reads_prior = isinstance(policy, str | Policy) or inspect.isclass(policy)
    try:
        player = policy_for(policy, informed if reads_prior else market)
    except TooLargeError:
        raise InputError(
            f"{policy} solves a program for each product's own history, and "
            f"{problem.n_products:,} are too many: set a smaller n_products or horizon, "
            "or choose another policy"
        ) from None
    if isinstance(player, StatusQuo):  # the others' beliefs hold the history already
        opening["history"] = recent.T.astype(np.float32).ravel()
    player.reset([0])
    action = player.act({key: values[None] for key, values in opening.items()})[0]
    offered = np.isin(np.arange(problem.n_products), problem.from_action(action))
    order = np.lexsort((-problem.margins * problem.prior_mean, -np.clip(action, -1, 1), ~offered))
    return int(offered.sum()), order


def _best(merit: Array, among: Array, count: int) -> Array:
    order = np.argsort(-merit, kind="stable")
    return np.isin(np.arange(len(merit)), order[among[order]][:count])


def _within_rules(
    shop: Shop, rules: Rules, rows: Array, order: Array, today: Array, n_wanted: int, size: int
) -> Array:
    """Locked products, and then the policy's favourites, with at most `max_changes` new ones."""
    chosen = shop.products.locked[rows].copy()
    room = len(rows) if rules.max_changes is None else rules.max_changes
    for limit, needed, rule in (
        (size, chosen, "shelf_size"),
        (room, chosen & ~today, "max_changes"),
    ):
        if needed.sum() > limit:
            raise InputError(
                f"the rules conflict: {rule} is {limit}, which is too few for the locked products "
                f"{named(shop, rows[needed])}"
            )
    order = order[~chosen[order]]
    n_new = np.sum(chosen & ~today) + np.cumsum(~today[order])
    chosen[order[today[order] | (n_new <= room)][: max(n_wanted - chosen.sum(), 0)]] = True
    return chosen


def _summary(
    problem: AssortmentProblem, spread: Array, today: Array, chosen: Array
) -> dict[str, Any]:
    swapped = np.flatnonzero(today != chosen)
    doubt = spread[swapped, None]
    shocks = np.random.default_rng(0).lognormal(0, doubt, (len(swapped), _N_DRAWS))
    units = (problem.prior_mean * (1.0 * chosen - today))[swapped, None] * shocks
    units /= shocks.mean(axis=1, keepdims=True)
    shelves = np.array([today, chosen])
    inflow = np.zeros(shelves.shape)
    if problem.substitution:
        inflow = shelves * problem.substitution.inflow(problem.prior_mean * ~shelves)
    before, gained = problem.prior_mean * today + inflow[0], inflow[1] - inflow[0]
    actions = {"keep": today & chosen, "add": chosen & ~today, "drop": today & ~chosen}
    return {
        "actions": {name: int(marks.sum()) for name, marks in actions.items()},
        "current_units": float(before.sum()),
        **interval("units_change", units.sum(axis=0) + gained.sum()),
        "current_profit": float(problem.margins @ before),
        **interval("profit_change", problem.margins[swapped] @ units + problem.margins @ gained),
    }


def _notes(shop: Shop, problem: AssortmentProblem, dropped: Array, n_open: int) -> Iterator[str]:
    yield (
        f"This is the first shelf of a season of {counted(problem.horizon, shop.sales.period)}, "
        f"with room for {counted(problem.shelf_size, 'product')}. Set horizon and shelf_size to "
        "change that."
    )
    if n_open <= problem.shelf_size:
        yield "Every product fits on this shelf. Set a smaller shelf_size to have some chosen."
    else:
        yield "Today's shelf is taken as the products that earned most lately." + (
            f" Of those, drop {named(shop, dropped, most=100)}." * bool(len(dropped))
        )
    if unused := [role for role in _PRICE_RULES if role in shop.products.roles]:
        yield f"A shelf changes no price, so it does not use {' or '.join(unused)}."
