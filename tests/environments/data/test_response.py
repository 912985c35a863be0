"""The price-response estimator, on shops whose demand is known."""

import numpy as np
import pandas as pd
import pytest

from pricing_gym.data import EXAMPLE_FILE, example, read_sales
from pricing_gym.data.notes import Notes
from pricing_gym.data.response import estimate_response
from pricing_gym.data.shrinkage import shrink


def slow(sales):
    return sales.assign(units=np.random.default_rng(0).binomial(sales["units"], 0.03))


def panel(**columns):
    weeks, products = np.meshgrid(*map(np.arange, columns["units"].shape[::-1]))
    columns |= {"week": weeks, "product": products}
    return read_sales(pd.DataFrame({name: values.ravel() for name, values in columns.items()}))


@pytest.mark.parametrize(
    ("n_weeks", "export", "typical_error"),
    [
        (104, lambda sales: sales, 0.25),
        (12, lambda sales: sales, 0.55),
        (104, slow, 0.55),
        (104, lambda sales: slow(sales).query("units > 0"), 1.1),
    ],
    ids=["two years", "twelve weeks", "slow sellers", "slow sellers with no rows of zero"],
)
def test_elasticities_are_recovered_within_their_errors(n_weeks, export, typical_error):
    misses, errors = [], []
    for seed in range(6):
        frame, truth = example.simulate_shop(seed, n_weeks)
        sales = read_sales(export(frame))
        response = estimate_response(sales, Notes())
        true = truth.set_index("product")["elasticity"][list(sales.products)].to_numpy()
        misses.extend(response.elasticity - true)
        errors.extend(response.standard_error)
    assert np.mean(np.abs(misses) < 1.96 * np.array(errors)) > 0.9
    assert np.median(errors) < typical_error


def test_promotions_season_noise_and_levels_are_recovered():
    frame, truth = example.simulate_shop(seed=1)
    response = estimate_response(read_sales(frame), Notes())
    assert response.effects["promotion"] == pytest.approx(example.PROMOTION_EFFECT, abs=0.04)
    swing = np.log(response.season(np.array([0, 0.25, 0.5])))
    assert swing == pytest.approx(np.array([1, 0, -1]) * example.SEASON_SWING, abs=0.05)
    assert np.median(response.dispersion) == pytest.approx(example.DISPERSION, rel=0.15)
    true = (
        truth["base_units"]
        * (response.reference_price / truth["full_price"]) ** truth["elasticity"]
    )
    assert np.median(np.abs(np.log(response.base_units / true))) < 0.05


def test_without_its_flag_a_promotion_passes_for_price_response():
    frame, truth = example.simulate_shop(seed=1)
    blind = estimate_response(read_sales(frame, columns={"promotion": None}), Notes())
    assert blind.elasticity.mean() < truth["elasticity"].mean() - 0.2


def test_a_product_whose_price_never_moved_takes_its_groups():
    frame, _ = example.simulate_shop(seed=2)
    frame.loc[frame["product"].isin(["0101", "0125"]), "price"] = 9.0
    sales = read_sales(frame)
    response = estimate_response(sales, Notes())
    for row in (sales.index_of("0101"), sales.index_of("0125")):
        group = sales.group_index == sales.group_index[row]
        assert response.elasticity[row] == pytest.approx(response.elasticity[group].mean(), abs=0.1)
        assert response.standard_error[row] == response.standard_error[group].max()


def test_shrinking_lies_between_a_products_own_figure_and_its_groups():
    estimates, precisions = np.array([-1, -1.2, -0.8, -3, 9]), np.array([100, 100, 100, 4, 0])
    means, variances = shrink(estimates, precisions, np.zeros(5, int))
    assert means[:3] == pytest.approx(estimates[:3], abs=0.1)
    assert -3 < means[3] < means[4] < -1
    assert variances[0] < variances[3] < variances[4]


@pytest.mark.parametrize("case", ["no response", "one price", "only with promotions"])
def test_where_response_cannot_be_identified_it_is_assumed_and_said(case):
    random = np.random.default_rng(0)
    price = random.choice([8.0, 10.0], (6, 40))
    sales = {
        "no response": panel(units=random.poisson(50, price.shape), price=price),
        "one price": panel(units=random.poisson(50, price.shape), price=price * 0 + 3),
        "only with promotions": panel(
            units=random.poisson(5e3 / price**2), price=price, promo=price < 9
        ),
    }[case]
    response = estimate_response(sales, notes := Notes())
    assert not response.identified
    assert notes.warnings[0].startswith("Price response cannot be identified")
    assert (response.elasticity == -2).all()
    assert [(each.name, each.is_default) for each in notes.assumptions] == [
        ("assumed_elasticity", True)
    ]
    assert (estimate_response(sales, Notes(), -1.2).elasticity == -1.2).all()


def test_weeks_that_ran_out_of_stock_are_not_demand():
    random = np.random.default_rng(0)
    price = random.choice([8.0, 10.0], (6, 80))
    demand, supply = random.poisson(5e4 / price**2), random.choice([100, 5000], price.shape)
    units = np.minimum(demand, supply)
    response = estimate_response(panel(units=units, price=price, stock=supply - units), Notes())
    assert response.elasticity == pytest.approx(np.full(6, -2), abs=0.15)


def test_the_example_file_is_a_small_shop_with_every_panel():
    sales = read_sales(EXAMPLE_FILE)
    assert (sales.n_products, sales.n_periods, len(set(sales.groups))) == (48, 104, 4)
    assert (sales.cost < sales.price).all()
    assert (sales.price <= sales.full_price).all()
    assert sales.stock.min() > 0
    assert estimate_response(sales, Notes()).identified
