"""Each product's own dynamic program over its stock, when stock on sale pays a shadow price.

Negative binomial demand with a whole shape is a sum of that many geometric demands, and the
expectation over a geometric demand is a one-step recursion in stock. So a program is exact, and
costs time in proportion to stock, not to its square.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.markdown import MarkdownProblem
from pricing_gym.markdown.demand import Noise


@dataclass(frozen=True, eq=False)
class DemandForecast:
    """Some products over the events that remain. Mean demand is `response` times `trend`."""

    problem: MarkdownProblem
    #: Indices into the problem's catalogue, and the stock of each.
    products: Array
    stock: Array
    #: Indexed [one of `products`, rung].
    response: Array
    #: Indexed [remaining event, group].
    trend: Array
    noise: Noise

    @property
    def values(self) -> Array:
        values: Array = self.problem.full_price[self.products] * self.stock
        return values


@dataclass(frozen=True, eq=False)
class Solution:
    #: [event, product, rung]: the best expected profit from there on, beyond salvaging all the
    #: stock, if that rung comes first. It covers the next event, and any of `later_stock`.
    worth: Array
    #: [event, rung]: the stock value expected there under the best choices, if it was asked for.
    usage: Array

    @property
    def total(self) -> float:
        return float(self.worth[0].max(axis=1).sum())


def solve_programs(
    forecast: DemandForecast,
    shadow_prices: Array,
    most_lots: float = np.inf,
    *,
    with_usage: bool = False,
    may_refuse: bool = False,
    later_stock: Sequence[Array] = (),
) -> Solution:
    """`shadow_prices[event, rung]` is paid on each unit of stock value that stands there.

    A product with more than `most_lots` units is counted in that many lots: quicker, but not exact.
    With `may_refuse` the seller may turn any customer away, which can mimic any lower demand.
    `later_stock` is a path of stock levels, in lots, at which to value the later events too.
    """
    problem, products = forecast.problem, forecast.products
    lots = np.minimum(forecast.stock, most_lots)
    lot_size = (np.maximum(forecast.stock, 1) / np.maximum(lots, 1))[:, None].astype(float)
    prices = problem.full_price[products, None] * lot_size
    salvage = problem.salvage * problem.unit_cost[products, None] * lot_size
    return Solution(
        *_solve(
            np.array([lots, *later_stock], np.int64),
            prices[:, 0].copy(),
            prices * (1 - problem.ladder) - salvage,
            forecast.response / lot_size,
            np.ascontiguousarray(forecast.trend[:, problem.group[products]].T),
            forecast.noise,
            shadow_prices,
            with_usage,
            may_refuse,
        )
    )


@kernel
def _solve(
    path: Array,
    prices: Array,
    margins: Array,
    response: Array,
    trend: Array,
    noise: Noise,
    shadow_prices: Array,
    with_usage: bool,
    may_refuse: bool,
) -> tuple[Array, Array]:
    """Row k of a product's tables is for k + 1 lots in stock. With none left, all is zero."""
    lots, (n_events, n_rungs) = path[0], shadow_prices.shape
    worth, usage = np.zeros((len(path), len(lots), n_rungs)), np.zeros((n_events, n_rungs))
    for i in range(len(lots)):
        if lots[i] == 0:
            continue
        value, table = np.zeros(lots[i]), np.empty((lots[i], n_rungs))
        choices = np.zeros((n_events, lots[i]), np.uint8)
        for event in range(n_events - 1, -1, -1):
            # Profit on the units sold is the margin on all stock, less the margin on what is left.
            for k in range(lots[i]):
                for rung in range(n_rungs):
                    table[k, rung] = value[k] - margins[i, rung] * (k + 1)
            _average_over_demand(table, response[i], trend[i, event], noise, may_refuse)
            for k in range(lots[i]):
                best, choice = -np.inf, 0
                for rung in range(n_rungs):
                    table[k, rung] += (
                        margins[i, rung] - shadow_prices[event, rung] * prices[i]
                    ) * (k + 1)
                    if table[k, rung] > best:
                        best, choice = table[k, rung], rung
                value[k], choices[event, k] = best, choice
            if event < len(path) and path[event, i] > 0:
                for rung in range(n_rungs):
                    worth[event, i, rung] = table[path[event, i] - 1, rung]
        if with_usage:
            _add_usage(choices, prices[i], response[i], trend[i], noise, usage)
    return worth, usage


@kernel
def _add_usage(
    choices: Array, price: float, response: Array, trend: Array, noise: Noise, usage: Array
) -> None:
    """Carry the law of one product's sales forward. By units sold, it obeys the same recursion."""
    n_events, lots = choices.shape
    chance = np.zeros(lots)
    chance[0] = 1
    for event in range(n_events):
        table = np.zeros((lots, len(response)))
        for sold in range(lots):
            rung = choices[event, lots - 1 - sold]
            table[sold, rung] = chance[sold]
            usage[event, rung] += chance[sold] * price * (lots - sold)
        # A plain False would be a type of its own to numba, and be compiled anew.
        _average_over_demand(table, response, trend[event], noise, bool(0))
        for sold in range(lots):
            chance[sold] = 0
            for rung in range(len(response)):
                chance[sold] += table[sold, rung]


@kernel
def _average_over_demand(
    table: Array, response: Array, trend: float, noise: Noise, may_refuse: bool
) -> None:
    """Replace table[k, rung] by the mean of table[k − demand, rung], with zeros before row 0."""
    dispersion, viral_chance, viral_size = noise
    another, running = np.empty(len(response)), np.empty(len(response))
    for stage in range(dispersion + (viral_chance > 0)):
        viral = stage == dispersion
        share = viral_chance if viral else 1.0
        for rung in range(len(response)):
            mean = response[rung] * trend * (viral_size if viral else 1 / dispersion)
            another[rung], running[rung] = mean / (1 + mean), 0.0  # the chance of one more customer
        for k in range(len(table)):
            for rung in range(len(response)):
                change = another[rung] * (running[rung] - table[k, rung])
                if may_refuse:
                    change = max(change, 0.0)
                running[rung] = table[k, rung] + change
                table[k, rung] += share * change
