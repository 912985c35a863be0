"""The retail tier's reference policies, on markets whose answer is known."""

import gymnasium as gym
import numpy as np
import pytest

from pricing_baselines import compare, make_policy
from pricing_baselines.long_tail.policies import level_filter, response
from pricing_gym.long_tail.family import FAMILY

TIDY = {name: each.tidy for name, each in FAMILY.items()}


def play(env, policy):
    """Each week's margins."""
    (obs, _), margins = env.reset(seed=0), []
    for _ in range(env.unwrapped.problem.horizon):
        obs = env.step(policy(obs))[0]
        margins.append(obs["margin"])
    return np.array(margins)


def test_with_no_drift_the_filters_mean_moves_as_a_gamma_priors_does():
    factors, sales = np.array([1, 0.5, 0, 2.0]), np.array([7, 0, 99, 4.0])
    track = np.empty((5, level_filter.N_COLUMNS))
    opening = np.array([np.log(3), 1 / 6, 1])  # Gamma(6, 2)
    level_filter.filter_level(opening, np.zeros(4), factors, sales, track)
    means = np.exp(track[:, level_filter.LASTING])
    mean, shape = 3, 6
    for week, (factor, sold) in enumerate(zip(factors, sales * (factors > 0), strict=True), 1):
        # The filter grows surer by the sales that it expected, and not by those that came.
        mean, shape = mean * (shape + sold) / (shape + factor * mean), shape + factor * mean
        assert means[week] == pytest.approx(mean)


def test_the_curves_slopes_are_its_derivatives():
    here, step = np.array(response._curve(0.9, 0.5, 0.7)), 1e-6
    by_form = (response._curve(0.9, 0.5, 0.7 + step) - here) / step
    by_best = (response._curve(0.9, 0.5 * np.exp(step), 0.7) - here) / step
    assert here[1:] == pytest.approx([by_form[0], by_best[0], by_form[2], by_best[2]], rel=1e-4)


@pytest.mark.parametrize(("deal", "substitution"), [(0, -2.5), (-2.5, 0)])
def test_adaptive_tells_deals_from_substitution_and_plays_accordingly(deal, substitution):
    pinned = TIDY | {"deal_elasticity": deal, "substitution": substitution, "drift": 0.1}
    env = gym.make("LongTailRetail-v0", horizon=30, pinned=pinned, raw_observations=True)
    policy = make_policy("adaptive", env.unwrapped.problem)
    swings = np.abs(np.diff(play(env, policy)[-12:], axis=0)).mean()
    estimates = policy._responses[0].shared[[response.DEAL, response.SUBSTITUTION]]
    assert estimates == pytest.approx([deal, substitution], abs=0.7)
    assert (swings > 0.2) == (deal < 0)


def test_adaptive_plays_each_episode_as_it_would_alone_and_beats_the_rules():
    names, arguments = ["status-quo", "tuned-rule", "adaptive"], {"n_products": 200, "horizon": 26}
    together = compare("LongTailRetail-v0", names, env_kwargs=arguments, episodes=6)
    alone = compare("LongTailRetail-v0", ["adaptive"], env_kwargs=arguments, episodes=1, seed=2)
    assert together["adaptive"].returns[2] == alone["adaptive"].returns[0]
    assert next(iter(together)) == "adaptive"


@pytest.mark.parametrize(("size", "horizon"), [(1, 1), (2, 170)])
def test_adaptive_copes_with_the_smallest_and_longest_markets(size, horizon):
    env = gym.make("LongTailRetail-v0", n_products=size, horizon=horizon, split="shifted")
    policy = make_policy("adaptive", env.unwrapped.problem)
    play(env, policy)
    assert np.isfinite(policy._responses[0].best_margins).all()


def test_the_tuned_rule_tries_each_scheme_and_keeps_the_best():
    env = gym.make("LongTail-v0", n_products=4, horizon=10, true_demand=lambda p: 500 + 0 * p)
    problem, schemes = env.unwrapped.problem, [(1, 1, 1), (1.8, 1.8, 0.8), (1.2, 1.2, 1)]
    factors = 1 + play(env, make_policy("tuned-rule", problem, schemes=schemes))
    factors /= np.median(1 + problem.usual_margins)
    expected = [1, 1, 1.62, 1.62, 1.2, 1.2, 1.62, 1.62, 1.62, 1.62]
    assert factors.mean(axis=1) == pytest.approx(expected, abs=0.02)
    assert factors[-1] * factors[-2] == pytest.approx(1.8 * 1.44, abs=0.05)  # deals take turns


def test_the_single_products_rule_settles_near_the_best_margin():
    env = gym.make("LongTailProduct-v0", curve="exponential", noise_std=0)
    margins = play(env, make_policy("tuned-rule", env.unwrapped.problem))
    assert np.median(margins[50:]) == pytest.approx(0.612, abs=0.06)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tuned-rule(schemes=[1, 1, 1])", "triples of factors"),
        ("tuned-rule(trial=0)", "trial must be"),
        ("adaptive(replan=0)", "replan must be"),
    ],
)
def test_bad_options_are_named(name, message):
    with pytest.raises(ValueError, match=message):
        make_policy(name, gym.make("LongTailRetail-v0", n_products=5).unwrapped.problem)
