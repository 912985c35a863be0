"""What the seller knows about the catalogue."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from pricing_gym.core import Array, checks, frozen
from pricing_gym.core.actions import ActionReader, to_unit
from pricing_gym.long_tail.markups import MAX_GRID_MARKUP, N_MARKUPS, MarkupProblem

_FLAT_SEASON_UNITS = 20  # a week's seasonality leans toward 1 with the weight of this many sales


@dataclass(frozen=True, eq=False, repr=False)
class LongTailProblem(MarkupProblem):
    """The catalogue and its past. Each history has a row a week, up to the week before play."""

    product_names: tuple[str, ...]
    descriptions: tuple[str, ...]
    history_sales: Array
    history_margins: Array
    #: False outside a product's life, and in weeks when the shop was shut.
    history_on_sale: Array
    #: The week of the year, from 1, in which play begins.
    first_week: int
    #: 52, unless a sales file counts in other periods than weeks.
    year_length: int

    def __repr__(self) -> str:
        return (
            f"LongTailProblem(n_products={self.n_products}, horizon={self.horizon}, "
            f"with {len(self.history_sales)} weeks of history, ...)"
        )

    def week_at(self, step: Any) -> Any:
        """The week of the year, from 0, at a step of play. The history's steps are negative."""
        return (self.first_week - 1 + step) % self.year_length

    @property
    def history_weeks(self) -> Array:
        weeks: Array = self.week_at(np.arange(-len(self.history_sales), 0))
        return weeks

    @cached_property
    def usual_sales(self) -> Array:
        """Each product's units a week over the last year of history."""
        last_year = slice(-self.year_length, None)
        weeks_open = max(self.history_on_sale[last_year].any(axis=1).sum(), 1)
        return frozen(self.history_sales[last_year].sum(axis=0, dtype=float) / weeks_open)

    @property
    def popular(self) -> Array:
        """The paper's split: a popular product sold at least a unit a week last year."""
        return self.usual_sales >= 1

    @property
    def has_price_history(self) -> bool:
        """Whether any price moved in the history. In a generated one none does."""
        return bool((self.history_margins != self.history_margins[-1]).any())

    @cached_property
    def seasonality(self) -> Array:
        """The whole shop's past sales in each week of the year, relative to an average week."""
        on_sale = self.history_on_sale
        rates = self.history_sales.sum(axis=0, dtype=float) / np.maximum(on_sale.sum(axis=0), 1)
        sold, expected = (
            np.bincount(self.history_weeks, weekly, self.year_length) + _FLAT_SEASON_UNITS
            for weekly in (self.history_sales.sum(axis=1, dtype=float), (on_sale * rates).sum(1))
        )
        return frozen(np.maximum(sold / expected, 0.05))

    @property
    def action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self.n_products,), np.float32)

    @cached_property
    def observation_scales(self) -> dict[str, float]:
        margin, sales = float(self.margins.mean()), max(float(self.usual_sales.mean()), 1.0)
        return {
            "margin": margin,
            "sales": sales,
            "mean_margin": margin,
            "mean_sales": sales,
            "margin_variance": float(self.margins.var()),
            "covariance": float(self.margins.std()) * sales,
            "cost": float(self.costs.mean()),
            "usual_margin": margin,
            "usual_sales": sales,
            "week": self.year_length,
            "season": 1.0,
            "periods_left": self.horizon,
        }

    @property
    def reward_scale(self) -> float:
        """A week's profit last year, or that of one sale if it is more."""
        unit_profits = self.costs * np.maximum(self.usual_margins, self.margins[0])
        return float(max((unit_profits * self.usual_sales).sum(), unit_profits.mean()))

    def actions_at(self, positions: Array) -> Array:
        return to_unit(positions, 0, N_MARKUPS - 1).astype(np.float32)

    def to_action(self, decision: Any) -> Array:
        """The action for one margin, or one for each product, snapped to the grid."""
        margins = checks.per_product("margins", decision, self.n_products, -1, MAX_GRID_MARKUP)
        return self.actions_at(self._position_of(margins))

    def from_action(self, action: Any) -> Array:
        """Each product's margin."""
        units = ActionReader(self.action_space, None).read(action)[0].astype(np.float64)
        margins: Array = self.margins[((units + 1) * ((N_MARKUPS - 1) / 2) + 0.5).astype(int)]
        return margins


class LongTailRetailProblem(LongTailProblem):
    """The same knowledge. The class tells a policy that demand is of the retail tier's kind."""
