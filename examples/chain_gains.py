"""What a chain gains by pooling its sales, and by spreading its trials over the stores.

python examples/chain_gains.py
"""

import argparse

import numpy as np
from scipy import stats

from pricing_baselines import compare
from pricing_gym.core.arrays import Array


def chain_profits(policy: str, common_share: float, episodes: int) -> Array:
    """The whole chain's profit in each episode, when every store follows the policy."""
    arguments = {"rivals": policy, "common_share": common_share, "team_reward": True}
    return compare("StoreChain-v0", policy, env_kwargs=arguments, episodes=episodes)[policy].returns


def gain(better: Array, worse: Array) -> str:
    """In percent, with a 95% interval. The episodes are the same, so the test is paired."""
    low, high = np.array(stats.ttest_rel(better, worse).confidence_interval()) / worse.mean() * 100
    return f"{(low + high) / 2:+z.1f}% ± {(high - low) / 2:.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure what pooling and coordination gain.")
    parser.add_argument("--episodes", type=int, default=200)
    episodes = max(parser.parse_args().episodes, 2)
    print("| `common_share` | Profit, `independent` | Pooling | Coordination, on top | Both |")
    print("|---|---|---|---|---|")
    for share in (0, 0.25, 0.5, 0.75, 1):
        alone, pooled, coordinated = (
            chain_profits(name, share, episodes)
            for name in ("independent", "pooled", "coordinated")
        )
        gains = [gain(pooled, alone), gain(coordinated, pooled), gain(coordinated, alone)]
        print(f"| {share} | {alone.mean():,.0f} | {' | '.join(gains)} |")
