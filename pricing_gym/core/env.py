"""The single Gymnasium environment: a batch of one."""

from typing import Any, ClassVar, Self

import gymnasium
from gymnasium.error import ResetNeeded

from pricing_gym.core import Array, InputError, Market, Observation, checks
from pricing_gym.core.actions import ActionReader, is_usual_action_space
from pricing_gym.core.episodes import Episodes
from pricing_gym.core.market import load_market
from pricing_gym.core.spec import plain_spec
from pricing_gym.core.viewer import RENDER_FPS, RENDER_MODES, Viewer


class MarketEnv(gymnasium.Env[Observation, Any]):
    """The Gymnasium environment of any market, and the base of each setting's own class.

    A subclass checks its arguments, builds a `Market` and passes it on. Seeding, action checks,
    rendering and the native vector environment then come from here.

    Args:
        market: The market to play.
        render_mode: "rgb_array", "human", "ansi" or None.

    Attributes:
        problem: What the seller knows. Policies are built from this.
        market: That, and the hidden demand. It is for bounds and oracles.

    Example:
        >>> import gymnasium as gym
        >>> env = MarketEnv(gym.make("AssortmentSmall-v0").unwrapped.market)
        >>> obs, info = env.reset(seed=0)
        >>> obs["periods_left"]
        array([20.], dtype=float32)
    """

    metadata: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012
    spec = plain_spec()
    #: How `data=` and `fit` build its market from a sales file, if they can.
    calibrator: ClassVar[Any] = None
    #: In the retail tier, the `core.splits.Family` that each reset draws its demand law from.
    family: ClassVar[Any] = None

    def __new__(cls, *values: Any, **arguments: Any) -> Self:
        checks.known_arguments(arguments, cls.__init__)
        return super().__new__(cls)

    def __init__(
        self, market: Market | str, render_mode: str | None = None, **arguments: Any
    ) -> None:
        self.market = market = load_market(market, **arguments)
        self.problem = market.problem
        self.observation_space = market.observation_space
        self.action_space = market.problem.action_space
        if not is_usual_action_space(self.action_space):
            raise InputError(
                f"actions must be Discrete(n) or a flat Box in [-1, 1], not {self.action_space}"
            )
        self.render_mode = render_mode
        self._viewer = Viewer(render_mode)
        self._episodes = Episodes(market, n_slots=1)
        self._actions = ActionReader(market.problem.action_space, n_slots=None)
        self._info_keys = market.info_keys
        self._ending = (not self.problem.truncates, self.problem.truncates)
        self._started = False
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, float]]:
        checks.known_options(options)
        if seed is not None:
            seed = checks.integer("seed", seed, 0)
            self._episodes.seed(0, seed)
        super().reset(seed=seed)
        self._episodes.start(self._episodes.all_slots)
        self._started = self._running = True
        if self.render_mode == "human":
            self.render()
        return self._episodes.observe_one(0), dict.fromkeys(self._info_keys, 0.0)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, float]]:
        if not self._running:
            raise ResetNeeded("no episode is running: call reset() before step()")
        episodes = self._episodes
        dynamics = episodes.dynamics
        dynamics.advance(episodes.all_slots, self._actions.read(action))
        (values,) = dynamics.outcomes.tolist()
        reward = values.pop(0)
        info = dict(zip(self._info_keys, values))  # noqa: B905 (a keyword slows this hot path)
        self._running = dynamics.observations.item(-1) > 0
        if self.render_mode == "human":
            self.render()
        terminated, truncated = (False, False) if self._running else self._ending
        return episodes.observe_one(0), reward, terminated, truncated, info

    def reseed(self, seed: int) -> None:
        """Draw other noise from here on, so that a planner's copies have different futures.

        What the episode has already drawn stays, its hidden demand included. A planner that rolls
        out copies therefore knows more than a seller does.

        Args:
            seed: Fixes the rest of this episode's noise, and every later episode.

        Returns:
            None.

        Example:
            >>> import copy, gymnasium as gym
            >>> env = gym.make("LongTailProduct-v0")
            >>> obs, info = env.reset(seed=0)
            >>> twin = copy.deepcopy(env)
            >>> twin.unwrapped.reseed(1)
            >>> twin.step(20)[1] == env.step(20)[1]
            False
        """
        self._episodes.reseed(seed)

    def truth(self) -> dict[str, Array]:
        """What is hidden from the seller, as a batch of one. For bounds and oracles only."""
        return self._episodes.dynamics.truth()

    def render(self) -> Any:
        if not self._started:
            raise ResetNeeded("there is nothing to draw yet: call reset() before render()")
        return self._viewer.render(self._episodes.dynamics, 0)

    def close(self) -> None:
        self._viewer.close()
