"""What a seller can work out from the observations so far, for a batch of episodes."""

from typing import Any

import numpy as np

from pricing_gym.assortment import AssortmentProblem
from pricing_gym.core import Array, InputError, Observation


def earlier_sales(observations: Observation) -> Array:
    """The sales before each episode, as [episode, period, product]. Only a replay has any."""
    n_episodes, n_products = observations["sales"].shape
    if "history" not in observations:
        return np.zeros((n_episodes, 0, n_products), np.float32)
    return observations["history"].reshape(n_episodes, -1, n_products)


def steps_taken(
    problem: AssortmentProblem, observations: Observation, shape: Any, step: int
) -> int:
    """For a policy that last saw this step of a batch of this shape: that step, or the next."""
    steps = problem.n_steps - observations["periods_left"][:, 0]
    in_step = observations["sales"].shape == shape and (steps == steps[0]).all()
    if not in_step or steps[0] - step not in (0, 1):
        raise InputError(
            "this policy must see every step of its own problem's episodes, from the first, "
            "with all episodes in step"
        )
    return int(steps[0])


class History:
    """Arrays are [episode, product]. Beliefs are kept here in full precision."""

    def __init__(
        self, problem: AssortmentProblem, n_episodes: int, substitution_update: bool = False
    ) -> None:
        self._substitution = problem.substitution if substitution_update else None
        self._problem = problem
        self._shape = np.tile(problem.prior_shape, (n_episodes, 1))
        self.step = 0
        self.periods = np.tile(problem.prior_periods, (n_episodes, 1))
        self.mean = self._shape / self.periods
        self.times_observed = np.zeros(self.mean.shape, np.int32)
        #: The latest 32 decisions as bits, newest lowest.
        self.decisions = np.zeros(self.mean.shape, np.uint32)

    def update(self, observations: Observation) -> None:
        """Rule (2), or rule (20), which credits a product only with its own share of its sales."""
        step = steps_taken(self._problem, observations, self.mean.shape, self.step)
        if step == 0 and "history" in observations:  # a replay's earlier periods
            earlier = earlier_sales(observations)
            self._shape = self._problem.prior_shape + earlier.sum(axis=1, dtype=np.float64)
            self.periods = self._problem.prior_periods + np.full(self.mean.shape, earlier.shape[1])
            self.mean = self._shape / self.periods
        if step == self.step:
            return
        self.step += 1
        on_shelf = observations["offered"] > 0
        offered = np.flatnonzero(on_shelf)
        sales = observations["sales"].flat[offered].astype(np.float64)
        if self._substitution:
            inflow = self._substitution.inflow(self.mean * ~on_shelf).flat[offered]
            sales *= self.mean.flat[offered] / (self.mean.flat[offered] + inflow)
        self._shape.flat[offered] += sales
        self.periods.flat[offered] += 1
        self.times_observed.flat[offered] += 1
        self.mean.flat[offered] = self._shape.flat[offered] / self.periods.flat[offered]
        self.decisions <<= 1
        self.decisions |= observations["latest"] > 0
