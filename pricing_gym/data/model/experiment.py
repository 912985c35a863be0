"""Lets a randomised price test outweigh the history that a demand model was fitted to.

History's elasticities are given a bias of unknown size, which is at least as large as their
disagreement with the test suggests. The test is then one more observation of a normal model.
"""

from dataclasses import replace

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.law import ELASTICITIES, DemandModel, Estimate
from pricing_gym.data.model.prices import group_totals, remembered
from pricing_gym.data.notes import Notes
from pricing_gym.data.sales import Sales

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
#: History's deals come with displays and advertising that a test lacks. So this share of their
#: passing effect is expected in a test, give or take as much again.
_DEAL_CREDIT = 0.5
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
    miss, kinds = test.elasticity - history.value, _kinds(model, mix)
    bias = np.sqrt(_BIAS**2 + max(miss**2 - test.error**2 - history.error**2, 0))
    doubt = history.error**2 + bias**2
    weight = doubt / (doubt + test.error**2)
    said = (
        f"The price test from {test.periods[0]} to {test.periods[-1]} gives an elasticity of "
        f"{Estimate(test.elasticity, test.error)}, against {history} without it."
    )
    if weight < _LEAST_WEIGHT:
        notes.warn(f"{said} That is too vague to correct anything, so the test is not used.")
        return model

    # A bias in the response to a product's own price is in both lasting elasticities alike.
    sizes, as_deal = np.abs(values), mix[:, 2].sum()
    lasting = np.minimum(sizes[:, :2], np.average(sizes[:, :2], 1, kinds)[:, None]) + _LEAST_SIZE
    lean = np.column_stack([lasting, as_deal * sizes[:, 2]])
    loadings = np.pad(model.loadings, [(0, 0), (0, 0), (0, 0), (0, 2)])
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
    loadings[:, _SHOP, :, 4] = as_deal * values[:, [2]] * [1, 1, -1]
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


def _mix(model: DemandModel, sales: Sales) -> Array:
    """[product, elasticity]: the model expects the sum of this times its elasticities."""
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
    # Customers take a while to get used to a price, so part of a short test is a deal.
    gap, during = test.price_gap, slice(-len(test.periods), None)
    surprise = gap - remembered(gap[None], model.memory, np.zeros(1))[0, :-1]
    as_deal = _DEAL_CREDIT * np.clip(surprise[during].sum() / max(gap[during].sum(), 1e-9), 0, 1)
    parts = np.column_stack([move - index, index, as_deal * move])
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
