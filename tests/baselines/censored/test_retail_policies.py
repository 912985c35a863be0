import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from pricing_baselines import compare, make_policy
from pricing_baselines.censored.policies.tracking import DemandTracker, Prior
from pricing_gym import AssumptionWarning
from pricing_gym.censored.family import FAMILY

ID, PAPER = "CensoredPricingRetail-v0", "CensoredPricing-v0"
TIDY = {name: each.tidy for name, each in FAMILY.items()}
OURS = ["adaptive", "tuned-rule", "status-quo"]


def test_on_a_tidy_market_the_bound_is_the_papers():
    arguments = {"true_demand": 2, "horizon": 10, "pinned": TIDY}
    result = compare(ID, "oracle", env_kwargs=arguments, episodes=2)
    assert result.bound == pytest.approx(10 * 981.0, abs=0.5)
    assert 0 <= result["oracle"].gap_percent < 0.01


def test_expected_profits_agree_with_returns_and_stay_under_the_bound():
    result = compare(ID, ["oracle", "status-quo"], env_kwargs={"horizon": 30}, episodes=200)
    for policy in result.policies:
        estimates = policy._rollouts.estimates
        assert stats.ttest_rel(policy.returns, estimates).pvalue > 0.01
        assert (estimates <= result._episode_bounds + 1e-3).all()


def test_adaptive_beats_the_rules_and_the_papers_method():
    arguments = {"split": "test", "horizon": 300, "pinned": {"drift": 0.1, "level": -1}}
    result = compare(ID, [*OURS, "hpi"], env_kwargs=arguments, episodes=40)
    for rival in [*OURS[1:], "hpi"]:
        assert result.difference("adaptive", rival)[1][0] > 0


def test_on_the_papers_market_the_lookup_and_adaptive_are_near_optimal():
    result = compare(PAPER, OURS, episodes=10)
    assert max(result[name].gap_percent for name in OURS[:2]) < 0.6
    assert result["status-quo"].metrics["price_changed"] == 0


def test_price_tests_find_the_best_price_of_an_exponential_curve():
    arguments = {"true_demand": 3, "horizon": 20, "pinned": TIDY, "level_range": (0, 150)}
    env = gym.make(ID, **arguments)
    policy, (obs, _) = make_policy("tuned-rule(fill=1)", env.unwrapped.problem), env.reset(seed=0)
    for _ in range(20):
        obs, *_ = env.step(policy(obs))
    assert obs["price"] == pytest.approx(10, rel=0.2)


def test_status_quo_keeps_the_files_price(sales_file):
    with pytest.warns(AssumptionWarning):
        env = gym.make(PAPER, data=sales_file, product="P3")
    policy, (obs, _) = make_policy("status-quo", env.unwrapped.problem), env.reset(seed=0)
    assert env.step(policy(obs))[0]["price"] == pytest.approx(7)


def test_the_tracker_sees_through_stockouts():
    """Half of the periods sell out, so mean sales are a fifth below mean demand."""
    problem = gym.make(PAPER, noise_bound=0).unwrapped.problem
    tracker = DemandTracker(problem, 1, 1, Prior(1 - 1e-9, 0, 0, 0, 1))
    tracker.move(0, np.log(30), 1)
    for demand in 100 * np.random.default_rng(0).lognormal(-0.08, 0.4, (600, 1)):
        tracker.observe(demand.clip(max=92), demand > 92, np.array([False]))
    assert np.exp(tracker.forecast().mean) == pytest.approx(100, rel=0.05)
    assert tracker.sizes(0)[0] == pytest.approx(0.4, abs=0.05)


def test_policies_need_no_worked_out_observation_no_batch_and_no_units():
    def returns(episodes=1, seed=1, **arguments):
        result = compare(
            ID, OURS, env_kwargs={"horizon": 40} | arguments, episodes=episodes, seed=seed
        )
        return np.array([result[name].returns[-1] for name in OURS])

    plain = returns()
    assert returns(raw_observations=True) == pytest.approx(plain)
    assert returns(episodes=2, seed=0) == pytest.approx(plain)
    curves = [
        {"form": "exponential", "intercept": intercept, "slope": slope / 100}
        for _, intercept, slope, _ in gym.make(ID).unwrapped.problem.hypotheses
    ]
    in_cents = {"price_range": (0, 5000), "holding_cost": 200, "lost_sales_cost": 400}
    assert returns(hypotheses=curves, **in_cents) == pytest.approx(100 * plain, rel=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {"horizon": 1},
        {"max_price_changes": 50, "split": "shifted"},
        {"max_price_changes": 0, "unit_cost": 60, "holding_cost": 0},
        {"pinned": {"level": 20, "noise_cv": 3, "noise_skew": 2, "drift": 3, "curvature": 5}},
        {"pinned": {"level": -20, "threshold_drop": 1, "curvature": -5}},
        {"hypotheses": [{"form": "linear", "intercept": 0, "slope": 0}]},
    ],
    ids=str,
)
def test_no_policy_breaks_or_passes_the_bound_in_odd_markets(arguments):
    result = compare(ID, env_kwargs={"horizon": 20} | arguments, episodes=2)
    assert len(result.policies) == 9
    for policy in result.policies:
        slack = 1e-5 * np.abs(result._episode_bounds) + 1e-3
        assert (policy._rollouts.estimates <= result._episode_bounds + slack).all()
