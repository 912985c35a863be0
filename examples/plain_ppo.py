"""Stable-Baselines3's PPO as it comes, on the environment as it comes.

python examples/plain_ppo.py [STEPS]
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO

from pricing_baselines import compare

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
env = gym.make("pricing_gym:PriceCompetition-v0")
model = PPO("MultiInputPolicy", env, seed=1_000_000).learn(steps)  # compare scores from seed 0
print(compare("PriceCompetition-v0", [model, "nash", "best-response", "random"], episodes=100))
