"""LongTailRetail-v0: each parameter does what its description says."""

import gymnasium as gym
import numpy as np
import pytest

from pricing_gym.long_tail.demand import log_response
from pricing_gym.long_tail.family import FAMILY

TIDY = {name: each.tidy for name, each in FAMILY.items()}


def episodes(n_episodes, split="train", **pinned):
    envs = gym.make_vec("LongTailRetail-v0", n_episodes, horizon=1, split=split, pinned=pinned)
    envs.reset(seed=0)
    return envs.truth()


@pytest.mark.parametrize("curvature", [-1.5, -0.3, 0, 0.5, 1, 1.2, 3.5])
def test_profit_peaks_at_the_best_margin_whatever_the_form(curvature):
    margins = np.linspace(0.01, 2, 200)
    logs = np.array([log_response(margin, 0.6, curvature) for margin in margins])
    assert margins[(np.log(margins) + logs).argmax()] == pytest.approx(0.6)
    assert (np.diff(logs) < 0).all()


def test_the_new_forms_are_as_documented():
    assert np.exp(log_response(0.9, 0.6, -0.6)) == pytest.approx(1.9 ** -(1 + 1 / 0.6))
    assert log_response(0.9, 0.6, 2.0) == pytest.approx(-(1.5**3) / 3)


@pytest.mark.parametrize("split", ["test", "shifted"])
def test_the_drawn_parameters_fill_their_ranges_and_are_those_played(split):
    truth = episodes(40, split)
    lows, highs = np.array([getattr(r, split.replace("test", "train")) for r in FAMILY.values()]).T
    places = (truth["parameters"] - lows) / (highs - lows)
    assert 0 <= places.min() <= places.min(axis=0).max() < 0.3
    assert 1 >= places.max() >= places.max(axis=0).min() > 0.7
    drawn = dict(zip(FAMILY, truth["parameters"].T, strict=True))
    assert truth["curvature"].mean(axis=1) == pytest.approx(drawn["curvature"], abs=0.05)
    assert (truth["conditions"][:, 0] == 0).mean(1) == pytest.approx(drawn["unlaunched"], abs=0.06)


def test_tidy_values_give_the_papers_market():
    tidy, paper = episodes(30, **TIDY), gym.make_vec("LongTail-v0", 30, horizon=1)
    paper.reset(seed=0)
    assert not tidy["has_prices"].any()
    for key in ("best_margin", "curvature"):
        ours, theirs = (np.quantile(t[key], [0.1, 0.5, 0.9]) for t in (tidy, paper.truth()))
        assert ours == pytest.approx(theirs, rel=0.12)


def test_sensitivity_and_competition_move_the_best_margins():
    usual, blunt, even = (
        episodes(1, **TIDY | pin) for pin in ({}, {"price_sensitivity": 0.5}, {"competition": 0})
    )
    free, rates = usual["best_margin"] > 0.2, usual["rates"]
    assert blunt["best_margin"][free] == pytest.approx(2 * usual["best_margin"][free])
    undone = (0.75 / 0.35) ** (rates / (rates + 0.5) - 0.5) * usual["best_margin"]
    assert even["best_margin"][free] == pytest.approx(undone.clip(0.2)[free])


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_the_text_tells_its_share_of_a_fixed_variance(share):
    truth = episodes(30, text_share=share, competition=0, price_sensitivity=0.2)
    logs, groups = np.log(truth["best_margin"]), truth["groups"][0]
    within = np.mean([logs[:, groups == group].var(axis=1, ddof=1) for group in set(groups)])
    # Brands cut across families, and have 0.1² of the labels' 0.135.
    assert within == pytest.approx(0.1575 * (1 - share * (1 - 0.8 * 0.01 / 0.135)), rel=0.15)
    assert logs.var(axis=1).mean() == pytest.approx(0.1575, rel=0.2)


def test_splits_share_no_catalogue():
    problems = [
        gym.make("LongTailRetail-v0", n_products=5, split=split).unwrapped.problem
        for split in ("train", "test", "shifted")
    ]
    assert len({problem.descriptions for problem in problems}) == 3


def test_raw_observations_leave_out_the_moments_and_change_nothing_else():
    envs = [
        gym.make("LongTailRetail-v0", n_products=50, raw_observations=raw, render_mode="ansi")
        for raw in (False, True)
    ]
    for env in envs:
        env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 0, (4, 50)):
        (full, *outcome), (raw, *raw_outcome) = (env.step(action) for env in envs)
        assert outcome == raw_outcome
        np.testing.assert_equal(raw, {key: full[key] for key in raw})
    assert full.keys() - raw == {"mean_margin", "mean_sales", "margin_variance", "covariance"}
    shown = envs[1].unwrapped._episodes.dynamics.snapshot(0).mean_sales
    assert np.array_equal(shown, full["mean_sales"])
