"""The sentences that tell a buyer why a price moves or stays."""

from pricing_baselines.advice.choice import Choice
from pricing_baselines.advice.rules import LEAST_CHANGE, Limits
from pricing_gym.core import Array
from pricing_gym.data.sales import Sales

_RULES = {
    "cost": "the floor at its cost",
    "stock": "the lack of stock",
    "untried": "the doubt about today's price",
}


def amount(value: float, sign: str = "") -> str:
    """With no more digits than a reader needs."""
    return f"{value:{sign}z,.{0 if abs(value) >= 100 else 2}f}"


def for_holding(limits: Limits, chosen: Choice, family: int, *, is_blind: bool) -> str:
    today, wanted = limits.fallback[family], chosen.wanted[family]
    asked = chosen.asked[family]
    move = f"a {'rise' if wanted > today else 'cut'} to {wanted / 100:,.2f}"
    if limits.low_rule[family] == "locked":
        return f"Hold: {'its family' if limits.sizes[family] > 1 else 'its price'} is locked."
    if chosen.price[family] != today:
        return "Hold: the rest of its family moves to this price."
    if "untried" in (limits.low_rule[family], limits.high_rule[family]):
        return "Hold: today's price is too far from any in the sales file to forecast from."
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
    if rule == _RULES["stock"]:
        who = "a product of its family" if limits.sizes[family] > 1 else "it"
        return f"Hold: {who} has no stock, so a cut would sell no more."
    way = "rise" if asked > today else "cut"
    if rule and (steps := _coarse_steps(limits, family, today, asked)):
        return f"Hold: {steps} has no price for a {way} that {rule} allows."
    if rule:
        return f"Hold: {rule} stops a {way}{' in its family' * bool(limits.sizes[family] > 1)}."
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
        return f"{text}, {_forced(limits, family, today)}."
    if (price > fallback) != (verb == "Raise"):
        return f"{text}, to match its family."
    asked, whom = chosen.asked[family], " its family" * bool(limits.sizes[family] > 1)
    if price == wanted and (rule := _binding_rule(limits, family, asked)):
        if steps := _coarse_steps(limits, family, price, asked):
            return f"{text}, as far as {rule} and {steps} allow{whom}."
        return f"{text}, as far as {rule} allows{whom}."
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


def _forced(limits: Limits, family: int, today: float) -> str:
    """Why a price must move. A rule that only limits moves is never the cause of one."""
    rule, stopper = _binding_rule(limits, family, 100 * today), limits.stopped_by[family]
    if stopper:
        aim = "its cost" if rule == _RULES["cost"] else rule
        return f"towards {aim}, as far as {_RULES.get(stopper, stopper)} allows"
    if rule == "locked":
        return "to match the locked price in its family"
    if rule in ("", "max_change", "allow_increase", _RULES["stock"], _RULES["untried"]):
        return "to match its family" if limits.sizes[family] > 1 else "to meet the rules"
    return f"to meet {rule}"


def _coarse_steps(limits: Limits, family: int, cents: float, asked: float) -> str:
    """What keeps a price short of the limit in its way, if it is not at that limit."""
    limit = (limits.high if asked > cents else limits.low)[family]
    if abs(limit - cents) <= max(1, cents * LEAST_CHANGE / 2):
        return ""
    return "price_ending" if limits.ladder is None else "the ladder"


def _binding_rule(limits: Limits, family: int, cents: float) -> str:
    """The rule that this price breaks, if any."""
    if limits.low[family] - 0.5 < cents < limits.high[family] + 0.5:
        return ""
    name = (limits.low_rule if cents < limits.low[family] else limits.high_rule)[family]
    return str(_RULES.get(name, name))
