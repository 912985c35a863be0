"""Plans a price test: who gets which prices, and for how long."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_baselines.advice.experiments.matching import drawn_arms, matched_blocks
from pricing_baselines.advice.experiments.plan import ExperimentPlan
from pricing_baselines.advice.experiments.power import detectable
from pricing_baselines.advice.experiments.price_lists import PriceList, read_price_list
from pricing_gym.core import Array, InputError, checks, counted
from pricing_gym.data.calibration import Data
from pricing_gym.data.experiments.design import Design
from pricing_gym.data.experiments.plans import CONTROL, KEYS, MAX_ARMS, read_plan
from pricing_gym.data.experiments.shelves import FEWEST_BEFORE, Shelves, all_shelves
from pricing_gym.data.experiments.timeline import Timeline
from pricing_gym.data.notes import Notes, unit_costs
from pricing_gym.data.reader import read_sales
from pricing_gym.data.reader.fees import without_fees
from pricing_gym.data.sales import Sales

DEFAULT_CHANGE = 0.05
#: A shorter test than the first of these measures a deal, and not a lasting price.
_LENGTHS = {"day": (28, 42, 56, 84), "week": (4, 6, 8, 12, 16, 26)}
_OTHER_LENGTHS = (1, 2, 3, 4, 6)
#: A store, group or product that sold nothing in so many last periods is left out.
_SILENT_PERIODS = 4
_MAX_LENGTH = 366
#: A longer test is not worth it for less than this gain in precision.
_WORTHWHILE = 1.1
#: No sensible change of price would make up for missing the effect by this factor.
_HOPELESS = 3


def plan_experiment(
    data: Data,
    *,
    change: float | Sequence[float] | None = None,
    prices: Any = None,
    by: str | None = None,
    start: object = None,
    length: int | None = None,
    effect: float | None = None,
    power: float = 0.8,
    seed: int = 0,
    assumed_margin: float | None = None,
) -> ExperimentPlan:
    """Assign stores, or else whole groups of substitutes, to the arms of a price test.

    Args:
        data: A sales file's path, a DataFrame, or what `read_sales` returned.
        change: The change of every price, such as -0.1, or several for an arm each. The default
            is a rise of 5%.
        prices: A list to test instead: what `recommend` returned, its file, or any table with
            `product`, `price` and perhaps `current_price`.
        by: "store", "group" or "product". By default, the first of which there are enough.
        start: The test's first date or period number. By default, right after the history.
        length: In the sales' periods. By default, the shortest that detects `effect`.
        effect: The change in units to detect, such as 0.03. By default, that of an elasticity
            of -1.
        power: The chance of detecting it, at 5% significance.
        seed: For the random draw.
        assumed_margin: The margin as a share of the price, if the sales have no costs.

    Returns:
        The plan, with what a test of each length can detect.

    Example:
        >>> from pricing_gym.data import EXAMPLE_FILE
        >>> plan_experiment(EXAMPLE_FILE, change=-0.1, length=6)
        ExperimentPlan(4 groups for 6 weeks)
    """
    if prices is not None:
        checks.absent({"change": change}, "is for a uniform change: give it or a list, not both")
    arms = {"list": 0.0} if prices is not None else _uniform_arms(change)
    power, seed = checks.number("power", power, 0.5, 0.99), checks.integer("seed", seed, 0)
    if length is not None:
        checks.absent({"effect": effect}, "only serves to choose a length: give one or the other")
        length = checks.integer("length", length, 1, _MAX_LENGTH)
    if effect is not None:
        effect = checks.number("effect", effect, 0.001, 0.9)

    sales, notes = without_fees(read_sales(data)), Notes()
    if sales.n_periods < FEWEST_BEFORE:
        raise InputError(
            f"{sales.source} has {counted(sales.n_periods, sales.period)}, and it takes "
            f"{FEWEST_BEFORE} to match arms and to measure their noise"
        )
    listed = None if prices is None else read_price_list(prices, sales, notes)
    costs, timeline = unit_costs(sales, notes, assumed_margin), Timeline.of(sales)
    first_label = _first_label(sales, timeline, start, notes)
    level, table = _assigned(sales, costs, listed, arms, by, np.random.default_rng(seed), notes)

    def dated(n_periods: int) -> pd.DataFrame:
        first, last = map(timeline.text, timeline.span(first_label, n_periods))
        leading = table.loc[:, :"arm"].assign(start=first, end=last)
        return leading.join(table.loc[:, "change":])

    design = Design.of(sales, read_plan(dated(1)), costs, sales.n_periods, sales.n_periods, notes)
    move = _smallest_move(design, arms)
    shortest, *longer = _LENGTHS.get(sales.period, _OTHER_LENGTHS)
    lengths = {shortest, *(each for each in longer if 2 * each <= sales.n_periods)}
    found = detectable(design, sorted({*lengths, length or shortest}), power)
    if not np.isfinite(list(found.values())).all():
        raise InputError(
            f"too few {level}s have sales and prices to change for arms to be compared: test more "
            "of the range, or choose another level with --by"
        )
    if length is None:
        target = move if effect is None else float(np.log1p(effect))
        sizes = {
            each: max(size.log_units, target * size.log_price / move)
            for each, size in found.items()
        }
        length = _length(sizes, target, sales.period, notes)
    elif length < shortest:
        notes.warn(
            f"A change of price for only {counted(length, sales.period)} acts like a deal: "
            "customers stock up or wait, so it overstates what a lasting change does. Run it for "
            f"at least {shortest} {sales.period}s."
        )
    _note_other_changes(design, found[length].log_price, move, notes)

    counts = table.drop_duplicates(level)["arm"].value_counts()
    return ExperimentPlan(
        columns={name: column.to_numpy() for name, column in dated(length).items()},
        level=level,
        arms={name: int(counts[name]) for name in (CONTROL, *arms)},
        period=sales.period,
        length=length,
        power=power,
        detectable={
            each: {"units": float(np.expm1(units)), "elasticity": units / move, "profit": profit}
            for each, (units, profit, _) in found.items()
        },
        warnings=tuple(notes.warnings),
        notes=replace(notes, warnings=[]).lines(),
    )


def _uniform_arms(change: Any) -> dict[str, float]:
    given = checks.numbers("change", DEFAULT_CHANGE if change is None else change, -0.9, 1)
    changes = given.ravel().round(4).tolist()
    arms = {f"{'up' if each > 0 else 'down'} {100 * abs(each):g}%": each for each in changes}
    if not 0 < len(changes) == len(arms) < MAX_ARMS or min(map(abs, changes)) < 0.01:
        raise InputError(
            f"change takes 1 to {MAX_ARMS - 1} different shares of the price, each at least 0.01 "
            f"up or down, not {checks.brief(changes)}"
        )
    return arms


def _first_label(sales: Sales, timeline: Timeline, start: object, notes: Notes) -> int:
    """Of the first whole period after the history that begins on or after `start`."""
    label = timeline.after(int(timeline.labels[-1]), 1)
    if sales.summary.get("last_period") == timeline.text(label)[: len(sales.periods[-1])]:
        label = timeline.after(label, 1)  # the file ends early in that one, which is under way
    if start is None:
        return label
    wanted, earliest = timeline.parsed("start", start), timeline.span(label, 1)[0]
    if not earliest <= wanted <= timeline.after(earliest, _MAX_LENGTH):
        raise InputError(
            f"start must be after the history, from {timeline.text(earliest)} on and within "
            f"{_MAX_LENGTH} {sales.period}s, not {timeline.text(wanted)}"
        )
    while timeline.span(label, 1)[0] < wanted:
        label = timeline.after(label, 1)
    if timeline.span(label, 1)[0] > wanted:
        notes.say(f"The start is put off to the beginning of the sales' next {sales.period}.")
    return label


def _assigned(
    sales: Sales,
    costs: Array,
    listed: PriceList | None,
    arms: dict[str, float],
    by: str | None,
    random: np.random.Generator,
    notes: Notes,
) -> tuple[str, pd.DataFrame]:
    """The level that is randomised, and the plan's rows without their dates."""
    product, store = all_shelves(sales)
    changed = np.ones(sales.n_products, bool) if listed is None else listed.change != 0
    # Products whose price is held are in the test too, since sales shift to and from them.
    covered = np.isin(sales.group_index, sales.group_index[changed])[product]
    product, store = product[covered], store[covered]
    shelves = Shelves.of(sales, costs, product, store, sales.n_periods, sales.n_periods)
    names = {
        "store": np.array(sales.by_store.names if sales.by_store else [""], object)[store],
        "group": np.array(sales.groups, object)[product],
        "product": np.array(sales.products, object)[product],
    }
    selling = shelves.units[:, -_SILENT_PERIODS:].any(axis=1) & changed[product]
    eligible = {key: sorted(set(each[selling]) - {""}) for key, each in names.items()}
    level = _level(by, {key: len(each) for key, each in eligible.items()}, 2 * (len(arms) + 1))
    if n_idle := len(set(names[level][changed[product]]) - {"", *eligible[level]}):
        silence = counted(_SILENT_PERIODS, sales.period)
        notes.say(f"Left out for no sales in the last {silence}: {counted(n_idle, level)}.")

    unit = pd.Index(eligible[level]).get_indexer(names[level])
    block = matched_blocks(shelves.summed(unit, same_products=level == "store"), len(arms) + 1)
    arm = drawn_arms(block, len(arms) + 1, random)[unit]
    columns: dict[str, Any] = {level: names[level]}
    change = np.array([0.0, *arms.values()])[arm]
    # A store's row alone would also cover the products that the reader was told to leave out.
    if listed is not None or {"filtered_out", "excluded"} & set(sales.summary.get("dropped", ())):
        columns["product"] = names["product"]
    if listed is not None:
        change = listed.change[product] * (arm > 0) + 0.0
    if "product" in columns and any(sales.descriptions):
        columns["description"] = np.array(sales.descriptions, object)[product]
    columns |= {"arm": np.array([CONTROL, *arms], object)[arm], "change": change}
    if listed is not None:
        # A chain's list has the mean of its stores' prices, which is no price to put on a shelf.
        if sales.by_store is None:
            columns["price"] = np.where(change != 0, listed.new[product], listed.current[product])
        columns["listed_change"] = listed.change[product]
    table = pd.DataFrame(columns | {"block": block[unit] + 1})[(unit >= 0) & (shelves.rate > 0)]
    return level, table.drop_duplicates().sort_values([key for key in KEYS if key in table])


def _level(by: str | None, counts: dict[str, int], needed: int) -> str:
    if by is not None:
        checks.known("level", [by], KEYS)
    # Where the file has groups, splitting them is a choice for the user to make.
    allowed = [by] if by else KEYS[: 2 if counts["group"] else 3]
    if level := next((key for key in allowed if counts[key] >= needed), None):
        return level
    has = " and ".join(counted(counts[key], key) for key in allowed if counts[key]) or f"no {by}s"
    if enough := [key for key in KEYS[:2] if counts[key] >= needed]:
        way_out = f"Pass --by {enough[0]}"
    elif counts["product"] >= needed:
        way_out = (
            "Name finer groups with --column group=HEADER, or else pass --by product, which splits "
            "substitutes between the arms and so overstates effects"
        )
    else:
        way_out = (
            "Export sales by store or for more products. Failing that, vary the prices over time, "
            "on dates drawn at random, and use `fit`"
        )
    fewer_arms = ". Fewer arms take fewer" * (needed > 4)
    raise InputError(
        f"the sales have {has} to test, and it takes {needed}, two for each arm{fewer_arms}. "
        f"{way_out}"
    )


def _note_other_changes(design: Design, visible: float, move: float, notes: Notes) -> None:
    """`visible` is the smallest move in log price that they would not hide."""
    if design.skips_deals:
        notes.say(
            "The figures for units and the elasticity are for sales at regular prices. Those for "
            "profit include deals."
        )
    if visible > move:
        notes.warn(
            "The power for an elasticity is less than stated, and the test may give none: the "
            f"shop's other changes of price can hide one of under {np.expm1(visible):.0%}. Hold "
            "prices steady before and during the test, or test a larger change."
        )


def _smallest_move(design: Design, arms: dict[str, float]) -> float:
    """In log price: of the gentlest arm, or the mean of a list's changes by the units sold."""
    if not design.is_list:
        return float(np.abs(np.log1p(list(arms.values()))).min())
    cell, moved = design.repriced.cell, design.cell_shares * np.abs(design.listed)
    weight = design.repriced.cells.weight(_SILENT_PERIODS)
    return float(np.average(np.bincount(cell.clip(0), moved), weights=weight))


def _length(sizes: dict[int, float], target: float, period: str, notes: Notes) -> int:
    if enough := [length for length, size in sizes.items() if size <= target]:
        return enough[0]
    best = min(sizes.values())
    remedy = (
        f"It takes an effect about {best / target:.1f} times as large, as from a larger change of "
        "price."
        if best < _HOPELESS * target
        else "With so few stores or groups, or such noisy sales, it is not worth running."
    )
    notes.warn(
        f"No test of up to {counted(max(sizes), period)} is likely to detect a change of "
        f"{np.expm1(target):.1%} in units. {remedy}"
    )
    return next(length for length, size in sizes.items() if size <= _WORTHWHILE * best)
