import warnings

import numpy as np
import pandas as pd
import pytest

from pricing_baselines import recommend
from pricing_gym import AssumptionWarning
from pricing_gym.data import read_sales


def logit_units(prices):
    """Six substitutes. At a cost of 6, the group earns most when every price is 12.13."""
    appeal = np.exp(-0.5 * (np.asarray(prices) - 10))
    return 3000 * appeal / (appeal.sum(axis=0) + 1)


@pytest.fixture(scope="session")
def juice_profit():
    return lambda prices, cost=6: float((np.asarray(prices) - cost) @ logit_units(prices))


@pytest.fixture(scope="session")
def juices():
    """Makes two years of sales whose prices wander about `price`, and end at `today`."""

    def make(price=12.13, today=None, **columns):
        random = np.random.default_rng(0)
        prices = price * random.lognormal(0, 0.1, (6, 104)) * random.lognormal(0, 0.05, 104)
        prices[:, -10:] = np.reshape(price if today is None else today, (-1, 1))
        product, week = np.indices(prices.shape).reshape(2, -1)
        table = {"week": week + 1, "product": [f"0{code}" for code in product], "group": "juice"}
        table |= {"units": random.poisson(logit_units(prices)).ravel(), "cost": 6.0}
        table = pd.DataFrame(table | {"price": prices.round(2).ravel()} | columns)
        return table.dropna(axis=1)

    return make


@pytest.fixture(scope="session")
def overstocked(juices):
    """Prices that differ and are too low, with from half a season's stock to five seasons'."""
    stock = np.repeat([2000, 5000, 9000, 14000, 20000, 28000], 104)
    return read_sales(juices(10, today=[9, 9.5, 10, 10, 10.5, 11], stock=stock, full_price=12.5))


@pytest.fixture(scope="session")
def advise():
    """`recommend`, with the arguments as keywords and the products as a dict of columns."""

    def call(sales, setting="LongTail", policy=None, table=None, **arguments):
        products = None if table is None else pd.DataFrame(table)
        with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
            return recommend(
                sales, f"{setting}-v0", policy, env_kwargs=arguments, products=products
            )

    return call
