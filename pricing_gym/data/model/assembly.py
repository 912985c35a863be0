"""Turns a finished regression into a `DemandModel`."""

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.calendar import SEASON_POINTS
from pricing_gym.data.model.coefficients import DEALS, GROUP, SUBSTITUTION
from pricing_gym.data.model.law import DemandModel
from pricing_gym.data.model.prices import group_totals, remembered
from pricing_gym.data.model.regression import Regression
from pricing_gym.data.sales import Sales

_FEWEST_PEERS = 5
#: A product's first period may be off its later level by this variance in logs, which soon fades.
_LAUNCH_DOUBT = 0.25


def assemble(
    sales: Sales, fit: Regression, deal: int, loadings: Array, assumed: frozenset[str]
) -> DemandModel:
    """`deal` is the place of the deal elasticity among the coefficients."""
    history, terms, own = fit.history, fit.terms, fit.coefficients
    alive, mean, drift = history.alive, fit.mean(), fit.drift + fit.group_drift
    # Drift returns to 0, which must be the product's mean demand and not its median. In a long
    # history the last years count most.
    years_ago = (sales.times[-1] - sales.times) / (sales.periods_per_year or 52)
    recency = alive * 0.5 ** years_ago.clip(max=100)
    centre = np.log(np.average(np.exp(drift), axis=1, weights=recency))
    drift, drift_now = drift - centre[:, None], fit.drift_now() - centre
    # Outliers were capped in the fit, but a market must sell them too.
    uplift = _borrowed_totals(fit) / np.maximum((mean * history.usable).sum(axis=1), 1e-12)

    memory, felt = terms.memories[DEALS.index(deal)], fit.saturation.felt(history.x)
    variances = np.array([fit.variation.spread**2, fit.group_drift.var(axis=1)])
    persistences = [fit.variation.persistence, fit.group_variation.persistence[fit.group]]
    waves = terms.waves(np.arange(SEASON_POINTS) / SEASON_POINTS)
    by_group, (yearly_sale, inflation) = (
        group_totals(fit.shares[:, None] * own, fit.group),
        terms.mimics,
    )
    weekdays = own[0, terms.weekdays] if terms.n_weekdays else np.zeros(1)
    year = 1 / (sales.periods_per_year or np.inf)
    periods_on_sale = max(alive[:, :-1].sum(), 1)
    return DemandModel(
        level=uplift * np.exp(fit.level + centre + drift_now),
        level_error=np.sqrt(fit.variation.smoother(fit.counting).variance()[:, -1]),
        usual_price=history.usual_price,
        current_price=sales.price[:, -1],
        remembered=remembered(felt, memory, felt[:, 0])[:, -1],
        group=fit.group,
        share=fit.shares,
        substitution=own[:, SUBSTITUTION],
        group_elasticity=np.where(fit.alone, own[:, SUBSTITUTION], own[:, GROUP]),
        deal_elasticity=own[:, deal],
        loadings=loadings,
        memory=memory,
        saturation=fit.saturation,
        promotions=dict(zip(sales.promotions, own[:, terms.flags].T, strict=True)),
        assumed=assumed,
        **fit.noise(uplift[:, None])._asdict(),
        drift_now=drift_now,
        drift_spread=np.sqrt(variances.sum(axis=0)),
        drift_persistence=np.average(persistences, axis=0, weights=variances),
        seasons=by_group[:, terms.harmonics] @ waves
        + fit.calendar.seasons(by_group[:, yearly_sale]),
        weekdays=weekdays - weekdays.mean(),
        next_in_year=(sales.start_in_year + (sales.times[-1] - sales.times[0] + 1) * year) % 1,
        period_in_years=year,
        first_period=alive.argmax(axis=1),
        last_period=sales.n_periods - 1 - alive[:, ::-1].argmax(axis=1),
        on_sale=alive[:, -1],
        decline=own[:, terms.decline] * fit.launched,
        launch_rate=float(fit.launched.sum() / periods_on_sale),
        death_rate=float((~alive[:, -1]).sum() / periods_on_sale),
        past_mean=mean * uplift[:, None],
        past_drift=drift,
        past_inflation=own[0, inflation] * fit.calendar.inflation,
        past_units=history.units,
        typical_ratio=_typical_ratio(
            history.units, mean * uplift[:, None] / np.exp(drift), history.usable
        ),
    )


def _borrowed_totals(fit: Regression) -> Array:
    """Each product's units, with its rate shrunk toward its group's under a gamma prior.

    Few or lumpy sales shrink most. A small group's prior is the whole shop's.
    """
    usable, rate = fit.history.usable, fit.usual_units
    exposure, n_periods = (fit.history.trading * usable).sum(axis=1), usable.sum(axis=1).clip(1)
    if len(rate) < _FEWEST_PEERS:
        return np.asarray(rate * exposure)
    scatter = fit.variation.scatter + _LAUNCH_DOUBT * fit.launched / n_periods
    # As many periods of Poisson sales would tell as much.
    worth = exposure / (1 + fit.lumpiness + scatter * rate) + 1e-12
    sizes = np.bincount(fit.group)[fit.group]

    def peers(values: Array) -> Array:
        in_group = np.bincount(fit.group, values)[fit.group] / sizes
        return np.where(sizes >= _FEWEST_PEERS, in_group, values.mean())

    mean = peers(rate)
    total = peers(rate**2) - mean**2
    between = np.maximum(total - peers(rate / worth), total / 10 + 1e-4 * mean**2)
    sold = (fit.history.units * usable).sum(axis=1) / np.maximum(exposure, 1e-12)
    return np.asarray(exposure * (mean**2 / between + sold * worth) / (mean / between + worth))


def _typical_ratio(units: Array, mean: Array, usable: Array) -> Array:
    """Each product's log((units + 1) / (mean + 1)), smoothed over its usable periods.

    Four memories are averaged, and a longer history gets longer ones.
    """
    half_lives = np.geomspace(max(units.shape[1] / 100, 1), 10 + units.shape[1] / 4, 4)
    logs, age = np.log((units + 1) / (mean + 1)), usable[:, ::-1].cumsum(axis=1)[:, ::-1] - usable
    weights = (usable * 0.5 ** (age / half_life) for half_life in half_lives)
    smoothed = [np.vecdot(each, logs) / np.maximum(each.sum(axis=1), 1) for each in weights]
    return np.asarray(np.mean(smoothed, axis=0))
