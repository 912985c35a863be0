"""Price bounds for a few related products, and the best prices within them."""

import numpy as np

from pricing_baselines.advice.price_list import PriceList
from pricing_baselines.advice.recommendation import Recommendation
from pricing_baselines.advice.request import DEMAND_MODEL, Request, name_of
from pricing_baselines.advice.rules import LEAST_CHANGE
from pricing_baselines.advice.set_aside import set_aside
from pricing_baselines.evaluation.adapters import policy_for
from pricing_gym.core import Array, InputError

_DEFAULT_POLICY = "shrinkage(tolerance=0.01)"  # wide enough to hold a round price
_BASES = {
    "random": "drawn at random",
    "unbounded": "as wide as allowed",
    "quantile": "the middle of its past prices",
    "bootstrap": "where its best price fell over resampled histories",
    "cross-validation": "those that earned most on held-out periods",
    "shrinkage": "around its best price, with noisy slopes pooled across products",
}


def recommend(request: Request) -> Recommendation:
    """The policy sets the bounds, and the demand model chooses within them."""
    shop, market = request.shop, request.market()
    problem, policy = market.problem, request.policy_or(_DEFAULT_POLICY, market)
    if policy is None:
        raise InputError(f"{DEMAND_MODEL} sets no bounds: use unbounded, which leaves it all to it")
    rows = shop.rows_of(problem.item_names)
    if request.argument("unit_costs") is not None:
        shop = shop.with_costs(rows, problem.unit_costs)
    ends = problem.from_action(policy_for(policy, market)(market.real_opening()))
    lower, upper = request.proposal(rows, *ends)
    floors, ceilings = (
        {name: shop.spread(rows, end)} if request.argument(name) is not None else {}
        for name, end in zip(("min_price", "max_price"), problem.limits, strict=True)
    )
    aside = set_aside(shop)
    prices = PriceList.lasting(
        shop, request.rules, rows, aside, (lower, upper), floors=floors, ceilings=ceilings
    )
    at_top, at_bottom = (
        np.isclose(end, shop.spread(rows, limit))
        & np.isclose(end, prices.prices, rtol=LEAST_CHANGE)
        & (way * (prices.prices - prices.today) >= 0)
        for end, limit, way in zip((upper, lower), problem.limits[::-1], (1, -1), strict=True)
    )
    details = {
        row: f"The bounds stop at the {'highest' if at_top[row] else 'lowest'} price allowed."
        for row in np.flatnonzero(at_top != at_bottom).tolist()
    }
    lower, upper = _around_prices(prices, lower, upper)
    columns = {"last_price": shop.latest_price, "unit_cost": shop.cost}
    columns |= {"lower": lower, "upper": upper}
    basis = _BASES.get(name_of(policy), f"set by {name_of(policy)}")
    notes = [
        f"The bounds that were proposed are {basis}. Where a rule or a hold puts the price outside "
        "them, they are moved to it. They lie within the file's past prices, unless you set "
        "min_price and max_price. Set products or n_items to choose the products."
    ]
    leading = "last_price unit_cost lower upper price"
    return prices.recommendation(columns, aside, notes, leading=leading, details=details)


def _around_prices(prices: PriceList, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Bounds in whole cents that hold the price and keep the rules, and are never wider."""
    shop, limits, price = prices.shop, prices.limits, prices.prices
    low, high = (
        shop.spread(limits.rows, e[limits.family] / 100) for e in (limits.low, limits.high)
    )
    shift = price - price.clip(lower, upper)
    lower = np.ceil(100 * np.maximum(lower + shift, low) - 1e-6) / 100
    upper = np.floor(100 * np.minimum(upper + shift, high) + 1e-6) / 100
    return np.fmin(lower, price), np.fmax(upper, price)
