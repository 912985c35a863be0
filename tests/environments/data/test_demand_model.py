"""The demand model, on shops whose demand is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pricing_gym.data import EXAMPLE_FILE, example, read_sales
from pricing_gym.data.model import fit_demand
from pricing_gym.data.model.drift import Smoother
from pricing_gym.data.model.hierarchy import Evidence, Findings, Posterior, Prior
from pricing_gym.data.moments import matched
from pricing_gym.data.notes import Notes


def table(**columns):
    weeks, products = np.meshgrid(*map(np.arange, columns["units"].shape[::-1]))
    columns = {"week": weeks, "product": products} | columns
    return pd.DataFrame(
        {name: np.broadcast_to(v, weeks.shape).ravel() for name, v in columns.items()}
    )


def fitted(frame, assumed=None):
    return fit_demand(read_sales(frame), notes := Notes(), assumed), notes


def slow(sales):
    return sales.assign(units=np.random.default_rng(0).binomial(sales["units"], 0.03))


@pytest.mark.parametrize(
    ("n_weeks", "export", "typical_error"),
    [
        (104, lambda sales: sales, 0.35),
        (12, lambda sales: sales, 0.6),
        (104, slow, 0.65),
        (104, lambda sales: slow(sales).query("units > 0"), 1.1),
    ],
    ids=["two years", "twelve weeks", "slow sellers", "slow sellers with no rows of zero"],
)
def test_elasticities_are_recovered_within_their_errors(n_weeks, export, typical_error):
    misses, errors = [], []
    for seed in range(2):
        frame, truth = example.simulate_shop(seed, n_weeks)
        sales = read_sales(export(frame))
        value, error = fit_demand(sales, Notes()).own_elasticity(lasting=False)
        misses.extend(value - truth.set_index("product")["elasticity"][list(sales.products)])
        errors.extend(error)
    assert np.mean(np.abs(misses) < 1.96 * np.array(errors)) > 0.9
    assert np.median(errors) < typical_error
    assert abs(np.mean(misses)) < 0.6 * typical_error


def test_promotions_season_noise_and_levels_are_recovered():
    frame, truth = example.simulate_shop(seed=1)
    model, _ = fitted(frame)
    assert model.promotions["promotion"].mean() == pytest.approx(example.PROMOTION_EFFECT, abs=0.04)
    swing = np.log(model.season(np.array([0, 0.25, 0.5]))).mean(axis=0)
    assert swing == pytest.approx(np.array([1, 0, -1]) * example.SEASON_SWING, abs=0.05)
    assert np.median(model.dispersion + model.tail**2) == pytest.approx(
        example.DISPERSION, rel=0.15
    )
    true = truth["base_units"] * (model.usual_price / truth["full_price"]) ** truth["elasticity"]
    assert np.median(np.abs(np.log(model.level / true))) < 0.05


def test_a_product_whose_price_never_moved_takes_its_groups():
    frame, _ = example.simulate_shop(seed=2)
    frame.loc[frame["product"] == "0101", "price"] = 9.0
    model, _ = fitted(frame)
    (value, error), group = model.own_elasticity(lasting=False), model.group == model.group[0]
    assert value[0] == pytest.approx(value[group].mean(), abs=0.2)
    assert error[0] > np.median(error[group])


def test_a_deal_is_told_from_a_lasting_change_and_is_followed_by_a_dip():
    random = np.random.default_rng(0)
    price = random.choice([10, 7.5, 11], (6, 50), p=[0.6, 0.2, 0.2]).repeat(2, axis=1)
    memory = np.full(price.shape, 10.0)
    for week in range(1, 100):
        memory[:, week] = np.sqrt(memory[:, week - 1] * price[:, week - 1])
    units = random.poisson(2000 / price * (price / memory) ** -3)
    model, _ = fitted(table(units=units, price=price, group=np.arange(6)[:, None]))
    assert model.overall()["lasting"].value == pytest.approx(-1, abs=0.15)
    assert model.overall()["deal"].value == pytest.approx(-4, abs=0.1)
    assert (model.memory, model.assumed) == (0.5, set())

    before, deal, after = model.forecast(np.tile([10.0] * 12 + [8, 10], (6, 1))).mean(axis=0)[-3:]
    assert (deal / before, after / before) == pytest.approx((0.8**-4, 0.8**1.5), rel=0.05)


def test_sales_taken_from_the_rest_of_the_group_are_not_the_groups_response():
    random = np.random.default_rng(0)
    price = 10 * random.choice([0.9, 1, 1.1], (6, 40)).repeat(3, axis=1)
    appeal = (price / 10) ** -5
    units = random.poisson(3000 * appeal / (appeal.sum(axis=0) + 1.5))
    found = fitted(table(units=units, price=price))[0].overall()
    # A fifth of the customers buy nothing, and each product has two fifteenths.
    assert found["group"].value == pytest.approx(-5 * 0.2, abs=0.3)
    assert found["lasting"].value == pytest.approx(-5 * 13 / 15, abs=0.3)


def test_a_cheap_store_that_comes_and_goes_is_not_price_response():
    random = np.random.default_rng(0)
    dear, cheap = (
        table(units=random.poisson(50, (5, 60)), price=price, store=price) for price in (10, 8)
    )
    model, notes = fitted(pd.concat([dear, cheap[cheap["week"].between(20, 39)]]))
    assert not model.identified
    assert "within a store" in notes.warnings[0]
    assert model.level == pytest.approx(np.full(5, 50), rel=0.1)


def test_stores_whose_prices_differ_outweigh_advertised_changes_of_the_whole_chain():
    random = np.random.default_rng(0)
    chain = random.choice([1, 0.8], (4, 10)).repeat(6, axis=1)
    stores = []
    for store in range(10):
        local = random.lognormal(0, 0.08, (4, 4)).repeat(15, axis=1)
        units = random.poisson(100 * (store + 1) * chain**-4 / local)
        stores.append(table(units=units, price=5 * chain * local, store=store))
    by_store, notes = fitted(pd.concat(stores))
    summed, _ = fitted(pd.concat(stores).drop(columns="store"))
    assert by_store.overall()["lasting"].value == pytest.approx(-1, abs=0.2)
    assert by_store.overall()["deal"].value < -3
    assert summed.overall()["lasting"].high < -1.5
    assert any("rest on stores" in text for text in notes.findings)


def test_parts_of_a_chain_keep_their_own_stores_rows():
    units = np.arange(12).reshape(3, 4) + 1
    frame = pd.concat([table(units=units * k, price=k, store=k) for k in (1, 100)])
    part = read_sales(frame).take([2, 0]).window(1, 3).by_store
    assert part.units.tolist() == [10, 11, 1000, 1100, 2, 3, 200, 300]
    assert (part.product.tolist(), part.period.tolist()) == ([0] * 4 + [1] * 4, [0, 1] * 4)
    assert read_sales(frame, store="1").by_store is None


@pytest.mark.parametrize("week", [10, 29])
def test_a_lone_order_is_named_and_is_not_demand(week):
    regular = table(units=np.random.default_rng(0).poisson(20, (8, 30)), price=10)
    order = pd.DataFrame({"week": [week], "product": 99, "units": 5000, "price": 10})
    model, notes = fitted(pd.concat([regular, order]))
    assert model.level[-1] < 20
    assert any(f"5,000 units of '99' in {week}" in text for text in notes.findings)


def test_launches_deaths_and_drift_are_found():
    random = np.random.default_rng(0)
    drift = random.normal(0, 0.4, (60, 80))
    for week in range(1, 80):
        drift[:, week] = 0.8 * drift[:, week - 1] + 0.6 * drift[:, week]
    units = random.poisson(80 * np.exp(drift))
    units[:10, :30] = units[10:15, 50:] = 0
    frame = table(units=units, price=4, product=np.arange(100, 160)[:, None])
    model, _ = fitted(frame.query("units > 0"))
    assert model.first_period.tolist() == [30] * 10 + [0] * 50
    assert np.flatnonzero(~model.on_sale).tolist() == [10, 11, 12, 13, 14]
    assert model.launch_rate == pytest.approx(10 / (60 * 79 - 300 - 145))
    assert np.median(model.drift_spread) == pytest.approx(0.4, rel=0.25)
    assert np.median(model.drift_persistence) == pytest.approx(0.8, abs=0.1)
    assert np.corrcoef(np.log(model.level[15:]), drift[15:, -1])[0, 1] > 0.9


def test_a_slow_sellers_silence_is_not_its_death():
    units = np.random.default_rng(0).poisson(0.3, (60, 50))
    model, _ = fitted(table(units=units, price=4).query("units > 0"))
    assert model.on_sale.mean() > 0.9
    assert np.median(model.level) == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("case", ["no response", "one price", "only with promotions", "bulk"])
def test_where_response_cannot_be_identified_it_is_assumed_and_said(case):
    random = np.random.default_rng(0)
    price = random.choice([8.0, 10.0], (6, 40))
    frames = {
        "no response": [table(units=random.poisson(50, price.shape), price=price)],
        "one price": [table(units=random.poisson(50, price.shape), price=3)],
        "only with promotions": [
            table(units=random.poisson(5e3 / price**2), price=price, promo=price < 9)
        ],
        "bulk": [
            table(units=units, price=np.where(units > 10, 8, 10))
            for units in random.choice([2, 24], (3, 6, 40))
        ],
    }
    frame = pd.concat(frames[case])
    model, notes = fitted(frame)
    assert not model.identified
    assert notes.warnings[0].startswith("Price response cannot be identified")
    assert {*model.substitution, *model.group_elasticity} == {-2.62, -0.54}
    assert model.errors[:, :2].min() > 0.7
    assert [(each.name, each.is_default) for each in notes.assumptions] == [
        ("assumed_elasticity", True)
    ]
    assert [each.value for each in fitted(frame, -1.2)[0].overall().values()] == pytest.approx(
        [-1.2] * 4
    )


def test_weeks_that_ran_out_of_stock_are_not_demand():
    random = np.random.default_rng(0)
    price = random.choice([8.0, 10.0], (6, 80))
    demand, supply = random.poisson(5e4 / price**2), random.choice([100, 5000], price.shape)
    units = np.minimum(demand, supply)
    model, _ = fitted(table(units=units, price=price, stock=supply - units))
    assert model.own_elasticity(lasting=False)[0] == pytest.approx(np.full(6, -2), abs=0.15)


def test_the_smoother_agrees_with_dense_algebra():
    random, times = np.random.default_rng(0), np.array([0, 1, 2, 5, 6, 7])
    weights, values = random.uniform(0.5, 4, (2, 6)), random.normal(size=(2, 6))
    spread, persistence = np.array([0.3, 1.0]), np.array([0.6, 0.9])
    smoother = Smoother(weights, spread, persistence, times)
    for row in range(2):
        signal = 20 + spread[row] ** 2 * persistence[row] ** abs(times - times[:, None])
        covariance = signal + np.diag(1 / weights[row])
        inverse = np.linalg.inv(covariance)
        deviance = values[row] @ inverse @ values[row] + np.linalg.slogdet(covariance)[1]
        assert smoother.whiten(values)[row] == pytest.approx(inverse @ values[row])
        assert smoother.variance()[row] == pytest.approx(
            np.diag(signal - signal @ inverse @ signal)
        )
        constant = np.log(weights[row]).sum() - np.log(20)
        assert smoother.deviance(values)[row] == pytest.approx(deviance + constant)


@pytest.mark.parametrize("on_means", [0, 1])
def test_the_hierarchy_agrees_with_dense_algebra(on_means):
    random, group = np.random.default_rng(0), np.array([0, 0, 1, 1, 1])
    designs, scores = random.normal(size=(7, 4, 3)), random.normal(size=(7, 3))
    designs[5:], scores[5:] = designs[5:] * on_means, scores[5:] * on_means
    mean, (shop, by_group, own) = random.normal(size=3), random.normal(size=(3, 3, 3))
    information, share = designs.mT @ designs, np.array([0.7, 0.3, 0.2, 0.3, 0.5])
    evidence = Evidence(information[:5], scores[:5]), Evidence(information[5:], scores[5:])
    prior = Prior([(mean, shop)], by_group, own)
    posterior = Posterior(Findings(*evidence, group, share), prior, np.ones(6))

    sharing = [np.eye(5), group[:, None] == group, np.ones((5, 5))]
    spreads = zip(sharing, (own, by_group, shop), strict=True)
    precision = np.linalg.inv(sum(np.kron(who, each @ each.T) for who, each in spreads))
    rows = np.vstack([np.eye(5), share * (group == [[0], [1]])])
    blocks = np.einsum("rp,rq,rab->paqb", rows, rows, information).reshape(15, 15)
    covariance, start = np.linalg.inv(precision + blocks), np.tile(mean, 5)
    pull = precision @ start + (rows.T @ scores).ravel()
    assert posterior.means().ravel() == pytest.approx(covariance @ pull)
    volume = np.linalg.slogdet(covariance @ precision)[1]
    fit = pull @ covariance @ pull - start @ precision @ start
    assert posterior.log_evidence == pytest.approx((fit + volume) / 2)
    loadings = posterior.loadings(np.tile(np.eye(3), (5, 1, 1)), np.zeros((5, 3)))
    rebuilt = np.einsum("spq,psak,qsbk->paqb", np.array(sharing), loadings, loadings)
    # Evidence on a mean ties its products' errors together, which the loadings leave out.
    kept = np.kron(
        (group[:, None] != group) | np.eye(5, dtype=bool) | (not on_means), np.ones((3, 3))
    )
    assert rebuilt.reshape(15, 15) * kept == pytest.approx(covariance * kept, abs=1e-6)


def test_the_example_file_is_a_small_shop_with_every_panel():
    sales = read_sales(EXAMPLE_FILE)
    assert (sales.n_products, sales.n_periods, len(set(sales.groups))) == (48, 104, 4)
    assert (sales.cost < sales.price).all()
    assert (sales.price <= sales.full_price).all()
    assert sales.stock.min() > 0


@pytest.mark.parametrize(("known", "factors"), [(1, (1, 1.3)), (0.45, (1.7, 2.2))])
def test_large_orders_that_the_fit_missed_are_put_back(known, factors):
    random = np.random.default_rng(0)
    rates = random.uniform(5, 50, (80, 1))
    units = random.poisson(8 * random.gamma(rates / 8, size=(80, 60)))  # a lumpiness of 8
    model, _ = fitted(table(units=units, price=4))
    zeros = np.zeros(80)
    model = replace(model, lumpiness=zeros + 8 * known, dispersion=zeros, tail=zeros)
    found = matched(
        model, units >= 0, np.ones(units.shape), {"burst": zeros, "burst_persistence": zeros}
    )
    assert factors[0] <= found.lumpiness[0] / (8 * known) <= factors[1]


def test_two_products_with_random_prices_are_identified():
    random = np.random.default_rng(0)
    prices = 10 * np.exp(random.normal(0, 0.13, (2, 100)))
    units = random.poisson(2000 * (prices / 10) ** np.array([[-2.0], [-0.8]]))
    value, error = fitted(table(units=units, price=prices))[0].own_elasticity(lasting=False)
    assert value == pytest.approx([-2, -0.8], abs=0.12)
    assert error.max() < 0.3


def test_a_last_weeks_spike_is_not_the_new_level():
    random = np.random.default_rng(0)
    drift = 0.08 * random.normal(size=(20, 100)).cumsum(axis=1)
    units = random.poisson(500 * np.exp(drift + random.normal(0, 0.1, drift.shape)))
    units[0, -1] *= 6
    model, _ = fitted(table(units=units, price=4))
    assert model.level[0] == pytest.approx(500 * np.exp(drift[0, -1]), rel=0.35)
