"""Trains an agent with PPO on the native vector environment."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger

import pricing_gym
from pricing_agents.adapter import SB3VectorEnv
from pricing_agents.agent import AGENT_FILE, Agent, Record, save_agent
from pricing_agents.assortment import TrainingSeasons
from pricing_agents.networks import TopProductsPolicy
from pricing_baselines.evaluation import Progress
from pricing_baselines.play import SCORING_SEEDS
from pricing_baselines.results import to_plain
from pricing_gym.assortment.market import AssortmentMarket
from pricing_gym.core import checks
from pricing_gym.core.files import make_folder
from pricing_gym.core.market import market_for

_LONGEST_ROLLOUT = 50
_PRODUCTS_AT_ONCE = 24_000  # products × environments; a minibatch is two steps of them
_DEFAULT_PRODUCT_STEPS = 110_000_000
_SETTINGS: dict[str, Any] = {
    "gamma": 1.0,
    "n_epochs": 1,
    "learning_rate": lambda remaining: 3e-3 * max(remaining, 0),
    "max_grad_norm": 1.0,
    "vf_coef": 0.1,
}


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
    checks.known("algo", [algo], ["ppo"])
    seed = checks.integer("seed", seed, 0, 2**32 - 1)
    market = market_for(env, env_kwargs or {})
    if not isinstance(market, AssortmentMarket):
        raise checks.InputError(f"train has no network for {env}")
    if steps is None:
        steps = _DEFAULT_PRODUCT_STEPS // (market.problem.n_products + 100)
    steps = checks.integer("steps", steps, 1)
    folder = Path(out)
    make_folder(folder)
    if (folder / AGENT_FILE).exists():
        raise checks.InputError(f"{folder} already holds an agent: choose another folder")

    model = _new_model(market, seed)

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
    agent = Agent(record, model.policy.get_submodule("scorer"))
    save_agent(agent, folder)
    return agent


def _new_model(market: AssortmentMarket, seed: int) -> PPO:
    num_envs = min(max(_PRODUCTS_AT_ONCE // market.problem.n_products, 4), 256)
    n_steps = min(market.problem.n_steps, _LONGEST_ROLLOUT)
    envs = SB3VectorEnv(TrainingSeasons(market, num_envs))
    policy_class: Any = TopProductsPolicy
    model = PPO(
        policy_class,
        envs,
        n_steps=n_steps + n_steps % 2,
        batch_size=2 * num_envs,
        # A trial pays off only after the lead time, which is further than a young critic can see.
        gae_lambda=1.0 if market.problem.lead_time else 0.7,
        policy_kwargs={"n_chosen": market.problem.shelf_size},
        seed=seed,
        device="cpu",
        **_SETTINGS,
    )
    model.set_logger(Logger(None, []))  # the default one leaves an empty folder behind
    envs.seed(2 * SCORING_SEEDS + (seed << 32))
    return model


@contextmanager
def _one_thread() -> Iterator[None]:
    """Sums split over threads round differently, so the agent would depend on the core count."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
