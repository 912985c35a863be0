"""Matches a market's large orders and drift to its file, by the method of simulated moments.

The likelihood makes too little of what is rare: a very large order, or a product that takes off.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model import DemandModel

_LUMPINESS_FACTORS, _DRIFT_FACTORS = (1, 1.3, 1.7, 2.2), (1, 1.15, 1.3, 1.5)
#: The powers of `drift_persistence` that are tried, and the lags of the autocorrelations.
_POWERS, _LAGS, _QUANTILES = (1, 2), (1, 4), (0.25, 0.6, 0.95)
#: Over the root of the number of products, misses of this size cost as much as doubling a factor.
_TOLERANCES = np.array([1.2] + [0.5] * 6)
_FEWEST_PRODUCTS, _FEWEST_PERIODS = 30, 20
_FEWEST_CELLS, _MOST_CELLS = 20_000, 150_000


def matched(
    model: DemandModel, life: Array, prices: Array, bursts: Mapping[str, Array]
) -> DemandModel:
    """With all `lumpiness` times one factor, and all drift made wider or briefer alike.

    Each product is simulated with its own life, mean, seasons and factor from `prices`, and
    with new drift and bursts.
    """
    counted = (life.sum(axis=1) > 2) & model.past_units.any(axis=1)
    if counted.sum() < _FEWEST_PRODUCTS or life.shape[1] < _FEWEST_PERIODS:
        return model
    rows = np.flatnonzero(counted)[:: 1 + life.size // _MOST_CELLS]
    tolerances = _TOLERANCES / np.sqrt(len(rows))
    rows = np.tile(rows, 1 + _FEWEST_CELLS // life[rows].size)
    random, life, units = np.random.default_rng(0), life[rows], model.past_units[rows]
    for_drift, for_bursts = random.normal(size=(2, *units.shape))
    steady = units.mean(axis=1, where=life, keepdims=True) * _lognormal_path(
        for_bursts, bursts["burst"][rows], bursts["burst_persistence"][rows]
    )
    in_year = model.next_in_year - model.period_in_years * np.arange(life.shape[1], 0, -1)
    known = model.season(in_year)[model.group[rows]] * prices[rows]
    steady *= known / known.mean(axis=1, where=life, keepdims=True)
    noise = replace(model, dispersion=model.dispersion[rows], tail=model.tail[rows])
    real, costs = _moments(units, life), {}
    for drift, power in product(_DRIFT_FACTORS, _POWERS):
        spread, kept = drift * model.drift_spread[rows], model.drift_persistence[rows] ** power
        mean = steady * _lognormal_path(for_drift, spread, kept)
        for lumps in _LUMPINESS_FACTORS[: None if model.lumpiness.any() else 1]:
            drawn = replace(noise, lumpiness=lumps * model.lumpiness[rows]).draw_units(random, mean)
            misses = (_moments(drawn, life) - real) / tolerances
            costs[lumps, drift, power] = np.abs(misses).sum() + np.log2(
                lumps * drift**2 * power**0.5
            )
    lumps, drift, power = min(costs, key=costs.__getitem__)
    return replace(
        model,
        lumpiness=lumps * model.lumpiness,
        drift_spread=drift * model.drift_spread,
        drift_persistence=model.drift_persistence**power,
    )


def _moments(units: Array, life: Array) -> Array:
    """The log of the median product's variance over mean, and quantiles of autocorrelations."""
    mean = units.mean(axis=1, where=life, keepdims=True)
    gaps = (units - mean) * life
    squares = np.vecdot(gaps, gaps) + 1e-9
    ratio = np.median(squares / ((mean * life).sum(axis=1) + 1e-9))
    kept = [np.vecdot(gaps[:, lag:], gaps[:, :-lag]) / squares for lag in _LAGS]
    return np.append(np.log(ratio), np.quantile(kept, _QUANTILES, axis=1))


def _lognormal_path(normals: Array, spread: Array, kept: Array) -> Array:
    """Factors of mean 1 whose logs are a stationary AR(1). [product, period]"""
    normals = normals.copy()
    for period in range(1, normals.shape[1]):
        normals[:, period] = (
            kept * normals[:, period - 1] + (1 - kept**2) ** 0.5 * normals[:, period]
        )
    return np.asarray(np.exp(spread[:, None] * (normals - spread[:, None] / 2)))
