"""Fits the demand model to a history, in two stages.

The first lets customers remember prices over several spans at once, and gives the lasting
elasticities and all the errors. The second holds those, and fits the one memory that a market has.
"""

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model import verdict
from pricing_gym.data.model.assembly import assemble
from pricing_gym.data.model.coefficients import (
    DEAL_DOUBT,
    DEALS,
    GROUP,
    SUBSTITUTION,
    Coefficients,
)
from pricing_gym.data.model.elasticities import Elasticities
from pricing_gym.data.model.experiment import with_experiment
from pricing_gym.data.model.hierarchy import Evidence, Posterior, Prior
from pricing_gym.data.model.history import History
from pricing_gym.data.model.law import ELASTICITIES, DemandModel
from pricing_gym.data.model.regression import Regression
from pricing_gym.data.model.stores import store_evidence
from pricing_gym.data.notes import Notes
from pricing_gym.data.sales import Sales

_ROUNDS = 6
#: Stores settle the lasting elasticity if they alone give it a standard error below this.
_TELLING_STORES = 0.5
#: The latest fits, by their inputs. One market is often built many times over from one file.
_FITS: dict[str, tuple[DemandModel, Notes]] = {}
_MOST_CELLS_KEPT = 500_000


def fit_demand(sales: Sales, notes: Notes, assumed_elasticity: float | None = None) -> DemandModel:
    """Fit the demand model, and note the verdict on it. Recent fits are kept for use again.

    Args:
        sales: The whole shop's history, since products borrow from one another.
        notes: Gains the findings, the warnings and the assumptions.
        assumed_elasticity: Every product's elasticity, to deals and lasting changes alike, in
            place of the fitted ones.

    Returns:
        The model.

    Example:
        >>> from pricing_gym.data import EXAMPLE_FILE, read_sales
        >>> from pricing_gym.data.notes import Notes
        >>> model = fit_demand(read_sales(EXAMPLE_FILE), Notes())
        >>> round(model.overall()["deal"].value, 1)
        -2.6
    """
    import joblib

    if (key := joblib.hash((sales, assumed_elasticity))) in _FITS:
        model, own_notes = _FITS.pop(key)
    else:
        model = _fit(sales, own_notes := Notes(), assumed_elasticity)
    while sum(each.past_mean.size for each, _ in _FITS.values()) > _MOST_CELLS_KEPT:
        del _FITS[next(iter(_FITS))]
    _FITS[key] = model, own_notes
    notes.extend(own_notes)
    return model


def _fit(sales: Sales, notes: Notes, assumed_elasticity: float | None) -> DemandModel:
    history, terms = History.of(sales), Coefficients.of(sales)
    stores = store_evidence(sales, sales.by_store, terms) if sales.by_store else None
    stores_differ = stores is not None and _lasting_error(stores) < _TELLING_STORES
    fit = Regression(sales, history, terms)
    posterior = _first_stage(fit, terms.prior(stores_differ=stores_differ), stores)

    elasticities = Elasticities.fitted(fit, posterior)
    found = elasticities.overall(fit)
    found["group_deal"] = Elasticities.fitted(fit, posterior, switching=True).overall(fit)[
        "group_deal"
    ]
    assumed = verdict.judge(found, sales, notes, stores_differ=stores_differ)
    verdict.describe_calendar(fit.calendar, notes)
    is_given = assumed_elasticity is not None
    if is_imposed := is_given or len(assumed) == len(ELASTICITIES):
        elasticity = verdict.assume(notes, assumed_elasticity)
        elasticities = Elasticities.imposed(elasticity, fit.alone, is_given=is_given)
        assumed = frozenset(ELASTICITIES)
    else:
        verdict.caution(fit.missing.doubt, sales, notes)

    deal = _second_stage(fit, elasticities.values, fit_deals=not is_imposed)
    model = assemble(sales, fit, deal, elasticities.loadings, assumed)
    model = with_experiment(model, sales, notes)
    verdict.describe(model, history, sales, notes)
    return model


def _lasting_error(evidence: Evidence) -> float:
    """Of the one elasticity that would be both lasting ones, with the other terms free."""
    size = evidence.score.shape[1]
    merged = np.eye(size)[:, 1:]
    merged[SUBSTITUTION, 0] = 1
    information = merged.T @ evidence.information.sum(axis=0) @ merged
    weak = np.diag([0.01] + [DEAL_DOUBT**-2] * (size - 2))
    return float(np.sqrt(np.linalg.inv(information + weak)[0, 0]))


def _first_scales(prior: Prior) -> Array:
    return np.full(prior.product.shape[1] + prior.group.shape[1], 0.7)


def _first_stage(fit: Regression, prior: Prior, stores: Evidence | None) -> Posterior:
    scales = _first_scales(prior)
    for number in range(_ROUNDS):
        if number in (1, 3):
            fit.choose_saturation()
        if number == 2:
            fit.refit_lumpiness()
        findings = fit.evidence()
        if stores:
            findings = findings._replace(products=findings.products.plus(stores))
        posterior = Posterior(findings, prior, scales)
        if number == 3:
            posterior = posterior.with_fitted_scales()
        scales = posterior.scales
        fit.update(posterior.means(), refit=number < _ROUNDS - 1, search=number == 2)
    return posterior


def _second_stage(fit: Regression, values: Array, *, fit_deals: bool) -> int:
    """Leaves the market's law in `fit`, and returns the place of its deal elasticity."""
    terms = fit.terms
    lasting = np.zeros_like(fit.coefficients)
    lasting[:, SUBSTITUTION] = values[:, 0].clip(max=0)
    lasting[:, GROUP] = values[:, 1].clip(lasting[:, SUBSTITUTION], 0)
    findings = fit.evidence().shifted(lasting)

    def given(deal: int) -> Posterior:
        prior = terms.prior_given_lasting(deal if fit_deals else None)
        return Posterior(findings, prior, _first_scales(prior))

    deal = max(DEALS[:-1], key=lambda each: given(each).log_evidence) if fit_deals else DEALS[1]
    own = lasting + given(deal).with_fitted_scales().means()
    # No deal sells less than a lasting cut would. The first period's response is known best.
    excess = own[:, deal].clip(min=0)
    own[:, deal] -= excess
    own[:, :2] = (own[:, :2] + excess[:, None]).clip(max=0)
    own[:, terms.own_waves] = 0  # from here on, drift stands for them
    own[:, terms.decline] = own[:, terms.decline].clip(min=0)
    if not fit_deals:
        # What an assumed response gets wrong is now noise, and must not pass for drift.
        fit.update(own, refit=False)
        fit.guess_variation()
    for number in range(3):
        fit.update(own, refit=number < 2, search=number == 1)
    return deal
