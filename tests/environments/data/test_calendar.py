"""Inflation, yearly sales, seasonal goods and bulk orders, which a fit could take for demand."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from pricing_gym.data import read_sales
from pricing_gym.data.model import fit_demand
from pricing_gym.data.notes import Notes

DATES = pd.date_range("2022-01-03", periods=104, freq="7D")
SUMMER = np.isin(DATES.month, [5, 6, 7, 8])
ONES = np.ones((8, 104))


def shop(mean, price, **columns):
    units = np.random.default_rng(0).poisson(mean * ONES)
    columns |= {"date": DATES.to_numpy(), "product": np.arange(8)[:, None], "price": price}
    panels = {name: np.broadcast_to(each, ONES.shape).ravel() for name, each in columns.items()}
    return pd.DataFrame(panels | {"units": units.ravel()}).query("units > 0")


def fitted(frame):
    return fit_demand(read_sales(frame), notes := Notes()), " ".join(notes.lines())


def deals():
    return np.random.default_rng(1).choice([1, 1, 1, 0.85], ONES.shape)


@pytest.mark.parametrize("has_cost", [True, False])
def test_inflation_is_not_a_rise_that_nobody_minded(has_cost):
    level = 1.15 ** (np.arange(104) / 52)
    costs = {"cost": 5 * level} if has_cost else {}
    model, said = fitted(shop(200 * deals() ** -2, (10 * level * deals()).round(2), **costs))
    group = model.overall()["group"]
    assert group.low < -2 < group.high < -0.5
    assert "may be inflation" in said
    today = np.full((8, 1), 10 * level[-1])
    assert model.forecast(today).mean() == pytest.approx(200, rel=0.1)


def test_a_yearly_sale_is_not_told_from_its_season():
    december = DATES.month == 12
    price = np.where(december, 8.0, 10.0)
    model, said = fitted(shop(np.where(december, 300, 100), price))
    assert not model.identified
    assert "same time each year" in said
    next_year = model.forecast(price[52:] * ONES[:, :52]).mean(axis=0)
    assert next_year[[20, 50]] == pytest.approx([100, 300], rel=0.15)


def test_summer_goods_come_back_next_summer():
    seasonal = np.arange(8)[:, None] < 4
    mean = np.where(seasonal, 90 * SUMMER, 50)
    model, _ = fitted(shop(mean, 10.0, category=np.where(seasonal, "garden", "pantry")))
    assert model.on_sale.all()
    next_year = model.forecast(10 * ONES[:, :52])
    assert next_year[:4, [3, 26]].mean(axis=0) == pytest.approx([0, 90], abs=15)
    assert next_year[4:].mean() == pytest.approx(50, rel=0.05)
    assert "give those products their own" in fitted(shop(mean * (1 + seasonal), 10.0))[1]


def test_two_bulk_orders_are_not_regular_demand():
    mean = 80 * ONES
    mean[0, [20, 70]] = 5000
    model, said = fitted(shop(mean, 10.0))
    assert model.level[0] == pytest.approx(80, rel=0.1)
    assert said.count("units of '0'") == 2


@pytest.mark.filterwarnings("ignore::pricing_gym.AssumptionWarning")
@pytest.mark.parametrize(("price", "cost", "usual"), [(15, 9, 15), (10, 9, 10), (7, 6, 9.45)])
def test_the_usual_price_follows_a_rise_in_price_and_cost(price, cost, usual):
    lately = np.arange(104) >= 94
    frame = shop(100, np.where(lately, price, 10.0), cost=np.where(lately, cost, 6.0))
    problem = gym.make("LongTail-v0", data=frame).unwrapped.problem
    assert problem.costs * (1 + problem.usual_margins) == pytest.approx(usual, rel=0.02)


def test_products_own_seasons_do_not_hide_their_response_to_price():
    random = np.random.default_rng(0)
    wave = np.sin(2 * np.pi * (np.arange(104) / 52 + random.uniform(size=(8, 1))))
    price = (10 * np.exp(0.08 * wave + random.normal(0, 0.03, wave.shape))).round(2)
    lasting = fitted(shop(100 * np.exp(0.4 * wave) * (price / 10) ** -2.5, price))[0].overall()
    assert lasting["lasting"].low < -2.5 < lasting["lasting"].high < -0.5


def test_a_replay_takes_no_cost_from_later_weeks():
    def margins(later_cost):
        cost = 6 * ONES
        cost[0] = np.where(np.arange(104) < 30, np.nan, later_cost)
        env = gym.make("AssortmentReplay-v0", data=shop(50, 10.0, cost=cost), start=30)
        return env.reset(seed=0)[0]["margin"]

    assert margins(1) == pytest.approx(4)
    assert margins(9) == pytest.approx(4)
