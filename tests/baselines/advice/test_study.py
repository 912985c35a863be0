import numpy as np
import pytest

from pricing_baselines.benchmarks import advice as study
from pricing_baselines.benchmarks.shops import KINDS, make_shop


def test_the_studys_costs_make_its_prices_the_best():
    costs = study.costs_at_optimum(lambda prices: prices**-3.0, np.array([9.0, 12]))
    assert costs == pytest.approx([6, 8])  # the textbook markup, of 3 / 2
    shop = make_shop(KINDS["independent products"], 0)
    best, low = (study.check(shop, ratio) for ratio in (1, 0.8))
    assert best.best_gain == pytest.approx(0, abs=1e-4)
    assert best.gain > -0.02
    assert low.gain > 0.6 * low.best_gain
