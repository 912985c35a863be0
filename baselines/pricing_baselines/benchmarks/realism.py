"""Plays the environments that are fitted to a sales file, and sets their sales beside its own."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pricing_baselines.evaluation.compare import Progress
from pricing_baselines.evaluation.markdown_report import Report
from pricing_gym.assortment.env import AssortmentEnv
from pricing_gym.core import Array, Market
from pricing_gym.core.errors import AssumptionWarning
from pricing_gym.core.vector import MarketVectorEnv
from pricing_gym.data import EXAMPLE_FILE, Sales, read_sales
from pricing_gym.long_tail.dynamics import LongTailMarket
from pricing_gym.long_tail.env import LongTailEnv
from pricing_gym.long_tail.markups import MAX_GRID_MARKUP, MAX_HORIZON, markup_grid, nearest

_CHANGE, _DEAL = 0.06, 0.2
_SETTLING, _MEASURED = 12, 12  # periods
_N_DEALS = 8
_ROOM_FOR_DEALS = 0.7  # the margin in a file with no cost, as no price below cost can be played
_N_FOLDS, _FEWEST_PRODUCTS = 5, 20
# Episodes are fewer in a large catalogue, whose products average out their own luck.
_PRODUCT_EPISODES, _EPISODES = 10_000, (3, 200)
_MOST_CLASSIFIED = 30  # one episode of a small shop gives an AUC only to ±0.1
_LEGEND = (
    "LongTail-v0 plays the periods after each file, at the prices of the file's last periods. A "
    "product is launched late if it first sells after a quarter of them. Variance over mean is the "
    "median product's, with all of them on the shelf of Assortment-v0. AUC is that of gradient "
    "boosting that tells real products from simulated ones: 0.5 if it cannot, and 1 if it always "
    f"can. The lasting elasticity is from all prices {_CHANGE:.0%} up and down, after {_SETTLING} "
    f"periods, and the deal's from the first period of one best seller at {_DEAL:.0%} off."
)
_ROWS = {
    "autocorrelation": "autocorrelation of sales",
    "launched_late": "share launched late",
    "zeros": "share of zeros",
    "units": "units a product and period",
    "variance_over_mean": "variance over mean",
    "auc": "classifier's AUC",
    "lasting_elasticity": "lasting elasticity",
    "deal_elasticity": "a deal's elasticity",
}


def benchmark(progress: Progress, files: Sequence[str | Path] = ()) -> Report:
    files, report = files or [EXAMPLE_FILE], Report(data={"files": []})
    for done, file in enumerate(files):
        progress("Playing fitted markets", done, len(files))
        real, simulated = measure(read_sales(file))
        report.data["files"].append({"file": Path(file).name, "real": real, "simulated": simulated})
        rows = [
            [label, *(f"{side[key]:z,.2f}" if key in side else "" for side in (real, simulated))]
            for key, label in _ROWS.items()
        ]
        report.add_table([[Path(file).name, "real", "simulated"], *rows])
    report.blocks.append(_LEGEND)
    return report


def measure(sales: Sales) -> tuple[dict[str, float], dict[str, float]]:
    """The file's figures and the fitted environments', by the keys of `_ROWS`."""
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        market = LongTailEnv(data=sales, horizon=1, assumed_margin=_ROOM_FOR_DEALS).market
        shop = AssortmentEnv(data=sales, shelf_size=1).market
    problem = market.problem
    is_open = problem.history_on_sale[-MAX_HORIZON:].any(axis=1)
    real = sales.units[[sales.products.index(code) for code in problem.product_names]]
    real = real[:, -is_open.sum() :]
    count = int(np.clip(_PRODUCT_EPISODES // problem.n_products, *_EPISODES))
    played = play_history(market, count)[..., is_open]
    shelved = _play_whole_shelf(shop, real.shape[1], count)

    simulated = _mean_of([_statistics(each) for each in played])
    simulated["variance_over_mean"] = float(np.mean([*map(_variance_over_mean, shelved)]))
    if problem.n_products >= _FEWEST_PRODUCTS:
        simulated["auc"] = float(np.mean([auc(real, each) for each in played[:_MOST_CLASSIFIED]]))
    simulated["lasting_elasticity"] = lasting_elasticity(market, count)
    simulated["deal_elasticity"] = deal_elasticity(market, count)
    return _statistics(real) | {"variance_over_mean": _variance_over_mean(real)}, simulated


def play_prices(market: LongTailMarket, margins: Array, n_episodes: int) -> Array:
    """Units as [episode, product, period], at the grid's nearest to margins [period, product]."""
    problem = replace(market.problem, horizon=len(margins))
    actions = problem.actions_at(nearest(problem.margins, margins))
    return _play(replace(market, problem=problem), actions, n_episodes)


def play_history(market: LongTailMarket, n_episodes: int) -> Array:
    """The same at the prices of the shop's past, on a grid that reaches nearly all of them."""
    problem = market.problem
    past, on_sale = problem.history_margins[-MAX_HORIZON:], problem.history_on_sale[-MAX_HORIZON:]
    low, high = np.quantile(past[on_sale], [0.005, 0.995]).clip(0.001, MAX_GRID_MARKUP - 1)
    problem = replace(problem, margins=markup_grid([low, high + 0.02]))
    return play_prices(replace(market, problem=problem), past, n_episodes)


def lasting_elasticity(market: LongTailMarket, n_episodes: int) -> float:
    """Of all the shop's units, with every price moved for good."""
    prices = np.array([_on_grid(market, 1 + change) for change in (_CHANGE, -_CHANGE)])
    units = [
        play_prices(market, np.tile(each - 1, (_SETTLING + _MEASURED, 1)), n_episodes)
        for each in prices
    ]
    dear, cheap = (each[..., _SETTLING:].sum(axis=(0, 2)) for each in units)
    change = np.average(np.log(prices[0] / prices[1]), weights=dear + cheap + 1e-9)
    return float(np.log(dear.sum() / cheap.sum()) / change)


def deal_elasticity(market: LongTailMarket, n_episodes: int) -> float:
    """The mean over the best sellers, each on a deal of its own."""
    usual, cut = _on_grid(market, 1), _on_grid(market, 1 - _DEAL)
    held = np.tile(usual - 1, (_SETTLING + 1, 1))
    before = play_prices(market, held, n_episodes)[..., -1].sum(axis=0)
    found = []
    for product in np.argsort(-before * (cut < usual), kind="stable")[:_N_DEALS]:
        margins = held.copy()
        margins[-1, product] = cut[product] - 1
        during = play_prices(market, margins, n_episodes)[:, product, -1].sum()
        if during and before[product] and cut[product] < usual[product]:
            found.append(np.log(during / before[product]) / np.log(cut[product] / usual[product]))
    return float(np.mean(found)) if found else np.nan


def auc(real: Array, simulated: Array) -> float:
    """Cross-validated, with a product and its simulated twin always in the same fold."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.metrics import roc_auc_score

    sold = [np.flatnonzero(units.any(axis=1)) for units in (real, simulated)]
    inputs = np.concatenate([_features(real[sold[0]]), _features(simulated[sold[1]])])
    is_simulated = np.arange(len(inputs)) >= len(sold[0])
    folds = np.random.default_rng(0).permutation(len(real))[np.concatenate(sold)] % _N_FOLDS
    scores = np.empty(len(inputs))
    for fold in np.unique(folds):
        model = HistGradientBoostingClassifier(
            min_samples_leaf=min(20, max(len(inputs) // 20, 1)), early_stopping=False
        )
        model.fit(inputs[folds != fold], is_simulated[folds != fold])
        scores[folds == fold] = model.predict_proba(inputs[folds == fold])[:, -1]
    return float(roc_auc_score(is_simulated, scores))


def _features(units: Array) -> Array:
    """Mean, variation, share of zeros, autocorrelations, first and last sale, and peak share."""
    mean, sold = units.mean(axis=1), units > 0
    columns = [mean, units.std(axis=1) / mean, 1 - sold.mean(axis=1)]
    columns += [_autocorrelation(units, lag) for lag in (1, 2, 4)]
    columns += [sold.argmax(axis=1), sold[:, ::-1].argmax(axis=1)]
    return np.column_stack([*columns, units.max(axis=1) / units.sum(axis=1)])


def _statistics(units: Array) -> dict[str, float]:
    """Over the products that sold, as no file shows the others."""
    units = units[units.any(axis=1)]
    return {
        "autocorrelation": float(_autocorrelation(units, 1).mean()),
        "launched_late": float(np.mean((units > 0).argmax(axis=1) >= units.shape[1] / 4)),
        "zeros": float(np.mean(units == 0)),
        "units": float(units.mean()),
    }


def _autocorrelation(units: Array, lag: int) -> Array:
    gaps = units - units.mean(axis=1, keepdims=True)
    return np.asarray((gaps[:, lag:] * gaps[:, :-lag]).sum(1) / (gaps**2).sum(1).clip(min=1e-12))


def _variance_over_mean(units: Array) -> float:
    units = units[units.any(axis=1)]
    return float(np.median(units.var(axis=1) / units.mean(axis=1)))


def _mean_of(rows: Sequence[dict[str, float]]) -> dict[str, float]:
    return {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}


def _on_grid(market: LongTailMarket, multiple: float) -> Array:
    """Prices over costs: the nearest allowed to this multiple of the usual ones."""
    grid = market.problem.margins
    return np.asarray(1 + grid[nearest(grid, multiple * (1 + market.problem.usual_margins) - 1)])


def _play_whole_shelf(market: Any, n_periods: int, n_episodes: int) -> Array:
    size = market.problem.n_products
    problem = replace(market.problem, horizon=n_periods, shelf_size=size)
    return _play(
        replace(market, problem=problem), np.ones((n_periods, size), np.float32), n_episodes
    )


def _play(market: Market, actions: Array, n_episodes: int) -> Array:
    envs = MarketVectorEnv(market, n_episodes)
    envs.reset(seed=0)
    sales = [envs.step(np.tile(action, (n_episodes, 1)))[0]["sales"] for action in actions]
    return np.stack(sales, axis=2, dtype=float)
