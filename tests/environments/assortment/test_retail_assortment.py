import gymnasium as gym
import numpy as np
import pytest

from pricing_gym.assortment.family import FAMILY

TIDY = {name: each.tidy for name, each in FAMILY.items()}


def started(n_episodes, **arguments):
    envs = gym.make_vec("AssortmentRetail-v0", n_episodes, **arguments)
    return envs, envs.reset(seed=0)[0]


@pytest.mark.parametrize("split", ["train", "shifted"])
def test_parameters_fill_their_ranges(split):
    drawn = started(300, split=split, n_products=30)[0].truth()["parameters"]
    low, high = np.transpose([getattr(each, split) for each in FAMILY.values()])
    places = (drawn - low) / (high - low)
    assert places.min(axis=0) == pytest.approx(0.02, abs=0.021)
    assert places.max(axis=0) == pytest.approx(0.98, abs=0.021)


def test_the_test_split_shares_no_catalogue_or_draw():
    train, test = (started(4, split=split, n_products=30)[0] for split in ("train", "test"))
    assert not np.isin(test.problem.margins, train.problem.margins).any()
    assert not np.isin(test.truth()["parameters"], train.truth()["parameters"]).any()


def test_tidy_pins_give_the_papers_market():
    envs, _ = started(30, pinned=TIDY)
    truth = envs.truth()
    assert not envs.problem.substitution
    assert truth["conditions"] == pytest.approx(1, abs=1e-5)
    assert truth["demand_rates"].mean() == pytest.approx(10, rel=0.02)
    assert truth["demand_rates"].var() == pytest.approx(100, rel=0.06)


def test_the_prior_is_wrong_by_the_drawn_spread_and_power():
    envs, _ = started(60, pinned=TIDY | {"spread": 2, "margin_power": -1})
    margins = envs.problem.margins
    ratios = envs.truth()["demand_rates"] * margins / (10 * np.exp(np.log(margins).mean()))
    assert ratios[:, margins < 4].mean() == pytest.approx(1, rel=0.05)
    assert ratios[:, margins > 6].mean() == pytest.approx(1, rel=0.05)
    assert ratios.std() == pytest.approx(2, rel=0.05)


def test_customers_substitute_at_the_episodes_own_chance():
    pinned = TIDY | {"substitution_probability": {"low": 0, "high": 1}}
    envs, _ = started(8, pinned=pinned, n_products=2, shelf_size=1, horizon=400, lead_time=0)
    truth = envs.truth()
    chances = truth["parameters"][:, list(FAMILY).index("substitution_probability")]
    expected = truth["demand_rates"][:, 0] + chances * truth["demand_rates"][:, 1]
    sold = np.mean([envs.step([[1, 0]] * 8)[4]["units_sold"] for _ in range(400)], axis=0)
    assert (abs(sold - expected) < 4 * np.sqrt(expected / 400)).all()


def test_raw_observations_only_leave_the_beliefs_out():
    full, raw = (started(2, n_products=40, raw_observations=each)[0] for each in (False, True))
    for action in np.random.default_rng(0).random((6, 2, 40)):
        (seen, rewards, *_), (till, raw_rewards, *_) = full.step(action), raw.step(action)
        assert seen.keys() - till.keys() == {"mean", "variance"}
        np.testing.assert_equal(till, {key: seen[key] for key in till})
        np.testing.assert_equal(raw_rewards, rewards)
