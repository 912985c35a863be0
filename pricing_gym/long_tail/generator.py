"""A synthetic shop like the paper's. docs/long-tail.md gives the source of every number here."""

from dataclasses import replace

import numpy as np

from pricing_gym.core import Array, frozen
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import Key, fold, key_from_seed, normal, uniform_rows
from pricing_gym.core.user_demand import MeanDemand, evaluate, tabulate
from pricing_gym.long_tail import taxonomy
from pricing_gym.long_tail.demand import Demand, units_sold
from pricing_gym.long_tail.markups import PAPER_RANGE, markup_grid, nearest
from pricing_gym.long_tail.problem import LongTailProblem

YEAR = 52
BULK_SHARE, SHIFT_RATE, HISTORY_YEARS = 0.15, 0.5, 5

# Units a year against the share of products that sell more, straight between these points on
# log-log axes. The paper gives the middle three; the first continues their slope.
_SHARES_ABOVE, _YEARLY_UNITS = (3e-6, 0.03, 0.25, 0.5, 1), (66_000, 52, 10, 0.7, 0.01)
_MEDIAN_COST, _FAMILY_COST_SPREAD, _OWN_COST_SPREAD = 21, 0.5, 0.4
_COST_BANDS, _MANUAL_MARGINS = (10, 30), (0.40, 0.31, 0.23)
_TAIL_BEST_MARGIN, _POPULAR_BEST_MARGIN, _LOWEST_BEST_MARGIN = 0.75, 0.35, 0.2
#: A best seller's median best margin over that of a product that never sells.
COMPETITION = _POPULAR_BEST_MARGIN / _TAIL_BEST_MARGIN
_HALF_CONTESTED_RATE = 0.5
_GROUP_SPREADS = {"shop": 0.15, "department": 0.25, "family": 0.25, "brand": 0.1}
#: The row of `Demand.groups` whose members are substitutes under `effects`.
FAMILY_LEVEL = list(_GROUP_SPREADS).index("family")
_OWN_SPREAD = 0.15
_YEARLY_TREND_SPREAD = 0.1
_BULK_SIZE = 10.0


def generate(
    seed: int,
    *,
    n_products: int,
    horizon: int,
    margins: Array,
    history_years: int,
    first_week: int,
    bulk_share: float,
    shift_rate: float,
    true_demand: MeanDemand | None = None,
) -> tuple[LongTailProblem, Demand]:
    def key(purpose: str) -> Key:
        return Key(key_from_seed(seed, f"long-tail {purpose}"))

    def uniforms(purpose: str, count: int) -> Array:
        row: Array = uniform_rows(np.array([key(purpose)]), count)[0]
        return row

    def effects(purpose: str, labels: Array) -> Array:
        """A standard normal for each product, shared by those with the same label."""
        shared: Array = _normals(key(purpose), labels.max() + 1)[labels]
        return shared

    each = np.arange(n_products)
    text = uniforms("text", n_products * taxonomy.N_CHOICES).reshape(n_products, -1)
    products = taxonomy.describe_products(text)
    log_costs = _FAMILY_COST_SPREAD * effects("family cost", products.families)
    costs = np.round(_MEDIAN_COST * np.exp(log_costs + _OWN_COST_SPREAD * effects("cost", each)), 2)
    rates = _weekly_rates(ranks=np.argsort(uniforms("popularity", n_products), kind="stable"))
    trends = effects("department trend", products.departments) + effects("trend", each)
    seasons = _seasons(*uniforms("seasons", 2 * taxonomy.N_DEPARTMENTS).reshape(2, -1))

    demand = Demand(
        rates=rates,
        seasons=np.ascontiguousarray(seasons[:, products.departments]),
        trends=_YEARLY_TREND_SPREAD / YEAR * trends / np.sqrt(2),
        best_margins=_TAIL_BEST_MARGIN * COMPETITION ** contested(rates),
        lowest_best_margins=np.full(n_products, _LOWEST_BEST_MARGIN),
        groups=np.stack([0 * each, products.departments, products.families, products.brands]),
        group_spreads=np.array(list(_GROUP_SPREADS.values())),
        own_spreads=np.full(n_products, _OWN_SPREAD),
        curvatures=(0.0, 1.0),
        shift_rates=shift_rate / YEAR * (0.2 + 0.8 * contested(rates)),
        bulk_shares=np.full(n_products, bulk_share),
        bulk_sizes=np.full(n_products, _BULK_SIZE),
    )

    paper_grid = markup_grid(PAPER_RANGE)
    manual = paper_grid[nearest(paper_grid, np.array(_MANUAL_MARGINS))]
    usual_margins = manual[np.searchsorted(_COST_BANDS, costs, side="right")]
    if true_demand is not None:
        demand = replace(
            demand,
            curves=tabulate(true_demand, np.outer(costs, 1 + margins)),
            rates=(rates := evaluate(true_demand, costs * (1 + usual_margins))),
            seasons=np.ones_like(demand.seasons),
            trends=np.zeros(n_products),
        )
    steps = np.arange(-history_years * YEAR, 0)
    means = rates * demand.seasons[(first_week - 1 + steps) % YEAR]
    means *= np.exp(np.outer(steps, demand.trends))
    problem = LongTailProblem(
        horizon=horizon,
        margins=margins,
        costs=frozen(costs),
        usual_margins=frozen(usual_margins),
        product_names=tuple(map(str, range(n_products))),
        descriptions=products.descriptions,
        history_sales=frozen(_past_sales(key("history"), means, bulk_share, _BULK_SIZE)),
        history_margins=frozen(np.broadcast_to(usual_margins.astype(np.float32), means.shape)),
        history_on_sale=frozen(np.ones(means.shape, bool)),
        first_week=first_week,
        year_length=YEAR,
    )
    return problem, demand


def contested(rates: Array) -> Array:
    """From 0 for a product that never sells to 1 for a best seller, which rivals also stock."""
    return rates / (rates + _HALF_CONTESTED_RATE)


def _weekly_rates(ranks: Array) -> Array:
    """Evenly spaced quantiles, so that a catalogue of any size has the paper's shape."""
    shares_above = (ranks + 0.5) / len(ranks)
    log_units = np.interp(np.log(shares_above), np.log(_SHARES_ABOVE), np.log(_YEARLY_UNITS))
    rates: Array = np.exp(log_units) / YEAR
    return rates


def _seasons(strengths: Array, peaks: Array) -> Array:
    """A column a department: its own yearly wave, with the shop's August lull and Christmas."""
    weeks = np.arange(YEAR)[:, None]
    shop = 0.5 * np.exp(-(((weeks - 48) / 2) ** 2) / 2) - 0.3 * np.exp(-((weeks - 32) ** 2) / 4)
    seasons: Array = (1 + shop) * (1 + 0.4 * strengths * np.cos(2 * np.pi * (weeks / YEAR - peaks)))
    seasons /= seasons.mean(axis=0)
    return seasons


@kernel
def _normals(key: Key, count: int) -> Array:
    draws = np.empty(count)
    for index in range(count):
        draws[index] = normal(fold(key, index))
    return draws


@kernel
def _past_sales(key: Key, means: Array, bulk_share: float, bulk_size: float) -> Array:
    sales = np.empty(means.shape, np.float32)
    for week in range(len(means)):
        stream = fold(key, len(means) - week)  # counted back, so more years leave the last alone
        for product in range(means.shape[1]):
            draw_key = fold(stream, product)
            sales[week, product] = units_sold(draw_key, means[week, product], bulk_share, bulk_size)
    return sales
