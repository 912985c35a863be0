"""The plan of a price test, as a table, a file and text."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pricing_baselines.advice import spreadsheets
from pricing_baselines.evaluation.report_parts import Table, printable
from pricing_gym.core import Array, InputError, counted
from pricing_gym.core.files import Output
from pricing_gym.data.experiments.plans import read_plan

_CSV_SIGNATURE = rb"(\xef\xbb\xbf)?[a-z,]+,arm,start,end,change,[a-z_,]*block\r?\n"
_PLAN_FILE = Output("a plan", _CSV_SIGNATURE + b"|" + spreadsheets.WORKBOOK_SIGNATURE)
_FORMATS = {"change": "0.0%", "listed_change": "0.0%", "price": "0.00"}
_MOST_WORKBOOK_ROWS = 2**20 - 1


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentPlan:
    """What `plan_experiment` returns. `analyse_experiment` and any `plan=` take it, or its file.

    Example:
        >>> from pricing_baselines import plan_experiment
        >>> from pricing_gym.data import EXAMPLE_FILE
        >>> plan = plan_experiment(EXAMPLE_FILE, change=-0.1, length=6)
        >>> list(plan.to_frame())
        ['group', 'arm', 'start', 'end', 'change', 'block']
    """

    #: Columns of equal length, by name.
    columns: Mapping[str, Sequence[Any] | Array]
    #: What was drawn at random: "store", "group" or "product". `arms` counts them by arm.
    level: str
    arms: Mapping[str, int]
    #: "day", "week", "month" or "period", and how many of them the test lasts.
    period: str
    length: int
    power: float
    #: For each length, the smallest size of `elasticity`, and the smallest changes in `units`
    #: and `profit` as shares, that the test finds with that power at 5% significance.
    detectable: Mapping[int, Mapping[str, float]]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        units = counted(sum(self.arms.values()), self.level)
        return f"ExperimentPlan({units} for {counted(self.length, self.period)})"

    def __str__(self) -> str:
        return "\n".join(
            [*map(printable, [*self._headline(), *self.notes]), "", self._table().text()]
        )

    def to_frame(self) -> pd.DataFrame:
        """The plan for pandas.

        Returns:
            A DataFrame with the columns of the plan's file.
        """
        return pd.DataFrame(dict(self.columns))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as CSV or xlsx, by the path's ending.

        Args:
            path: A new file, or a plan that starts no earlier than this one.

        Returns:
            None.
        """
        check_plan_file(path := Path(path))
        if path.exists() and path.stat().st_size:
            _check_replaceable(path, read_plan(self).start)
        if not spreadsheets.is_workbook(path):
            content = spreadsheets.csv_bytes(self.columns)
        elif len(self.columns["arm"]) <= _MOST_WORKBOOK_ROWS:
            content = spreadsheets.workbook_bytes({"plan": self.columns}, _FORMATS)
        else:
            raise InputError(f"a workbook holds at most {_MOST_WORKBOOK_ROWS:,} rows: use .csv")
        _PLAN_FILE.write(path, content)

    def _headline(self) -> list[str]:
        arms = ", ".join(
            f"{counted(count, self.level)} in {arm}" for arm, count in self.arms.items()
        )
        found, start, end = (
            self.detectable[self.length],
            *(self.columns[k][0] for k in ("start", "end")),
        )
        return [
            f"Drawn at random, within blocks matched on history: {arms}.",
            f"Run the test for {counted(self.length, self.period)}, from {start} to {end}. It "
            f"then has {self.power:.0%} power to detect a change of {found['units']:.1%} in units "
            f"(an elasticity of {-found['elasticity']:z.2f}), or of {found['profit']:.1%} in "
            "profit.",
            *(f"Warning: {text}" for text in self.warnings),
        ]

    def _table(self) -> Table:
        rows = [
            [
                counted(length, self.period) + " (planned)" * (length == self.length),
                f"{found['units']:.1%}",
                f"{-found['elasticity']:z.2f}",
                f"{found['profit']:.1%}",
            ]
            for length, found in self.detectable.items()
        ]
        title = f"Smallest effects detected with {self.power:.0%} power, at 5% significance"
        return Table(title, "", [["length", "units", "elasticity", "profit"], *rows])


def check_plan_file(path: Path) -> None:
    """Before the long work."""
    spreadsheets.is_workbook(path)
    _PLAN_FILE.check(path)


def _check_replaceable(path: Path, start: int) -> None:
    """A plan is the only record of its draw, without which its test cannot be analysed."""
    try:
        has_begun = read_plan(path).start < start
    except InputError:
        raise InputError(
            f"{path} exists and is not a plan, so it is left alone: choose another name"
        ) from None
    if has_begun:
        raise InputError(
            f"{path} holds a plan with an earlier start, whose test may have run, so it is left "
            "alone: choose another name, or remove it"
        )
