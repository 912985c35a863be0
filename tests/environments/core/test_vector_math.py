"""The whole-catalogue arithmetic and draws, against the standard library and scipy."""

import numpy as np
import pytest
from scipy import stats

from pricing_gym.core import vector_math
from pricing_gym.core.streams import Key, uniform_rows


def test_exp_and_log_are_as_exact_as_they_say():
    for x in np.random.default_rng(0).uniform(-1, 1, 300) * np.geomspace(1e-6, 690, 300):
        assert vector_math.exp(x) == pytest.approx(np.exp(x), rel=1e-11, abs=0)
        assert vector_math.log(np.exp(x)) == pytest.approx(np.log(np.exp(x)), rel=1e-11, abs=0)
    assert (vector_math.exp(0.0), vector_math.log(1.0)) == (1, 0)
    assert 0 < vector_math.exp(-np.inf) < vector_math.exp(np.inf) < np.inf


def test_normals_are_independent_and_normal_far_into_the_tails():
    draws = np.empty(2_000_001)
    vector_math.fill_normals(Key(1), draws)
    below = np.array([0, 1 / 32, 1 / 4, 1, 4, 32, 256, 1024]) / 4096  # whole bins, but for the last
    edges = stats.norm.ppf([*below, 0.5, *1 - below[::-1]])
    expected = len(draws) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 0.001
    assert np.corrcoef(draws[1:].reshape(-1, 10).T) == pytest.approx(np.eye(10), abs=0.01)


def test_negative_binomials_are_the_quantiles_of_their_uniforms():
    random, counts = np.random.default_rng(0), np.empty(2000)
    means, excesses = np.exp(random.uniform(-5, 5, (2, 2000)))
    excesses[:500], means[-1] = 0, 0
    vector_math.fill_negative_binomials(Key(1), means, excesses, counts)
    uniforms, excesses = uniform_rows(np.ones(1, Key), 2000)[0], excesses.clip(min=1e-8)
    expected = stats.nbinom.ppf(uniforms, means / excesses, 1 / (1 + excesses))
    assert counts.tolist() == [*expected[:-1], 0]
