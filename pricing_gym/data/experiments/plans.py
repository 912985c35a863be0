"""A price test's plan: which stores, groups or products are in which arm, and when."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from pricing_gym.core import Array, InputError
from pricing_gym.data.experiments import tables
from pricing_gym.data.reader.cells import Column
from pricing_gym.data.reader.dates import parse_dates
from pricing_gym.data.reader.sheet import listed

CONTROL = "control"
MAX_ARMS = 20
KEYS = ("store", "group", "product")
_HEADERS = {
    "arm": ["arm", "test arm", "treatment"],
    "start": ["start", "start date", "from"],
    "end": ["end", "end date", "until", "to"],
    **{role: tables.usual_headers(role) for role in KEYS},
    **{role: [role] for role in ("block", "change", "listed_change", "baseline_end")},
}


class _HasFrame(Protocol):
    def to_frame(self) -> pd.DataFrame: ...


PlanSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | _HasFrame | Plan"


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays have an entry for each row. Times are day ordinals, or else period numbers."""

    source: str
    #: The control comes first, and `arm` holds places in this.
    arms: tuple[str, ...]
    arm: Array
    #: The texts under any of `KEYS`, and under "block" for units that were matched.
    labels: Mapping[str, Array]
    #: As shares of the price: what was to be done, and what a price list would do in any arm.
    change: Array | None
    listed_change: Array | None
    is_dated: bool
    #: The earliest start, and the span in which every row holds.
    first_start: int
    start: int
    end: int
    baseline_end: int | None


def read_plan(source: PlanSource, date_order: str | None = None) -> Plan:
    if isinstance(source, Plan):
        return source
    name = tables.name_of(source, "plan")
    try:
        return _plan(
            name, tables.read_columns(source, _HEADERS, ("arm", "start", "end")), date_order
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _plan(name: str, columns: dict[str, Column], date_order: str | None) -> Plan:
    arms, arm = _arms(tables.texts(columns["arm"]))
    columns = {
        role: each
        for role, each in columns.items()
        if role in ("start", "end") or not each.blank.all()
    }
    if not columns.keys() & set(KEYS):
        raise InputError("a plan needs a column for the store, the group or the product")
    if "product" in columns and "group" in columns and columns["group"].blank.any():
        del columns["group"]
    changes = tables.numbers({role: each for role, each in columns.items() if "change" in role})
    for role, values in changes.items():
        if (values <= -1).any():
            cell = columns[role].cite(columns[role].codes[(values <= -1).argmax()])
            raise InputError(f"{role} {cell} leaves no price: write a cut of 5% as -0.05 or -5%")

    times, is_dated = _times(columns, date_order)
    starts, ends = times["start"], times["end"]
    for role in ("start", "end"):  # a control needs no dates, since nothing is done to it
        tables.texts(columns[role].keep(arm > 0, columns[role].indices[arm > 0]))
    if (backward := ends < starts).any():
        cell = columns["end"].cite(columns["end"].codes[backward.argmax()])
        raise InputError(f"the end {cell} is before its start")
    if np.nanmax(starts) > np.nanmin(ends):
        raise InputError(
            "some rows end before others start: give each wave of the test a plan of its own"
        )
    return Plan(
        source=name,
        arms=arms,
        arm=arm,
        labels={role: tables.texts(columns[role]) for role in (*KEYS, "block") if role in columns},
        change=changes.get("change"),
        listed_change=np.nan_to_num(changes["listed_change"])
        if "listed_change" in changes
        else None,
        is_dated=is_dated,
        first_start=int(np.nanmin(starts)),
        start=int(np.nanmax(starts)),
        end=int(np.nanmin(ends)),
        baseline_end=int(np.nanmin(times["baseline_end"])) if "baseline_end" in times else None,
    )


def _arms(texts: Array) -> tuple[tuple[str, ...], Array]:
    codes, distinct = pd.factorize(texts)
    spellings = {text.casefold(): text for text in distinct[::-1]}
    if spellings.pop(CONTROL, None) is None:
        raise InputError(
            f"no arm is named {CONTROL!r}, so there is nothing to compare with: the arms are "
            f"{listed(list(distinct))}"
        )
    if not 0 < len(spellings) < MAX_ARMS:
        raise InputError(
            f"a plan needs 1 to {MAX_ARMS - 1} arms besides the control, not {len(spellings):,}"
        )
    order = [CONTROL, *sorted(spellings)]
    places = np.array([order.index(text.casefold()) for text in distinct])
    return (CONTROL, *(spellings[name] for name in order[1:])), places[codes]


def _times(columns: Mapping[str, Column], date_order: str | None) -> tuple[dict[str, Array], bool]:
    """The columns are read as one, so that any of them can show whether the day comes first."""
    dated = {role: columns[role] for role in ("start", "end", "baseline_end") if role in columns}
    values: list[Any] = []
    codes = []
    for column in dated.values():
        codes.append(column.codes + len(values))
        values += column.values
    indices = np.tile(dated["start"].indices, len(dated))
    whole = replace(
        dated["start"].holding(np.concatenate(codes), values), header="the date", indices=indices
    )
    dates = parse_dates(whole, None, date_order)
    if (unreadable := np.isnan(dates.values) & ~whole.blank).any():
        cell = whole.cite(whole.codes[unreadable.argmax()])
        raise InputError(f"{cell} is not a date: write it like 2024-01-31")
    parts = np.split(dates.values, len(dated))
    return dict(zip(dated, parts, strict=True)), dates.counted is None
