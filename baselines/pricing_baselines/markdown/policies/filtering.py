"""A Kalman filter for counts, over every product's demand and the response that all of them share.

Log mean demand is a design times shared coefficients, plus the product's own level, drift and
slope in depth. Given the coefficients, products are independent, so each keeps a small filter and
its sensitivity to them (Friedland's two-stage filter). Counts enter by matching moments.
"""

import numpy as np

from pricing_gym.core import Array

#: A product's own state.
LEVEL, DRIFT, SLOPE = range(3)
#: The noise: demand's variance is (1 + lumpiness) × mean + dispersion × mean².
DISPERSION, LUMPINESS, DRIFT_VARIANCE = range(3)
PERSISTENCE = 0.9
_NODES = np.linspace(-4.5, 4.5, 13)
_SAFE_COVER = 3
_LEAST_NOISE = np.array([0.005, 0.02, 0.0003])


class DemandFilter:
    """One season's beliefs.

    Args:
        coefficients: The shared coefficients' prior mean.
        precision: Their prior precision.
        means: Each product's prior, as [product, level or slope].
        variances: Likewise.
        noise: The first guess of the noise, which is learnt too.
        dead_share: The chance that a product sells at no price.
    """

    def __init__(
        self,
        coefficients: Array,
        precision: Array,
        means: Array,
        variances: Array,
        noise: Array,
        dead_share: float,
    ) -> None:
        n_products = len(means)
        self.coefficients, self.precision, self.noise = coefficients, precision, noise
        self.means = np.insert(means, DRIFT, 0, axis=1)
        self.covariances = np.insert(variances, DRIFT, 0, axis=1)[..., None] * np.eye(3)
        self.alive = np.full(n_products, 1 - dead_share)
        self._sensitivities = np.zeros((n_products, 3, len(coefficients)))
        self._noise_precision = np.diag((0.5 * noise + [0.05, 0.5, 0.02]) ** -2)
        # How the noise parameters move a forecast's mean and its variance. [parameter, product]
        self._mean_slopes, self._variance_slopes = np.zeros((2, 3, n_products))
        self._weeks = 0

    def update(
        self, offset: Array, design: Array, depth: Array, stock: Array, sales: Array
    ) -> None:
        """Take in a week. `stock` is what was on hand when it began."""
        self._drift()
        own = np.column_stack([np.ones((len(depth), 2)), depth])
        gains = np.einsum("nij,nj->ni", self.covariances, own)
        variance = np.einsum("ni,ni->n", gains, own)
        forecast = offset + design @ self.coefficients + np.einsum("ni,ni->n", own, self.means)
        unexplained = design - np.einsum("ni,nip->np", own, self._sensitivities)

        # Weeks that may end in a sell-out are dropped on what was known before them, to avoid bias.
        step, expected = (
            np.zeros(len(self.coefficients)),
            np.exp((forecast + variance / 2).clip(-20, 30)),
        )
        usable = (stock > 0) & ((stock >= _SAFE_COVER * expected) | (self._weeks == 0))
        for _ in range(2 if self._weeks > 1 else 3):
            centre = (forecast + unexplained @ step).clip(-20, 30)
            score, information, alive = self._evidence(centre, variance, sales)
            weights = usable * alive
            precision = self.precision + (unexplained.T * (weights * information)) @ unexplained
            change = np.linalg.solve(
                precision, (weights * score) @ unexplained - self.precision @ step
            )
            step += change
        score = (score - information * (unexplained @ change)) * (stock > 0)
        information *= stock > 0

        self.coefficients, self.precision = self.coefficients + step, precision
        self.alive = np.where(stock > 0, alive, self.alive)
        self.means += gains * score[:, None] - self._sensitivities @ step
        gains_informed = (gains * information[:, None])[..., None]
        self.covariances -= gains_informed * gains[:, None]
        self._sensitivities += gains_informed * unexplained[:, None]
        self._learn_noise(score, information, variance, np.exp(centre + variance / 2), weights)
        self._weeks += 1

    def _drift(self) -> None:
        for moments in (
            self.means,
            self._sensitivities,
            self.covariances,
            self.covariances.swapaxes(1, 2),
        ):
            moments[:, DRIFT] *= PERSISTENCE
        self.covariances[:, DRIFT, DRIFT] += self.noise[DRIFT_VARIANCE]
        self._variance_slopes[DRIFT_VARIANCE] += 1

    def _evidence(self, mean: Array, variance: Array, sales: Array) -> tuple[Array, Array, Array]:
        """The slope and curvature of each log likelihood in `mean`, and the chance of being alive.

        The quadrature is centred on a normal approximation to the posterior.
        """
        expected = np.exp(mean + variance / 2)
        spread = self.noise[DISPERSION] + self.noise[LUMPINESS] / np.maximum(expected, 0.05)
        # A viral week says little about the weeks to come.
        sales = np.minimum(
            sales, expected * np.exp(2.5 * np.sqrt(variance + np.log1p(spread))) + 10
        )
        gain = variance / (variance + spread + 1 / (sales + 0.5))
        centre, width = gain * (np.log(sales + 0.5) - mean), np.sqrt(variance * (1 - gain))
        shifts = centre + width * _NODES[:, None]
        logs = mean + shifts + np.log(spread)
        log_weights = sales * logs - (sales + 1 / spread) * np.log1p(np.exp(logs))
        log_weights -= shifts**2 / (2 * variance)
        peak = log_weights.max(axis=0)
        weights = np.exp(log_weights - peak)
        total = weights.sum(axis=0)
        shift = (weights * shifts).sum(axis=0) / total
        narrowed = (weights * shifts**2).sum(axis=0) / total - shift**2
        information = (1 - narrowed / variance).clip(1e-6, 0.9999) / variance

        spacing = (_NODES[1] - _NODES[0]) * np.sqrt((1 - gain) / (2 * np.pi))
        idle = self.alive * np.exp(peak.clip(max=0)) * total * spacing  # alive, and sold nothing
        alive = np.where(sales > 0, 1, (idle + 1e-300) / (idle + 1e-300 + (1 - self.alive)))
        return shift / variance, information, alive

    def _learn_noise(
        self, score: Array, information: Array, variance: Array, expected: Array, weights: Array
    ) -> None:
        """A step of the recursive prediction-error method, as if each product had a level alone."""
        direct = np.stack([np.ones(len(score)), 1 / np.maximum(expected, 1), np.zeros(len(score))])
        means, variances = self._mean_slopes, self._variance_slopes + direct
        if self._weeks:
            slope = means @ (weights * score) + variances @ (weights * (score**2 - information)) / 2
            weighted = weights * information
            self._noise_precision += (means * weighted) @ means.T
            self._noise_precision += (variances * weighted * information / 2) @ variances.T
            moved = self.noise + np.linalg.solve(self._noise_precision, slope)
            self.noise = moved.clip(self.noise / 3, 3 * self.noise + 10 * _LEAST_NOISE).clip(
                _LEAST_NOISE
            )
        gain = variance * information
        self._mean_slopes = (1 - gain) * (
            means + self._variance_slopes * score
        ) - gain * direct * score
        self._variance_slopes = (1 - gain) ** 2 * self._variance_slopes + gain**2 * direct
