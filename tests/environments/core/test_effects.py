"""The effects, against the law that docs/effects.md states, written out again in plain numpy."""

import copy
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import pricing_gym
from pricing_gym.core import effects
from pricing_gym.core.effects_family import Effects
from pricing_gym.core.lookup import market_for
from pricing_gym.core.streams import fold_each
from pricing_gym.core.vector import MarketVectorEnv

LEVELS = {"drift": 0.2, "burst": 0.2, "unlaunched": 0.2, "death_rate": 0.05, "season": 0.3}
LEVELS |= {"dispersion": 0.3, "lumpiness": 2, "tail": 0.3}
PRICES = {"substitution": -3, "group_elasticity": -0.5, "deal_elasticity": -2, "bend": 4}
MESSY = {
    "LongTail-v0": {"n_products": 40, "effects": LEVELS | PRICES},
    "Markdown-v0": {"n_products": 40, "effects": LEVELS | PRICES},
    "AssortmentSmall-v0": {"lead_time": 1, "substitution": "adjacent", "effects": LEVELS},
    "StoreChain-v0": {"n_products": 40, "effects": LEVELS},
}


def drawn(n_slots, n_periods, groups, **values):
    batch = Effects.off(np.array(groups)).with_values(values).batch(n_slots, n_periods)
    keys = fold_each(np.arange(n_slots, dtype=np.uint64), 7)
    effects.start_effects(np.arange(n_slots), keys, tuple(batch))
    return batch


def plain_factors(ratios, weights, groups):
    """The price factor under `PRICES`, for each period's row of prices over the usual ones."""
    remembered, factors = 0, []
    for x in np.log(ratios):
        x = np.where(x < 0, x / np.sqrt(1 + x * x), x)
        pulls = np.bincount(groups, weights * np.exp(-3 * x))[groups]
        index = np.log(pulls / np.bincount(groups, weights)[groups]) / -3
        logs = -3 * (x - index) - 0.5 * index - 2 * (x - remembered) - 2 * np.maximum(x, 0) ** 2
        factors.append(np.exp(logs))
        remembered += (x - remembered) / 2
    return np.array(factors)


def mean_sales(market, actions, n_episodes=400):
    envs = MarketVectorEnv(market, n_episodes)
    envs.reset(seed=0)
    return np.array([envs.step(np.tile(a, (n_episodes, 1)))[0]["sales"].mean(0) for a in actions])


@pytest.mark.parametrize("env_id", MESSY)
def test_the_contract_holds_with_every_effect_on(env_id):
    pricing_gym.check_environment(env_id, horizon=5, **MESSY[env_id])


@pytest.mark.parametrize("env_id", MESSY)
def test_a_reseeded_copy_keeps_its_conditions_and_has_other_noise(env_id):
    env = gym.make(env_id, horizon=5, **MESSY[env_id]).unwrapped
    env.reset(seed=0)
    twin, action = copy.deepcopy(env), np.full(env.action_space.shape, 0.1, np.float32)
    twin.reseed(1)
    assert [env.step(action)[1] for _ in range(4)] != [twin.step(action)[1] for _ in range(4)]
    assert np.array_equal(env.truth()["conditions"], twin.truth()["conditions"])


def test_the_long_tail_sells_by_the_law():
    arguments = {"n_products": 30, "true_demand": lambda prices: 500 + 0 * prices, "bulk_share": 0}
    market = market_for("LongTail-v0", arguments | {"effects": PRICES})
    problem, groups = market.problem, market.effects.groups
    actions = np.random.default_rng(0).uniform(-1, -0.3, (4, 30)).astype(np.float32)
    ratios = [(1 + problem.from_action(each)) / (1 + problem.usual_margins) for each in actions]
    assert np.bincount(groups).max() > 1
    expected = 500 * plain_factors(ratios, np.ones(30), groups)
    assert mean_sales(market, actions) == pytest.approx(expected, rel=0.015)


def test_markdown_sells_by_the_law():
    rates = np.linspace(300, 900, 8)
    arguments = {"n_products": 8, "true_demand": lambda _: rates, "value_share": 1}
    market = market_for("Markdown-v0", arguments | {"effects": PRICES | {"dispersion": 1e-6}})
    depths = np.random.default_rng(0).choice([0, 0.1, 0.3], (4, 8))
    expected = rates * plain_factors(1 - depths, rates, market.problem.group)
    assert mean_sales(market, market.problem.actions_for(depths)) == pytest.approx(expected, 0.015)


def test_substitution_makes_no_demand_from_nothing():
    batch, weights = drawn(1, 1, [0, 0, 0], substitution=-4), np.array([10.0, 30, 60])
    means, felt = weights.copy(), effects.felt_price(np.array([0.5, 1, 1.2]))
    effects.respond(batch.laws[0], batch.groups, weights, felt, batch.remembered[0], means)
    assert means[0] > 50
    assert means.sum() == pytest.approx(100)


def test_noise_has_the_stated_mean_and_variance():
    given = {"dispersion": 0.2, "lumpiness": 3, "tail": 0.3}
    size = {"n_products": 200, "shelf_size": 200, "demand_rates": 20, "effects": given}
    envs = gym.make_vec("Assortment-v0", num_envs=500, **size)
    envs.reset(seed=0)
    sales = envs.step(np.ones((500, 200), np.float32))[0]["sales"]
    square = (20**2 * 1.2 + 20 * 3) * np.exp(0.3**2)  # of the Poisson's mean
    assert sales.mean() == pytest.approx(20, rel=0.01)
    assert sales.var() == pytest.approx(20 + square - 20**2, rel=0.03)


@pytest.mark.parametrize("mean", [0.5, 20, 110, 400])
def test_a_whole_catalogues_noise_has_them_too(mean):
    law = drawn(1, 1, [0] * 200_000, dispersion=0.2, lumpiness=3, tail=0.3).laws[0]
    sales = effects.draw_all_units(np.uint64(0), np.full(200_000, float(mean)), law)
    square = (mean**2 * 1.2 + mean * 3) * np.exp(0.3**2)
    assert sales.mean() == pytest.approx(mean, rel=0.02)
    assert sales.var() == pytest.approx(mean + square - mean**2, rel=0.05)


@pytest.mark.parametrize(
    ("values", "spread"),
    [({"drift": 0.3, "persistence": 0.8}, 0.5), ({"burst": 0.4, "burst_persistence": 0.8}, 0.4)],
)
def test_drift_and_bursts_are_autoregressive_and_keep_the_mean(values, spread):
    last = drawn(100, 30, [0] * 100, **values).conditions[:, -2:].transpose(1, 0, 2).reshape(2, -1)
    assert last.mean() == pytest.approx(1, abs=0.02)
    assert np.log(last).std() == pytest.approx(spread, rel=0.03)
    assert np.corrcoef(np.log(last))[0, 1] == pytest.approx(0.8, abs=0.02)


def test_products_launch_decline_and_die():
    launched = drawn(100, 8, [0] * 100, unlaunched=0.4, launch_rate=0.2).conditions
    assert launched.mean(axis=(0, 2)) == pytest.approx(
        np.minimum(0.6 + 0.08 * np.arange(8), 1), 0.03
    )
    fading = drawn(100, 8, [0] * 100, death_rate=0.1, decay=0.05).conditions
    assert fading.mean(axis=(0, 2)) == pytest.approx((0.9 / np.exp(0.05)) ** np.arange(8), rel=0.04)


def test_parameters_are_drawn_for_the_shop_each_group_and_each_product():
    spreads = {"mean": 1, "sd": 0.1, "group_sd": 0.2, "shop_sd": 0.3}
    laws = drawn(5000, 1, [0, 0, 1], level=spreads, memory={"low": 0.2, "high": 0.4}).laws
    expected = [[0.14, 0.13, 0.09], [0.13, 0.14, 0.09], [0.09, 0.09, 0.14]]
    assert np.cov(laws[:, effects.LEVEL].T) == pytest.approx(np.array(expected), abs=0.008)
    assert np.quantile(laws[:, effects.MEMORY], [0, 0.5, 1]) == pytest.approx([0.2, 0.3, 0.4], 0.02)


def test_a_chains_stores_share_their_launches():
    arguments = {"n_products": 30, "prior_variance": 1, "prior_mean": 50, "rivals": "independent"}
    env = gym.make("StoreChain-v0", **arguments, effects={"unlaunched": 0.5})
    env.reset(seed=0)
    seen = env.step(np.ones(30, np.float32))[0]
    assert 0 < np.count_nonzero(seen["sales"]) < 30
    assert np.array_equal(seen["sales"] > 0, seen["other_sales"] > 0)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (0.1, "effects must be a dict"),
        ({"drfit": 0.1}, "unknown effect 'drfit'. Did you mean 'drift'"),
        ({"drift": -1}, "drift in effects must be from 0 to 3"),
        ({"drift": [0.1, 0.2]}, "one number, or 96 numbers"),
        ({"drift": {"low": 0.1}}, "needs both low and high"),
        ({"drift": {"low": 0.2, "high": 0.1}}, "its low above its high"),
        ({"drift": {"std": 0.1}}, "Did you mean 'sd'"),
        ({"substitution": -2}, "the assortment's prices are fixed"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(ValueError, match=message):
        gym.make("AssortmentSmall-v0", effects=given)


def test_the_page_gives_every_parameters_default_and_range():
    page = (Path(__file__).parents[3] / "docs/effects.md").read_text("utf-8")
    rows = re.findall(
        r"\| `(\w+)` \| (\S+) \| (\S+) to (\S+)", page.replace("−", "-").replace(",", "")
    )
    assert {name: tuple(map(float, rest)) for name, *rest in rows} == effects.PARAMETERS
