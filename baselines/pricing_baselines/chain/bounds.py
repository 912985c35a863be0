"""The bounds on one store's return, or on the chain's."""

import numpy as np

from pricing_baselines.assortment import bounds
from pricing_baselines.chain.scouts import scouting_bound
from pricing_baselines.core.bound import Bound
from pricing_gym.core import Array, TooLargeError
from pricing_gym.multi_agent.chain.dynamics import ChainGame
from pricing_gym.multi_agent.chain.problem import ChainProblem
from pricing_gym.multi_agent.game import SingleAgentMarket

_RATES_DRAWN = 1_000_000


def tightest_bound(market: SingleAgentMarket) -> tuple[Bound, list[str]]:
    """The duals need a store that is paid alone, and rates that really are drawn from the prior."""
    game = market.game
    assert isinstance(game, ChainGame)
    problem = game.problem
    informed = bounds.FullInformationBound(problem)
    if problem.team_reward and problem.n_stores > 1:
        return TeamBound(informed), []
    if not (problem.sees_others and problem.common_share > 0):
        return bounds.tightest_bound(game.store)
    if game.store.demand_rates is not None or problem.substitution or game.store.effects:
        return informed, []
    try:
        scouting = ScoutingBound(problem)
    except TooLargeError as error:
        return informed, [f"The bound is the looser full-information one, since {error}."]
    return scouting if scouting.value < _informed_profit(problem) else informed, []


def _informed_profit(problem: ChainProblem) -> float:
    """Roughly the full-information bound, which is the tighter one on a very small catalogue."""
    shape = min(_RATES_DRAWN // problem.n_products, 2000), problem.n_products
    rates = np.random.default_rng(0).gamma(problem.prior_shape, 1 / problem.prior_periods, shape)
    profits = problem.horizon * problem.margins * rates - problem.switching_cost
    return float(np.sort(profits)[:, -problem.shelf_size :].clip(min=0).sum(axis=1).mean())


class ScoutingBound(bounds.FullInformationBound):
    """Holds whatever the other stores do. Shelves are still scored at the true rates."""

    kind = "Lagrangian dual with scouts"

    def __init__(self, problem: ChainProblem) -> None:
        super().__init__(problem)
        self.value = scouting_bound(problem)

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        return np.full(len(truth["demand_rates"]), self.value)


class TeamBound(Bound):
    def __init__(self, store: Bound) -> None:
        self._store, self.is_proven = store, store.is_proven
        self.kind = f"{store.kind} in every store"

    def episode_bounds(self, truth: dict[str, Array]) -> Array:
        stores = truth["chain_rates"].swapaxes(0, 1)
        return np.asarray(
            sum(self._store.episode_bounds(truth | {"demand_rates": rates}) for rates in stores)
        )
