"""Trained agents, which run on numpy alone, and their training, which needs the `rl` extra."""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from pricing_agents.agent import Agent, load_agent
from pricing_agents.shipped import shipped_agent
from pricing_gym.core.checks import InputError

if TYPE_CHECKING:
    from pricing_agents.adapter import SB3VectorEnv
    from pricing_agents.top_products import PlackettLuce, TopProductsPolicy
    from pricing_agents.training import train
    from pricing_agents.view_env import as_entrant, make_training_env

__all__ = [
    "Agent",
    "PlackettLuce",
    "SB3VectorEnv",
    "TopProductsPolicy",
    "as_entrant",
    "load_agent",
    "make_training_env",
    "shipped_agent",
    "train",
]

_NEED_TORCH = {
    "PlackettLuce": "top_products",
    "SB3VectorEnv": "adapter",
    "TopProductsPolicy": "top_products",
    "as_entrant": "view_env",
    "make_training_env": "view_env",
    "train": "training",
}


class MissingExtraError(InputError, ImportError):
    """The `rl` extra is not installed."""


def __getattr__(name: str) -> Any:
    if name not in _NEED_TORCH:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if not all(map(find_spec, ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"))):
        raise MissingExtraError(
            'training needs Stable-Baselines3: in the project\'s clone, run pip install ".[rl]"'
        )
    return getattr(importlib.import_module(f"{__name__}.{_NEED_TORCH[name]}"), name)
