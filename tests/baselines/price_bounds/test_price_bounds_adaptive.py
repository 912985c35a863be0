"""The policies that set prices outright."""

import gymnasium as gym
import numpy as np
import pytest

from pricing_baselines import compare, make_policy
from pricing_baselines.price_bounds.policies.adaptive import adaptive_prices
from pricing_baselines.price_bounds.policies.history import History

RETAIL = "PriceBoundsRetail-v0"
OUTRIGHT = ["status-quo", "tuned-rule", "adaptive"]


def constant_elasticity_history(noise):
    rng = np.random.default_rng(0)
    prices = [10, 200] * np.exp(rng.normal(0, 0.2, (400, 2)))
    demands = [50, 3] * ((prices / [10, 200]) ** [-2.0, -5.0] + rng.normal(0, noise, (400, 2)))
    return History(prices, demands, np.array([[5.0, 100], [20, 400]]), np.array([6.0, 120]))


def test_adaptive_finds_lerners_prices():
    # cost × elasticity / (1 + elasticity)
    assert adaptive_prices(constant_elasticity_history(0.01)) == pytest.approx([12, 150], rel=0.02)


def test_adaptive_does_not_depend_on_units():
    past, money = constant_elasticity_history(0.5), np.array([1e3, 1e-2])
    other = History(
        past.prices * money, past.demands * 7 / money, past.limits * money, past.costs * money
    )
    assert adaptive_prices(other) == pytest.approx(adaptive_prices(past) * money, rel=1e-3)


def test_the_rule_and_the_status_quo_by_hand():
    problem = gym.make(
        "PriceBounds-v0", n_items=1, n_observations=4, unit_costs=0.4
    ).unwrapped.problem
    prices = np.array([0.6, 0.7, 0.8, 1.1])
    seen = {"price_history": prices, "demand_history": 10 * (1 - 2 * (prices / 0.8 - 1))}
    seen |= {"history_length": np.array([4]), "periods_left": np.array([1])}
    for name, price in {"status-quo": 0.75, "tuned-rule": 0.8 * (1 + 0.28 * (1 - 0.8))}.items():
        assert np.ravel(problem.from_action(make_policy(name, problem)(seen))) == pytest.approx(
            price
        )


def test_adaptive_leads_on_the_test_split_from_raw_observations():
    arguments = {"split": "test", "raw_observations": True, "pinned": {"elasticity": -1.5}}
    result = compare(RETAIL, [*OUTRIGHT, "shrinkage", "oracle"], env_kwargs=arguments, episodes=80)
    assert not result.to_dict()["bound_is_proven"]
    assert result["oracle"].gap_percent == pytest.approx(0, abs=1e-3)
    for rival in ("status-quo", "tuned-rule", "shrinkage"):
        assert result.difference("adaptive", rival)[1][0] > 0


def test_adaptive_keeps_up_on_the_papers_market():
    result = compare("PriceBounds-v0", ["adaptive", "shrinkage"], episodes=60)
    assert result.difference("adaptive", "shrinkage")[0] > 0


@pytest.mark.parametrize(
    ("env", "arguments"),
    [
        (RETAIL, {"n_items": 1, "n_observations": 3, "horizon": 3}),
        (RETAIL, {"n_observations": 7, "split": "shifted", "width_budget": 0}),
        (RETAIL, {"pinned": {"noise_level": 0, "elasticity": 0, "bend": 0}}),
        ("PriceBounds-v0", {"min_price": 0, "noise_level": 0}),
        ("PriceBounds-v0", {"true_demand": lambda prices: 0 * prices}),
    ],
)
def test_awkward_markets(env, arguments):
    result = compare(env, OUTRIGHT, env_kwargs=arguments, episodes=4)
    assert all(result[name].metrics["mean_width"] == 0 for name in OUTRIGHT)
