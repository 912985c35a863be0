"""A hierarchical Bayesian regression of demand on all prices, for items of any size.

Own-price slopes scatter about one shared mean, and cross-price slopes about another. Both means
are integrated out, and the two spreads are averaged over a grid.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing_gym.core import Array

# Spreads, as shares of the typical elasticity.
_OWN_SPREADS = np.geomspace(0.06, 1.2, 7)
_CROSS_SPREADS = np.geomspace(0.08, 0.5, 5)
# The prior of the typical elasticity, and of the share of lost sales that the other items gain.
_ELASTICITY, _ELASTICITY_SD = -2.0, 1.0
_DIVERSION, _DIVERSION_SD = 0.3, 0.2
_FLATTEST = -0.02


@dataclass(frozen=True, eq=False)
class Regression:
    """Each item's least-squares slopes in all prices, which are taken as shares of the usual."""

    #: [item, price]
    slopes: Array
    #: Each item's standard deviation, and its slopes' covariance for a unit of that. Where all
    #: items have the same covariance, it is given once. [item or 1, price, price]
    noise: Array
    covariance: Array

    @classmethod
    def of(cls, moves: Array, demands: Array) -> Self:
        """The linear fit, from tables indexed [period, item]."""
        moves, demands = moves - moves.mean(axis=0), demands - demands.mean(axis=0)
        weights = np.linalg.pinv(moves)
        slopes = (weights @ demands).T
        squares = ((demands - moves @ slopes.T) ** 2).sum(axis=0)
        noise = np.sqrt(squares / (len(moves) - moves.shape[1] - 1))
        return cls(slopes, noise + 1e-6 * demands.std(axis=0) + 1e-30, (weights @ weights.T)[None])

    @property
    def own_errors(self) -> Array:
        """The standard error of each item's slope in its own price."""
        variances = np.diagonal(self.covariance, axis1=1, axis2=2)
        return np.asarray(
            self.noise * np.sqrt(np.broadcast_to(variances, self.slopes.shape).diagonal())
        )


def pooled_slopes(fit: Regression, units: Array, shares: Array) -> tuple[Array, float]:
    """The slopes' posterior mean, and the log evidence, if slopes over `units` are alike.

    The cross effects of an item's price are taken to be in proportion to its entry in `shares`.
    """
    n_items = len(units)
    reach = shares * n_items / max(n_items - 1, 1)
    estimates, noise = fit.slopes / units[:, None], (fit.noise / units) ** 2
    errors = (fit.own_errors / units) ** 2 + 1
    typical = -np.average(
        np.append(estimates.diagonal(), _ELASTICITY), weights=np.append(1 / errors, 1)
    )
    typical = max(typical, 0.3)
    own, cross = (
        ((typical * each).reshape(-1, 1, 1)) ** 2
        for each in np.meshgrid(_OWN_SPREADS, _CROSS_SPREADS)
    )

    # In this basis, an item's covariance is diagonal but for its own slope. [grid, item, axis]
    eigenvalues, axes = np.linalg.eigh(fit.covariance / np.outer(reach, reach))
    eye = np.eye(n_items)
    observed, is_own, is_cross = (
        (rows[:, None] @ axes)[:, 0] for rows in (estimates / reach, eye / reach, 1 - eye)
    )
    diagonal = noise[:, None] * eigenvalues.clip(min=0) + cross
    inflation = 1 + own * (is_own**2 / diagonal).sum(axis=2, keepdims=True)

    def weighted(values: Array) -> Array:
        along_own = (is_own * values / diagonal).sum(axis=-1, keepdims=True)
        return np.asarray((values - own * along_own / inflation * is_own) / diagonal)

    prior_means = np.array([_ELASTICITY, _DIVERSION * typical])
    prior_precision = np.diag(np.array([_ELASTICITY_SD, _DIVERSION_SD * typical]) ** -2.0)
    design = np.stack([is_own, is_cross])
    surprise = observed - np.tensordot(prior_means, design, 1)
    weighted_design, weighted_surprise = weighted(design[:, None]), weighted(surprise)
    precision = prior_precision + np.einsum("agij,bij->gab", weighted_design, design)
    score = np.einsum("gij,aij->ga", weighted_surprise, design)
    shifts = np.linalg.solve(precision, score[..., None])[..., 0]

    misfit = (weighted_surprise * surprise).sum(axis=(1, 2)) - (score * shifts).sum(axis=1)
    volume = np.log(diagonal).sum(axis=(1, 2)) + np.log(inflation).sum(axis=(1, 2))
    volume += np.linalg.slogdet(precision)[1] - np.linalg.slogdet(prior_precision)[1]
    log_evidence = -(misfit + volume) / 2 - n_items * np.log(units * reach).sum()
    weights = np.exp(log_evidence - log_evidence.max())

    residuals = weighted_surprise - np.einsum("ga,agij->gij", shifts, weighted_design)
    pull = noise[:, None] * eigenvalues * np.tensordot(weights / weights.sum(), residuals, 1)
    slopes = (axes @ (observed - pull)[..., None])[..., 0] * reach
    np.fill_diagonal(slopes, np.minimum(slopes.diagonal(), _FLATTEST))
    return slopes * units[:, None], float(log_evidence.max() + np.log(weights.sum()))
