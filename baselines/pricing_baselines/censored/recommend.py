"""The next price and stock level for one product of a sales file."""

from dataclasses import replace

import numpy as np

from pricing_baselines.advice.price_list import PriceList
from pricing_baselines.advice.recommendation import Recommendation
from pricing_baselines.advice.request import DEMAND_MODEL, Request
from pricing_baselines.advice.set_aside import set_aside
from pricing_baselines.advice.shop import Shop
from pricing_baselines.advice.stock_outs import with_lost_sales
from pricing_baselines.evaluation.adapters import policy_for
from pricing_gym.core import Array
from pricing_gym.core.vector import MarketVectorEnv

_N_DRAWS = 2000


def recommend(request: Request) -> Recommendation:
    """The named product, or else the best seller that is still on sale."""
    shop, sales = request.shop, request.shop.sales
    aside = set_aside(shop)
    best_seller = sales.products[np.argmax(sales.revenue.sum(axis=1) * (aside == ""))]
    market = request.market(product=request.argument("product") or best_seller)
    problem, policy = market.problem, request.policy_or(DEMAND_MODEL, market)
    rows = shop.rows_of((problem.product,))
    aside[rows] = ""
    if request.argument("unit_cost") is not None:
        shop = shop.with_costs(rows, problem.unit_cost)

    families, stock_out_notes = shop.products.families, []
    for row in np.flatnonzero(families == families[rows[0]]) if families[rows[0]] else rows:
        shop, said = with_lost_sales(shop, int(row))
        stock_out_notes += said

    proposed = None
    if policy is not None:
        seller = policy_for(policy, market)
        seller.reset([0])
        opening, _ = MarketVectorEnv(market).reset(seed=0)
        asked = problem.from_action(seller.act(opening)[0])
        proposed = request.proposal(rows, asked.price, asked.price)
    floors, ceilings = (
        {"price_range": shop.spread(rows, end)}
        if request.argument("price_range") is not None
        else {}
        for end in problem.price_range
    )
    prices = PriceList.lasting(
        shop, request.rules, rows, aside, proposed, floors=floors, ceilings=ceilings, restocks=True
    )

    on_hand = np.zeros(sales.n_products) if sales.stock is None else sales.stock[:, -1]
    levels, details = np.zeros(sales.n_products), {}
    expected = shop.expected_units(prices.prices, 1, settled=False)
    lasting = prices.units + prices.outcome.units.mean(axis=1)
    for row, demand in zip(prices.rows, _next_demand(shop, expected, prices.rows), strict=True):
        shortage = max(prices.prices[row] - shop.cost[row] + problem.lost_sales_cost, 0)
        level = np.quantile(demand, shortage / (shortage + problem.holding_cost + 1e-12))
        if policy is not None and row in rows:  # the policy's level was for its own price
            means = problem.mean_demand([prices.prices[row], asked.price]).clip(1e-9).mean(axis=0)
            level = asked.level * means[0] / means[1]
        if request.argument("level_range") is not None:
            level = np.clip(level, *problem.level_range)
        levels[row] = max(np.ceil(level), on_hand[row])
        what = "Stock up to" if levels[row] > on_hand[row] else "Order nothing: it has"
        details[row] = (
            f"{what} {levels[row]:,.0f} units for an expected {expected[row]:,.0f} next "
            f"{sales.period}, which is enough in {np.mean(demand <= levels[row]):.0%} of "
            f"{sales.period}s."
        )
        if abs(lasting[row] - expected[row]) > max(1, expected[row] / 100):
            details[row] += (
                f" The other figures are for an average {sales.period} of the coming month, with "
                f"{lasting[row]:,.0f} units."
            )
    notes = [
        f"The product is {sales.names[rows[0]]}. Set product to choose another.",
        *stock_out_notes,
    ]
    if sales.stock is None:
        notes.append("No file has a stock column, so the order starts from no stock.")
    columns = {"level": levels, "order": levels - on_hand}
    leading, aside = "current_price price level order", np.full_like(aside, "")
    return prices.recommendation(columns, aside, notes, leading=leading, details=details)


def _next_demand(shop: Shop, expected: Array, rows: Array) -> Array:
    """[row, draw], about the units that are expected of each product."""
    model, random = shop.model, np.random.default_rng(0)
    drifted = model.drift_spread**2 * (1 - model.drift_persistence**2)
    doubt = np.sqrt(model.level_error**2 + drifted).clip(max=1)[rows, None]
    means = expected[rows, None] * random.lognormal(-(doubt**2) / 2, doubt, (len(rows), _N_DRAWS))
    noise = {name: getattr(model, name)[rows] for name in ("dispersion", "lumpiness", "tail")}
    return replace(model, **noise).draw_units(random, means)
