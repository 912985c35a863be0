"""A catalogue for the long-tail setting: elasticities, seasonality, descriptions and history."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing_gym.core import Array, InputError, checks, frozen
from pricing_gym.core.effects_family import Effects
from pricing_gym.data import fitted_effects
from pricing_gym.data.calibration import Calibration, Calibrator
from pricing_gym.data.fitted import FittedMarket
from pricing_gym.data.model import fit_demand
from pricing_gym.data.notes import Notes, unit_costs
from pricing_gym.data.sales import Sales
from pricing_gym.long_tail.demand import Demand
from pricing_gym.long_tail.markups import MAX_GRID_MARKUP, MAX_PRODUCTS, markup_grid
from pricing_gym.long_tail.problem import LongTailProblem

ELASTICITY_RANGE = (-8.0, -0.1)
MAX_MARKUP = 100
_HISTORY_YEARS = 5
_WEEKS_A_YEAR = 52
MAX_RATE = 1e9
_MAX_MONEY, _SMALLEST = 1e15, 1e-12
_PRICE_REACH = (0.7, 1.5)  # the default grid, in multiples of the usual prices
_RECENT_PERIODS = 5
_WIDEST_SPREAD, _STEEPEST_ELASTICITY = 0.5, -10


def calibrate(
    sales: Sales,
    notes: Notes,
    *,
    assumed_margin: float | None = None,
    assumed_elasticity: float | None = None,
    n_products: int | None = None,
    product: str | None = None,
) -> Calibration:
    """The demand model, restated about last year's mean prices."""
    year_length = int(sales.periods_per_year or _WEEKS_A_YEAR)
    costs = unit_costs(sales, notes, assumed_margin)[:, -1]
    model = fit_demand(sales, notes, assumed_elasticity)
    usual_prices = _usual_prices(sales, model.past_units, year_length)
    rows = _chosen_rows(sales, notes, usual_prices <= MAX_MARKUP * costs, n_products, product)
    rates, effects = fitted_effects.with_prices(model, rows, sales, usual_prices, notes)
    effects |= fitted_effects.above_usual_prices(notes)
    effects |= fitted_effects.launches_and_deaths(model, rows, notes)
    own_elasticities, errors = model.own_elasticity()

    kept = sales.take(rows)
    years_on = (int(sales.times[-1]) + 1) / (sales.periods_per_year or _WEEKS_A_YEAR)
    first_week = int((sales.start_in_year + years_on) * year_length + 1e-9) % year_length
    texts = [
        f"{text} {group}".strip()
        for text, group in zip(kept.descriptions, kept.groups, strict=True)
    ]
    if not any(texts):
        notes.say("The file has no descriptions or groups, so products cannot be pooled by text.")
    notes.say(
        f"From the sales file: {checks.counted(len(rows), 'product')} over "
        f"{checks.counted(kept.n_periods, kept.period)}."
    )
    lifts = fitted_effects.promotion_lift(model, sales)
    net_units = (model.past_units / lifts * sales.average(lifts)[:, None])[rows]
    seasons = model.season((np.arange(year_length) + 0.5) / year_length)
    parameters = {
        "products": kept.products,
        "descriptions": texts,
        "revenue": kept.revenue.sum(axis=1).round(2),
        "costs": costs[rows],
        "usual_prices": usual_prices[rows],
        "rates": rates,
        **fitted_effects.parameters(model, rows, effects),
        "group_seasons": seasons.round(4),
        # One product alone, as LongTailProduct-v0 plays it.
        "elasticities": own_elasticities[rows].clip(*ELASTICITY_RANGE),
        "standard_errors": errors[rows].round(4),
        "dispersions": ((1 + model.dispersion) * np.exp(model.tail**2) - 1)[rows].clip(max=1e6),
        "seasonality": np.average(seasons[model.group[rows]], axis=0, weights=rates),
        "first_week": first_week + 1,
        "history_units": _on_calendar(kept, net_units, year_length).round(2),
        # 0 stands for a period in which the product was not on sale.
        "history_price_ratios": _on_calendar(
            kept, (kept.price / usual_prices[rows, None]).clip(1e-3) * kept.observed, year_length
        ).round(3),
    }
    return Calibration(parameters, rows)


def _chosen_rows(
    sales: Sales, notes: Notes, has_cost: Array, n_products: int | None, product: str | None
) -> Array:
    no_cost = f"a cost of 0, or under 1/{MAX_MARKUP} of the price"
    if product is not None:
        if not has_cost[row := sales.index_of(product)]:
            raise InputError(f"product {checks.brief(product)} has {no_cost}")
        return np.array([row])
    rows = np.flatnonzero(has_cost)
    if not len(rows):
        raise InputError(
            f"{sales.source}: every product has {no_cost}, and margins are shares of the cost"
        )
    if n_left_out := sales.n_products - len(rows):
        notes.say(f"Left out for {no_cost}: {n_left_out:,} of the file's products.")
    if n_products is not None and checks.integer("n_products", n_products, 1) < len(rows):
        notes.say(f"Kept the {n_products:,} products with most revenue, of {len(rows):,}.")
        rows = rows[sales.take(rows).best_sellers(int(n_products))]
    return rows


def _usual_prices(sales: Sales, past_units: Array, year_length: int) -> Array:
    """The mean price of last year's units, or of all units if last year had none.

    Where price and cost have since moved the same way, it follows as far as both have gone.
    """
    last_year = sales.times > sales.times[-1] - year_length
    kept = np.divide(past_units, sales.units, out=np.ones_like(past_units), where=sales.units > 0)
    units, paid = (panel[:, last_year].sum(axis=1) for panel in (past_units, kept * sales.revenue))
    prices: Array = np.divide(paid, units, out=sales.usual_price, where=units > 0)
    if sales.cost is None:
        return prices
    spent = (past_units * sales.cost)[:, last_year].sum(axis=1)
    rise = np.divide(sales.cost[:, -1] * units, spent, out=np.ones_like(spent), where=spent > 0)
    recent = np.median(sales.price[:, -_RECENT_PERIODS:], axis=1)
    return np.asarray(np.median([prices, prices * rise, recent], axis=0))


def _on_calendar(sales: Sales, panel: Array, year_length: int) -> Array:
    """The last years, [period, product], with a row of zeros wherever the shop was shut."""
    n_periods = min(int(sales.times[-1]) + 1, _HISTORY_YEARS * year_length)
    places = sales.times - sales.times[-1] - 1 + n_periods
    calendar = np.zeros((n_periods, sales.n_products))
    calendar[places[places >= 0]] = panel.T[places >= 0]
    return calendar


@dataclass(frozen=True)
class Shop:
    """The chosen rows of a fitted market, checked as they are read."""

    fit: FittedMarket
    rows: Array
    notes: tuple[str, ...]

    @classmethod
    def best_sellers(cls, fit: FittedMarket, n_products: int | None) -> "Shop":
        notes, count = copy.deepcopy(fit.notes), len(fit.texts("products"))
        rows = np.sort(np.argsort(-fit.array("revenue", (count,)), kind="stable")[:n_products])
        if not 0 < len(rows) <= MAX_PRODUCTS:
            raise InputError(
                f"data has {count:,} products: set n_products from 1 to {MAX_PRODUCTS:,}"
            )
        if len(rows) < count:
            notes.say(f"Kept the {len(rows):,} with most revenue, of {count:,} products.")
        return cls(fit, rows, notes.lines())

    @classmethod
    def one_product(cls, fit: FittedMarket, product: object) -> "Shop":
        """The product with this code, or with None the one with most revenue."""
        codes = fit.texts("products")
        if product is None:
            product = codes[cls.best_sellers(fit, 1).rows[0]]
        if str(product) not in codes:
            raise InputError(f"data has no product {checks.brief(str(product))} with a cost")
        note = f"The product is {checks.brief(str(product))}. Set product to change that."
        return cls(fit, np.array([codes.index(str(product))]), (*fit.notes.lines(), note))

    def each(self, name: str, low: float, high: float, weeks: tuple[int, ...] = ()) -> Array:
        shape = (*weeks, len(self.fit.texts("products")))
        return np.ascontiguousarray(self.fit.array(name, shape, low, high)[..., self.rows])

    def texts(self, name: str) -> tuple[str, ...]:
        texts = self.fit.texts(name, len(self.fit.texts("products")))
        return tuple(texts[row] for row in self.rows)

    @property
    def costs(self) -> Array:
        return self.each("costs", _SMALLEST, _MAX_MONEY)

    @property
    def usual_margins(self) -> Array:
        markups = self.each("usual_prices", _SMALLEST, _MAX_MONEY) / self.costs
        return np.asarray(markups.clip(max=MAX_MARKUP) - 1)

    def margins(self, margin_range: Any) -> Array:
        """The user's range, or one that reaches either side of nine in ten usual prices."""
        if margin_range is None:
            low, high = (1 + np.quantile(self.usual_margins, [0.05, 0.95])) * _PRICE_REACH - 1
            margin_range = max(round(low, 2), 0.01), min(max(round(high, 2), 0.5), MAX_GRID_MARKUP)
        return markup_grid(margin_range)

    def effects(self) -> Effects | None:
        return fitted_effects.read(self.fit, self.rows, len(self.fit.texts("products")))

    def demand(self, shift_rate: float) -> Demand:
        """Where a fit has effects, they are the whole response to prices, and all the noise."""
        demand, effects = self.curves(shift_rate), self.effects()
        if effects is None:
            return demand
        seasons = self.fit.array("group_seasons", (-1, len(demand.seasons)), 0, 1e6)
        if effects.groups.max() >= len(seasons):
            raise InputError("the fitted market's group_seasons are damaged; run fit again")
        return replace(
            demand,
            seasons=np.ascontiguousarray(seasons[effects.groups].T),
            best_margins=np.full(len(self.rows), np.inf),
            bulk_shares=np.zeros(len(self.rows)),
        )

    def curves(self, shift_rate: float = 0.0) -> Demand:
        """Each product alone: rate × season × exp(elasticity × (price / usual price − 1))."""
        rates, markups = self.each("rates", 0, MAX_RATE), 1 + self.usual_margins
        elasticities = self.each("elasticities", *ELASTICITY_RANGE)
        errors = self.each("standard_errors", 0, np.inf)
        seasonality = self.fit.array("seasonality", (-1,), 0, 1e6)
        bulk_shares, bulk_sizes = _bulk_orders(rates, self.each("dispersions", 0, 1e6))
        return Demand(
            rates=rates,
            seasons=seasonality[:, None].repeat(len(rates), axis=1),
            trends=np.zeros(len(rates)),
            best_margins=markups / -elasticities,
            lowest_best_margins=markups / -_STEEPEST_ELASTICITY,
            groups=np.zeros((0, len(rates)), np.int64),
            group_spreads=np.zeros(0),
            own_spreads=np.minimum(errors / -elasticities, _WIDEST_SPREAD),
            curvatures=(0.0, 0.0),
            shift_rates=np.full(len(rates), shift_rate / max(len(seasonality), 1)),
            bulk_shares=bulk_shares,
            bulk_sizes=bulk_sizes,
        )

    def problem(self, horizon: int, margin_range: Any) -> LongTailProblem:
        """Past margins are on today's cost, since it is the price that customers answered to."""
        sales = self.each("history_units", 0, 1e3 * MAX_RATE, (-1,))
        ratios = self.each("history_price_ratios", 0, _MAX_MONEY, (len(sales),))
        year_length = len(self.fit.array("seasonality", (-1,)))
        prices = np.where(ratios > 0, ratios, 1) * (1 + self.usual_margins)
        return LongTailProblem(
            horizon=horizon,
            margins=self.margins(margin_range),
            costs=frozen(self.costs),
            usual_margins=frozen(self.usual_margins),
            product_names=self.texts("products"),
            descriptions=self.texts("descriptions"),
            history_sales=frozen(sales.astype(np.float32)),
            history_margins=frozen((prices - 1).astype(np.float32)),
            history_on_sale=frozen(ratios > 0),
            first_week=int(self.fit.number("first_week", 1, year_length)),
            year_length=year_length,
        )


def _bulk_orders(rates: Array, dispersions: Array) -> tuple[Array, Array]:
    """The share and size of bulk orders that give the fitted variance, rate + dispersion × rate².

    With share s and size b, the variance is rate × (1 − s + 13 s b / 12) + (rate × s)² / 12.
    """
    shares = np.sqrt(6 * dispersions).clip(1e-9, 0.9)
    sizes = 12 / 13 * (1 + rates * (dispersions - shares**2 / 12) / shares)
    return shares, np.maximum(sizes, 1)


CALIBRATOR = Calibrator("long_tail", calibrate)
