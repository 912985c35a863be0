"""What a way of training provides: a recipe, and the actor that it leaves behind."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from stable_baselines3.common.base_class import BaseAlgorithm
from torch import Tensor, nn

from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.market import Market, Problem


class Actor(nn.Module, ABC):
    """The part of a trained model that chooses actions. It is saved as settings and weights."""

    #: Its name in saved agents. A change in what its weights mean needs a new name.
    kind: ClassVar[str]

    @property
    def settings(self) -> dict[str, Any]:
        """The JSON data that `blank` needs beside the weights."""
        return {}

    @classmethod
    def blank(cls, settings: dict[str, Any], weights: dict[str, Tensor]) -> Self:
        """An actor of the right shape to take these weights."""
        return cls(**settings)

    @abstractmethod
    def plays(self, problem: Problem) -> bool: ...

    @abstractmethod
    def act(self, problem: Any, observations: Observation) -> Array:
        """The likeliest action for each row of the observations."""


class Recipe(ABC):
    """An algorithm with its network, its settings and its view of the environment."""

    @abstractmethod
    def default_steps(self, market: Any) -> int:
        """A minute or two's worth."""

    @abstractmethod
    def new_model(self, market: Any, seed: int) -> BaseAlgorithm:
        """An untrained model, holding the environments that it trains on."""

    @abstractmethod
    def actor(self, market: Market, model: Any) -> Actor:
        """The actor of a model from `new_model`, as it stands."""
