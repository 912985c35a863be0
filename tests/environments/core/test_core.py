"""The core on a setting unlike any registered one, and the parts that no id's contract reaches."""

from dataclasses import dataclass

import gymnasium as gym
import numba
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from pricing_gym.core.env import MarketEnv
from pricing_gym.core.files import write_atomically
from pricing_gym.core.kernel import kernel
from pricing_gym.core.market import Dynamics, Field, Market, Problem
from pricing_gym.core.vector import MarketVectorEnv


@dataclass(frozen=True)
class Ladder(Problem):
    n_steps = 2
    action_space = gym.spaces.Discrete(5)
    observation_scales = None
    reward_scale = 1
    to_action = from_action = int


class Climb(Dynamics):
    """Each step pays the rung that was chosen."""

    def start(self, slots, keys):
        self.observations[slots] = 0, Ladder.n_steps

    def advance(self, slots, actions):
        self.observations[slots, 0] = actions[slots]
        self.observations[slots, 1] -= 1
        self.outcomes[slots] = actions[slots, None]

    truth = describe = draw = None


class LadderMarket(Market):
    problem = Ladder()
    info_keys = ("reward_rung",)
    fields = property(lambda self: {"rung": Field(1, 0, 4)})
    state_bytes = 0

    def dynamics(self, n_slots):
        return Climb(self, n_slots)


def test_discrete_actions():
    env = MarketEnv(LadderMarket())
    env.reset()
    for bad in (1.5, np.nan, [1, 2]):
        with pytest.raises(ValueError, match="the action must"):
            env.step(bad)
    assert env.step(3)[1:] == (3.0, False, False, {"reward_rung": 3.0})
    assert env.step(np.int64(99))[1:3] == (4.0, True)

    envs = MarketVectorEnv(LadderMarket(), 3)
    envs.reset()
    assert envs.step([-1, 2, 7])[1].tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"num_envs": 0}, "num_envs must be"),
        ({"num_envs": 10**9}, "the limit is 4 GiB"),
        ({"autoreset_mode": "same"}, "unknown autoreset_mode 'same'.*SameStep"),
        ({"render_mode": "text"}, "unknown render_mode 'text'.*ansi"),
    ],
)
def test_bad_vector_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make_vec("Assortment-v0", **arguments)


def test_bad_resets():
    envs = MarketVectorEnv(LadderMarket(), 2)
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    with pytest.raises(ResetNeeded, match="every slot"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(ValueError, match="must list 2 seeds"):
        envs.reset(seed=[1, 2, 3])
    with pytest.raises(ValueError, match="seed must be a whole number"):
        envs.reset(seed=-1)
    with pytest.raises(ValueError, match="reset_mask must be 2 booleans"):
        envs.reset(options={"reset_mask": np.array([0, 1])})


def test_kernels_compile_where_no_cache_can_be_written():
    # numba refuses to cache a function with no source file just as it does with no writable folder.
    double = eval("lambda x: 2 * x")
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(double, cache=True)
    assert kernel(double)(21) == 42


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "result"
    write_atomically(path, b"old")
    with pytest.raises(TypeError):
        write_atomically(path, "not bytes")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
