"""Runs one policy through a batch of episodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pricing_baselines.bound import Bound
from pricing_baselines.policy import Oracle, Policy
from pricing_gym.core.arrays import Array
from pricing_gym.core.market import Market
from pricing_gym.core.streams import key_from_seed
from pricing_gym.core.vector import MarketVectorEnv

#: Scores use seeds below this. Tuning and training use seeds above it, so the two never meet.
SCORING_SEEDS = 2**64
_BATCH_BYTES = 4 * 2**20  # small enough that a policy's arrays stay in the processor's cache


@dataclass(frozen=True)
class Played:
    """One entry for each episode: its return, a low-noise estimate of it, and its metrics."""

    returns: Array
    estimates: Array
    metrics: dict[str, Array]

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.concatenate([part.returns for part in parts]),
            np.concatenate([part.estimates for part in parts]),
            {key: np.concatenate([p.metrics[key] for p in parts]) for key in parts[0].metrics},
        )


def batches(market: Market, seeds: range) -> list[range]:
    size = min(max(_BATCH_BYTES // market.slot_bytes, 1), 250)
    return [seeds[start : start + size] for start in range(0, len(seeds), size)]


def play(market: Market, policy: Policy[Any], bound: Bound, seeds: Sequence[int]) -> Played:
    envs = MarketVectorEnv(market, len(seeds))
    observations, _ = envs.reset(seed=seeds)
    # Hashed, so that a policy cannot rebuild the market from its own seed.
    policy.reset([key_from_seed(seed, "entrant") for seed in seeds])
    if isinstance(policy, Oracle):
        policy.reveal(envs.truth())
    meter = bound.meter(envs.truth(), sees_truth=isinstance(policy, Oracle))

    returns = np.zeros(len(seeds))
    totals = {key: np.zeros(len(seeds)) for key in market.info_keys}
    for _ in range(market.problem.n_steps):
        observations, rewards, _, _, infos = envs.step(policy.act(observations))
        returns += rewards
        for key, total in totals.items():
            total += infos[key]
        if meter:
            meter.record(observations)
    return Played(returns, meter.estimates if meter else returns, market.metrics(totals))
