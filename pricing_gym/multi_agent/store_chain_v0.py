"""A chain of stores that learn together. docs/store-chain.md describes the arguments."""

from typing import Any

from pricing_gym.multi_agent.env import GameEnv, TurnByTurn

__all__ = ["env", "parallel_env"]

_GAME = "pricing_gym.multi_agent.chain.arguments:build_game"


def parallel_env(**arguments: Any) -> GameEnv:
    """All agents act in one step."""
    return GameEnv("store_chain_v0", _GAME, **arguments)


def env(**arguments: Any) -> TurnByTurn:
    """Agents act in turn, and none sees another's action until all have acted."""
    return TurnByTurn(parallel_env(**arguments))
