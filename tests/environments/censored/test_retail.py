import gymnasium as gym
import numpy as np
import pytest

from pricing_gym.censored.demand import demand_table
from pricing_gym.censored.family import FAMILY

ID = "CensoredPricingRetail-v0"
TIDY = {name: each.tidy for name, each in FAMILY.items()}


def sales(n_envs=1, price=10, horizon=50, **arguments):
    """With ample stock, at [episode, period], and what is hidden."""
    envs = gym.make_vec(ID, n_envs, horizon=horizon, level_range=(0, 1e5), **arguments)
    envs.reset(seed=0)
    truth, actions = (
        envs.truth(),
        envs.problem.actions(np.full(n_envs, price), np.full(n_envs, 1e5)),
    )
    return np.array([envs.step(actions)[4]["units_sold"] for _ in range(horizon)]).T, truth


def test_pinned_to_tidy_values_it_is_the_papers_market():
    retail = gym.make(ID, pinned=TIDY, horizon=30)
    paper = gym.make("CensoredPricing-v0", shrink_noise=True, horizon=30)
    retail.unwrapped._episodes._stream = "market"  # so that both draw the same episodes
    retail.action_space.seed(0)
    for seed in range(4):
        retail.reset(seed=seed), paper.reset(seed=seed)
        for action in [retail.action_space.sample() for _ in range(30)]:
            (ours, reward, *_), (theirs, paid, *_) = retail.step(action), paper.step(action)
            assert reward == pytest.approx(paid, abs=1e-3)
            assert ours["misfit"] == pytest.approx(theirs["misfit"], abs=1e-3)


@pytest.mark.parametrize(
    ("pinned", "shares"),
    [
        ({"price_scale": 2}, np.exp([0, -0.25, -1])),
        ({"curvature": -1}, [1, 0.5, 0]),
        ({"curvature": 0.5}, [1, 1.25**-2, 2**-2]),
        ({"threshold_drop": 0.3, "threshold_place": 0.4}, np.exp([0, -0.5, -2]) * [1, 1, 0.7]),
    ],
    ids=str,
)
def test_each_warp_of_the_curve(pinned, shares):
    """Hypothesis 3 is exp(5 − price / 10)."""
    _, truth = sales(horizon=1, true_demand=3, pinned=TIDY | pinned)
    demands = demand_table(truth["curve"], np.array([0.0, 5, 20]))[0]
    assert demands / np.exp(5) == pytest.approx(shares, abs=1e-4)


def test_noise_has_its_variance_and_keeps_the_mean():
    pinned = TIDY | {"level": 1, "noise_cv": 0.6, "noise_tails": 0.5, "noise_skew": 0.2}
    units, _ = sales(400, true_demand=3, pinned=pinned)
    assert units.mean() == pytest.approx(np.exp(5), rel=0.015)
    assert units.var() == pytest.approx(25 / 3 + (0.6 * np.exp(5)) ** 2, rel=0.06)
    assert np.median(units) < 0.9 * units.mean()


def test_conditions_move_demand_once_a_week():
    units, truth = sales(3, true_demand=3, pinned=TIDY | {"drift": 0.3, "season": 0.3})
    means = np.exp(4) * truth["conditions"].repeat(7, axis=1)[:, :50]
    assert np.ptp(means, axis=1).min() > 10
    assert np.abs(units - means).max() <= 5.001


def test_splits_draw_within_their_ranges_and_a_pin_moves_nothing_else():
    drawn = {
        split: sales(50, horizon=1, split=split)[1]["parameters"]
        for split in ("train", "test", "shifted")
    }
    for split, values in drawn.items():
        low, high = np.array([getattr(r, split, r.train) for r in FAMILY.values()]).T
        assert ((low <= values) & (values <= high)).all()
        assert (np.ptp(values, axis=0) > 0.7 * (high - low)).all()
    assert (drawn["train"] != drawn["test"]).all()
    pinned = sales(50, horizon=1, pinned={"drift": 0.01})[1]["parameters"]
    assert (pinned == drawn["train"]).all(axis=0).tolist() == [name != "drift" for name in FAMILY]


def test_raw_observations_are_the_tills_part_of_the_same_episode():
    full, raw = (gym.make(ID, raw_observations=flag, render_mode="ansi") for flag in (False, True))
    full.reset(seed=0), raw.reset(seed=0)
    for decision in [(8, 20), (8, 150), (12, 90)]:
        action = full.unwrapped.problem.to_action(decision)
        (everything, *_), (seen, *_) = full.step(action), raw.step(action)
        assert all(seen[key] == everything[key] for key in seen)
    assert set(everything) - set(seen) == {"mean_sales", "stockout_rate", "misfit", "plausible"}
    assert "Plausible" not in raw.render()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"true_demand": "perturbed"}, "true_demand must be a whole number from 0 to 7"),
        ({"pinned": {"noise_cv": -1}}, "noise_cv in pinned must be a number from 0 to 3"),
        ({"raw_observations": "yes"}, "must be true or false"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ID, **arguments)
