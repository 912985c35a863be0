"""Bounds and policies against exact solutions of tiny instances, written plainly."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy import optimize, sparse, stats

from pricing_baselines import compare, make_policy
from pricing_baselines.assortment.bounds import DualBound
from pricing_baselines.assortment.solvers.dual import Dual
from pricing_baselines.evaluation.rollouts import rollout
from pricing_gym.core.lookup import market_for

TINY = {"margins": [3.0, 4.0, 5.0], "shelf_size": 1, "prior_mean": 1.0, "prior_variance": 1.0}
CASES = {
    "basic": {"horizon": 4},
    "lead time": {"horizon": 5, "lead_time": 2},
    "switching": {"horizon": 4, "switching_cost": 1.0},
    "all at once": {
        "horizon": 4,
        "lead_time": 1,
        "switching_cost": [0.2, 1.0, 0.5],
        "prior_mean": [1.5, 1.0, 0.8],
    },
    "no time to learn": {"horizon": 3, "lead_time": 4, "switching_cost": 1.0},
}
each_case = pytest.mark.parametrize("arguments", [TINY | c for c in CASES.values()], ids=CASES)


@cache
def outcomes(shape, periods):
    law = stats.nbinom(shape, periods / (periods + 1))
    chances = law.pmf(np.arange(law.isf(1e-7) + 1))
    return list(enumerate(chances / chances.sum()))


def optimal_return(problem):
    """Bellman's equation over all products at once, for a shelf of one. None is an empty shelf."""

    @cache
    def value(step, beliefs, pipeline, previous):
        if step == problem.n_steps:
            return 0.0
        choices = [None, *range(problem.n_products)] if step < problem.horizon else [None]
        return max(after(step, beliefs, (*pipeline, choice), previous) for choice in choices)

    def after(step, beliefs, pipeline, previous):
        product, *waiting = pipeline
        if product is None:
            return value(step + 1, beliefs, tuple(waiting), None)
        shape, periods = beliefs[product]
        total = problem.margins[product] * shape / periods
        total -= problem.switching_cost[product] * (product != previous)
        if step >= problem.horizon - 1:  # no decision is left for these sales to inform
            return total + value(step + 1, beliefs, tuple(waiting), product)
        for sales, chance in outcomes(shape, periods):
            learnt = (*beliefs[:product], (shape + sales, periods + 1), *beliefs[product + 1 :])
            total += chance * value(step + 1, learnt, tuple(waiting), product)
        return total

    priors = tuple(zip(problem.prior_shape, problem.prior_periods, strict=True))
    return value(0, priors, (None,) * problem.lead_time, None)


def relaxed_optimum(problem):
    """The best return if the shelf need only hold on average: a linear program over state flows.

    By strong duality this is the least value of the Lagrangian dual.
    """
    rows, flows, profits, offers = {}, [], [], []
    for product in range(problem.n_products):
        prior = problem.prior_shape[product], problem.prior_periods[product]
        states = {(0, 0, (0,) * (problem.lead_time + 1))}
        for step in range(problem.horizon):
            reached = set()
            for state, offer in itertools.product(states, (0, 1)):
                sold, seen, recent = state
                shape, periods = prior[0] + sold, prior[1] + seen
                column, later = len(profits), (*recent[1:], offer)
                cost = problem.switching_cost[product] * (1 - recent[-1])
                profits.append(offer * (problem.margins[product] * shape / periods - cost))
                offers.append([offer * (step == t) for t in range(problem.horizon)])
                flows.append((1, rows.setdefault((product, step, state), len(rows)), column))
                if step < problem.horizon - 1:
                    for sales, chance in outcomes(shape, periods) if later[0] else [(0, 1)]:
                        reached.add(new := (sold + sales, seen + later[0], later))
                        row = rows.setdefault((product, step + 1, new), len(rows))
                        flows.append((-chance, row, column))
            states = reached
    values, *places = zip(*flows, strict=True)
    return -optimize.linprog(
        -np.array(profits),
        A_ub=np.transpose(offers),
        b_ub=[problem.shelf_size] * problem.horizon,
        A_eq=sparse.coo_array((values, places)),
        b_eq=[step == 0 for _, step, _ in rows],
        # In older versions of SciPy, presolve trips over the tiny chances.
        options={"presolve": False},
    ).fun


@each_case
def test_the_dual_is_minimised(assortment, arguments):
    problem = assortment(**arguments)
    least = relaxed_optimum(problem)
    assert least * (1 - 1e-5) <= Dual(problem).bound <= least * 1.0005


@each_case
def test_the_optimum_lies_between_the_policies_and_the_bound(assortment, arguments):
    optimum = optimal_return(assortment(**arguments))
    names = ["lagrangian", "caro-gallien", "greedy", "oracle"]
    result = compare("Assortment-v0", names, env_kwargs=arguments, episodes=4000)
    optimal_gap = 100 * (1 - optimum / result.bound)
    assert -0.001 <= optimal_gap < 10
    for policy in result.policies:
        assert policy.sees_truth or policy.gap_ci95[1] + 0.3 >= optimal_gap, policy.name
    assert result["lagrangian"].gap_percent < optimal_gap + 1
    assert result["oracle"].mean_return > optimum


def test_no_policy_passes_the_optimum(assortment):
    arguments = TINY | CASES["all at once"]
    result = compare("Assortment-v0", env_kwargs=arguments, episodes=250)
    optimal_gap = 100 * (1 - optimal_return(assortment(**arguments)) / result.bound)
    for policy in result.policies:
        assert policy.sees_truth or policy.gap_ci95[1] + 0.3 >= optimal_gap, policy.name


@each_case
def test_the_gap_identity_agrees_with_plain_returns(arguments):
    market = market_for("Assortment-v0", arguments)
    bound = DualBound(market.problem)
    for name in ("lagrangian", "greedy", "random"):
        played = rollout(market, make_policy(name, market.problem), bound, range(15_000))
        errors = played.estimates - played.returns
        assert abs(errors.mean()) < 3 * stats.sem(errors), name


@pytest.mark.parametrize("periods_left", [1, 2, 3, 5])
@pytest.mark.parametrize(("sold", "seen"), [(0, 0), (3, 1), (17, 1), (70, 3)])
def test_whittle_is_the_break_even_rent(assortment, sold, seen, periods_left):
    def advantage_at(rent):
        @cache
        def advantage(shape, periods, left):
            future = left > 1 and sum(
                chance * max(advantage(shape + sales, periods + 1, left - 1), 0)
                for sales, chance in outcomes(shape, periods)
            )
            return shape / periods - rent + future

        return advantage(2 + sold, 0.2 + seen, periods_left)

    mean = (2 + sold) / (0.2 + seen)
    exact = optimize.brentq(advantage_at, mean - 1, 3 * mean, xtol=1e-3)
    policy = make_policy("whittle", assortment())
    index = policy.hopeful_demand(
        np.full((1, 720), mean), np.full((1, 720), 0.2 + seen), periods_left
    )
    assert index[0, 0] == pytest.approx(exact, rel=0.002)
