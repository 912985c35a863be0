"""Planning a price test and analysing it, in Python and from the command line."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pricing_baselines import Recommendation, analyse_experiment, plan_experiment
from pricing_baselines.advice.spreadsheets import workbook_bytes
from pricing_baselines.benchmarks import experiments as study
from pricing_gym.core import InputError
from pricing_gym.data import read_sales
from pricing_scripts.fit_report import verdict
from pricing_scripts.main import main

LIST = pd.DataFrame({"product": ["=a", "b", "c"], "current_price": 10, "price": [11, 9, 10]})


def shop(n_stores=8, n_weeks=24, level=400):
    """Stores come in twins of one size. Products a to c are one group, and the rest are alone."""
    products = ["=a", "b", "c", "d", "e", "f"]
    dates = pd.date_range("2024-01-01", periods=n_weeks, freq="7D").strftime("%Y-%m-%d")
    index = [dates, [f"{store:02}" for store in range(n_stores)], products]
    frame = pd.MultiIndex.from_product(index, names=["date", "store", "product"]).to_frame(False)
    units = np.random.default_rng(0).poisson(level * 3 ** (frame["store"].astype(int) // 2))
    group = frame["product"].where(frame["product"] > "c", "abc")
    return frame.assign(group=group, units=units, price=10.0, cost=6.0)


def carried_out(frame, plan, elasticity):
    keys = [key for key in ("store", "group", "product") if key in plan]
    rows = frame.merge(plan[[*keys, "start", "change"]], how="left", on=keys)
    ratio = 1 + (rows["change"] * (rows["date"] >= plan["start"][0])).fillna(0)
    units = (frame["units"] * ratio**elasticity).round()
    return frame.assign(units=units, price=frame["price"] * ratio)


@pytest.fixture(scope="module")
def history():
    return read_sales(shop(n_weeks=20))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(shlex.split(command)) == status
        return capsys.readouterr()

    return run


def test_like_stores_are_paired_and_the_seed_splits_each_pair(history):
    plans = [plan_experiment(history, seed=seed).to_frame() for seed in (0, 1, 2, 0)]
    for plan in plans:
        twins = plan.groupby(plan["store"].astype(int) // 2)
        assert set(twins["block"].nunique()) == {1}
        assert set(twins["arm"].nunique()) == {2}
    assert plans[0].equals(plans[3])
    assert len({tuple(plan["arm"]) for plan in plans}) > 1
    assert plans[0].loc[0, ["start", "end"]].tolist() == ["2024-05-20", "2024-06-16"]


def test_a_plan_for_part_of_the_range_names_its_products():
    plan = plan_experiment(read_sales(shop(), where={"group": "abc"}))
    assert (plan.level, set(plan.columns["product"])) == ("store", {"=a", "b", "c"})


def test_one_store_gets_whole_groups_and_too_few_are_refused():
    frame = shop(n_stores=1)
    plan = plan_experiment(frame)
    assert sorted(plan.columns["group"]) == ["abc", "d", "e", "f"]
    with pytest.raises(InputError, match="3 groups to test, and it takes 4"):
        plan_experiment(frame.query("group != 'f'"))
    assert "substitutes" in plan_experiment(frame, by="product").warnings[0]


def test_a_refusal_for_too_few_units_gives_a_next_step():
    with pytest.raises(InputError, match="Export sales by store or for more products"):
        plan_experiment(shop(n_stores=1).query("product < 'c'"))
    with pytest.raises(InputError, match="Pass --by group"):
        plan_experiment(shop(n_stores=2), by="store")


def test_a_test_lasts_four_weeks_or_is_called_a_deal(history):
    assert "acts like a deal" in plan_experiment(history, length=1).warnings[0]
    assert plan_experiment(history, length=4).warnings == ()
    daily = shop(n_weeks=49)
    daily["date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(daily.index // 48, "D")
    assert plan_experiment(daily).length == 28


def test_a_plan_allows_for_deals_and_warns_of_other_changes_of_price():
    frame, random = shop(n_stores=1, n_weeks=52), np.random.default_rng(0)
    on_deal = random.random(len(frame)) < 0.15
    deals = frame.assign(price=10 - 2.5 * on_deal, units=frame["units"] * (1 + on_deal))
    steady, dealing = (plan_experiment(each, length=8) for each in (frame, deals))
    assert dealing.warnings == ()
    assert dealing.detectable[8]["units"] < 1.5 * steady.detectable[8]["units"]
    restless = frame.assign(price=random.uniform(8, 12, len(frame)).round(2))
    assert "the test may give none" in plan_experiment(restless, length=8).warnings[0]


def test_a_share_without_its_percent_sign_gets_a_hint(run):
    shop().to_csv("sales.csv", index=False)
    assert "write -5%" in run("experiment plan sales.csv --change -5 --out p.csv", status=2).err


@pytest.mark.parametrize(
    ("model", "simple", "is_worse"),
    [(0.117, 0.116, False), (0.012, 0.01, False), (0.13, 0.11, True)],
)
def test_a_tie_in_held_out_error_is_no_reason_for_distrust(model, simple, is_worse):
    errors = {"model": model, "naive": 0.4, "log_log": simple}
    methods = {name: {"wape": error, "bias": 0} for name, error in errors.items()}
    text = verdict({"methods": methods, "origins": [0], "periods": 8}, "week")
    assert ("trust it less" in text) == is_worse


def test_the_detectable_effect_is_that_of_counting_noise():
    frame = shop(n_stores=2, n_weeks=60).query("store == '00'")
    stores = [frame.assign(store=store) for store in range(60)]
    frame = pd.concat(stores).assign(units=np.random.default_rng(0).poisson(10, 60 * len(frame)))
    plan = plan_experiment(frame, effect=0.04)
    for length in (4, 8):
        # 60 units a store and week, 30 stores an arm, and a baseline of 13 or 26 weeks.
        error = np.sqrt((1 / length + 1 / 20) / 60 * 2 / 30)
        assert plan.detectable[length]["units"] == pytest.approx(2.9 * error, rel=0.15)
    assert plan.length == min(n for n, size in plan.detectable.items() if size["units"] <= 0.04) > 4
    assert "No test of up to 26 weeks" in plan_experiment(frame, effect=0.01).warnings[0]


def test_each_arms_effects_are_what_was_done_to_it():
    frame = shop(n_stores=9)
    plan = plan_experiment(read_sales(frame).head(20), change=[0.1, -0.1])
    result = analyse_experiment(carried_out(frame, plan.to_frame(), -2), plan)
    assert result.elasticity == pytest.approx(-2, abs=0.1)
    assert (result.warnings, result.placebo["passed"]) == ((), True)
    usual_profit = 4 * frame["units"].sum() / 24
    for name, ratio in {"up 10%": 1.1, "down 10%": 0.9}.items():
        arm, profit = result.arms[name], ratio**-2 * (10 * ratio - 6) / 4 - 1
        expected = {"price": ratio - 1, "units": ratio**-2 - 1, "revenue": 1 / ratio - 1}
        assert {key: arm[key] for key in expected} == pytest.approx(expected, abs=0.015)
        assert arm["profit_per_period"] / usual_profit == pytest.approx(profit, abs=0.015)

    half_done = plan.to_frame().assign(change=lambda plan: plan["change"] / 3)
    result = analyse_experiment(carried_out(frame, half_done, -2), plan)
    assert "the plan asked for -10.0%" in result.warnings[0]


def test_a_list_of_rises_and_cuts_from_plan_to_report(run):
    frame = shop(level=4000)
    frame.query("date < '2024-05-20'").to_csv("before.csv", index=False)
    Recommendation(dict(LIST.assign(reason="").items())).save("list.csv")
    printed = run("experiment plan before.csv --prices list.csv --out plan.csv").out
    assert "4 stores in control, 4 stores in list" in printed
    assert ",'=a," in Path("plan.csv").read_text("utf-8")
    Path("list.xlsx").write_bytes(workbook_bytes({"advice": dict(LIST.items())}))
    run("experiment plan before.csv --prices list.xlsx --out plan.xlsx")
    plan = pd.read_excel("plan.xlsx", engine="calamine", dtype={"store": str})
    assert set(plan["product"]) == {"=a", "b", "c"}  # c is held, but shares their customers

    carried_out(frame, plan, -1.5).to_csv("<i>.csv", index=False)
    command = "experiment analyse <i>.csv --plan plan.csv"
    result = json.loads(run(f"{command} --json --report test.html").out)
    assert result["elasticity_ci95"] == pytest.approx([-1.5, -1.5], abs=0.15)
    page = Path("test.html").read_text("utf-8")
    assert f"The elasticity is {result['elasticity']:.2f}" in page
    assert not re.search("<i>|<script|https?:", page)

    saved = Path("plan.xlsx").read_bytes()
    assert "may have run" in run("experiment plan <i>.csv --out plan.xlsx", status=2).err
    for name in ("list.csv", "list.xlsx"):
        assert "is not a plan" in run(f"experiment plan before.csv --out {name}", status=2).err
    assert Path("plan.xlsx").read_bytes() == saved


def test_fit_takes_a_plan(run):
    frame = shop()
    plan = plan_experiment(read_sales(frame).head(20), change=0.1)
    plan.save("plan.csv")
    carried_out(frame, plan.to_frame(), -0.5).to_csv("sales.csv", index=False)
    command = "fit sales.csv --env LongTail-v0 --out shop.json --plan plan.csv --json"
    group = json.loads(run(command).out)["elasticities"]["group"]
    assert group["tested"]
    assert group["ci95"][0] < -0.5 < group["ci95"][1] < 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"change": 5}, "change must be from -0.9 to 1"),
        ({"change": [0.1, 0.1]}, "different shares"),
        ({"change": 0.1, "prices": LIST}, "not both"),
        ({"start": "2024-03-01"}, "after the history, from 2024-05-20"),
        ({"prices": LIST.assign(price=10)}, "changes no price"),
        ({"prices": LIST.assign(product="b")}, "'b' has more than one price"),
        ({"prices": LIST.assign(product=[1, 2, 3])}, "none of its products"),
        ({"prices": LIST.assign(price="dear")}, "'dear' in row 1 is not a number"),
        ({"by": "shop"}, "unknown level"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(history, arguments, message):
    with pytest.raises(InputError, match=message):
        plan_experiment(history, **arguments)


def test_the_studys_shops_are_what_the_reader_would_make_of_them():
    kind, random = study.KINDS["12 stores, slow sellers"], np.random.default_rng(0)
    mean, price = study.demand(kind, random)
    made = study.as_sales(random.poisson(mean), price)
    rows = made.by_store
    columns = {"week": rows.period + 1, "store": np.take(rows.names, rows.store), "cost": 6.0}
    columns |= {
        name: np.take(getattr(made, f"{name}s"), rows.product) for name in ("product", "group")
    }
    read = read_sales(pd.DataFrame(columns | {"units": rows.units, "price": rows.price}))
    ours, theirs = (plan_experiment(each).detectable[8] for each in (made, read))
    assert ours == pytest.approx(theirs)
    assert set(study.check(kind, 0).values()) <= {True, False}


def test_dominicks_experiment(real_data):
    result = analyse_experiment(
        real_data / "dominicks_stores.csv.gz", real_data / "dominicks_plan.csv"
    )
    assert (result.level, result.placebo["passed"]) == ("store", True)
    assert result.baseline["end"] < "1992-07-23"
    assert (result.elasticity, *result.elasticity_ci95) == pytest.approx(
        (-0.29, -0.72, 0.13), abs=0.2
    )
