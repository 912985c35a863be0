"""The newsvendor's expected profit when demand is log-normal, and its mean drifts."""

import numpy as np

from pricing_gym.censored import CensoredProblem
from pricing_gym.core import Array


def best_quantile(shortage: Array, holding: Array | float) -> Array:
    """The critical fractile, in standard deviations of a normal law."""
    from scipy.special import ndtri

    shortage = np.maximum(shortage, 0)
    return np.asarray(ndtri((shortage / (shortage + holding + 1e-300)).clip(1e-4, 1 - 1e-4)))


def best_profits(problem: CensoredProblem, prices: Array, means: Array, variances: Array) -> Array:
    """Equation (5), for demand with these means and variances of its log. Arrays broadcast."""
    from scipy.special import ndtr

    shortage = prices - problem.unit_cost + problem.lost_sales_cost
    spreads, medians = np.sqrt(variances), means * np.exp(-variances / 2) + 1e-300
    wanted = medians * np.exp(spreads * best_quantile(shortage, problem.holding_cost))
    levels = (wanted * (shortage > 0)).clip(*problem.level_range)
    cuts = (np.log(levels + 1e-300) - np.log(medians)) / spreads
    sales = means * ndtr(cuts - spreads) + levels * ndtr(-cuts)
    costs = problem.holding_cost * (levels - sales) + problem.lost_sales_cost * means
    return np.asarray(shortage * sales - costs)
