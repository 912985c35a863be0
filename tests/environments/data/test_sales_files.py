import gzip

import gymnasium as gym
import numpy as np
import pytest

from pricing_gym.core.market import market_for
from pricing_gym.data import sales

HEADER = "date,product,units,price"
TABLE = """date,product,description,units,price,cost
2024-01-01,007,Blue mug,4,10,6
2024-01-15,007,Blue mug,8,13,6
2024-01-08,NA,Tea towel,20,3,1
2024-01-15,NA,Tea towel,10,3,1
2024-01-22,NA,Tea towel,0,3,1
2024-01-22,LOSS,Free gift,5,1,2
2024-01-15,EVEN,Pen,1,1.10,1.00
2024-01-22,EVEN,Pen,1,0.90,1.00
"""


@pytest.fixture
def market_of(tmp_path):
    def build(content, **arguments):
        path = tmp_path / "sales.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return market_for("Assortment-v0", {"data": path, "shelf_size": 1, **arguments})

    return build


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        gzip.compress(TABLE.encode()),
        "\ufeff" + TABLE.replace("\n", "\r\n").replace("date,product", "Date, PRODUCT ") + "\r\n",
    ],
    ids=["plain", "gzipped", "from a spreadsheet"],
)
def test_a_small_table_by_hand(market_of, content):
    market = market_of(content)
    assert market.problem.product_names == ("007 Blue mug", "NA Tea towel")
    assert market.demand_rates.tolist() == [12 / 3, 30 / 2]
    assert market.problem.margins.tolist() == [(4 * 4 + 8 * 7) / 12, 2]
    assert market.problem.prior_mean.tolist() == [9.5, 9.5]
    assert market.problem.prior_variance.tolist() == [5.5**2, 5.5**2]
    assert "Left out for making no profit: 2 of the file's products." in market.notes


def test_one_bulk_order_is_not_a_weekly_rate(market_of):
    steady = "".join(f"\n{week},A,1,2" for week in range(1, 21))
    market = market_of(f"{HEADER}{steady}\n9,B,1000,2", assumed_margin=0.5)
    assert market.demand_rates.tolist() == [1, 1000 / 5]


def test_an_assumed_margin_is_said(market_of):
    content = f"{HEADER}\n1,A,3,10"
    with pytest.warns(UserWarning, match="no cost column, so each margin is taken as 40%"):
        assert market_of(content).problem.margins.tolist() == [4]
    market = market_of(content, assumed_margin=0.25)
    assert market.problem.margins.tolist() == [2.5]
    assert "taken as 25% of the price" in market.notes[0]


def test_n_products_keeps_those_with_most_revenue(market_of):
    assert market_of(TABLE, n_products=1).problem.product_names == ("007 Blue mug",)


def test_a_given_prior_wins_over_the_files(market_of):
    assert market_of(TABLE, prior_mean=3).problem.prior_mean.tolist() == [3, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the first line is empty"),
        (HEADER, "a header but no sales"),
        ("date,product,price\n1,A,2", "no column named units"),
        ("date;product;units;price\n1;A;2;3,5", "separated by commas"),
        (f"{HEADER},price\n1,A,2,3,4", "more than one column is named price"),
        (f"{HEADER}\n1,A,2,3\n1,B,2,3,5", "Expected 4 fields in line 3"),
        (f"{HEADER}\n1,A,2,3\n\n1,B,-2,3", "row 4: units must be a number of at least 0.*'-2'"),
        (f'{HEADER}\n1,A,2,"3,50"', "row 2: price must be a number"),
        (f"{HEADER}\n1,A,2,inf", "row 2: price must be a number"),
        (f"{HEADER}\n1,A,2", "row 2: price must be a number"),
        (f"{HEADER}\n1,,2,3", "row 2: product must be a name"),
        (f"{HEADER}\n01/02/2024,A,2,3", "row 2: date must be a day like 2024-01-31"),
        (f"{HEADER}\n2024-02-30,A,2,3", "row 2: date must be"),
        (f"{HEADER}\n2024-02-01 09:30,A,2,3", "row 2: date must be"),
        (f"{HEADER},cost\n1,A,2,3,3", "no product was sold at a profit"),
        (f"{HEADER},cost\n1,A,2e9,3,1", "product 'A' has a demand a period of 2e\\+09"),
        (TABLE.encode("utf-16"), "not UTF-8 text"),
        (TABLE.replace("Tea", "Thé").encode("cp1252"), "not UTF-8 text"),
        (gzip.compress(TABLE.encode())[:-20], "damaged or cut short"),
    ],
)
def test_what_cannot_be_read_is_refused(market_of, content, message):
    with pytest.raises(ValueError, match=rf"sales\.csv: .*{message}"):
        market_of(content)


def test_a_missing_file():
    with pytest.raises(ValueError, match=r"nowhere\.csv: cannot read the file: No such file"):
        gym.make("Assortment-v0", data="nowhere.csv")


def test_the_size_limit_holds_after_decompression(market_of, monkeypatch):
    monkeypatch.setattr(sales, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="over the limit of 1 MiB"):
        market_of(gzip.compress(TABLE.encode() * 10_000))


def test_the_giftware_file(real_data):
    table = sales.read_sales(real_data / "giftware_weekly.csv.gz")
    assert (len(table), table["period"].nunique(), table["units"].sum()) == (100_291, 53, 5_576_996)
    assert np.dot(table["units"], table["price"]) == pytest.approx(10_271_034.33, abs=0.01)
    env = gym.make("Assortment-v0", data=real_data / "giftware_weekly.csv.gz", assumed_margin=0.3)
    assert env.unwrapped.problem.n_products == 3_791
