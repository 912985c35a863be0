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
_STEEPEST = 10.0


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
            demand = _curved(history, shop_slopes / levels[:, None])
            return search_prices(
                demand, history.costs, history.limits, usual.clip(*history.limits)
            )[0]
    model = np.column_stack([slopes / usual, levels - slopes.sum(axis=1)])
    return best_prices(model, history.costs, history.limits, EXACT_SIZE)


def _curved(history: History, elasticities: Array) -> CurvedDemand:
    """Estimate the curvature that all items share, and then their elasticities net of it."""
    usual, levels = np.exp(np.log(history.prices).mean(axis=0)), history.demands.mean(axis=0)
    moves, logs = history.prices / usual - 1, np.log(history.prices / usual)
    linear = (1 + moves @ elasticities.T).clip(min=0)
    constant = np.exp((logs @ elasticities.T).clip(max=3))
    bent = -(linear + constant) * logs.clip(min=0) ** 2 / 4
    shapes = levels * np.stack([constant - linear, bent])

    design = np.column_stack([np.ones(len(moves)), moves])
    parts = np.concatenate([shapes, history.demands[None]])
    parts -= design @ (np.linalg.pinv(design) @ parts)
    parts = (parts / (parts[-1].std(axis=0) + 1e-3 * levels)).reshape(3, -1)
    precision = parts[:2] @ parts[:2].T + np.diag(_CURVATURE_SD**-2)
    score = parts[:2] @ parts[2] + _CURVATURE / _CURVATURE_SD**2
    curvature = np.linalg.solve(precision, score).clip(0, _MOST_CURVATURE)

    straightened = history.demands - np.tensordot(curvature, shapes, 1)
    levels = (straightened - levels * (moves @ elasticities.T)).mean(axis=0).clip(min=levels / 10)
    shares = levels * usual / (levels @ usual)
    slopes, _ = pooled_slopes(Regression.of(moves, straightened), levels, shares)
    elasticities = (slopes / levels[:, None]).clip(-_STEEPEST, _STEEPEST)
    return CurvedDemand(usual, levels, elasticities, *curvature)
