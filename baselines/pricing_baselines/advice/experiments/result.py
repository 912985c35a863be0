"""The result of a price test, as data, as text and as one HTML page."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from pricing_baselines.evaluation.html_report import page
from pricing_baselines.evaluation.report_parts import (
    Table,
    bullets,
    figure,
    heading,
    printable,
    verdicts,
)
from pricing_gym.core import Array, counted, unbox
from pricing_gym.core.files import Output
from pricing_gym.core.pictures import new_figure, png

REPORT_FILE = Output("a price test's report", rb"<!doctype html>.*: the price test</title>")
_EFFECTS = ("price", "units", "revenue", "profit")
_COURSE = (
    "Each arm against the control, with their gap in the baseline taken as 0. The lines should be "
    "level before the test, and prices should part when it starts."
)


@dataclass(frozen=True, eq=False)
class Course:
    """Each arm against the control, as [arm, period] shares."""

    labels: tuple[str, ...]
    before: slice
    during: slice
    price: Array
    units: Array


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentResult:
    """What `analyse_experiment` returns. Print it for a summary.

    Effects are shares, so that -0.03 is a fall of 3%, and every `_ci95` is a 95% interval.

    Example:
        >>> from pricing_baselines import analyse_experiment, plan_experiment
        >>> from pricing_gym.data import EXAMPLE_FILE, read_sales
        >>> sales = read_sales(EXAMPLE_FILE)
        >>> never_run = plan_experiment(sales.head(96), length=8)
        >>> analyse_experiment(sales, never_run).prices_moved
        False
    """

    #: The change in log units for each unit of change in log price. None if prices did not move.
    elasticity: float | None
    elasticity_ci95: tuple[float, float] | None
    #: For each arm but the control: its `count` of stores or groups, its effects on `price`,
    #: `units`, `revenue` and `profit`, each with its `_ci95` and `_p_value`, its `planned_price`
    #: change, and the `profit_per_period` if its prices held in every store or group of the test.
    arms: Mapping[str, Mapping[str, Any]]
    #: What counts as one independent observation: "store", "group" or "product".
    level: str
    control_count: int
    #: "day", "week", "month" or "period". The spans have a `start`, an `end` and their `periods`.
    period: str
    test: Mapping[str, Any]
    baseline: Mapping[str, Any]
    prices_moved: bool
    #: A span before the test, with each arm's effect on `units` in it, and whether it `passed`.
    placebo: Mapping[str, Any] | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    source: str
    _course: Course = field(kw_only=True)

    def __repr__(self) -> str:
        return f"ExperimentResult({self._headline()[0]})"

    def __str__(self) -> str:
        tables = "\n\n".join(table.text() for table in self._tables())
        return "\n".join(
            [*map(printable, self._headline()), "", tables, "", *map(printable, self.notes)]
        )

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types.

        Returns:
            What `pricing-gym experiment analyse --json` prints.
        """
        return {each.name: getattr(self, each.name) for each in fields(self) if not each.kw_only}

    def to_frame(self) -> pd.DataFrame:
        """The effects for pandas.

        Returns:
            A DataFrame with a row for each arm but the control.
        """
        return pd.DataFrame([{"arm": name, **effects} for name, effects in self.arms.items()])

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page, which loads nothing and runs no script.

        Args:
            path: A new file, or an earlier report of a price test.

        Returns:
            None.
        """
        effects, checks = self._tables()
        parts = [
            heading(self.source, f"A price test from {self.test['start']} to {self.test['end']}."),
            verdicts(self._headline()),
            effects.html(),
            figure(f"{self.period.capitalize()} by {self.period}", _COURSE, self._picture()),
            checks.html(),
            bullets("Notes", self.notes),
        ]
        content = page(f"{self.source}: the price test", "".join(parts))
        REPORT_FILE.write(path, content.encode(errors="replace"))

    def _headline(self) -> list[str]:
        lines = []
        if self.elasticity is not None and self.elasticity_ci95 is not None:
            low, high = self.elasticity_ci95
            lines.append(
                f"The elasticity is {self.elasticity:z.2f}, with a 95% interval from {low:z.2f} to "
                f"{high:z.2f}."
            )
            lines.append(" ".join(_on_profit(*each) for each in self.arms.items()))
        return [*lines, *(f"Warning: {text}" for text in self.warnings)]

    def _tables(self) -> tuple[Table, Table]:
        names, arms = list(self.arms), self.arms.values()
        money = "{:+z,.0f} ({:+z,.0f} to {:+z,.0f})"
        effects = [
            ["arm", *names],
            [f"{self.level.capitalize()}s", *(f"{arm['count']:,}" for arm in arms)],
            *([kind.capitalize(), *(_shown(arm, kind) for arm in arms)] for kind in _EFFECTS[1:]),
            [
                f"Profit a {self.period}",
                *(
                    money.format(arm["profit_per_period"], *arm["profit_per_period_ci95"])
                    for arm in arms
                ),
            ],
        ]
        checks = [["arm", *names], ["Prices moved by", *(_shown(arm, "price") for arm in arms)]]
        if all(arm["planned_price"] is not None for arm in arms):
            checks.append(
                ["The plan asked for", *(f"{arm['planned_price']:+z.1%}" for arm in arms)]
            )
        placebo = "There are too few periods before the test for a placebo."
        if self.placebo is not None:
            checks.append(
                [
                    "Units in the placebo",
                    *(_shown(each, "units") for each in self.placebo["arms"].values()),
                ]
            )
            placebo = (
                f"The placebo is the same analysis of {self.placebo['start']} to "
                f"{self.placebo['end']}, before the test, and should show nothing."
            )
        passed = {None: "was not run", True: "passed", False: "failed"}
        return (
            Table(
                f"Effects against the control's {counted(self.control_count, self.level)}, with "
                "95% intervals",
                f"Each is the change from the baseline to the test, less the control's, for a "
                f"typical {self.level}. Profit a {self.period} is what that comes to if the arm's "
                "prices held throughout the test's stores and products.",
                effects,
            ),
            Table(
                f"Checks: prices {'moved' if self.prices_moved else 'did not clearly move'}, and "
                f"the placebo {passed[None if self.placebo is None else self.placebo['passed']]}",
                placebo,
                checks,
            ),
        )

    def _picture(self) -> bytes:
        course, picture = self._course, new_figure(10, 5.6, dpi=150)
        top, bottom = picture.subplots(2, sharex=True)
        for axes, name, series in ((top, "Price", course.price), (bottom, "Units", course.units)):
            for span, shade in ((course.before, "#eef0f3"), (course.during, "#dcebf8")):
                axes.axvspan(span.start - 0.5, span.stop - 0.5, color=shade, linewidth=0)
            axes.axhline(0, color="#9aa3b2", linewidth=1)
            lines = axes.plot(100 * series.T, linewidth=1.6)
            axes.set_ylabel(f"{name} against the control, %")
            unbox(axes)
        for span, name in ((course.before, "baseline"), (course.during, "test")):
            middle = (span.start + span.stop - 1) / 2
            top.text(middle, 1.02, name, ha="center", transform=top.get_xaxis_transform())
        legend = picture.legend(
            lines, list(self.arms), loc="outside lower center", ncols=5, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        ticks = np.unique(np.linspace(0, len(course.labels) - 1, 6).round().astype(int))
        bottom.set_xticks(ticks, [course.labels[tick] for tick in ticks])
        return png(picture)


def _shown(effects: Mapping[str, Any], kind: str) -> str:
    return "{:+z.1%} ({:+z.1%} to {:+z.1%})".format(effects[kind], *effects[f"{kind}_ci95"])


def _on_profit(name: str, arm: Mapping[str, Any]) -> str:
    low, high = arm["profit_ci95"]
    if low <= 0 <= high:
        return f"In the arm {name}, the effect on profit is unclear: {_shown(arm, 'profit')}."
    return f"In the arm {name}, profit {'rose' if low > 0 else 'fell'}: {_shown(arm, 'profit')}."
