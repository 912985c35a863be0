"""The single product, against the paper's appendix A.3."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

MARGINS = np.linspace(0.05, 1.5, 50)


def started(n_episodes=1, **arguments):
    envs = gym.make_vec("LongTailProduct-v0", n_episodes, **arguments)
    envs.reset(seed=0)
    return envs


def test_the_papers_curves_and_their_order():
    envs = started(curve="paper", n_changes=3, horizon=120, noise_std=0)
    best = MARGINS[(MARGINS * envs.truth()["curves"][0]).argmax(axis=1)]
    assert best == pytest.approx([1.174, 0.612, 0.435, 1.174], abs=1e-3)
    # The highest margin is a price of 0.75.
    by_hand = np.repeat([0.075, 2 * np.exp(-(1.95**2.5)), 7 * np.exp(-(1.95**3)), 0.075], 30)
    assert [envs.step([49])[1][0] for _ in range(120)] == pytest.approx(0.45 * by_hand)


def test_regret_is_the_share_of_the_best_profit_that_was_missed():
    envs = started(2, curve="paper")
    profits = MARGINS * np.exp(-((1.5 + 0.3 * MARGINS) ** 2.5))
    assert envs.step([19, 0])[4]["regret"] == pytest.approx([0, 1 - profits[0] / profits[19]])


def test_noise_is_normal_into_its_tails_and_outliers_are_ten_times_as_wide():
    def noise(**arguments):
        envs = started(4000, curve=[1] * 50, noise_std=0.01, **arguments)
        return (np.ravel([envs.step(np.zeros(4000))[0]["sales"] for _ in range(100)]) - 1) / 0.01

    plain, mixed = noise(), noise(outlier_probability=0.2)
    assert stats.kstest(plain, "norm").statistic < 0.004
    for far in (plain > 3, plain < -3):
        assert far.mean() == pytest.approx(stats.norm.sf(3), rel=0.15)
    wide = ~np.isclose(mixed, plain, atol=1e-3)
    assert wide.mean() == pytest.approx(0.2, abs=0.005)
    assert mixed[wide] == pytest.approx(10 * plain[wide], abs=1e-3)


def test_random_curves_fall_and_peak_all_over_the_grid():
    curves = started(1000, n_changes=1).truth()["curves"]
    assert (np.diff(curves) <= 0).all()
    best = MARGINS[(MARGINS * curves).argmax(axis=2)]
    assert np.quantile(best, [0.1, 0.5, 0.9]) == pytest.approx([0.27, 0.75, 1.23], abs=0.05)
    assert abs(np.corrcoef(best.T)[0, 1]) < 0.1


def test_the_moments_give_the_least_squares_line():
    envs, rng = started(horizon=40), np.random.default_rng(0)
    weeks = [envs.step(rng.integers(50, size=1))[0] for _ in range(40)]
    margins, sales = (np.ravel([week[key] for week in weeks]) for key in ("margin", "sales"))
    slope = weeks[-1]["covariance"] / weeks[-1]["margin_variance"]
    intercept = weeks[-1]["mean_sales"] - slope * weeks[-1]["mean_margin"]
    assert [slope.item(), intercept.item()] == pytest.approx(np.polyfit(margins, sales, 1), 1e-4)


def test_the_text_frame_shows_the_sales_that_were_observed():
    env = gym.make("LongTailProduct-v0", render_mode="ansi", outlier_probability=0.5)
    env.reset(seed=3)
    sales = [f"{env.step(action)[0]['sales'][0]:.4f}" for action in (3, 40, 20)]
    assert [line.split()[2] for line in env.render().splitlines()[2:]] == sales


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"curve": "papers"}, "Did you mean 'paper'"),
        ({"curve": [1, 2]}, "the sales at each of 50 margins"),
        ({"curve": [0] * 50}, "curve must sell at least"),
        ({"curve": "linear", "n_changes": 1}, "n_changes needs other curves"),
        ({"n_changes": 100}, "n_changes must be a whole number from 0 to 99"),
        ({"noise_std": -1}, "noise_std must be"),
        ({"outlier_probability": 10}, "outlier_probability must be"),
        ({"product": "A"}, "product needs data"),
        ({"data": "sales.csv", "curve": "paper"}, "curve cannot go with data"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make("LongTailProduct-v0", **arguments)
