"""Turns whatever a user passes to `compare` into named policies."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
from gymnasium import spaces

from pricing_baselines.policy import Policy
from pricing_baselines.registry import baselines_for, look_up, make_policy
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.checks import InputError, brief
from pricing_gym.core.market import Problem
from pricing_gym.wrappers import flatten_and_scale


class FunctionPolicy(Policy[Problem]):
    """A function of one observation. It plays one episode at a time, so it may keep state."""

    def __init__(self, problem: Problem, function: Callable[[Observation], Any]) -> None:
        super().__init__(problem)
        self._function = function

    def act(self, observations: Observation) -> Array:
        return np.asarray(self._function({key: rows[0] for key, rows in observations.items()}))[
            None
        ]


class ModelPolicy(Policy[Problem]):
    """A Stable-Baselines3 model, acting deterministically, on plain or flattened observations."""

    def __init__(self, problem: Problem, model: Any) -> None:
        super().__init__(problem)
        # A whole algorithm holds its training environment, which may not survive pickling.
        self._model = getattr(model, "policy", model)
        self._flat = isinstance(getattr(model, "observation_space", None), spaces.Box)
        self._normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
        self._memory: Any = None

    def reset(self, seeds: Sequence[int]) -> None:
        self._memory = None

    def act(self, observations: Observation) -> Array:
        inputs: Any = flatten_and_scale(self.problem, observations) if self._flat else observations
        if self._normaliser is not None:
            inputs = self._normaliser.normalize_obs(inputs)
        actions, self._memory = self._model.predict(inputs, self._memory, deterministic=True)
        return np.asarray(actions)


def name_entrants(
    entrants: Iterable[Any] | Mapping[str, Any], problem: Problem
) -> tuple[dict[str, Any], set[str]]:
    """Give each entrant a distinct name, and catch mistakes before any slow work.

    Also returns the names that are only there through "all", and so may be left out.
    """
    if isinstance(entrants, Mapping):
        pairs = [(str(name), entrant) for name, entrant in entrants.items()]
    elif isinstance(entrants, Iterable) and not isinstance(entrants, str):
        pairs = [(_name_of(entrant), entrant) for entrant in entrants]
    else:
        pairs = [(_name_of(entrants), entrants)]
    if not pairs:
        raise InputError("policies is empty: name at least one, or leave it out for all baselines")

    named: dict[str, Any] = {}
    baselines: list[str] = []
    for base, entrant in pairs:
        if isinstance(entrant, str) and entrant == "all":
            baselines = list(baselines_for(problem).policies)
            continue
        _check(entrant, problem)
        names = (f"{base} #{number}" if number > 1 else base for number in count(1))
        named[next(name for name in names if name not in named)] = entrant
    implied = {name: name for name in baselines if name not in named}
    return implied | named, set(implied)


def _check(entrant: Any, problem: Problem) -> None:
    if isinstance(entrant, str):
        look_up(entrant, problem)
    elif not (callable(entrant) or hasattr(entrant, "predict") or hasattr(entrant, "bind")):
        raise InputError(
            "a policy must be a baseline's name, a function of the observation, a Policy or "
            f"a Stable-Baselines3 model, not {brief(entrant)}"
        )


def to_policy(entrant: Any, problem: Problem) -> Policy[Any]:
    if isinstance(entrant, str):
        return make_policy(entrant, problem)
    if isinstance(entrant, Policy):
        return entrant
    if inspect.isclass(entrant) and issubclass(entrant, Policy):
        return entrant(problem)
    if hasattr(entrant, "predict"):
        return ModelPolicy(problem, entrant)
    if hasattr(entrant, "bind"):  # a trained agent, from the layer above
        bound: Policy[Any] = entrant.bind(problem)
        return bound
    return FunctionPolicy(problem, entrant)


def _name_of(entrant: Any) -> str:
    if isinstance(entrant, str):
        return entrant
    return str(getattr(entrant, "name", getattr(entrant, "__name__", type(entrant).__name__)))
