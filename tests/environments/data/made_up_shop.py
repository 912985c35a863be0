"""One made-up shop, and the means to export it in many ways."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

NAMES = np.array(["Wool socks", "Rain hat", "Canvas bag", "Scarf", "Gloves"])
LIST_PRICES = np.array([8.0, 19.5, 24.0, 31.0, 15.0])
COSTS = np.array([3.1, 9.0, 14.2, 12.5, 7.7])


def shop(weekly=False, seed=0):
    """The truth: 30 orders of two lines, or 12 weeks of five products."""
    rng, row = np.random.default_rng(seed), np.arange(60)
    item, order = row % 5, row // (5 if weekly else 2)
    day = pd.Timestamp("2024-01-01") + pd.to_timedelta(order * (7 if weekly else 2), "D")
    off = rng.choice([0, 0, 10, 20], 60)
    units = rng.poisson(30 * (1 - off / 100) ** -2) if weekly else rng.choice([1, 1, 2, 3, 4], 60)
    price = LIST_PRICES[item] * (1 - off / 100)
    columns = {"day": day, "date": day.strftime("%Y-%m-%d"), "order": 1001 + order, "off": off}
    columns |= {"sku": [f"P-{i}" for i in item], "name": NAMES[item], "units": units}
    columns |= {"listed": LIST_PRICES[item], "price": price, "cost": COSTS[item]}
    columns |= {"total": units * price, "gross": units * LIST_PRICES[item]}
    return pd.DataFrame(columns)


L, W = shop(), shop(weekly=True)  # lines and weeks
FIRST = ~L.order.duplicated()
ORDER_TOTAL = L.groupby("order").total.transform("sum")
TAX = (L.total * 0.08).round(2)


def table(truth, **columns):
    """Date, SKU and Qty, unless given as None, and these columns with spaces for underscores."""
    columns = {"Date": truth.date, "SKU": truth.sku, "Qty": truth.units} | columns
    return pd.DataFrame({k.replace("_", " "): v for k, v in columns.items() if v is not None})


def assert_totals(sales, truth, costs=False):
    facts = [sales.summary[key] for key in ("units", "revenue", "products")]
    assert facts == pytest.approx([truth.units.sum(), truth.total.sum(), truth.sku.nunique()])
    if truth is W:
        assert sales.price.sum() == pytest.approx(truth.price.sum())
    if costs:
        assert (sales.cost * sales.units).sum() == pytest.approx(
            (truth.cost * truth.units).sum(), 1e-4
        )


def said(sales):
    return " ".join(sales.summary["warnings"])


def followed(message, *choices):
    """The options that a user gets by pasting the flags that hold these words from a message."""
    flags = re.findall(r"--(column|where|keep|fill-down) ('[^']*'|\S*[^\s,;.])", message)
    options = {}
    for choice in choices:
        option, text = next((option, text) for option, text in flags if choice in text)
        name, _, value = shlex.split(text)[0].partition("=")
        if option in ("keep", "fill-down"):
            options[option.replace("-", "_")] = [name]
        else:
            options.setdefault("columns" if option == "column" else option, {})[name] = value
    return options


def with_totals(frame, label, by, sums, **others):
    totals = frame.groupby(by, as_index=False)[sums].sum().assign(**label, **others)
    return pd.concat([frame, totals]).sort_values("Date", kind="stable")


STORES = pd.concat(
    [
        table(W, Store="North", Qty=W.units - 5, Price=W.price),
        table(W, Store="South", Qty=5, Price=W.price),
    ]
)
UNSOLD = table(L, Price=L.price)[:9].assign(Qty=7)
