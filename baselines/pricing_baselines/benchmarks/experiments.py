"""Whether price tests keep their promises, on made-up shops that plan a test and then run it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_baselines.advice.experiments.analysis import analyse_experiment
from pricing_baselines.advice.experiments.planning import plan_experiment
from pricing_baselines.evaluation.compare import Progress
from pricing_baselines.evaluation.markdown_report import Report
from pricing_gym.core import Array
from pricing_gym.data.sales import Sales, StoreSales

N_SHOPS = 200
_FIRST_SEED = 10_000
HISTORY, LENGTH = 52, 8
_GROUP_SIZE, _LIST_PRICE, _COST = 4, 10.0, 6.0
_MEASURES = {
    "false_units": "false: units",
    "false_profit": "false: profit",
    "false_placebo": "false: placebo",
    "power_elasticity": "power: elasticity",
    "power_profit": "power: profit",
    "coverage": "coverage",
}
_LEGEND = (
    "Each row has {} shops, with {} weeks of history and a test of {}. False: the share of tests "
    "with no effect that are significant at 5%. Power: the share that find an effect of the size "
    "that the plan says it detects with 80% power. Coverage: the share of the elasticity's 95% "
    "intervals that hold the truth."
)


@dataclass(frozen=True)
class Kind:
    n_stores: int
    n_groups: int
    typical_units: float = 30
    tests_a_list: bool = False


KINDS = {
    "40 stores": Kind(40, 2),
    "12 stores": Kind(12, 2),
    "5 stores": Kind(5, 2),
    "4 stores": Kind(4, 2),
    "24 groups": Kind(1, 24),
    "6 groups": Kind(1, 6),
    "12 stores, slow sellers": Kind(12, 4, typical_units=0.7),
    "12 stores, a price list": Kind(12, 3, tests_a_list=True),
}


def benchmark(progress: Progress) -> Report:
    results = {}
    for done, (name, kind) in enumerate(KINDS.items()):
        progress("Testing prices in made-up shops", done, len(KINDS))
        seeds = range(_FIRST_SEED + done * N_SHOPS, _FIRST_SEED + (done + 1) * N_SHOPS)
        results[name] = pd.DataFrame([check(kind, seed) for seed in seeds]).astype(float)
    results["all"] = pd.concat(results.values())

    report = Report(data={name: each.mean().to_dict() for name, each in results.items()})
    rows = [[name, *(f"{row[key]:.1%}" for key in _MEASURES)] for name, row in report.data.items()]
    report.add_table([["test", *_MEASURES.values()], *rows])
    report.blocks.append(_LEGEND.format(N_SHOPS, HISTORY, LENGTH))
    return report


def check(kind: Kind, seed: int) -> dict[str, bool | None]:
    """Plans one test, and runs it with no effect and with each effect that it should detect."""
    random = np.random.default_rng(seed)
    mean, price = demand(kind, random)
    units = random.poisson(mean)
    codes, change = _codes(kind.n_groups * _GROUP_SIZE), np.full((len(mean), 1, 1), 0.05)
    prices = None
    if kind.tests_a_list:
        change[:, 0, 0] = random.permutation(np.resize([0.08, 0, -0.08, 0.04], len(mean)))
        new = _LIST_PRICE * (1 + change.ravel())
        prices = pd.DataFrame({"product": codes, "current_price": _LIST_PRICE, "price": new})
    history = as_sales(units[..., :HISTORY], price[..., :HISTORY])
    plan = plan_experiment(history, prices=prices, length=LENGTH, seed=seed)

    table, treated = plan.to_frame(), np.zeros(mean.shape)
    chosen = table.loc[table["arm"] != "control", plan.level].to_numpy(int)
    if plan.level == "store":
        treated[:, chosen, HISTORY:] = 1
    else:
        treated[np.isin(np.arange(len(mean)) // _GROUP_SIZE, chosen), :, HISTORY:] = 1

    promised = plan.detectable[LENGTH]
    elasticity, moved = -promised["elasticity"], 1 + change * treated
    lower = np.where(treated, random.poisson(mean * moved**elasticity), units)
    richer = price + treated * promised["profit"] * np.average(price - _COST, weights=mean)
    nothing, repriced, gained = (
        analyse_experiment(as_sales(*each), table)
        for each in ((units, price), (lower, price * moved), (units, richer))
    )
    (unmoved,), (arm,) = nothing.arms.values(), gained.arms.values()
    interval = repriced.elasticity_ci95
    return {
        "false_units": unmoved["units_p_value"] < 0.05,
        "false_profit": unmoved["profit_p_value"] < 0.05,
        "false_placebo": not nothing.placebo["passed"] if nothing.placebo else None,
        "power_elasticity": interval is not None and interval[1] < 0,
        "power_profit": arm["profit_ci95"][0] > 0,
        "coverage": interval[0] <= elasticity <= interval[1] if interval else None,
    }


def demand(kind: Kind, random: np.random.Generator) -> tuple[Array, Array]:
    """Mean units and prices, as [product, store, week].

    Stores and groups differ in size and in noise, drift, and have shocks with heavy tails. Groups
    have their own seasons, and deals are chain-wide.
    """
    n_products, weeks = kind.n_groups * _GROUP_SIZE, np.arange(HISTORY + LENGTH)

    def by_group(values: Array) -> Array:
        return values.repeat(_GROUP_SIZE, axis=0)

    def wandering(rows: int, columns: int, size: float) -> Array:
        shape = (rows, columns, len(weeks))
        steps = random.uniform(0, size / 3) * random.standard_normal(shape).cumsum(axis=2)
        shocks = size * random.standard_t(5, shape).clip(-6, 6)
        return np.asarray(random.lognormal(0, 0.3, (rows, columns, 1)) * (steps + shocks))

    phase = random.random((kind.n_groups, 1, 1))
    logs = by_group(random.uniform(0, 0.15) * np.cos(2 * np.pi * (weeks / 52 + phase)))
    logs = logs + by_group(wandering(kind.n_groups, kind.n_stores, 0.04))
    logs += wandering(1, kind.n_stores, 0.04) + wandering(n_products, kind.n_stores, 0.05)
    for shape, spread in (((n_products, 1), 0.8), ((1, kind.n_stores), 0.5), (logs.shape[:2], 0.3)):
        logs += random.normal(0, spread, (*shape, 1))
    deals = np.where(random.random((n_products, 1, len(weeks))) < 0.08, 0.85, 1)
    mean = kind.typical_units * np.exp(logs) * deals**-3.0
    return mean, np.broadcast_to(_LIST_PRICE * deals, mean.shape)


def as_sales(units: Array, price: Array) -> Sales:
    """What the reader makes of a file that has no rows of zero, without the time that it takes."""
    n_products, n_stores, n_weeks = units.shape
    sold, revenue = np.nonzero(units), units * price
    shelves = StoreSales(
        sold[0], sold[1], sold[2], units[sold], price[sold], {}, revenue[sold], _codes(n_stores)
    )
    return Sales(
        products=_codes(n_products),
        descriptions=("",) * n_products,
        groups=tuple(np.repeat(_codes(n_products // _GROUP_SIZE), _GROUP_SIZE).tolist()),
        periods=tuple(str(week + 1) for week in range(n_weeks)),
        times=np.arange(n_weeks),
        units=1.0 * units.sum(axis=1),
        revenue=revenue.sum(axis=1),
        price=price.mean(axis=1),
        observed=np.ones((n_products, n_weeks), bool),
        cost=np.full((n_products, n_weeks), _COST),
        period="week",
        price_known=units.sum(axis=1) > 0,
        by_store=shelves if n_stores > 1 else None,
    )


def _codes(count: int) -> tuple[str, ...]:
    return tuple(f"{number:03}" for number in range(count))
