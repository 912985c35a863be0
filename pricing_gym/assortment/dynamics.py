"""One season of ordering, selling and learning, for a batch of episodes."""

from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.assortment import picture
from pricing_gym.assortment.shelf import fill_shelf
from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.market import Dynamics
from pricing_gym.core.streams import fold, gamma, poisson

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pricing_gym.assortment.market import AssortmentMarket

FIELDS = ("margin", "mean", "variance", "sales", "offered", "pipeline", "latest")
INFO_KEYS = (
    "reward_sales",
    "reward_switching",
    "units_sold",
    "n_offered",
    "n_introduced",
    "n_refused",
)

# Related arrays are stacked, because each argument of a kernel costs time on every call.
_MARGIN, _MEAN, _VARIANCE, _SALES, _OFFERED, _PIPELINE, _LATEST = range(_N_FIELDS := len(FIELDS))
_UNIT_MARGIN, _SWITCHING_COST, _PRIOR_SHAPE, _PRIOR_PERIODS, _FIXED_RATE = range(5)  # catalogue
_RATE, _SHAPE, _PERIODS = range(3)  # a slot's true demand, and its belief Gamma(shape, periods)
_RATE_STREAM, _DEMAND_STREAM, _SUBSTITUTION_STREAM = range(3)


class AssortmentDynamics(Dynamics):
    def __init__(self, market: "AssortmentMarket", n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem = problem = market.problem
        self._sales_limit = market.fields["sales"].high
        self._draws_rates = market.demand_rates is None
        self._catalogue = np.stack(
            [
                problem.margins,
                problem.switching_cost,
                problem.prior_shape,
                problem.prior_periods,
                problem.prior_mean if market.demand_rates is None else market.demand_rates,
            ]
        )
        # Writable copies: numba is slower to take read-only arrays, and compiles anew for them.
        links = problem.substitution
        self._links = (
            links.spread,
            links.starts.copy(),
            links.sources.copy(),
            links.chances.copy(),
        )

        self._opening = np.zeros(market.observation_width, np.float32)
        known = np.concatenate([problem.margins, problem.prior_mean, problem.prior_variance])
        self._opening[: len(known)] = known
        self._opening[-1] = problem.n_steps

        self._keys = np.zeros(n_slots, np.uint64)
        self._demand = np.zeros((n_slots, 3, problem.n_products))
        # Each period's products, padded with -1, and their sales. Future rows are the pipeline.
        self._shelves = np.zeros((n_slots, problem.horizon, problem.shelf_size), np.int32)
        self._sold = np.zeros(self._shelves.shape, np.float32)

    def start(self, slots: Array, keys: Array) -> None:
        self.observations[slots] = self._opening
        _start(slots, keys, self._draws_rates, self._catalogue, self._keys, self._demand)

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(
            slots,
            actions,
            self._problem.lead_time,
            self._sales_limit,
            self._catalogue,
            self._links,
            self._keys,
            self._demand,
            self._shelves,
            self._sold,
            self.observations,
            self.outcomes,
        )

    @property
    def rates(self) -> Array:
        """A view of the true rates, one row a slot. A chain of stores sets them after `start`."""
        return self._demand[:, _RATE]

    def truth(self) -> dict[str, Array]:
        return {"demand_rates": self.rates.copy()}

    def describe(self, slot: int) -> str:
        return picture.describe(self.season(slot))

    def draw(self, slot: int, figure: "Figure") -> None:
        picture.draw(self.season(slot), figure)

    def season(self, slot: int) -> picture.Season:
        steps = self._problem.n_steps - int(self.observations[slot, -1])
        return picture.Season(
            self._problem,
            shelves=self._shelves[slot, :steps],
            sold=self._sold[slot, : max(steps - self._problem.lead_time, 0)],
            shape=self._demand[slot, _SHAPE],
            periods=self._demand[slot, _PERIODS],
        )


@kernel
def _start(
    slots: Array, new_keys: Array, draws_rates: bool, catalogue: Array, keys: Array, demand: Array
) -> None:
    for slot in slots:
        keys[slot] = new_keys[slot]
        stream = fold(keys[slot], _RATE_STREAM)
        for product in range(catalogue.shape[1]):
            shape, periods = catalogue[_PRIOR_SHAPE, product], catalogue[_PRIOR_PERIODS, product]
            demand[slot, _SHAPE, product] = shape
            demand[slot, _PERIODS, product] = periods
            if draws_rates:
                demand[slot, _RATE, product] = gamma(fold(stream, product), shape) / periods
            else:
                demand[slot, _RATE, product] = catalogue[_FIXED_RATE, product]


@kernel
def _advance(
    slots: Array,
    actions: Array,
    lead_time: int,
    sales_limit: float,
    catalogue: Array,
    links: tuple[float, Array, Array, Array],
    keys: Array,
    demand: Array,
    shelves: Array,
    sold: Array,
    observations: Array,
    outcomes: Array,
) -> None:
    horizon = shelves.shape[1]
    for slot in slots:
        seen = observations[slot][:-1].reshape(_N_FIELDS, catalogue.shape[1])
        step = horizon + lead_time - int(observations[slot, -1])
        period = step - lead_time
        n_refused = 0
        if step < horizon:
            n_refused = _order(actions[slot], shelves[slot], step, seen)

        profit = cost = units = n_offered = n_introduced = 0.0
        if period >= 0:
            shelf, sales = shelves[slot, period], sold[slot, period]
            cost, n_introduced = _restock(shelves[slot], period, catalogue[_SWITCHING_COST], seen)
            _sell(keys[slot], period, shelf, demand[slot, _RATE], seen[_OFFERED], links, sales)
            for place, product in enumerate(shelf):
                if product >= 0:
                    sales[place] = min(sales[place], sales_limit)
                    _learn(product, sales[place], demand[slot], seen)
                    profit += catalogue[_UNIT_MARGIN, product] * sales[place]
                    units += sales[place]
                    n_offered += 1

        observations[slot, -1] -= 1
        # The reward, then INFO_KEYS. 0.0 − cost keeps a negative zero out of `info`.
        outcome = (
            profit - cost,
            profit,
            0.0 - cost,
            units,
            n_offered,
            n_introduced,
            1.0 * n_refused,
        )
        for column, value in enumerate(outcome):
            outcomes[slot, column] = value


@kernel
def _order(scores: Array, shelves: Array, period: int, seen: Array) -> int:
    """Commit a period's shelf. Returns how many products with a positive score did not fit."""
    n_wanted = fill_shelf(scores, shelves[period])
    if period > 0:
        for product in shelves[period - 1]:
            if product >= 0:
                seen[_LATEST, product] = 0
    for product in shelves[period]:
        if product >= 0:
            seen[_LATEST, product] = 1
            seen[_PIPELINE, product] += 1
    return max(n_wanted - int(shelves.shape[1]), 0)


@kernel
def _restock(
    shelves: Array, period: int, switching_cost: Array, seen: Array
) -> tuple[float, float]:
    """Move a period's products from pipeline to shelf. Returns the new ones' cost and count."""
    cost = n_introduced = 0.0
    for product in shelves[period]:
        if product >= 0:
            is_new = 1.0 - seen[_OFFERED, product]
            cost += is_new * switching_cost[product]
            n_introduced += is_new
    if period > 0:
        for product in shelves[period - 1]:
            if product >= 0:
                seen[_OFFERED, product] = seen[_SALES, product] = 0
    for product in shelves[period]:
        if product >= 0:
            seen[_OFFERED, product] = 1
            seen[_PIPELINE, product] -= 1
    return cost, n_introduced


@kernel
def _sell(
    key: np.uint64,
    period: int,
    shelf: Array,
    rates: Array,
    offered: Array,
    links: tuple[float, Array, Array, Array],
    sales: Array,
) -> None:
    """Each product sells to its own customers, and to those who substitute for a missing one."""
    spread, starts, sources, chances = links
    own_stream = fold(fold(key, _DEMAND_STREAM), period)
    substitution_stream = fold(fold(key, _SUBSTITUTION_STREAM), period)
    missed = 0.0
    if spread > 0:
        for product in range(len(rates)):
            missed += rates[product] * (1 - offered[product])
    for place, product in enumerate(shelf):
        if product < 0:
            sales[place] = 0
            continue
        units = poisson(fold(own_stream, product), rates[product])
        inflow = spread * missed
        for link in range(starts[product], starts[product + 1]):
            inflow += chances[link] * rates[sources[link]] * (1 - offered[sources[link]])
        if inflow > 0:
            units += poisson(fold(substitution_stream, product), inflow)
        sales[place] = units


@kernel
def _learn(product: int, sales: float, demand: Array, seen: Array) -> None:
    """The paper's rule (2)."""
    demand[_SHAPE, product] += sales
    demand[_PERIODS, product] += 1
    mean = demand[_SHAPE, product] / demand[_PERIODS, product]
    seen[_SALES, product] = sales
    seen[_MEAN, product] = mean
    seen[_VARIANCE, product] = mean / demand[_PERIODS, product]
