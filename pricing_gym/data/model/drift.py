"""Rows of a panel as a constant, plus AR(1) drift, plus noise.

The drift's precision is tridiagonal, so a whole panel is solved as one long tridiagonal system,
in time proportional to its cells.
"""

from dataclasses import dataclass, replace

import numpy as np

from pricing_gym.core import Array

_SPREADS = np.array([0.005, 0.03, 0.07, 0.13, 0.22, 0.35, 0.55, 0.85, 1.3, 2])
#: From one week to the next. Shorter periods have the same options, and longer ones their powers.
_PERSISTENCES = np.array([0.5, 0.75, 0.9, 0.97])
_LEVEL_PRECISION = 0.05  # keeps the constant of a row with no data finite
_LEAST_SCATTER, _MOST_SCATTER = 1e-5, 20.0
_SPIKE = 3.0  # standard deviations from what a row's other periods predict


class Smoother:
    """Generalised least squares for each row. `weights` are the noise's precisions, or 0."""

    def __init__(self, weights: Array, spread: Array, persistence: Array, times: Array) -> None:
        from scipy.linalg import lapack

        # Nothing is kept from one row's last period to the next row's first.
        kept = persistence[:, None] ** np.r_[np.diff(times), np.inf]
        fresh, precision = 1 / (1 - kept**2), 1 / spread[:, None] ** 2
        self._diagonal = weights + precision * (np.roll(fresh, 1, axis=1) + kept**2 * fresh)
        self._beside = (precision * (-kept * fresh)).ravel()[: max(weights.size - 1, 1)]
        self._lapack, self.weights = lapack, weights
        self._factors = lapack.dpttrf(self._diagonal.ravel(), self._beside)[:2]
        self._log_prior = len(times) * np.log(precision[:, 0]) + np.log(fresh).sum(axis=1)
        self._constant = weights * (1 - self._drift(1.0))
        self.level_precision = self._constant.sum(axis=1) + _LEVEL_PRECISION

    def _drift(self, values: Array | float) -> Array:
        solved = self._lapack.dpttrs(*self._factors, (self.weights * values).ravel())[0]
        return np.asarray(solved.reshape(self.weights.shape))

    def split(self, values: Array) -> tuple[Array, Array]:
        """The likeliest constant of each row, and its drift."""
        level = np.vecdot(self._constant, values) / self.level_precision
        return level, self._drift(values - level[:, None])

    def whiten(self, values: Array) -> Array:
        """The inverse of each row's covariance, times its values."""
        level, drift = self.split(values)
        whitened: Array = self.weights * (values - level[:, None] - drift)
        return whitened

    def deviance(self, values: Array) -> Array:
        """Each row's -2 log likelihood, without the part that only the weights decide."""
        log_pivots = np.log(self._factors[0]).reshape(values.shape).sum(axis=1)
        volume = log_pivots - self._log_prior + np.log(self.level_precision)
        return np.asarray(np.vecdot(values, self.whiten(values)) + volume)

    def variance(self) -> Array:
        """The posterior variance of constant plus drift, in each cell."""
        backward = self._lapack.dpttrf(self._diagonal.ravel()[::-1], self._beside[::-1])[0][::-1]
        pivots = (self._factors[0] + backward).reshape(self.weights.shape) - self._diagonal
        return np.asarray(1 / pivots + (1 - self._drift(1.0)) ** 2 / self.level_precision[:, None])

    def surprise_precision(self) -> Array:
        """The precision with which the other cells of its row predict each cell."""
        return np.asarray(self.weights * (1 - self.weights * self.variance()).clip(1e-9))


@dataclass(frozen=True, eq=False)
class Variation:
    """How much each row scatters from period to period, beyond counting noise, and drifts."""

    scatter: Array
    spread: Array
    persistence: Array
    times: Array
    #: A period's length in weeks, or 1 if it is shorter.
    weeks: float

    @classmethod
    def guess(cls, values: Array, counting: Array, times: Array, weeks: float) -> "Variation":
        """From changes between neighbours. `counting` is the known noise's precision, or 0."""
        pairs = np.minimum(counting[:, 1:], counting[:, :-1]).clip(max=10) ** 2
        noise = 1 / np.maximum(counting, 1e-9)
        excess = (np.diff(values) ** 2 - noise[:, 1:] - noise[:, :-1]) / 2
        scatter = (np.vecdot(pairs, excess) + 0.1) / (pairs.sum(axis=1) + 1)
        ones = np.ones(len(values))
        return cls(scatter.clip(1e-3, 2), 0.1 * ones, 0.9**weeks * ones, times, weeks)

    def weights(self, counting: Array) -> Array:
        return np.asarray(counting / (1 + self.scatter[:, None] * counting))

    def smoother(self, counting: Array) -> Smoother:
        return Smoother(self.weights(counting), self.spread, self.persistence, self.times)

    def refitted(self, values: Array, counting: Array, *, search: bool) -> "Variation":
        """One step toward the likeliest variation. The persistence moves only with `search`."""
        weights, ones = self.weights(counting), np.ones(len(values))
        options = _PERSISTENCES[:, None] ** self.weeks if search else self.persistence[None]
        deviances = [
            Smoother(weights, spread * ones, persistence, self.times).deviance(values)
            for persistence in options
            for spread in _SPREADS
        ]
        chances, _ = mixture_posterior(-np.column_stack(deviances) / 2)
        chances = chances.reshape(len(values), len(options), len(_SPREADS))
        persistence = np.vecdot(chances.sum(axis=2), options.T)
        # The shocks are averaged, since the data show them better than the spread that they build.
        shock = np.vecdot(chances @ _SPREADS, np.sqrt(1 - options.T**2))
        spread = shock / np.sqrt(1 - persistence**2)
        smoother = Smoother(weights, spread, persistence, self.times)
        return replace(
            self, scatter=self._scatter(smoother, values), spread=spread, persistence=persistence
        )

    def latest(self, values: Array, counting: Array) -> Array:
        """Each row's constant plus drift in the last period, which no lone spike carries away."""
        plain = self.smoother(counting)
        squares = plain.whiten(values) ** 2 / np.maximum(plain.surprise_precision(), 1e-12)
        weights = plain.weights / np.maximum(squares / _SPIKE**2, 1) ** 2
        level, drift = Smoother(weights, self.spread, self.persistence, self.times).split(values)
        return np.asarray(level + drift[:, -1])

    def _scatter(self, smoother: Smoother, values: Array) -> Array:
        """A step of Fisher scoring for each row, pulled toward the rows' mean."""
        precision = smoother.surprise_precision()
        information = (precision**2).sum(axis=1) / 2 + 1e-12
        score = (smoother.whiten(values) ** 2 - precision).sum(axis=1) / 2
        own = np.maximum(self.scatter + score / information, self.scatter / 5)
        say = 1 / (1 / information + np.median(self.scatter) ** 2)
        typical = np.average(own, weights=say)
        # Compared as shares of themselves, so that a row's own evidence counts at any size.
        evidence = information * np.maximum(own, typical) ** 2
        evidence = np.minimum(evidence, (precision > 0).sum(axis=1) / 2)
        pooled = (evidence * own + typical) / (evidence + 1)
        return np.asarray(pooled.clip(_LEAST_SCATTER, _MOST_SCATTER))


def mixture_posterior(log_likelihood: Array) -> tuple[Array, float]:
    """Each row's chances of each column, under a prior that is learnt from all the rows.

    Also returns the log evidence. This is how a thin product borrows from the others.
    """
    best = log_likelihood.max(axis=1, keepdims=True)
    likelihood = np.exp(log_likelihood - best)
    prior = np.full(likelihood.shape[1], 1 / likelihood.shape[1])
    for _ in range(12):
        prior = prior * (likelihood.T @ (1 / (likelihood @ prior))) + 1 / len(prior)
        prior /= prior.sum()
    totals = likelihood @ prior
    return likelihood * prior / totals[:, None], float(best.sum() + np.log(totals).sum())
