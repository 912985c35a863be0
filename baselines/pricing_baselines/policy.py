"""What a policy is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.checks import InputError
from pricing_gym.core.market import Problem
from pricing_gym.core.streams import fold_each, key_from_seed

AnyProblem = TypeVar("AnyProblem", bound=Problem)
AnyPlan = TypeVar("AnyPlan")


class Policy(ABC, Generic[AnyProblem]):
    """Plays a batch of episodes in step, from the problem and the observations alone."""

    _episodes_played = 0

    def __init__(self, problem: AnyProblem) -> None:
        self.problem = problem

    def reset(self, seeds: Sequence[int]) -> None:
        """Begin one episode for each seed. The seeds are for the policy's own randomness."""

    @abstractmethod
    def act(self, observations: Observation) -> Array:
        """One action for each row of the observations."""

    def __call__(self, observation: Observation) -> Any:
        """Act in a single environment. Call it at every step; it sees when an episode begins."""
        if observation["periods_left"][0] == self.problem.n_steps:
            self.reset([self._episodes_played])
            self._episodes_played += 1
        return self.act({key: value[None] for key, value in observation.items()})[0]


class Oracle(Policy[AnyProblem], Generic[AnyProblem, AnyPlan]):
    """A policy that is told what the seller cannot know. A yardstick, not a rival."""

    _plan: AnyPlan | None = None

    @abstractmethod
    def plan(self, truth: dict[str, Array]) -> AnyPlan:
        """What to do in episodes with this hidden state."""

    @abstractmethod
    def follow(self, plan: AnyPlan, observations: Observation) -> Array:
        """The plan's action for each row of the observations."""

    def reset(self, seeds: Sequence[int]) -> None:
        self._plan = None

    def reveal(self, truth: dict[str, Array]) -> None:
        """Learn the hidden state of the episodes about to be played."""
        self._plan = self.plan(truth)

    def act(self, observations: Observation) -> Array:
        if self._plan is None:
            raise InputError("oracle needs the hidden state, which only compare() gives it")
        return self.follow(self._plan, observations)


class SteadyOracle(Oracle[AnyProblem, Array]):
    """An oracle whose plan is one action for each episode, repeated at every step."""

    def follow(self, plan: Array, observations: Observation) -> Array:
        return plan


class Luck:
    """A policy's random keys: a fresh one for each episode at each step, whatever the batch."""

    def __init__(self, seeds: Sequence[int]) -> None:
        self._keys = np.array([key_from_seed(seed, "policy") for seed in seeds], np.uint64)
        self._draws = 0

    def next_keys(self, n_episodes: int) -> Array:
        if n_episodes != len(self._keys):
            raise InputError(f"this policy is random: call reset() with {n_episodes} seeds first")
        self._draws += 1
        return fold_each(self._keys, self._draws)


class StochasticPolicy(Policy[AnyProblem]):
    """A policy that takes its randomness from `_luck`."""

    _luck = Luck([])

    def reset(self, seeds: Sequence[int]) -> None:
        self._luck = Luck(seeds)
