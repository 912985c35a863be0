"""Lets `compare` score a policy that was made for `OneDecisionAPhase`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pricing_baselines.policy import Policy
from pricing_gym.censored import CensoredProblem
from pricing_gym.censored.phases import PhasePlans
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.checks import InputError, brief
from pricing_gym.core.market import Problem
from pricing_gym.wrappers import flatten_and_scale


def by_phase(decider: Any) -> "PhaseEntrant":
    """An entrant for `compare`, from a policy of `OneDecisionAPhase`.

    The decider is a function of one observation that keeps no state, or a Stable-Baselines3 model
    trained on the wrapper, with or without `FlattenAndScale` around it.
    """
    if not (hasattr(decider, "predict") or callable(decider)):
        raise InputError(f"by_phase takes a function or a model, not {brief(decider)}")
    return PhaseEntrant(decider)


class PhaseEntrant:
    def __init__(self, decider: Any) -> None:
        self.name = getattr(decider, "__name__", type(decider).__name__)
        self._decider = getattr(decider, "policy", decider)

    def bind(self, problem: Problem) -> Policy[CensoredProblem]:
        if not isinstance(problem, CensoredProblem):
            raise InputError("by_phase is for CensoredPricing-v0")
        decider = self._decider

        def decide(seen: Observation) -> Any:
            if not hasattr(decider, "predict"):
                return decider(seen)
            is_flat = decider.observation_space.shape is not None
            inputs = flatten_and_scale(problem, seen) if is_flat else seen
            return decider.predict(inputs, deterministic=True)[0]

        return PhasePolicy(problem, decide)


class PhasePolicy(Policy[CensoredProblem]):
    """Asks for a decision when a phase ends, and carries it out as the wrapper would."""

    def __init__(self, problem: CensoredProblem, decide: Callable[[Observation], Any]) -> None:
        super().__init__(problem)
        self._decide = decide

    def reset(self, seeds: Sequence[int]) -> None:
        self._plans = PhasePlans(self.problem, len(seeds))

    def act(self, observations: Observation) -> Array:
        for row in np.flatnonzero(self._plans.due(observations)).tolist():
            seen = {key: rows[row] for key, rows in observations.items()}
            self._plans.begin_one(row, self._decide(seen), seen["periods_left"])
        return self._plans.actions(observations)
