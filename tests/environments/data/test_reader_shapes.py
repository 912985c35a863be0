"""Exports with unusual shapes and headers."""

import numpy as np
import pandas as pd
import pytest

from pricing_gym.data import read_sales

from .made_up_shop import (
    FIRST,
    ORDER_TOTAL,
    STORES,
    UNSOLD,
    L,
    W,
    assert_totals,
    followed,
    said,
    table,
    with_totals,
)


@pytest.mark.parametrize(
    "headers",
    [
        "Bestelldatum;Artikel-Nr.;Stückzahl;Einzelpreis netto;Gesamtpreis brutto",
        "Date de vente;Référence produit;Qté;Prix unitaire HT;Montant TTC",
        "Fecha de venta;Código de producto;Unidades;Precio de venta;Total con IVA",
        "Data da Venda;Código do Produto;Qtde;Preço Unitário;Valor Total",
        "Data ordine;Codice articolo;Q.tà;Prezzo unitario;Totale",
    ],
)
def test_other_languages(read, headers):
    frame = (
        table(L, price=L.price, total=L.total * 1.2).round(3).set_axis(headers.split(";"), axis=1)
    )
    assert_totals(read(frame.to_csv(sep=";", decimal=",", index=False)), L)


def across(values, name="{}", by="date"):
    wide = W.pivot(index="sku" if by == "date" else "date", columns=by, values=values)
    return wide.rename(columns=name.format)


WIDE = {
    "products": pd.concat(
        [across("units", "{} units", "sku"), across("price", "Price ({})", "sku")], axis=1
    ),
    "periods": pd.concat([across("units", "Qty {}"), across("total", "Sales {}")], axis=1),
    "measures": pd.concat({"Units": across("units"), "Price": across("price")}, names=["Measure"]),
}


@pytest.mark.parametrize("shape", WIDE)
def test_wide_tables(read, shape):
    assert_totals(read(WIDE[shape].reset_index()), W)


def test_a_column_for_each_month_beside_one_price(read):
    sales = read("Item,Price,Nov,Dec,Jan,Total\nHat,5,1,2,3,6\nBag,10,4,,6,10\nTotal,,5,2,9,16\n")
    assert sales.units.tolist() == [[4, 0, 6], [1, 2, 3]]
    assert (sales.period, sales.summary["revenue"]) == ("month", 130)


def test_a_column_for_each_product_needs_prices(read):
    with pytest.raises(ValueError, match="add a column like 'Hat price'"):
        read("Week,Hat,Bag\n1,2,3\n")
    assert read("Week,Hat,Bag,Hat price,Bag price\n1,2,3,5,10\n").summary["revenue"] == 40


@pytest.mark.parametrize(
    "text",
    [
        "Item,Date,Qty,Price\nHat,,,\n,2024-01-01,1,5\n,2024-01-08,2,5\nBag,,,\n,2024-01-01,4,9\n",
        "Date,Qty,Price\nHat\n2024-01-01,1,5\n2024-01-08,2,5\nTotal,3,\nBag\n2024-01-01,4,9\n",
        "Date,Item,Qty,Price\n2024-01-01,,,\n,Hat,1,5\n,Bag,4,9\n2024-01-08,,,\n,Hat,2,5\n",
        ",,Date,Qty,Price\nWear,,,,\n,Hat,,,\n,,2024-01-01,1,5\n,,2024-01-08,2,5\n,Total Hat,,3,\n"
        ",Bag,,,\n,,2024-01-01,4,9\n,Total Bag,,4,\nTotal Wear,,,7,\n",
        "Date,Description,Qty,Price,\n,,,,Hat\n2024-01-01,for Ann,1,5,\n2024-01-08,for Bo,2,5,\n"
        ",,,,Bag\n2024-01-01,for Cy,4,9,\n",
    ],
    ids=["own column", "among dates", "by date", "nested", "beside memos"],
)
def test_rows_under_headings(read, text):
    sales = read(text)
    assert (sales.products, sales.units.tolist()) == (("Bag", "Hat"), [[4, 0], [1, 2]])


def test_where_keeps_any_value_of_each_column(read):
    frame = table(L, Price=L.price, Channel=np.where(FIRST, "Web", "Trade"))
    sales = read(frame, where={"channel": "web", "SKU": ["P-0", "*2"]})
    assert_totals(sales, L[FIRST & L.sku.isin(["P-0", "P-2"])])
    assert (sales.summary["dropped"], said(sales)) == ({"filtered_out": 48}, "")
    with pytest.raises(ValueError, match="no row has 'Shop' under 'Channel', which has 'Web'"):
        read(frame, where={"Channel": "Shop"})


def test_several_files_are_one(tmp_path):
    frame, paths = table(W, Price=W.price), [tmp_path / "a.csv", tmp_path / "b.parquet"]
    frame[:35].to_csv(paths[0], index=False, sep=";", decimal=",", float_format="%.2f")
    frame[30:].iloc[:, ::-1].assign(Note="x").to_parquet(paths[1])
    assert_totals(read_sales([paths[0], frame[35:]]), W)
    assert_totals(read_sales(paths), W)
    with pytest.raises(ValueError, match="'lots' in row 1 of DataFrame 2 is not a number"):
        read_sales([paths[0], frame[35:].assign(Qty="lots")])
    with pytest.raises(
        ValueError, match=r"DataFrame 2 has the column 'Cost' and \S+a\.csv does not"
    ):
        read_sales([paths[0], frame.assign(Cost=1)])


def test_fees_are_flagged_but_products_that_sound_like_them_are_not():
    fees = ["Postage", "Next day delivery", "Versandkosten", "Frais de port", "Restocking fee"]
    goods = ["Shipping box", "Postage stamp", "Toffee", "Baby carriage", "Fence post", "TIP-04"]
    frame = pd.DataFrame({"week": 1, "item": fees + goods, "qty": 1, "price": 2})
    summary = read_sales(frame).summary
    assert (summary["fees"], summary["units"]) == (sorted(fees), 11)
    assert read_sales(frame, keep="fees").summary["fees"] == []


def with_unsold(**marks):
    """The lines, and nine more that were not sold, told apart by a column's two values."""
    ((header, (sold, unsold)),) = marks.items()
    frames = [table(L, Price=L.price).assign(**{header: sold}), UNSOLD.assign(**{header: unsold})]
    return pd.concat(frames)


MEMOS = table(L, SKU=None, Description=np.where(FIRST, "web", "till"), Price=L.price)
HEADED = pd.concat(
    part for name, rows in MEMOS.groupby(L.name) for part in (pd.DataFrame({"": [name]}), rows)
)
ODD = {
    "statuses": (with_unsold(Result=("OK", "VOID")), L),
    "a note": (with_unsold(Notes=("", "Cancelled by customer")), L),
    "a reason": (with_unsold(Cancel_reason=("", "fraud")), L),
    "a total": (
        with_totals(STORES, {"Store": "Total"}, ["Date", "SKU", "Price"], ["Qty"]).rename(
            columns={"Store": "Warehouse"}
        ),
        W,
    ),
    "savings": (table(L, Price=L.listed, Savings=L.gross - L.total), L),
    "percent in words": (table(L, Price=L.listed, **{"Rabatt in %": L.off}), L),
    "order total, no order": (table(L, Price=L.price, Total=(ORDER_TOTAL + 1).where(FIRST)), L),
    "memos that repeat": (HEADED, L),
    "a French code": (table(L, SKU=None, Référence=L.sku, Price=L.price), L),
    "parts of a date": (
        table(L, Date=None, Order_Year=2024, Mo=L.day.dt.month, Order_Day=L.day.dt.day).assign(
            Price=L.price
        ),
        L,
    ),
}


@pytest.mark.parametrize("case", ODD)
def test_columns_with_unusual_headers(read, case):
    frame, truth = ODD[case]
    assert_totals(read(frame), truth)


@pytest.mark.parametrize(
    "column",
    [
        {"Customer_type": np.where(FIRST, "New", "Return")},
        {"Notes": np.where(FIRST, "", "return address label")},
        {"Serving": np.where(FIRST, "", "Draft")},
        {"Offer_covers": np.where(L.order % 7, "", "All products")},
        {"Country": np.where(FIRST, "USA", "CAN")},
    ],
    ids=lambda column: next(iter(column)),
)
def test_cells_that_only_look_like_a_fault_change_nothing(read, column):
    sales = read(table(L, Price=L.price, **column))
    assert_totals(sales, L)
    assert said(sales) == ""


@pytest.mark.parametrize(
    ("frame", "choices"),
    [
        (with_unsold(Kind=("Regular", "Return")), ["status"]),
        (table(L, Price=L.listed, **{"Promo %": L.off}), ["discount"]),
        (table(L, Price=L.listed, Coupon=L.gross - L.total), ["discount"]),
        (table(L, Qty=L.sku.str[-1].astype(int) + 6, Price=L.price, Cases=L.units), ["Cases"]),
    ],
)
def test_a_column_in_doubt_comes_with_its_flag(read, frame, choices):
    assert_totals(read(frame, **followed(said(read(frame)), *choices)), L)


def test_currencies_are_found_at_the_end_of_a_large_file(read):
    rows = "2024-01-01,A,1,2,EUR\n" * 30_000 + "2024-01-08,A,1,20,SEK\n" * 200
    with pytest.raises(ValueError, match="'Paid in' mixes 'EUR', 'SEK'"):
        read("Date,SKU,Qty,Price,Paid in\n" + rows, keep="repeats")


def test_a_discount_on_each_unit_where_most_rows_are_one(read):
    units = np.where(L.index % 12, 1, 2)
    off = np.where(L.index % 12, L.listed - L.price, L.listed * 0.1)
    sales = read(table(L, Qty=units, Price=L.listed, Discount=[f"${each:.2f}" for each in off]))
    assert sales.summary["revenue"] == pytest.approx((units * (L.listed - off)).sum())
    assert "--column row_discount=Discount" in said(sales)


def test_what_no_flag_can_mend_says_what_to_change():
    frame = table(L, Price=L.price)
    with pytest.raises(ValueError, match="In DataFrame 2, rename 'Units' to 'Qty'"):
        read_sales([frame[:30], frame[30:].rename(columns={"Qty": "Units"})])
    with pytest.raises(ValueError, match="add one named 'price'"):
        read_sales(table(L))
    with pytest.raises(ValueError, match="export the sales again with dates like 2024-01-31"):
        read_sales(frame.assign(Date=np.where(FIRST, "13/01/2024", "01/14/2024")))
    with pytest.raises(ValueError, match="export the sales again by line item"):
        read_sales(table(L[:3], Order=1, Total=L.total[:3].sum()))


def test_a_column_that_one_file_lacks_can_be_left_out():
    parts = [table(L, Price=L.price, Cost=L.cost)[:30], table(L, Price=L.price)[30:]]
    with pytest.raises(ValueError, match="pass --column cost= to go without it"):
        read_sales(parts)
    assert_totals(read_sales(parts, columns={"cost": None}), L)
