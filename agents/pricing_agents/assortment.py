"""The assortment recipe: what its agent is shown, what it is paid, and how it is trained."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorWrapper
from gymnasium.vector.utils import batch_space
from stable_baselines3 import PPO

from pricing_agents.adapter import SB3VectorEnv
from pricing_agents.networks import TopProductsPolicy, product_scorer, ranked_action
from pricing_agents.recipe import Actor, Recipe
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.assortment.market import AssortmentMarket
from pricing_gym.core.arrays import Array, Observation
from pricing_gym.core.market import Market, Problem
from pricing_gym.core.vector import MarketVectorEnv

N_FEATURES = 9
_LONGEST_ROLLOUT = 50
_PRODUCTS_AT_ONCE = 24_000  # products × environments; a minibatch is two steps of them
_DEFAULT_PRODUCT_STEPS = 110_000_000


def product_features(problem: AssortmentProblem, observations: Observation) -> Array:
    """[episode, product, feature], free of units and of the catalogue's size.

    Saved agents depend on these, so a change needs a new kind of actor.
    """
    mean, variance, latest = observations["mean"], observations["variance"], observations["latest"]
    unit = problem.place_value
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


class TopProductsActor(Actor):
    """Fills the shelf with the products that score highest. It plays catalogues of any size."""

    kind = "top-products"

    def __init__(self) -> None:
        super().__init__()
        self.scorer = product_scorer(N_FEATURES)

    def plays(self, problem: Problem) -> bool:
        return isinstance(problem, AssortmentProblem)

    def act(self, problem: AssortmentProblem, observations: Observation) -> Array:
        scores = self.scorer(torch.from_numpy(product_features(problem, observations)))
        return ranked_action(scores, problem.shelf_size).numpy()


class TopProductsPPO(Recipe):
    def default_steps(self, market: AssortmentMarket) -> int:
        return _DEFAULT_PRODUCT_STEPS // (market.problem.n_products + 100)

    def new_model(self, market: AssortmentMarket, seed: int) -> PPO:
        problem = market.problem
        num_envs = min(max(_PRODUCTS_AT_ONCE // problem.n_products, 4), 256)
        n_steps = min(problem.n_steps, _LONGEST_ROLLOUT)
        policy_class: Any = TopProductsPolicy
        return PPO(
            policy_class,
            SB3VectorEnv(TrainingSeasons(market, num_envs)),
            learning_rate=lambda remaining: 3e-3 * max(remaining, 0),
            n_steps=n_steps + n_steps % 2,
            batch_size=2 * num_envs,
            n_epochs=1,
            gamma=1.0,
            # A trial pays off only after the lead time, further than a young critic can see.
            gae_lambda=1.0 if problem.lead_time else 0.7,
            vf_coef=0.1,
            max_grad_norm=1.0,
            policy_kwargs={"n_chosen": problem.shelf_size},
            seed=seed,
            device="cpu",
        )

    def actor(self, market: Market, model: Any) -> TopProductsActor:
        actor = TopProductsActor()
        actor.scorer.load_state_dict(model.policy.scorer.state_dict())
        return actor
