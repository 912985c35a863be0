"""One season of markdown events, for a batch of episodes."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pricing_gym.core.arrays import Array
from pricing_gym.core.kernel import kernel
from pricing_gym.core.market import Dynamics
from pricing_gym.core.streams import fold, normal, uniform
from pricing_gym.markdown import picture
from pricing_gym.markdown.demand import Noise, draw_demand
from pricing_gym.markdown.limit import fit_to_limit
from pricing_gym.markdown.problem import MAX_COVER, VALUE_TOLERANCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pricing_gym.markdown.market import MarkdownMarket

FIELDS = (
    "stock",
    "sales",
    "cover",
    "depth",
    "full_price",
    "unit_cost",
    "group",
    "full_price_sales",
    "markdown_sales",
    "markdown_depth",
    "markdown_weeks",
)
INFO_KEYS = (
    "reward_sales",
    "reward_salvage",
    "reward_depth",
    "revenue",
    "units_sold",
    "value_target",
    "stock_value",
    "stock_depth",
    "n_marked",
    "n_refused",
)

# Related arrays are stacked, because each argument of a kernel costs time on every call.
_N_FIELDS = len(FIELDS)
_STOCK, _SALES, _COVER, _DEPTH = range(4)
_FULL_PRICE_SALES, _MARKDOWN_SALES, _MARKDOWN_DEPTH, _MARKDOWN_WEEKS = range(7, 11)
_VALUE_TARGET, _DEPTH_TARGET, _PERIODS_LEFT = range(-3, 0)
_RATE, _ELASTICITY, _RATE_SPREAD, _ELASTICITY_SPREAD, _PRICE, _COST, _WEIGHT = range(7)  # catalogue
_RATE_STREAM, _ELASTICITY_STREAM, _DEAD_STREAM, _DEMAND_STREAM = range(4)


class MarkdownDynamics(Dynamics):
    def __init__(self, market: "MarkdownMarket", n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._problem, self._demand = problem, demand = market.problem, market.demand
        values = problem.full_price * problem.opening_stock
        self._catalogue = np.stack(
            [
                demand.typical_rate,
                demand.typical_elasticity,
                demand.log_rate_spread,
                demand.elasticity_spread,
                problem.full_price,
                problem.unit_cost,
                demand.cannibalisation * values / np.bincount(problem.group, values)[problem.group],
            ]
        )
        # Writable copies: numba is slower to take read-only arrays, and compiles anew for them.
        self._groups = problem.group.astype(np.uint32)
        self._ladder, self._thresholds = problem.ladder.copy(), problem.rung_thresholds
        self._trend = demand.trend(problem.week_of_year)
        self._noise = (demand.dispersion, demand.viral_chance, demand.viral_size)
        # A last row of zeros is what the observation shows once the season is over.
        self._targets = np.zeros((problem.horizon + 1, 2))
        self._targets[:-1] = np.column_stack([problem.value_share, problem.depth_target])

        known = dict.fromkeys(FIELDS, np.zeros(problem.n_products)) | {
            "stock": problem.opening_stock,
            "full_price": problem.full_price,
            "unit_cost": problem.unit_cost,
            "group": problem.group,
        }
        first_targets = self._targets[0] * (problem.opening_value, 1)
        self._opening = np.concatenate(
            [*known.values(), first_targets, [problem.horizon]], dtype=np.float32
        )

        self._keys = np.zeros(n_slots, np.uint64)
        self._hidden = np.zeros((n_slots, 2, problem.n_products))
        # For the picture: the cover that the last event was decided on, and each event's outcome.
        self._last_cover = np.zeros((n_slots, problem.n_products), np.float32)
        self._events = np.zeros((n_slots, problem.horizon, self.outcomes.shape[1]))

    def start(self, slots: Array, keys: Array) -> None:
        self.observations[slots] = self._opening
        self._keys[slots] = keys[slots]
        _launch(
            slots,
            self._demand.dead_share,
            self._noise,
            self._catalogue,
            self._groups,
            self._trend,
            self._keys,
            self._hidden,
            self.observations,
        )

    def advance(self, slots: Array, actions: Array) -> None:
        _advance(
            slots,
            actions,
            (self._problem.salvage, self._problem.depth_penalty, self._demand.cannibalisation > 0),
            self._noise,
            self._catalogue,
            self._groups,
            self._trend,
            self._ladder,
            self._thresholds,
            self._targets,
            self._keys,
            self._hidden,
            self._last_cover,
            self._events,
            self.observations,
            self.outcomes,
        )

    def truth(self) -> dict[str, Array]:
        n_slots = len(self._keys)
        shared = zip(("dispersion", "viral_chance", "viral_size"), self._noise, strict=True)
        return {
            "demand_rates": self._hidden[:, _RATE].copy(),
            "elasticities": self._hidden[:, _ELASTICITY].copy(),
            "trend": np.tile(self._trend[1:], (n_slots, 1, 1)),
            **{key: np.full(n_slots, value) for key, value in shared},
        }

    def describe(self, slot: int) -> str:
        return picture.describe(self._season(slot))

    def draw(self, slot: int, figure: "Figure") -> None:
        picture.draw(self._season(slot), figure)

    def _season(self, slot: int) -> picture.Season:
        row = self.observations[slot]
        seen = dict(zip(FIELDS, row[:_VALUE_TARGET].reshape(_N_FIELDS, -1), strict=True))
        played = self._events[slot, : self._problem.horizon - int(row[_PERIODS_LEFT])]
        events = dict(zip(("reward", *INFO_KEYS), played.T, strict=True))
        cover = self._last_cover[slot] if len(played) else seen["cover"]
        return picture.Season(self._problem, events, cover, seen["depth"], seen["stock"])


@kernel
def _launch(
    slots: Array,
    dead_share: float,
    noise: Noise,
    catalogue: Array,
    groups: Array,
    trend: Array,
    keys: Array,
    hidden: Array,
    observations: Array,
) -> None:
    """Draw the season's products, and their sales in a week at full price before it opens."""
    means = np.empty(len(groups))
    for slot in slots:
        key, seen = keys[slot], observations[slot][:_VALUE_TARGET].reshape(_N_FIELDS, len(groups))
        rates, elasticities = fold(key, _RATE_STREAM), fold(key, _ELASTICITY_STREAM)
        deaths, luck = fold(key, _DEAD_STREAM), fold(fold(key, _DEMAND_STREAM), 0)
        for i in range(len(groups)):
            surprise = math.exp(catalogue[_RATE_SPREAD, i] * normal(fold(rates, i)))
            rate = catalogue[_RATE, i] * surprise * (uniform(fold(deaths, i)) >= dead_share)
            deviation = catalogue[_ELASTICITY_SPREAD, i] * normal(fold(elasticities, i))
            hidden[slot, _RATE, i] = rate
            hidden[slot, _ELASTICITY, i] = max(catalogue[_ELASTICITY, i] + deviation, 0.0)
            means[i] = rate * trend[0, groups[i]]
        wanted = draw_demand(luck, means, noise)
        for i in range(len(groups)):
            seen[_SALES, i] = seen[_FULL_PRICE_SALES, i] = min(wanted[i], seen[_STOCK, i])
            seen[_COVER, i] = _cover(seen[_STOCK, i], seen[_SALES, i])


@kernel
def _advance(
    slots: Array,
    actions: Array,
    rules: tuple[float, float, bool],
    noise: Noise,
    catalogue: Array,
    groups: Array,
    trend: Array,
    ladder: Array,
    thresholds: Array,
    targets: Array,
    keys: Array,
    hidden: Array,
    last_cover: Array,
    events: Array,
    observations: Array,
    outcomes: Array,
) -> None:
    salvage, depth_penalty, cannibalises = rules
    horizon, prices = events.shape[1], catalogue[_PRICE]
    depths, means = np.empty(len(groups)), np.empty(len(groups))
    for slot in slots:
        row = observations[slot]
        seen = row[:_VALUE_TARGET].reshape(_N_FIELDS, len(groups))
        event = horizon - int(row[_PERIODS_LEFT])
        value_target = np.float64(row[_VALUE_TARGET])
        limit = (1 + VALUE_TOLERANCE) * value_target
        value, discount, n_marked, n_refused = fit_to_limit(
            actions[slot], thresholds, ladder, prices, seen[_STOCK], limit, depths
        )

        for i in range(len(groups)):
            means[i] = hidden[slot, _RATE, i] * trend[event + 1, groups[i]] * (seen[_STOCK, i] > 0)
            if depths[i] > 0:
                means[i] *= math.exp(hidden[slot, _ELASTICITY, i] * depths[i])
        if cannibalises:
            _cannibalise(catalogue[_WEIGHT], groups, trend.shape[1], depths, means)
        wanted = draw_demand(fold(fold(keys[slot], _DEMAND_STREAM), event + 1), means, noise)
        _sell(event, wanted, depths, seen, last_cover[slot])

        revenue = cost = units = value_left = cost_left = 0.0
        for i in range(len(groups)):
            revenue += seen[_SALES, i] * prices[i] * (1 - depths[i])
            cost += seen[_SALES, i] * catalogue[_COST, i]
            units += seen[_SALES, i]
            value_left += seen[_STOCK, i] * prices[i]
            cost_left += seen[_STOCK, i] * catalogue[_COST, i]
        row[_VALUE_TARGET] = targets[event + 1, 0] * value_left
        row[_DEPTH_TARGET] = targets[event + 1, 1]
        row[_PERIODS_LEFT] -= 1

        # 0.0 − x keeps negative zeros out of `info`.
        write_down = 0.0 - (1 - salvage) * cost_left * (event + 1 == horizon)
        penalty = 0.0 - depth_penalty * abs(discount - targets[event, 1] * value)
        outcome = (
            revenue - cost + write_down + penalty,  # the reward, then INFO_KEYS
            revenue - cost,
            write_down,
            penalty,
            revenue,
            units,
            value_target,
            value,
            discount / value if value > 0 else 0.0,
            n_marked,
            n_refused,
        )
        for column, figure in enumerate(outcome):
            outcomes[slot, column] = events[slot, event, column] = figure


@kernel
def _cannibalise(weights: Array, groups: Array, n_groups: int, depths: Array, means: Array) -> None:
    """Each product loses custom to the discounts on the rest of its group."""
    pull = np.zeros(n_groups)
    for i in range(len(groups)):
        pull[groups[i]] += weights[i] * depths[i]
    for i in range(len(groups)):
        means[i] *= math.exp(weights[i] * depths[i] - pull[groups[i]])


@kernel
def _sell(event: int, wanted: Array, depths: Array, seen: Array, last_cover: Array) -> None:
    """Meet demand from stock, and update the running means. Short loops let each one vectorise."""
    stock, sales, depth, cover = seen[_STOCK], seen[_SALES], seen[_DEPTH], seen[_COVER]
    n_marked, weight = seen[_MARKDOWN_WEEKS], np.empty(len(wanted), np.float32)
    for i in range(len(wanted)):
        sales[i] = min(wanted[i], stock[i])
    for i in range(len(wanted)):
        depth[i] = depths[i]
        n_marked[i] += depths[i] > 0

    for i in range(len(wanted)):
        weight[i] = np.float32(depth[i] > 0) / max(n_marked[i], np.float32(1))
    _move_toward(seen[_MARKDOWN_SALES], sales, weight)
    _move_toward(seen[_MARKDOWN_DEPTH], depth, weight)
    for i in range(len(wanted)):
        n_full_price = np.float32(event + 2) - n_marked[i]  # the launch week is one
        weight[i] = np.float32((depth[i] == 0) & (stock[i] > 0)) / n_full_price
    _move_toward(seen[_FULL_PRICE_SALES], sales, weight)

    for i in range(len(wanted)):
        stock[i] -= sales[i]
        last_cover[i], cover[i] = cover[i], _cover(stock[i], sales[i])


@kernel
def _move_toward(means: Array, latest: Array, weight: Array) -> None:
    for i in range(len(means)):
        means[i] += weight[i] * (latest[i] - means[i])


@kernel
def _cover(stock: np.float32, sales: np.float32) -> np.float32:
    """The paper's (4), capped. Dividing by a tiny number stands in for dividing by no sales."""
    return min(stock / max(sales, np.float32(1e-6)), np.float32(MAX_COVER))
