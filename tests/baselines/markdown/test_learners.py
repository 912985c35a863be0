"""Promotheus and the planner."""

from dataclasses import replace

import numpy as np
import pytest

from pricing_baselines import compare, make_policy
from pricing_baselines.markdown.policies import forecast
from pricing_baselines.markdown.policies.learning import learn_prior
from pricing_baselines.markdown.policies.promotheus import Promotheus
from pricing_baselines.reproductions.markdown.reproduce import reproduce
from pricing_baselines.reproductions.markdown.trial import three_arm_test
from pricing_gym.core.env import MarketEnv
from pricing_gym.markdown.env import MarkdownEnv
from pricing_gym.markdown.history import play_history

SMALL = {"n_products": 150}


@pytest.fixture(scope="module", autouse=True)
def _fewer_trees():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(forecast, "_TREES", 30)
        yield


@pytest.fixture(scope="module")
def market():
    return MarkdownEnv(**SMALL).market


@pytest.fixture(scope="module")
def promotheus(market):
    return Promotheus(market.problem)


@pytest.fixture(scope="module")
def examples(market, promotheus):
    problem = market.problem
    return forecast.past_examples(problem.history, promotheus.optimiser.traits, problem.group)


def test_forecasts_never_fall_as_depth_rises(promotheus, examples):
    known = examples.inputs[::5, 1:]
    curves = promotheus.optimiser.forecaster.curves(known, np.linspace(0, 0.9, 19))
    assert (np.diff(curves) >= 0).all()
    assert (curves[:, -1] > curves[:, 0]).mean() > 0.5


def test_training_targets_are_winsorised(examples):
    top = examples.sales > np.percentile(examples.sales, 99.7)
    wild = replace(examples, sales=np.where(top, 1e9, examples.sales))
    first, second = (
        forecast.Forecaster(e).predict(examples.inputs[:500]) for e in (examples, wild)
    )
    assert (first == second).all()


def test_folds_go_backward_and_never_see_their_future(examples):
    folds = forecast.backward_folds(examples.weeks_ago)
    assert len(folds) == 10
    for number, (train, test) in enumerate(folds):
        assert set(examples.weeks_ago[test]) <= set(range(5 * number, 5 * number + 5))
        assert (train == (examples.weeks_ago >= 5 * number + 5)).all()


def test_wape_is_in_units_by_group_and_depth():
    # A constant 9 is learnt from the older weeks, and judged on the last five.
    examples = forecast.Examples(
        inputs=np.array([[0], [0], [0], [0.3], [0.3], [0.3]], np.float32),
        sales=np.array([9.0, 9, 10, 3, 17, 900]),
        groups=np.array([0, 0, 0, 0, 0, 1]),
        weeks_ago=np.array([70, 70, 0, 1, 2, 4]),
    )
    wape = forecast.validate(examples, np.array([0, 0.3]), n_groups=2).wape
    assert wape == pytest.approx(np.array([[0.1, 14 / 20], [np.nan, 0.99]]), 1e-5, nan_ok=True)


@pytest.mark.parametrize(("objective", "best"), [("profit", 0.2), ("sales_times_profit", 0.4)])
def test_depths_maximise_the_objective_over_the_feasible_region(objective, best, monkeypatch):
    problem = MarkdownEnv(n_products=4, ladder=[0.2, 0.4, 0.6]).market.problem
    problem = replace(problem, full_price=np.full(4, 10.0), unit_cost=np.full(4, 3.0))
    optimiser = Promotheus(problem, objective=objective).optimiser
    assert (optimiser.feasible[:, 1:] == (optimiser.validation.wape[:, 1:] <= 0.55)).all()
    # Profit is 70, 70, 60, 30; times sales, it is 700, 980, 1200, 900.
    monkeypatch.setattr(
        optimiser.forecaster, "curves", lambda known, _: np.tile([10, 14, 20, 30], (len(known), 1))
    )
    optimiser.feasible = np.array([[0, 1, 1, 1], [0, 0, 0, 1], [0, 0, 0, 0], [0, 1, 1, 1]], bool)
    improved = optimiser.improve(np.array([0.6, 0.2, 0.4, 0]), np.zeros((4, 1)), np.full(4, 99))
    assert improved.tolist() == [best, 0.6, 0.4, 0]


def test_promotheus_keeps_ithaxs_products_and_a_holdout_its_depths(market, promotheus, monkeypatch):
    seen, _ = MarketEnv(market).reset(seed=0)
    batch = {key: np.tile(values, (30, 1)) for key, values in seen.items()}
    monkeypatch.setattr(promotheus.optimiser, "improve", lambda depths, *_: 0.99 * (depths > 0))
    ithax = make_policy("ithax", market.problem)
    ithax.reset(range(30)), promotheus.reset(range(30))
    selected, depths = ithax.depths(batch), promotheus.depths(batch)
    assert ((depths > 0) == (selected > 0)).all()
    assert (depths == selected)[selected > 0].mean() == pytest.approx(0.1, abs=0.03)


def test_the_planner_learns_the_true_response_from_a_confounded_history():
    market = MarkdownEnv(n_products=500).market
    problem, demand = market.problem, market.demand
    prior = learn_prior(problem)
    assert np.abs(prior.means[:, 1] - demand.typical_elasticity).mean() < 0.15
    learnt = np.exp(prior.means[:, 0]) * prior.trend[:, problem.group]
    true = demand.typical_rate * demand.trend(problem.week_of_year)[:, problem.group]
    assert np.abs(np.log(learnt / true)).mean() < 0.06
    assert prior.spreads.mean(axis=0) == pytest.approx([0.6, 0.6], abs=0.15)
    assert (prior.dispersion, prior.dead_share) == (5, pytest.approx(0.05, abs=0.015))


def test_the_planner_learns_what_lasts_in_a_product(market):
    lasting = np.random.default_rng(0).normal(0, 0.7, market.problem.n_products)
    demand = replace(market.demand, typical_rate=market.demand.typical_rate * np.exp(lasting))
    history = play_history(replace(market, demand=demand), seed=0)
    prior = learn_prior(replace(market.problem, history=history))
    surprise = prior.means[:, 0] - np.log(market.demand.typical_rate)
    assert np.corrcoef(surprise, lasting)[0, 1] > 0.85


def test_the_table():
    result = compare("Markdown-v0", env_kwargs=SMALL, episodes=3)
    assert 0 <= result["oracle"].gap_percent < 0.5
    assert result["oracle"].gap_percent < result["planner"].gap_percent
    assert result["planner"].gap_percent < result["promotheus"].gap_percent / 2
    assert {name for name in result if result[name].metrics["n_refused"]} <= {"random", "ppo"}
    for name in ("manual", "ithax"):
        metrics = result[name].metrics
        assert metrics["stock_depth"] == pytest.approx(0.34, abs=0.01)
        assert metrics["stock_value"] == pytest.approx(metrics["value_target"], rel=0.05)
        assert result["no-markdown"].metrics["sell_through"] < metrics["sell_through"] < 1


@pytest.mark.parametrize("name", ["planner", "adaptive"])
def test_a_penalty_holds_a_plan_to_the_depth_target(name):
    arguments = SMALL | {"depth_target": 0.5, "depth_penalty": 5, "horizon": 4}
    result = compare("Markdown-v0", name, env_kwargs=arguments, episodes=1)
    assert result[name].metrics["stock_depth"] == pytest.approx(0.5, abs=0.01)


def test_the_trial_splits_the_value_target_between_team_and_algorithms(market, promotheus):
    arms = three_arm_test(market, promotheus.optimiser, range(10))
    values = [
        arm["value"].sum() / (10 * 0.2 * market.problem.opening_value) for arm in arms.values()
    ]
    assert values == pytest.approx([0.5, 0.25, 0.25], abs=0.05)


def test_the_reproduction_of_the_worked_examples():
    report = reproduce(["table-6", "table-7", "table-8", "table-9"], 2, 0, 1, lambda *_: None)
    assert report.data["table-6"]["stock_value"] == 2700
    for table in ("table-7", "table-8", "table-9"):
        assert report.data[table]["measured"] == report.data[table]["published"]
