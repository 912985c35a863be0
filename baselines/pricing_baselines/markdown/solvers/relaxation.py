"""Puts a price on each event's stock-value limit, so that products can be planned one by one."""

from dataclasses import replace

import numpy as np

from pricing_baselines.markdown.solvers.dynamic_programming import DemandForecast, solve_programs
from pricing_gym.core import Array
from pricing_gym.markdown import MarkdownProblem
from pricing_gym.markdown.problem import VALUE_TOLERANCE

# Any multipliers give a true bound, so the search for good ones may work on a coarse sample.
_SEARCH_LOTS, _SEARCH_PRODUCTS, _SEARCH_EVALUATIONS = 48, 1_000, 25
_MULTIPLIER_SCALE = 0.02
_BISECTIONS = 12


def constraint_terms(problem: MarkdownProblem) -> Array:
    """What a unit of stock value adds to each constraint, indexed [constraint, event, rung].

    The limit says that the first sums to at most 0. The depth penalty is on the size of the second.
    """
    on_sale = problem.ladder > 0
    over_limit = on_sale - (1 + VALUE_TOLERANCE) * problem.value_share[:, None]
    over_depth = on_sale * (problem.ladder - problem.depth_target[:, None])
    return np.stack([over_limit, over_depth])


def best_shadow_prices(forecast: DemandForecast) -> Array:
    """The shadow prices, [event, rung], at the multipliers that make a season's dual smallest."""
    from scipy.optimize import minimize

    problem = forecast.problem
    terms = _MULTIPLIER_SCALE * constraint_terms(problem)
    sample = np.random.default_rng(0).permutation(len(forecast.products))[:_SEARCH_PRODUCTS]
    forecast = replace(
        forecast,
        products=forecast.products[sample],
        stock=forecast.stock[sample],
        response=forecast.response[sample],
    )
    scale = _MULTIPLIER_SCALE * forecast.values.sum()

    def prices_at(multipliers: Array) -> Array:
        shadow_prices: Array = (multipliers.reshape(2, -1, 1) * terms).sum(axis=0)
        return shadow_prices

    def dual(multipliers: Array) -> tuple[float, Array]:
        solution = solve_programs(forecast, prices_at(multipliers), _SEARCH_LOTS, with_usage=True)
        slopes = -(terms * solution.usage).sum(axis=2).ravel()
        return solution.total / scale, slopes / scale

    penalty = problem.depth_penalty / _MULTIPLIER_SCALE
    result = minimize(
        dual,
        np.repeat([0.5, 0], problem.horizon),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, np.inf)] * problem.horizon + [(-penalty, penalty)] * problem.horizon,
        options={"maxfun": _SEARCH_EVALUATIONS, "ftol": 1e-5},
    )
    return prices_at(result.x)


def plan_event(
    forecast: DemandForecast, shadow_prices: Array, value_target: float, most_lots: int
) -> Array:
    """Depths for the next event. Later limits have shadow prices, and this one is kept."""
    problem, event = forecast.problem, forecast.problem.horizon - len(forecast.trend)
    later = shadow_prices[event:].copy()
    later[0] = 0
    worth = solve_programs(forecast, later, most_lots).worth[0]
    return fill_event(problem, event, worth, forecast.values, value_target)


def fill_event(
    problem: MarkdownProblem, event: int, worth: Array, values: Array, value_target: float
) -> Array:
    """The depths of most `worth`, which is at [product, rung], whose `values` keep to the limit."""
    gains = worth - worth[:, :1]
    over_depth = values[:, None] * constraint_terms(problem)[1, event]
    limit = (1 + VALUE_TOLERANCE) * value_target * (1 - 1e-9)

    # With a depth penalty, bisect for the multiplier at which the depth target is just met.
    low, high = -problem.depth_penalty, problem.depth_penalty
    rows, plans = np.arange(len(values)), []
    for _ in range(_BISECTIONS if high else 1):
        multiplier = (low + high) / 2
        rungs = _knapsack(gains - multiplier * over_depth, values, limit)
        excess = over_depth[rows, rungs].sum()
        plans.append((gains[rows, rungs].sum() - problem.depth_penalty * abs(excess), rungs))
        low, high = (multiplier, high) if excess > 0 else (low, multiplier)
    depths: Array = problem.ladder[max(plans, key=lambda plan: plan[0])[1]]
    return depths


def _knapsack(gains: Array, values: Array, limit: float) -> Array:
    """Each product's best rung, granted in order of gain for its stock value while it fits."""
    best = gains.argmax(axis=1)
    wanted = np.flatnonzero(best)
    order = wanted[np.argsort(-gains[wanted, best[wanted]] / values[wanted], kind="stable")]
    rungs: Array = np.zeros_like(best)
    for product, value in zip(order.tolist(), values[order].tolist(), strict=True):
        if value <= limit:
            limit -= value
            rungs[product] = best[product]
    return rungs
