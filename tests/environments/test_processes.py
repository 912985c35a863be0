"""Every id in a new process. One process serves them all, since starting one is slow."""

import subprocess
import sys
from functools import partial

import gymnasium as gym
from gymnasium.utils.env_checker import data_equivalence

from pricing_gym.registry import ENVIRONMENTS


def test_made_with_no_import_and_no_heavy_library():
    """The replay reads a sales file, so it comes last, and may load pandas."""
    program = f"""
import sys, gymnasium
for env_id in {sorted(ENVIRONMENTS, key=lambda env: "Replay" in env)}:
    env = gymnasium.make("pricing_gym:" + env_id)
    env.reset()
    env.step(env.action_space.sample())
    print(*{{"torch", "matplotlib", "pandas", "pricing_baselines"}} & set(sys.modules))
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    assert loaded == [""] * (len(ENVIRONMENTS) - 1) + ["pandas"]


def fifty_steps(env):
    env.action_space.seed(0)
    return [env.reset(seed=0), *(env.step(env.action_space.sample()) for _ in range(50))]


def test_worker_processes_under_spawn():
    for env_id in ("AssortmentSmall-v0", "PriceCompetition-v0"):
        workers = gym.vector.AsyncVectorEnv(
            [partial(gym.make, f"pricing_gym:{env_id}")], context="spawn"
        )
        try:
            assert data_equivalence(
                fifty_steps(workers), fifty_steps(gym.make_vec(env_id, 1)), exact=True
            )
        finally:
            workers.close()
