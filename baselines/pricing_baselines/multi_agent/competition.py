"""The fixed pricing policies, the oracle, and the bounds on one seller's return."""

from collections.abc import Iterator

import numpy as np

from pricing_baselines.bound import Bound, Meter
from pricing_baselines.errors import TooLargeError
from pricing_baselines.multi_agent.plan import (
    Plan,
    expected_sales,
    most_sales,
    n_nodes,
    plan_against,
)
from pricing_baselines.multi_agent.rule_policy import RulePolicy
from pricing_baselines.policy import Oracle
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.multi_agent.competition import CompetitionProblem
from pricing_gym.multi_agent.competition.rules import RULES
from pricing_gym.multi_agent.game import Seat


class Nash(RulePolicy):
    rule = RULES["nash"]


class Monopoly(RulePolicy):
    rule = RULES["monopoly"]


class BestResponse(RulePolicy):
    rule = RULES["best-response"]


class TitForTat(RulePolicy):
    rule = RULES["tit-for-tat"]


class Undercutter(RulePolicy):
    rule = RULES["undercutter"]


class KnownRivals(Oracle[CompetitionProblem, Iterator[Array]]):
    """Is told the rivals' rules, and plays the best sequence of prices against them."""

    def __init__(self, problem: CompetitionProblem) -> None:
        super().__init__(problem)
        n_nodes(problem)  # refuses a game that is too large now, and not in mid-comparison

    def plan(self, truth: dict[str, Array]) -> Iterator[Array]:
        return plan_against(self.problem, tuple(truth["rivals"][0])).levels(truth["prices"])

    def follow(self, plan: Iterator[Array], observations: Observation) -> Array:
        return self.problem.actions_at(next(plan))


def tightest_bound(seat: Seat) -> tuple[Bound, list[str]]:
    assert isinstance(seat.problem, CompetitionProblem)
    try:
        return PlanBound(seat.problem, plan_against(seat.problem, seat.rivals)), []
    except TooLargeError as error:
        return DearRivalsBound(seat.problem), [f"The bound is a loose one, since {error}."]


class _ExpectedProfit(Meter):
    """The expected profit at the prices charged, which leaves out the noise in demand."""

    def __init__(self, problem: CompetitionProblem, n_episodes: int) -> None:
        self._problem = problem
        self.estimates = np.zeros(n_episodes)

    def record(self, observations: Observation) -> None:
        problem = self._problem
        rivals = observations["rival_prices"][:, : problem.n_sellers - 1]
        prices = np.hstack([observations["own_prices"][:, :1], rivals])
        sales = expected_sales(problem, problem.demand(prices)[:, 0])
        self.estimates += (prices[:, 0] - problem.costs[0]) * sales


class _SellerBound(Bound):
    def __init__(self, problem: CompetitionProblem) -> None:
        self._problem = problem

    def meter(self, truth: dict[str, Array], sees_truth: bool) -> Meter | None:
        problem = self._problem
        if problem.demand_noise == 0 or problem.restock != problem.stock:
            return None
        return _ExpectedProfit(problem, len(truth["prices"]))


class PlanBound(_SellerBound):
    kind = "best play against known rivals"

    def __init__(self, problem: CompetitionProblem, plan: Plan) -> None:
        super().__init__(problem)
        self._plan = plan

    def ceilings(self, truth: dict[str, Array]) -> Array:
        return self._plan.ceilings(truth["prices"])


class DearRivalsBound(_SellerBound):
    kind = "rivals at their highest prices"

    def __init__(self, problem: CompetitionProblem) -> None:
        super().__init__(problem)
        top = problem.n_prices - 1
        own = np.linspace(0, top, 1000 if problem.continuous else problem.n_prices)
        levels = np.column_stack([own, np.full((len(own), problem.n_sellers - 1), top)])
        sales = most_sales(problem, levels, spacing=own[1])
        margins = problem.lowest_prices[0] + own * problem.price_steps[0] - problem.costs[0]
        self._ceiling = problem.horizon * (margins * sales).max()

    def ceilings(self, truth: dict[str, Array]) -> Array:
        return np.full(len(truth["prices"]), self._ceiling)
