"""The options with which `inspect`, `fit`, `recommend` and `experiment` read a sales file."""

import functools
import inspect
import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pricing_gym.data import Sales
    from pricing_gym.data.experiments.plans import Plan

EnvOption = Annotated[
    str, typer.Option("--env", metavar="ENV", help="An id from `pricing-gym list`.")
]
PlanOption = Annotated[
    Path | None,
    typer.Option(
        "--plan",
        metavar="FILE",
        help="The plan of a price test that these sales include. Its result outweighs history.",
    ),
]


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


@dataclass(frozen=True)
class SalesFile:
    path: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="CSV or TSV (also gzipped or zipped), xlsx or Parquet. Several files with the "
            "same columns are read as one.",
        ),
    ]
    column: Annotated[
        list[str] | None,
        _option(
            "--column",
            "ROLE=HEADER",
            "The column for a role, or none if HEADER is left out. May be repeated. Roles: date, "
            "product, units, price, revenue, cost, profit, description, group, stock, full_price, "
            "store, promotion, year, month, order, status, currency, discount, tax, shipping, "
            "bundle, variant, margin, unit_cost, row_cost, unit_profit, percent_discount, "
            "unit_discount, row_discount, order_discount.",
        ),
    ] = None
    date_order: Annotated[
        str | None, _option("--date-order", "dmy|mdy|ymd", "How to read a date like 01/02/2024.")
    ] = None
    decimal: Annotated[
        str | None, _option("--decimal", "point|comma", "How to read a number like 1.234.")
    ] = None
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "The code page, such as cp1250.")
    ] = None
    sheet: Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")] = None
    period: Annotated[
        str | None, _option("--period", "day|week|month", "What to sum the rows by.")
    ] = None
    store: Annotated[
        str | None, _option("--store", "ID", "Use one store's rows. By default all are used.")
    ] = None
    exclude: Annotated[
        list[str] | None, _option("--exclude", "CODE", "Leave a product out. May be repeated.")
    ] = None
    where: Annotated[
        list[str] | None,
        _option(
            "--where",
            "COLUMN=VALUE",
            "Keep only such rows; * stands for any text. Repeat it for more values or columns.",
        ),
    ] = None
    fill_down: Annotated[
        list[str] | None,
        _option("--fill-down", "COLUMN", "Read an empty cell there as the same as above."),
    ] = None
    keep: Annotated[
        list[str] | None,
        _option("--keep", "fees|repeats|totals", "Treat such rows as ordinary sales."),
    ] = None

    def read(self) -> "Sales":
        """The sales without fees and postage, which their summary still counts."""
        from pricing_gym.data import read_sales
        from pricing_gym.data.reader.fees import without_fees

        options = dict(vars(self))
        columns: dict[str, list[str]] = {}
        for role, header in _pairs(options.pop("column"), "--column takes ROLE=HEADER"):
            columns.setdefault(role.lower(), []).append(header)
        where: dict[str, list[str]] = {}
        for header, value in _pairs(options.pop("where"), "--where takes COLUMN=VALUE"):
            where.setdefault(header, []).append(value)
        paths = [os.path.expanduser(path) for path in options.pop("path")]
        return without_fees(read_sales(paths, columns=columns, where=where, **options))

    def read_plan(self, path: Path) -> "Plan":
        """With its dates in the order that was given for the sales."""
        from pricing_gym.data.experiments.plans import read_plan

        return read_plan(path, self.date_order)


def _pairs(choices: list[str] | None, usage: str) -> Iterator[tuple[str, str]]:
    for choice in choices or []:
        name, equals, value = choice.partition("=")
        if not equals:
            raise typer.TyperException(f"{usage}, not {choice!r}")
        yield name.strip(), value


def reads_sales(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command whose first argument is a `SalesFile` each of that class's options."""
    shared = inspect.signature(SalesFile).parameters
    _, *own = inspect.signature(command).parameters.values()
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        command(SalesFile(**{name: arguments.pop(name) for name in shared}), **arguments)

    vars(with_options)["__signature__"] = inspect.Signature(parameters)
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def print_notes(notes: Iterable[str], indent: str = "") -> None:
    """Wrapped on a terminal, and with nothing from the user's file able to steer it."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else 10**6
    for note in notes:
        text = "".join(char if char.isprintable() else " " for char in note)
        print(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent + "  "))


def describe(sales: "Sales") -> list[str]:
    """What was read, and by which columns."""
    from pricing_gym.core import counted

    facts = sales.summary
    dropped = ", ".join(f"{n:,} {why.replace('_', ' ')}" for why, n in facts["dropped"].items())
    columns = ", ".join(
        f"{role}={header if isinstance(header, str) else ' + '.join(header)}"
        for role, header in facts["columns"].items()
    )
    return [
        f"Read {sales.source}: {counted(facts['products'], 'product')} over "
        f"{counted(facts['periods'], sales.period)}, "
        f"from {facts['rows_used']:,} of {counted(facts['rows_read'], 'row')}.",
        *([f"Layout: {facts['layout']}."] if facts["layout"] else []),
        *([f"Dropped: {dropped}."] if dropped else []),
        f"Columns: {columns}.",
    ]
