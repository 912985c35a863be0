"""Plain PPO: a flat network on standardised observations. It needs to know nothing of a setting."""

from typing import Any, Self

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from torch import Tensor, nn

from pricing_agents.adapter import SB3VectorEnv
from pricing_agents.recipe import Actor, Recipe
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.checks import InputError
from pricing_gym.core.market import Market, Problem
from pricing_gym.core.vector import MarketVectorEnv
from pricing_gym.wrappers import FlattenAndScaleVector, flatten_and_scale

MAX_NUMBERS = 80_000  # in an observation and an action; past that, the file would be too large
_WIDTH = 64
_CLIP = 10.0  # standard deviations
_NUMBERS_AT_ONCE = 200_000  # over all environments, at one step
_DEFAULT_NUMBER_STEPS = 300_000_000
_ROLLOUT = 64
_DISCOUNT = 0.99


class FlatActor(Actor):
    """Two tanh layers. It plays problems of its own setting and of the size that it learnt on."""

    kind = "flat"

    def __init__(self, n_inputs: int, n_outputs: int, problem_type: str, discrete: bool) -> None:
        super().__init__()
        self._problem_type, self._discrete, self._n_outputs = problem_type, discrete, n_outputs
        self.centre = nn.Parameter(torch.zeros(n_inputs), requires_grad=False)
        self.spread = nn.Parameter(torch.ones(n_inputs), requires_grad=False)
        self.hidden = nn.Sequential(
            nn.Linear(n_inputs, _WIDTH), nn.Tanh(), nn.Linear(_WIDTH, _WIDTH), nn.Tanh()
        )
        self.head = nn.Linear(_WIDTH, n_outputs)

    @property
    def settings(self) -> dict[str, Any]:
        return {"problem_type": self._problem_type, "discrete": self._discrete}

    @classmethod
    def blank(cls, settings: dict[str, Any], weights: dict[str, Tensor]) -> Self:
        # Sized by the largest weights, so that a file cannot claim more memory than it fills.
        n_inputs = weights["hidden.0.weight"].numel() // _WIDTH
        return cls(n_inputs, weights["head.weight"].numel() // _WIDTH, **settings)

    def plays(self, problem: Problem) -> bool:
        ours = (self._problem_type, self._discrete, self._n_outputs)
        return ours == (type(problem).__name__, _is_discrete(problem), _n_outputs(problem))

    def act(self, problem: Problem, observations: Observation) -> Array:
        inputs = torch.from_numpy(flatten_and_scale(problem, observations))
        if inputs.shape[1] != len(self.centre):
            raise InputError(
                f"this agent observes {len(self.centre):,} numbers, not {inputs.shape[1]:,}: "
                "give the environment the arguments that it was trained with"
            )
        outputs = self.head(self.hidden(((inputs - self.centre) / self.spread).clip(-_CLIP, _CLIP)))
        return np.asarray((outputs.argmax(-1) if self._discrete else outputs.clip(-1, 1)).numpy())


class PlainPPO(Recipe):
    def default_steps(self, market: Market) -> int:
        return _DEFAULT_NUMBER_STEPS // (_n_numbers(market) + 400)

    def new_model(self, market: Market, seed: int) -> PPO:
        if _n_numbers(market) > MAX_NUMBERS:
            raise InputError(
                f"an observation and an action hold {_n_numbers(market):,} numbers, and plain PPO "
                f"takes at most {MAX_NUMBERS:,}: use fewer products"
            )
        num_envs = min(max(_NUMBERS_AT_ONCE // _n_numbers(market), 4), 64)
        envs = FlattenAndScaleVector(MarketVectorEnv(market, num_envs, AutoresetMode.SAME_STEP))
        return PPO(
            "MlpPolicy",
            VecNormalize(SB3VectorEnv(envs), clip_obs=_CLIP, gamma=_DISCOUNT),
            learning_rate=lambda remaining: 1e-3 * max(remaining, 0),
            n_steps=_ROLLOUT,
            batch_size=num_envs * _ROLLOUT // 8,
            n_epochs=4,
            gamma=_DISCOUNT,
            gae_lambda=0.9,
            # At SB3's default, a third of the first actions would be clipped to an end.
            policy_kwargs={"net_arch": [_WIDTH, _WIDTH], "log_std_init": -0.7},
            seed=seed,
            device="cpu",
        )

    def actor(self, market: Market, model: Any) -> FlatActor:
        problem, normaliser = market.problem, model.get_vec_normalize_env()
        actor = FlatActor(
            market.observation_width,
            _n_outputs(problem),
            type(problem).__name__,
            _is_discrete(problem),
        )
        actor.centre.copy_(torch.from_numpy(normaliser.obs_rms.mean))
        actor.spread.copy_(torch.from_numpy(np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)))
        actor.hidden.load_state_dict(model.policy.mlp_extractor.policy_net.state_dict())
        actor.head.load_state_dict(model.policy.action_net.state_dict())
        return actor


def _is_discrete(problem: Problem) -> bool:
    return isinstance(problem.action_space, spaces.Discrete)


def _n_outputs(problem: Problem) -> int:
    return spaces.flatdim(problem.action_space)


def _n_numbers(market: Market) -> int:
    return market.observation_width + _n_outputs(market.problem)
