"""Price lists on shops whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from pricing_baselines.advice.bend import fit_bend
from pricing_baselines.advice.profit import ProfitModel
from pricing_baselines.advice.shop import Shop
from pricing_gym.data import read_sales
from pricing_gym.data.reader.products import Products

LASTING = ["LongTail", "PriceBounds", "CensoredPricing"]


def shop_of(table):
    sales = read_sales(table)
    return Shop.of(sales, Products.blank(sales.products))


def weekly(prices, units, **columns):
    """From [product, week] arrays."""
    product, week = np.indices(np.shape(prices)).reshape(2, -1)
    table = {"date": pd.Timestamp("2023-01-02") + pd.to_timedelta(7 * week, "D")}
    table |= {"product": [f"P{code}" for code in product], "price": np.ravel(prices)}
    return pd.DataFrame(table | {"units": np.ravel(units)} | columns)


def new_prices(advice, today):
    prices = dict(zip(advice.columns["product"], advice.columns["price"], strict=True))
    return [prices.get(f"0{code}", today) for code in range(6)]


@pytest.mark.parametrize("setting", LASTING)
def test_substitutes_at_their_best_price_are_not_cut(advise, juices, juice_profit, setting):
    prices = new_prices(advise(juices(), setting), 12.13)
    assert juice_profit(prices) > 0.99 * juice_profit([12.13] * 6)


def test_prices_that_are_too_low_rise_and_the_interval_holds_the_gain(advise, juices, juice_profit):
    advice = advise(juices(9.7))
    table, summary = advice.to_frame(), advice.summary
    gain = juice_profit(table["price"]) - juice_profit([9.7] * 6)
    assert gain > 0.9 * (juice_profit([11.64] * 6) - juice_profit([9.7] * 6))
    assert summary["profit_change_ci95"][0] < gain < summary["profit_change_ci95"][1]
    assert summary["profit_change"] == pytest.approx(table["profit_change"].sum(), abs=0.03)
    assert summary["current_profit"] == pytest.approx(juice_profit([9.7] * 6), rel=0.05)
    assert (table["chance_of_gain"] >= 0.75).all()
    assert table["reason"][0].startswith("Raise 20%, from 9.70 to 11.64, as far as max_change")


@pytest.mark.parametrize("setting", LASTING)
def test_max_change_counts_from_todays_price(advise, juices, setting):
    table = advise(juices(10, today=15), setting, max_change=0.05).to_frame()
    assert set(table["current_price"]) == {15}
    assert table["price"].between(14.25, 15.75).all()


def test_a_higher_confidence_holds_more(advise, juices):
    sure, any_gain = (advise(juices(11.5), confidence=c).to_frame() for c in (0.999, 0))
    assert (set(sure["action"]), set(any_gain["action"])) == ({"hold"}, {"raise"})
    assert "the gain is not clear" in sure["reason"][0]


def test_with_no_response_in_the_file_prices_move_only_on_request(advise):
    units = np.random.default_rng(0).poisson(50, (4, 30))
    table = weekly(np.full((4, 30), 10.0), units, cost=9)
    assert set(advise(table).columns["action"]) == {"hold"}
    assumed = advise(table, assumed_elasticity=-2)
    assert set(assumed.columns["price"]) == {12}
    assert "is taken as -2" in " ".join(assumed.notes)


def test_a_change_that_hangs_on_the_assumed_margin_says_so(advise, juices):
    table = juices(cost=None)
    thin, thick = (advise(table, assumed_margin=m, confidence=0).to_frame() for m in (0.25, 0.7))
    assert (set(thin["action"]), set(thick["action"])) == ({"raise"}, {"cut"})
    assert set(thick["depends_on"]) == {"assumed_margin"}
    assert "would lose money if the margin is 25% and not the assumed 70%" in thick["reason"][0]
    costs = {"product": [f"0{code}" for code in range(6)], "cost": 3.6}
    assert set(advise(table, table=costs, confidence=0).columns["depends_on"]) == {""}


def test_todays_price_is_the_regular_one_during_a_deal_but_not_after_a_lasting_cut():
    prices = np.full((3, 40), 10.0)
    prices[:, [5, 12, 13, 22]] = prices[0, -1] = prices[1, -5:] = 7
    shop = shop_of(weekly(prices, 5000 / prices**2))
    assert shop.latest_price.tolist() == [7, 7, 10]
    assert shop.regular_price.tolist() == [10, 7, 10]


def test_prices_that_wander_have_no_deals():
    random = np.random.default_rng(0)
    prices = random.lognormal(2, 0.1, (30, 30)).round(2).repeat(2, axis=1)
    shop = shop_of(weekly(prices, 5000 / prices**2))
    assert sorted(shop.regular_price) == sorted(prices[:, -1])


def test_a_return_from_a_spike_is_no_deal():
    prices = np.tile([10.0, 10, 9, 10, 11, 10], (3, 8))
    assert shop_of(weekly(prices, 5000 / prices**2)).regular_price.tolist() == [10] * 3


def test_averages_of_what_was_paid_give_a_median_price():
    prices = np.tile([2.95, 2.713, 2.95, 3.308, 2.95, 2.556, 2.95, 3.127, 2.95, 4.001], (2, 2))
    assert shop_of(weekly(prices, 0 * prices + 20)).regular_price.tolist() == [2.95, 2.95]


def test_ended_seasonal_and_one_off_products_are_set_aside(advise):
    """The file ends with a second December. P13 is a Christmas line that is new this year."""
    units, in_season = np.full((16, 53), 30), (np.arange(53) < 2) | (np.arange(53) > 44)
    units[7:13] *= in_season
    units[13, :45] = units[14, 30:] = units[15] = 0
    units[15, -1] = 9000
    names = np.repeat(["mug"] * 7 + ["Christmas star"] * 7 + ["jug", "pallet"], 53)
    table = weekly(np.full(units.shape, 5.0), units, description=names).query("units > 0")
    for setting in ("LongTail", "Assortment"):
        advice = advise(table, setting)
        assert sorted(advice.columns["product"]) == [f"P{code}" for code in range(7)]
        counts = {"out of season": 7, "discontinued": 1, "sold in one bulk order": 1}
        assert advice.summary["set_aside"] == counts
    restocked = advise(table, table={"product": ["P14"], "stock": [40]})
    assert "P14" in restocked.columns["product"]


@pytest.mark.parametrize(("power", "bend"), [(None, 0), (1, 1), (2, 2)])
def test_the_bend_of_demand_is_recovered(power, bend):
    random = np.random.default_rng(0)
    prices = random.choice([7.0, 8, 9, 10, 11], (4, 80))
    felt = np.log(prices / 10) if power is None else ((prices / 10) ** power - 1) / power
    table = weekly(prices, random.poisson(900 * np.exp(-2.5 * felt)))
    shop = shop_of(table.assign(group=table["product"]))
    assert fit_bend(shop.sales, shop.model).mean == pytest.approx(bend, abs=0.4)


@pytest.mark.parametrize("is_clearance", [False, True])
def test_the_gains_add_up_and_the_gradient_is_the_slope(overstocked, is_clearance):
    shop = Shop.of(overstocked, Products.blank(overstocked.products))
    model = ProfitModel.lasting(shop, np.ones(6))
    if is_clearance:
        model = ProfitModel.clearance(shop, overstocked.stock[:, -1], 12, 0.5)
    today = shop.regular_price
    prices = today * [1.2, 1.1, 1, 0.9, 1.15, 1]
    profit, gradient = model.profit_and_gradient(prices)
    gains = model.outcome(today, prices).profit.mean(axis=1)
    assert gains.sum() == pytest.approx(profit - model.profit_and_gradient(today)[0])
    assert gains[[2, 5]].tolist() == [0, 0]
    nudged = [model.profit_and_gradient(prices * np.exp(step))[0] for step in 1e-6 * np.eye(6)]
    assert (np.array(nudged) - profit) / 1e-6 == pytest.approx(gradient, rel=1e-3, abs=0.5)


@pytest.mark.parametrize("setting", ["LongTail", "Markdown"])
def test_one_more_week_changes_few_decisions(advise, real_data, setting):
    sales = read_sales(real_data / "grocery_promotions.csv.gz")
    before, after = (advise(sales.head(n), setting).to_frame() for n in (155, 156))
    actions = pd.concat([each.set_index("product")["action"] for each in (before, after)], axis=1)
    assert (actions.fillna("hold").nunique(axis=1) > 1).sum() < sales.n_products / 5
