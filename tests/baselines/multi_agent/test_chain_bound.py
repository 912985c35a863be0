from functools import cache

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from pricing_baselines import compare
from pricing_baselines.chain.scouts import ScoutingRelaxation, scouting_bound

ENV = "StoreChain-v0"
# Each rate is Gamma(2, 1), of which the common and the local part are each Gamma(1, 1).
TINY = {"prior_mean": 2, "prior_variance": 2, "shelf_size": 1, "n_stores": 2}
PARTS, CHANCES = np.polynomial.laguerre.laggauss(60)
SALES = np.arange(40)
#: The chance of each number of sales, at [sales, common part, local part].
LIKELIHOODS = stats.poisson.pmf(SALES[:, None, None], PARTS[:, None] + PARTS)


def problem_of(**arguments):
    return gym.make(ENV, **TINY | arguments).unwrapped.problem


def best_of_two_periods(margins):
    """The exact optimum, if the store could also choose the other's first product."""
    own = LIKELIHOODS * np.outer(CHANCES, CHANCES)
    earned, other = own * (PARTS[:, None] + PARTS), LIKELIHOODS @ CHANCES
    chances, alone = own.sum(axis=(1, 2)), earned.sum(axis=(1, 2))
    scouted = other @ (CHANCES * (PARTS + 1))
    values = []
    for mine, theirs in np.ndindex(len(margins), len(margins)):
        # Each product's expected rate times the chance of [own sales, the other store's].
        joint = own.sum(axis=2) @ other.T if mine == theirs else np.outer(chances, chances)
        rates = np.array([2 * joint] * len(margins))
        rates[theirs] = np.outer(chances, scouted)
        rates[mine] = earned.sum(axis=2) @ other.T if mine == theirs else np.outer(alone, chances)
        second = (np.array(margins)[:, None, None] * rates).max(axis=0).sum()
        values.append(2 * margins[mine] + second)
    return max(values)


@pytest.mark.parametrize("margins", [[1, 1, 1], [1, 1.2, 1.3, 2]])
def test_the_bound_is_a_little_above_an_exact_optimum(margins):
    exact = best_of_two_periods(margins)
    assert exact < scouting_bound(problem_of(margins=margins, horizon=2)) < 1.12 * exact


def test_a_products_program_agrees_with_plain_recursion():
    """Over six periods, so that the last ones are played on the grid of beliefs."""
    rents, fees = np.array([2.4, 2.6, 2.2, 2.5, 2.3, 2.1]), np.array([0.1, 0, 0.05, 0, 0, 0])
    rates = PARTS[:, None] + PARTS

    @cache
    def offer(period, observed, total):
        """Its worth for each common part, given the total sales of the periods observed."""
        belief = CHANCES * np.exp(stats.poisson.logpmf(total, observed * rates).clip(-600))
        belief /= belief.sum(axis=1, keepdims=True)
        worth = (belief * rates).sum(axis=1) - rents[period]
        if period + 1 < len(rents):
            later = [known(period + 1, observed + 1, total + sales) for sales in SALES]
            worth += ((LIKELIHOODS * belief).sum(axis=2) * later).sum(axis=0)
        return worth

    @cache
    def known(period, observed, total):
        if period == len(rents):
            return 0 * PARTS
        return np.maximum(offer(period, observed, total), known(period + 1, observed, total))

    value = 0
    for period in reversed(range(len(rents))):
        scouting = CHANCES @ known(period + 1, 0, 0) - fees[period]
        value = max(value, scouting, CHANCES @ offer(period, 0, 0))

    relaxation = ScoutingRelaxation(problem_of(margins=[1], horizon=6), 1, 128)
    prices = np.array([rents, fees])
    noisy = relaxation.solve_with_noise(prices) - prices.sum()
    assert noisy == pytest.approx(value, rel=0.01)
    assert relaxation.solve(prices)[0] - prices.sum() > 1.1 * noisy


def test_places_used_are_the_duals_gradient():
    relaxation = ScoutingRelaxation(problem_of(margins=[1, 2, 3], horizon=3), 3, 24)
    prices = np.array([[5, 6, 4], [0.3, 0.1, 0.2]])
    value, used = relaxation.solve(prices, 0.2)
    nudged = [relaxation.solve(prices + 1e-6 * step.reshape(2, 3), 0.2)[0] for step in np.eye(6)]
    slopes = (np.array(nudged) - value) / 1e-6
    assert slopes == pytest.approx((relaxation.places - used).ravel(), abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        ({}, "Lagrangian dual with scouts"),
        ({"common_share": 1, "lead_time": 1, "switching_cost": 1}, "Lagrangian dual with scouts"),
        (
            {"n_products": 2, "prior_mean": 200, "prior_variance": 3e4, "horizon": 12},
            "full information",
        ),
        ({"effects": {"drift": 0.1}}, "full information"),
        ({"demand_rates": 2}, "full information"),
    ],
    ids=str,
)
def test_the_tightest_bound_that_holds_is_chosen(arguments, kind):
    arguments = TINY | {"n_products": 24, "horizon": 4} | arguments
    result = compare(ENV, "explorer", env_kwargs=arguments, episodes=100)
    assert result.bound_kind == kind
    assert result["explorer"].gap_ci95[1] > -1e-3
