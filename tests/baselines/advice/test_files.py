"""The products file, and the CSV, the workbook and the page that advice is written to."""

import csv
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pricing_baselines import Recommendation
from pricing_gym.data.reader.products import read_products
from pricing_scripts.main import main


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def products(text, encoding="utf-8", **options):
    Path("products.csv").write_text(text, encoding)
    return read_products("products.csv", **options)


def test_a_products_file_as_a_spreadsheet_saves_it():
    text = (
        "Price list;;;;;\n\nSKU;Price (min);Preis (EUR);Locked;Family;Colour\n"
        "7;1,5;1.234,50 €;ja;Säfte;red\nab;;2;;-;blue\n7;1,5;1.234,50 €;ja;Säfte;red\nTotal;;3;;;\n"
    )
    found = products(text, "utf-16").for_codes(["007", "AB", "other"])
    np.testing.assert_array_equal(found.figures["price"], [1234.5, 2, np.nan])
    np.testing.assert_array_equal(found.figures["min_price"], [1.5, np.nan, np.nan])
    assert found.locked.tolist() == [True, False, False]
    assert found.families.tolist() == ["Säfte", "", ""]
    assert found.notes[0].endswith("Not used: 'Colour'.")


def test_a_code_that_could_be_either_of_two_is_neither():
    found = products("product,cost\n7,1\nb,2\n").for_codes(["07", "007", "b"])
    np.testing.assert_array_equal(found.figures["cost"], [np.nan, np.nan, 2])
    assert "no advice for '7'" in found.notes[-1]


def test_a_decimal_flag_settles_only_what_the_file_leaves_open():
    assert products("product;cost\na;1.234\n", decimal="comma").figures["cost"] == [1234]
    assert products("product;cost\na;1.25\n", decimal="comma").figures["cost"] == [1.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("product,colour\na,red\n", "needs the column product, and any of price"),
        ("product,cost\na,1\nb,ask\n", "cost 'ask' in row 3 must be a number"),
        ("product,min_price\na,#N/A\nb,#REF!\n", "'#REF!' in row 3 must be a number"),
        ("product,max_price\na,0\n", "must be a number from 0.01"),
        ("product,locked\na,10\n", "locked '10' in row 2 must be yes, no or empty"),
        ("product,cost\na,1\na,2\n", "'a' has one cost in row 2 and another in row 3"),
        ("product,cost\na,1\n,2\n", "row 3 has no product"),
        ("product,cost,Cost\na,1,2\n", "more than one column could be the cost"),
        ("product;cost\na;1.234\n", "pass --decimal"),
        ("product,cost\n", "a header but no products"),
        ("product,cost\nz,1\n", "none of its products is in the sales file"),
    ],
)
def test_a_bad_products_file_is_refused(text, message):
    with pytest.raises(ValueError, match=f"^products.csv: .*{message}"):
        products(text).for_codes(["a", "b"])


def test_no_cell_runs_as_a_formula(tmp_path):
    texts = ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "\tx", "007", 'a,"b"\nc', "Café"]
    numbers = np.array([-2.5, 1234567.891, 1e-7, 1 / 3, np.nan, 0, 1, 2, 3])
    Recommendation({"product": texts, "change": numbers}).save(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        _, *rows = csv.reader(file)
    assert [row[0] for row in rows] == [f"'{text}" for text in texts[:6]] + texts[6:]
    assert [row[1] for row in rows[:5]] == ["-2.5", "1234567.89", "0.0000001", "0.333333", ""]


def test_a_workbook_keeps_text_as_text_and_is_replaced_only_while_unedited():
    advice = Recommendation({"product": ["007", "=1+1", "a\x07"], "price": [1.5, np.nan, 2]})
    advice.save("out.xlsx")
    advice.save("out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert list(book["advice"].values)[1:] == [("007", 1.5), ("=1+1", None), ("a ", 2)]
    assert book["advice"]["A3"].data_type == "s"
    book.save("out.xlsx")
    with pytest.raises(ValueError, match="is not an unedited workbook"):
        advice.save("out.xlsx")
    with pytest.raises(ValueError, match=r"\.csv or \.xlsx, not as \.ods"):
        advice.save("out.ods")


def test_the_command_takes_products_and_writes_a_workbook_and_a_page(juices, capsys):
    juices(9.7, description="<script>").to_csv("sales.csv", index=False)
    with pd.ExcelWriter("rules.xlsx") as book:
        for sheet, cap in (("old", 10), ("new", 11)):
            pd.DataFrame({"SKU": [0, 1], "Max price": cap}).to_excel(book, sheet_name=sheet)
    command = shlex.split(
        "recommend sales.csv --env LongTail-v0 --products rules.xlsx --set price_ending=.49 "
        "--out list.xlsx --report list.html"
    )
    assert main(command) == 2
    assert "choose with --products-sheet" in capsys.readouterr().err
    assert main([*command, "--products-sheet", "new"]) == 0
    total = next(line for line in capsys.readouterr().out.splitlines() if "Expected change" in line)
    sheets = pd.read_excel("list.xlsx", None, engine="calamine")
    assert sheets["advice"]["price"].tolist() == [10.49] * 2 + [11.49] * 4
    assert total in sheets["summary"]["summary"].tolist()
    page = Path("list.html").read_text("utf-8")
    assert (total in page, "&lt;script&gt;" in page, "<script" in page) == (True, True, False)
