"""Reads a clean sales table. What it cannot read for certain, it refuses, naming the row."""

import gzip
import io
import os
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from pricing_gym.core.checks import InputError, brief

REQUIRED = ("date", "product", "units", "price")
OPTIONAL = ("cost", "description")
MAX_BYTES = 256 * 2**20
_NOT_TEXT = "the file is not UTF-8 text; save it as CSV UTF-8"


def read_sales(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The file's rows, with `period` (0, 1, ...) counting its distinct dates in order."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"data must be the path of a CSV file, not {brief(path)}")
    try:
        table = _parse(_read_text(Path(path)))
        _require(table["product"], table["product"] != "", "a name or a code")
        for column in table.columns.intersection(["units", "price", "cost"]):
            table[column] = _amounts(table[column])
        table["period"] = pd.factorize(_dates(table.pop("date")), sort=True)[0]
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    return table


def _read_text(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            zipped = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if zipped else file).read(MAX_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("the gzip file is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES // 2**20} MiB, uncompressed")
    if b"\0" in content:
        raise InputError(_NOT_TEXT)
    return content


def _cells(content: bytes, n_rows: int | None = None) -> pd.DataFrame:
    try:
        # With no header, pandas refuses a row that is too long and does not rename duplicates.
        return pd.read_csv(
            io.BytesIO(content),
            header=None,
            nrows=n_rows,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
        )
    except UnicodeDecodeError:
        raise InputError(_NOT_TEXT) from None
    except pd.errors.EmptyDataError:
        raise InputError("the first line is empty; it must name the columns") from None
    except pd.errors.ParserError as error:
        cause = str(error).split("error:")[-1].strip()
        raise InputError(f"not a comma-separated table under one header line: {cause}") from None


def _parse(content: bytes) -> pd.DataFrame:
    """The columns that we know, as text, indexed by their row in a spreadsheet."""
    header = [name.strip().lower() for name in _cells(content, n_rows=1).iloc[0]]
    if missing := [name for name in REQUIRED if name not in header]:
        raise InputError(
            f"no column named {', '.join(missing)}; the first line must name "
            f"{', '.join(REQUIRED)}, separated by commas, but names {brief(header)}"
        )
    cells, columns = _cells(content), {}
    for name in (*REQUIRED, *OPTIONAL):
        if header.count(name) > 1:
            raise InputError(f"more than one column is named {name}")
        if name in header:
            columns[name] = cells[header.index(name)].iloc[1:].str.strip()
    table = pd.DataFrame(columns)
    table.index += 1
    table = table[(table != "").any(axis=1)].copy()
    if table.empty:
        raise InputError("the file has a header but no sales")
    return table


def _amounts(cells: pd.Series) -> pd.Series:
    amounts = pd.to_numeric(cells, errors="coerce").astype(float)
    _require(cells, np.isfinite(amounts) & (amounts >= 0), "a number of at least 0, like 1234.5")
    return amounts


def _dates(cells: pd.Series) -> pd.Series:
    if cells.str.fullmatch(r"[0-9]{1,9}").all():
        return cells.astype(int)
    # A time of day is refused, or every invoice would count as a period of its own.
    days = cells.str.extract(r"^(\d{4}-\d\d-\d\d)(?:[ T]00:00(?::00)?)?$", expand=False)
    dates = pd.to_datetime(days, format="%Y-%m-%d", errors="coerce")
    _require(cells, dates.notna(), "a day like 2024-01-31, or a period number in every row")
    return dates


def _require(cells: pd.Series, valid: pd.Series, allowed: str) -> None:
    if not valid.all():
        row = valid.idxmin()
        raise InputError(f"row {row}: {cells.name} must be {allowed}, not {brief(cells[row])}")
