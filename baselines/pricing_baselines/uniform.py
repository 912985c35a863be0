"""The policy that knows nothing, for any setting."""

import numpy as np
from gymnasium import spaces

from pricing_baselines.policy import StochasticPolicy
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.market import Problem
from pricing_gym.core.streams import uniform_rows


class Uniform(StochasticPolicy[Problem]):
    """Draws each action uniformly from the action space."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._space = problem.action_space

    def act(self, observations: Observation) -> Array:
        keys = self._luck.next_keys(len(observations["periods_left"]))
        if isinstance(self._space, spaces.Discrete):
            return np.asarray(uniform_rows(keys, 1)[:, 0] * int(self._space.n), np.int64)
        return np.asarray(2 * uniform_rows(keys, self._space.shape[0]) - 1, np.float32)
