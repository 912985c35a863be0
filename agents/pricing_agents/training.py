"""Trains an agent by its id's recipe, on the native vector environment."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.logger import Logger

import pricing_gym
from pricing_agents.agent import AGENT_FILE, Agent, Record, save_agent
from pricing_agents.recipes import recipe_for
from pricing_baselines.evaluation import Progress
from pricing_baselines.play import SCORING_SEEDS
from pricing_baselines.results import to_plain
from pricing_gym.core import checks
from pricing_gym.core.files import make_folder
from pricing_gym.core.market import market_for


def train(
    env: str,
    out: str | os.PathLike[str],
    *,
    env_kwargs: Mapping[str, Any] | None = None,
    algo: str = "ppo",
    steps: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Agent:
    """Train from scratch, and save the agent in the folder `out`, which must not hold one yet.

    Ctrl-C ends training early and saves the agent as it stands. Training never uses a seed that
    `compare` can score on.
    """
    seed = checks.integer("seed", seed, 0, 2**32 - 1)
    market = market_for(env, env_kwargs or {})
    recipe = recipe_for(env, algo)
    steps = checks.integer("steps", recipe.default_steps(market) if steps is None else steps, 1)
    folder = Path(out)
    make_folder(folder)
    if (folder / AGENT_FILE).exists():
        raise checks.InputError(f"{folder} already holds an agent: choose another folder")

    with _one_thread():
        model = recipe.new_model(market, seed)
    model.set_logger(Logger(None, []))  # the default one leaves an empty folder behind
    assert model.env is not None
    model.env.seed(2 * SCORING_SEEDS + (seed << 32))

    def report(*_: Any) -> bool:
        if progress:
            progress("Training", min(model.num_timesteps, steps), steps)
        return True

    start, interrupted = time.perf_counter(), False
    try:
        with _one_thread():
            model.learn(steps, callback=report)
    except KeyboardInterrupt:
        interrupted = True

    record = Record(
        env=env,
        env_kwargs=to_plain(env_kwargs or {}),
        algo=algo,
        seed=seed,
        steps=model.num_timesteps,
        seconds=round(time.perf_counter() - start, 1),
        interrupted=interrupted,
        version=pricing_gym.__version__,
        notes=list(market.notes),
    )
    agent = Agent(record, recipe.actor(market, model))
    save_agent(agent, folder)
    return agent


@contextmanager
def _one_thread() -> Iterator[None]:
    """Sums split over threads round differently, so the agent would depend on the core count."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
