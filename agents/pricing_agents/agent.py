"""A trained agent, and its one file: plain JSON, so that loading it runs no code."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import torch

from pricing_agents.assortment import N_FEATURES, product_features
from pricing_agents.networks import product_scorer, ranked_action
from pricing_baselines import Policy
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.checks import InputError, brief
from pricing_gym.core.files import write_atomically
from pricing_gym.core.market import Problem

AGENT_FILE = "agent.json"
MAX_BYTES = 128 * 2**20
_FORMAT = 1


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
    """Pass it to `compare`, or `bind` it to a problem. It plays catalogues of any size."""

    record: Record
    _scorer: torch.nn.Module

    @property
    def name(self) -> str:
        return self.record.algo

    def bind(self, problem: Problem) -> Policy[Any]:
        """The agent as a policy for `env.unwrapped.problem`."""
        if not isinstance(problem, AssortmentProblem):
            raise InputError(f"this agent learnt on {self.record.env}, and plays only assortments")
        return _AgentPolicy(problem, self._scorer)


class _AgentPolicy(Policy[AssortmentProblem]):
    def __init__(self, problem: AssortmentProblem, scorer: torch.nn.Module) -> None:
        super().__init__(problem)
        self._scorer = scorer

    def act(self, observations: Observation) -> Array:
        with torch.no_grad():
            scores = self._scorer(torch.from_numpy(product_features(self.problem, observations)))
        return ranked_action(scores, self.problem.shelf_size).numpy()


def save_agent(agent: Agent, folder: Path) -> None:
    weights = {name: tensor.tolist() for name, tensor in agent._scorer.state_dict().items()}
    saved = {"format": _FORMAT, "record": asdict(agent.record), "weights": weights}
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
        if saved["format"] == _FORMAT:
            scorer = product_scorer(N_FEATURES)
            scorer.load_state_dict({name: torch.tensor(x) for name, x in saved["weights"].items()})
            return Agent(Record(**saved["record"]), scorer)
    except (ValueError, KeyError, TypeError, AttributeError, RuntimeError):
        raise InputError(f"{path} is damaged, or was not written by train") from None
    raise InputError(
        f"{path} has format {brief(saved['format'])}, but this release reads format {_FORMAT}; "
        "upgrade to open it"
    )
