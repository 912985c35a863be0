"""The catalogue with its hidden demand, and the shape of what the seller observes."""

from dataclasses import dataclass

from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Field, Market
from pricing_gym.long_tail.demand import DRAWN, Demand
from pricing_gym.long_tail.dynamics import INFO_KEYS, PRODUCT_FIELDS, LongTailDynamics
from pricing_gym.long_tail.problem import LongTailProblem
from pricing_gym.long_tail.summary import power_of_ten_above


@dataclass(eq=False)
class LongTailMarket(Market):
    problem: LongTailProblem
    demand: Demand
    notes: tuple[str, ...] = ()

    info_keys = INFO_KEYS

    @property
    def sales_limit(self) -> float:
        """A cap on one product's sales in a week, so far out that it only keeps bounds finite."""
        busiest = max(self.demand.rates.max(), self.problem.history_sales.max(initial=1))
        return power_of_ten_above(1000 * float(busiest))

    @property
    def fields(self) -> dict[str, Field]:
        problem = self.problem
        # Rounding can carry a running mean a little past the values that it averages.
        low = min(0.0, 2 * float(problem.usual_margins.min()))
        high = 1.01 * float(max(problem.margins[-1], problem.usual_margins.max()))
        adjusted = 2 * self.sales_limit / min(float(problem.seasonality.min()), 1)
        bounds = {
            "margin": (low, high),
            "sales": (0, self.sales_limit),
            "mean_margin": (low, high),
            "mean_sales": (0, adjusted),
            "margin_variance": (0, high**2),
            "covariance": (-high * adjusted, high * adjusted),
            "cost": (0, float(problem.costs.max())),
            "usual_margin": (low, high),
            "usual_sales": (0, self.sales_limit),
        }
        return {key: Field(problem.n_products, *bounds[key]) for key in PRODUCT_FIELDS} | {
            "week": Field(1, 0, problem.year_length),
            "season": Field(1, 0, float(problem.seasonality.max())),
        }

    @property
    def state_bytes(self) -> int:
        return 8 * (len(DRAWN) + 1) * self.problem.n_products + 16 * self.problem.horizon

    def dynamics(self, n_slots: int) -> LongTailDynamics:
        return LongTailDynamics(self, n_slots)

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        return totals | {"products_sold": totals["products_sold"] / self.problem.horizon}
