"""Which changes of price would lose money if an assumption were wrong."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing_baselines.advice.profit import ProfitModel
from pricing_baselines.advice.shop import Shop
from pricing_gym.data.model.coefficients import GROUP_PRIOR

_MARGINS = (0.25, 0.55)
#: The other margins that are tried lie at least this far from the assumed one.
_MARGIN_DOUBT = 0.1


class Alternative(NamedTuple):
    """The shop under another value of one assumption."""

    argument: str
    #: Follows "if".
    condition: str
    model: ProfitModel


def alternatives(shop: Shop, model: ProfitModel) -> Iterator[Alternative]:
    if not np.isnan(shop.assumed_margin).all():
        assumed = np.nanmax(shop.assumed_margin)
        low, high = (
            min(_MARGINS[0], assumed - _MARGIN_DOUBT),
            max(_MARGINS[1], assumed + _MARGIN_DOUBT),
        )
        for margin in (max(low, 0), min(high, 1)):
            factor = np.nan_to_num((1 - margin) / (1 - shop.assumed_margin + 1e-12), nan=1)
            other = replace(model, unit_value=model.unit_value * factor[:, None])
            condition = f"the margin is {margin:.0%} and not the assumed {assumed:.0%}"
            yield Alternative("assumed_margin", condition, other)

    vague, group_response = shop.model.assumed, model.own + model.cross
    if "substitution" in vague:
        for factor, how in ((0.5, "half as much"), (1.5, "half as much again")):
            whole = group_response * (factor if "group_elasticity" in vague else 1)
            other = replace(model, own=factor * model.own, cross=whole - factor * model.own)
            yield Alternative(
                "assumed_elasticity", f"sales respond to price {how} as assumed", other
            )
    if "group_elasticity" in vague and shop.assumed_elasticity is None:
        shift = (GROUP_PRIOR - shop.model.group_elasticity)[:, None] * (model.cross != 0)
        unrelated = replace(model, cross=0 * model.cross, cross_slope=0 * model.cross)
        related = replace(model, cross=model.cross + shift)
        for other, how in ((unrelated, "do not"), (related, "readily")):
            condition = f"customers {how} switch within its group, which the file leaves open"
            yield Alternative("assumed_elasticity", condition, other)

    if model.stock is not None and shop.sales.stock is None:
        for factor, how in ((0.5, "half"), (2, "twice")):
            other = replace(model, stock=factor * model.stock)
            yield Alternative("assumed_cover", f"the stock is {how} of what is assumed", other)
