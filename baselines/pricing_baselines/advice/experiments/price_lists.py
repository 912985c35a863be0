"""Reads the list of new prices that a test is to try."""

from typing import Any, NamedTuple

import numpy as np

from pricing_gym.core import Array, InputError, brief, counted
from pricing_gym.data.experiments import tables
from pricing_gym.data.notes import Notes
from pricing_gym.data.reader.sheet import listed
from pricing_gym.data.sales import Sales

_HEADERS = {
    "product": tables.usual_headers("product"),
    "price": ["new price", "price"],
    "current_price": ["current_price"],
}
#: A smaller change is rounding.
_SMALLEST_CHANGE = 1e-3


class PriceList(NamedTuple):
    """For each of the sales' products. One that the list leaves out keeps its latest price."""

    current: Array
    new: Array

    @property
    def change(self) -> Array:
        change = (self.new / self.current - 1).round(4)
        return np.where(np.abs(change) < _SMALLEST_CHANGE, 0.0, change)


def read_price_list(source: Any, sales: Sales, notes: Notes) -> PriceList:
    try:
        return _read(source, sales, notes)
    except InputError as error:
        raise InputError(f"{tables.name_of(source, 'price list')}: {error}") from None


def _read(source: Any, sales: Sales, notes: Notes) -> PriceList:
    columns = tables.read_columns(source, _HEADERS, ("product", "price"))
    codes = tables.texts(columns.pop("product"))
    amounts, rows = tables.numbers(columns), tables.places(codes, sales.products)
    for role, values in amounts.items():
        if (values <= 0).any():
            raise InputError(f"the {role} of {brief(codes[(values <= 0).argmax()])} is not above 0")
    unknown = list(codes[rows < 0])
    if len(unknown) == len(rows):
        raise InputError(f"none of its products ({listed(unknown, 3)}) is in {sales.source}")
    if unknown:
        notes.warn(
            f"The sales lack {counted(len(unknown), 'product')} of the price list, which the test "
            f"leaves out: {listed(unknown)}."
        )

    def filled(role: str, otherwise: Array) -> Array:
        given, prices = amounts.get(role, np.full(len(rows), np.nan)), otherwise.copy()
        used = (rows >= 0) & ~np.isnan(given)
        prices[rows[used]] = given[used]
        if (twice := used & (prices[rows] != given)).any():
            raise InputError(f"{brief(codes[twice.argmax()])} has more than one {role}")
        return prices

    current = filled("current_price", sales.price[:, -1])
    prices = PriceList(current, filled("price", current))
    if not prices.change.any():
        raise InputError(
            "it changes no price, so there is nothing to test: `recommend --set confidence=0.5` "
            "also lists the changes that are in doubt"
        )
    return prices
