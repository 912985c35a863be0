"""What the seller knows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from pricing_gym.core import Array, Frozen, Observation, Problem, checks
from pricing_gym.core.actions import ActionReader, to_unit

WEEKS_A_YEAR = 52
#: How far the stock value on sale may pass its target: the paper's tolerance (8).
VALUE_TOLERANCE = 0.05
#: Stands for infinite cover in observations, whose bounds are finite.
MAX_COVER = 1000.0


@dataclass(frozen=True, eq=False, repr=False)
class History(Frozen):
    """Past seasons, oldest first, indexed [season, week, product].

    Each season brought a new style of every product. Its week 0 is the launch, at full price.
    """

    #: Units on hand when the week began.
    stock: Array
    depth: Array
    sales: Array
    #: Indexed [season, week], and counted from 0.
    week_of_year: Array


@dataclass(frozen=True, eq=False, repr=False)
class MarkdownProblem(Problem):
    """The catalogue, the rules of the season and the seller's records."""

    # One entry a product.
    full_price: Array
    unit_cost: Array
    opening_stock: Array
    group: Array
    attributes: Array
    product_names: tuple[str, ...]
    # One entry an event.
    value_share: Array
    depth_target: Array

    ladder: Array
    salvage: float
    depth_penalty: float
    #: The launch week's place in the year. The first event comes a week later.
    launch_week: int
    history: History

    def __repr__(self) -> str:
        return (
            f"MarkdownProblem(n_products={self.n_products}, horizon={self.horizon}, "
            f"ladder={self.ladder.tolist()}, ...)"
        )

    @property
    def n_products(self) -> int:
        return len(self.full_price)

    @property
    def n_groups(self) -> int:
        return int(self.group.max()) + 1

    @property
    def horizon(self) -> int:
        return len(self.value_share)

    @property
    def week_of_year(self) -> Array:
        """The place in the year of the launch week, and then of each event."""
        return (self.launch_week + np.arange(self.horizon + 1)) % WEEKS_A_YEAR

    @property
    def opening_value(self) -> float:
        return float((self.full_price * self.opening_stock).sum())

    @property
    def action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self.n_products,), np.float32)

    @property
    def rung_thresholds(self) -> Array:
        """The actions halfway between rungs. An action's rung is how many of them it exceeds."""
        halfway = (self.ladder[1:] + self.ladder[:-1]) / 2
        return to_unit(halfway, 0, self.ladder[-1]).astype(np.float32)

    @cached_property
    def observation_scales(self) -> dict[str, float]:
        sales = max(float(self.history.sales.mean()), 1.0)
        depth, price = float(self.ladder[-1]), float(self.full_price.mean())
        return {
            "stock": max(float(self.opening_stock.mean()), 1.0),
            "sales": sales,
            "cover": 100.0,
            "depth": depth,
            "full_price": price,
            "unit_cost": price,
            "group": self.n_groups,
            "full_price_sales": sales,
            "markdown_sales": sales,
            "markdown_depth": depth,
            "markdown_weeks": self.horizon,
            "value_target": self.opening_value * float(self.value_share.mean()),
            "depth_target": depth,
            "periods_left": self.horizon,
        }

    @cached_property
    def reward_scale(self) -> float:
        """The full-price value of a past week's sales."""
        weekly = self.history.sales.mean(axis=(0, 1), dtype=np.float64)
        return float(max(weekly @ self.full_price, self.full_price.mean()))

    def salvage_in(self, observations: Observation) -> Array:
        """Each episode's salvage, as a column. The retail tier draws it, and shows it."""
        usual = np.full(observations["periods_left"].shape, self.salvage)
        return observations.get("salvage", usual)

    def to_action(self, decision: Any) -> Array:
        """The action for a depth for each product, or one for all. Depths snap to the ladder."""
        depths = checks.per_product("depth", decision, self.n_products, 0, self.ladder[-1] + 1e-6)
        return self.actions_for(depths)

    def actions_for(self, depths: Array) -> Array:
        """`to_action` for a batch of any shape, with no checks."""
        return to_unit(depths, 0, self.ladder[-1]).clip(-1, 1).astype(np.float32)

    def from_action(self, action: Any) -> Array:
        """The depth that an action asks for each product, before the stock-value limit."""
        (clipped,) = ActionReader(self.action_space, None).read(action)
        depths: Array = self.ladder[np.searchsorted(self.rung_thresholds, clipped)]
        return depths
