"""The path planner, the filter, and the policies of the retail tier."""

import itertools

import numpy as np
import pytest

from pricing_baselines import compare, make_policy
from pricing_baselines.markdown.policies.filtering import DemandFilter
from pricing_baselines.markdown.solvers.paths import PathPlanner, SeasonForecast
from pricing_gym.core.lookup import market_for

RETAIL = "MarkdownRetail-v0"


def test_a_path_is_near_the_best_of_all_paths():
    arguments = {"n_products": 1, "horizon": 4, "value_share": 1, "ladder": [0.2, 0.4]}
    problem = market_for("Markdown-v0", arguments).problem
    ladder, stock, lifts = problem.ladder, problem.opening_stock, np.exp(4 * problem.ladder)
    usual, echoes = stock * np.array([0.1, 0.05, 0.12, 0.08]), np.ones((4, 3))
    echoes[1] = np.exp(-3 * ladder)

    def takings(path):
        wanted = usual * lifts[path] * np.append(1, echoes[1, path[:-1]])
        return np.diff(np.minimum(wanted.cumsum(), stock), prepend=0) @ (1 - ladder[path])

    planner, path, one = PathPlanner(problem), [], np.ones((1, 4))
    for event in range(4):
        coming = usual[None, event:].copy()
        coming[0, 0] *= echoes[1, path[-1]] if path else 1
        own = (
            lifts[None],
            one[:, :3],
            echoes[None, : 4 - event],
            np.zeros(1, int),
            *np.zeros((2, 1)),
        )
        depths = planner.depths(SeasonForecast(coming, one[:, event:], *own), stock, 0.0, 1e9)
        path.append(np.searchsorted(ladder, depths[0]))
        stock = stock - coming[0, 0] * lifts[path[-1]]
    stock = problem.opening_stock
    best = max(takings(list(each)) for each in itertools.product(range(3), repeat=4))
    steady = max(takings([rung] * 4) for rung in range(3))
    assert takings(path) - steady > 0.8 * (best - steady) > 0


def test_the_oracle_under_effects_is_near_the_proven_bound_where_they_do_nothing():
    plain = {"n_products": 150, "horizon": 8}
    exact, searched = (
        compare("Markdown-v0", ["oracle", "no-markdown"], env_kwargs=plain | more, episodes=2)
        for more in ({}, {"effects": {"level": 1e-9}})
    )
    gain = exact.difference("oracle", "no-markdown")[0]
    assert searched.difference("oracle", "no-markdown")[0] == pytest.approx(gain, rel=0.04)


def test_the_filter_learns_the_response_and_the_noise_though_poor_sellers_are_marked_down():
    rng, size = np.random.default_rng(0), 2000
    levels, drift = rng.normal(2, 0.6, size), np.zeros(size)
    alive, depth = rng.random(size) > 0.1, np.zeros(size)
    own = np.zeros((size, 2)), np.tile([0.36, 1e-4], (size, 1))
    beliefs = DemandFilter(np.zeros(2), np.eye(2) / 9, *own, np.array([0.3, 0.3, 0.02]), 0.1)
    for _ in range(12):
        drift = 0.9 * drift + rng.normal(0, 0.25, size)
        sales = alive * rng.poisson(np.exp(levels + drift + 2.5 * depth) * rng.gamma(10, 0.1, size))
        design = np.column_stack([np.ones(size), depth])
        beliefs.update(np.zeros(size), design, depth, np.full(size, 1e6), sales)
        depth = 0.4 * (sales < np.quantile(sales, 0.4))
    assert beliefs.coefficients == pytest.approx([2, 2.5], abs=0.12)
    assert beliefs.noise[[0, 2]] == pytest.approx([0.1, 0.25**2], abs=0.025)
    assert ((beliefs.alive > 0.5) == alive).mean() > 0.995


def test_the_rule_marks_down_the_fastest_overstock_that_fits():
    problem = market_for("Markdown-v0", {"n_products": 4, "horizon": 1, "salvage": 0}).problem
    seen = {"stock": np.array([20.0, 400, 100, 50]), "sales": np.array([10.0, 10, 10, 0])}
    seen |= {"depth": np.zeros(4), "periods_left": np.ones(1)}
    seen["value_target"] = 100 * problem.full_price[2:3]
    depths = problem.from_action(make_policy("tuned-rule", problem)(seen))
    assert depths == pytest.approx([0, 0, 0.5, 0])


def test_adaptive_leads_on_the_test_split_from_raw_observations():
    arguments = {"n_products": 150, "split": "test", "raw_observations": True}
    rivals = ["status-quo", "tuned-rule"]
    result = compare(RETAIL, [*rivals, "adaptive"], env_kwargs=arguments, episodes=12)
    assert all(result.difference("adaptive", rival)[1][0] > 0 for rival in rivals)
    assert result["adaptive"].gap_percent > 0
    assert result["adaptive"].metrics["n_refused"] == result["tuned-rule"].metrics["n_refused"] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        {"n_products": 1, "horizon": 1},
        {"n_products": 5, "stock_level": 0.01, "ladder": [0.95]},
        {"n_products": 5, "true_demand": lambda prices: 0 * prices},
    ],
)
def test_awkward_markets(arguments):
    names = ["adaptive", "tuned-rule"]
    result = compare(
        "Markdown-v0", names, env_kwargs=arguments | {"effects": {"drift": 0.1}}, episodes=1
    )
    assert all(result[name].metrics["n_refused"] == 0 for name in names)
