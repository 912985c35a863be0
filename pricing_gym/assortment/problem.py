"""What the seller knows."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from pricing_gym.assortment.demand import Substitution
from pricing_gym.assortment.shelf import fill_shelf
from pricing_gym.core import Array, InputError, Problem, checks
from pricing_gym.core.actions import ActionReader

MAX_RATE = 1e6
SMALLEST = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class AssortmentProblem(Problem):
    """The catalogue and the rules of the season. Each array has one entry a product."""

    shelf_size: int
    horizon: int
    lead_time: int
    margins: Array
    prior_mean: Array
    prior_variance: Array
    switching_cost: Array
    substitution: Substitution
    product_names: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"AssortmentProblem(n_products={self.n_products}, shelf_size={self.shelf_size}, "
            f"horizon={self.horizon}, lead_time={self.lead_time}, ...)"
        )

    @property
    def n_products(self) -> int:
        return len(self.margins)

    @property
    def n_steps(self) -> int:
        return self.horizon + self.lead_time

    @property
    def prior_shape(self) -> Array:
        """The paper's m: the prior is worth this many sales in `prior_periods` periods."""
        shape: Array = self.prior_mean**2 / self.prior_variance
        return shape

    @property
    def prior_periods(self) -> Array:
        """The paper's α: the Gamma prior's rate."""
        periods: Array = self.prior_mean / self.prior_variance
        return periods

    @property
    def action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self.n_products,), np.float32)

    @cached_property
    def observation_scales(self) -> dict[str, float]:
        high_demand = float(np.mean(self.prior_mean + np.sqrt(self.prior_variance)))
        return {
            "margin": float(self.margins.mean()),
            "mean": high_demand,
            "variance": float(self.prior_variance.mean()),
            "sales": high_demand,
            "offered": 1.0,
            "pipeline": max(self.lead_time, 1),
            "latest": 1.0,
            "periods_left": self.n_steps,
        }

    @property
    def opening_profit(self) -> float:
        """A period's expected sales profit from the shelf that looks best before the season."""
        return float(np.sort(self.margins * self.prior_mean)[-self.shelf_size :].sum())

    @property
    def place_value(self) -> float:
        """The same for one place on that shelf: the unit of money for numerical work."""
        return self.opening_profit / self.shelf_size

    @property
    def reward_scale(self) -> float:
        return self.opening_profit

    def to_action(self, decision: Iterable[int]) -> Array:
        """The action that offers exactly these products, given by index."""
        action = np.zeros(self.n_products, np.float32)
        for product in decision:
            index = checks.integer("a product", product, 0, self.n_products - 1)
            if action[index]:
                raise InputError(f"product {index} is listed twice: give indices, not a mask")
            action[index] = 1
        if action.sum() > self.shelf_size:
            raise InputError(
                f"{action.sum():.0f} products do not fit on a shelf of {self.shelf_size}"
            )
        return action

    def from_action(self, action: Any) -> list[int]:
        """The products that an action puts on the shelf, in order of index."""
        shelf = np.empty(self.shelf_size, np.int32)
        fill_shelf(ActionReader(self.action_space, None).read(action)[0], shelf)
        return [product for product in shelf.tolist() if product >= 0]
