import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, strategies as st

from pricing_baselines.assortment.solvers import quadratic
from pricing_baselines.assortment.solvers.quadratic import search_shelves, shelf_value, solve_shelf


@given(
    pattern=st.sampled_from(["one_item", "random", "adjacent", "matrix"]),
    size=st.integers(1, 5),
    seed=st.integers(0, 1000),
)
def test_highs_finds_what_exhaustive_search_does(assortment, pattern, size, seed):
    rng = np.random.default_rng(seed)
    if pattern == "matrix":
        pattern = rng.dirichlet(np.full(9, 0.3), 9) * (1 - np.eye(9))
    problem = assortment(margins=rng.uniform(1, 9, 9), shelf_size=size, substitution=pattern)
    rates, q = rng.gamma(1, 10, 9), problem.substitution.matrix()
    own = problem.margins * rates - rng.uniform(0, 40, 9)

    def value(shelf):
        missed = [i for i in range(9) if i not in shelf]
        return sum(own[s] + problem.margins[s] * (q[missed, s] @ rates[missed]) for s in shelf)

    best = max(value(s) for n in range(size + 1) for s in itertools.combinations(range(9), n))
    shelf, ceiling = solve_shelf(problem, own, rates)
    assert shelf.sum() <= size
    assert value(np.flatnonzero(shelf)) == pytest.approx(best)
    assert ceiling == pytest.approx(best, rel=1e-5)
    assert shelf_value(problem, own, rates, shelf) == pytest.approx(best)


@pytest.mark.parametrize("pattern", ["one_item", "random", "adjacent"])
@pytest.mark.parametrize("probability", [0.5, 1.0])
def test_the_fast_search_matches_highs(pattern, probability):
    problem = gym.make(
        "AssortmentSubstitution-v0", substitution=pattern, substitution_probability=probability
    ).unwrapped.problem
    rng = np.random.default_rng(0)
    rates = rng.gamma(1, 10, (30, 144))
    rates[15:][rng.random((15, 144)) < 0.8] = 10  # early in a season, most beliefs are the prior
    own = problem.margins * rates
    shelves = search_shelves(problem, own, rates)
    episode_bounds = [solve_shelf(problem, *row)[1] for row in zip(own, rates, strict=True)]
    shares = shelf_value(problem, own, rates, shelves) / episode_bounds
    assert shelves.sum(axis=1).max() == 6
    assert np.mean(shares > 1 - 1e-6) >= 0.9
    assert shares.min() > 0.98


@pytest.mark.parametrize("limit", ["_MAX_CANDIDATES", "_MAX_OVERLAPS"])
def test_the_ceiling_holds_when_the_program_is_too_large(assortment, monkeypatch, limit):
    problem = assortment(n_products=40, shelf_size=8, substitution="adjacent")
    rates = np.full(40, 10.0)
    _, best = solve_shelf(problem, problem.margins * rates, rates)
    monkeypatch.setattr(quadratic, limit, 9)
    shelf, ceiling = solve_shelf(problem, problem.margins * rates, rates)
    assert ceiling > best
    assert shelf.sum() == 8
