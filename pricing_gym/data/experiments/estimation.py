"""Measures a finished price test: the periods to compare, its checks, and its elasticity."""

from dataclasses import dataclass, replace

import numpy as np

from pricing_gym.core import Array, InputError, brief, counted
from pricing_gym.data.experiments.design import Design, Layout
from pricing_gym.data.experiments.inference import Comparison, Contrast, Effect
from pricing_gym.data.experiments.plans import Plan, PlanSource, read_plan
from pricing_gym.data.experiments.timeline import Timeline
from pricing_gym.data.notes import Notes
from pricing_gym.data.sales import Experiment, Sales

#: Prices did not move unless some arm's log price is this far from the control's.
_SMALLEST_MOVE = 0.005
#: Prices parted early if this share of the final gap was there before the start, beyond doubt.
_EARLY_SHARE, _EARLY_P_VALUE = 0.2, 0.001
_RAMP_SHARE = 0.05
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Measurement:
    """Spans count the periods of the design's shelves."""

    design: Design
    labels: tuple[str, ...]
    before: slice
    during: slice
    #: Of `design.whole`.
    comparison: Comparison
    #: For each arm but the control: its log price, with a price list's cuts counted as rises.
    price_moves: list[Effect]
    #: The span of a test that was never run, and each arm's effect on log units in it.
    placebo_span: slice | None
    placebo: list[Effect]
    #: Both are None if prices did not move.
    experiment: Experiment | None
    elasticity_ci95: tuple[float, float] | None

    @property
    def placebo_passed(self) -> bool | None:
        return _is_quiet(self.placebo) if self.placebo else None


def with_plan(sales: Sales, plan: "PlanSource | None") -> Sales:
    """The sales with the result of the test that they hold, for the demand model to use."""
    if plan is None:
        return sales
    plan, notes = read_plan(plan), Notes()
    experiment = measure(sales, plan, np.zeros(sales.units.shape), notes).experiment
    if experiment is None:
        raise InputError(
            f"prices did not clearly differ between the arms of {plan.source}, so the test gives "
            "no elasticity: see why with `experiment analyse`, or go on without the plan"
        )
    return replace(sales, experiment=replace(experiment, warnings=tuple(notes.warnings)))


def measure(sales: Sales, plan: Plan, costs: Array, notes: Notes) -> Measurement:
    n_before, start, stop = _columns(sales, plan, notes)
    design = Design.of(sales, plan, costs, n_before, stop, notes)
    first, whole, repriced = design.shelves.first, design.whole, design.repriced
    labels, during = sales.periods[first:stop], slice(start - first, stop - first)
    clean, length = n_before - first, stop - start
    if plan.baseline_end is None and (early := _early_start(repriced, clean, during)):
        clean = early
        notes.say(
            f"The arms' prices began to part in {labels[clean]}, before the plan's start, so the "
            "baseline ends before that. A column baseline_end in the plan sets its end instead."
        )
    baseline = whole.cells.best_baseline(clean, length, during.start - clean)
    before = slice(clean - baseline, clean)
    comparison = whole.comparison(whole.cells.changes(before, during).weight)
    _check_arms(design, plan, comparison)
    _name_bulk_orders(design, sales, before.start, notes)

    changes = repriced.cells.changes(before, during)
    prices = repriced.comparison(changes.price_weight)
    if not prices.arms:
        raise InputError(
            f"in some arm, fewer than 2 {design.level}s sold a product whose price was to change, "
            "both before the test and in it"
        )
    moves = [arm.of(changes.log_price) for arm in prices.arms]
    experiment = interval = None
    if contrast := _instrument(prices, changes.log_price):
        interval = contrast.ratio_ci95(changes.log_units, changes.log_price)
        move = np.append(0, [each.value for each in moves])[plan.arm[design.row]] * design.listed
        weight = contrast.weights[repriced.cell] * design.cell_shares
        used = (weight != 0) | (move != 0)
        experiment = Experiment(
            elasticity=contrast.of(changes.log_units).value,
            error=(interval[1] - interval[0]) / (2 * 1.96),
            products=sales.products,
            product=design.shelves.product[used],
            store=design.store[used],
            weight=weight[used],
            move=move[used] / (weight @ move),
            price_gap=_price_gap(repriced, contrast, before)[before.start :],
            periods=labels[during],
            fading=_fading(repriced, contrast, before, during),
        )
    else:
        cause = _why_unmoved(design, plan, moves)
        notes.warn(
            f"Prices did not clearly differ between the arms, so there is no elasticity. {cause}"
        )

    span, placebo = _placebo(whole, clean, length, baseline)
    if span and not _is_quiet(placebo):
        notes.warn(
            f"The placebo check failed: from {labels[span.start]} to {labels[span.stop - 1]}, "
            "before the test, the arms' sales already moved apart. Chance does that to one test "
            "in twenty. If the arms were not drawn at random, do not trust the result."
        )
    return Measurement(
        design, labels, before, during, comparison, moves, span, placebo, experiment, interval
    )


def planned_move(design: Design, plan: Plan, arm: int) -> float | None:
    """The mean change of log price by the units sold, with a list's cuts counted as rises."""
    if plan.change is None:
        return None
    logs = np.log1p(plan.change[design.row]) * np.sign(design.listed)
    weight = design.shelves.rate * (plan.arm[design.row] == arm) * (design.listed != 0)
    if np.isnan(logs[weight > 0]).any() or not weight.any():
        return None
    return float(np.average(np.nan_to_num(logs), weights=weight))


def _why_unmoved(design: Design, plan: Plan, moves: list[Effect]) -> str:
    planned = [planned_move(design, plan, arm + 1) for arm in range(len(moves))]
    if all(
        wanted and move.ci95[0] <= wanted <= move.ci95[1]
        for wanted, move in zip(planned, moves, strict=True)
    ):
        return (
            "The plan may well have been carried out, but other changes of price hide it. Hold "
            f"those during the next test, or use a larger change or more {design.level}s."
        )
    return (
        "Check that the plan was carried out on its dates. If some prices rose and others fell, "
        "give the plan a column listed_change."
    )


def _name_bulk_orders(design: Design, sales: Sales, since: int, notes: Notes) -> None:
    shelves, stores = design.shelves, sales.by_store.names if sales.by_store else None
    shelf, period, units = (each[shelves.bulk[1] >= since] for each in shelves.bulk)
    named = [
        f"{units[i]:,.0f} units of {brief(sales.products[shelves.product[shelf[i]]])} in "
        + (f"store {brief(stores[design.store[shelf[i]]])} in " if stores else "")
        + sales.periods[shelves.first + period[i]]
        for i in np.argsort(-units, kind="stable")[:_MOST_NAMED]
    ]
    if named:
        more = f", and {len(units) - len(named):,} more" * (len(units) > len(named))
        notes.warn(f"The test's result leaves out lone bulk orders: {', '.join(named)}{more}.")


def _fading(
    layout: Layout, contrast: Contrast, before: slice, during: slice
) -> tuple[float, float, float] | None:
    """`Experiment.fading`. Like the elasticity's, its error allows for few degrees of freedom."""
    if (middle := (during.start + during.stop) // 2) == during.start:
        return None
    whole = layout.cells.changes(before, during)
    halves = layout.cells.changes(slice(middle, during.stop), slice(during.start, middle))
    elasticity = contrast.of(whole.log_units).value
    noise, faded = (
        (each.log_units - elasticity * each.log_price) * (each.price_weight > 0)
        for each in (whole, halves)
    )
    if np.abs(contrast.weights) @ (halves.price_weight > 0) < 0.8 * np.abs(contrast.weights).sum():
        return None  # too many cells lack one of the halves
    found = contrast.of(faded)
    correlation = contrast.covariance(noise, faded) / (
        contrast.of(noise).error * found.error + 1e-18
    )
    return found.value, (found.ci95[1] - found.value) / 1.96, correlation


def _columns(sales: Sales, plan: Plan, notes: Notes) -> tuple[int, int, int]:
    """How many periods come wholly before the test, and its first column and the one after it."""
    timeline = Timeline.of(sales)
    if timeline.is_dated != plan.is_dated:
        kinds = ("period numbers", "dates")
        raise InputError(
            f"{plan.source} has {kinds[plan.is_dated]}, but {sales.source} has "
            f"{kinds[timeline.is_dated]}: write the plan's start and end in the same way"
        )
    start = int(np.searchsorted(timeline.labels, plan.start))
    stop = int(np.searchsorted(timeline.labels, plan.end, "right"))
    n_before = int((timeline.last_days < plan.first_start).sum())
    if plan.baseline_end is not None:
        n_before = min(n_before, int((timeline.labels <= plan.baseline_end).sum()))
    spans = (
        f"{sales.source} runs from {sales.periods[0]} to {sales.periods[-1]}, and the test from "
        f"{timeline.text(plan.start)} to {timeline.text(plan.end)}"
    )
    if start >= stop:
        raise InputError(f"the sales hold no {sales.period} of the test: {spans}")
    if not n_before:
        raise InputError(f"the sales hold no {sales.period} before the test: {spans}")
    if timeline.after(int(timeline.labels[-1]), 1) <= plan.end:
        notes.warn(
            f"The sales end before the test does, on {timeline.text(plan.end)}. Stopping a test "
            "because it looks good makes a false result likelier than its intervals say."
        )
    if plan.first_start < plan.start:
        notes.say("The plan's rows start on different dates. Only the span they share is measured.")
    return n_before, start, stop


def _check_arms(design: Design, plan: Plan, comparison: Comparison) -> None:
    whole, level = design.whole, design.level
    for place, name in enumerate(plan.arms):
        count = len(np.unique(whole.cluster[(whole.arm == place) & (comparison.weight > 0)]))
        if count < 2:
            raise InputError(
                f"the arm {brief(name)} has {counted(count, level)} with sales before the test and "
                "a place in it, and it takes 2 to tell an effect from chance"
            )
    if not comparison.arms:
        raise InputError(
            f"too few {level}s of some arm have a control in their own block or group to be "
            "compared with"
        )


def _is_quiet(effects: list[Effect]) -> bool:
    return min(each.p_value for each in effects) > 0.05 / len(effects)


def _instrument(comparison: Comparison, log_price: Array) -> Contrast | None:
    """The arms as an instrument for the price, if they moved it."""
    moves = comparison.coefficients(log_price)
    if not comparison.is_complete or np.abs(moves).max() < _SMALLEST_MOVE:
        return None
    contrast = comparison.instrumented(log_price)
    return contrast if contrast.of(log_price).p_value < 0.05 / len(moves) else None


def _price_gap(layout: Layout, contrast: Contrast, before: slice) -> Array:
    """In each period, as a share of the gap in the test."""
    cells = layout.cells
    moved = (cells.log_price - cells.price(before)[:, None]) * (cells.priced_units > 0)
    return np.asarray(contrast.weights @ moved)


def _early_start(layout: Layout, n_before: int, during: slice) -> int | None:
    """The period in which the arms' prices began to part, if that was before the test."""
    changes = layout.cells.changes(slice(0, n_before), during)
    contrast = _instrument(layout.comparison(changes.price_weight), changes.log_price)
    if contrast is None or n_before < 2:
        return None
    gap, cuts = _price_gap(layout, contrast, slice(0, n_before)), np.arange(1, n_before)
    totals = gap[:n_before].cumsum()
    earlier, later = totals[:-1] / cuts, (totals[-1] - totals[:-1]) / (n_before - cuts)
    best = int(np.argmax((later - earlier) * np.sqrt(cuts * (n_before - cuts))))
    cut, level = best + 1, earlier[best]
    step = layout.cells.changes(slice(0, cut), slice(cut, n_before)).log_price
    final = gap[during].mean() - level
    if later[best] - level < _EARLY_SHARE * final or contrast.of(step).p_value > _EARLY_P_VALUE:
        return None
    while cut > (best + 2) // 2 and gap[cut - 1] - level > _RAMP_SHARE * final:
        cut -= 1
    return cut


def _placebo(
    layout: Layout, clean: int, length: int, baseline: int
) -> tuple[slice | None, list[Effect]]:
    """The same analysis, as if the test had been run in the last periods before prices moved."""
    if clean < 2:
        return None, []
    span = slice(clean - min(length, clean // 2), clean)
    changes = layout.cells.changes(slice(max(span.start - baseline, 0), span.start), span)
    effects = [arm.of(changes.log_units) for arm in layout.comparison(changes.weight).arms]
    return span if effects else None, effects
