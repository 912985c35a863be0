import pandas as pd
import pytest

from pricing_baselines import policy_names
from pricing_baselines.advice.recommend import recommend

#: Steady sellers with a profit a week of 100, 90 and 10, and a newcomer with one good week.
HISTORY = pd.DataFrame(
    [
        (week, code, n, 2, 1)
        for week in range(20)
        for code, n in [("01", 100), ("02", 90), ("03", 10)]
    ]
    + [(19, "new", 89, 2, 1)],
    columns=["week", "product", "units", "price", "cost"],
)


def shelf(policy, table=None, **arguments):
    arguments = {"shelf_size": 2, "horizon": 8, **arguments}
    products = table and pd.DataFrame(table)
    advice = recommend(HISTORY, "Assortment-v0", policy, env_kwargs=arguments, products=products)
    return advice.to_frame()


def test_greedy_keeps_the_best_sellers_and_the_index_tries_the_newcomer():
    greedy = shelf("greedy")
    assert greedy["product"].tolist() == ["01", "02"]
    assert greedy["expected_profit"].tolist() == pytest.approx([100, 90], rel=0.01)
    assert greedy["reason"][1].endswith(" units at 1.00 each. That ranks 2 of 4.")
    trial = shelf(None).set_index("product").loc["new"]
    assert (trial["action"], "worth a trial" in trial["reason"]) == ("add", True)


@pytest.mark.parametrize("policy", sorted(set(policy_names("Assortment-v0")) - {"oracle"}))
def test_every_policy_fills_the_shelf(policy):
    assert shelf(policy)["product"].nunique() == 2


def test_the_oracle_is_refused():
    with pytest.raises(ValueError, match="oracle needs the true demand"):
        shelf("oracle")


def test_a_function_observes_what_the_history_taught():
    chosen = shelf(lambda observation: 1 / observation["mean"], shelf_size=1)
    assert chosen["product"].tolist() == ["03"]
    assert "ranks 4 of 4" in chosen["reason"][0]


def test_the_default_shelf_fits_the_file_and_a_size_that_was_set_must_fit():
    assert len(recommend(HISTORY, "Assortment-v0").columns["product"]) == 4
    with pytest.raises(ValueError, match="set shelf_size from 1 to 4"):
        shelf(None, shelf_size=5)


@pytest.mark.parametrize("policy", [None, "thompson", lambda observation: observation["mean"]])
@pytest.mark.parametrize(
    ("table", "rules", "expected"),
    [
        ({"product": ["03", "new"], "locked": True}, {}, {"03", "new"}),
        ({"product": ["01", "new"], "stock": 0}, {}, {"02", "03"}),
        ({"product": ["01", "02"], "cost": 1.5}, {"min_margin": 0.3}, {"03", "new"}),
        ({"product": ["01", "02"], "price": 0.9}, {}, {"03", "new"}),
        (None, {"max_changes": 0}, {"01", "02"}),
    ],
)
def test_rules_bind_every_policy(policy, table, rules, expected):
    assert set(shelf(policy, table, **rules)["product"]) == expected


@pytest.mark.parametrize(
    ("table", "rules", "message"),
    [
        ({"product": ["01", "02", "03"], "locked": 1}, {}, "shelf_size is 2.*'01', '02', '03'"),
        ({"product": ["03"], "locked": 1}, {"max_changes": 0}, "max_changes is 0.*'03'"),
        ({"product": ["03"], "locked": 1, "stock": 0}, {}, "but out of stock: '03'"),
        (None, {"price_ending": 9}, "price_ending is a rule for prices"),
    ],
)
def test_conflicts_name_the_products(table, rules, message):
    with pytest.raises(ValueError, match=message):
        shelf(None, table, **rules)
