"""What the ids of the retail tier share: splits, pins and raw observations."""

import gymnasium as gym
import numpy as np
import pytest

from pricing_gym.core.lookup import env_class
from pricing_gym.core.splits import SPLITS
from pricing_gym.registry import RETAIL_TIER

pytestmark = pytest.mark.parametrize("env_id", [env for env in RETAIL_TIER if "Retail" in env])


def drawn(env_id, **arguments):
    """Each parameter's values in 30 episodes."""
    envs = gym.make_vec(env_id, 30, horizon=2, **arguments)
    envs.reset(seed=0)
    return dict(zip(env_class(env_id).family, envs.truth()["parameters"].T, strict=True))


def test_each_split_fills_its_ranges_with_draws_of_its_own(env_id):
    splits = {split: drawn(env_id, split=split) for split in SPLITS}
    for name, each in env_class(env_id).family.items():
        for split, (low, high) in zip(SPLITS, (each.train, each.train, each.shifted), strict=True):
            values = splits[split][name]
            assert low - 1e-5 <= values.min() <= values.max() <= high + 1e-5, name
            assert np.ptp(values) >= 0.6 * (high - low), name
        assert not np.allclose(splits["train"][name], splits["test"][name]), name
        assert each.shifted[0] >= each.train[1] or each.shifted[1] <= each.train[0], name


def test_a_pin_holds_one_parameter_and_leaves_the_others(env_id):
    free, (name, each) = drawn(env_id), next(iter(env_class(env_id).family.items()))
    pinned = drawn(env_id, pinned={name: each.shifted[1]})
    assert pinned.pop(name) == pytest.approx(each.shifted[1])
    for other, values in pinned.items():
        assert values == pytest.approx(free[other])


def test_bad_splits_and_pins_are_named(env_id):
    name, each = next(iter(env_class(env_id).family.items()))
    for arguments, message in [
        ({"split": "tset"}, "Did you mean 'test'"),
        ({"pinned": [name]}, "pinned must be a dict"),
        ({"pinned": {name + "s": 1}}, f"Did you mean '{name}'"),
        ({"pinned": {name: 1e30}}, f"{name} in pinned must be a number from"),
        ({"pinned": {name: {"low": each.train[0]}}}, "have a low and a high"),
        ({"pinned": {name: dict(zip(("high", "low"), each.train, strict=True))}}, "low above"),
    ]:
        with pytest.raises(ValueError, match=message):
            gym.make(env_id, **arguments)


def test_raw_observations_leave_the_market_as_it_is(env_id):
    full, raw = (gym.make(env_id, horizon=6, raw_observations=flag) for flag in (False, True))
    full.reset(seed=0), raw.reset(seed=0), full.action_space.seed(0)
    for _ in range(6):
        action = full.action_space.sample()
        (seen, reward, *_), (little, same_reward, *_) = full.step(action), raw.step(action)
        assert reward == same_reward
        assert little in raw.observation_space
        np.testing.assert_equal(little, {key: seen[key] for key in little})
