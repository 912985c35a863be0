import numpy as np
import pytest
from scipy import stats

from pricing_gym.core import streams

KEYS = streams.fold_each(np.arange(40_000, dtype=np.uint64), 0)


def test_fold_is_splitmix64():
    # The reference implementation's first outputs for the seed 1234567.
    outputs = [streams.fold(np.uint64(1234567), index) for index in range(3)]
    assert outputs == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_uniforms_are_uniform_and_unrelated():
    draws = streams.uniform_rows(KEYS, 3)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef([*draws[1:].T, draws[:-1, 0]]) - np.eye(4)).max() < 0.02
    assert 0 < streams.uniform(np.uint64(0)) < streams.uniform(np.uint64(2**64 - 1)) < 1


def test_normal():
    assert stats.kstest([streams.normal(key) for key in KEYS], "norm").pvalue > 0.001


@pytest.mark.parametrize("shape", [0.05, 0.9, 1, 2, 20, 1e6])
def test_gamma(shape):
    draws = streams.gamma_rows(KEYS, np.full((len(KEYS), 1), float(shape)))
    assert stats.kstest(draws.ravel(), stats.gamma(shape).cdf).pvalue > 0.001


@pytest.mark.parametrize("mean", [0.2, 3, 9.99, 10, 45, 800, 1e6])
def test_poisson(mean):
    draws = np.array([streams.poisson(key, float(mean)) for key in KEYS])
    law = stats.poisson(mean)
    tops = np.unique(law.ppf(np.linspace(0.001, 0.999, 40)))
    observed = np.bincount(np.searchsorted(tops, draws), minlength=len(tops) + 1)
    expected = len(draws) * np.diff([0, *law.cdf(tops), 1])
    assert stats.chisquare(observed, expected).pvalue > 0.001


def test_nothing_sells_at_a_rate_of_zero():
    assert {streams.poisson(key, 0.0) for key in KEYS[:1000]} == {0}
