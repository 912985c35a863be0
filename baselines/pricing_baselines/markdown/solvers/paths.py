"""Plans each product's depths for the rest of a season, where discounts interact.

A discount takes sales from the rest of its group and from its own later weeks, so a program over
stock alone is no longer exact. This is coordinate ascent instead, on one week of one product at a
time. The limit's multipliers follow the plan as it changes, as in an augmented Lagrangian.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_baselines.markdown.solvers.relaxation import constraint_terms, fill_event
from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel, lean_kernel
from pricing_gym.core.vector_math import exp, log
from pricing_gym.markdown import MarkdownProblem

_SWEPT_PRODUCTS, _MOST_SWEEPS = 3000, 8
#: How far each multiplier moves when its constraint is missed by the whole limit.
_STIFFNESS = np.array([0.05, 0.2])


class SeasonForecast(NamedTuple):
    """Mean demand is `usual` × `lifts` × earlier weeks' `echoes` × the group's pull ^ `exponents`.

    A group's pull is the mean of its products' `pulls`, by their `weights`, while in stock.
    """

    #: [product, remaining event], with every product at full price from here on.
    usual: Array
    weights: Array
    #: [product, rung]
    lifts: Array
    pulls: Array
    #: [product, weeks later, rung]
    echoes: Array
    # One entry a product.
    groups: Array
    exponents: Array
    #: The variance of the log of its total demand.
    variances: Array


class _Plan(NamedTuple):
    #: [product, event]: the rung, the stock value expected, the chance that a customer is served,
    #: and what the product gains for each unit of its group's log pull.
    rungs: Array
    values: Array
    served: Array
    stakes: Array
    #: [constraint, event]
    multipliers: Array


class PathPlanner:
    """One episode's plan, which each event starts from. Call `depths` at each event, in order."""

    def __init__(self, problem: MarkdownProblem) -> None:
        self._problem, shape = problem, (problem.n_products, problem.horizon)
        values = np.outer(problem.full_price * problem.opening_stock, np.ones(problem.horizon))
        self._plan = _Plan(
            np.zeros(shape, np.int64),
            values,
            np.ones(shape),
            np.zeros(shape),
            np.zeros((2, shape[1])),
        )

    def depths(
        self, forecast: SeasonForecast, stock: Array, salvage: float, value_target: float
    ) -> Array:
        problem, left = self._problem, forecast.usual.shape[1]
        event, stock = problem.horizon - left, stock.astype(float)
        self._plan = plan = _Plan(*(np.ascontiguousarray(each[:, -left:]) for each in self._plan))
        forecast = SeasonForecast(*(np.array(each, order="C") for each in forecast))
        values = problem.full_price * stock
        plan.values[:] = np.minimum(plan.values, values[:, None])
        margins = np.outer(problem.full_price, 1 - problem.ladder)
        margins -= salvage * problem.unit_cost[:, None]
        terms = np.ascontiguousarray(constraint_terms(problem)[:, event:])
        rules = stock, problem.full_price.copy(), margins, terms, problem.depth_penalty
        # Small catalogues are lumpy, and settle slowly. Steps shrink, so that multipliers settle.
        n_sweeps = min(max(_SWEPT_PRODUCTS // problem.n_products, 2), _MOST_SWEEPS)
        for sweep in range(n_sweeps if event else 2 * n_sweeps + 2):
            worth = _sweep(forecast, *rules, _STIFFNESS / (1 + sweep / 2), plan)
        return fill_event(problem, event, worth, values, value_target)


@lean_kernel
def _expected_sales(demand: float, stock: float, blur: float) -> float:
    """A hyperbola for the mean of the lesser of the two. With no `blur`, it is the lesser."""
    root = math.sqrt((demand - stock) ** 2 + 4 * blur * demand * stock)
    return 2 * demand * stock / (demand + stock + root)


@kernel
def _sweep(
    forecast: SeasonForecast,
    stock: Array,
    prices: Array,
    margins: Array,
    terms: Array,
    depth_penalty: float,
    stiffness: Array,
    plan: _Plan,
) -> Array:
    """Improve every product's path once. Returns the first event's worth, at [product, rung]."""
    n_events, n_rungs = terms.shape[1:]
    totals, pulls, stakes = np.zeros((3, forecast.groups.max() + 1, n_events))
    excess, limits = np.zeros((2, n_events)), np.full(n_events, 1e-300)
    for i, group in enumerate(forecast.groups):
        _add_usage(plan, i, 1.0, terms, excess)
        for t in range(n_events):
            weight = forecast.weights[i, t] * plan.served[i, t] * (stock[i] > 0)
            totals[group, t] += weight
            pulls[group, t] += weight * forecast.pulls[i, plan.rungs[i, t]]
            stakes[group, t] += plan.stakes[i, t] * (stock[i] > 0)
            limits[t] -= plan.values[i, t] * terms[0, t, 0]

    worth, multipliers = np.zeros(margins.shape), np.empty((2, n_events))
    demand, tolls, charges = np.empty((3, n_events, n_rungs))
    weights, work = np.empty(n_events), np.empty((4, max(n_events, n_rungs)))
    for i, group in enumerate(forecast.groups):
        if stock[i] == 0:
            continue
        _add_usage(plan, i, -1.0, terms, excess)
        _move_multipliers(
            plan.multipliers, excess, plan.values[i], limits, stiffness, depth_penalty, multipliers
        )
        for t in range(n_events):
            weights[t] = forecast.weights[i, t] * plan.served[i, t]
            pulls[group, t] -= weights[t] * forecast.pulls[i, plan.rungs[i, t]]
            others, total = max(pulls[group, t], 0.0) + 1e-100, totals[group, t] + 1e-100
            at_stake = stakes[group, t] - plan.stakes[i, t]
            for k in range(n_rungs):
                log_pull = log((others + weights[t] * forecast.pulls[i, k]) / total)
                factor = exp(forecast.exponents[i] * log_pull)
                demand[t, k] = forecast.usual[i, t] * forecast.lifts[i, k] * factor
                tolls[t, k] = -at_stake * log_pull
                charges[t, k] = prices[i] * (
                    multipliers[0, t] * terms[0, t, k] + multipliers[1, t] * terms[1, t, k]
                )
            if t > 0 and plan.values[i, t] > limits[t]:  # it will never fit
                tolls[t, 1:] = np.inf

        blur = min(0.2 * forecast.variances[i], 0.9)
        path, echoes = plan.rungs[i], forecast.echoes[i]
        _improve(path, demand, echoes, margins[i], charges, tolls, stock[i], blur, work, worth[i])
        _record(plan, i, work[0], margins[i], stock[i], prices[i], blur, forecast.exponents[i])
        _add_usage(plan, i, 1.0, terms, excess)
        for t in range(n_events):
            pulls[group, t] += weights[t] * forecast.pulls[i, path[t]]
    weights[:] = 0
    _move_multipliers(
        plan.multipliers, excess, weights, limits, stiffness, depth_penalty, plan.multipliers
    )
    return worth


@lean_kernel
def _add_usage(plan: _Plan, product: int, sign: float, terms: Array, excess: Array) -> None:
    for t in range(excess.shape[1]):
        for constraint in range(2):
            term = terms[constraint, t, plan.rungs[product, t]]
            excess[constraint, t] += sign * plan.values[product, t] * term


@lean_kernel
def _move_multipliers(
    start: Array,
    excess: Array,
    values: Array,
    limits: Array,
    stiffness: Array,
    depth_penalty: float,
    moved: Array,
) -> None:
    """Where the multipliers stand for a product of these values, halfway to being on sale."""
    for t in range(len(limits)):
        over_limit = (excess[0, t] + values[t] / 2) / limits[t]
        moved[0, t] = max(start[0, t] + stiffness[0] * over_limit, 0.0)
        for_depth = start[1, t] + stiffness[1] * excess[1, t] / limits[t]
        moved[1, t] = min(max(for_depth, -depth_penalty), depth_penalty)


@kernel
def _improve(
    path: Array,
    demand: Array,
    echoes: Array,
    margins: Array,
    charges: Array,
    tolls: Array,
    stock: float,
    blur: float,
    work: Array,
    worth: Array,
) -> None:
    """Give each event its best rung, from the last to the first. `charges` are on a unit in stock.

    This leaves the path's demands in `work[0]`, and the first event's `worth` before its charges.
    """
    (n_events, n_rungs), planned, wanted, sold = demand.shape, work[0], work[1], work[2]
    for t in range(n_events):
        planned[t] = 1.0  # at first, only the echoes of earlier events
        for earlier in range(t):
            planned[t] *= echoes[t - earlier, path[earlier]]
        work[3, t] = planned[t] * demand[t, path[t]] + (work[3, t - 1] if t else 0.0)

    for t in range(n_events - 1, -1, -1):
        before = work[3, t - 1] if t else 0.0
        sold_before = _expected_sales(before, stock, blur)
        for k in range(n_rungs):
            wanted[k] = before + planned[t] * demand[t, k]
            sold[k] = _expected_sales(wanted[k], stock, blur)
            worth[k] = margins[k] * (sold[k] - sold_before) - tolls[t, k]
        for later in range(t + 1, n_events):
            planned[later] /= echoes[later - t, path[t]]
            units, margin, charge = (
                planned[later],
                margins[path[later]],
                charges[later, path[later]],
            )
            for k in range(n_rungs):
                wanted[k] += units * echoes[later - t, k]
                total = _expected_sales(wanted[k], stock, blur)
                worth[k] += margin * (total - sold[k]) + charge * sold[k]
                sold[k] = total
        best = -np.inf
        for k in range(n_rungs):
            net = worth[k] - charges[t, k] * (stock - sold_before)
            if net > best:
                best, path[t] = net, k
        planned[t] *= demand[t, path[t]]
        for later in range(t + 1, n_events):
            planned[later] *= echoes[later - t, path[t]]


@kernel
def _record(
    plan: _Plan,
    product: int,
    planned: Array,
    margins: Array,
    stock: float,
    price: float,
    blur: float,
    exponent: float,
) -> None:
    """What a product's new path means for the limit and for its group."""
    n_events, wanted, sold, step = plan.rungs.shape[1], 0.0, 0.0, 1e-4 * stock
    served, gain, next_margin = 1.0, 0.0, 0.0
    for t in range(n_events):
        plan.values[product, t], plan.served[product, t] = price * (stock - sold), served
        wanted += planned[t]
        sold = _expected_sales(wanted, stock, blur)
        served = (_expected_sales(wanted + step, stock, blur) - sold) / step
    for t in range(n_events - 1, -1, -1):
        margin = margins[plan.rungs[product, t]]
        gain += (margin - next_margin) * served  # from one more customer at this event
        plan.stakes[product, t] = gain * planned[t] * exponent
        served, next_margin = plan.served[product, t], margin
