"""Prices and costs in a products file that the sales contradict, such as 299 for 2.99."""

from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.core import Array, InputError, brief
from pricing_gym.data.notes import Notes
from pricing_gym.data.sales import Sales

if TYPE_CHECKING:
    from pricing_gym.data.reader.products import Products

#: Factors beyond the range of a product's figures in the sales file.
_REFUSED, _DOUBTED = 5, {"price": 1.5, "cost": 2}
_MOST_NAMED = 5


def check_figures(sales: Sales, products: "Products", notes: Notes) -> Array:
    """Refuses the wildest and warns of the rest. Returns the products whose price is in doubt."""
    prices = _range(sales, sales.price)
    # With no costs to go by, only one that is far above the price stands out.
    costs = (0 * prices[0], prices[1]) if sales.cost is None else _range(sales, sales.cost)
    costs = costs[0], np.where(costs[1] > 0, costs[1], prices[1])
    doubted = {}
    for role, (low, high) in {"price": prices, "cost": costs}.items():
        given = products.figures[role]
        known = "cost" if role == "cost" and sales.cost is not None else "price"
        nearest = given.clip(low, high)
        refused, doubted[role] = (
            (given > factor * high) | (factor * given < low)
            for factor in (_REFUSED, _DOUBTED[role])
        )
        if (refused := refused & (given > 0)).any():
            raise InputError(
                f"{products.source}: a {role} is over {_REFUSED} times, or under 1/{_REFUSED} of, "
                f"any {known} of its product in the sales file: "
                f"{_cited(sales, refused, given, nearest)}. Correct it, or leave the cell empty"
            )
        if doubted[role].any():
            notes.say(
                f"Warning: {products.source} has a {role} far from any {known} of its product in "
                f"the sales file: {_cited(sales, doubted[role], given, nearest)}. Check it."
                + " No gain is forecast from such a price."
                * (role == "price")
            )
    return np.asarray(doubted["price"])


def _range(sales: Sales, panel: Array) -> tuple[Array, Array]:
    seen = np.where(sales.observed, panel, panel[:, -1:])
    return seen.min(axis=1), seen.max(axis=1)


def _cited(sales: Sales, marked: Array, given: Array, nearest: Array) -> str:
    rows = np.flatnonzero(marked)
    return ", ".join(
        f"{brief(sales.products[row])} ({given[row]:,.2f} against {nearest[row]:,.2f})"
        for row in rows[:_MOST_NAMED]
    ) + f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
