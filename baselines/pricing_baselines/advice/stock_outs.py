"""A product's demand, given that its sales in a sold-out period are only a lower limit.

The demand model leaves those periods out. The rest are the ones with little demand, so its level,
its response to price and its noise all come out too small. A censored regression corrects them.
"""

from dataclasses import replace

import numpy as np

from pricing_baselines.advice.shop import Shop
from pricing_gym.core import Array, brief

_FEWEST_IN_STOCK = 3
#: With a smaller share of its periods sold out, a product's fit is left as it is.
_LEAST_SOLD_OUT = 0.05
#: The prior standard deviations of the corrections to the log level and to the elasticity.
_LEVEL_DOUBT, _ELASTICITY_DOUBT = 1.0, 1.5


def with_lost_sales(shop: Shop, row: int) -> tuple[Shop, list[str]]:
    """The shop with this product's demand corrected, and a note if anything needs saying."""
    sales, model = shop.sales, shop.model
    if sales.stock is None or ("stock" in shop.products.roles and not np.ptp(sales.stock, 1).any()):
        return shop, []  # no history of stock
    used = sales.observed[row] & (model.past_mean[row] > 0)
    used[-1] &= np.isnan(shop.products.figures["stock"][row])  # that is today's, not the period's
    used &= (sales.stock[row] > 0) | (model.past_units[row] > 0)
    sold_out = sales.stock[row, used] <= 0
    if sold_out.sum() <= _LEAST_SOLD_OUT * used.sum():
        return shop, []
    fact = f"{brief(sales.products[row])} sold out in {sold_out.mean():.0%} of its {sales.period}s"
    if (~sold_out).sum() < _FEWEST_IN_STOCK:
        return shop, [
            f"Warning: {fact}, so the file shows only a lower limit on its demand. The expected "
            "units and the level are too low, and the stock will be enough less often than stated."
        ]

    lift, slope, dispersion, error = _censored_fit(shop, row, used, sold_out)
    is_it = np.arange(sales.n_products) == row
    corrected = replace(
        model,
        level=model.level * np.exp(lift * is_it),
        level_error=np.hypot(model.level_error, error * is_it),
        substitution=model.substitution + slope * is_it,
        group_elasticity=model.group_elasticity + slope * is_it,
        dispersion=model.dispersion + dispersion * is_it,
    )
    return replace(shop, model=corrected), [
        f"{fact}, whose sales are taken as lower limits on demand. That changes its expected "
        f"demand at the usual price by {np.expm1(lift):+z.0%}, and its elasticity by {slope:+z.1f}."
    ]


def _censored_fit(shop: Shop, row: int, used: Array, sold_out: Array) -> tuple[float, ...]:
    """What to add to the log level, the elasticity and the dispersion, and the first's error."""
    from scipy.optimize import minimize
    from scipy.stats import nbinom

    model = shop.model
    units, fitted = model.past_units[row, used].round(), model.past_mean[row, used]
    x = model.saturation.felt(np.log(shop.sales.price[row, used] / model.usual_price[row]))
    x = x * (shop.assumed_elasticity is None)  # the user's own elasticity stands

    def loss(values: Array) -> float:
        lift, slope, spread = values
        mean = fitted * np.exp(lift + slope * x)
        known = model.dispersion[row] + model.tail[row] ** 2 + model.lumpiness[row] / mean
        shape = 1 / (known + spread**2 + 1e-5)
        law = shape, shape / (shape + mean)
        at_least = np.log(nbinom.sf(units - 1, *law).clip(min=1e-300))
        prior = (lift / _LEVEL_DOUBT) ** 2 + (slope / _ELASTICITY_DOUBT) ** 2
        return float(prior / 2 - np.where(sold_out, at_least, nbinom.logpmf(units, *law)).sum())

    ends = [(-1, 3), (-10, 10), (0, 2)]
    best = minimize(loss, np.array([0, 0, 0.1]), method="SLSQP", bounds=ends, jac="3-point").x
    step = np.array([0.01, 0, 0])
    curvature = (loss(best + step) - 2 * loss(best) + loss(best - step)) / step[0] ** 2
    return best[0], best[1], best[2] ** 2, max(curvature, _LEVEL_DOUBT**-2) ** -0.5
