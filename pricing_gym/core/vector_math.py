"""Arithmetic and random draws for a whole catalogue at once.

numba's own `exp` and `log` take one number at a time. These have no branch or library call, so a
loop over products that uses them runs in vector registers.
"""

import math
from statistics import NormalDist

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel, lean_kernel
from pricing_gym.core.streams import Key, fold, uniform

_LN_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves a number's nearest integer in the lowest bits
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(9, -1, -1))
_ATANH_SERIES = tuple(1 / power for power in range(13, 0, -2))
_N_BINS = 2**12
_QUANTILES = np.array([NormalDist().inv_cdf((i + 0.5) / _N_BINS) for i in range(_N_BINS)], "f4")
_LAST_EDGE = NormalDist().inv_cdf(1 - 1 / _N_BINS)
_STRIDE = 12
_SURE = 1 - 1e-8  # the computed masses add up to more than this, so every count ends


@lean_kernel
def exp(x: float) -> float:
    """To a relative error of 1e-11, for x from −700 to 700. Past those it stays as it is there."""
    x = min(max(x, -700.0), 700.0)
    rounded = np.float64(x * (1 / _LN_2) + _ROUNDER)
    power_of_two = np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)
    return float(power_of_two * _polynomial(x - (rounded - _ROUNDER) * _LN_2, _EXP_SERIES))


@lean_kernel
def log(x: float) -> float:
    """To a relative error of 1e-11, for a positive, finite x of at least 1e-300."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (near_one - 1) / (near_one + 1)
    return float(np.int32(exponent) * _LN_2 + 2 * ratio * _polynomial(ratio * ratio, _ATANH_SERIES))


@lean_kernel
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    total = coefficients[0]
    for place in range(1, len(coefficients)):
        total = total * x + coefficients[place]
    return total


@kernel
def fill_normals(key: Key, draws: Array) -> None:
    """Standard normals, five from each hash: the medians of 4,096 bins of equal chance.

    The two outer bins have no end, so a draw there is made in full.
    """
    for block in range((len(draws) + 4) // 5):
        bits = fold(key, block)
        for part in range(5):
            i = np.uint64(5 * block + part)
            if i < len(draws):
                place = (bits >> np.uint64(12 * part)) & np.uint64(_N_BINS - 1)
                draws[i] = _QUANTILES[place]
                if place - np.uint64(1) >= np.uint64(_N_BINS - 2):
                    draws[i] = math.copysign(_past_last_edge(fold(bits, part)), draws[i])


@kernel
def _past_last_edge(key: Key) -> float:
    """A normal, given that it is in the last bin, by Marsaglia's method (1964)."""
    draw = 0
    while True:
        size = math.sqrt(_LAST_EDGE**2 - 2 * math.log(uniform(fold(key, draw))))
        if uniform(fold(key, draw + 1)) * size < _LAST_EDGE:
            return size
        draw += 2


@kernel
def fill_negative_binomials(key: Key, means: Array, excesses: Array, counts: Array) -> None:
    """Counts with variance (1 + excess) × mean, by inversion. Time grows with the counts.

    All count upward together, a stride at a time, and drop out as they reach their quantiles.
    Means must be at most 500, for the chance of 0 to be held in a float.
    """
    n, work = len(means), np.empty((5, len(means)))
    mass, remaining, first, slope, counted = work[0], work[1], work[2], work[3], work[4]
    for i in range(n):
        ratio = 1 + max(excesses[i], 1e-12)
        mass[i] = -means[i] * log(ratio) / (ratio - 1)
    for i in range(n):
        mass[i] = exp(mass[i])
    for i in range(n):
        remaining[i] = _SURE * uniform(fold(key, i)) - mass[i]
    places, n_left = np.empty(n, np.uint32), 0
    for i in range(n):
        places[n_left], counts[i] = i, 0
        n_left += remaining[i] > 0
    for i in range(n_left):
        place = places[i]
        share = 1 / (1 + excesses[place])
        mass[i], remaining[i] = mass[place], remaining[place]
        first[i], slope[i] = means[place] * share, excesses[place] * share

    done, reciprocals = 0.0, np.empty(_STRIDE)
    while n_left > 0:
        for step in range(_STRIDE):
            reciprocals[step] = 1 / (done + step + 1)
        for i in range(n_left):
            count, next_mass, left, rise = done, mass[i], remaining[i], first[i]
            for step in range(_STRIDE):
                count += left > 0
                next_mass *= rise * reciprocals[step]
                left, rise = left - next_mass, rise + slope[i]
            counted[i], mass[i], remaining[i], first[i] = count, next_mass, left, rise
        kept = 0
        for i in range(n_left):
            unfinished, place = (remaining[i] > 0) & (mass[i] > 0), places[i]
            counts[place], to = counted[i], np.uint64(kept)
            places[to], first[to], slope[to] = place, first[i], slope[i]
            mass[to], remaining[to] = mass[i], remaining[i]
            kept += unfinished
        n_left, done = kept, done + _STRIDE
