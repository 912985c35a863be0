"""Our method for the retail markets: the best prices under a hierarchical, curved model of demand.

Two accounts of the history compete on their evidence. In a real shop, items differ in size, share
elasticities and have curved demand. In the paper, they share linear slopes and their noise.
"""

import numpy as np

from pricing_baselines.price_bounds.policies.hierarchical import Regression, pooled_slopes
from pricing_baselines.price_bounds.policies.history import History
from pricing_gym.core import Array
from pricing_gym.price_bounds.curved_demand import CurvedDemand, search_prices
from pricing_gym.price_bounds.demand import best_prices
from pricing_gym.price_bounds.solver import EXACT_SIZE

# The prior of convexity and bend, and their limits.
_CURVATURE, _CURVATURE_SD = np.array([0.5, 3.0]), np.array([0.3, 2.0])
_MOST_CURVATURE = np.array([1.0, 20.0])
# How much the log of items' noise differs, in units of their size, under each account.
_SHOP_NOISE_SPREAD, _PAPER_NOISE_SPREAD = 0.4, 0.02
_STEEPEST, _LARGEST_STEP, _ITERATIONS = 10.0, 1.5, 2


def adaptive_prices(history: History) -> Array:
    """The prices that earn most under the better account's posterior mean."""
    usual, levels = history.prices.mean(axis=0), history.demands.mean(axis=0)
    n_rows, n_items = history.prices.shape
    fit = Regression.of(history.prices / usual - 1, history.demands)

    def account(units: Array, noise_spread: float) -> tuple[Array, float]:
        slopes, evidence = pooled_slopes(fit, units, units * usual / (units @ usual))
        variance = noise_spread**2 + 0.5 / (n_rows - n_items - 1)
        misfit = np.log(fit.noise / units).var() * n_items / variance
        return slopes, evidence - (misfit + (n_items - 1) * np.log(variance)) / 2

    typical_revenue = max(np.abs(levels) @ usual / n_items, 1e-30)
    slopes, evidence = account(typical_revenue / usual, _PAPER_NOISE_SPREAD)
    if min(levels.min(), history.prices.min(), history.limits.min()) > 0:
        shop_slopes, shop_evidence = account(levels, _SHOP_NOISE_SPREAD)
        if shop_evidence >= evidence:
            demand = _curved(history, (shop_slopes / levels[:, None]).clip(-_STEEPEST, _STEEPEST))
            return search_prices(
                demand, history.costs, history.limits, usual.clip(*history.limits)
            )[0]
    model = np.column_stack([slopes / usual, levels - slopes.sum(axis=1)])
    return best_prices(model, history.costs, history.limits, EXACT_SIZE)


def _curved(history: History, elasticities: Array) -> CurvedDemand:
    """Gauss-Newton on the curvature that all items share, and on their pooled elasticities."""
    usual, demands = np.exp(np.log(history.prices).mean(axis=0)), history.demands.T
    moves, logs = history.prices / usual - 1, np.log(history.prices / usual)
    (n_rows, n_items), above = moves.shape, logs.T.clip(min=0) ** 2 / 2
    curvature, means = _CURVATURE, demands.mean(axis=1)

    def forms() -> tuple[Array, Array, Array]:
        """[item, period]: demand over its level under each form, and under their mix."""
        lost = curvature[1] * above
        linear = (1 + elasticities @ moves.T - lost).clip(min=0)
        constant = np.exp((elasticities @ logs.T - lost).clip(-20, 8))
        return linear, constant, linear + curvature[0] * (constant - linear) + 1e-9

    for _ in range(_ITERATIONS):
        linear, constant, factors = forms()
        levels = means / factors.mean(axis=1)
        by_move, by_log = (1 - curvature[0]) * (linear > 0), curvature[0] * constant
        # The slopes in convexity and in bend, and then what is left to explain.
        by_bend = -(by_move + by_log) * above
        others = np.stack([constant - linear, by_bend, demands / levels[:, None] - factors], axis=2)
        covariance, steps = np.empty((n_items, n_items, n_items)), np.empty((n_items, n_items, 3))
        for item in range(n_items):
            slopes = by_move[item, :, None] * moves + by_log[item, :, None] * logs
            design = np.column_stack([slopes, factors[item]])
            inverse = np.linalg.inv(design.T @ design + 1e-9 * np.eye(n_items + 1))
            step = inverse @ (design.T @ others[item])
            covariance[item], steps[item] = inverse[:-1, :-1], step[:-1]
            others[item] -= design @ step

        noise = np.sqrt((others[..., 2] ** 2).sum(axis=1) / (n_rows - n_items - 1)) + 1e-4
        scaled = (others / noise[:, None, None]).reshape(-1, 3)
        products = scaled[:, :2].T @ scaled
        score = products[:, 2] + (_CURVATURE - curvature) / _CURVATURE_SD**2
        change = np.linalg.solve(products[:, :2] + np.diag(_CURVATURE_SD**-2), score)
        change = (curvature + change).clip(0, _MOST_CURVATURE) - curvature
        fit = Regression(elasticities + steps @ np.append(-change, 1), noise, covariance)
        pooled, _ = pooled_slopes(fit, np.ones(n_items), levels * usual / (levels @ usual))
        elasticities = elasticities + (pooled - elasticities).clip(-_LARGEST_STEP, _LARGEST_STEP)
        elasticities, curvature = elasticities.clip(-_STEEPEST, _STEEPEST), curvature + change
    return CurvedDemand(usual, means / forms()[2].mean(axis=1), elasticities, *curvature)
