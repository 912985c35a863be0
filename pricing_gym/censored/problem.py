"""What the seller knows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from pricing_gym.censored.demand import demand_table, noise_scale
from pricing_gym.core import Array, InputError, Problem, checks
from pricing_gym.core.actions import ActionReader, from_unit, to_unit


class Decision(NamedTuple):
    price: float
    level: float
    change: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class CensoredProblem(Problem):
    """The rules of the season, the curves that demand may follow, and the noise's bounds."""

    horizon: int
    max_price_changes: int
    holding_cost: float
    lost_sales_cost: float
    unit_cost: float
    price_range: tuple[float, float]
    level_range: tuple[float, float]
    noise_range: tuple[float, float]
    reward: str
    hypotheses: Array
    #: The product's code, if the problem comes from a sales file.
    product: str
    #: Whether the noise shrinks where it could take demand below zero. If not, demand is clipped.
    shrink_noise: bool = False
    #: What the product sells at today, if the problem comes from a sales file that says.
    usual_price: float | None = None

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(horizon={self.horizon}, "
            f"max_price_changes={self.max_price_changes}, {len(self.hypotheses)} hypotheses, ...)"
        )

    def mean_demand(self, prices: ArrayLike) -> Array:
        """Mean demand, with a row for each hypothesis and a column for each price."""
        return demand_table(self.hypotheses, np.atleast_1d(prices))

    def noise_scale(self, means: Array) -> Array:
        """The factor on the noise at each mean demand."""
        return np.asarray(noise_scale(means, -self.noise_range[0] * self.shrink_noise))

    @property
    def charged_lost_sales_cost(self) -> float:
        """What the reward takes for a lost sale."""
        return self.lost_sales_cost if self.reward == "true" else 0.0

    @property
    def action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (3,), np.float32)

    @cached_property
    def observation_scales(self) -> dict[str, float]:
        units = self.level_range[1] / 2
        return {
            "price": self.price_range[1] / 2,
            "inventory": units,
            "sales": units,
            "stockout": 1.0,
            "changes_left": max(self.max_price_changes, 1),
            "periods_at_price": self.horizon,
            "mean_sales": units,
            "stockout_rate": 1.0,
            "misfit": units / 2,
            "plausible": 1.0,
            "periods_left": self.horizon,
        }

    @cached_property
    def reward_scale(self) -> float:
        """The best sales profit of a period without noise, averaged over the hypotheses."""
        prices = np.linspace(*self.price_range, 201)
        profits = (prices - self.unit_cost) * self.mean_demand(prices).clip(0, self.level_range[1])
        return max(float(profits.max(axis=1).mean()), 0.0) or 1.0

    def to_action(self, decision: Any) -> Array:
        """The action for (price, level), or for (price, level, whether to change the price)."""
        if not isinstance(decision, tuple | list | np.ndarray) or len(decision) not in (2, 3):
            raise InputError(f"a decision must be (price, level), not {checks.brief(decision)}")
        price, level, change = Decision(*decision)
        action: Array = self.actions(
            np.array([checks.number("price", price, *self.price_range)]),
            np.array([checks.number("level", level, *self.level_range)]),
        )[0]
        action[0] = 1 if checks.flag("change", change) else -1
        return action

    def from_action(self, action: Any) -> Decision:
        change, price, level = ActionReader(self.action_space, None).read(action)[0].tolist()
        return Decision(
            from_unit(price, *self.price_range), from_unit(level, *self.level_range), change > 0
        )

    def actions(self, prices: Array, levels: Array) -> Array:
        """`to_action` for a batch, unchecked. Naming the current price costs no change."""
        actions = np.ones((len(prices), 3), np.float32)
        actions[:, 1] = to_unit(prices, *self.price_range)
        actions[:, 2] = to_unit(levels, *self.level_range)
        return actions


@dataclass(frozen=True, eq=False, repr=False)
class CensoredRetailProblem(CensoredProblem):
    """The same, for a seller who knows that the hypotheses and the noise's bounds are rough."""

    #: Drift and the season move demand once in so many periods.
    week_length: int = 7
