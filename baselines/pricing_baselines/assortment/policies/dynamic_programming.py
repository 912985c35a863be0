"""The index policies that come from solving each product's dynamic program."""

from typing import Any

import numpy as np

from pricing_baselines.assortment.policies.base import IndexPolicy, OptimisticPolicy
from pricing_baselines.assortment.solvers.dual import dual_of
from pricing_baselines.assortment.solvers.grid import (
    MAX_MOVES,
    BeliefGrid,
    belief_grid,
    families,
    locate,
    with_pooled_priors,
)
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.assortment.replay import ReplayProblem
from pricing_gym.core import Array, Observation, TooLargeError, UnsuitedError
from pricing_gym.core.kernel import kernel

# At the best prices many products tie. Leaning toward immediate profit settles those ties well.
_TIE_BREAK = 0.01
_WHITTLE_NODES = (192, 128, 96, 64, 48, 32)
_WHITTLE_STATES = 200_000_000


class Lagrangian(IndexPolicy):
    """Ranks products by their advantage at the dual's best prices (Brown and Smith 2020).

    Lead time and switching costs are inside the programs, so this needs no correction for them.
    Substitution is not, and blurs what sales teach. So, as a heuristic, the worth of learning is
    scaled by the share of a product's customers who wanted it first. Where there are many distinct
    priors, like ones share their programs.
    """

    def __init__(self, problem: AssortmentProblem, **options: bool) -> None:
        super().__init__(problem, **options)
        _refuse_history(problem)
        pooled = with_pooled_priors(problem)
        self._dual, self._scales = dual_of(pooled), pooled.prior_mean / problem.prior_mean
        demand = problem.prior_mean
        self._own_share = demand.sum() / (demand + problem.substitution.inflow(demand)).sum()

    def index(self, observations: Observation) -> Array:
        problem, mean = self.problem, self.history.mean
        profit = problem.margins * mean
        # No multiplier is really paid. Adding it back keeps the order, and fills the shelf.
        advantage = self._dual.advantages(self.history, self._scales)
        advantage += self._dual.prices[self.history.step]
        beyond_profit = (1 - _TIE_BREAK) * (advantage - profit)
        if problem.substitution:
            beyond_profit = np.minimum(beyond_profit, self._own_share * beyond_profit)
        index: Array = profit + beyond_profit
        return index


class Whittle(OptimisticPolicy):
    """The exact index (8): the constant multiplier at which a product is just worth offering."""

    def __init__(self, problem: AssortmentProblem, **options: Any) -> None:
        super().__init__(problem, **options)
        _refuse_history(problem)
        problem = with_pooled_priors(problem)
        self._scales = problem.prior_mean / self.problem.prior_mean
        self._families = families(problem)
        horizon, n_families = problem.n_steps, self._families.max() + 1
        for n_nodes in _WHITTLE_NODES:
            moves = n_families * horizon * n_nodes**2
            if moves <= MAX_MOVES and moves * horizon / 2 <= _WHITTLE_STATES:
                break
        else:
            raise TooLargeError(
                f"the index would need over {_WHITTLE_STATES:,} states; shorten horizon, "
                "or use fewer distinct priors"
            )
        grid = belief_grid(problem, horizon, n_nodes)
        self._nodes, self._bonuses = grid.means, _bonuses(grid)

    def hopeful_demand(self, mean: Array, periods: Array, periods_left: int) -> Array:
        observed = np.rint(periods - self.problem.prior_periods).astype(np.int64)
        bonuses = self._bonuses[periods_left - 1]
        scaled = _add_bonus(bonuses, self._nodes, self._families, observed, mean * self._scales)
        return np.asarray(scaled / self._scales)


def _refuse_history(problem: AssortmentProblem) -> None:
    if isinstance(problem, ReplayProblem) and problem.history:
        raise UnsuitedError("its programs start from the prior, so it needs history=0")


def _bonuses(grid: BeliefGrid) -> list[Array]:
    """For t = 1, 2, ...: the index less the mean, for a margin of 1, at [k, family, node].

    Solves (8) for many multipliers at once, and finds where each advantage crosses zero.
    """
    means = grid.means
    multipliers = means[-1]  # the finest nodes, which are densest where indices compete
    profit = means[..., None] - multipliers[:, None, :]
    bonuses, advantage = [np.zeros_like(means)], profit
    for depth in range(len(means) - 1, 0, -1):
        advantage = profit[:depth] + grid.moves[:depth] @ advantage[1:].clip(min=0)
        bonuses.append((_crossings(advantage, multipliers) - means[:depth]).clip(min=0))
    return bonuses


@kernel
def _crossings(advantage: Array, multipliers: Array) -> Array:
    roots = np.empty(advantage.shape[:3])
    for k, family, node in np.ndindex(roots.shape):
        below, along = locate(-advantage[k, family, node], 0.0)
        low, high = multipliers[family, below], multipliers[family, below + 1]
        roots[k, family, node] = low + along * (high - low)
    return roots


@kernel
def _add_bonus(
    bonuses: Array, nodes: Array, families: Array, observed: Array, mean: Array
) -> Array:
    demand = np.empty(mean.shape)
    for episode in range(mean.shape[0]):
        for product, family in enumerate(families):
            k, here = observed[episode, product], mean[episode, product]
            node, along = locate(nodes[k, family], here) if k else (0, 0.0)
            low, high = bonuses[k, family, node], bonuses[k, family, node + 1]
            demand[episode, product] = here + low + min(max(along, 0.0), 1.0) * (high - low)
    return demand
