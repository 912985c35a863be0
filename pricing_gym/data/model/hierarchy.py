"""Coefficients that vary by product about their group's, and by group about the shop's.

Everything is normal, so evidence is passed up the tree and the exact posterior back down.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.data.model.prices import group_totals

#: The multiples of a direction's usual spread that are weighed, and their half-normal prior.
_SCALES = np.array([0.05, 0.2, 0.45, 0.8, 1.4, 2.4])
_LOG_PRIOR = np.log(np.gradient(_SCALES)) - _SCALES**2 / 2


class Evidence(NamedTuple):
    """For each row, a log likelihood of score @ c - c @ information @ c / 2 in coefficients c."""

    information: Array
    score: Array

    def plus(self, other: "Evidence") -> "Evidence":
        return Evidence(self.information + other.information, self.score + other.score)

    def summed(self, group: Array) -> "Evidence":
        return Evidence(*(group_totals(part, group) for part in self))

    def shifted(self, known: Array) -> "Evidence":
        """The evidence on what is left after these coefficients."""
        return Evidence(self.information, self.score - _apply(self.information, known))

    def mapped(self, matrix: Array) -> "Evidence":
        """The evidence on d, where c = matrix @ d. There may be a matrix for each row."""
        return Evidence(matrix.mT @ self.information @ matrix, _apply(matrix.mT, self.score))

    def log_likelihood(self, coefficients: Array) -> float:
        halfway = self.shifted(coefficients / 2)
        return float((halfway.score * coefficients).sum())


class Findings(NamedTuple):
    """The evidence on each product's coefficients, and on each group's mean of them."""

    products: Evidence
    means: Evidence
    group: Array
    #: Each product's weight in its group's mean.
    share: Array

    def mean(self, values: Array) -> Array:
        return group_totals((values.T * self.share).T, self.group)

    def shifted(self, known: Array) -> "Findings":
        """The findings on what is left after these coefficients of the products."""
        return self._replace(
            products=self.products.shifted(known), means=self.means.shifted(self.mean(known))
        )


@dataclass(frozen=True, eq=False)
class Prior:
    """Directions are the columns of [coefficient, direction] matrices, of their usual spread."""

    #: Equally likely alternatives for the shop's coefficients: a mean and its directions.
    shop: Sequence[tuple[Array, Array]]
    group: Array
    product: Array


class _Branch:
    """Children whose coefficients are their parent's plus directions @ standard normals."""

    def __init__(self, evidence: Evidence, directions: Array) -> None:
        self._evidence, self._directions = evidence, directions
        self._reach = evidence.information @ directions
        self._precision = np.eye(directions.shape[-1]) + directions.mT @ self._reach
        self._covariance = np.linalg.inv(self._precision)
        self._pull = _apply(directions.mT, evidence.score)
        self._own = _apply(self._covariance, self._pull)
        volume = np.linalg.slogdet(self._precision)[1].sum()
        self.log_evidence = float((self._pull * self._own).sum() - volume) / 2

    def upward(self) -> Evidence:
        information = self._evidence.information - self._reach @ self._covariance @ self._reach.mT
        return Evidence(information, self._evidence.score - _apply(self._reach, self._own))

    def given(self, parent: Array) -> Array:
        """The children's posterior means."""
        return np.asarray(_apply(self.inherited(), parent) + self._own @ self._directions.T)

    def inherited(self) -> Array:
        """How a child's mean moves with its parent's coefficients."""
        followed = self._directions @ self._covariance @ self._reach.mT
        return np.asarray(np.eye(len(self._directions)) - followed)

    def own_factor(self) -> Array:
        """A square root of a child's covariance, given its parent."""
        return np.asarray(self._directions @ _root(self._covariance))


class _Products(_Branch):
    """The products of each group, which the evidence on their mean ties together."""

    def __init__(self, findings: Findings, directions: Array) -> None:
        super().__init__(findings.products, directions)
        self._findings = findings
        # Given its group's coefficients g, a mean is slope @ g + offset, with an error.
        followed = findings.mean(self._covariance @ self._reach.mT)
        self._slope = np.eye(len(directions)) - directions @ followed
        offset = findings.mean(self._own) @ directions.T
        spread = findings.mean(findings.share[:, None, None] * self._covariance)
        errors = _Branch(findings.means, directions @ np.linalg.cholesky(spread))
        on_mean = errors.upward()
        self._on_mean = on_mean.shifted(offset)
        self.log_evidence += errors.log_evidence + on_mean.log_likelihood(offset)

    def upward(self) -> Evidence:
        """For each group."""
        own = super().upward().summed(self._findings.group)
        return own.plus(self._on_mean.mapped(self._slope))

    def given(self, parent: Array) -> Array:
        pull = self._on_mean.score[self._findings.group] @ self._directions
        own = self._own + self._findings.share[:, None] * _apply(self._covariance, pull)
        return np.asarray(_apply(self.inherited(), parent) + own @ self._directions.T)

    def inherited(self) -> Array:
        pull = self._directions.T @ self._on_mean.information @ self._slope
        gain = self._findings.share[:, None, None] * self._covariance
        return np.asarray(
            super().inherited() - self._directions @ gain @ pull[self._findings.group]
        )

    def own_factor(self) -> Array:
        """Errors then partly cancel in the mean. Leaving that out errs on the safe side."""
        known = self._directions.T @ self._on_mean.information @ self._directions
        gain = self._findings.share[:, None, None] * self._covariance
        left = self._covariance - gain @ known[self._findings.group] @ gain
        return np.asarray(self._directions @ _root(left))


class Posterior:
    """`scales` multiply the prior's product directions, and then its group directions."""

    def __init__(self, findings: Findings, prior: Prior, scales: Array) -> None:
        self._inputs, self._group, self.scales = (findings, prior), findings.group, scales
        n_own = prior.product.shape[1]
        self._products = _Products(findings, prior.product * scales[:n_own])
        self._from_products = self._products.upward()
        self._groups, self._shop, upper = _upper(self._from_products, prior, scales[n_own:])
        self.log_evidence = self._products.log_evidence + upper

    def with_fitted_scales(self) -> "Posterior":
        """Each scale in turn becomes its posterior root mean square.

        With few products the likeliest spread is often 0, which would make errors far too small.
        """
        findings, prior = self._inputs
        scales, n_own, fit = self.scales.copy(), prior.product.shape[1], self
        for place in range(len(scales)):
            if place == n_own:
                fit = Posterior(findings, prior, scales.copy())
            evidence = []
            for scales[place] in _SCALES:
                if place < n_own:
                    evidence.append(Posterior(findings, prior, scales).log_evidence)
                else:
                    evidence.append(_upper(fit._from_products, prior, scales[n_own:])[2])
            scales[place] = np.sqrt(_chances(evidence + _LOG_PRIOR) @ _SCALES**2)
        return Posterior(findings, prior, scales)

    def without(self, places: list[int]) -> "Posterior":
        """With these coefficients fixed at their prior means."""
        findings, prior = self._inputs
        kept = np.isin(np.arange(len(prior.group)), places, invert=True)[:, None]
        shop = [(mean, directions * kept) for mean, directions in prior.shop]
        prior = Prior(shop, prior.group * kept, prior.product * kept)
        return Posterior(findings, prior, self.scales)

    def means(self) -> Array:
        """Of the products' coefficients."""
        groups = self._groups.given(self._shop_moments()[0])
        return self._products.given(groups[self._group])

    def loadings(self, summary: Array, extra: Array) -> Array:
        """`DemandModel.loadings` of the three sums of coefficients in [product, 3, coefficient].

        `extra` is [product, 3], and is an error of the shop, to which each product adds half.
        """
        from_group = summary @ self._products.inherited()
        by_group = from_group @ self._groups.own_factor()[self._group]
        by_shop = (
            from_group @ self._groups.inherited()[self._group] @ _root(self._shop_moments()[1])
        )
        own = summary @ self._products.own_factor()
        own, by_shop = np.dstack([own, extra / 2]), np.dstack([by_shop, extra])
        shared = [_leading(by_group, self._group), _leading(by_shop, 0 * self._group)]
        whole, kept = np.dstack([own, by_group, by_shop]), np.dstack(shared)
        rest = whole @ whole.mT - kept @ kept.mT
        return np.stack([_root(rest), *shared], axis=1)

    def _shop_moments(self) -> tuple[Array, Array]:
        chances = _chances(np.array([evidence for _, _, evidence in self._shop]))
        means = np.array([mean + branch.given(0 * mean)[0] for mean, branch, _ in self._shop])
        factors = np.array([branch.own_factor()[0] for _, branch, _ in self._shop])
        apart = means - chances @ means
        spreads = factors @ factors.mT + apart[:, :, None] * apart[:, None]
        return chances @ means, np.tensordot(chances, spreads, 1)


def _upper(
    evidence: Evidence, prior: Prior, scales: Array
) -> tuple[_Branch, list[tuple[Array, _Branch, float]], float]:
    """The groups' branch, the shop's under each alternative, and the log evidence of both."""
    groups = _Branch(evidence, prior.group * scales)
    total = Evidence(*(part.sum(axis=0, keepdims=True) for part in groups.upward()))
    shop = []
    for mean, directions in prior.shop:
        branch = _Branch(total.shifted(mean), directions)
        shop.append((mean, branch, branch.log_evidence + total.log_likelihood(mean)))
    return groups, shop, groups.log_evidence + np.logaddexp.reduce([each[2] for each in shop])


def _apply(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _chances(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def _root(covariance: Array) -> Array:
    """The symmetric square root, which a singular matrix has too."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(0))[..., None, :] @ vectors.mT)


def _leading(loadings: Array, group: Array) -> Array:
    """The loadings on the three mixes of normals that matter most in each group."""
    vectors = np.linalg.eigh(group_totals(loadings.mT @ loadings, group))[1][..., -3:]
    return np.asarray(loadings @ vectors[group])
