"""Exports whose figures mislead. Each gives the shop's totals, or advice that does."""

import numpy as np
import pandas as pd
import pytest

from pricing_gym.data import read_sales

from .made_up_shop import (
    FIRST,
    LIST_PRICES,
    ORDER_TOTAL,
    STORES,
    TAX,
    UNSOLD,
    L,
    W,
    assert_totals,
    followed,
    said,
    shop,
    table,
    with_totals,
)

EACH = L.loc[L.index.repeat(L.units)].reset_index(drop=True)
MARGIN = 100 * (1 - W.cost / W.price)
#: For each fault: the file, the truth, and a word that the reader must say.
FAULTS = {
    "total called price": (table(L, Price=L.total), L, "row's revenue"),
    "total called price, twice": (table(L, Price=L.total, Total=L.total), L, "row's revenue"),
    "price called amount": (table(L, Amount=L.price), L, "price of one"),
    "order total on each line": (
        table(L, Order=L.order, Price=L.price, Total=ORDER_TOTAL),
        L,
        "whole order",
    ),
    "order total, no order": (table(L, Price=L.price, Total=ORDER_TOTAL), L, "whole order"),
    "order total on one line": (
        table(L, Order=L.order, Price=L.price, Total=ORDER_TOTAL.where(FIRST)),
        L,
        "whole order",
    ),
    "tax and shipping": (
        table(L, Price=L.price, Tax=TAX, Shipping=4.5, Total=L.total + TAX + 4.5),
        L,
        "'Tax' and 'Shipping'",
    ),
    "tax rates": (table(L, Price=L.price, VAT_rate=20, Total=L.total * 1.2), L, "VAT rate"),
    "tax unstated": (
        table(L, Price=L.price, Total=L.total * np.where(L.cost > 9, 1.19, 1.07)),
        L,
        "runs above",
    ),
    "shipping, no price": (table(L, Shipping=4.5, Total=L.total + 4.5), L, "Shipping"),
    "gross and net": (table(L, Gross_Sales=L.gross, Net_Sales=L.total), L, ""),
    "net in brackets": (
        table(L, **{"Sales (gross)": L.total * 1.2, "Sales (net)": L.total}),
        L,
        "",
    ),
    "subtotal and total": (table(L, Total=L.total + TAX, Tax=TAX, Subtotal=L.total), L, ""),
    "list price and net total": (table(W, Price=W.listed, Revenue=W.total), W, "less a discount"),
    "discount in total": (
        table(W, Price=W.listed, Discount=W.off, Total=W.total),
        W,
        "less 'Discount'",
    ),
    "percent": (table(L, Price=L.listed, Discount=L.off), L, "percentage"),
    "percent sign": (table(W, Price=W.listed, Disc=W.off.astype(str) + "%"), W, "percentage"),
    "fraction": (table(L, Price=L.listed, Discount=L.off / 100), L, "percentage"),
    "money off the row": (table(L, Price=L.listed, Discount=L.total - L.gross), L, "off the row"),
    "money off a unit": (
        table(W, Price=W.listed, Discount_amount=W.listed - W.price),
        W,
        "each unit",
    ),
    "gross less discount": (
        table(W, Gross_Sales=W.gross, Discounts=W.gross - W.total),
        W,
        "off the row",
    ),
    "cost is the price": (table(L, Cost=L.price, Total=L.total), L, "equals the selling price"),
    "statuses": (
        pd.concat(
            [
                table(L, Price=L.price, Status="Partially refunded"),
                UNSOLD.assign(Status=["VOID", "wc-cancelled", "Storniert"] * 3),
            ]
        ),
        L,
        "VOID",
    ),
    "types": (
        pd.concat([table(L, Price=L.price, Type="Sale"), UNSOLD.assign(Type="Return")]),
        L,
        "Return",
    ),
    "marks": (
        pd.concat([table(L, Price=L.price, Returned="No"), UNSOLD.assign(Returned="Yes")]),
        L,
        "Returned",
    ),
    "dated subtotals": (
        with_totals(table(W, Sales=W.total), {"SKU": "Week total"}, "Date", ["Qty", "Sales"]),
        W,
        "Week total",
    ),
    "priced subtotals": (
        with_totals(table(W, Price=W.price), {"SKU": "TOTAL"}, "Date", ["Qty"], Price=9),
        W,
        "TOTAL",
    ),
    "all stores": (
        with_totals(STORES, {"Store": "Gesamt"}, ["Date", "SKU", "Price"], ["Qty"]),
        W,
        "Gesamt",
    ),
    "a store called total": (
        with_totals(STORES, {"Store": "Total"}, ["Date", "SKU", "Price"], ["Qty"]),
        W,
        "Total",
    ),
    "overlapping weeks": (table(W, Price=W.price).iloc[np.r_[:30, 25:60]], W, "repeat"),
    "overlapping orders": (
        table(L, Order=L.order, Price=L.price).iloc[np.r_[:40, 30:60]],
        L,
        "repeat",
    ),
    "overlap within a week": (table(W, Price=W.price).iloc[np.r_[:33, 22:60]], W, "repeat"),
    "shipping unstated": (table(L, Price=L.price, Total=L.total + L.index % 4), L, "runs above"),
    "list price alone": (table(L, List_Price=L.listed, Discount_pct=L.off), L, "percentage"),
    "price with tax": (
        table(W, Price=W.price * 1.2, VAT=W.total / 5, Net_Amount=W.total),
        W,
        "VAT",
    ),
    "pasted twice": (pd.concat([table(W, Price=W.price)] * 2), W, "repeat"),
    "few codes": (table(L, SKU=L.sku.where(L.cost < 4), Name=L.name, Price=L.price), L, "'Name'"),
    "some codes": (
        table(L, SKU=L.sku.where(L.index % 3 > 0), Name=L.name, Price=L.price),
        L,
        "'Name'",
    ),
    "date in parts": (
        table(
            W, Date=None, Tag=W.day.dt.day, Monat=W.day.dt.strftime("%b"), Jahr=2024, Price=W.price
        ),
        W,
        "",
    ),
    "date once": (table(W, Date=W.date.mask(W.date.duplicated()), Price=W.price), W, "above"),
    "order once": (
        table(L, Date=L.date.where(FIRST), Invoice=L.order.where(FIRST), Price=L.price),
        L,
        "order's date",
    ),
    "product once": (
        table(W, Price=W.price)
        .sort_values("SKU", kind="stable")
        .assign(SKU=lambda t: t.SKU.mask(t.SKU.duplicated())),
        W,
        "above",
    ),
    "a row a unit": (table(EACH, Qty=None, Price=EACH.price), L, "one unit"),
}
COST_FAULTS = {
    "row cost": (table(L, Price=L.price, Cost=L.cost * L.units), L, "total for the row"),
    "weekly cogs": (table(W, Price=W.price, COGS=W.cost * W.units), W, "total for the row"),
    "margin": (table(W, Sales=W.total, **{"Margin (%)": MARGIN}), W, "percentage"),
    "margin as a fraction": (table(W, Sales=W.total, Margin=MARGIN / 100), W, "percentage"),
    "unmarked percentage": (table(W, Sales=W.total, Profit=MARGIN), W, "percentage"),
}


@pytest.mark.parametrize("fault", FAULTS | COST_FAULTS)
def test_the_data_decide_and_the_reader_says_so(read, fault):
    frame, truth, word = (FAULTS | COST_FAULTS)[fault]
    sales = read(frame)
    assert_totals(sales, truth, costs=fault in COST_FAULTS)
    assert word in said(sales)


def clean_files(t):
    yield table(t, Price=t.price, Cost=t.cost, Total=t.total, Order=t.order)
    yield table(t, Price=t.price, COGS=t.cost, Currency="EUR", Status="Completed")
    yield table(t, Revenue=t.total, Profit=t.total - t.cost * t.units, Discount=t.off / 100)
    yield table(t, Price=t.price, Discount=t.off, Cost=t.cost)
    yield table(t, Price=t.price, Discount=t.gross - t.total, Total=t.total, Item_Cost=t.cost)
    yield table(t, Amount=t.total, Tax=t.total * 0.1, Shipping=4.5, Cost=t.cost)
    yield table(
        t, SKU=t.sku.replace({"P-0": "Total", "P-1": "Colgate Total"}), Price=t.price, Cost=t.cost
    )
    yield table(t, Price=t.price, Cost=t.cost, Type=np.where(t.cost > 9, "Draft", "Bottle"))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("weekly", [False, True])
def test_a_clean_file_is_left_alone(weekly, seed):
    truth = shop(weekly, seed)
    for frame in clean_files(truth):
        sales = read_sales(frame)
        assert (said(sales), sales.summary["dropped"]) == ("", {}), list(frame)
        assert_totals(sales, truth, costs=True)


def test_lines_that_are_alike_by_chance_are_all_sales():
    rng = np.random.default_rng(0)
    for n_products, n_lines in ((1, 150), (3, 300), (8, 2000)):
        days = pd.Timestamp("2024-01-01") + pd.to_timedelta(
            np.sort(rng.integers(70, size=n_lines)), "D"
        )
        lines = {"date": days, "item": rng.integers(n_products, size=n_lines), "qty": 1}
        sales = read_sales(pd.DataFrame(lines | {"total": 3.0}))
        assert (sales.summary["units"], said(sales)) == (n_lines, "")


def test_two_channels_that_sold_alike_are_not_copies(read):
    both = pd.concat([table(W, Price=W.price, Till="a"), table(W, Price=W.price, Till="b")[20:30]])
    assert read(both).summary["rows_used"] == 70


def test_an_unused_column_may_hold_lists(tmp_path):
    frame = table(W, Price=W.price, Tags=[["new"]] * 60).iloc[np.r_[:30, 20:60]]
    frame.to_parquet(tmp_path / "sales.parquet")
    assert_totals(read_sales(tmp_path / "sales.parquet"), W)


def test_dates_missing_at_random_are_not_filled_in(read):
    sales = read(table(W, Date=W.date.mask(W.index % 7 == 3), Price=W.price))
    assert sales.summary["dropped"] == {"missing_date": 9}
    assert "15% of the rows are dropped" in said(sales)


SEK = table(L, Price=L.price * 11)[:20]
BUNDLE = np.where(W.index % 7 == 0, 3, 1)
COUPON = np.where(L.index % 4 == 0, 5.0, 0)
#: For each doubt: the file, the truth, and words that pick the flags to follow from the message.
DOUBTS = {
    "currencies": (
        pd.concat([table(L, Price=L.price, Currency="EUR"), SEK.assign(Currency="SEK")]),
        L,
        ["EUR"],
    ),
    "currency signs": (
        pd.concat([table(L, Price=L.price.map("€{:.2f}".format)), SEK.assign(Price="SEK 99")]),
        L,
        ["€"],
    ),
    "one currency after all": (
        table(L, Price=L.price, Currency=np.where(FIRST, "EUR", "SEK")),
        L,
        ["currency="],
    ),
    "bundles": (
        table(W, Qty=BUNDLE, Sold=W.units, Price=W.price * BUNDLE),
        W,
        ["units=Sold", "bundle"],
    ),
    "only a cost": (table(L, Item_Cost=L.price), L, ["price=Item"]),
    "odd price beside an order total": (
        table(L, Order=L.order, Total=ORDER_TOTAL, Tariff_price=L.price),
        L,
        ["price=Tariff"],
    ),
    "odd date": (table(L, Date=None, Closing_date=L.date, Price=L.price), L, ["date"]),
    "odd units": (table(L, Qty=None, Order=L.order, Stks=L.units, Price=L.price), L, ["Stks"]),
    "one unit, oddly": (
        table(EACH, Qty=None, Price=EACH.price, Aisle=EACH.index % 3),
        L,
        ["units="],
    ),
    "no year": (
        table(W, Date=None, Month=W.day.dt.month, Day=W.day.dt.day, Price=W.price),
        W.copy(),
        ["date=Month"],
    ),
    "all cancelled": (table(L, Price=L.price, Status="Draft"), L, ["status="]),
    "tax, no price": (table(L, Tax=TAX, Total=L.total + TAX), L, ["tax"]),
    "odd status": (
        pd.concat([table(L, Price=L.price, Status="A"), UNSOLD.assign(Status="Z")]),
        L,
        ["Status=A"],
    ),
    "odd discount": (table(L, Price=L.listed, Staff_discount=L.off), L, ["discount"]),
    "unsorted dates once": (
        table(L, Date=["2024-01-01", "", "2024-01-08", ""] * 15, Price=L.price),
        L,
        ["Date"],
    ),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_following_the_advice_gives_the_totals(read, doubt):
    frame, truth, choices = DOUBTS[doubt]
    try:
        message = said(read(frame))
    except ValueError as refusal:
        message = str(refusal)
    if choices == ["units="]:
        message = message.partition("HEADER")[2]
    assert_totals(read(frame, **followed(message, *choices)), truth)


def test_a_coupon_or_a_percentage_is_left_to_the_user(read):
    frame = table(L, Price=L.listed, Discount=[f"{coupon:.2f}" for coupon in COUPON])
    doubtful = read(frame)
    assert doubtful.summary["revenue"] == pytest.approx(L.gross.sum())
    settled = read(frame, **followed(said(doubtful), "row_discount"))
    assert settled.summary["revenue"] == pytest.approx(L.gross.sum() - 15 * 5)


@pytest.mark.parametrize(
    ("fault", "choice", "fact", "value"),
    [
        ("total called price", "price", "revenue", (L.total * L.units).sum()),
        ("percent", "discount", "revenue", L.gross.sum()),
        ("statuses", "status", "rows_used", 69),
        ("a store called total", "totals", "stores", 3),
        ("overlapping weeks", "repeats", "rows_used", 65),
        ("few codes", "product", "rows_used", 12),
    ],
)
def test_a_judgement_names_the_flag_that_undoes_it(read, fault, choice, fact, value):
    frame = FAULTS[fault][0]
    assert read(frame, **followed(said(read(frame)), choice)).summary[fact] == pytest.approx(value)


def test_a_cost_above_the_price_is_kept_with_a_caution(read):
    sales = read(table(W, Price=W.price, Cost=W.listed * 1.5))
    assert sales.cost[:, 0].tolist() == (LIST_PRICES * 1.5).tolist()
    assert "at or above the price in 100%" in said(sales)
