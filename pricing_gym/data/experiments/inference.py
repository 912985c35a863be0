"""Differences between arms, with errors that hold for few and unequal clusters.

The variance is cluster-robust, with each cluster's term scaled so that it is unbiased if errors
are alike. Degrees of freedom are Satterthwaite's. For two arms of single cells this is Welch's
variance, and for matched pairs it is the paired t-test.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from pricing_gym.core import Array

_TINY = 1e-12


class Effect(NamedTuple):
    value: float
    error: float
    freedom: float

    @property
    def ci95(self) -> tuple[float, float]:
        half = float(special.stdtrit(self.freedom, 0.975)) * self.error
        return self.value - half, self.value + half

    @property
    def p_value(self) -> float:
        return float(2 * special.stdtr(self.freedom, -abs(self.value) / max(self.error, 1e-9)))


class Comparison:
    """Weighted least squares of cells' outcomes on [cell, arm] columns, within strata."""

    def __init__(self, columns: Array, stratum: Array, cluster: Array, weight: Array) -> None:
        self.weight, self._root, self._stratum = weight, np.sqrt(weight), stratum
        self.cluster = np.unique(cluster, return_inverse=True)[1]
        #: The strata's indicators, weighted and scaled to length 1.
        self._strata = np.sqrt(weight / np.maximum(np.bincount(stratum, weight), _TINY)[stratum])
        self._columns = np.column_stack([self._within_strata(each) for each in columns.T])
        self._basis, sizes, turn = np.linalg.svd(self._columns, full_matrices=False)
        self._solver = turn.T / np.maximum(sizes, 1e-6) @ self._basis.T
        #: False if some arm shares no stratum with the control.
        self.is_complete = len(sizes) == columns.shape[1] and sizes.min() > 1e-6

    @cached_property
    def arms(self) -> list["Contrast"]:
        """Each column's coefficient, or none if any of them cannot be measured."""
        contrasts = [self._contrast(each) for each in self._solver]
        is_sound = self.is_complete and all(each.freedom > 0 for each in contrasts)
        return contrasts if is_sound else []

    def coefficients(self, outcome: Array) -> Array:
        return np.asarray(self._solver @ (self._root * outcome))

    def instrumented(self, price: Array) -> "Contrast":
        """Two-stage least squares: the mix of the arms under which `price` differs by 1."""
        fitted = self._columns @ self.coefficients(price)
        return self._contrast(fitted / max(fitted @ fitted, _TINY**2))

    def residuals(self, outcome: Array) -> Array:
        """Times the root of the weights."""
        rest = self._within_strata(outcome)
        return np.asarray(rest - self._basis @ (self._basis.T @ rest))

    def _within_strata(self, values: Array) -> Array:
        values = self._root * values
        totals = np.bincount(self._stratum, self._strata * values)
        return np.asarray(values - self._strata * totals[self._stratum])

    def _contrast(self, weights: Array) -> "Contrast":
        # Under like errors, the clusters' scores have the covariance diag(own) - shared @ shared.T.
        n_cells, n_arms = self._basis.shape
        terms = np.column_stack([n_arms + self._stratum, np.tile(range(n_arms), (n_cells, 1))])
        entries = weights[:, None] * np.column_stack([self._strata, self._basis])
        shared = sparse.csr_array(
            (entries.ravel(), (self.cluster.repeat(n_arms + 1), terms.ravel()))
        )
        own = np.bincount(self.cluster, weights**2)
        rows = np.arange(len(own)).repeat(np.diff(shared.indptr))
        lost = np.bincount(rows, shared.data**2, len(own))
        counts, kept = own > _TINY * own.sum(), own - lost
        if not counts.any() or (kept[counts] < 1e-8 * own[counts]).any():
            return Contrast(self, weights * self._root, 0 * weights, np.nan)
        scale = np.divide(own, kept, out=0 * own, where=counts)
        shared.data *= np.sqrt(scale)[rows]
        square = own @ own - ((scale * lost) ** 2).sum() + ((shared.T @ shared).data ** 2).sum()
        scoring = weights * np.sqrt(scale)[self.cluster]
        return Contrast(self, weights * self._root, scoring, float(own.sum() ** 2 / square))


@dataclass(frozen=True, eq=False)
class Contrast:
    """An estimate that is `weights` @ outcome."""

    comparison: Comparison
    weights: Array
    #: Residuals times this, summed by cluster, are scores whose squares add up to the variance.
    scoring: Array
    #: NaN if the estimate rests on one cluster of some arm, whose noise nothing shows.
    freedom: float

    def of(self, outcome: Array) -> Effect:
        scores = self._scores(outcome)
        return Effect(float(self.weights @ outcome), float(np.sqrt(scores @ scores)), self.freedom)

    def covariance(self, first: Array, second: Array) -> float:
        return float(self._scores(first) @ self._scores(second))

    def ratio_ci95(self, top: Array, bottom: Array) -> tuple[float, float]:
        """Fieller's interval, which allows for the noise in a significant `bottom`."""
        values = self.weights @ np.column_stack([top, bottom])
        scores = np.column_stack([self._scores(top), self._scores(bottom)])
        form = np.outer(values, values) - special.stdtrit(self.freedom, 0.975) ** 2 * (
            scores.T @ scores
        )
        half = np.sqrt(max(form[0, 1] ** 2 - form[0, 0] * form[1, 1], 0))
        return float((form[0, 1] - half) / form[1, 1]), float((form[0, 1] + half) / form[1, 1])

    def _scores(self, outcome: Array) -> Array:
        comparison = self.comparison
        return np.bincount(comparison.cluster, self.scoring * comparison.residuals(outcome))
