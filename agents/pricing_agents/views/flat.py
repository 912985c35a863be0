"""The whole observation as one scaled row. It needs to know nothing of a setting."""

from typing import Any

from gymnasium import spaces

from pricing_agents.views.base import View
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.market import Problem
from pricing_gym.wrappers import flatten_and_scale


class Flat(View):
    name = "flat"
    problem_type = Problem

    def inputs(self, problem: Problem, observations: Observation) -> Array:
        return flatten_and_scale(problem, observations)

    def signature(self, problem: Any) -> str:
        space = problem.action_space
        action = f"{space.n} choices" if isinstance(space, spaces.Discrete) else space.shape[0]
        sizes = [f"action: {action}", f"observation keys: {len(problem.observation_scales)}"]
        sizes += [
            f"{name}: {size(problem)}" for name, size in _SIZES.items() if hasattr(problem, name)
        ]
        return f"{type(problem).__name__} ({', '.join(sizes)})"


#: Beside the action's size, these decide how many numbers a problem shows.
_SIZES = {
    "hypotheses": lambda problem: len(problem.hypotheses),
    "history_rows": lambda problem: problem.history_rows,
    "memory": lambda problem: problem.memory,
    "n_sellers": lambda problem: problem.n_sellers,
}
