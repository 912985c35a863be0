"""The chain with its hidden demand, and the shape of what each store observes."""

from dataclasses import dataclass, replace

from pricing_gym.assortment.market import AssortmentMarket
from pricing_gym.core.market import Field
from pricing_gym.multi_agent.chain.dynamics import ChainDynamics
from pricing_gym.multi_agent.chain.problem import ChainProblem
from pricing_gym.multi_agent.game import Game


@dataclass(eq=False)
class ChainGame(Game):
    problem: ChainProblem
    #: The first store's market, as it would be alone.
    store: AssortmentMarket

    role = "store"

    def __post_init__(self) -> None:
        problem = self.problem
        self.problems = tuple(replace(problem, store=i) for i in range(problem.n_stores))
        self.notes = self.store.notes
        paid_for_others = problem.team_reward and problem.n_stores > 1
        self.info_keys = self.store.info_keys + ("reward_other_stores",) * paid_for_others

    @property
    def fields(self) -> dict[str, Field]:
        problem, own = self.problem, self.store.fields
        if not problem.sees_others:
            return own
        size, sales = problem.n_products, own["sales"].high
        return own | {
            "other_sales": Field(size, 0, sales * (problem.n_stores - 1)),
            "other_offered": Field(size, 0, problem.n_stores - 1),
            "pooled_mean": Field(size, 0, sales),
            "pooled_variance": Field(size, 0, 2 * sales / float(problem.prior_periods.min())),
            "store": Field(1, 0, problem.n_stores - 1),
        }

    @property
    def state_bytes(self) -> int:
        return self.problem.n_stores * (self.store.slot_bytes + 20 * self.problem.n_products)

    def dynamics(self, n_slots: int) -> ChainDynamics:
        return ChainDynamics(self, n_slots)
