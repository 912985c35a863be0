"""Tracks drifting demand through censored sales, with a bank of Kalman filters on its logarithm.

A filter's state is the drift, and then the usual log demand at each price that has been tried,
newest first. Each filter assumes one size of noise and one of drift, and sales weigh them.
"""

from typing import NamedTuple

import numpy as np

from pricing_gym.censored import CensoredProblem
from pricing_gym.core import Array

#: Coefficients of variation beyond the stated noise, and weekly steps in log demand.
NOISE_SIZES = np.array([0, 0.05, 0.1, 0.17, 0.27, 0.4, 0.6, 0.85, 1.2, 1.7])
DRIFT_SIZES = np.array([0, 0.04, 0.1, 0.2, 0.35])
PERSISTENCE = 0.9
_CVS, _DRIFTS = (each.ravel() for each in np.meshgrid(NOISE_SIZES, DRIFT_SIZES))
_DRIFT, _CURRENT = range(2)
_LEAST_NOISE = 1e-5


class Prior(NamedTuple):
    #: The chance that demand does not drift, and then that a hypothesis is true as it stands.
    steady: float
    trust: float
    #: Otherwise, the means of the log factors on demand and on prices.
    level: float
    price_scale: float
    #: The odds of each size of noise against the next smaller.
    noise_odds: float


class Forecast(NamedTuple):
    """The log of the next period's mean demand, and the variances of its error and of the noise."""

    mean: Array
    doubt: Array
    noise: Array


class Evidence(NamedTuple):
    """The usual log demands f have likelihood exp(pull·f − f·precision·f / 2 + log_scale)."""

    precision: Array
    pull: Array
    log_scale: float


class DemandTracker:
    """Arrays end in [episode, filter]. Logs are of demand plus `floor`, so that 0 has one."""

    def __init__(
        self, problem: CensoredProblem, n_episodes: int, n_prices: int, prior: Prior
    ) -> None:
        self._floor, self._stated = demand_floor(problem), stated_variance(problem)
        size, shape = 1 + n_prices, (n_episodes, len(_CVS))
        self._means, self._covariances = np.zeros((size, *shape)), np.zeros((size, size, *shape))
        weights = np.where(_DRIFTS, (1 - prior.steady) / (len(DRIFT_SIZES) - 1), prior.steady)
        weights *= prior.noise_odds ** np.searchsorted(NOISE_SIZES, _CVS)
        self._weights = np.tile(weights / weights.sum(), (n_episodes, 1))
        # Each price's guess, as a step from the price before: [step or variance, price, episode].
        self._guesses = np.zeros((2, size - 1, n_episodes))

    def move(self, row: int, step: float, variance: float) -> None:
        """Begin a new price, at which log demand is guessed to differ by this step."""
        order = [_DRIFT, _CURRENT, *range(_CURRENT, len(self._means) - 1)]
        self._means[:, row] = self._means[order, row]
        self._covariances[:, :, row] = self._covariances[order, :, row][:, order]
        self._means[_CURRENT, row] += step
        self._covariances[_CURRENT, _CURRENT, row] += variance
        self._guesses[:, 1:, row] = self._guesses[:, :-1, row].copy()
        self._guesses[:, 0, row] = step, variance

    def pass_week(self) -> None:
        self._means[_DRIFT] *= PERSISTENCE
        self._covariances[_DRIFT] *= PERSISTENCE
        self._covariances[:, _DRIFT] *= PERSISTENCE
        self._covariances[_DRIFT, _DRIFT] += _DRIFTS**2

    def observe(self, sales: Array, sold_out: Array, is_new_price: Array) -> None:
        """A stock-out gives the moments of a normal law that is cut off there (Tobit's update)."""
        from scipy.special import log_ndtr

        seen = np.log(sales + self._floor)
        means, links, doubts = self._predictions()
        noise = self._noise(np.where(is_new_price, seen, self._average(means)))
        spreads = np.sqrt(doubts + noise)
        surprises = (seen[:, None] + noise / 2 - means) / spreads
        log_densities = -(surprises**2 + np.log(2 * np.pi)) / 2
        scores, shrinks = log_densities - np.log(spreads), np.ones_like(means)

        cut = surprises[sold_out]
        scores[sold_out] = log_ndtr(-cut)
        surprises[sold_out] = hazards = np.exp(log_densities[sold_out] - scores[sold_out])
        shrinks[sold_out] = (hazards * (hazards - cut)).clip(0, 1)

        links /= spreads
        self._means += links * surprises
        self._covariances -= (shrinks * links)[:, None] * links
        scores += np.log(self._weights)
        weights = np.exp((scores - scores.max(axis=1, keepdims=True)).clip(min=-60))
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    def forecast(self) -> Forecast:
        means, _, doubts = self._predictions()
        mean = self._average(means)
        doubt = self._average(doubts + (means - mean[:, None]) ** 2)
        return Forecast(mean, doubt, self._average(self._noise(mean)))

    def sizes(self, row: int) -> tuple[float, float]:
        """The expected size of the noise and of the drift."""
        return float(self._weights[row] @ _CVS), float(self._weights[row] @ _DRIFTS)

    def evidence(self, row: int, n_prices: int, steady: bool) -> Evidence:
        """The posterior over the guesses, from all the filters or from those with no drift."""
        weights = self._weights[row] * ((_DRIFTS == 0) | (not steady))
        tried, share = slice(_CURRENT, _CURRENT + n_prices), weights.sum()
        means = self._means[tried, row]
        mean = means @ weights / share
        apart = means - mean[:, None]
        covariance = (self._covariances[tried, tried, row] + apart[:, None] * apart) @ weights
        precision = np.linalg.inv(covariance / share)

        steps, variances = self._guesses[:, :n_prices, row]
        differences = np.eye(n_prices) - np.eye(n_prices, k=1)
        guessed = differences.T / variances
        # A mixture can be wider than the guess, which would favour curves for being far off.
        strengths, axes = np.linalg.eigh(precision - guessed @ differences)
        gained = (axes * strengths.clip(min=0)) @ axes.T
        misses = differences @ mean - steps
        slope = guessed @ misses
        at_mean = np.linalg.slogdet(precision)[1] + np.sum(
            np.log(variances) + misses**2 / variances
        )
        log_scale = np.log(share) + at_mean / 2 - slope @ mean - mean @ gained @ mean / 2
        return Evidence(gained, slope + gained @ mean, float(log_scale))

    def _predictions(self) -> tuple[Array, Array, Array]:
        """Each filter's log demand now, its covariance with the state, and its variance."""
        links = self._covariances[_DRIFT] + self._covariances[_CURRENT]
        return self._means[_DRIFT] + self._means[_CURRENT], links, links[_DRIFT] + links[_CURRENT]

    def _noise(self, logs: Array) -> Array:
        return log_noise(self._stated, logs[:, None], _CVS)

    def _average(self, values: Array) -> Array:
        return np.asarray((values * self._weights).sum(axis=1))


def demand_floor(problem: CensoredProblem) -> float:
    return 2e-3 * problem.level_range[1]


def stated_variance(problem: CensoredProblem) -> float:
    """That of a flat law between the noise's bounds, or of a peaked one if they were fitted."""
    low, high = problem.noise_range
    return abs(low * high) / (7 if problem.product else 3)


def log_noise(stated: float, logs: Array, cv: Array | float) -> Array:
    """The variance of log sales about these log means. Stated noise shrinks where demand is low."""
    relative = np.minimum(stated * np.exp(-2 * logs.clip(min=-100)), 1 / 3)
    return np.asarray(np.log1p(relative + cv**2) + _LEAST_NOISE)
