"""The product with its hidden curves and noise, and the shape of what the seller observes."""

from dataclasses import dataclass

from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Field, Market
from pricing_gym.long_tail import summary
from pricing_gym.long_tail.margins import N_MARGINS
from pricing_gym.long_tail.product.curves import RANDOM_PEAK
from pricing_gym.long_tail.product.dynamics import INFO_KEYS, ProductDynamics
from pricing_gym.long_tail.product.noise import LARGEST_DRAW, OUTLIER_FACTOR
from pricing_gym.long_tail.product.problem import LongTailProductProblem


@dataclass(eq=False)
class ProductMarket(Market):
    """`curves` has a row for each stretch between changes. With None, each episode draws them."""

    problem: LongTailProductProblem
    curves: Array | None
    noise_std: float
    outlier_probability: float
    notes: tuple[str, ...] = ()

    info_keys = INFO_KEYS

    @property
    def sales_limit(self) -> float:
        """Beyond the reach of any noise."""
        peak = RANDOM_PEAK if self.curves is None else float(self.curves.max())
        return summary.power_of_ten_above(
            1.01 * peak + LARGEST_DRAW * OUTLIER_FACTOR * self.noise_std
        )

    @property
    def fields(self) -> dict[str, Field]:
        margin, sales = 1.01 * float(self.problem.margins[-1]), self.sales_limit
        return {
            "margin": Field(1, 0, margin),
            "sales": Field(1, -sales, sales),
            "mean_margin": Field(1, 0, margin),
            "mean_sales": Field(1, -sales, sales),
            "margin_variance": Field(1, 0, margin**2),
            "covariance": Field(1, -margin * sales, margin * sales),
        }

    @property
    def state_bytes(self) -> int:
        return 8 * (N_MARGINS + 1) * (self.problem.n_changes + 1) + self.problem.horizon

    def dynamics(self, n_slots: int) -> ProductDynamics:
        return ProductDynamics(self, n_slots)
