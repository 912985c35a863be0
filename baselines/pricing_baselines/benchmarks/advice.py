"""What the default price advice does to the true profit of made-up shops."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing_baselines.advice.recommend import recommend
from pricing_baselines.advice.rules import DEFAULT_MAX_CHANGE
from pricing_baselines.benchmarks.shops import KINDS, MadeUpShop, make_shop
from pricing_baselines.evaluation.compare import Progress
from pricing_baselines.evaluation.markdown_report import Report
from pricing_gym.core import Array
from pricing_gym.core.errors import AssumptionWarning

N_SHOPS = 12
#: Today's prices over the best ones. A shop's costs are set to make that so.
CASES = {"already the best": 1.0, "20% too low": 0.8, "20% too high": 1.2}
#: Where demand is so inelastic that only a negative cost would do, it is this share of the price.
_LOWEST_COST = 0.05
_HARM = -0.02
_HEADINGS = ("harm at best", "harm in all", "gain if low", "gain if high", "coverage")
_LEGEND = (
    "Each shop is advised three times, with its costs set so that its prices are already the best, "
    "20% too low and 20% too high. Harm is the share of lists that lose over 2% of true profit. "
    "Gain is the share of what the best prices within 20% would add: the mean over shops, and in "
    "brackets the shops' total, with each scaled to its best profit. Coverage is of the total "
    "gain's 95% interval, in lists that change a price."
)


class Result(NamedTuple):
    """Gains are shares of today's true profit."""

    gain: float
    best_gain: float
    #: NaN if every price was held.
    is_covered: float
    #: False if the prices are lower than the case says, because no cost could make it so.
    is_exact: bool


def benchmark(progress: Progress) -> Report:
    results = {}
    for done, (name, kind) in enumerate(KINDS.items()):
        progress("Advising made-up shops", done, len(KINDS))
        shops = (make_shop(kind, seed) for seed in range(done * N_SHOPS, (done + 1) * N_SHOPS))
        results[name] = np.array([[check(shop, r) for r in CASES.values()] for shop in shops])
    everyone = np.concatenate(list(results.values()))
    results |= {"all": everyone, "all with exact costs": everyone[everyone[..., -1].all(axis=1)]}

    report, rows = Report(), [["shops", "count", *_HEADINGS]]
    for name, checked in results.items():
        report.data[name] = figures = _summary(checked)
        cells = "{:.0%}|{:.0%}|{:.0%} ({:.0%})|{:.0%} ({:.0%})|{:.0%}".format(*figures.values())
        rows.append([name, str(len(checked)), *cells.split("|")])
    report.add_table(rows)
    report.blocks.append(_LEGEND)
    return report


def _summary(results: Array) -> dict[str, float]:
    """From [shop, case, field of `Result`]."""
    gain, best_gain, is_covered, _ = results.T
    figures = {"harm_at_best": np.mean(gain[0] < _HARM), "harm": np.mean(gain < _HARM)}
    for case, name in ((1, "gain_if_low"), (2, "gain_if_high")):
        shares, best = gain[case] / best_gain[case], best_gain[case]
        figures[name] = shares.mean()
        figures[f"total_{name}"] = np.average(shares, weights=best / (1 + best))
    figures["coverage"] = np.nanmean(is_covered)
    return {name: float(value) for name, value in figures.items()}


def check(shop: MadeUpShop, ratio: float) -> Result:
    """The advice sees the sales and the costs, and must work out today's prices for itself."""
    wanted = costs_at_optimum(shop.demand, shop.prices / ratio)
    costs = np.maximum(wanted, _LOWEST_COST * shop.prices)
    products = pd.DataFrame({"product": 100 + np.arange(len(costs)), "cost": costs})
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        advice = recommend(shop.table, "LongTail-v0", products=products)
    changes = advice.to_frame().query("action != 'hold'")
    prices = shop.prices.copy()
    prices[changes["product"].astype(int) - 100] = changes["price"]

    def profit(prices: Array) -> float:
        return float((prices - costs) @ shop.demand(prices))

    today, (low, high) = profit(shop.prices), advice.summary["profit_change_ci95"]
    gain, best = profit(prices) - today, _most_profit(profit, shop.prices) - today
    is_covered = float(low <= gain <= high) if len(changes) else np.nan
    return Result(gain / abs(today), best / abs(today), is_covered, bool((wanted == costs).all()))


def costs_at_optimum(demand: Callable[[Array], Array], prices: Array) -> Array:
    """The costs at which profit is flat in every price."""
    steps = np.diag(1e-4 * prices)
    slopes = np.array([demand(prices + step) - demand(prices - step) for step in steps])
    slopes /= 2 * steps.diagonal()[:, None]
    return np.asarray(prices + np.linalg.lstsq(slopes, demand(prices))[0])


def _most_profit(profit: Callable[[Array], float], today: Array) -> float:
    from scipy.optimize import minimize

    ends = [(1 - DEFAULT_MAX_CHANGE, 1 + DEFAULT_MAX_CHANGE)] * len(today)
    unit = abs(profit(today)) / len(today)
    found = minimize(lambda moves: -profit(moves * today) / unit, np.ones(len(today)), bounds=ends)
    return float(-found.fun * unit)
