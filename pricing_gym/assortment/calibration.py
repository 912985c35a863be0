"""A catalogue for the assortment setting: each product's demand rate and margin."""

import numpy as np

from pricing_gym.assortment.problem import MAX_RATE, SMALLEST
from pricing_gym.core import Array, InputError, checks
from pricing_gym.data import fitted_effects
from pricing_gym.data.calibration import Calibration, Calibrator
from pricing_gym.data.model import fit_demand
from pricing_gym.data.notes import Notes, unit_costs
from pricing_gym.data.sales import Sales

_SMALLEST_MARGIN = 1e-6  # below this, a product broke even but for rounding
_FEWEST_FOR_A_SLOPE = 10
_POWER_RANGE = (-2.0, 1.0)
_USUAL_SHARE = 0.999  # of a large catalogue; the rest may be bulk orders
_N_NAMED = 3


def calibrate(
    sales: Sales,
    notes: Notes,
    *,
    assumed_margin: float | None = None,
    n_products: int | None = None,
) -> Calibration:
    """All the file's profitable products, or the `n_products` of them with most revenue."""
    units = sales.units.sum(axis=1)
    profit = (sales.revenue - sales.units * unit_costs(sales, notes, assumed_margin)).sum(axis=1)
    rows = profitable(units, profit)
    if not len(rows):
        raise InputError(f"{sales.source}: no product was sold at a profit")
    if n_unprofitable := sales.n_products - len(rows):
        notes.say(f"Left out for making no profit: {n_unprofitable:,} of the file's products.")
    if n_products is not None:
        limit = checks.integer("n_products", n_products, 1)
        rows = rows[most_revenue(sales.revenue[rows].sum(axis=1), limit, notes)]

    # Prices are fixed here, so what the fit has to say about them is left out.
    kept, model = sales.take(rows), fit_demand(sales, Notes())
    if len(cut := np.flatnonzero((model.past_units < sales.units)[rows].any(axis=1))):
        names = ", ".join(checks.brief(kept.products[row]) for row in cut[:_N_NAMED])
        more = f" and {len(cut) - _N_NAMED:,} more" if len(cut) > _N_NAMED else ""
        notes.say(f"Lone bulk orders are not counted as regular demand: those of {names}{more}.")
    rates, effects = fitted_effects.at_past_prices(model, rows, sales)
    effects |= fitted_effects.launches_and_deaths(model, rows, notes)
    parameters = {
        "products": kept.products,
        "names": kept.names,
        "revenue": kept.revenue.sum(axis=1),
        "margins": profit[rows] / units[rows],
        "demand_rates": rates,
        "standard_errors": rates * model.level_error[rows],
        "n_periods": kept.n_periods,
        **fitted_effects.parameters(model, rows, effects, with_seasons=True),
    }
    return Calibration(parameters, rows)


def profitable(units: Array, profit: Array) -> Array:
    return np.flatnonzero((units > 0) & (profit >= _SMALLEST_MARGIN * units))


def most_revenue(revenue: Array, limit: int, notes: Notes) -> Array:
    if limit < len(revenue):
        notes.say(f"Kept the {limit:,} products with most revenue, of {len(revenue):,}.")
    return np.sort(np.argsort(-revenue, kind="stable")[:limit])


def prior_by_margin(
    margins: Array, rates: Array, on_sale: Array | float, n_periods: float, notes: Notes
) -> tuple[Array, Array]:
    """Each product's prior mean and variance. Dear products sell fewer units, in most shops.

    The mean is a power of the margin, and the coefficient of variation is the same for all.
    """
    logs, power = np.log(margins.clip(min=_SMALLEST_MARGIN)), 0.0
    if len(rates) >= _FEWEST_FOR_A_SLOPE and logs.std() > 0.01:
        slope = np.polyfit(logs, np.log(rates + 1 / n_periods), 1)[0]  # logs tame the best sellers
        power = float(np.clip(slope, *_POWER_RANGE))
        notes.say(f"The seller's prior mean is in proportion to margin to the power {power:z.2f}.")
    shapes, rates = np.exp(power * logs), rates * on_sale + 1e-12
    # Every product counts alike, or the cheapest, which sell most, would settle both figures.
    ratios = rates / shapes
    ratios = ratios.clip(max=np.quantile(ratios, _USUAL_SHARE, method="higher"))
    means, variation = shapes * ratios.mean(), ratios.var() / ratios.mean() ** 2
    # No surer than the file can make us.
    variances = means**2 * max(variation, 1 / (n_periods * rates.mean()))
    means = means.clip(SMALLEST, MAX_RATE)
    return means, variances.clip(SMALLEST, MAX_RATE * means)


CALIBRATOR = Calibrator("assortment", calibrate)
