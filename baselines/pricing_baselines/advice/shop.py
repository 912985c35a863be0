"""Where advice starts: the shop as it is today, and the demand model of its history."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing_baselines.advice.slips import check_figures
from pricing_gym.core import Array, counted
from pricing_gym.data.model import DemandModel, fit_demand
from pricing_gym.data.notes import Notes, unit_costs
from pricing_gym.data.sales import Sales

if TYPE_CHECKING:
    from pricing_gym.data.reader.products import Products

#: Prices within this share of each other are the same, but for rounding or the mix of stores.
_SAME = 0.03
#: A smaller cut is no deal, where the file has a full price and where it has none.
_LEAST_DEAL, _LEAST_UNMARKED_DEAL = 0.05, 0.08
_AVERAGED_PERIODS = 9


@dataclass(frozen=True, eq=False, repr=False)
class Shop:
    """Arrays have one entry for each product of `sales`, which has the products file's figures."""

    sales: Sales
    products: "Products"
    model: DemandModel
    #: In whole cents. The regular price differs from the latest only during a short deal.
    latest_price: Array
    regular_price: Array
    cost: Array
    #: Whether the products file's price is too far from the history to forecast from.
    is_untried: Array
    #: NaN where the cost is known.
    assumed_margin: Array
    assumed_elasticity: float | None
    #: On today's prices and costs, and on the response to price.
    notes: Notes
    model_notes: Notes

    @classmethod
    def of(
        cls,
        sales: Sales,
        products: "Products",
        assumed_margin: float | None = None,
        assumed_elasticity: float | None = None,
    ) -> "Shop":
        notes, given = Notes(), products.figures
        is_untried = check_figures(sales, products, notes)
        margins = np.full(sales.n_products, np.nan)
        costs = given["cost"][:, None].repeat(sales.n_periods, axis=1)
        if (unknown := np.isnan(given["cost"])).any():
            costs[unknown] = unit_costs(sales, notes, assumed_margin)[unknown]
            if sales.cost is None:
                margins[unknown] = notes.assumptions[-1].value
            if sales.cost is None and not unknown.all():
                lacking = f"No file has a cost for {counted(unknown.sum(), 'product')}"
                text = notes.assumptions[-1].text.partition(",")[2]
                notes.assumptions[-1] = replace(notes.assumptions[-1], text=f"{lacking},{text}")
        if not unknown.all():
            sales = replace(sales, cost=costs)
        sales = _with_stock(sales, given["stock"])

        model = fit_demand(sales, model_notes := Notes(), assumed_elasticity)
        notes.findings += sales.summary.get("cautions", ())
        latest, regular = (
            np.where(np.isnan(given["price"]), prices, given["price"]).round(2).clip(min=0.01)
            for prices in _prices_today(sales, notes)
        )
        today = latest, regular, costs[:, -1], is_untried
        return cls(sales, products, model, *today, margins, assumed_elasticity, notes, model_notes)

    @cached_property
    def _rows(self) -> dict[str, int]:
        pairs = (enumerate(self.sales.names), enumerate(self.sales.products))
        return {name: row for each in pairs for row, name in each}

    @cached_property
    def has_whole_prices(self) -> bool:
        """Whether the shop's prices have no cents, as in yen."""
        prices = self.sales.price[self.sales.observed]
        return bool(
            np.median(prices) >= 100 and np.mean(np.abs(prices - prices.round()) < 1e-3) > 0.8
        )

    def rows_of(self, names: tuple[str, ...]) -> Array:
        """For a market's products, which go by their codes or by `Sales.names`."""
        return np.array([self._rows[name] for name in names], np.intp)

    def with_costs(self, rows: Array, costs: Any) -> "Shop":
        """For costs that the user gave as an argument of the environment."""
        cost, margins = self.cost.copy(), self.assumed_margin.copy()
        cost[rows], margins[rows] = costs, np.nan
        return replace(self, cost=cost, assumed_margin=margins)

    def spread(self, rows: Array, values: Any) -> Array:
        """A market's values for these rows, as one entry a product, with NaN for the others."""
        spread = np.full(self.sales.n_products, np.nan)
        spread[rows] = values
        return spread

    def periods_in(self, years: float) -> int:
        """Periods that are only numbered are taken as weeks."""
        return max(round(years * (self.sales.periods_per_year or 52)), 1)

    def expected_units(self, prices: Array, n_periods: int, *, settled: bool) -> Array:
        """Mean units a period, over the next ones. With `settled`, customers know these prices."""
        model = self.model
        if settled:
            felt = model.saturation.felt(np.log(prices / model.usual_price))
            model = replace(model, remembered=felt)
        units = model.forecast(prices[:, None].repeat(n_periods, axis=1)).mean(axis=1)
        # The model takes a long silence for the end of a product, and not for a lack of demand.
        silence = self.sales.n_periods - 1 - model.last_period
        return np.asarray(units / (1 + units * silence))


def _with_stock(sales: Sales, stock: Array) -> Sales:
    if np.isnan(stock).all():
        return sales
    if sales.stock is None:
        return replace(sales, stock=np.nan_to_num(stock)[:, None].repeat(sales.n_periods, axis=1))
    panel = sales.stock.copy()
    panel[:, -1] = np.where(np.isnan(stock), panel[:, -1], stock)
    return replace(sales, stock=panel)


def _prices_today(sales: Sales, notes: Notes) -> tuple[Array, Array]:
    """The latest prices and the regular ones."""
    known = sales.observed if sales.price_known is None else sales.price_known
    known = known | ~known.any(axis=1, keepdims=True)
    steps = np.abs(np.diff(np.log(sales.price)))[known[:, 1:] & known[:, :-1]]
    steady = np.mean(steps < _SAME) if len(steps) else 1

    # Averages of what customers paid are whole cents only in periods when all paid the same.
    cents = 100 * sales.price[known]
    is_mixed = 0.1 < np.mean(np.abs(cents - cents.round()) < 0.01) < 0.8
    if steady < 0.5 and (sales.bulk_discounts or (is_mixed and sales.by_store is None)):
        notes.say(
            f"Customers paid different prices within a {sales.period}, so today's price is the "
            f"median of the last {_AVERAGED_PERIODS} {sales.period}s with a sale. Give the real "
            "prices in a products file."
        )
        recent = known & (known[:, ::-1].cumsum(axis=1)[:, ::-1] <= _AVERAGED_PERIODS)
        prices = np.nanmedian(np.where(recent, sales.price, np.nan), axis=1)
        return prices, prices
    return sales.price[:, -1], _before_deals(sales, known)


def _before_deals(sales: Sales, known: Array) -> Array:
    """A cut is a deal if most of the shop's cuts of its age went back to the price before."""
    regular, age = sales.price[:, 0], np.zeros(sales.n_products, int)
    too_old = min(round((sales.periods_per_year or 52) / 6), sales.n_periods) + 1
    least = _LEAST_UNMARKED_DEAL if sales.full_price is None else _LEAST_DEAL
    # By their age: the cuts that were undone, less those that ended otherwise or stayed.
    balance = np.zeros(too_old + 1)
    for period, price in enumerate(sales.price.T):
        if sales.full_price is not None:
            regular = np.where(sales.full_price[:, period] > 0, sales.full_price[:, period], price)
        is_cut, is_back = price < (1 - least) * regular, np.abs(price / regular - 1) < _SAME
        has_ended = ~is_cut & (age > 0) & (age < too_old)
        np.add.at(balance, age[has_ended], np.where(is_back[has_ended], 1, -1))
        age = (age + known[:, period]).clip(min=1) * is_cut
        balance[-1] -= np.sum((age == too_old) & known[:, period])
        if sales.full_price is None:
            age[age >= too_old] = 0
        regular = np.where(age > 0, regular, price)
    is_deal = (age > 0) & (balance[::-1].cumsum()[::-1][age.clip(max=too_old)] > 1)
    if sales.full_price is None and _has_spikes(sales):  # the price before may have been one
        recent = known & (known[:, ::-1].cumsum(axis=1)[:, ::-1] <= too_old + age[:, None])
        at_regular, at_latest = (
            np.sum(recent & (np.abs(sales.price / each[:, None] - 1) < _SAME), axis=1)
            for each in (regular, sales.price[:, -1])
        )
        is_deal &= at_regular >= 2 * at_latest
    return np.where(is_deal, regular, sales.price[:, -1])


def _has_spikes(sales: Sales) -> bool:
    """Whether prices leap for a period about as often as they dip, which deals alone do not do."""
    steps = np.diff(np.log(sales.price))
    up, down = steps > _LEAST_UNMARKED_DEAL, steps < -_LEAST_UNMARKED_DEAL
    return bool(2 * np.sum(up[:, :-1] & down[:, 1:]) >= np.sum(down[:, :-1] & up[:, 1:]))
