"""Lets a randomised price test outweigh the history that a demand model was fitted to.

The test's own course tells how much of its effect would pass, which leaves a lasting elasticity.
History's elasticities are given a bias of unknown size, which is at least as large as their
disagreement with the test suggests. The test is then one more observation of a normal model.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from pricing_gym.core import Array, counted
from pricing_gym.data.model.law import ELASTICITIES, DemandModel, Estimate
from pricing_gym.data.model.prices import group_totals, remembered
from pricing_gym.data.notes import Notes
from pricing_gym.data.sales import Experiment, Sales

OUTWEIGHED = (
    "The price test outweighs history. What it did not cover moves along with what it did, and "
    "stays less certain."
)
#: The standard deviation of history's bias where the test agrees with it. This is our choice.
_BIAS = 0.5
#: Bias is in proportion to an elasticity's size plus this, so that one near 0 can move too.
_LEAST_SIZE = 0.3
#: What was not tested is in doubt by this share of its correction.
_UNTESTED_DOUBT = 0.5
#: A test that would get less weight than this is set aside.
_LEAST_WEIGHT = 0.2
#: History's deals come with displays and advertising that a test lacks. So they only say how large
#: a test's passing effect may be: its standard deviation is this share of theirs, with a floor.
_DEAL_SHARE, _LEAST_PASSING = 0.7, 0.3
_RECENT_PERIODS = 8
#: Sources in `DemandModel.loadings`.
_GROUP, _SHOP = 1, 2


def with_experiment(model: DemandModel, sales: Sales, notes: Notes) -> DemandModel:
    """`notes` are the fit's own. What they say of history and no longer holds is taken out."""
    if (test := sales.experiment) is None:
        return model
    notes.warnings += test.warnings
    if any(each.name == "assumed_elasticity" and not each.is_default for each in notes.assumptions):
        notes.warn("The price test is not used, since assumed_elasticity sets every elasticity.")
        return model
    if not (mix := _mix(model, sales)).any():
        notes.warn("The price test is not used, since it changed none of these products' prices.")
        return model

    values = np.column_stack([getattr(model, name) for name in ELASTICITIES])
    history = Estimate(float((mix * values).sum()), _error(mix, model.loadings, model.group))
    found = _lasting(test, model.memory, float(mix.sum(axis=1) @ model.deal_elasticity))
    miss, kinds = found.value - history.value, _kinds(model, mix)
    bias = np.sqrt(_BIAS**2 + max(miss**2 - found.error**2 - history.error**2, 0))
    doubt = history.error**2 + bias**2
    weight = doubt / (doubt + found.error**2)
    length = counted(len(test.periods), sales.period)
    said = (
        f"The price test from {test.periods[0]} to {test.periods[-1]} gives an elasticity of "
        f"{Estimate(test.elasticity, test.error)} over its {length}, and of {found} for a lasting "
        f"change of the same prices. Without the plan, the sales from {sales.periods[0]} to "
        f"{sales.periods[-1]} give {history} for that lasting change."
    )
    if weight < _LEAST_WEIGHT:
        notes.warn(f"{said} The test is too vague to correct that, so it is not used.")
        return model

    # A bias in the response to a product's own price is in both lasting elasticities alike.
    sizes = np.abs(values)
    lasting = np.minimum(sizes[:, :2], np.average(sizes[:, :2], 1, kinds)[:, None]) + _LEAST_SIZE
    lean = np.pad(lasting, [(0, 0), (0, 1)])
    loadings = np.pad(model.loadings, [(0, 0), (0, 0), (0, 0), (0, 1)])
    loadings[:, _SHOP, :, 3] = bias * lean / (mix * lean).sum()
    shared = _shared(mix, loadings, model.group)
    gain = np.einsum("psek,psk->pe", loadings, shared) / doubt
    correction = gain * weight * miss
    # The square-root form of the Kalman update. It drops what would tie one group to another.
    loadings -= (1 - np.sqrt(1 - weight)) * gain[:, None, :, None] * shared[:, :, None]

    was_tested = (np.bincount(model.group, np.abs(mix).sum(axis=1)) > 0)[model.group, None]
    untested = 1 - was_tested * (kinds / kinds.max(axis=1, keepdims=True))
    loadings[:, _GROUP, :2, 3] = _UNTESTED_DOUBT * untested * correction[:, :2]
    values = (values + correction).clip(max=0)
    values[:, 0] = np.minimum(values[:, 0], values[:, 1])  # the rest of a group are substitutes
    measured = measured_by_test(model, sales) if weight > 0.5 else frozenset()
    updated = replace(
        model,
        substitution=values[:, 0],
        group_elasticity=values[:, 1],
        deal_elasticity=values[:, 2],
        loadings=_narrowed(loadings, model.group),
        assumed=model.assumed - measured,
    )
    notes.say(said)
    if measured:
        notes.say(OUTWEIGHED)
        _amend(notes, model, updated)
    # Sales at the latest prices are known, whatever the elasticities are.
    recent = sales.price[:, -_RECENT_PERIODS:]
    old, new = (each.forecast(recent).sum(axis=1) + 1e-300 for each in (model, updated))
    return replace(updated, level=model.level * old / new)


def measured_by_test(model: DemandModel, sales: Sales) -> frozenset[str]:
    """The names in `ELASTICITIES` that the test's result is mostly about."""
    mix = _mix(model, sales)
    shares = np.average(_kinds(model, mix), 0, np.abs(mix).sum(axis=1) + 1e-12)
    return frozenset(name for name, share in zip(ELASTICITIES, shares, strict=False) if share > 0.4)


def _lasting(test: Experiment, memory: float, deal_elasticity: float) -> Estimate:
    """The test's elasticity, less what would pass as customers got used to its prices."""
    n_periods = len(test.periods)
    scale = max(test.price_gap[-n_periods:].mean(), 1e-9)
    surprise = test.price_gap - remembered(test.price_gap[None], memory, np.zeros(1))[0, :-1]
    gap, surprise = test.price_gap[-n_periods:] / scale, surprise[-n_periods:] / scale
    share = float(surprise.mean().clip(0, 1))
    doubt = max(_DEAL_SHARE * abs(deal_elasticity), _LEAST_PASSING)
    if test.fading is None:
        return Estimate(test.elasticity, float(np.hypot(test.error, share * doubt)))

    fading, error, correlation = test.fading
    early, late = np.split(surprise - share * gap, [n_periods // 2])
    slope = early.mean() - late.mean()  # the fading that a passing elasticity of 1 would cause
    noise = error**2 + 1e-12
    spread = noise + (slope * doubt) ** 2
    gain = share * slope * doubt**2 / spread
    variance = (gain * error) ** 2 + ((share - gain * slope) * doubt) ** 2
    # A correlation from a few stores is too rough to be allowed to narrow the interval.
    variance += max(-2 * gain * correlation * test.error * error, 0)
    # Before the test, it is even odds whether any of its effect passes.
    chance = special.expit((fading**2 * (1 / noise - 1 / spread) - np.log(spread / noise)) / 2)
    passing = gain * fading
    variance = test.error**2 + chance * (variance + (1 - chance) * passing**2)
    return Estimate(float(test.elasticity - chance * passing), float(np.sqrt(variance)))


def _mix(model: DemandModel, sales: Sales) -> Array:
    """[product, elasticity]: the test's lasting elasticity is the sum of this times the model's."""
    test, mix = sales.experiment, np.zeros((sales.n_products, 3))
    assert test is not None
    rows = {code: row for row, code in enumerate(sales.products)}
    product = np.array([rows.get(code, -1) for code in test.products])[test.product]
    product, store, weight, move = (
        each[product >= 0] for each in (product, test.store, test.weight, test.move)
    )
    if weight @ move <= 0:
        return mix
    aisle = np.unique(store * sales.n_products + model.group[product], return_inverse=True)[1]
    index = np.bincount(aisle, model.share[product] * move)[aisle]
    parts = np.column_stack([move - index, index, 0 * move])
    np.add.at(mix, product, weight[:, None] * parts / (weight @ move))
    return mix


def _kinds(model: DemandModel, mix: Array) -> Array:
    """[product, 2]: how far the test is about substitution, and about a whole group's prices.

    For a product that is alone in its group, the two are one.
    """
    alone = (np.bincount(model.group) == 1)[model.group]
    totals = mix[~alone, :2].sum(axis=0).clip(0) + np.array([0, 1e-9])
    return np.where(alone[:, None], 0.5, totals / totals.sum())


def _shared(mix: Array, loadings: Array, group: Array) -> Array:
    """[product, source, normal]: the loadings of the whole mix on each product's normals."""
    own, by_group, by_shop = np.einsum("pe,psek->spk", mix, loadings)
    return np.stack([own, group_totals(by_group, group)[group], 0 * own + by_shop.sum(axis=0)], 1)


def _error(mix: Array, loadings: Array, group: Array) -> float:
    return float(np.sqrt(np.einsum("pe,psek,psk->", mix, loadings, _shared(mix, loadings, group))))


def _narrowed(loadings: Array, group: Array) -> Array:
    """Back to three normals a source. What a shared one loses becomes each product's own."""
    narrow, own = np.zeros((*loadings.shape[:3], 3)), loadings[:, 0] @ loadings[:, 0].mT
    for source, parent in ((_GROUP, group), (_SHOP, 0 * group)):
        wide = loadings[:, source]
        turned = wide @ np.linalg.eigh(group_totals(wide.mT @ wide, parent))[1][parent]
        narrow[:, source] = turned[..., -3:]
        own += turned[..., :-3] @ turned[..., :-3].mT
    variances, directions = np.linalg.eigh(own)
    narrow[:, 0] = directions * np.sqrt(variances.clip(0))[:, None]
    return narrow


def _amend(notes: Notes, old: DemandModel, new: DemandModel) -> None:
    if old.identified:
        return
    notes.assumptions[:] = [each for each in notes.assumptions if each.name != "assumed_elasticity"]
    notes.warnings[:] = [text for text in notes.warnings if "cannot be identified" not in text]
    notes.say("History alone does not identify price response, so a deal's effect is assumed.")
    if not new.identified:
        notes.warn(
            "The test moved whole groups' prices together. How sales shift within a group, when "
            "one product's price changes alone, is still assumed from published averages."
        )
