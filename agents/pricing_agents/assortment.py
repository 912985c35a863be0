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

N_FEATURES = 9


def product_features(problem: AssortmentProblem, observations: Observation) -> Array:
    """[episode, product, feature], free of units and of the catalogue's size.

    Saved agents depend on these, so a change needs a new agent format.
    """
    mean, variance, latest = observations["mean"], observations["variance"], observations["latest"]
    unit = problem.reward_scale / problem.shelf_size
    margin = (problem.margins / unit).astype(np.float32)
    periods = mean / np.maximum(variance, 1e-30)
    periods_on_arrival = periods + observations["pipeline"]
    inflow = problem.substitution.inflow(mean * (1 - latest)) if problem.substitution else 0
    columns: list[Array] = [
        np.log1p(margin * mean),  # expected profit
        np.log1p(margin * np.sqrt(variance)),  # its uncertainty
        np.log1p(margin * np.sqrt(mean / (periods_on_arrival + 1e-30))),  # that on arrival
        np.log1p((problem.switching_cost / unit).astype(np.float32) * (1 - latest)),
        np.log1p(margin * inflow),  # profit from other products' customers
        1 / (1 + periods),  # the weight that one more period would get
        1 / (1 + periods_on_arrival),
        latest,
        (observations["periods_left"] - problem.lead_time) / problem.horizon,
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)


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
