"""A trained agent, and its one file: plain JSON, so that loading it runs no code."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch

from pricing_agents.recipe import Actor
from pricing_agents.recipes import ACTORS
from pricing_baselines import Policy
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.checks import InputError, brief
from pricing_gym.core.files import write_atomically
from pricing_gym.core.market import Problem

AGENT_FILE = "agent.json"
MAX_BYTES = 128 * 2**20
_FORMAT = 2


@dataclass(frozen=True)
class Record:
    """How an agent was trained."""

    env: str
    env_kwargs: dict[str, Any]
    algo: str
    seed: int
    steps: int
    seconds: float
    interrupted: bool
    version: str
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Agent:
    """Pass it to `compare`, or `bind` it to a problem."""

    record: Record
    _actor: Actor

    @property
    def name(self) -> str:
        return self.record.algo

    def bind(self, problem: Problem) -> Policy[Any]:
        """The agent as a policy for `env.unwrapped.problem`."""
        if not self._actor.plays(problem):
            raise InputError(
                f"this agent learnt on {self.record.env} with the arguments "
                f"{brief(self.record.env_kwargs)}, and cannot play {problem!r}"
            )
        return _AgentPolicy(problem, self._actor)


class _AgentPolicy(Policy[Problem]):
    def __init__(self, problem: Problem, actor: Actor) -> None:
        super().__init__(problem)
        self._actor = actor

    def act(self, observations: Observation) -> Array:
        with torch.no_grad():
            return self._actor.act(self.problem, observations)


def save_agent(agent: Agent, folder: Path) -> None:
    actor = agent._actor
    saved = {
        "format": _FORMAT,
        "record": asdict(agent.record),
        "actor": actor.kind,
        "settings": actor.settings,
        "weights": {name: tensor.tolist() for name, tensor in actor.state_dict().items()},
    }
    write_atomically(folder / AGENT_FILE, json.dumps(saved).encode())


def load_agent(folder: str | os.PathLike[str]) -> Agent:
    """The agent that `train` saved in a folder."""
    path = Path(folder) / AGENT_FILE
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"no trained agent at {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES // 2**20} MiB")

    try:
        saved = json.loads(content)
        if saved["format"] == 1:
            saved = _from_format_1(saved)
        if saved["format"] != _FORMAT:
            novelty = f"format {brief(saved['format'])}"
        elif saved["actor"] not in ACTORS:
            novelty = f"an actor of kind {brief(saved['actor'])}"
        else:
            weights = {name: torch.tensor(values) for name, values in saved["weights"].items()}
            actor = ACTORS[saved["actor"]].blank(saved["settings"], weights)
            actor.load_state_dict(weights)
            return Agent(Record(**saved["record"]), actor)
    except (ValueError, KeyError, TypeError, AttributeError, RuntimeError):
        raise InputError(f"{path} is damaged, or was not written by train") from None
    raise InputError(f"{path} has {novelty}, which this release cannot read; upgrade to open it")


def _from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Format 1 held the assortment scorer, and nothing else."""
    weights = {f"scorer.{name}": values for name, values in saved["weights"].items()}
    return saved | {"format": 2, "actor": "top-products", "settings": {}, "weights": weights}
