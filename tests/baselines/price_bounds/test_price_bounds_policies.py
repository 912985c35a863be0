import gymnasium as gym
import numpy as np
import pytest

from pricing_baselines import compare, make_policy, policy_names
from pricing_baselines.benchmarks import price_bounds as benchmark
from pricing_baselines.reproductions.price_bounds import reproduce
from pricing_baselines.reproductions.price_bounds.samples import Samples

ENV = "PriceBounds-v0"


def metrics(policies, episodes, **arguments):
    result = compare(ENV, policies, env_kwargs=arguments, episodes=episodes)
    return {name: result[name].metrics for name in result}


# Relative revenue and mean width from an independent prototype, over 100 other markets.
@pytest.mark.parametrize(
    ("n_items", "noise", "revenues", "bootstrap_width"),
    [(5, 0.25, [0.988, 0.948, 0.973, 0.988, 0.986], 0.198),
     (10, 0.75, [0.869, 0.934, 0.923, 0.869, 0.874], 0.420)],
)  # fmt: skip
def test_the_papers_methods_and_ours(n_items, noise, revenues, bootstrap_width):
    names = ["unbounded", "quantile(coverage=0.6)", "quantile", "bootstrap(n_samples=30)"]
    names.append("cross-validation(width_budget=1)")
    found = metrics([*names, "shrinkage"], 100, n_items=n_items, noise_level=noise)
    shares = [found[name]["relative_revenue"] for name in names]
    assert shares == pytest.approx(revenues, abs=0.015)
    widths = [found[name]["mean_width"] for name in names[:4]]
    assert widths == pytest.approx([0.6, 0.167, 0.326, bootstrap_width], rel=0.1)
    assert found["shrinkage"]["relative_revenue"] > max(shares)


def test_the_oracle_meets_the_bound_and_no_policy_passes_it():
    arguments = {"horizon": 3, "width_budget": 0.5, "unit_costs": 0.2}
    result = compare(ENV, env_kwargs=arguments, episodes=5)
    assert result["oracle"].mean_return == pytest.approx(result.bound)
    assert result["oracle"].metrics["relative_revenue"] == pytest.approx(1)
    assert result["unbounded"].metrics["mean_width"] == pytest.approx(0.1, abs=1e-6)
    assert all((result[name].returns <= result["oracle"].returns).all() for name in result)
    assert result["cross-validation"].metrics["excess_width"] == 0


@pytest.mark.parametrize(("own", "given"), [(0.3, None), (None, 0.3), (2, 0.3), (0.3, 2)])
def test_cross_validations_actions_never_exceed_the_budget(own, given):
    env, unmended = gym.make(ENV, width_budget=given), gym.make(ENV).unwrapped.problem
    policy = make_policy("cross-validation", env.unwrapped.problem, width_budget=own)
    actions = [policy(env.reset(seed=seed)[0]) for seed in range(15)]
    totals = [np.diff(unmended.from_action(action), axis=0).sum() for action in actions]
    assert 0.299 < max(totals) <= 0.3


def test_an_episode_does_not_depend_on_its_batch():
    whole, part = compare(ENV, episodes=4), compare(ENV, episodes=2, seed=2)
    assert all((whole[name].returns[2:] == part[name].returns).all() for name in whole)


def test_a_hundred_items():
    names = ["bootstrap(n_samples=10)", "unbounded", "oracle"]
    arguments = {"n_items": 100, "n_observations": 2000, "noise_level": 0.2}
    result = compare(ENV, names, env_kwargs=arguments, episodes=1)
    assert result[names[0]].mean_return == pytest.approx(result["unbounded"].mean_return, rel=0.01)
    assert result[names[0]].metrics["mean_width"] < 0.4
    assert result["oracle"].mean_return == pytest.approx(result.bound)


def test_methods_that_need_more_rows_are_left_out_with_a_note():
    result = compare(ENV, env_kwargs={"n_observations": 8}, episodes=2)
    assert set(policy_names(ENV)) - set(result) == {"bootstrap", "cross-validation"}
    assert "cross-validation is left out: too few rows" in " ".join(result.notes)


def test_the_benchmarks_rival_is_the_same_method():
    samples = Samples([0], n_items=2, noise_level=0.25)
    ours = benchmark.methods.CrossValidation(1.0, 5, None).bounds
    revenues = [
        samples.relative_revenue(samples.choose(chooser)[0])
        for chooser in (ours, benchmark.cross_validation_on_scipy)
    ]
    assert revenues[0] == pytest.approx(revenues[1], abs=1e-3)


def test_the_reproduction(monkeypatch):
    monkeypatch.setattr(reproduce, "_ITEMS", (5, 2))
    report = reproduce.reproduce(["figure-1", "figure-3", "penalty"], 2, 0, 1, lambda *_: None)
    assert len(report.pictures) == 2
    first = report.data["figure-1"][0]["policies"]["bootstrap(critical_value=1.645)"]
    direct = metrics(["bootstrap"], 2, noise_level=0.25)["bootstrap"]
    assert first["mean_width"] == direct["mean_width"]
    assert f"({direct['mean_width']:.3f})" in report.text
    projected = [row for row in report.data["penalty"] if row["constraints"] == "projection"]
    assert [row["over_budget"] + row["crossed"] for row in projected] == [0, 0]
