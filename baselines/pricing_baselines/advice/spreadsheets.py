"""Tables as CSV and xlsx files, in which a user's text never runs as a formula."""

import csv
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pricing_gym.core import Array, InputError

Columns = Mapping[str, Sequence[Any] | Array]

#: How our workbooks start. A spreadsheet program saves them otherwise, so edited ones are safe.
WORKBOOK_SIGNATURE = rb"PK\x03\x04.{26}docProps/core\.xml.*<dc:creator[^>]*>retail-pricing-gym<"
_PROPERTIES = "docProps/core.xml"
_OTHER_FORMATS = (".xls", ".xlsm", ".ods", ".parquet", ".json", ".tsv", ".gz", ".zip", ".html")
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST_COLUMN = 120


def is_workbook(path: Path) -> bool:
    """Whether this name asks for xlsx and not CSV. Other formats' names are refused."""
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"tables are written as .csv or .xlsx, not as {path.suffix}")
    return path.suffix.lower() == ".xlsx"


def csv_bytes(columns: Columns) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_csv_cell, row) for row in zip(*columns.values(), strict=True))
    # Excel reads UTF-8 only after a byte-order mark, which other readers may trip on.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    return text.getvalue().encode(encoding, errors="backslashreplace")


def workbook_bytes(sheets: Mapping[str, Columns], formats: Mapping[str, str] = {}) -> bytes:
    """`formats` has Excel's number format for any of the columns."""
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    workbook.properties.creator = "retail-pricing-gym"
    for name, columns in sheets.items():
        _fill(workbook.create_sheet(name), columns, formats)
    workbook.save(packed := io.BytesIO())

    with zipfile.ZipFile(packed) as old, zipfile.ZipFile(signed := io.BytesIO(), "w") as new:
        for part in sorted(old.namelist(), key=_PROPERTIES.__ne__):
            packing = zipfile.ZIP_STORED if part == _PROPERTIES else zipfile.ZIP_DEFLATED
            new.writestr(part, old.read(part), packing)
    return signed.getvalue()


def _fill(sheet: Any, columns: Columns, formats: Mapping[str, str]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    for number, (name, values) in enumerate(columns.items(), 1):
        longest = max((len(value) for value in values if isinstance(value, str)), default=8)
        width = min(max(longest, len(name) + 2) + 2, _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(number)].width = width
    rows = list(zip(*columns.values(), strict=True))
    sheet.freeze_panes = "B2" if len(columns) > 1 else "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(rows) + 1}"
    header, cells = ([WriteOnlyCell(sheet) for _ in columns] for _ in range(2))
    for name, heading, cell in zip(columns, header, cells, strict=True):
        heading.font, cell.number_format = Font(bold=True), formats.get(name, "General")
    sheet.append(list(map(_holding, header, columns)))
    # A row is written as it is appended, so its cells can be used again, which saves styling them.
    for row in rows:
        sheet.append(list(map(_holding, cells, row)))


def _holding(cell: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub(" ", value)
        cell.data_type = "s"  # or a leading = would make it a formula
    else:
        cell.value = None if _is_blank(value) else value
    return cell


def _is_blank(value: Any) -> bool:
    return isinstance(value, float | np.floating) and not np.isfinite(value)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    if _is_blank(value):
        return ""
    if isinstance(value, float | np.floating):
        digits = max(6, len(f"{abs(value):.0f}") + 2)  # never fewer than cents
        return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")
    return value
