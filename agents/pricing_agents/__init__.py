"""Agents trained with Stable-Baselines3. Needs the `rl` extra."""

from importlib.util import find_spec

from pricing_gym.core.checks import InputError


class MissingExtraError(InputError, ImportError):
    """The `rl` extra is not installed."""


if not (find_spec("stable_baselines3") and find_spec("torch")):
    raise MissingExtraError(
        'agents need Stable-Baselines3: in your clone of the project, run pip install ".[rl]"'
    )

from pricing_agents.adapter import SB3VectorEnv
from pricing_agents.agent import Agent, load_agent
from pricing_agents.training import train

__all__ = ["Agent", "SB3VectorEnv", "load_agent", "train"]
