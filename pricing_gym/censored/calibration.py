"""One product for the censored setting: the curves that its demand may follow, and the noise."""

import numpy as np

from pricing_gym.core import Array, InputError, brief
from pricing_gym.data.calibration import Calibration, Calibrator
from pricing_gym.data.model import fit_demand
from pricing_gym.data.notes import Notes, unit_costs
from pricing_gym.data.sales import Sales

_FEWEST_PERIODS = 6
_ERRORS = np.array([-3, -1, 1, 3]) / np.sqrt(5)  # four even steps, with variance 1
_LEAST_REACH = 0.1  # prices may move at least this share either way
_NOISE_CHANCES = np.linspace(0.01, 0.99, 99)  # one freak period must not set the bounds
_HOLDING_SHARE, _LOST_SALES_SHARE = 0.02, 0.1


def calibrate(
    sales: Sales,
    notes: Notes,
    *,
    product: str | None = None,
    holding_cost: float | None = None,
    lost_sales_cost: float | None = None,
    assumed_margin: float | None = None,
    assumed_elasticity: float | None = None,
) -> Calibration:
    """The named product, or else the one with most revenue. The others help to fit its response."""
    row = int(sales.best_sellers(1)[0]) if product is None else sales.index_of(product)
    code, seen = sales.products[row], sales.observed[row]
    if seen.sum() < _FEWEST_PERIODS or not sales.units[row].any():
        raise InputError(
            f"product {brief(code)} has too little history: it needs sales, and a life of at least "
            f"{_FEWEST_PERIODS} {sales.period}s"
        )
    notes.say(f"The product is {sales.names[row]}. Set product to choose another.")
    model = fit_demand(sales, notes, assumed_elasticity)
    usual, units = model.usual_price[row], model.level[row]
    elasticity, error = (values[row] for values in model.own_elasticity())

    low, high = np.quantile(sales.price[row, seen], [0.05, 0.95])
    low, high = min(low, (1 - _LEAST_REACH) * usual), max(high, (1 + _LEAST_REACH) * usual)
    prices = np.linspace(low, high, 50)
    elasticities = np.clip(elasticity + _ERRORS * error, -20, 0)
    demands = units * (prices / usual) ** elasticities[:, None]
    exponential, linear = _lines(prices, np.log(demands)), _lines(prices, demands)

    # Past means follow the drift, so the doubt about the next period's level is added.
    sold = model.past_mean[row] > 0
    drifted = model.drift_spread[row] ** 2 * (1 - model.drift_persistence[row] ** 2)
    doubt = np.exp(_ERRORS * np.sqrt(model.level_error[row] ** 2 + drifted))
    shocks = np.outer(
        model.past_units[row, sold] / model.past_mean[row, sold], doubt / doubt.mean()
    )
    noise = units * (np.quantile(shocks, _NOISE_CHANCES) - 1)
    notes.say(
        f"Its lasting elasticity is {elasticity:.2f}, with a standard error of {error:.2f}. "
        f"Eight curves span that, for prices from {low:,.2f} to {high:,.2f}. The market has no "
        "season, deals or promotions."
    )

    def cost(name: str, given: float | None, share: float, what: str) -> float:
        return notes.assume(name, given, share * usual, (0, 1e9), f"{what} costs {{:.3g}}.")

    parameters = {
        "product": code,
        "usual_price": usual,
        "elasticity": elasticity,
        "standard_error": error,
        "exponential": exponential,
        "linear": linear,
        "noise": noise,
        "shrink_noise": True,
        "price_range": [low, high],
        "highest_level": 1.1 * demands.max() + np.ptp(noise),
        "unit_cost": unit_costs(sales, notes, assumed_margin)[row, -1],
        "holding_cost": cost("holding_cost", holding_cost, _HOLDING_SHARE, "Each unit left over"),
        "lost_sales_cost": cost(
            "lost_sales_cost", lost_sales_cost, _LOST_SALES_SHARE, "Besides its profit, a lost sale"
        ),
    }
    return Calibration(parameters, np.array([row]))


def _lines(prices: Array, values: Array) -> Array:
    """The intercept and slope of intercept − slope × price, fitted to each row of values."""
    rise, intercept = np.polyfit(prices, values.T, 1)
    return np.column_stack([intercept, np.maximum(-rise, 0)])


CALIBRATOR = Calibrator("censored", calibrate)
