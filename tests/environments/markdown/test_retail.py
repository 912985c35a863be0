"""MarkdownRetail-v0 against its law as the docs state it."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from pricing_gym.markdown.family import FAMILY
from pricing_gym.wrappers import FlattenAndScale

make = partial(gym.make, "MarkdownRetail-v0", n_products=40)
TIDY = {name: each.tidy for name, each in FAMILY.items()}


def test_sales_follow_the_stated_law():
    pinned = {"curve": 0.6, "dip": 1, "substitution": -2, "deal_elasticity": -1.5, "memory": 0.4}
    pinned = TIDY | pinned | {"stock_level": 3, "dispersion": 0.001}
    envs = gym.make_vec("MarkdownRetail-v0", 20, n_products=200, value_share=1, pinned=pinned)
    envs.reset(seed=0)
    truth, groups = envs.truth(), envs.problem.group
    same_group, last, remembered = groups[:, None] == groups, 0, 0
    marked = np.arange(200) < 100
    for event, depth in enumerate([0.5 * marked, 0.1 * marked, 0 * marked]):
        felt = np.log(1 - depth) / np.hypot(1, np.log(1 - depth))
        usual = truth["demand_rates"] * truth["conditions"][:, event]
        index = np.log((usual * np.exp(-2 * felt)) @ same_group / (usual @ same_group)) / -2
        own = truth["elasticities"] * 0.3 * (depth / 0.3) ** 0.6 - last
        means = usual * np.exp(own - 2 * (felt - index) - 1.5 * (felt - remembered))
        last, remembered = depth, remembered + 0.4 * (felt - remembered)
        obs = envs.step(np.tile(envs.problem.to_action(depth), (20, 1)))[0]
        is_ample = obs["stock"] + obs["sales"] > 2 * means + 20
        for kind in (is_ample & marked, is_ample & ~marked):
            assert obs["sales"][kind].sum() == pytest.approx(means[kind].sum(), rel=0.05)


def test_elasticity_and_stock_level_scale_the_same_products():
    truths = []
    for pinned in ({}, {"elasticity": 1.15, "stock_level": 4}):
        env = make(pinned=TIDY | pinned)
        env.reset(seed=0)
        truths.append(env.unwrapped.truth())
    assert truths[1]["elasticities"] == pytest.approx(truths[0]["elasticities"] / 2)
    assert truths[1]["demand_rates"] == pytest.approx(truths[0]["demand_rates"] / 4)


def test_leftovers_fetch_the_salvage_that_is_shown():
    env, shown = make(horizon=1), set()
    for seed in range(3):
        salvage = env.reset(seed=seed)[0]["salvage"].item()
        obs, *_, info = env.step(-np.ones(40))
        cost = obs["stock"] @ env.unwrapped.problem.unit_cost
        assert info["reward_salvage"] == pytest.approx((salvage - 1) * cost)
        shown.add(salvage)
    assert len(shown) == 3


@pytest.mark.parametrize("split", ["test", "shifted"])
def test_draws_fill_their_ranges(split):
    envs = gym.make_vec("MarkdownRetail-v0", 200, n_products=8, split=split)
    envs.reset(seed=0)
    ranges = [each.shifted if split == "shifted" else each.train for each in FAMILY.values()]
    low, high = np.transpose(ranges)
    places = (envs.truth()["parameters"] - low) / (high - low)
    assert places.min(axis=0) == pytest.approx(0.02, abs=0.02)
    assert places.max(axis=0) == pytest.approx(0.98, abs=0.02)
    assert (envs.problem.unit_cost != make(n_products=8).unwrapped.problem.unit_cost).all()


def test_each_past_season_had_a_law_of_its_own():
    def launches(pinned):
        return make(n_products=400, pinned=pinned).unwrapped.problem.history.sales[:, 0].sum(1)

    assert np.log(launches(None) / launches({"stock_level": 1})).std() > 0.15


def test_raw_observations_only_leave_keys_out():
    whole, raw = make(), make(raw_observations=True)
    whole.reset(seed=0), raw.reset(seed=0)
    action = whole.unwrapped.problem.to_action(0.3)
    (seen, *outcome), (raw_seen, *raw_outcome) = whole.step(action), raw.step(action)
    assert outcome == raw_outcome
    np.testing.assert_equal(raw_seen, {key: seen[key] for key in raw_seen})
    assert "markdown_sales" in seen.keys() - raw_seen.keys()
    assert FlattenAndScale(raw).observation_space.shape == (7 * 40 + 4,)
