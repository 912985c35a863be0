"""The problem with its hidden demand, and the shape of what the seller observes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.market import Field, Market
from pricing_gym.price_bounds.dynamics import HIGHEST_DRAW, INFO_KEYS, PriceBoundsDynamics
from pricing_gym.price_bounds.problem import PriceBoundsProblem
from pricing_gym.price_bounds.summaries import LARGEST, SUMMARIES

_SIGNED = ("mean_demand", "own_slope", "cross_slope_in", "cross_slope_out", "marginal_revenue")


class Recipe(NamedTuple):
    """How each episode's demand and history are drawn."""

    #: Each coefficient is uniform between these. A row holds an item's slopes, and then its
    #: demand at the `anchor` prices.
    lowest: Array
    highest: Array
    anchor: Array
    #: The history's prices. With no rows, they are drawn as in the paper.
    prices: Array
    #: An item's noise has this standard deviation, plus `noise_level` times the root mean square
    #: of all the history's expected demands.
    noise: Array
    noise_level: float


def paper_recipe(n_items: int, noise_level: float) -> Recipe:
    lowest, highest = np.zeros((n_items, n_items + 1)), np.full((n_items, n_items + 1), 3.0)
    np.fill_diagonal(lowest, -3 * n_items)
    np.fill_diagonal(highest, -2 * n_items)
    lowest[:, -1], highest[:, -1] = n_items, 3 * n_items
    zeros = np.zeros(n_items)
    return Recipe(lowest, highest, zeros, np.empty((0, n_items)), zeros, noise_level)


@dataclass(eq=False)
class PriceBoundsMarket(Market):
    problem: PriceBoundsProblem
    recipe: Recipe
    #: From a sales file: what really sold at the recipe's prices.
    real_demands: Array | None = None
    notes: tuple[str, ...] = ()

    info_keys = INFO_KEYS

    @property
    def fields(self) -> dict[str, Field]:
        problem, given = self.problem, self.recipe.prices
        n_items, rows = problem.n_items, problem.history_rows
        dearest = float(max(problem.max_price.max(), given.max() if given.size else HIGHEST_DRAW))
        price = Field(n_items, 0, 2 * dearest)
        summaries = {key: Field(n_items, -LARGEST * (key in _SIGNED), LARGEST) for key in SUMMARIES}
        summaries.update(
            mean_price=price,
            price_spread=price,
            r_squared=Field(n_items, 0, 1),
            plug_in_price=price,
        )
        return {
            "price_history": Field(rows * n_items, 0, price.high),
            "demand_history": Field(rows * n_items, -LARGEST, LARGEST),
            **summaries,
            "last_price": price,
            "history_length": Field(1, 0, rows),
        }

    @property
    def state_bytes(self) -> int:
        n_items = self.problem.n_items
        return 8 * (6 * (n_items + 1) ** 2 + 3 * n_items + self.problem.horizon)

    def dynamics(self, n_slots: int) -> PriceBoundsDynamics:
        return PriceBoundsDynamics(self, n_slots)

    def real_opening(self) -> Observation:
        """The first observation, with the sales file's own history in place of a simulated one."""
        assert self.real_demands is not None, "the market was not built from a sales file"
        row = self.dynamics(1).opening(self.recipe.prices, self.real_demands)
        ends = np.cumsum([field.size for field in self.layout.values()])
        return dict(zip(self.layout, np.split(row, ends[:-1]), strict=True))

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        """The paper's (21) and (22) are means over the rounds."""
        averaged = ("relative_revenue", "mean_width")
        return totals | {key: totals[key] / self.problem.horizon for key in averaged}
