"""The problem with its hidden demand, and the shape of what the seller observes."""

from dataclasses import dataclass

from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Field, Market
from pricing_gym.markdown.demand import Demand
from pricing_gym.markdown.dynamics import FIELDS, INFO_KEYS, MarkdownDynamics
from pricing_gym.markdown.problem import MAX_COVER, MarkdownProblem

_ROUNDING = 1.001  # room for the error in a running mean


@dataclass(eq=False)
class MarkdownMarket(Market):
    problem: MarkdownProblem
    demand: Demand
    notes: tuple[str, ...] = ()

    info_keys = INFO_KEYS

    @property
    def fields(self) -> dict[str, Field]:
        problem = self.problem
        units = float(problem.opening_stock.max())
        highs = {
            "stock": units,
            "sales": units,
            "cover": MAX_COVER,
            "depth": 1,
            "full_price": problem.full_price.max(),
            "unit_cost": max(problem.unit_cost.max(), problem.full_price.max()),
            "group": problem.n_groups,
            "full_price_sales": units * _ROUNDING,
            "markdown_sales": units * _ROUNDING,
            "markdown_depth": 1,
            "markdown_weeks": problem.horizon,
        }
        return {
            **{key: Field(problem.n_products, 0, float(highs[key])) for key in FIELDS},
            "value_target": Field(1, 0, problem.opening_value * _ROUNDING),
            "depth_target": Field(1, 0, 1),
        }

    @property
    def state_bytes(self) -> int:
        return 20 * self.problem.n_products + 8 * (2 + len(INFO_KEYS)) * self.problem.horizon

    def dynamics(self, n_slots: int) -> MarkdownDynamics:
        return MarkdownDynamics(self, n_slots)

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        horizon = self.problem.horizon
        return {
            **totals,
            "sell_through": totals["units_sold"] / self.problem.opening_stock.sum(),
            **{key: totals[key] / horizon for key in ("stock_value", "stock_depth", "n_marked")},
            "value_target": totals["value_target"] / horizon,
        }
