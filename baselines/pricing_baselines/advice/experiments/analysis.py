"""Analyses a price test that has run: each arm's effect on units and on profit."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pricing_baselines.advice.experiments.result import Course, ExperimentResult
from pricing_gym.core import Array, brief, counted
from pricing_gym.data.calibration import Data
from pricing_gym.data.experiments.estimation import Measurement, measure, planned_move
from pricing_gym.data.experiments.inference import Effect
from pricing_gym.data.experiments.plans import Plan, PlanSource, read_plan
from pricing_gym.data.notes import Notes, unit_costs
from pricing_gym.data.reader import read_sales
from pricing_gym.data.reader.fees import without_fees

_DIGITS = 6
#: An arm that got less than this share of its planned change of price is called out.
_CARRIED_OUT = 0.5


def analyse_experiment(
    data: Data, plan: PlanSource, *, assumed_margin: float | None = None
) -> ExperimentResult:
    """Measure a price test's effect on units and profit, and the elasticity that it shows.

    Args:
        data: Sales from before the test to its end: a file's path, a DataFrame, or what
            `read_sales` returned.
        plan: What `plan_experiment` returned, or a file or DataFrame with `arm`, `start`, `end`
            and any of `store`, `group` and `product`. The arm `control` is the reference.
        assumed_margin: The margin as a share of the price, if the sales have no costs.

    Returns:
        The effects with their intervals, and the checks on the test.

    Example:
        >>> import pandas as pd
        >>> sales = pd.DataFrame(
        ...     {"week": week, "store": store, "product": "tea", "units": 100 + store, "price": 2.0}
        ...     for week in range(1, 13)
        ...     for store in range(6)
        ... )
        >>> sales.loc[(sales.week > 8) & (sales.store > 2), ["units", "price"]] = 85, 2.2
        >>> arms = ["control"] * 3 + ["dearer"] * 3
        >>> plan = pd.DataFrame({"store": range(6), "arm": arms, "start": 9, "end": 12})
        >>> round(analyse_experiment(sales, plan).elasticity, 1)
        -2.1
    """
    plan, notes = read_plan(plan), Notes()
    sales = without_fees(read_sales(data))
    found = measure(sales, plan, unit_costs(sales, notes, assumed_margin), notes)
    design, used = found.design, found.comparison.weight > 0
    counts = [
        len(np.unique(design.whole.cluster[used & (design.whole.arm == arm)]))
        for arm in range(len(plan.arms))
    ]
    arms = {
        name: {"count": counts[place + 1], **_effects(found, plan, place)}
        for place, name in enumerate(plan.arms[1:])
    }
    for name, arm in arms.items():
        if (
            found.experiment
            and arm["planned_price"]
            and arm["price"] / arm["planned_price"] < _CARRIED_OUT
        ):
            notes.warn(
                f"Prices in the arm {brief(name)} moved by {arm['price']:+z.1%}, and the plan "
                f"asked for {arm['planned_price']:+z.1%}. The elasticity allows for that, but the "
                "effects are those of what was done."
            )

    test, baseline = _span(found, found.during), _span(found, found.before)
    notes.say(
        f"The test's {counted(test['periods'], sales.period)}, {test['start']} to {test['end']}, "
        f"are compared with a baseline of {baseline['periods']:,}, {baseline['start']} to "
        f"{baseline['end']}. Each {design.level} counts as one observation"
        + (
            ", even if it is in several arms."
            if len(set(design.whole.cluster[used])) < sum(counts)
            else "."
        )
    )
    if design.skips_deals:
        notes.say(
            "The elasticity and the move in prices are for regular prices: they leave out each "
            f"product's {sales.period}s on a deal. Units, revenue and profit include those."
        )
    if design.is_list:
        notes.say(
            "Units, revenue and profit include the products whose price was held. The elasticity "
            "and the move in prices are for the others, with cuts counted as if they were rises."
        )
    placebo = None
    if found.placebo_span is not None:
        effects = {
            name: _entries("units", each, np.expm1)
            for name, each in zip(arms, found.placebo, strict=True)
        }
        placebo = _span(found, found.placebo_span) | {
            "passed": found.placebo_passed,
            "arms": effects,
        }
    interval = found.elasticity_ci95
    return ExperimentResult(
        elasticity=round(found.experiment.elasticity, _DIGITS) if found.experiment else None,
        elasticity_ci95=interval and (round(interval[0], _DIGITS), round(interval[1], _DIGITS)),
        arms=arms,
        level=design.level,
        control_count=counts[0],
        period=sales.period,
        test=test,
        baseline=baseline,
        prices_moved=found.experiment is not None,
        placebo=placebo,
        warnings=tuple(notes.warnings),
        notes=(*(each.text for each in notes.assumptions), *notes.findings),
        source=Path(sales.source).name,
        _course=_course(found),
    )


def _effects(found: Measurement, plan: Plan, place: int) -> dict[str, Any]:
    whole, contrast = found.design.whole, found.comparison.arms[place]
    cells, weight = whole.cells, found.comparison.weight
    changes = cells.changes(found.before, found.during)

    def share_of(name: str) -> Effect:
        """Against what the arm would have made at the control's prices."""
        level, change = cells.share(getattr(cells, name), found.before), getattr(changes, name)
        without = np.average(level, weights=weight * (whole.arm == place + 1))
        without += np.average(change, weights=weight * (whole.arm == 0))
        return contrast.of(change / max(abs(without), 1e-9))

    profit = share_of("profit")
    usual_profit = abs(cells.profit[:, found.before].sum(axis=0).mean())
    money = _entries("profit_per_period", profit, lambda share: usual_profit * share)
    del money["profit_per_period_p_value"]
    planned = planned_move(found.design, plan, place + 1)
    return {
        **_entries("price", found.price_moves[place], np.expm1),
        "planned_price": planned and round(float(np.expm1(planned)), _DIGITS),
        **_entries("units", contrast.of(changes.log_units), np.expm1),
        **_entries("revenue", share_of("revenue")),
        **_entries("profit", profit),
        **money,
    }


def _entries(name: str, effect: Effect, scale: Callable[[float], Any] = float) -> dict[str, Any]:
    value, low, high = (round(float(scale(each)), _DIGITS) for each in (effect.value, *effect.ci95))
    return {
        name: value,
        f"{name}_ci95": (low, high),
        f"{name}_p_value": round(effect.p_value, _DIGITS),
    }


def _span(found: Measurement, span: slice) -> dict[str, Any]:
    labels = found.labels[span]
    return {"start": labels[0], "end": labels[-1], "periods": len(labels)}


def _course(found: Measurement) -> Course:
    whole, repriced = found.design.whole, found.design.repriced
    prices = repriced.comparison(repriced.cells.changes(found.before, found.during).price_weight)
    first = max(min(found.before.start, (found.placebo_span or found.before).start) - 8, 0)

    def series(of: Callable[[slice], Array], seen: Array, gaps: Callable[[Array], Array]) -> Array:
        usual, periods = of(found.before), range(first, len(found.labels))
        moves = [
            gaps((of(slice(each, each + 1)) - usual) * (seen[:, each] > 0)) for each in periods
        ]
        return np.asarray(np.expm1(moves).T)

    return Course(
        found.labels[first:],
        before=slice(found.before.start - first, found.before.stop - first),
        during=slice(found.during.start - first, found.during.stop - first),
        price=series(repriced.cells.price, repriced.cells.priced_units, prices.coefficients),
        units=series(
            whole.cells.log_units, whole.cells.expected_units, found.comparison.coefficients
        ),
    )
