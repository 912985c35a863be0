"""One season of ordering, selling and learning, for a batch of episodes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing_gym.assortment import rendering
from pricing_gym.assortment.demand import RATE_STREAM, Links, sell
from pricing_gym.assortment.problem import AssortmentProblem
from pricing_gym.assortment.shelf import fill_shelf
from pricing_gym.core import Array, Dynamics, Field, Market
from pricing_gym.core.effects import MAX_FACTOR, EffectsBatch, start_effects
from pricing_gym.core.effects_family import Effects
from pricing_gym.core.kernel import kernel, write_row
from pricing_gym.core.streams import fold, gamma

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
# The shelf's fields count from the end, since a market may leave out or add fields before them.
_MEAN, _VARIANCE, _SALES, _OFFERED, _PIPELINE, _LATEST = 1, 2, *range(-4, 0)
_UNIT_MARGIN, _SWITCHING_COST, _PRIOR_SHAPE, _PRIOR_PERIODS, _FIXED_RATE = range(5)  # catalogue
_RATE, _SHAPE, _PERIODS = range(3)  # a slot's true demand, and its belief Gamma(shape, periods)


@dataclass(eq=False)
class AssortmentMarket(Market):
    """With `demand_rates=None`, each episode draws its rates from the seller's prior."""

    problem: AssortmentProblem
    demand_rates: Array | None = None
    notes: tuple[str, ...] = ()
    effects: Effects | None = None
    #: Leaves the beliefs out of the observation.
    raw_observations: bool = False

    info_keys = INFO_KEYS

    @property
    def sales_limit(self) -> float:
        room = MAX_FACTOR**2 if self.effects else 1  # for conditions, and for noise
        return room * _sales_limit(self.problem, self.demand_rates)

    @property
    def fields(self) -> dict[str, Field]:
        problem, sales = self.problem, self.sales_limit
        highs = {
            "margin": problem.margins.max(),
            "mean": sales,
            "variance": max(problem.prior_variance.max(), sales),
            "sales": sales,
            "offered": 1,
            "pipeline": max(problem.lead_time, 1),
            "latest": 1,
        }
        hidden = ("mean", "variance") if self.raw_observations else ()
        shown = (key for key in FIELDS if key not in hidden)
        return {key: Field(problem.n_products, 0, float(highs[key])) for key in shown}

    @property
    def state_bytes(self) -> int:
        problem = self.problem
        effects = self.effects.state_bytes(problem.horizon) if self.effects else 0
        return 24 * problem.n_products + 8 * problem.horizon * problem.shelf_size + effects

    def dynamics(self, n_slots: int) -> "AssortmentDynamics":
        return AssortmentDynamics(self, n_slots)


def _sales_limit(problem: AssortmentProblem, demand_rates: Array | None) -> float:
    """A cap on one product's sales in a period, so far out that it only keeps bounds finite.

    It is a power of ten, so that the observation space says next to nothing about fixed rates.
    """
    rates = problem.prior_mean + 10 * np.sqrt(problem.prior_variance) + 40 / problem.prior_periods
    if demand_rates is not None:
        rates = np.maximum(rates, demand_rates)
    if problem.substitution:
        rates = rates + problem.substitution.inflow(rates)
    busiest = float(rates.max())
    return float(10 ** math.ceil(math.log10(busiest + 10 * math.sqrt(busiest) + 50)))


class _Batch(NamedTuple):
    """All that the kernels work on. It travels as a plain tuple, which numba takes faster."""

    lead_time: int
    sales_limit: float
    shows_beliefs: bool
    catalogue: Array
    links: Links
    keys: Array
    demand: Array
    #: Each period's products, padded with -1, and their sales. Future rows are the pipeline.
    shelves: Array
    sold: Array
    observations: Array
    outcomes: Array


class Ledger(NamedTuple):
    """Real sales, which take the place of a demand law. Both panels are [period, product]."""

    units: Array
    margins: Array
    #: The period of the panels at which each slot's episode starts.
    starts: Array


class AssortmentDynamics(Dynamics):
    renderer = rendering
    _ledger: tuple[Array, ...] | None = None

    def __init__(self, market: AssortmentMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem = problem = market.problem
        self._draws_rates = market.demand_rates is None
        rates = problem.prior_mean if market.demand_rates is None else market.demand_rates
        prior, links = (problem.prior_shape, problem.prior_periods), problem.substitution
        places = n_slots, problem.horizon, problem.shelf_size
        self._batch = _Batch(
            problem.lead_time,
            sales_limit=market.sales_limit,
            shows_beliefs=not market.raw_observations,
            catalogue=np.stack([problem.margins, problem.switching_cost, *prior, rates]),
            # Writable copies: numba is slower to take read-only arrays, and compiles anew for them.
            links=(links.spread, links.starts.copy(), links.sources.copy(), links.chances.copy()),
            keys=self.noise_keys,
            demand=np.zeros((n_slots, 3, problem.n_products)),
            shelves=np.zeros(places, np.int32),
            sold=np.zeros(places, np.float32),
            observations=self.observations,
            outcomes=self.outcomes,
        )
        self._arrays = tuple(self._batch)
        #: None when off. A chain of stores gives them all the same, after `start`.
        self.effects = market.effects and market.effects.batch(n_slots, problem.horizon)
        self._effects_arrays = self.effects and tuple(self.effects)
        #: Under effects, each slot's chances of substitution as a multiple of the problem's.
        self._substitution_scales = np.ones(n_slots)
        self._played = self.effects and (self._effects_arrays, self._substitution_scales)
        beliefs = {"mean": problem.prior_mean, "variance": problem.prior_variance}
        self._opening = market.opening(
            margin=problem.margins, **{} if market.raw_observations else beliefs
        )

    def start(self, slots: Array, keys: Array) -> None:
        self.observations[slots], self.noise_keys[slots] = self._opening, keys[slots]
        _start(slots, keys, self._draws_rates, self._batch.catalogue, self._batch.demand)
        if self._effects_arrays:
            start_effects(slots, keys, self._effects_arrays)

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(slots, actions, self._arrays, self._played, self._ledger)

    @property
    def rates(self) -> Array:
        """A view of the true rates, one row a slot. A chain of stores sets them after `start`."""
        return self._batch.demand[:, _RATE]

    @property
    def beliefs(self) -> tuple[Array, Array]:
        """Views of each Gamma belief's shape and periods, one row a slot."""
        return self._batch.demand[:, _SHAPE], self._batch.demand[:, _PERIODS]

    def truth(self) -> dict[str, Array]:
        return {"demand_rates": self.rates.copy()} | (
            {"conditions": self.effects.conditions.copy()} if self.effects else {}
        )

    def snapshot(self, slot: int) -> rendering.Season:
        steps = self._problem.n_steps - int(self.observations[slot, -1])
        return rendering.Season(
            self._problem,
            shelves=self._batch.shelves[slot, :steps],
            sold=self._batch.sold[slot, : max(steps - self._problem.lead_time, 0)],
            shape=self._batch.demand[slot, _SHAPE],
            periods=self._batch.demand[slot, _PERIODS],
        )


@kernel
def _start(slots: Array, keys: Array, draws_rates: bool, catalogue: Array, demand: Array) -> None:
    for slot in slots:
        stream = fold(keys[slot], RATE_STREAM)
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
    slots: Array, actions: Array, arrays: tuple[Any, ...], effects: Any, ledger: Any
) -> None:
    batch = _Batch(*arrays)
    catalogue, horizon = batch.catalogue, batch.shelves.shape[1]
    for slot in slots:
        row, shelves, demand = batch.observations[slot], batch.shelves[slot], batch.demand[slot]
        seen = row[:-1].reshape(-1, catalogue.shape[1])
        step = horizon + batch.lead_time - int(row[-1])
        period = step - batch.lead_time
        n_refused = _order(actions[slot], shelves, step, seen) if step < horizon else 0

        profit = cost = units = n_offered = n_introduced = 0.0
        if period >= 0:
            shelf, sales = shelves[period], batch.sold[slot, period]
            cost, n_introduced = _restock(shelves, period, catalogue[_SWITCHING_COST], seen)
            key, rates, offered = batch.keys[slot], demand[_RATE], seen[_OFFERED]
            margins = catalogue[_UNIT_MARGIN]
            if ledger is not None:  # numba compiles only the branch that applies
                real = Ledger(*ledger)
                margins = real.margins[real.starts[slot] + period]
                for place, product in enumerate(shelf):
                    sales[place] = real.units[real.starts[slot] + period, product] * (product >= 0)
            elif effects is None:
                sell(key, period, shelf, rates, offered, batch.links, 1.0, sales, None)
            else:
                played, scale = EffectsBatch(*effects[0]), effects[1][slot]
                rates, law = rates * played.conditions[slot, period], played.laws[slot]
                sell(key, period, shelf, rates, offered, batch.links, scale, sales, law)
            for place, product in enumerate(shelf):
                if product >= 0:
                    seen[_SALES, product] = sales[place] = min(sales[place], batch.sales_limit)
                    _learn(product, sales[place], demand, seen, batch.shows_beliefs)
                    profit += margins[product] * sales[place]
                    units += sales[place]
                    n_offered += 1

        row[-1] -= 1
        # The reward, then INFO_KEYS. 0.0 − cost keeps a negative zero out of `info`.
        counts = units, n_offered, n_introduced, 1.0 * n_refused
        write_row(batch.outcomes, slot, (profit - cost, profit, 0.0 - cost, *counts))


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
def _learn(product: int, sales: float, demand: Array, seen: Array, shows_beliefs: bool) -> None:
    """The paper's rule (2)."""
    demand[_SHAPE, product] += sales
    demand[_PERIODS, product] += 1
    if shows_beliefs:
        mean = demand[_SHAPE, product] / demand[_PERIODS, product]
        seen[_MEAN, product] = mean
        seen[_VARIANCE, product] = mean / demand[_PERIODS, product]
