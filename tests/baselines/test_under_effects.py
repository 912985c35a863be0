"""Bounds, oracles, estimators and reports, on markets with effects."""

import itertools

import numpy as np
import pytest

from pricing_baselines import compare, make_policy
from pricing_baselines.evaluation.rollouts import rollout
from pricing_baselines.evaluation.statistics import central_range
from pricing_baselines.long_tail.planning import TrueYear, search_plans
from pricing_baselines.registry import baselines_for
from pricing_gym.core.lookup import market_for
from pricing_gym.core.vector import MarketVectorEnv
from pricing_gym.data import EXAMPLE_FILE

LEVELS = {"drift": 0.3, "unlaunched": 0.2, "death_rate": 0.05, "dispersion": 0.2}
PRICES = {"substitution": -3, "group_elasticity": -0.5, "deal_elasticity": -2, "bend": 4}
TAIL = {"n_products": 60, "horizon": 6}
SHELF = {"n_products": 12, "shelf_size": 3, "horizon": 6, "effects": LEVELS}


def truth_of(market, n_episodes):
    envs = MarketVectorEnv(market, n_episodes)
    envs.reset(seed=0)
    return envs.truth()


@pytest.mark.parametrize(
    ("env", "arguments"),
    [
        ("LongTail-v0", TAIL | {"effects": LEVELS | PRICES, "shift_rate": 20}),
        ("LongTail-v0", TAIL | {"effects": {"drift": 0.3}}),
        ("Assortment-v0", SHELF | {"lead_time": 2, "switching_cost": 9, "substitution": "random"}),
    ],
)
def test_estimates_are_unbiased(env, arguments):
    market = market_for(env, arguments)
    bound, _ = baselines_for(market.problem).bound(market)
    played = rollout(market, make_policy("random", market.problem), bound, range(600))
    misses = played.estimates - played.returns
    error = misses.std() / np.sqrt(len(misses))
    assert abs(misses.mean()) < 3 * error < 0.08 * played.returns.mean()


@pytest.mark.parametrize(
    ("env", "arguments", "is_proven"),
    [
        ("LongTail-v0", TAIL | {"effects": LEVELS}, True),
        ("LongTail-v0", TAIL | {"effects": LEVELS | PRICES}, False),
        ("Markdown-v0", {"n_products": 60, "horizon": 4, "effects": LEVELS | PRICES}, False),
        ("Assortment-v0", SHELF, True),
    ],
)
def test_only_a_proven_figure_is_called_a_bound(env, arguments, is_proven):
    rival = "greedy" if env == "Assortment-v0" else "manual"
    result = compare(env, [rival, "oracle"], env_kwargs=arguments, episodes=4)
    assert result.to_dict()["bound_is_proven"] is is_proven
    assert ("Upper bound" in repr(result)) == ("oracle" not in result.bound_kind) == is_proven
    assert result["oracle"].gap_percent == pytest.approx(0, abs=1e-4)
    assert result[rival].gap_percent > 1


def test_the_assortments_bound_is_above_the_best_of_all_plans():
    arguments = SHELF | {"n_products": 4, "shelf_size": 2, "horizon": 3, "switching_cost": 30}
    market = market_for("Assortment-v0", arguments)
    truth, margins = truth_of(market, 20), market.problem.margins
    shelves = [each for each in itertools.product([0, 1], repeat=4) if sum(each) <= 2]
    plans = np.array(list(itertools.product(shelves, repeat=3)))
    switches = (np.diff(plans, axis=1, prepend=0) > 0).sum(axis=(1, 2))
    profits = margins * truth["demand_rates"][:, None] * truth["conditions"]
    best = (np.einsum("ptn,etn->ep", plans, profits) - 30 * switches).max(axis=1)
    bounds = baselines_for(market.problem).bound(market)[0].episode_bounds(truth)
    assert (bounds >= best - 1e-6).all()
    assert bounds.mean() < 1.15 * best.mean()


@pytest.mark.parametrize(("n_products", "horizon"), [(1, 2), (2, 1)])
def test_the_long_tails_oracle_is_near_the_best_of_all_plans(n_products, horizon):
    arguments = {"data": EXAMPLE_FILE, "n_products": n_products, "horizon": horizon}
    market = market_for("LongTail-v0", arguments | {"effects": PRICES})
    truth = truth_of(market, 1) | {"groups": np.zeros((1, n_products), int)}
    every = np.array(list(itertools.product(range(50), repeat=2))).reshape(-1, horizon, n_products)
    plans = np.concatenate([search_plans(market.problem, truth), every])
    year = TrueYear(market.problem, {k: v.repeat(len(plans), axis=0) for k, v in truth.items()})
    profits = sum(year.profits(step, plans[:, step]).sum(axis=1) for step in range(horizon))
    assert profits[0] == pytest.approx(profits.max(), rel=0.003)


def test_markdowns_oracle_loses_nothing_on_discounts_that_only_move_sales():
    flat = {"n_products": 24, "horizon": 4, "true_demand": lambda prices: 30 + 0 * prices}
    arguments = flat | {"effects": {"substitution": -4}}
    result = compare("Markdown-v0", ["no-markdown", "oracle"], env_kwargs=arguments, episodes=3)
    assert (
        result.difference("oracle", "no-markdown")[0] > -0.005 * result["oracle"].metrics["revenue"]
    )


@pytest.mark.parametrize("env", ["LongTail-v0", "Markdown-v0"])
def test_training_pays_no_product_for_sales_that_it_only_moves(env):
    from pricing_agents.encoders.base import Step
    from pricing_agents.encoders.long_tail import ShareOfBest
    from pricing_agents.encoders.markdown import LagrangianProfit

    def paid(action, **effects):
        flat = {"n_products": 24, "true_demand": lambda prices: 30 + 0 * prices}
        market = market_for(env, flat | {"effects": effects})
        reward = (ShareOfBest if env == "LongTail-v0" else LagrangianProfit)(market)
        envs, actions = MarketVectorEnv(market, 2), np.full((2, 24), action, np.float32)
        before, _ = envs.reset(seed=0)
        reward.begin(envs)
        after, rewards, _, _, infos = envs.step(actions)
        return reward(Step(before, actions, after, rewards, infos)).mean()

    cut = -0.9 if env == "LongTail-v0" else 0
    assert paid(cut, substitution=-4, deal_elasticity=-2) == pytest.approx(paid(cut, level=0))
    assert paid(cut, group_elasticity=-4) > paid(cut, level=0)


def test_programs_cope_with_a_prior_for_each_product():
    margins = np.geomspace(0.5, 20, 120)
    priors = {"prior_mean": 8 * margins**-0.7, "prior_variance": 64 * margins**-1.4}
    arguments = {"margins": margins, "shelf_size": 5, "horizon": 5, "effects": {"tail": 0.01}}
    names = ["lagrangian", "whittle", "greedy"]
    result = compare("Assortment-v0", names, env_kwargs=arguments | priors, episodes=1000)
    assert all(result.difference(name, "greedy")[1][0] > 0 for name in names[:2])


@pytest.mark.parametrize("count", [5, 400])
def test_nine_in_ten_further_outcomes_fall_in_the_range(count):
    samples = np.random.default_rng(0).normal(3, 2, (2000, count + 1))
    ranges = np.array([central_range(row[1:]) for row in samples])
    inside = (ranges[:, 0] < samples[:, 0]) & (samples[:, 0] < ranges[:, 1])
    assert inside.mean() == pytest.approx(0.9, abs=0.02)


def test_a_fitted_market_reports_its_range_and_names_its_oracle(tmp_path):
    arguments = {"data": EXAMPLE_FILE, "horizon": 4, "n_products": 6}
    result = compare("LongTail-v0", ["manual", "random"], env_kwargs=arguments, episodes=30)
    entry = result.to_dict()["policies"][0]
    assert np.ptp(entry["return_range90"]) > 4 * np.ptp(entry["ci95"])
    result.save_report(tmp_path / "report.html")
    for text in (repr(result), (tmp_path / "report.html").read_text("utf-8")):
        assert "gain over manual" in text
        assert "gap to oracle" in text
        assert "Upper bound" not in text
