"""Small tables that come beside a sales file, and how their names are found in it."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricing_gym.core import Array, InputError, brief
from pricing_gym.data.reader.cells import Column
from pricing_gym.data.reader.headers import NAMES, key
from pricing_gym.data.reader.numbers import parse_numbers
from pricing_gym.data.reader.options import Options, UnsettledError
from pricing_gym.data.reader.sheet import listed
from pricing_gym.data.reader.tables import frame_table, open_table
from pricing_gym.data.reader.vocabulary import TOTAL


def usual_headers(role: str) -> list[str]:
    """The headers that a sales file surely uses for this role."""
    return [role, *" ".join(NAMES[role][:2]).split()]


def name_of(source: Any, what: str) -> str:
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else f"the {what}"


def read_columns(
    source: Any, headers: Mapping[str, Sequence[str]], needed: Collection[str]
) -> dict[str, Column]:
    """Each role's column, by the first of its headers that the table has, without empty rows.

    A row of totals is left out too. `source` is a path, a DataFrame, or something with `to_frame`.
    """
    if isinstance(source, str | os.PathLike):
        known = {role: list(names) for role, names in headers.items()}
        try:
            table = open_table(os.path.expanduser(os.fsdecode(source)), Options(known))
        except UnsettledError as error:  # the flag that it names is for the sales file
            doubt = str(error).rpartition(": ")[0].replace("the sales", "the table")
            raise InputError(f"{doubt}: save the table alone, as CSV in UTF-8") from None
    elif isinstance(source, pd.DataFrame) or hasattr(source, "to_frame"):
        table = frame_table(source if isinstance(source, pd.DataFrame) else source.to_frame())
    else:
        raise InputError(f"give a file's path or a DataFrame, not {brief(source)}")

    keys, positions = [key(name) for name in table.header], {}
    for role, names in headers.items():
        if found := next((name for name in map(key, names) if name in keys), None):
            if keys.count(found) > 1:
                raise InputError(f"more than one column is named {brief(found)}")
            positions[role] = keys.index(found)
    if missing := [role for role in needed if role not in positions]:
        raise InputError(
            f"found no column for the {', '.join(missing)} among {listed(table.header, 12)}"
        )
    cells = table.read(list(positions.values()))
    indices = np.arange(len(cells[0]), dtype=np.int32)
    columns = {
        role: Column.of(table, position, each, indices)
        for (role, position), each in zip(positions.items(), cells, strict=True)
    }
    filled = ~np.all([column.blank for column in columns.values()], axis=0)
    is_total = np.any([column.reads(TOTAL.fullmatch) for column in columns.values()], axis=0)
    filled &= ~(is_total & np.any([columns[role].blank for role in needed], axis=0))
    if not filled.any():
        raise InputError("there is a header but no rows")
    return {role: column.keep(filled, indices[filled]) for role, column in columns.items()}


def texts(column: Column) -> Array:
    """Each row's text, which must not be empty."""
    if column.blank.any():
        row = column.row_name(int(column.indices[column.blank.argmax()]))
        raise InputError(f"{row} has no {column.header}")
    return np.array(column.texts, object)[column.codes]


def numbers(columns: Mapping[str, Column]) -> dict[str, Array]:
    """NaN in empty cells. A cell such as 5% is 0.05."""
    bare = {
        role: each.holding(each.codes, [_without_percent(value) for value in each.values])
        for role, each in columns.items()
    }
    found = {}
    for role, parsed in parse_numbers(bare, None, ".")[0].items():
        column = columns[role]
        if parsed.unreadable.any():
            cell = column.cite(column.codes[parsed.unreadable.argmax()])
            raise InputError(f"{column.header} {cell} is not a number")
        found[role] = parsed.values / np.where(column.where(lambda text: "%" in text), 100, 1)
    return found


def places(wanted: Array, names: Sequence[str]) -> Array:
    """Where each text is among a sales file's names, or -1.

    A name may have lost its leading zeros in a spreadsheet, or have gained the apostrophe that
    keeps it from running as a formula, so a loose match counts where there is only one.
    """
    exact = {name: place for place, name in enumerate(names)}
    loose: dict[str, int] = {}
    for place, name in enumerate(names):
        loose[_loosely(name)] = -1 if _loosely(name) in loose else place
    codes, distinct = pd.factorize(wanted)
    found = [exact.get(text, loose.get(_loosely(text), -1)) for text in distinct]
    return np.asarray(np.array(found, np.intp)[codes])


def _loosely(name: str) -> str:
    name = " ".join(name.casefold().split()).lstrip("'")
    return name.lstrip("0") or "0" if name.isdecimal() else name


def _without_percent(value: Any) -> Any:
    return value.replace("%", "").strip() if isinstance(value, str) else value
