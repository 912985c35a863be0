"""Self-play with shared weights: one Stable-Baselines3 PPO model plays every agent of a game.

python examples/self_play.py competition
python examples/self_play.py chain --steps 200000
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from pricing_agents import SB3VectorEnv
from pricing_gym.multi_agent import SelfPlayVectorEnv, price_competition_v0, store_chain_v0

GAMES = {
    "competition": price_competition_v0.parallel_env,
    # Small, since a flat network has to learn about every product separately.
    "chain": partial(store_chain_v0.parallel_env, n_products=12, shelf_size=3, team_reward=True),
}
TRAINING_SEEDS = 1_000_000  # scoring starts from 0


def learn(game: str, steps: int, seed: int) -> PPO:
    envs = VecNormalize(SB3VectorEnv(SelfPlayVectorEnv(GAMES[game], n_games=16)), gamma=0.95)
    model = PPO(
        "MultiInputPolicy",
        envs,
        1e-3,
        n_steps=64,
        batch_size=512,
        n_epochs=4,
        gamma=0.95,
        seed=seed,
    )
    envs.seed(TRAINING_SEEDS + seed * envs.num_envs)
    return model.learn(steps)


def score(game: str, model: PPO) -> dict[str, float]:
    """Each `info` value's mean over agents and periods, in 100 fresh games."""
    envs = SelfPlayVectorEnv(GAMES[game], n_games=100)
    normaliser: Any = model.get_vec_normalize_env()
    observations, _ = envs.reset(seed=0)
    periods = []
    for _ in range(envs.problem.n_steps):
        actions, _ = model.predict(normaliser.normalize_obs(observations), deterministic=True)
        observations, _, _, _, infos = envs.step(actions)
        periods.append(infos.get("final_info", infos))
    keys = [key for key in periods[0] if not key.startswith("_")]
    return {key: float(np.mean([period[key] for period in periods])) for key in keys}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train one PPO model to play every agent.")
    parser.add_argument("game", choices=GAMES)
    parser.add_argument("--steps", type=int, default=500_000, help="counted over all agents")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    trained = learn(options.game, options.steps, options.seed)
    print("Means for one agent and one period:")
    for name, value in score(options.game, trained).items():
        print(f"  {name:<22}{value:10.3f}")
