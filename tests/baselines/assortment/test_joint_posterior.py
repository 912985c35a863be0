import gymnasium as gym
import numpy as np
import pytest

from pricing_baselines import compare
from pricing_baselines.assortment.policies.joint_posterior import JointPosterior
from pricing_gym.core import TooLargeError

ID = "AssortmentSubstitution-v0"


def test_one_sale_moves_the_missing_neighbour_as_bayes_rule_does():
    """Both rates are Gamma(1, 0.1), and all of one's customers buy the other."""
    env = gym.make(ID, margins=[2, 1], shelf_size=1, substitution=[[0, 1], [1, 0]])
    policy, (obs, _) = JointPosterior(env.unwrapped.problem), env.reset(seed=0)
    obs, *_ = env.step(policy(obs))
    policy(obs)
    # Their sum is Gamma(2 + sales, 1.1), and each is a uniform share of it.
    shape = 2 + obs["sales"].sum()
    assert policy.means[0] == pytest.approx([shape / 1.1 / 2] * 2)
    assert policy.covariances[0].sum() == pytest.approx(shape / 1.1**2)
    assert policy.covariances[0, 0, 1] < 0


def test_as_substitution_vanishes_it_is_the_papers_index():
    arguments = {"substitution_probability": 1e-9, "lead_time": 1, "switching_cost": 5}
    arguments |= {"n_products": 30, "horizon": 8}
    result = compare(ID, ["caro-gallien", JointPosterior], env_kwargs=arguments, episodes=3)
    np.testing.assert_array_equal(result["JointPosterior"].returns, result["caro-gallien"].returns)


def test_it_beats_rule_20():
    policies = ["caro-gallien", JointPosterior]
    result = compare(ID, policies, env_kwargs={"n_products": 48, "shelf_size": 3}, episodes=60)
    assert result.difference("JointPosterior", "caro-gallien")[1][0] > 0


def test_only_substitution_limits_the_catalogue():
    env = gym.make("Assortment-v0")
    obs, _ = env.reset(seed=0)
    assert env.step(JointPosterior(env.unwrapped.problem)(obs))[4]["n_offered"] == 30
    with pytest.raises(TooLargeError, match="at most 300 products"):
        JointPosterior(gym.make(ID, n_products=301).unwrapped.problem)
