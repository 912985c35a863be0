"""The store chain's policies, and its bound."""

import numpy as np

from pricing_baselines.assortment import bounds
from pricing_baselines.assortment.yardsticks import best_season
from pricing_baselines.bound import Bound
from pricing_baselines.multi_agent.rule_policy import RulePolicy
from pricing_gym.core.arrays import Array
from pricing_gym.multi_agent.chain import ChainProblem, rules
from pricing_gym.multi_agent.chain.market import ChainGame
from pricing_gym.multi_agent.game import Seat


class Independent(RulePolicy):
    rule = staticmethod(rules.independent)


class Pooled(RulePolicy):
    rule = staticmethod(rules.pooled)


class Coordinated(RulePolicy):
    rule = staticmethod(rules.coordinated)


def tightest_bound(seat: Seat) -> tuple[Bound, list[str]]:
    """The dual holds only for a store that can learn nothing from the others, and is paid alone."""
    game = seat.game
    assert isinstance(game, ChainGame)
    problem = game.problem
    if problem.team_reward and problem.n_stores > 1:
        return TeamBound(problem), []
    if problem.sees_others and problem.common_share > 0:
        return bounds.FullInformationBound(problem), []
    return bounds.tightest_bound(game.store)


class TeamBound(Bound):
    kind = "full information in every store"

    def __init__(self, problem: ChainProblem) -> None:
        self._problem = problem

    def ceilings(self, truth: dict[str, Array]) -> Array:
        chains = truth["chain_rates"]
        return np.array([sum(best_season(self._problem, r)[1] for r in chain) for chain in chains])
