"""No row breaks a rule, whatever the policy asks for."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

CODES = [f"0{code}" for code in range(6)]
TODAY = np.array([9, 9.5, 10, 10, 10.5, 11])
COSTS = [6, 6, 9.9, 6, 10.8, 6]
SIZES = {"LongTail": 6, "Markdown": 6, "PriceBounds": 12, "CensoredPricing": 3}


def optional(values):
    return st.none() | values


def column(values):
    return st.lists(st.one_of(st.none(), st.none(), values), min_size=6, max_size=6)


@st.composite
def rule_sets(draw):
    columns = {
        "min_price": column(st.floats(5, 9.6)),
        "max_price": column(st.floats(10, 14)),
        "locked": column(st.booleans()),
        "family": column(st.sampled_from("ab")),
    }
    rules = {
        "max_change": st.floats(0.02, 0.6),
        "price_ending": st.sampled_from([0.99, [0.49, 0.95], 9]),
        "min_margin": st.floats(-0.2, 0.1),
        "max_changes": st.integers(0, 6),
        "confidence": st.just(0),
    }
    return tuple(draw(st.fixed_dictionaries({}, optional=each)) for each in (columns, rules))


@pytest.mark.parametrize("setting", SIZES)
@settings(max_examples=30)
@given(rule_sets(), optional(st.lists(st.floats(-1, 1), min_size=12, max_size=12)))
def test_no_row_breaks_a_rule(advise, overstocked, setting, rule_set, action):
    columns, rules = rule_set
    agent = action and (lambda observation: np.array(action[: SIZES[setting]], np.float32))
    table = {"product": CODES, "cost": COSTS, **columns}
    own = {"n_items": 6} if setting == "PriceBounds" else {}
    try:
        rows = advise(overstocked, setting, agent, table, **rules, **own).to_frame()
    except ValueError as error:
        assert str(error).startswith("the rules conflict")  # noqa: PT017
        assert any(code in str(error) for code in CODES)  # noqa: PT017
        return

    listed, prices = [CODES.index(code) for code in rows["product"]], TODAY.copy()
    prices[listed] = rows["price"]
    assert (prices != TODAY).sum() <= rules.get("max_changes", 6)
    for row in range(6) if setting == "Markdown" else listed:
        price, today, cost = prices[row], TODAY[row], COSTS[row]
        given = {name: values[row] for name, values in columns.items() if values[row]}
        assert price == round(price, 2)
        assert given.get("min_price", 0) - 1e-6 <= price <= given.get("max_price", 99) + 1e-6
        assert abs(price / today - 1) <= rules.get("max_change", 9) + 1e-6
        assert price == today or "locked" not in given
        assert price <= today or setting != "Markdown"
        if "family" in given:
            assert len(set(prices[np.equal(columns["family"], given["family"])])) == 1
        if "min_margin" not in rules:
            assert price >= min(cost, today)
        elif price != today or setting != "Markdown":
            assert 1 - cost / price >= rules["min_margin"] - 1e-6
        if price != today and "price_ending" in rules:
            endings = {"0.99": "99", "9": "9"}.get(str(rules["price_ending"]), ("49", "95"))
            assert f"{price:.2f}".endswith(endings)
    if setting == "PriceBounds":
        assert rows["price"].between(rows["lower"], rows["upper"]).all()
        assert (rows["upper"] <= TODAY * (1 + rules.get("max_change", 9)) + 1e-6).all()


@pytest.mark.parametrize(
    ("columns", "rules", "message"),
    [
        (
            {"min_price": [12, None]},
            {"max_change": 0.1},
            r"'00' must be at least 12.00 \(min_price\) and at most 9.90 \(max_change\)$",
        ),
        (
            {"locked": True, "family": "a"},
            {},
            r"the family 'a' \('00', '01'\) must be at least 9.5",
        ),
        ({"min_price": 9.6, "max_price": 9.9}, {"price_ending": 99}, "no price with the price_end"),
        ({"min_price": 9.6}, {"max_changes": 1}, "new price for 2 products: '00', '01'"),
        ({"max_price": 5}, {}, r"at least 6.00 \(cost\)"),
        ({"cost": 6}, {"price_ending": 1.99}, "price_ending must be cents"),
        ({"cost": 6}, {"price_ending": "0,99"}, "price_ending must be cents"),
        ({"cost": 6}, {"min_margin": 30}, "min_margin must be a number from"),
        ({"cost": 6}, {"max_chnage": 0.1}, "Did you mean 'max_change'"),
    ],
)
def test_conflicts_and_slips_are_named(advise, overstocked, columns, rules, message):
    with pytest.raises(ValueError, match=message):
        advise(overstocked, table={"product": CODES[:2], **columns}, **rules)


def test_the_default_limit_yields_to_a_rule_and_to_cost(advise, overstocked):
    table = {"product": CODES[:2], "min_price": [14, None], "cost": [6, 13]}
    rows = advise(overstocked, table=table, price_ending=".99").to_frame()
    assert rows["price"][:2].tolist() == [14.99, 13.99]
    assert "to meet min_price" in rows["reason"][0]
    limited = advise(overstocked, table=table | {"min_price": None}, max_change=0.1)
    assert limited.columns["price"][1] == 10.45
    assert limited.notes[-1] == "Warning: the price is below cost for 1 product: '01'."


def test_max_changes_keeps_the_largest_gains(advise, overstocked):
    rows = advise(overstocked, max_changes=2).to_frame()
    assert rows["action"].tolist() == ["raise"] * 2 + ["hold"] * 4  # the cheapest two
    assert "max_changes leaves room only for larger gains" in rows["reason"][2]


def test_a_product_with_no_stock_is_not_cut(advise, juices):
    table = {"product": CODES[:2], "stock": [0, 5]}
    assert advise(juices(16), table=table).columns["action"][:2].tolist() == ["hold", "cut"]


def test_a_markdown_goes_below_cost_or_up_only_if_allowed(advise, overstocked):
    def prices(action, **rules):
        def agent(observation):
            return np.full(6, action, np.float32)

        advice = advise(overstocked, "Markdown", agent, value_target=1e9, **rules)
        return set(advice.columns["price"])

    assert (prices(1), prices(1, allow_below_cost=True)) == ({6.25}, {3.75})
    assert (prices(-1), prices(-1, allow_increase=True)) == (set(), {12.5})
