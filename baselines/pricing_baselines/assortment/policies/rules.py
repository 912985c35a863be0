"""What a shop does with no model: the two policies that any other should beat."""

import numpy as np

from pricing_baselines.assortment.policies.base import scores_of
from pricing_baselines.assortment.solvers.history import earlier_sales, steps_taken
from pricing_baselines.core.policy import Policy
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.core import Array, Observation, checks


class StatusQuo(Policy[AssortmentProblem]):
    """Keeps the products that earned most in the last `periods` of history, all season.

    With no history, it keeps those that the prior expects to earn most.
    """

    def __init__(self, problem: AssortmentProblem, *, periods: int = 8) -> None:
        super().__init__(problem)
        self._periods = checks.integer("periods", periods, 1)
        if not getattr(problem, "history", 0):
            self._notes = (
                "is shown no earlier sales here, so it keeps what the prior favours. A shop that "
                "knows its best sellers earns more: AssortmentReplay-v0 measures that.",
            )

    def act(self, observations: Observation) -> Array:
        problem, recent = self.problem, earlier_sales(observations)[:, -self._periods :]
        demand = (
            recent.mean(axis=1) if recent.size else np.tile(problem.prior_mean, (len(recent), 1))
        )
        return scores_of(problem.margins * demand - problem.switching_cost / problem.horizon)


class TunedRule(Policy[AssortmentProblem]):
    """A capped moving average of each product's sales, with a bonus for those little tried.

    The average starts at the prior mean, which counts as `prior_weight` periods. Each period on
    the shelf leaves earlier ones `memory` of their weight, and counts at most `cap` times the
    average plus the prior mean. The bonus is `bonus` standard deviations of the prior, over one
    more than the periods tried or on order, and shrinks to nothing as the season ends. A product
    that is not on the last shelf is charged `switching` times its cost, over the periods left.
    """

    def __init__(
        self,
        problem: AssortmentProblem,
        *,
        prior_weight: float = 0.35,
        memory: float = 0.82,
        cap: float = 3.7,
        bonus: float = 1.0,
        switching: float = 2.1,
    ) -> None:
        super().__init__(problem)
        self._prior_weight = checks.number("prior_weight", prior_weight, 0, 1e9)
        self._memory = checks.number("memory", memory, 0, 1)
        self._cap = checks.number("cap", cap, 1, 1e6)
        self._bonus = checks.number("bonus", bonus, 0, 100)
        self._switching = checks.number("switching", switching, 0, 100)
        self._step, self._average = 0, np.zeros((0, problem.n_products))

    def act(self, observations: Observation) -> Array:
        problem = self.problem
        if observations["periods_left"][0, 0] == problem.n_steps:
            self._step = 0
            self._average = np.tile(problem.prior_mean, (len(observations["sales"]), 1))
            self._weight = np.full(self._average.shape, self._prior_weight)
            self._tries = np.zeros(self._average.shape)
            for sales in earlier_sales(observations).swapaxes(0, 1):
                self._take_in(sales, np.ones(sales.shape, bool))
        step = steps_taken(problem, observations, self._average.shape, self._step)
        if step > self._step:
            self._take_in(observations["sales"], observations["offered"] > 0)
        self._step, left = step, max(problem.horizon - step, 1)

        bonus = self._bonus * np.sqrt(problem.prior_variance * (left - 1) / problem.horizon)
        demand = self._average + bonus / (1 + self._tries + observations["pipeline"])
        entry = self._switching * problem.switching_cost / left * (1 - observations["latest"])
        return scores_of(problem.margins * demand - entry)

    def _take_in(self, sales: Array, offered: Array) -> None:
        seen = np.nonzero(offered)
        ceiling = self._cap * (self._average[seen] + self.problem.prior_mean[seen[1]])
        self._weight[seen] = self._memory * self._weight[seen] + 1
        surprise = np.minimum(sales[seen], ceiling) - self._average[seen]
        self._average[seen] += surprise / self._weight[seen]
        self._tries[seen] += 1
