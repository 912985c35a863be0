"""Slips in a shop's files are caught, released options still work, and reasons are true."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import poisson

from pricing_gym.data import read_sales
from pricing_gym.data.reader.products import read_products

PRICES = np.array([2.99, 4.99, 5.49, 149])


def history(prices=PRICES, cap=np.inf):
    """100 units a week at today's prices, with an elasticity of -3. A cut of 55% earns most."""
    random = np.random.default_rng(0)
    moves = random.uniform(0.85, 1.15, (4, 80))
    moves[:, -6:] = 1
    demand = random.poisson(100 * moves**-3)
    product, week = np.indices(moves.shape).reshape(2, -1)
    table = {"week": week + 1, "product": [f"000{code + 1}" for code in product]}
    table |= {"group": product, "units": np.minimum(demand, cap).ravel()}
    table |= {"price": (prices[:, None] * moves).round(2).ravel(), "cost": 0.3 * prices[product]}
    return pd.DataFrame(table | {"stock": (cap - demand).clip(0, 4000).ravel()})


@pytest.fixture(scope="module")
def sales():
    return read_sales(history().assign(full_price=PRICES.repeat(80)))


def said(advice):
    return " ".join(advice.notes)


@pytest.mark.parametrize(
    ("setting", "released"),
    [
        ("LongTail", "cost usual_price price margin"),
        ("Markdown", "stock last_sales full_price depth price"),
        ("PriceBounds", "last_price unit_cost lower upper price"),
        ("CensoredPricing", "current_price price level order"),
        ("Assortment", "margin expected_units expected_profit"),
    ],
)
def test_released_columns_keep_their_places(advise, sales, setting, released):
    names = " ".join(advise(sales, setting).columns)
    assert names.startswith(f"product description {released} ")
    assert names.endswith(" reason")


def test_value_share_sets_a_markdown_target(advise, sales):
    advice = advise(sales, "Markdown", value_share=0.03)
    assert f"for a target of {0.03 * 4000 * PRICES.sum():,.0f}," in said(advice)


def test_margin_range_yields_to_max_change(advise, sales):
    rows = advise(sales, margin_range=[0.1, 1]).to_frame()
    assert rows["price"].tolist() == [2.4, 4, 4.4, 119.2]
    assert "towards margin_range, as far as max_change allows" in rows["reason"][0]
    assert advise(sales, margin_range=[2, 3]).columns["price"][3] == 134.1


@pytest.mark.parametrize(
    ("labels", "families"),
    [
        ([0, "0.0", "No", "FALSE", "n/a", "N", 1], [""] * 6 + ["1"]),
        (["Tea", "TEA", "A", "F", "n"], ["Tea", "Tea", "A", "F", "n"]),
    ],
)
def test_family_labels(labels, families):
    table = pd.DataFrame({"product": range(len(labels)), "family": labels})
    assert read_products(table).families.tolist() == families


def test_a_family_of_distant_prices_is_refused_and_a_loss_is_warned_of(advise, sales):
    table = {"product": ["1", "4"], "family": "A"}
    with pytest.raises(ValueError, match=r"conflict: the family 'A' \('0001', '0004'\) has prices"):
        advise(sales, table=table)
    dearer = advise(sales, table={"product": ["4"], "min_price": 200})
    assert "Warning: this list is expected to lose" in said(dearer)


def test_a_product_with_no_stock_is_not_cut_through_its_family(advise, sales):
    table = {"product": ["2", "3"], "family": "A", "stock": [4000, 0]}
    rows = advise(sales, table=table).to_frame()
    assert rows["price"][1:3].tolist() == [5.49, 5.49]
    assert rows["units_change"][2] == 0
    assert "to match its family" in rows["reason"][1]
    assert set(advise(sales, "Markdown", table=table).columns["product"]) & {"0002", "0003"} == {
        "0002"
    }


def test_no_rule_is_lost_in_silence(tmp_path):
    table = {"SKU": ["1"], "Do not change": "yes", "Min margin": 0.6, "MAP": None, "Colour": "red"}
    found = read_products(pd.DataFrame(table))
    assert found.locked.tolist() == [True]
    assert found.notes[1].startswith("Warning: the advice does not keep to 'Min margin', which")
    book = openpyxl.Workbook()
    for row in (["SKU", "Min price"], [1, 2], [4, "=149*0.9"]):
        book.active.append(row)
    book.save(tmp_path / "rules.xlsx")
    with pytest.raises(ValueError, match="Min price in cell B3 is a formula with no saved value"):
        read_products(tmp_path / "rules.xlsx")


@pytest.mark.parametrize("figure", [{"price": 299}, {"price": 0.03}, {"cost": 90}])
def test_a_figure_with_a_slipped_point_is_refused(advise, sales, figure):
    with pytest.raises(ValueError, match=r"over 5 times, or under 1/5 of.*'0001'"):
        advise(sales, table={"product": ["1"], **figure})


def test_no_gain_is_forecast_from_a_doubtful_price_or_missing_stock(advise, sales):
    table = {"product": ["1", "4"], "price": [12, None], "stock": [None, 5]}
    advice = advise(sales, table=table)
    assert (advice.columns["price"][0], advice.columns["profit_change"][0]) == (12, 0)
    assert "'0001' (12.00 against" in said(advice)
    shelf = advise(sales, "Assortment", "greedy", table, shelf_size=3).to_frame()
    assert shelf["product"].tolist() == ["0004", "0003", "0002"]
    assert (shelf["expected_units"][0], set(shelf["action"])) == (5, {"keep"})


def test_sold_out_weeks_are_lower_limits(advise):
    advice = advise(history(cap=85), "CensoredPricing", product=2, max_change=0)
    (row,) = advice.to_frame().itertuples()
    assert (row.product, row.current_units) == ("0002", pytest.approx(100, rel=0.08))
    claimed = int(row.reason.partition("enough in ")[2].partition("%")[0]) / 100
    assert claimed == pytest.approx(poisson.cdf(row.level, 100), abs=0.08)
    assert "lower limits on demand" in said(advice)
    assert advice.summary["profit_change_ci95"] == [0, 0]


@pytest.mark.parametrize(
    ("table", "rules", "reason"),
    [
        ({"cost": 1.5}, {"price_ending": 0.99}, "Hold: price_ending has no price for a cut"),
        ({"cost": 6}, {"max_change": 0.05}, "5.23, towards its cost, as far as max_change allows"),
        ({"stock": 0}, {}, "Hold: it has no stock"),
        ({"product": ["2", "3"], "family": "A", "locked": [0, 1]}, {}, "to match the locked price"),
    ],
)
def test_a_reason_names_the_true_cause(advise, sales, table, rules, reason):
    assert reason in advise(sales, table={"product": ["2"], **table}, **rules).columns["reason"][1]


def test_notes_name_what_is_missing_or_odd(advise, sales):
    empty = advise(sales, "Markdown", min_margin=0.8)
    assert "empty: for 4 products, min_margin leaves no lower price" in said(empty)
    advice = advise(sales, table={"product": ["2"], "cost": 0}, max_change=10)
    assert advice.set_aside["product"] == ["0002"]
    assert "10 allows a change of 1,000%. For 10%, set 0.1." in said(advice)


def test_whole_prices_stay_whole(advise):
    yen = history(np.array([300, 500, 1000, 2000])).round({"price": 0})
    assert advise(yen, price_ending=9).columns["price"].tolist() == [249, 409, 809, 1609]
