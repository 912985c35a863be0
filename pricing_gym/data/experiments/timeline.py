"""The days that each of a history's periods covers, so that a plan's dates can be placed in it."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from pricing_gym.core import Array, InputError, brief
from pricing_gym.data.sales import Sales

_DAYS = {"day": 1, "week": 7}


@dataclass(frozen=True, eq=False)
class Timeline:
    """Times are day ordinals, or else the file's own period numbers."""

    #: The time that each period is known by.
    labels: Array
    is_dated: bool
    #: A period's length, or 0 for months.
    step: int
    #: Whether a label is the last day of its period, and not the first.
    labels_end: bool

    @classmethod
    def of(cls, sales: Sales) -> "Timeline":
        if re.fullmatch(r"-?\d+", sales.periods[0]):
            return cls(np.array(sales.periods, np.int64), False, 1, False)
        days = np.array([_ordinal(label) for label in sales.periods])
        step = 0 if sales.period == "month" else _DAYS.get(sales.period)
        if step is None:
            step = int(np.diff(days).min(initial=days[-1]))
        header = str(sales.summary.get("columns", {}).get("date", "")).casefold()
        return cls(days, True, step, bool(step and re.search(r"(week|period).?end", header)))

    @property
    def last_days(self) -> Array:
        return np.array([self.span(int(label), 1)[1] for label in self.labels])

    def after(self, time: int, n_periods: int) -> int:
        if self.step:
            return time + n_periods * self.step
        day = datetime.date.fromordinal(time)
        year, month = divmod(12 * day.year + day.month - 1 + n_periods, 12)
        return datetime.date(year, month + 1, 1).toordinal()

    def span(self, label: int, n_periods: int) -> tuple[int, int]:
        """The first and last days of so many periods, from the one with this label."""
        shift = (self.step - 1) * self.labels_end
        return label - shift, self.after(label, n_periods) - 1 - shift

    def text(self, time: int) -> str:
        return datetime.date.fromordinal(time).isoformat() if self.is_dated else str(time)

    def parsed(self, name: str, value: object) -> int:
        try:
            return _ordinal(str(value)[:10]) if self.is_dated else int(str(value))
        except ValueError:
            kind = (
                "a date like 2024-01-31" if self.is_dated else "a period's number, as in the file"
            )
            raise InputError(f"{name} must be {kind}, not {brief(value)}") from None


def _ordinal(text: str) -> int:
    return datetime.date.fromisoformat(text + "-01" * (len(text) == 7)).toordinal()
