"""A Kalman filter for a product's hidden level of demand, from sales that are counts."""

import math

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel

#: The weekly steps of the level's passing and lasting parts, and the two parts of the noise.
DRIFT, WANDER, LUMPINESS, DISPERSION = range(4)
#: A product's opening log level, the variance of that, and its past variance over mean.
LEVEL, DOUBT, SCATTER = range(3)
#: What the filter gives for each week: the log level's two parts before that week's sales, the
#: share of a surprise that each takes up, the relative surprise, its variance, and the share of
#: that which more sales would remove.
LASTING, PASSING, LASTING_GAIN, PASSING_GAIN, SURPRISE, VARIANCE, COUNTING = range(N_COLUMNS := 7)
PERSISTENCE = 0.88
_TYPICAL_NOISE = np.log([0.12, 0.04, 0.7, 0.08])
_NOISE_STD, _PROBE = 1.5, 0.3  # in logs


@kernel
def filter_level(opening: Array, noise: Array, factors: Array, sales: Array, track: Array) -> None:
    """Fill a row of `track` for each week, and the first two columns of one more.

    Mean sales are the level times `factors`, which are 0 in a week that tells nothing. The mean
    moves as a gamma prior's does, so no run of zeros takes it below 0.
    """
    lasting, passing = opening[LEVEL], 0.0
    of_lasting, of_both, of_passing = opening[DOUBT], 0.0, 0.0  # their covariance
    for week, factor in enumerate(factors):
        of_lasting += noise[WANDER] ** 2
        of_passing += noise[DRIFT] ** 2
        mean = max(factor * math.exp(lasting + passing), 1e-100)
        doubt = of_lasting + 2 * of_both + of_passing
        counting = (1 + noise[LUMPINESS] * opening[SCATTER]) / mean
        variance = doubt + noise[DISPERSION] + counting
        first, second = (of_lasting + of_both) / variance, (of_passing + of_both) / variance
        surprise = sales[week] / mean - 1 if factor > 0 else 0.0
        track[week, LASTING], track[week, PASSING] = lasting, passing
        track[week, LASTING_GAIN], track[week, PASSING_GAIN] = first, second
        track[week, SURPRISE], track[week, VARIANCE] = surprise, variance
        track[week, COUNTING] = counting / variance

        move = math.log(max(1 + (first + second) * surprise, 1e-3)) / (first + second)
        lasting, passing = lasting + first * move, PERSISTENCE * (passing + second * move)
        of_lasting -= first * first * variance
        of_both = PERSISTENCE * (of_both - first * second * variance)
        of_passing = PERSISTENCE**2 * (of_passing - second * second * variance)
    track[len(factors), LASTING], track[len(factors), PASSING] = lasting, passing


def typical_noise() -> Array:
    return np.asarray(np.exp(_TYPICAL_NOISE))


def refit_noise(noise: Array, openings: Array, factors: Array, sales: Array) -> Array:
    """A Newton step for each of DRIFT to DISPERSION in turn. Other arrays have a row a product."""

    def log_posterior(logs: Array) -> float:
        prior = ((logs - _TYPICAL_NOISE) ** 2).sum() / (2 * _NOISE_STD**2)
        return float(_log_likelihood(np.exp(logs), openings, factors, sales) - prior)

    logs = np.log(noise)
    for direction in np.eye(len(logs)):
        low, here, high = (log_posterior(logs + way * _PROBE * direction) for way in (-1, 0, 1))
        bend = max((2 * here - low - high) / _PROBE**2, _NOISE_STD**-2)
        logs = logs + direction * np.clip((high - low) / (2 * _PROBE * bend), -0.7, 0.7)
    return np.asarray(np.exp(logs.clip(-7, 3)))


@kernel
def _log_likelihood(noise: Array, openings: Array, factors: Array, sales: Array) -> float:
    """Each week's sales as a negative binomial with the filter's mean and variance."""
    total, track = 0.0, np.empty((sales.shape[1] + 1, N_COLUMNS))
    for product in range(len(sales)):
        filter_level(openings[product], noise, factors[product], sales[product], track)
        for week, sold in enumerate(sales[product]):
            mean = factors[product, week] * math.exp(track[week, LASTING] + track[week, PASSING])
            if mean > 1e-50:
                excess = track[week, VARIANCE] * mean - 1
                shape = mean / excess
                total -= shape * math.log1p(excess)
                if sold > 0:
                    total += math.lgamma(sold + shape) - math.lgamma(shape)
                    total -= sold * math.log1p(1 / excess)
    return total
