"""What a product is worth to a store that knows its common part, and learns the rest from sales.

For its first periods on the shelf the state is total sales, as it really is. After those the store
is also told which sales came from the local part, so that its belief is a Gamma law on a grid.
"""

from dataclasses import replace

import numpy as np

from pricing_baselines.assortment.solvers.grid import belief_grid
from pricing_gym.core import Array
from pricing_gym.multi_agent.chain.problem import ChainProblem

N_BELIEFS = 48
_MOST_PERIODS, _MOST_SALES = 4, 600  # for which the state is total sales
_TAIL = 1e-10


class LocalLearning:
    """For products with the prior of `member`, at these rising values of the common part."""

    def __init__(self, problem: ChainProblem, member: int, commons: Array) -> None:
        from scipy import stats  # slow to import

        kept, alike = 1 - problem.common_share, np.full(problem.n_products, member)
        local = replace(
            problem,
            prior_mean=kept * problem.prior_mean[alike],
            prior_variance=kept * problem.prior_variance[alike],
        )
        grid = belief_grid(local, problem.horizon, N_BELIEFS)
        self._means, self._moves, self._commons = grid.means[:, 0], grid.moves[:, 0], commons
        shape, periods = problem.prior_shape[member], problem.prior_periods[member]
        # Each node has the noise of the one below, which is no more than any value near it has.
        noises = np.append(0, commons[:-1])[:, None]

        #: After k periods, the chances of [common part, total sales, belief about the local part].
        self._joint = [np.tile(np.eye(1, N_BELIEFS), (len(commons), 1, 1))]
        #: The chances of [total after k periods, given the total after k + 1], whatever the rate.
        self._splits: list[Array] = []
        for k in range(1, min(_MOST_PERIODS + 1, problem.horizon)):
            success = periods / (periods + k)
            if (most := stats.nbinom.isf(_TAIL, shape, success)) > _MOST_SALES:
                break
            totals = np.arange(int(most) + 1)
            means = (kept * shape + totals) / (periods + k)
            beliefs = np.array([np.interp(means, self._means[k], one) for one in np.eye(N_BELIEFS)])
            beliefs *= stats.nbinom.pmf(totals, kept * shape, success)
            before, lags = np.arange(self._joint[-1].shape[1]), totals[:, None] - totals
            self._splits.append(stats.binom.pmf(before[:, None], totals, (k - 1) / k))
            shared = stats.poisson.pmf(totals, k * noises)
            self._joint.append(np.array([(row[lags] * (lags >= 0)) @ beliefs.T for row in shared]))

    def trials(self, margins: Array, rents: Array) -> Array:
        """A first offer's worth at [period, margin, common part], for rents at [period, margin]."""
        # [periods on the shelf, common part, belief, margin]
        profits = (self._means[:, None] + self._commons[:, None])[..., None] * margins
        chances = [joint.sum(axis=2, keepdims=True) for joint in self._joint]
        earnings = [joint @ each for joint, each in zip(self._joint, profits, strict=False)]
        # Values of total sales are multiplied by their chances, so that `_splits` moves them.
        by_total, depth = [np.zeros_like(each) for each in earnings], len(self._splits)
        by_belief, trials = np.zeros_like(profits[depth:]), []
        for period in reversed(range(len(rents))):
            offers = [
                earnings[k] - chances[k] * rents[period] + split @ by_total[k + 1]
                for k, split in enumerate(self._splits)
            ]
            if period >= depth:
                reached = slice(depth, period + 1)
                offered = profits[reached] - rents[period]
                if period + 1 < len(rents):
                    offered += self._moves[reached, None] @ by_belief[1:]
                by_belief = np.maximum(offered, by_belief[: len(offered)])
                offers.append(self._joint[depth] @ offered[0])
            by_total[: len(offers)] = map(np.maximum, offers, by_total)
            trials.append(offers[0][:, 0].T)
        return np.array(trials[::-1])
