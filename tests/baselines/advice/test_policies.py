"""Each setting's policies, and its own columns."""

import numpy as np
import pandas as pd
import pytest

from pricing_baselines.advice.recommend import recommend
from pricing_baselines.markdown.policies import forecast
from pricing_gym.data import EXAMPLE_FILE

pytestmark = pytest.mark.filterwarnings("ignore::pricing_gym.AssumptionWarning")


@pytest.fixture(scope="module")
def frame():
    """At a cost of 6, mugs are best priced at 8 and trays at 12. Products 0 and 1 hardly sell."""
    rng = np.random.default_rng(0)
    weeks, products = np.indices((80, 12)).reshape(2, -1)
    prices = rng.uniform(7.5, 13, len(weeks))
    means = np.where(products < 2, 0.05, 20) * np.exp(
        (10 - prices) / np.array([2, 6])[products % 2]
    )
    return pd.DataFrame(
        {
            "week": weeks + 1,
            "product": [f"{product:03}" for product in products],
            "description": np.array(["red china mug", "blue tin tray"])[products % 2],
            "units": rng.poisson(means),
            "price": prices,
            "cost": 6.0,
        }
    )


@pytest.mark.parametrize("policy", ["hierarchical", "dynalt"])
def test_prices_follow_the_files_response_and_thin_products_their_group(frame, policy):
    table = recommend(
        frame, "LongTail-v0", policy, env_kwargs={"max_change": 1, "confidence": 0}
    ).to_frame()
    assert table["product"].tolist() == [f"{product:03}" for product in range(12)]
    of_best = (table["price"] - 6) / np.tile([2, 6], 6)
    assert (of_best * np.exp(1 - of_best)).min() > 0.88  # the share of the best profit
    assert table["price"][0] < 9.5 < table["price"][1]
    assert table["margin"].tolist() == pytest.approx(table["price"] / 6 - 1, abs=1e-3)
    assert "Pooled with 0" in table["reason"][0]
    assert "red china mug" in table["reason"][0]
    assert "tray" not in table["reason"][0]


def test_an_agent_sees_the_history_in_its_observation(frame):
    def agent(observation):
        slopes = observation["covariance"] / observation["margin_variance"]
        return np.where(slopes < -2 * observation["mean_sales"], -1.0, 1.0)

    rules = {"max_change": 1, "confidence": 0}
    table = recommend(frame, "LongTail-v0", agent, env_kwargs=rules).to_frame()
    assert (table["price"] > table["usual_price"])[2:].tolist() == [False, True] * 5


def test_what_cannot_use_a_history_is_refused(frame):
    with pytest.raises(ValueError, match="ucb does not learn from a history: use hierarchical"):
        recommend(frame, "LongTail-v0", "ucb")
    with pytest.raises(ValueError, match="recommend with --env LongTail-v0"):
        recommend(frame, "LongTailProduct-v0", "dynalt")


@pytest.mark.parametrize("policy", ["dynalt", "hierarchical"])
def test_a_policys_prices_are_held_where_they_would_lose(advise, juices, juice_profit, policy):
    unchecked, held = (advise(juices(), policy=policy, confidence=c) for c in (0, None))
    assert juice_profit(unchecked.columns["price"]) < 0.99 * juice_profit([12.13] * 6)
    assert juice_profit(held.columns["price"]) > 0.995 * juice_profit([12.13] * 6)


def test_a_markdown_list_meets_its_targets(advise):
    rows = [
        {"week": week, "product": code, "units": sales, "price": price, "cost": 3, "stock": 100}
        for week in range(1, 6)
        for code, sales, price in [("007", 4, 7), ("B", 2, 12), ("C", 5, 8), ("D", 50, 10)]
    ]
    arguments = {"value_target": 1900, "depth_target": 0.39, "ladder": [0.2, 0.5]}
    table = advise(pd.DataFrame(rows), "Markdown", **arguments).to_frame()
    assert table[["product", "depth", "price"]].to_numpy().tolist() == [
        ["B", 0.5, 6.0],
        ["007", 0.2, 5.6],
    ]
    assert table["reason"][0].endswith("At today's price its stock would last 50 weeks.")
    with pytest.raises(ValueError, match="too little history"):
        advise(pd.DataFrame(rows), "Markdown", "planner")


@pytest.mark.parametrize("policy", ["random", "manual", "promotheus", "planner"])
def test_every_markdown_policy_keeps_within_the_target(advise, monkeypatch, policy):
    monkeypatch.setattr(forecast, "_TREES", 30)
    table = advise(EXAMPLE_FILE, "Markdown", policy, value_target=90_000).to_frame()
    assert 0 < (table["stock"] * table["full_price"]).sum() <= 1.05 * 90_000


def test_with_no_target_only_stock_that_will_not_sell_is_marked_down(advise, juices):
    stock = {"product": ["00", "01", "02"], "stock": [500, 20_000, 0]}
    advice = advise(juices(), "Markdown", table=stock)
    assert (advice.columns["product"], advice.summary["set_aside"]) == (["01"], {"out of stock": 4})
    assert 6 <= advice.columns["price"][0] < 12.13


def test_an_empty_markdown_list_says_why(advise):
    table = pd.DataFrame({"week": [1, 2], "product": "A", "units": 5, "price": 10, "stock": 100})
    alone = advise(table, "Markdown", "ithax")
    assert alone.columns["product"] == []
    assert "the smallest is worth 1,000.00" in " ".join(alone.notes)


@pytest.fixture(scope="module")
def shop():
    """Two unrelated products. Profit is best at 12 for the first, and at 45 for the second."""
    rng = np.random.default_rng(0)
    prices = rng.uniform([9, 25], [14, 40], (100, 2))
    units = [2000, 1400] - [100, 20] * prices + rng.normal(0, 15, prices.shape)
    columns = {"period": np.arange(100).repeat(2), "product": ["007", "=B"] * 100}
    sold = {"units": units.round().ravel(), "price": prices.ravel(), "cost": [4, 20] * 100}
    return pd.DataFrame(columns | sold)


@pytest.mark.parametrize("policy", [None, "bootstrap", "cross-validation"])
def test_price_bounds_hold_the_best_price(advise, shop, policy):
    table = advise(shop, "PriceBounds", policy, max_change=1, confidence=0).to_frame()
    first, second = table["price"]
    assert (first - 4) * (2000 - 100 * first) > 0.99 * 8 * 800
    assert second == pytest.approx(shop["price"].max(), rel=0.02)
    assert table["price"].between(table["lower"], table["upper"]).all()
    assert ["highest price allowed" in reason for reason in table["reason"]] == [False, True]


def test_price_bounds_keep_to_the_environments_limits(advise, shop):
    table = advise(shop, "PriceBounds", "unbounded", max_price=[11, 50], width_budget=1).to_frame()
    assert 0.5 < (table["upper"] - table["lower"]).sum() <= 1
    assert table["upper"][0] <= 11


@pytest.mark.parametrize("policy", [None, "likelihood"])
def test_one_products_price_is_near_the_textbook_markup(advise, policy):
    """Demand is 400 (price / 10)^-3, give or take 10%, and a unit costs 6."""
    rng = np.random.default_rng(1)
    prices = np.append(rng.choice([7.0, 8.0, 9.0, 10.0, 11.0, 12.0], 190), [11] * 10)
    units = np.round(400 * (prices / 10) ** -3 * rng.uniform(0.9, 1.1, 200))
    columns = {"week": range(200), "product": "007", "units": units, "price": prices}
    history = pd.DataFrame(columns | {"cost": 6.0, "stock": 30})
    (row,) = advise(history, "CensoredPricing", policy).to_frame().itertuples()
    assert row.price == pytest.approx(6 * 3 / 2, rel=0.07)
    assert row.level == pytest.approx(1.1 * 400 * (row.price / 10) ** -3, rel=0.15)
    assert row.order == row.level - 30


@pytest.mark.parametrize("setting", ["LongTail", "PriceBounds", "CensoredPricing", "Markdown"])
def test_the_status_quo_is_todays_prices_on_a_retail_id_too(advise, overstocked, setting):
    advice = advise(overstocked, f"{setting}Retail", "status-quo", confidence=0)
    assert advice.summary["actions"]["hold"] == sum(advice.summary["actions"].values()) > 0


def test_the_shipped_markdown_agent_takes_a_file_with_past_markdowns(advise):
    advice = advise(EXAMPLE_FILE, "Markdown", "ppo")
    assert advice.summary["profit_change_ci95"][0] > 0
