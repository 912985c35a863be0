"""PriceBoundsRetail-v0 against its law as the docs state it."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

from pricing_baselines.price_bounds.oracle import search_curved
from pricing_gym.wrappers import FlattenAndScale


def started(n_episodes, **arguments):
    envs = gym.make_vec("PriceBoundsRetail-v0", n_episodes, **arguments)
    obs, _ = envs.reset(seed=0)
    episodes = [{key: rows[i] for key, rows in obs.items()} for i in range(n_episodes)]
    truths = [{key: rows[i] for key, rows in envs.truth().items()} for i in range(n_episodes)]
    return envs, [envs.problem.history(each) for each in episodes], truths


def demand(truth, prices):
    ratios, slopes, convexity = (
        prices / truth["usual_prices"],
        truth["elasticities"].T,
        truth["convexity"],
    )
    lost = truth["bend"] * np.log(ratios).clip(min=0) ** 2 / 2
    linear, constant = 1 + (ratios - 1) @ slopes - lost, np.exp(np.log(ratios) @ slopes - lost)
    return truth["levels"] * ((1 - convexity) * linear.clip(min=0) + convexity * constant)


def test_the_history_and_the_reward_follow_the_stated_law():
    envs, histories, truths = started(10, pinned={"noise_level": 0})
    problem = envs.problem
    prices = np.random.default_rng(0).uniform(*problem.limits, (10, 5))
    rewards = envs.step(np.stack([problem.to_action([each, each]) for each in prices]))[1]
    for (past, sold), truth, chosen, reward in zip(histories, truths, prices, rewards, strict=True):
        np.testing.assert_allclose(sold, demand(truth, past), rtol=1e-4, atol=1e-3)
        profit = (chosen - problem.unit_costs) @ demand(truth, chosen)
        assert reward == pytest.approx(profit, rel=1e-5)


def test_the_best_prices_are_those_of_a_fine_grid():
    envs, _, truths = started(30, n_items=2, n_observations=4)
    grid = np.array([*itertools.product(*np.linspace(*envs.problem.limits, 60).T)])
    shares = []
    for truth, restarted in zip(truths, search_curved(envs.problem, envs.truth())[0], strict=True):
        prices = np.vstack([truth["best_prices"], restarted, grid])
        profits = ((prices - envs.problem.unit_costs) * demand(truth, prices)).sum(axis=1)
        shares.append(profits[:2] / profits.max())
    by_environment, by_oracle = np.transpose(shares) > 0.9999
    assert by_oracle.all()
    assert by_environment.mean() >= 0.9


def test_each_parameter_means_what_it_says():
    pinned = {"price_spread": 0.1, "price_correlation": 0.7, "complements": 0.25, "size_spread": 1}
    pinned |= {"elasticity": -1.5, "elasticity_spread": 0.4, "noise_level": 0.5, "noise_spread": 0}
    _, ((prices, sold),), (truth,) = started(1, n_items=60, pinned=pinned | {"diversion": 0.4})
    assert np.log(prices).std(axis=0).mean() == pytest.approx(0.1, rel=0.1)
    assert np.corrcoef(np.log(prices).T).mean() == pytest.approx(0.7, abs=0.05)
    assert ((sold - demand(truth, prices)) / truth["levels"]).std() == pytest.approx(0.5, rel=0.02)
    own, revenues = truth["elasticities"].diagonal(), truth["levels"] * truth["usual_prices"]
    assert (np.log(own / -1.5).mean(), np.log(-own).std()) == pytest.approx((0, 0.4), abs=0.1)
    assert np.log(revenues).std() == pytest.approx(1, abs=0.15)
    cross = truth["elasticities"] - np.diag(own)
    assert ((cross < 0) == (cross.T < 0)).all()
    assert (cross < 0).mean() == pytest.approx(0.25, abs=0.03)
    assert (revenues @ np.abs(cross)).sum() / -(revenues @ own) == pytest.approx(0.4, abs=0.03)


def test_raw_observations_only_leave_keys_out():
    whole, raw = (
        gym.make("PriceBoundsRetail-v0", horizon=2, raw_observations=r) for r in (False, True)
    )
    whole.reset(seed=0), raw.reset(seed=0)
    action = whole.unwrapped.problem.to_action(whole.unwrapped.problem.limits)
    (seen, *outcome), (raw_seen, *raw_outcome) = whole.step(action), raw.step(action)
    assert outcome == raw_outcome
    np.testing.assert_equal(raw_seen, {key: seen[key] for key in raw_seen})
    assert "own_slope" in seen.keys() - raw_seen.keys()
    assert FlattenAndScale(raw).observation_space.shape == (2 * 301 * 5 + 7,)
