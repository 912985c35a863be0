"""What an assortment agent is shown, and what it is paid while it trains."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorWrapper
from gymnasium.vector.utils import batch_space

from pricing_gym.assortment import AssortmentProblem
from pricing_gym.assortment.market import AssortmentMarket
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.vector import MarketVectorEnv

N_FEATURES = 8


def product_features(problem: AssortmentProblem, observations: Observation) -> Array:
    """[episode, product, feature], free of units and of the catalogue's size.

    Saved agents depend on these, so a change needs a new agent format.
    """
    mean, variance = observations["mean"], observations["variance"]
    unit = problem.reward_scale / problem.shelf_size
    margin = (problem.margins / unit).astype(np.float32)
    periods = mean / np.maximum(variance, 1e-30)
    decisions_left = observations["periods_left"] - problem.lead_time
    money = [
        margin * mean,
        margin * np.sqrt(variance),
        margin * np.sqrt(mean / (periods + observations["pipeline"] + 1e-30)),
        (problem.switching_cost / unit).astype(np.float32) * (1 - observations["latest"]),
        margin * problem.substitution.inflow(mean * (1 - observations["latest"]))
        if problem.substitution
        else np.zeros_like(mean),
    ]
    others: list[Array] = [
        1 / (1 + periods),
        observations["latest"],
        decisions_left / problem.horizon,
    ]
    columns = np.broadcast_arrays(*map(np.log1p, money), *others)
    return np.stack(columns, axis=-1, dtype=np.float32)


class TrainingSeasons(VectorWrapper[Any, Any, Any, Any, Any]):
    """The native vector environment, showing product features and paying a scaled reward.

    Where the seller's beliefs are exact, the reward is each decision's expected profit under
    them. That has the same mean as the true reward, far less noise, and no delay.
    """

    def __init__(self, market: AssortmentMarket, num_envs: int) -> None:
        super().__init__(MarketVectorEnv(market, num_envs, AutoresetMode.SAME_STEP))
        self._problem = problem = market.problem
        self._beliefs_are_exact = market.demand_rates is None and not problem.substitution
        self.single_observation_space = spaces.Box(
            -np.inf, np.inf, (problem.n_products, N_FEATURES)
        )
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        self._seen, infos = self.env.reset(seed=seed, options=options)
        return product_features(self._problem, self._seen), infos

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Takes actions whose positive scores all fit on the shelf."""
        problem, before = self._problem, self._seen
        self._seen, rewards, terminated, truncated, infos = self.env.step(actions)
        if self._beliefs_are_exact:
            profit = problem.margins * before["mean"] - problem.switching_cost * (
                1 - before["latest"]
            )
            in_time = before["periods_left"][:, 0] > problem.lead_time
            rewards = in_time * (profit * (actions > 0)).sum(axis=1)
        for slot in np.flatnonzero(terminated):
            infos["final_obs"][slot] = product_features(problem, infos["final_obs"][slot])
        features = product_features(problem, self._seen)
        return features, rewards / problem.reward_scale, terminated, truncated, infos
