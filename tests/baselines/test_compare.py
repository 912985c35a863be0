import json
import os
import threading

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pricing_baselines import Policy, compare, make_policy, policy_names
from pricing_baselines.core.cache import cached
from pricing_baselines.evaluation import rollouts
from pricing_gym.registry import ENVIRONMENTS

SMALL = "AssortmentSmall-v0"
SHORT = {"horizon": 3}  # a dual of the whole season takes seconds


def by_profit(obs):
    return obs["margin"] * obs["mean"] / 1e4


class ByProfit(Policy):
    def act(self, observations):
        return self.problem.margins * observations["mean"] / 1e4


@pytest.mark.parametrize("env", ENVIRONMENTS)
def test_every_environment_has_a_floor_and_a_ceiling(env):
    assert {"random", "oracle"} <= set(policy_names(env))
    episodes = 1 if "Markdown" in env else 5  # a markdown season's bound takes a second
    result = compare(env, ["oracle", "random"], episodes=episodes)
    assert result["random"].mean_return < min(result.bound, result["oracle"].mean_return)


def test_episode_i_is_seed_s_plus_i():
    env, returns = gym.make(SMALL), []
    for seed in range(40, 46):
        obs, total, done = env.reset(seed=seed)[0], 0, False
        while not done:
            obs, reward, done, _, _ = env.step(by_profit(obs))
            total += reward
        returns.append(total)
    result = compare(SMALL, [by_profit, ByProfit, "greedy"], episodes=6, seed=40)
    for name in ("by_profit", "ByProfit", "greedy"):
        assert result[name].returns.tolist() == returns
    assert result["greedy"].mean_return == pytest.approx(np.mean(returns))
    assert result["greedy"].ci95 == pytest.approx(
        stats.ttest_1samp(returns, 0).confidence_interval()
    )
    assert result["greedy"].metrics["n_offered"] == 4 * 20
    assert result.difference("by_profit", "greedy") == (0, (0, 0))


def test_results_depend_on_neither_jobs_nor_batch_size(monkeypatch):
    policies = {"all": "all", "mine": lambda obs: obs["variance"] / 1e3}
    options = {"env_kwargs": {"horizon": 6}, "episodes": 12}
    whole = compare(SMALL, policies, **options).to_dict()
    monkeypatch.setattr(rollouts, "_BATCH_BYTES", 30_000)
    assert compare(SMALL, policies, **options).to_dict() == whole
    assert compare(SMALL, policies, jobs=2, **options).to_dict() == whole


def test_a_function_sees_one_episode_at_a_time_and_only_observations():
    seen = []

    def spy(obs):
        seen.append(dict(obs))
        obs["latest"][:] = 1  # scribbling on its copy must not move its score
        return by_profit(obs)

    result = compare(SMALL, [spy, "greedy"], env_kwargs={"horizon": 3}, episodes=2)
    assert [obs["periods_left"][0] for obs in seen] == [3, 2, 1, 3, 2, 1]
    assert seen[0].keys() == gym.make(SMALL).observation_space.keys()
    assert result["spy"].gap_percent == result["greedy"].gap_percent


def test_pairing_narrows_the_interval():
    result = compare(
        SMALL, ["caro-gallien", "greedy"], env_kwargs={"substitution": "adjacent"}, episodes=60
    )
    first, second = result["caro-gallien"], result["greedy"]
    difference, (low, high) = result.difference(first.name, second.name)
    assert low < first.mean_return - second.mean_return < high
    assert difference == pytest.approx(
        (second.gap_percent - first.gap_percent) * result.bound / 100
    )
    assert high - low < np.hypot(np.ptp(first.ci95), np.ptp(second.ci95))


def test_names_and_order():
    result = compare(
        SMALL, ["oracle", lambda obs: obs["sales"], lambda obs: by_profit(obs)], episodes=3
    )
    assert list(result) == ["<lambda> #2", "<lambda>", "oracle"]
    assert result["<lambda>"].gap_percent == pytest.approx(100, abs=0.1)  # it never offers anything
    assert "Upper bound (Lagrangian dual)" in str(result)


@pytest.mark.parametrize(
    "arguments", [{"margins": pd.Series(np.arange(1, 97))}, {"switching_cost": 1e6}]
)
def test_undefined_figures_still_make_json_and_a_table(arguments):
    result = compare(SMALL, ["greedy", "lagrangian"], env_kwargs=SHORT | arguments, episodes=1)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["policies"][0]["ci95"] == [None, None]
    assert "nan" not in str(result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": ["gredy"]}, "unknown policy 'gredy'. Did you mean 'greedy'"),
        ({"policies": ["greedy(swiching=full)"]}, "Did you mean 'switching'"),
        ({"policies": ["greedy(switching=half)"]}, "unknown switching 'half'"),
        ({"policies": ["greedy(horizon_correction=1)"]}, "must be true or false"),
        ({"policies": ["greedy(switching=print(1))"]}, "cannot read the policy"),
        ({"policies": ["random(k=1)"]}, "Allowed: none"),
        ({"policies": []}, "policies is empty"),
        ({"policies": [3]}, "a policy must be"),
        ({"policies": [lambda obs: [1, 0]]}, r"policy <lambda>: the action must have shape"),
        ({"policies": [lambda obs: obs["price"]]}, "policy <lambda>: KeyError: 'price'"),
        ({"policies": [Policy]}, "policy Policy: TypeError: .*abstract"),
        ({"episodes": 0}, "episodes must be"),
        ({"seed": 2**64}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        compare(SMALL, **arguments)


def test_a_policy_instance_must_be_for_the_same_problem():
    policy = make_policy("lagrangian", gym.make(SMALL, **SHORT).unwrapped.problem)
    result = compare(SMALL, [policy, "lagrangian"], env_kwargs=SHORT, episodes=3)
    assert result["Lagrangian"].mean_return == result["lagrangian"].mean_return
    for other in ({"lead_time": 3}, {"prior_mean": 11}, {"substitution": "random"}):
        with pytest.raises(ValueError, match="made for another problem"):
            compare(SMALL, [policy], env_kwargs=SHORT | other)


def test_what_cannot_be_compared_is_said():
    with pytest.raises(ValueError, match="env must be an id"):
        compare(gym.make(SMALL))
    lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be pickled"):
        compare(SMALL, [lambda obs: lock], episodes=300, jobs=2)


def test_a_local_worker_that_dies_is_reported():
    home = os.getpid()
    with pytest.raises(ValueError, match=r"a worker process died.*again to resume"):
        compare(SMALL, [lambda obs: os.getpid() == home or os._exit(1)], episodes=2, jobs=2)


def test_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICING_GYM_CACHE", str(tmp_path))
    calls = iter(range(10))

    def look_up(*inputs):
        return cached("test", inputs, 1, lambda: np.array([next(calls) + 0.1]))[0]

    assert [look_up(1), look_up(1), look_up(2), look_up(1)] == [0.1, 0.1, 1.1, 0.1]
    damage = ["{", "[]", '{"format": 1, "values": [1, 2]}', '{"format": 2, "values": [1]}']
    for recomputed, damaged in zip([2.1, 3.1, 4.1, 5.1], damage, strict=True):
        for file in tmp_path.iterdir():
            file.write_text(damaged)
        assert look_up(1) == recomputed
    monkeypatch.setenv("PRICING_GYM_CACHE", str(file / "not a folder"))
    assert [look_up(1), look_up(1)] == [6.1, 7.1]


def test_make_policy_says_where_the_trained_agent_is():
    with pytest.raises(ValueError, match=r"shipped_agent\(id\)\.bind"):
        make_policy("ppo", gym.make(SMALL).unwrapped.problem)
