"""The sentences that tell a buyer why a price moves or stays."""

from pricing_baselines.advice.choice import Choice
from pricing_baselines.advice.rules import LEAST_CHANGE, Limits
from pricing_gym.core import Array
from pricing_gym.data.sales import Sales

_RULES = {
    "cost": "the floor at its cost",
    "stock": "the rule against cuts with no stock",
}


def amount(value: float, sign: str = "") -> str:
    """With no more digits than a reader needs."""
    return f"{value:{sign}z,.{0 if abs(value) >= 100 else 2}f}"


def for_holding(limits: Limits, chosen: Choice, family: int, *, is_blind: bool) -> str:
    today, wanted = limits.fallback[family], chosen.wanted[family]
    asked = chosen.asked[family]
    move = f"a {'rise' if wanted > today else 'cut'} to {wanted / 100:,.2f}"
    if limits.low_rule[family] == "locked":
        return "Hold: its price is locked."
    if is_blind:
        return "Hold: the file does not show how sales respond to price."
    if chosen.crowded_out[family]:
        return f"Hold: {move} would pay, but max_changes leaves room only for larger gains."
    if abs(wanted / today - 1) >= LEAST_CHANGE:
        if (chance := chosen.wanted_chance[family]) < 0.5:
            return f"Hold: {move} would more likely lose money than gain."
        return f"Hold: {move} may pay, but the gain is not clear (a chance of {chance:.0%})."
    if (rule := _binding_rule(limits, family, asked)) == "allow_increase":
        return "Hold: it is marked down far enough already, and a markdown raises no price."
    if rule:
        return f"Hold: {rule} stops a {'rise' if asked > today else 'cut'}."
    if abs(asked / today - 1) >= LEAST_CHANGE:
        return f"Hold: no allowed price is nearer than today's to {asked / 100:,.2f}."
    return "Hold: no better price was found."


def for_changing(limits: Limits, chosen: Choice, family: int, today: float) -> str:
    price, wanted, fallback = (
        each[family] for each in (chosen.price, chosen.wanted, limits.fallback)
    )
    verb = "Raise" if price / 100 > today else "Cut"
    change = abs(price / 100 / today - 1)
    text = f"{verb} {change:.{int(change < 0.02)}%}, from {today:,.2f} to {price / 100:,.2f}"
    if price == fallback:
        return f"{text}, to meet {_binding_rule(limits, family, 100 * today) or 'its family'}."
    if price == wanted and (rule := _binding_rule(limits, family, chosen.asked[family])):
        return f"{text}, as far as {rule} allows."
    if abs(wanted - fallback) > abs(price - fallback):
        return f"{text}; going on to {wanted / 100:,.2f} is less sure to pay."
    return f"{text}."


def expectation(units: float, change: float, profit: float, shifted: float, span: str) -> str:
    """`shifted` is the part of the profit that the product's own line does not show."""
    share = change / units if units else 0
    text = "about as many units"
    if abs(share) >= 0.005:
        text = f"{abs(share):.0%} {'more' if share > 0 else 'fewer'} units"
    text = (
        f"Expect {text} and {amount(abs(profit))} {'less' if profit < 0 else 'more'} profit {span}"
    )
    if abs(shifted) > max(abs(profit) / 10, 0.005):
        text += f", counting {amount(shifted, '+')} from sales that shift within its group"
    return f"{text}."


def beyond_experience(sales: Sales, row: int, today: float, price: float) -> str:
    seen: Array = sales.price[row, sales.observed[row]]
    if price > max(seen.max(), today) * (1 + LEAST_CHANGE):
        return "It has never sold at so high a price."
    if price < min(seen.min(), today) * (1 - LEAST_CHANGE):
        return "It has never sold at so low a price."
    return ""


def _binding_rule(limits: Limits, family: int, cents: float) -> str:
    """The rule that this price breaks, if any."""
    if limits.low[family] - 0.5 < cents < limits.high[family] + 0.5:
        return ""
    name = (limits.low_rule if cents < limits.low[family] else limits.high_rule)[family]
    return str(_RULES.get(name, name))
