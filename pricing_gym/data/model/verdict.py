"""What the user is told about a fit: what the file shows, and what had to be assumed."""

from collections.abc import Mapping

import numpy as np

from pricing_gym.core import brief
from pricing_gym.core.checks import counted
from pricing_gym.data.model.calendar import Calendar
from pricing_gym.data.model.coefficients import GROUP_PRIOR, PRODUCT_PRIOR
from pricing_gym.data.model.history import History
from pricing_gym.data.model.law import ELASTICITIES, DemandModel, Estimate
from pricing_gym.data.notes import Notes
from pricing_gym.data.sales import Sales

ASSOCIATION = (
    "Observed prices give association, not proof of cause: whatever else moved with a price is "
    "counted as its effect."
)
#: Price response is identified if the 95% interval of a deal's elasticity lies below this.
_WEAKEST_RESPONSE = -0.1
#: With a standard error above these, an elasticity owes as much to the prior as to the file.
_VAGUE_DEAL, _VAGUE_LASTING, _VAGUE_GROUP = 1.5, 0.9, 0.6
_MOST_NAMED = 3
_NOTABLE_INFLATION = 0.045
_AVERAGED = 0.25


def judge(
    found: Mapping[str, Estimate], sales: Sales, notes: Notes, *, stores_differ: bool
) -> frozenset[str]:
    """The elasticities that the file does not identify."""
    deal = min(found["deal"], found["group_deal"], key=lambda each: each.error)
    if sales.bulk_discounts:
        cause = "larger orders get lower prices, and bulk discounts look like price response"
    elif deal.error > _VAGUE_DEAL:
        cause = "prices hardly vary within a store, or only in step with promotions or the calendar"
    elif deal.high >= _WEAKEST_RESPONSE:
        cause = f"sales do not clearly fall as prices rise, and the overall elasticity is {deal}"
    else:
        if stores_differ:
            notes.say(
                "Lasting elasticities rest on stores whose prices differed in the same period."
            )
        vague = {
            "substitution": found["lasting"].error > _VAGUE_LASTING,
            "group_elasticity": found["group"].error > _VAGUE_GROUP,
        }
        return frozenset(name for name, is_vague in vague.items() if is_vague)
    notes.warn(
        f"Price response cannot be identified from this file: {cause}. Any price that comes from "
        "it rests on assumptions, not on your data."
    )
    return frozenset(ELASTICITIES)


def assume(notes: Notes, given: float | None) -> float:
    text = "Every product's price elasticity is taken as {:g}"
    if given is None:
        text += (
            f" against its group, and a whole group's as {GROUP_PRIOR:g}, from published averages"
        )
    return notes.assume("assumed_elasticity", given, PRODUCT_PRIOR, (-20, 0), text + ".")


def caution(price_doubt: float, sales: Sales, notes: Notes) -> None:
    """On prices that are missing, or that may not be the ones on the shelf."""
    if price_doubt > 0.1:
        notes.say(
            f"In {price_doubt:.0%} of a typical product's periods, no row tells which price held. "
            "Those prices are inferred, and the standard errors are widened. Rows with a price and "
            "0 units would mend it."
        )
    cents = 100 * sales.price[sales.units > 0]
    if sales.by_store is None and np.mean(np.abs(cents - cents.round()) > 0.01) > _AVERAGED:
        notes.say(
            "Many prices are not in whole cents, so they seem to be averages of what was paid. If "
            "larger orders pay less, the elasticities are overstated: invoice lines would show it."
        )


def describe_calendar(calendar: Calendar, notes: Notes) -> None:
    if (rise := np.expm1(-calendar.inflation[0])) > _NOTABLE_INFLATION:
        notes.say(
            f"Costs or prices rose {rise:.0%} across the shop. That may be inflation, so it is not "
            "taken as evidence of how customers respond to price."
        )
    if count := calendar.yearly_sales.any(axis=1).sum():
        notes.say(
            f"In {counted(count, 'group')}, prices change at the same time each year. The "
            "season may be what sells then, so those changes are not taken as evidence."
        )
    if count := calendar.n_mixed_groups:
        notes.say(
            f"In {counted(count, 'group')}, only some products have a sharp season, which the "
            "market will miss. Seasons are fitted by group, so give those products their own."
        )


def describe(model: DemandModel, history: History, sales: Sales, notes: Notes) -> None:
    if model.identified:
        found = model.overall()
        notes.say(
            f"Price response, with 95% intervals: the elasticity is {found['deal']} in the first "
            f"{sales.period} of one product's deal, {found['lasting']} for a lasting change of its "
            f"price, and {found['group']} for a lasting change of its whole group's."
        )
        kinds = {
            "substitution": "one product's price",
            "group_elasticity": "a whole group's prices",
        }
        if vague := [text for name, text in kinds.items() if name in model.assumed]:
            notes.say(
                f"The file says little about a lasting change of {' or of '.join(vague)}. That "
                "response is largely assumed, from published averages, and stays uncertain."
            )
    for name, effects in model.promotions.items():
        lift = np.expm1(np.average(effects, weights=model.past_mean.sum(axis=1)))
        notes.say(f"With {name}, sales change by {lift:+.0%} at the same price.")
    _name_lone_orders(history, sales, notes)
    notes.say(ASSOCIATION)


def _name_lone_orders(history: History, sales: Sales, notes: Notes) -> None:
    rows, columns = np.nonzero(history.lone_orders)
    sizes = sales.units[rows, columns]
    named = [
        f"{sizes[i]:,.0f} units of {brief(sales.products[rows[i]])} in {sales.periods[columns[i]]}"
        for i in np.argsort(-sizes, kind="stable")[:_MOST_NAMED]
    ]
    if named:
        more = f", and {len(rows) - len(named):,} more" * (len(rows) > len(named))
        notes.say(f"A lone bulk order is not counted as regular demand: {', '.join(named)}{more}.")
