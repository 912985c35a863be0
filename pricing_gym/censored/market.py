"""The problem with its hidden demand, and the shape of what the seller observes."""

from dataclasses import dataclass

from pricing_gym.censored.dynamics import INFO_KEYS, MAX_KEPT, CensoredDynamics
from pricing_gym.censored.problem import CensoredProblem
from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Field, Market


@dataclass(eq=False)
class CensoredMarket(Market):
    """Each episode draws its true curve from `true_curves`, and bends it if `perturbed`."""

    problem: CensoredProblem
    true_curves: Array
    noise: Array
    perturbed: bool = False
    notes: tuple[str, ...] = ()

    info_keys = INFO_KEYS

    @property
    def fields(self) -> dict[str, Field]:
        problem = self.problem
        units, n_hypotheses = problem.level_range[1], len(problem.hypotheses)
        busiest = float(problem.mean_demand(problem.price_range[0]).max())
        return {
            "price": Field(1, 0, problem.price_range[1]),
            "inventory": Field(1, 0, units),
            "sales": Field(1, 0, units),
            "stockout": Field(1, 0, 1),
            "changes_left": Field(1, 0, max(problem.max_price_changes, 1)),
            "periods_at_price": Field(1, 0, problem.horizon),
            "mean_sales": Field(1, 0, units),
            "stockout_rate": Field(1, 0, 1),
            "misfit": Field(n_hypotheses, 0, max(units, busiest)),
            "plausible": Field(n_hypotheses, 0, 1),
        }

    @property
    def state_bytes(self) -> int:
        return 96 + 4 * len(self.problem.hypotheses) + 12 * min(self.problem.horizon, MAX_KEPT)

    def dynamics(self, n_slots: int) -> CensoredDynamics:
        return CensoredDynamics(self, n_slots)
