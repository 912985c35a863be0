import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from pricing_gym.censored import OneDecisionAPhase


def phased(**arguments):
    env = OneDecisionAPhase(gym.make("CensoredPricing-v0", **arguments))
    env.reset(seed=0)
    return env


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_gymnasium_checker():
    check_env(phased(horizon=30), skip_render_check=True)


def test_phase_lengths_and_the_last_price_lasts_to_the_end():
    env = phased(horizon=101, max_price_changes=2, true_demand=2)
    results = [
        env.step([price, length, 0, 0]) for price, length in [(0, -1), (-0.5, 0), (-0.6, -1)]
    ]
    assert [obs["periods_left"].item() for obs, *_ in results] == [100, 90, 0]
    assert [terminated for _, _, terminated, _, _ in results] == [False, False, True]
    with pytest.raises(ResetNeeded):
        env.step([0, 0, 0, 0])


def test_a_step_adds_up_its_periods():
    flat = {"form": "linear", "intercept": 50, "slope": 0}
    _, reward, _, _, info = phased(horizon=10, true_demand=flat, noise_bound=0).step(
        [0, 1, -0.5, 0]
    )
    assert info["units_sold"] == 500
    assert reward == pytest.approx(25 * 500 + info["reward_holding"])


@pytest.mark.parametrize("service", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("opening", [-1, 1])
def test_the_stock_rule_reaches_its_service_level(service, opening):
    obs, *_ = phased(horizon=2000, true_demand=2).step([-0.6, 1, opening, 2 * service - 1])
    assert 1 - obs["stockout_rate"] == pytest.approx(service, abs=0.04)


def test_misuse():
    with pytest.raises(ValueError, match="wraps a single CensoredPricing-v0"):
        OneDecisionAPhase(gym.make("AssortmentSmall-v0"))
    with pytest.raises(ValueError, match="NaN"):
        phased().step([0, np.nan, 0, 0])
