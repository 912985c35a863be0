"""A products file: today's prices, costs and stock, and the shop's rules for each product."""

import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_gym.core import Array, InputError, brief, checks
from pricing_gym.data.reader import vocabulary
from pricing_gym.data.reader.cells import Column, Table, as_text
from pricing_gym.data.reader.headers import NAMES, key, words
from pricing_gym.data.reader.numbers import parse_numbers
from pricing_gym.data.reader.options import Options, UnsettledError
from pricing_gym.data.reader.sheet import listed
from pricing_gym.data.reader.source import read_bytes
from pricing_gym.data.reader.tables import frame_table, open_table

#: Each role's headers, in tiers from the surest down.
_HEADERS = {
    "product": NAMES["product"],
    "price": ("price currentprice pricetoday todaysprice", *NAMES["price"], "retailprice retail"),
    "cost": (
        "cost unitcost currentcost",
        NAMES["cost"][0],
        "costperitem productcost ek ekpreis einstandspreis custo",
    ),
    "stock": (*NAMES["stock"], "instock quantityonhand available"),
    "min_price": (
        "minprice minimumprice pricemin priceminimum lowestprice floor floorprice pricefloor "
        "mindestpreis prixmin prixminimum preciominimo",
    ),
    "max_price": (
        "maxprice maximumprice pricemax pricemaximum highestprice ceiling ceilingprice "
        "priceceiling pricecap hochstpreis prixmax prixmaximum preciomaximo",
    ),
    "locked": (
        "locked lock islocked pricelocked pricelock frozenprice gesperrt",
        "donotchange dontchange donotchangeprice donotreprice nochange pricefreeze freezeprice",
    ),
    "family": ("family pricefamily", "productfamily familyid familie famille familia"),
}
_TIERS = {role: [set(tier.split()) for tier in tiers] for role, tiers in _HEADERS.items()}
#: The figures, and whether each may be 0.
_FIGURES = {"price": False, "cost": True, "stock": True, "min_price": True, "max_price": False}
_LOCKED = vocabulary.TRUE | {"locked", "lock", "✓", "✔"}
_UNLOCKED = vocabulary.FALSE | {"unlocked"}
#: The words of a header that may hold a rule. "Frozen" and "Fixed" could as well describe goods.
_RULE_WORDS = vocabulary.word_set(
    "min max minimum maximum lowest highest floor ceiling cap limit map msrp rrp margin markup "
    "lock locked freeze frozen fixed hold keep exclude excluded change ending rule family"
)
_RULE_KEYS = re.compile(
    r"^(min|max|mindest|hochst)(price|preis|marg|change|disc)|price(group|line)"
)
_NO_FAMILY = vocabulary.FALSE | {
    "no family",
    "not applicable",
    "#n/a",
    "#nv",
    "keine",
    "unassigned",
}
#: A look-up that found nothing, #N/A, is only an empty cell.
_BROKEN_FORMULA = re.compile(r"#(?!N/?[AV]$)")
_ERROR_VALUE = re.compile(r"#[a-z/0]+[!?]")
#: From the strictest. A spreadsheet drops a code's leading zeros.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    str.casefold,
    lambda code: code.lstrip("0") if code.isdecimal() else code,
)


@dataclass(frozen=True, eq=False, repr=False)
class Products:
    """One entry a product. A figure that the file does not give is NaN."""

    codes: Sequence[str]
    figures: Mapping[str, Array]
    locked: Array
    #: "" for a product in no family.
    families: Array
    #: The roles that the file has a column for.
    roles: frozenset[str] = frozenset()
    source: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def blank(cls, codes: Sequence[str]) -> "Products":
        figures = {role: np.full(len(codes), np.nan) for role in _FIGURES}
        return cls(codes, figures, np.zeros(len(codes), bool), np.full(len(codes), "", object))

    def for_codes(self, codes: Sequence[str]) -> "Products":
        """In the order of a sales file's products, and blank for those that are not here."""
        places = _places(self.codes, codes)
        found = places >= 0
        strangers = [code for code, is_found in zip(self.codes, found, strict=True) if not is_found]
        if not found.any():
            raise InputError(
                f"{self.source}: none of its products is in the sales file. It has "
                f"{listed(strangers, 3)}, and the sales have {listed(codes, 3)}"
            )
        blank, notes = Products.blank(codes), list(self.notes)
        pairs = [(blank.locked, self.locked), (blank.families, self.families)]
        for target, values in pairs + [(blank.figures[r], self.figures[r]) for r in _FIGURES]:
            target[places[found]] = values[found]
        if strangers:
            notes.append(
                f"Warning: the sales file lacks {checks.counted(len(strangers), 'product')} of "
                f"{self.source}, so there is no advice for {listed(strangers)}."
            )
        return Products(
            codes, blank.figures, blank.locked, blank.families, self.roles, self.source, (*notes,)
        )


def read_products(
    data: "str | os.PathLike[str] | pd.DataFrame | Products",
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Products:
    """Read a products file, in any format that `read_sales` takes.

    Args:
        data: A file's path or a DataFrame, with `product` and any of `price`, `cost`, `stock`,
            `min_price`, `max_price`, `locked` and `family`. An empty cell sets nothing.
        decimal: "point" or "comma", for numbers like 1.234 where the file does not show which.
        encoding: The code page of a text file that is not Unicode.
        sheet: The sheet of a workbook.

    Returns:
        The products, which `recommend` takes.

    Example:
        >>> import pandas as pd
        >>> read_products(pd.DataFrame({"SKU": ["A", "B"], "Locked": ["yes", ""]})).locked.tolist()
        [True, False]
    """
    if isinstance(data, Products):
        return data
    if not isinstance(data, str | os.PathLike | pd.DataFrame):
        raise InputError(f"products must be a file's path or a DataFrame, not {brief(data)}")
    options = Options.checked({}, (), {}, (), (), decimal=decimal, encoding=encoding, sheet=sheet)
    source = "the products table" if isinstance(data, pd.DataFrame) else os.fsdecode(data)
    try:
        table = frame_table(data) if isinstance(data, pd.DataFrame) else _open(source, options)
        if table.facts.get("format") == "workbook":
            _check_formulas(source, table)
        return _read(table, options, source)
    except InputError as error:
        message = str(error).replace("--sheet", "--products-sheet")
        for old, new in (("hold the sales", "hold the products"), ("of sales", "of products")):
            message = message.replace(old, new)
        raise type(error)(f"{source}: {message.partition(': keep one, as')[0]}") from None


def _open(path: str, options: Options) -> Table:
    """The flags are shared with the sales file, so they yield to what this file shows."""
    known = {role: [name for tier in tiers for name in tier] for role, tiers in _TIERS.items()}
    table = open_table(path, Options(known, sheet=options.sheet))
    if options.encoding and table.cautions:
        return open_table(path, Options(known, sheet=options.sheet, encoding=options.encoding))
    return table


def _check_formulas(path: str, table: Table) -> None:
    """A program may write a formula without its value, which would read as an empty cell."""
    from openpyxl import load_workbook

    content = read_bytes(path)
    if b"xl/workbook.xml" not in content:
        return
    positions = _positions(table.header).values()
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
        sheets = [
            load_workbook(io.BytesIO(content), read_only=True, data_only=only)[table.facts["sheet"]]
            for only in (False, True)
        ]
        for sheet in sheets:
            sheet.reset_dimensions()
        for written, saved in zip(*(sheet.iter_rows() for sheet in sheets), strict=True):
            for place in (place for place in positions if place < len(written)):
                # A formula that gave "" is saved as text.
                is_unsaved = saved[place].value is None and saved[place].data_type == "n"
                if is_unsaved and written[place].data_type == "f":
                    raise InputError(
                        f"{table.header[place]} in cell {written[place].coordinate} is a formula "
                        "with no saved value. Open the workbook in a spreadsheet and save it, or "
                        "type the value"
                    )


def _read(table: Table, options: Options, source: str) -> Products:
    positions = _positions(table.header)
    cells = table.read(list(positions.values()))
    indices = np.arange(len(cells[0]))
    columns = {
        role: Column.of(table, position, each, indices)
        for (role, position), each in zip(positions.items(), cells, strict=True)
    }
    kept = _records(columns)
    columns = {role: column.keep(kept, indices[kept]) for role, column in columns.items()}

    codes = [columns["product"].texts[code] for code in columns["product"].codes]
    blank = Products.blank(codes)
    figures = {**blank.figures, **_figures(columns, table, options.decimal)}
    locked = _locked(columns["locked"]) if "locked" in columns else blank.locked
    if "family" in columns:
        blank.families[:] = _families(columns["family"])
    rows = _once_each(codes, {**figures, "locked": locked, "family": blank.families}, columns)

    used = ", ".join(f"{role}={column.header}" for role, column in columns.items())
    unused = [name for i, name in enumerate(table.header) if name and i not in positions.values()]
    note = f"Read {source}: {checks.counted(len(rows), 'product')}, with {used}."
    cautions = (*_unread_rules(table, positions.values()), *table.cautions)
    return Products(
        [codes[row] for row in rows],
        {role: values[rows] for role, values in figures.items()},
        locked[rows],
        blank.families[rows],
        frozenset(columns),
        source,
        (note + f" Not used: {listed(unused, 12)}." * bool(unused), *cautions),
    )


def _unread_rules(table: Table, used: Collection[int]) -> Iterator[str]:
    places = [
        place
        for place, name in enumerate(table.header)
        if place not in used and (_RULE_WORDS & {*words(name)} or _RULE_KEYS.search(key(name)))
    ]
    filled = zip(places, table.read(places) if places else [], strict=True)
    if names := [table.header[i] for i, cells in filled if any(map(as_text, cells.dropna()))]:
        yield (
            f"Warning: the advice does not keep to {listed(names, 12)}, which may hold rules. A "
            "product's rules are the columns min_price, max_price, locked and family. Others, "
            "such as min_margin, are set for the whole list."
        )


def _families(column: Column) -> Array:
    """Each row's label as it was first spelt, whatever its case, or else ""."""
    if (broken := column.where(_BROKEN_FORMULA.match) & column.reads(_ERROR_VALUE.fullmatch)).any():
        raise InputError(
            f"{column.header} {column.cite(column.codes[broken.argmax()])} is no label"
        )
    labels = {text.casefold() for text in column.texts}
    # Among families A, B and so on, F and N are two more.
    is_lettered = any(len(label) == 1 and label.isalpha() for label in labels - {*"fnty"})
    none = _NO_FAMILY - {"f", "n"} if is_lettered else _NO_FAMILY
    firsts: dict[str, str] = {}
    spelt = [firsts.setdefault(text.casefold(), text) for text in column.texts]
    is_alone = column.reads(lambda text: re.sub(r"[.,]0+$", "", text) in none)
    return np.where(is_alone, "", np.array(spelt, object)[column.codes])


def _positions(header: Sequence[str]) -> dict[str, int]:
    """Each role's column. Brackets count first, so that "Price (min)" is no price."""
    ranks: dict[str, dict[int, int]] = {}
    for position, name in enumerate(header):
        claims = (
            (role, rank)
            for spelling in ("".join(words(name)), key(name))
            for role, tiers in _TIERS.items()
            for rank, tier in enumerate(tiers)
            if spelling in tier and "%" not in name
        )
        if claim := next(claims, None):
            ranks.setdefault(claim[0], {})[position] = claim[1]
    if "product" not in ranks or len(ranks) == 1:
        raise InputError(
            f"a products file needs the column product, and any of {', '.join([*_HEADERS][1:])}, "
            f"but the headers are {listed([name for name in header if name], 12)}"
        )
    positions = {}
    for role in filter(ranks.__contains__, _HEADERS):
        best = [place for place, rank in ranks[role].items() if rank == min(ranks[role].values())]
        if len(best) > 1:
            raise InputError(
                f"more than one column could be the {role}, {listed([header[i] for i in best])}: "
                "rename all but one"
            )
        positions[role] = best[0]
    return positions


def _records(columns: Mapping[str, Column]) -> Array:
    """The rows that are not empty, a total, a note or the header again."""
    product, *others = columns.values()
    filled = ~np.all([column.blank for column in others], axis=0)
    repeated = np.all([column.where(column.header.__eq__) for column in columns.values()], axis=0)
    if (nameless := product.blank & filled).any():
        raise InputError(f"{product.row_name(int(nameless.argmax()))} has no product")
    kept: Array = ~product.blank & ~repeated & ~product.reads(vocabulary.TOTAL.fullmatch)
    if not kept.any():
        raise InputError("there is a header but no products")
    return kept


def _figures(columns: Mapping[str, Column], table: Table, decimal: str | None) -> dict[str, Array]:
    """A rule that cannot be read is an error, since skipping it would break it."""
    columns = {role: column for role, column in columns.items() if role in _FIGURES}
    try:
        parsed, _ = parse_numbers(columns, None, "." if "delimiter" not in table.facts else None)
    except UnsettledError:
        parsed, _ = parse_numbers(columns, decimal, None)
    figures = {}
    for role, column in columns.items():
        values = parsed[role].values.clip(min=0 if role == "stock" else -np.inf)
        too_small = values < (0 if _FIGURES[role] else 0.005)
        unreadable = parsed[role].unreadable | column.where(_BROKEN_FORMULA.match)
        if (wrong := unreadable | too_small | (values > checks.MAX_MONEY)).any():
            raise InputError(
                f"{column.header} {column.cite(column.codes[wrong.argmax()])} must be a number "
                f"from {0 if _FIGURES[role] else 0.01} to {checks.MAX_MONEY:,.0f}, or empty"
            )
        figures[role] = values
    return figures


def _locked(column: Column) -> Array:
    def among(answers: frozenset[str]) -> Array:
        return column.reads(lambda text: re.sub(r"[.,]0+$", "", text) in answers)

    if (unclear := ~among(_LOCKED | _UNLOCKED)).any():
        cell = column.cite(column.codes[unclear.argmax()])
        raise InputError(f"{column.header} {cell} must be yes, no or empty")
    return among(_LOCKED)


def _once_each(
    codes: Sequence[str], values: Mapping[str, Array], columns: Mapping[str, Column]
) -> list[int]:
    """Each product's first row. Any later one must say the same."""
    firsts: dict[str, int] = {}
    for row, code in enumerate(codes):
        if (first := firsts.setdefault(code, row)) != row:
            for role, each in values.items():
                if str(each[row]) != str(each[first]):
                    column = columns[role]
                    places = (column.row_name(int(column.indices[i])) for i in (first, row))
                    raise InputError(
                        f"product {brief(code)} has one {role} in {' and another in '.join(places)}"
                    )
    return list(firsts.values())


def respelt(wanted: Sequence[str], codes: Sequence[str]) -> list[str]:
    """Each code as `codes` has it, if only its case or its leading zeros differ."""
    places = _places(wanted, codes)
    return [codes[i] if i >= 0 else code for code, i in zip(wanted, places, strict=True)]


def _places(wanted: Sequence[str], codes: Sequence[str]) -> Array:
    """Where each wanted code is among `codes`, or -1. A loose match must be the only one."""
    places = np.full(len(wanted), -1)
    for spelt in _SPELLINGS:
        taken, open_rows = set(places.tolist()), np.flatnonzero(places < 0).tolist()
        free = [(spelt(code), place) for place, code in enumerate(codes) if place not in taken]
        offers = Counter(spelling for spelling, _ in free)
        asks, where = Counter(spelt(wanted[row]) for row in open_rows), dict(free)
        for row in open_rows:
            if offers[spelling := spelt(wanted[row])] == asks[spelling] == 1:
                places[row] = where[spelling]
    return places
