"""Advice as a table and a summary, and the files that hold it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing_baselines.advice import report, spreadsheets
from pricing_baselines.advice.spreadsheets import Columns
from pricing_gym.core import Array
from pricing_gym.core.files import Output

if TYPE_CHECKING:
    import pandas as pd

_CSV_FILE = Output("a recommendation", rb"(\xef\xbb\xbf)?product,[^\n]*\breason\r?\n")
_WORKBOOK = Output("an unedited workbook", spreadsheets.WORKBOOK_SIGNATURE)
REPORT_FILE = Output("a report", rb"<!doctype html>.*: advice</title>")
_MONEY = "current_price price cost usual_price full_price last_price unit_cost lower upper"
_FORMATS = {
    **dict.fromkeys([*_MONEY.split(), "expected_profit"], "#,##0.00"),
    **dict.fromkeys(["depth", "chance_of_gain"], "0%"),
    **dict.fromkeys(["current_units", "expected_units"], "#,##0.0"),
    **{f"units_change{end}": "+#,##0.0;-#,##0.0;0" for end in ("", "_low", "_high")},
    **{f"profit_change{end}": "+#,##0.00;-#,##0.00;0" for end in ("", "_low", "_high")},
    "change": "+0.0%;-0.0%;0%",
}


@dataclass(frozen=True, eq=False)
class Recommendation:
    """What `recommend` returns: a table with a row a product, and what its reader should know.

    Example:
        >>> advice = Recommendation({"product": ["mug"], "price": [4.5], "reason": ["None"]})
        >>> advice.to_frame().shape
        (1, 3)
    """

    #: Columns of equal length, by name. `product` comes first and `reason` last.
    columns: Columns
    notes: tuple[str, ...] = ()
    #: The counts of `actions` and of products `set_aside`, and the whole shop's `profit_change`
    #: and `units_change`, with `profit_change_ci95` and `units_change_ci95`.
    summary: Mapping[str, Any] = field(default_factory=dict)
    #: The columns of a table of the products that got no advice.
    set_aside: Columns = field(default_factory=dict)

    def to_frame(self) -> "pd.DataFrame":
        """The table for pandas.

        Returns:
            A DataFrame with the same columns.
        """
        import pandas as pd

        return pd.DataFrame(dict(self.columns))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table as CSV, or as a workbook that has the summary and the notes too.

        Args:
            path: A new file, or an earlier recommendation. A name in .xlsx gives a workbook.

        Returns:
            None.
        """
        if (output := table_file(Path(path))) is _CSV_FILE:
            return output.write(path, spreadsheets.csv_bytes(self.columns))
        lines = [*report.headlines(self.summary), *self.notes]
        sheets = {"advice": self.columns, "summary": {"summary": lines}}
        if len(self.set_aside.get("product", ())):
            sheets["set aside"] = self.set_aside
        return output.write(path, spreadsheets.workbook_bytes(sheets, _FORMATS))

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page, for the person who signs the advice off.

        Args:
            path: A new file, or an earlier report.

        Returns:
            None.
        """
        page = report.html(self.columns, self.summary, self.set_aside, self.notes)
        REPORT_FILE.write(path, page.encode(errors="backslashreplace"))


def table_file(path: Path) -> Output:
    return _WORKBOOK if spreadsheets.is_workbook(path) else _CSV_FILE


def interval(name: str, draws: Array) -> dict[str, Any]:
    """Two entries of a summary."""
    return {name: float(draws.mean()), f"{name}_ci95": np.quantile(draws, [0.025, 0.975]).tolist()}
