"""What a setting provides: a problem, a market and its dynamics."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import load_env_creator

from pricing_gym.core import checks
from pricing_gym.core.arrays import Array, Frozen
from pricing_gym.core.errors import (
    AssumptionWarning as AssumptionWarning,  # warning filters name it here
    InputError,
)
from pricing_gym.core.style import Figure


class Problem(Frozen, ABC):
    """All that the seller knows before an episode, and so all that a policy is given.

    Subclass it as a frozen dataclass with a `horizon` and an `action_space`. The other members
    have defaults: actions are their own decisions, and nothing is scaled.

    Example:
        >>> import gymnasium as gym
        >>> problem = gym.make("AssortmentSmall-v0").unwrapped.problem
        >>> problem.from_action(problem.to_action([3, 14]))
        [3, 14]
    """

    #: True for a game with no natural end, whose last step is `truncated` and not `terminated`.
    truncates: ClassVar[bool] = False

    @property
    def n_steps(self) -> int:
        """The length of an episode."""
        return int(self.horizon)  # type: ignore[attr-defined]

    @property
    @abstractmethod
    def action_space(self) -> spaces.Box | spaces.Discrete[np.int64]:
        """A new float32 `Box` in [-1, 1], or a `Discrete`."""

    @property
    def observation_scales(self) -> dict[str, float]:
        """The typical size of each observation, or else nothing."""
        return {}

    @property
    def reward_scale(self) -> float:
        """The typical size of one step's reward."""
        return 1.0

    def to_action(self, decision: Any) -> Any:
        """The action for a decision in natural units."""
        return decision

    def from_action(self, action: Any) -> Any:
        """The decision in natural units that an action stands for."""
        return action


@dataclass(frozen=True)
class Field:
    """One key of the observation: how many numbers it has, and bounds that always hold.

    Example:
        >>> Field(size=3, low=0, high=100).size
        3
    """

    size: int
    low: float
    high: float


class Dynamics(ABC):
    """A batch of episodes, one in each slot, stepped in place.

    Row i of `observations` holds slot i's fields side by side, and then `periods_left`. Row i of
    `outcomes` holds its last reward, and then its `info` values. Keep no views of either as
    attributes: a copy of the environment would cut them loose.

    Subclass it to step a whole batch at once. `NumpyMarket` is the simpler way to write a setting.
    """

    #: Whether calls for different slots may run at the same time.
    is_thread_safe: ClassVar[bool] = True
    #: Has `describe(snapshot)` and `draw(snapshot, figure)`, as each setting's `rendering` has.
    renderer: Any

    def __init__(self, market: "Market", n_slots: int) -> None:
        #: Each slot's key for the noise still to come, which `start` sets.
        self.noise_keys = np.zeros(n_slots, np.uint64)
        self.observations = np.zeros((n_slots, market.observation_width), np.float32)
        self.outcomes = np.zeros((n_slots, 1 + len(market.info_keys)))

    @abstractmethod
    def start(self, slots: Array, keys: Array) -> None:
        """Begin an episode in each given slot i, with all its randomness derived from `keys[i]`."""

    @abstractmethod
    def advance(self, slots: Array, actions: Array) -> None:
        """Play `actions[i]`, already checked and clipped, in each given slot i."""

    @abstractmethod
    def truth(self) -> dict[str, Array]:
        """A copy of what is hidden from the seller, one row a slot. For bounds and oracles."""

    def reseed(self, keys: Array) -> None:
        """Give each slot other noise from here on. What its episode has already drawn stays."""
        self.noise_keys[:] = keys

    def snapshot(self, slot: int) -> Any:
        """The episode so far, as `renderer` takes it."""
        raise NotImplementedError("this setting has no rendering")

    def describe(self, slot: int) -> str:
        """The episode so far, as text."""
        snapshot = self.snapshot(slot)
        return str(self.renderer.describe(snapshot))

    def draw(self, slot: int, figure: Figure) -> None:
        """The episode so far, on an empty figure."""
        snapshot = self.snapshot(slot)
        self.renderer.draw(snapshot, figure)


class Market(ABC):
    """A problem, together with what the seller does not know. Only bounds and oracles see it.

    A subclass gives `problem`, `fields`, `info_keys` and `dynamics`.

    Example:
        >>> import gymnasium as gym
        >>> market = gym.make("AssortmentSmall-v0").unwrapped.market
        >>> market.fields["offered"]
        Field(size=96, low=0, high=1.0)
    """

    problem: Problem
    #: Keys that start with `reward_` are the parts of the reward.
    info_keys: tuple[str, ...]
    #: Assumptions made in building the market, for the user to read.
    notes: tuple[str, ...] = ()
    #: Markets with different streams draw unrelated episodes from the same seed.
    stream: str = "market"

    @property
    @abstractmethod
    def fields(self) -> dict[str, Field]:
        """The observation's keys in the order of their columns, without `periods_left`."""

    @property
    def state_bytes(self) -> int:
        """The memory that one slot takes beyond its observation."""
        return 0

    @abstractmethod
    def dynamics(self, n_slots: int) -> Dynamics:
        """A new batch of this many episodes, none of them started."""

    def metrics(self, totals: dict[str, Array]) -> dict[str, Array]:
        """Each episode's figures for `compare`, from its `info` values summed over the steps."""
        return totals

    @property
    def layout(self) -> dict[str, Field]:
        return {**self.fields, "periods_left": Field(1, 0, self.problem.n_steps)}

    @property
    def columns(self) -> dict[str, slice]:
        """Where each key lies in a row of `Dynamics.observations`."""
        ends = np.cumsum([field.size for field in self.layout.values()]).tolist()
        return dict(zip(self.layout, map(slice, [0, *ends], ends), strict=False))

    def opening(self, **known: Any) -> Array:
        """An episode's first row of `Dynamics.observations`, with zeros for the keys not given."""
        row, columns = np.zeros(self.observation_width, np.float32), self.columns
        for key, values in (known | {"periods_left": self.problem.n_steps}).items():
            row[columns[key]] = values
        return row

    @property
    def observation_width(self) -> int:
        return sum(field.size for field in self.layout.values())

    @property
    def slot_bytes(self) -> int:
        return self.state_bytes + 4 * self.observation_width

    @property
    def observation_space(self) -> spaces.Space[Any]:
        return spaces.Dict(
            {
                key: spaces.Box(field.low, field.high, (field.size,), np.float32)
                for key, field in self.layout.items()
            }
        )


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be env.unwrapped.problem, not a {type(problem).__name__}")


def load_market(market: Any, **arguments: Any) -> Market:
    """A market from a user's arguments, by an environment's class or a builder, or its path."""
    if isinstance(market, Market):
        checks.known_arguments(arguments, lambda: None)
        return market
    built: Any = (load_env_creator(market) if isinstance(market, str) else market)(**arguments)
    return cast(Market, getattr(built, "market", built))
