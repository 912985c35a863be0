"""The game, and the shape of what each seller observes."""

import math
from dataclasses import dataclass, replace

from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Field
from pricing_gym.multi_agent.competition.dynamics import (
    INFO_KEYS,
    LARGEST_SHOCK,
    CompetitionDynamics,
    n_remembered,
)
from pricing_gym.multi_agent.competition.problem import CompetitionProblem
from pricing_gym.multi_agent.game import Game


@dataclass(eq=False)
class CompetitionGame(Game):
    problem: CompetitionProblem
    notes: tuple[str, ...] = ()

    role = "seller"
    info_keys = INFO_KEYS

    def __post_init__(self) -> None:
        problem = self.problem
        self.problems = tuple(replace(problem, seller=i) for i in range(problem.n_sellers))

    @property
    def fields(self) -> dict[str, Field]:
        problem = self.problem
        lowest = float(problem.lowest_prices.min())
        highest = float(max(problem.lowest_prices + (problem.n_prices - 1) * problem.price_steps))
        busiest = problem.market_size * math.exp(LARGEST_SHOCK * problem.demand_noise)
        optional = {"stock": problem.stock, "changes_left": problem.max_price_changes}
        return {
            "own_prices": Field(problem.memory, lowest, highest),
            "rival_prices": Field(problem.memory * (problem.n_sellers - 1), lowest, highest),
            "sales": Field(1, 0, min(busiest, problem.stock or math.inf)),
            **{key: Field(1, 0, most or 1) for key, most in optional.items() if most is not None},
        }

    @property
    def state_bytes(self) -> int:
        return 16 * self.problem.n_sellers * (n_remembered(self.problem) + 8)

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        means = {key: totals[key] / self.problem.horizon for key in ("price", "profit_gain")}
        return totals | means

    def dynamics(self, n_slots: int) -> CompetitionDynamics:
        return CompetitionDynamics(self, n_slots)
