import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::pricing_gym.AssumptionWarning")
ID = "CensoredPricing-v0"


@pytest.fixture(scope="module")
def history():
    """Demand is 400 (price / 10)^-3, give or take 10%, and a unit costs 6."""
    rng = np.random.default_rng(1)
    prices = rng.choice([7.0, 8.0, 9.0, 10.0, 11.0, 12.0], 200)
    units = np.round(400 * (prices / 10) ** -3 * rng.uniform(0.9, 1.1, 200))
    columns = {"week": range(200), "product": "007", "units": units, "price": prices}
    return pd.DataFrame(columns | {"cost": 6.0, "stock": 30})


def test_a_known_market_is_recovered(history):
    problem = gym.make(ID, data=history).unwrapped.problem
    assert (problem.product, problem.unit_cost, problem.price_range) == ("007", 6, (7, 12))
    exponential = problem.mean_demand([7, 9, 12])[:4].mean(axis=0)
    assert exponential == pytest.approx(400 * np.array([0.7, 0.9, 1.2]) ** -3, rel=0.1)
    assert problem.noise_range == pytest.approx((-48, 48), rel=0.2)  # 10% of the usual demand


def test_products_that_cannot_be_fitted(history):
    with pytest.raises(ValueError, match="has no product '7'"):
        gym.make(ID, data=history, product="7")
    with pytest.raises(ValueError, match="too little history"):
        gym.make(ID, data=history.head(4))
