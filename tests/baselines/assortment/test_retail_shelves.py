"""status-quo, tuned-rule and adaptive, and the bounds of the retail and replay markets."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from pricing_baselines import compare, make_policy
from pricing_baselines.assortment.policies.adaptive import look_ahead_factors
from pricing_baselines.assortment.solvers.neighbours import part_posterior
from pricing_baselines.assortment.solvers.tracking import DemandTracker
from pricing_baselines.evaluation.rollouts import rollout
from pricing_baselines.registry import baselines_for
from pricing_gym import UnsuitedError
from pricing_gym.core.lookup import market_for
from pricing_gym.core.vector import MarketVectorEnv

RETAIL = {"n_products": 120, "shelf_size": 5}
#: By week. A earned most in the first three, B in the next three, and C in the two that are played.
UNITS = {"A": [90, 90, 90, 1, 1, 1, 4, 9], "B": [5, 5, 5, 8, 8, 8, 6, 2], "C": [1] * 6 + [7, 8]}
SHOP = pd.DataFrame(
    [(week, name, sold, 3, 1) for name, row in UNITS.items() for week, sold in enumerate(row, 1)],
    columns=["week", "product", "units", "price", "cost"],
)
REPLAY = {"data": SHOP, "history": 6, "horizon": 2, "shelf_size": 1}


def returns(market, name, n_episodes=3):
    return rollout(market, make_policy(name, market.problem), None, range(n_episodes)).returns


def tracked(problem, sales):
    tracker, everything = DemandTracker(problem, 1, 8, 1e9), np.ones((1, sales.shape[1]), bool)
    for period in sales:
        tracker.observe(period[None], everything, everything)
    return tracker.forecast()


def test_a_replay_by_hand():
    policies = ["status-quo", "status-quo(periods=3)", "greedy", "oracle"]
    result = compare("AssortmentReplay-v0", policies, env_kwargs=REPLAY, episodes=2)
    earned = [result[name].mean_return for name in policies]
    assert earned == [2 * (4 + 9), 2 * (6 + 2), 2 * (4 + 9), 2 * (7 + 9)]
    assert (result.bound, result.bound_kind) == (32, "hindsight")


@pytest.mark.parametrize("name", ["whittle", "lagrangian"])
def test_programs_refuse_a_history(name):
    with pytest.raises(UnsuitedError, match="needs history=0"):
        make_policy(name, market_for("AssortmentReplay-v0", REPLAY).problem)


def test_the_rule_caps_a_bulk_order():
    order = (SHOP["product"] == "C") & (SHOP.week == 5)
    table = SHOP.assign(units=SHOP.units.mask(order, 10_000))
    market = market_for("AssortmentReplay-v0", REPLAY | {"data": table, "history": 3, "start": 6})
    flat = np.ones(3)
    market = replace(market, problem=replace(market.problem, prior_mean=flat, prior_variance=flat))
    assert returns(market, "tuned-rule(cap=3,memory=1,bonus=0)")[0] == 2 * (6 + 2)
    assert returns(market, "tuned-rule(cap=1e6,memory=1,bonus=0)")[0] == 2 * (7 + 8)


def test_the_retail_bound_is_above_the_best_of_all_plans():
    arguments = {"n_products": 4, "shelf_size": 2, "horizon": 3, "lead_time": 0}
    market = market_for("AssortmentRetail-v0", arguments)
    problem, envs = market.problem, MarketVectorEnv(market, 30)
    envs.reset(seed=0)
    truth = envs.truth()
    shelves = [each for each in itertools.product([0, 1], repeat=4) if sum(each) <= 2]
    plans = np.array(list(itertools.product(shelves, repeat=3)))
    rates = (truth["demand_rates"][:, None] * truth["conditions"])[:, None]
    inflow = (rates * (1 - plans)) @ problem.substitution.matrix()
    sales = plans * (rates + truth["substitution_scales"][:, None, None, None] * inflow)
    switches = (np.diff(plans, axis=1, prepend=0) > 0).sum(axis=(1, 2))
    best = ((sales @ problem.margins).sum(axis=2) - 20 * switches).max(axis=1)
    bound = baselines_for(problem).bound(market)[0]
    assert (bound.episode_bounds(truth) >= best - 1e-6).all()
    oracle = rollout(market, make_policy("oracle", problem), bound, range(30)).estimates
    assert (oracle <= best + 1e-3).all()
    assert oracle.mean() > 0.98 * best.mean()


@pytest.mark.parametrize(("weight", "variation"), [(0.5, 0.2), (19, 0.7), (8, 3), (300, 0.05)])
def test_the_look_ahead_solves_its_equation(weight, variation):
    law = stats.gamma(variation**-2, scale=variation**2)
    draws = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    root = optimize.brentq(lambda x: 1 + weight * (draws - x).clip(min=0).mean() - x, 1, 100)
    factor = look_ahead_factors(np.array([weight]), np.array([[variation]]))[0, 0]
    assert factor - 1 == pytest.approx(root - 1, rel=0.02)


@pytest.mark.parametrize(("units", "order_size"), [(0, 1), (14, 1), (30, 5)])
def test_a_neighbours_posterior_agrees_with_importance_sampling(units, order_size):
    part, rest = np.random.default_rng(0).gamma([0.4, 0.7], [5, 10], (200_000, 2)).T
    weights = stats.poisson.pmf(units // order_size, (part + rest) / order_size)
    mean = np.average(part, weights=weights)
    expected = mean, np.average((part - mean) ** 2, weights=weights)
    found = part_posterior((2.0, 10.0), (7.0, 70.0), float(units), float(order_size))
    assert found == pytest.approx(expected, rel=0.04)


def test_on_the_papers_demand_the_tracker_is_the_exact_posterior(assortment):
    random = np.random.default_rng(0)
    sales = random.poisson(random.gamma(2, 5, 200), (10, 200))
    forecast = tracked(assortment(n_products=200), sales)
    assert forecast.mean[0] == pytest.approx((2 + sales.sum(axis=0)) / 10.2, rel=1e-4)
    assert forecast.variance[0] == pytest.approx(forecast.mean[0] / 10.2, rel=1e-4)


def test_the_tracker_finds_noise_and_drift(assortment):
    random, problem = np.random.default_rng(0), assortment(n_products=200)
    rates = random.gamma(2, 5, 200)
    noisy = tracked(
        problem, random.poisson(random.gamma(rates / (3 + 0.4 * rates), 3 + 0.4 * rates, (12, 200)))
    )
    assert (noisy.lumpiness, noisy.dispersion) == (3, 0.4)
    paths = rates * np.exp(random.normal(0, 0.2, (12, 200)).cumsum(axis=0))
    sales = random.poisson(paths)
    errors = [
        np.mean((guess - paths[-1]) ** 2)
        for guess in (tracked(problem, sales).mean, sales.mean(axis=0))
    ]
    assert errors[0] < errors[1] / 3


@pytest.mark.parametrize("name", ["status-quo", "tuned-rule", "adaptive"])
def test_policies_need_only_the_till_and_ignore_the_batch_and_the_currency(name):
    market = market_for("AssortmentRetail-v0", RETAIL)
    problem, expected = market.problem, returns(market, name)
    assert returns(replace(market, raw_observations=True), name).tolist() == expected.tolist()
    assert returns(market, name, 1)[0] == expected[0]
    dearer = replace(
        problem, margins=64 * problem.margins, switching_cost=64 * problem.switching_cost
    )
    assert returns(replace(market, problem=dearer), name) == pytest.approx(64 * expected)


def test_learning_pays_in_retail():
    policies = ["adaptive", "tuned-rule", "greedy", "status-quo"]
    result = compare("AssortmentRetail-v0", policies, env_kwargs=RETAIL, episodes=80)
    for better, worse in [
        ("adaptive", "greedy"),
        ("tuned-rule", "greedy"),
        ("greedy", "status-quo"),
    ]:
        assert result.difference(better, worse)[1][0] > 0


@pytest.mark.filterwarnings("ignore::pricing_gym.AssumptionWarning")
def test_adaptive_beats_the_best_sellers_on_giftware(real_data):
    arguments = {"data": real_data / "giftware_weekly.csv.gz", "assumed_margin": 0.4}
    market = market_for("AssortmentReplay-v0", arguments)
    assert returns(market, "adaptive", 8).sum() > 1.08 * returns(market, "status-quo", 8).sum()
