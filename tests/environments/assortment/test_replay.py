import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import data_equivalence

from pricing_gym.data import fit_market

N_WEEKS, N_PRODUCTS = 14, 12


def shop(seed=0):
    random = np.random.default_rng(seed)
    weeks, products = np.indices((N_WEEKS, N_PRODUCTS)).reshape(2, -1)
    return pd.DataFrame(
        {
            "week": weeks + 1,
            "product": [f"P{product:02}" for product in products],
            "units": 1 + random.poisson(3 + 2 * products),
            "price": 10 + random.integers(4, size=len(weeks)),
            "cost": 4 + random.integers(3, size=len(weeks)),
        }
    )


def panel(table, values):
    return values.groupby([table.week, table["product"]]).sum().unstack().to_numpy()


def replay(table, **arguments):
    arguments = {"horizon": 4, "history": 3, "shelf_size": 2} | arguments
    return gym.make("AssortmentReplay-v0", data=table, **arguments)


def play(env, shelf, seed=0):
    first, _ = env.reset(seed=seed)
    steps = [env.step(env.problem.to_action(shelf)) for _ in range(env.problem.horizon)]
    return [first, *(step[0] for step in steps)], [step[1] for step in steps]


def test_each_start_has_its_own_history_and_real_profits():
    table, starts = shop(), set()
    units = panel(table, table.units)
    profits = panel(table, table.units * (table.price - table.cost))
    env = replay(table, start={"low": 3})
    for seed in range(50):
        observations, rewards = play(env, [1, 7], seed)
        starts.add(start := env.truth()["start"][0])
        assert rewards == pytest.approx(profits[start : start + 4, [1, 7]].sum(axis=1))
        assert observations[-1]["history"].tolist() == units[start - 3 : start].ravel().tolist()
        assert observations[1]["sales"].nonzero()[0].tolist() == [1, 7]
        assert observations[1]["sales"][7] == units[start, 7]
        seen = env.problem.prior_shape + units[start - 3 : start].sum(axis=0)
        assert observations[0]["mean"] == pytest.approx(seen / (env.problem.prior_periods + 3))
    assert starts == set(range(3, 11))


@pytest.mark.parametrize("arguments", [{}, {"n_products": 5}, {"history": 0}])
@pytest.mark.parametrize("has_cost", [True, False])
def test_nothing_from_later_weeks_reaches_the_seller(arguments, has_cost):
    """The other shop differs from week 9 on, and in weeks 7 and 8 off the shelf."""
    table, other = shop(), shop()
    played = replay(table, start=6, **arguments).problem.product_names[:2]
    hidden = (other.week > 8) | ((other.week > 6) & ~other["product"].isin(played))
    other.loc[hidden, "units"] = 100_000 // other.units[hidden]
    other.loc[hidden, ["price", "cost"]] *= 3
    other = pd.concat([other, other[other.week > 6].assign(product=lambda t: "A" + t["product"])])
    if not has_cost:
        table, other = table.drop(columns="cost"), other.drop(columns="cost")
        arguments = arguments | {"assumed_margin": 0.3}

    envs = [replay(each, start=6, **arguments) for each in (table, other)]
    assert envs[0].problem.same_as(envs[1].problem)
    assert envs[0].observation_space == envs[1].observation_space
    (ours, our_rewards), (theirs, their_rewards) = (play(env, [0, 1]) for env in envs)
    assert data_equivalence(ours[:3], theirs[:3], exact=True)
    assert our_rewards[:2] == their_rewards[:2]
    assert our_rewards[2] != their_rewards[2]


def test_the_problem_knows_only_the_weeks_before_the_first_start():
    table, other = shop(), shop()
    other.loc[other.week > 4, ["units", "price"]] *= 2
    problems = [replay(each, start={"low": 4}).problem for each in (table, other)]
    assert problems[0].same_as(problems[1])
    earlier = table[table.week <= 4]
    profit = panel(earlier, earlier.units * (earlier.price - earlier.cost)).sum(axis=0)
    assert problems[0].margins == pytest.approx(profit / panel(earlier, earlier.units).sum(axis=0))


def test_with_no_cost_the_reward_is_a_share_of_revenue():
    table = shop().drop(columns="cost")
    with pytest.warns(UserWarning, match="each margin is taken as 40%"):
        env = replay(table, start=5)
    revenue = panel(table, table.units * table.price)
    assert play(env, [3])[1] == pytest.approx(0.4 * revenue[5:9, 3])


def test_raw_observations_and_no_history():
    full, raw = (
        play(replay(shop(), start=5, **arguments), [2, 4])
        for arguments in ({}, {"history": 0, "raw_observations": True})
    )
    assert full[0][2].keys() - raw[0][2].keys() == {"history", "mean", "variance"}
    assert data_equivalence(raw[0][2], {key: full[0][2][key] for key in raw[0][2]}, exact=True)
    assert raw[1] == full[1]


def test_the_frame_shows_the_real_profit():
    env = replay(shop(), render_mode="ansi")
    total = sum(play(env, [5, 11])[1])
    assert f"profit so far {total:,.0f}\n" in env.render()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 12}, "has 14 weeks, but a replay needs 15: 12 to play and 3 before"),
        ({"start": 2}, "start must be a whole number from 3 to 10"),
        ({"start": {"low": 6, "high": 5}}, "start must be a whole number from 6 to 10"),
        ({"start": {"lo": 6}}, "Did you mean 'low'"),
        ({"shelf_size": 13}, "the sales file gives only 12 products"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        replay(shop(), **arguments)


def test_a_fitted_market_cannot_be_replayed():
    with pytest.raises(ValueError, match="a replay needs the sales file"):
        replay(fit_market(shop().head(24), "Assortment-v0"))
