"""Evidence on price response from comparisons that hold something else equal.

Stores are compared within a product and period, products within a group and period, and each
group with its own past. The three are nearly independent, and each has its own noise and drift.
"""

from collections.abc import Sequence

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.drift import Smoother
from pricing_gym.data.model.hierarchy import Evidence
from pricing_gym.data.model.prices import group_totals


def parent_means(values: Array, weights: Array, parent: Array) -> Array:
    """[parent, period]: the weighted mean of each parent's rows, or 0 where they have no weight."""
    totals = group_totals(weights, parent)
    return np.asarray(group_totals(weights * values, parent) / np.maximum(totals, 1e-300))


def regression_evidence(
    smoother: Smoother, residuals: Array, columns: Sequence[Array]
) -> tuple[Evidence, Array]:
    """Each row's evidence on a change in the columns' coefficients.

    Also returns the columns' whitened sum over the first two, which are the lasting prices.
    """
    information = np.zeros((len(residuals), len(columns), len(columns)))
    score, price = np.zeros((len(residuals), len(columns))), np.zeros(residuals.shape)
    for i, column in enumerate(columns):
        if not column.any():
            continue
        whitened = smoother.whiten(np.broadcast_to(column, residuals.shape))
        score[:, i] = np.vecdot(whitened, residuals)
        for j, other in enumerate(columns[: i + 1]):
            information[:, i, j] = information[:, j, i] = np.vecdot(whitened, other)
        if i < 2:
            price += whitened
    return Evidence(information, score), price


def robust_evidence(
    smoother: Smoother, residuals: Array, columns: Sequence[Array], *, shared_shocks: bool
) -> Evidence:
    """The evidence, weakened if surprises are larger when prices move, as they are in deals.

    With `shared_shocks`, it is also weakened if the rows' prices and surprises move together.
    """
    evidence, price = regression_evidence(smoother, residuals, columns)
    precision = np.maximum(smoother.surprise_precision(), 1e-12)
    scores = price * smoother.whiten(residuals) / precision
    found = max((scores**2).sum(), (scores.sum(axis=0) ** 2).sum() * shared_shocks)
    inflation = max(found / max((price**2 / precision).sum(), 1e-12), 1)
    return Evidence(evidence.information / inflation, evidence.score / inflation)
