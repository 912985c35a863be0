"""Reading a price test's plan, measuring its result, and letting that outweigh history."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from pricing_gym.core import InputError
from pricing_gym.data import fit_market, read_sales
from pricing_gym.data.experiments import with_plan
from pricing_gym.data.experiments.estimation import measure
from pricing_gym.data.experiments.inference import Comparison
from pricing_gym.data.experiments.plans import read_plan
from pricing_gym.data.model import fit_demand
from pricing_gym.data.notes import Notes

PLAN = pd.DataFrame({"store": range(12), "arm": ["control", "up"] * 6, "start": 41, "end": 52})


def chain(elasticity=-1.0, advertising=0.0, first_week=41, rise=0.1):
    """Odd stores raise their prices. Chain-wide changes, if any, come with advertising."""
    random = np.random.default_rng(0)
    product, store, week = np.indices((6, 12, 52))
    common = random.normal(0, 0.1, (6, 1, 13)).repeat(4, axis=2) * (advertising != 0)
    common[..., 36:] = 0
    log_price = common + np.log1p(rise) * (store % 2) * (week + 1 >= first_week)
    level = random.normal(5, 0.3, (6, 12, 1)) + random.normal(0, 0.05, week.shape)
    units = random.poisson(np.exp(level + elasticity * log_price + advertising * common))
    columns = {"week": week + 1, "store": store, "product": product, "group": product // 3}
    columns |= {"units": units, "price": (10 * np.exp(log_price)).round(2)}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


@pytest.fixture(scope="module")
def sales():
    return read_sales(chain())


def measured(sales, plan):
    return measure(sales, read_plan(plan), 0 * sales.price, notes := Notes()), notes


def test_two_arms_get_welchs_variance_and_pairs_the_paired_t_test():
    outcome, arm, ones = np.random.default_rng(0).normal(size=10), np.arange(10) % 2, np.ones(10)
    (paired,) = Comparison(arm[:, None], np.arange(10) // 2, np.arange(10), ones).arms
    expected = stats.ttest_rel(outcome[1::2], outcome[::2])
    assert paired.of(outcome).p_value == pytest.approx(expected.pvalue)
    assert paired.of(outcome).ci95 == pytest.approx(tuple(expected.confidence_interval()))

    arm = 1 * (np.arange(10) < 3)
    effect = Comparison(arm[:, None], 0 * arm, np.arange(10), ones).arms[0].of(outcome)
    welch = stats.ttest_ind(outcome[:3], outcome[3:], equal_var=False)
    assert effect.value / effect.error == pytest.approx(welch.statistic)
    assert effect.freedom == pytest.approx((1 / 3 + 1 / 7) ** 2 / (1 / 9 / 2 + 1 / 49 / 6))


def test_copies_within_a_cluster_add_no_precision():
    outcome, arm = np.random.default_rng(0).normal(size=8), np.arange(8) % 2

    def effect(copies):
        rows = np.arange(8).repeat(copies)
        comparison = Comparison(arm[rows, None], 0 * rows, rows, np.ones(len(rows)))
        return comparison.arms[0].of(outcome[rows])

    assert effect(5) == pytest.approx(effect(1))


def test_the_ends_of_fiellers_interval_are_just_significant():
    random, arm = np.random.default_rng(0), np.arange(12) % 2
    price, units = arm + random.normal(0, 0.3, 12), random.normal(-2 * arm)
    contrast = Comparison(arm[:, None], 0 * arm, np.arange(12), np.ones(12)).instrumented(price)
    for end in contrast.ratio_ci95(units, price):
        rest = units - end * price
        assert stats.ttest_ind(rest[1::2], rest[::2]).pvalue == pytest.approx(0.05)


def test_the_level_follows_the_arms_and_not_the_columns(sales):
    by_store, _ = measured(sales, PLAN)
    listed, _ = measured(sales, PLAN.merge(pd.DataFrame({"product": range(6)}), how="cross"))
    assert by_store.design.level == listed.design.level == "store"
    assert listed.elasticity_ci95 == pytest.approx(by_store.elasticity_ci95)
    low, high = by_store.elasticity_ci95
    assert -1.5 < low < -1 < high < -0.5

    products = PLAN.head(6).rename(columns={"store": "product"})
    split, notes = measured(sales, products)
    assert split.design.level == "product"
    assert "substitutes are in different arms" in notes.warnings[0]
    with pytest.raises(InputError, match="the arm 'control' has 1 group"):
        measured(sales, products.assign(arm=["control"] * 3 + ["up"] * 3))


def test_the_baseline_ends_where_prices_began_to_part():
    early = read_sales(chain(first_week=31))
    found, notes = measured(early, PLAN)
    assert found.labels[found.before][-1] == "30"
    assert "began to part in 31" in notes.findings[0]
    assert found.experiment.elasticity == pytest.approx(-1, abs=0.2)
    told, _ = measured(early, PLAN.assign(baseline_end=20))
    assert told.labels[told.before][-1] == "20"


def test_the_checks_catch_idle_prices_and_arms_that_were_drifting_apart():
    frame = chain(rise=0)
    with pytest.raises(InputError, match="did not clearly differ"):
        with_plan(read_sales(frame), PLAN)
    frame["units"] += frame["week"] * (frame["store"] % 2)
    found, notes = measured(read_sales(frame), PLAN)
    assert found.placebo_passed is False
    assert "placebo check failed" in notes.warnings[1]


def test_a_closed_store_or_a_delisted_product_is_no_effect_of_price(sales):
    frame = chain().query("~(store == 1 & week > 45) & ~(store == 3 & product < 2 & week > 42)")
    whole, gappy = (measured(each, PLAN)[0].experiment for each in (sales, read_sales(frame)))
    assert gappy.elasticity == pytest.approx(whole.elasticity, abs=0.05)


@pytest.mark.parametrize(("weeks", "units"), [([45], 20_000), ([38], 3_000), ([42, 50], 9_000)])
def test_lone_bulk_orders_are_named_and_left_out(sales, weeks, units):
    frame = chain()
    frame.loc[frame.eval("store == 1 & product == 2") & frame["week"].isin(weeks), "units"] = units
    found, notes = measured(read_sales(frame), PLAN)
    usual = measured(sales, PLAN)[0].elasticity_ci95
    assert found.elasticity_ci95 == pytest.approx(usual, abs=0.01)
    assert f"{units:,} units of '2' in store '1' in {weeks[0]}" in notes.warnings[0]


def test_a_holiday_or_a_deep_deal_is_no_bulk_order():
    frame = chain()
    frame.loc[frame["week"] == 45, "units"] *= 10
    frame.loc[frame.eval("week == 48 & store == 1"), ["units", "price"]] = 2_000, 5
    assert not measured(read_sales(frame), PLAN)[0].design.shelves.bulk[0].size


def with_deals(frame, lift, shape=(6, 1, 52)):
    on_deal = np.broadcast_to(np.random.default_rng(1).random(shape) < 0.15, (6, 12, 52)).ravel()
    frame.loc[on_deal, "price"] *= 0.75
    frame.loc[on_deal, "units"] *= lift
    return frame


@pytest.mark.parametrize("rise", [0.05, -0.1])
def test_deals_that_differ_between_the_arms_do_not_hide_the_change(rise):
    frame = with_deals(chain(rise=rise), lift=3, shape=(6, 12, 52))
    found, notes = measured(read_sales(frame), PLAN)
    assert found.price_moves[0].ci95 == pytest.approx([np.log1p(rise)] * 2, abs=0.002)
    low, high = found.elasticity_ci95
    assert -2 < low < -1 < high < 0
    assert notes.warnings == []


def test_the_user_is_blamed_only_if_prices_missed_the_plan():
    plan, noisy = PLAN.assign(change=[0, 0.02] * 6), chain(rise=0.02)
    noisy["price"] *= 1 + 0.1 * (noisy["week"] > 40) * (
        noisy["store"] // 2 % 2 - noisy["store"] % 3
    )
    assert "other changes of price hide it" in measured(read_sales(noisy), plan)[1].warnings[0]
    assert "Check that the plan" in measured(read_sales(chain(rise=0)), plan)[1].warnings[0]


def test_a_plan_as_a_spreadsheet_leaves_it(tmp_path):
    frame = chain().assign(store=lambda frame: frame["store"].map("{:03}".format))
    frame["date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * frame.pop("week") - 7, "D")
    rows = [f"{s};{'Up' if s % 2 else 'Control'};07.10.2024;29.12.2024" for s in range(12)]
    path = tmp_path / "plan.csv"
    path.write_text(
        "\n".join(["Autumn test", "Store No;Arm;Start date;End", *rows, ";;;", "Total;;;"]),
        "utf-16",
    )
    found, notes = measured(read_sales(frame), path)
    assert (found.labels[found.during][0], len(found.experiment.periods)) == ("2024-10-07", 12)
    assert notes.warnings == []


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (PLAN.drop(columns="end"), "no column for the end"),
        (PLAN.drop(columns="store"), "needs a column for the store, the group or the product"),
        (PLAN.replace("control", "old"), "no arm is named 'control'"),
        (PLAN.assign(arm="control"), "besides the control"),
        (PLAN.assign(end=40), "'40' in row 1 is before its start"),
        (PLAN.assign(start="soon"), "'soon' in row 1 is not a date"),
        (PLAN.assign(start=[41] * 6 + [47] * 6, end=[46] * 6 + [52] * 6), "each wave"),
        (PLAN.assign(start="2024-01-01", end="2024-02-01"), "has dates, but"),
        (PLAN.assign(start=60, end=70), "no week of the test"),
        (PLAN.assign(start=1), "no week before the test"),
        (PLAN.assign(store=[*range(11), 0]), "puts store '0' in more than one arm"),
        (PLAN.assign(store=[*range(11), None]), "row 12 has no store"),
        (PLAN.assign(store=range(20, 32)), "no store of the plan"),
        (PLAN.assign(change=-5), "leaves no price"),
        (PLAN.head(3), "the arm 'up' has 1 store"),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(sales, plan, message):
    with pytest.raises(InputError, match=message):
        with_plan(sales, plan)


def test_a_test_outweighs_a_history_that_is_confidently_wrong():
    tested = with_plan(read_sales(chain(elasticity=-0.5, advertising=-3)), PLAN)
    # Without its stores, as if the history had not shown the test.
    tested = replace(tested, by_store=None)
    alone = fit_demand(replace(tested, experiment=None), Notes())
    model = fit_demand(tested, notes := Notes())
    assert alone.overall()["group"].high < -1.5
    group = model.overall()["group"]
    assert -1.1 < group.low < -0.5 < group.high < 0.1
    assert any("outweighs history" in text for text in notes.findings)
    today = tested.price[:, -8:]
    assert model.forecast(today).sum(axis=1) == pytest.approx(alone.forecast(today).sum(axis=1))
    assert tested.head(45).experiment is None  # so that held-out errors stay honest


def test_advertised_deals_are_not_taken_off_a_test_that_does_not_fade():
    tested = with_plan(read_sales(with_deals(chain(rise=0.2), lift=2)), PLAN)
    group = fit_demand(tested, notes := Notes()).overall()["group"]
    assert group.value == pytest.approx(-1, abs=0.1)
    assert group.error < 2 * tested.experiment.error
    assert any("Without the plan, the sales from 1 to 52 give" in text for text in notes.findings)


def test_what_fades_during_a_test_does_not_count_as_lasting():
    frame = chain(rise=0.2)
    x = np.log(with_deals(frame, lift=1)["price"].to_numpy() / 10).reshape(72, 52)
    surprise = x - signal.lfilter([0, 0.25], [1, -0.75], x)
    lasting = chain(rise=0.2)["price"] / frame["price"]  # the deals, at an elasticity of -1
    frame["units"] = (frame["units"] * lasting * np.exp(-2 * surprise).ravel()).round()
    tested = with_plan(read_sales(frame), PLAN)
    assert tested.experiment.elasticity < -1.5
    group = fit_demand(tested, Notes()).overall()["group"]
    assert -1.3 < group.low < -1 < group.high < -0.7


def test_nothing_is_credited_to_a_history_whose_prices_moved_only_in_the_test():
    found = fit_market(chain(rise=0.2), "LongTail-v0", plan=PLAN).checks["elasticities"]
    sources = {name: (each["assumed"], each["tested"]) for name, each in found.items()}
    assert sources == {"deal": (True, False), "lasting": (True, False), "group": (False, True)}


def test_a_test_identifies_what_history_does_not():
    frame = chain(elasticity=-1.5).assign(group=lambda frame: frame["product"])
    tested = with_plan(read_sales(frame), PLAN)
    doubted = replace(tested, bulk_discounts=True)
    model = fit_demand(doubted, notes := Notes())
    assert model.identified
    assert (notes.warnings, notes.assumptions) == ([], [])
    assert model.overall()["lasting"].value == pytest.approx(-1.5, abs=0.3)

    given = fit_demand(doubted, notes := Notes(), assumed_elasticity=-4)
    assert given.overall()["lasting"].value == pytest.approx(-4)
    assert "test is not used" in notes.warnings[-1]
