"""The methods as policies, each run afresh on the history in every round."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_baselines.core.policy import Policy, PolicyRNG
from pricing_baselines.price_bounds.policies import methods
from pricing_baselines.price_bounds.policies.history import histories
from pricing_gym.core import Array, Observation
from pricing_gym.price_bounds import PriceBoundsProblem
from pricing_gym.price_bounds.projection import read_bounds


class Unbounded(Policy[PriceBoundsProblem]):
    """Lets the optimiser use every price allowed."""

    def act(self, observations: Observation) -> Array:
        widest = self.problem.to_action(self.problem.limits)
        return np.tile(widest, (len(observations["periods_left"]), 1))


class _FromHistory(Policy[PriceBoundsProblem]):
    def __init__(self, problem: PriceBoundsProblem, method: methods.Method) -> None:
        super().__init__(problem)
        method.check_size(problem.n_observations, problem.n_items)
        self._method = method
        self._rng: PolicyRNG | None = None

    def reset(self, seeds: Sequence[int]) -> None:
        self._rng = PolicyRNG(seeds)

    def act(self, observations: Observation) -> Array:
        problem, n_episodes = self.problem, len(observations["periods_left"])
        self._rng = self._rng or PolicyRNG(range(n_episodes))
        actions = []
        keys = self._rng.next_keys(n_episodes)
        for history, key in zip(histories(problem, observations), keys, strict=True):
            actions.append(self._action(self._method.bounds(history, np.random.default_rng(key))))
        return np.stack(actions)

    def _action(self, bounds: Array) -> Array:
        return self.problem.to_action(bounds)


class Quantile(_FromHistory):
    def __init__(self, problem: PriceBoundsProblem, *, coverage: float = 0.9) -> None:
        super().__init__(problem, methods.Quantile(coverage))


class Bootstrap(_FromHistory):
    def __init__(
        self, problem: PriceBoundsProblem, *, critical_value: float = 1.645, n_samples: int = 100
    ) -> None:
        super().__init__(problem, methods.Bootstrap(critical_value, n_samples))


class CrossValidation(_FromHistory):
    """Its budget is the environment's, unless it is given a smaller one."""

    def __init__(
        self,
        problem: PriceBoundsProblem,
        *,
        width_budget: float | None = None,
        n_folds: int = 5,
        penalty: float | None = None,
    ) -> None:
        own = methods.CrossValidation(width_budget, n_folds, penalty).budget(problem.limits)
        if width_budget is None and problem.width_budget < math.inf:
            own = problem.width_budget
        budget = min(own, problem.width_budget)
        super().__init__(problem, methods.CrossValidation(budget, n_folds, penalty))
        self._strict_budget = budget if penalty is None else math.inf

    def _action(self, bounds: Array) -> Array:
        # Rounding to a float32 action can take bounds that fill the budget just over it.
        if self._strict_budget < math.inf:
            action = self.problem.to_action(bounds)
            read_bounds(action, self.problem.limits, self._strict_budget, bounds)
        return self.problem.to_action(bounds)


class Shrinkage(_FromHistory):
    def __init__(self, problem: PriceBoundsProblem, *, tolerance: float = 0.001) -> None:
        super().__init__(problem, methods.Shrinkage(tolerance))
