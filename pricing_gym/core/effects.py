"""What real demand does and the papers' markets do not. Every setting plays these same kernels.

A setting's own mean demand is multiplied by `conditions`, which no action moves, and by the price
factor of `respond`. `draw_units` then replaces its noise. docs/effects.md gives the law.
Loops over products are short and have no branches, so that they run in vector registers.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel, lean_kernel
from pricing_gym.core.streams import Key, fold, gamma, normal, poisson, uniform
from pricing_gym.core.vector_math import exp, fill_negative_binomials, fill_normals, log

#: Each parameter's value when it is off, and the lowest and highest that it may take. A parameter's
#: place here keys its draws, so new ones go last.
PARAMETERS = {
    "substitution": (0, -20, 0),
    "group_elasticity": (0, -20, 0),
    "deal_elasticity": (0, -20, 5),
    "memory": (0.5, 0, 1),
    "remembered": (0, -3, 3),
    "bend": (0, 0, 100),
    "level": (0, -20, 20),
    "drift": (0, 0, 3),
    "persistence": (0.9, 0, 1),
    "drift_start": (0, -20, 20),
    "season": (0, 0, 3),
    "decay": (0, -1, 1),
    "unlaunched": (0, 0, 1),
    "launch_rate": (0.05, 0, 1),
    "death_rate": (0, 0, 1),
    "dispersion": (0, 0, 1000),
    "lumpiness": (0, 0, 1e6),
    "tail": (0, 0, 2),
    "burst": (0, 0, 3),
    "burst_persistence": (0.5, 0, 1),
}
SUBSTITUTION, GROUP_ELASTICITY, DEAL_ELASTICITY, MEMORY, REMEMBERED, BEND = range(6)
LEVEL, DRIFT, PERSISTENCE, DRIFT_START, SEASON, DECAY = range(6, 12)
UNLAUNCHED, LAUNCH_RATE, DEATH_RATE, DISPERSION, LUMPINESS, TAIL = range(12, 18)
BURST, BURST_PERSISTENCE = range(18, 20)
#: A parameter is its mean, plus a uniform draw within a half-width, plus three normal draws: one
#: for the shop, one for each group and one for each product.
MEAN, HALF_WIDTH, SHOP_SD, GROUP_SD, OWN_SD = range(5)
#: Conditions, and prices, each multiply demand by at most this, so that observations have bounds.
MAX_FACTOR = 100.0

_LIMITS = np.array([limits[1:] for limits in PARAMETERS.values()], np.float64)
_WEAKEST_SUBSTITUTION = -1e-6  # the price index divides by it, and has a limit at 0
_SEASON_LENGTH = 52
_COSINES, _SINES = (
    wave(np.arange(_SEASON_LENGTH) * 2 * np.pi / _SEASON_LENGTH) for wave in (np.cos, np.sin)
)
_NEVER = 1e15  # periods
_MOST_COUNTED = 150  # past this many units, a gamma and a Poisson draw beat counting up to them
_EFFECTS_STREAM = 100  # of an episode's key, past every setting's own streams
_LAW_STREAM, _DRIFT_STREAM, _LIFE_STREAM, _SEASON_STREAM, _ERROR_STREAM, _BURST_STREAM = range(6)


class EffectsBatch(NamedTuple):
    """The effects in a batch of episodes. Kernels take it as a plain tuple, or None when off."""

    #: Whether prices have effects, and whether `draw_units` replaces the setting's noise.
    has_prices: bool
    has_noise: bool
    groups: Array
    #: [MEAN to OWN_SD, parameter, product]
    family: Array
    #: Whether any product's entry in `family` is not 0. [MEAN to OWN_SD, parameter]
    in_use: Array
    #: A fit's correlated errors in the first three: [product, source, parameter, 3], or empty.
    loadings: Array
    #: A known factor on demand, such as a fitted season. [period, group or 1], repeated as needed.
    calendar: Array
    #: What each episode drew: [slot, parameter, product] and [slot, period, product].
    laws: Array
    conditions: Array
    #: The log price that customers remember, against the usual one. [slot, product]
    remembered: Array

    def truth(self) -> dict[str, Array]:
        return {
            "laws": self.laws.copy(),
            "conditions": self.conditions.copy(),
            "groups": np.tile(self.groups, (len(self.laws), 1)),
            "has_prices": np.full(len(self.laws), self.has_prices),
        }


@kernel
def start_effects(slots: Array, keys: Array, arrays: tuple[Any, ...]) -> None:
    """Draw each episode's law, and the whole path of its conditions."""
    batch = EffectsBatch(*arrays)
    for slot in slots:
        key, law, paths = (
            fold(keys[slot], _EFFECTS_STREAM),
            batch.laws[slot],
            batch.conditions[slot],
        )
        _draw_law(fold(key, _LAW_STREAM), batch.family, batch.in_use, batch.groups, law)
        if len(batch.loadings):
            _add_errors(fold(key, _ERROR_STREAM), batch.loadings, batch.groups, law)
        _keep_in_range(law)
        _draw_conditions(key, law, batch.groups, batch.calendar, paths)
        for i in range(len(batch.groups)):
            batch.remembered[slot, i] = law[REMEMBERED, i]


@kernel
def _draw_law(key: Key, family: Array, in_use: Array, groups: Array, law: Array) -> None:
    draws = np.empty(len(groups))
    for row in range(len(law)):
        values = law[row]
        values[:] = 0
        for part in range(len(family)):
            if not in_use[part, row]:
                continue
            stream, sizes = fold(fold(key, row), part), family[part, row]
            if part == OWN_SD:
                fill_normals(stream, draws)
            elif part == GROUP_SD:
                _fill_group_normals(stream, groups, draws)
            elif part == SHOP_SD:
                draws[:] = normal(stream)
            else:
                draws[:] = 2 * uniform(stream) - 1 if part == HALF_WIDTH else 1.0
            for i in range(len(values)):
                values[i] += sizes[i] * draws[i]


@kernel
def _fill_group_normals(key: Key, groups: Array, draws: Array) -> None:
    shared = np.empty(_count(groups))
    fill_normals(key, shared)
    _spread(shared, groups, draws)


@kernel
def _count(groups: Array) -> int:
    last = 0
    for i in range(len(groups)):
        last = max(last, groups[i])
    return last + 1


@kernel
def _spread(by_group: Array, groups: Array, by_product: Array) -> None:
    for i in range(len(groups)):
        by_product[i] = by_group[np.uint64(groups[i])]


@kernel
def _add_errors(key: Key, loadings: Array, groups: Array, law: Array) -> None:
    errors = np.empty(len(groups))
    for source, members in enumerate((np.arange(len(groups)), groups, np.zeros_like(groups))):
        for part in range(3):
            _fill_group_normals(fold(fold(key, source), part), members, errors)
            for i in range(len(groups)):
                for row in range(3):
                    law[row, i] += loadings[i, source, row, part] * errors[i]


@kernel
def _keep_in_range(law: Array) -> None:
    for row in range(len(law)):
        values, low = law[row], _LIMITS[row, 0]
        high = _WEAKEST_SUBSTITUTION if row == SUBSTITUTION else _LIMITS[row, 1]
        for i in range(len(values)):
            values[i] = min(max(values[i], low), high)


@kernel
def _draw_conditions(key: Key, law: Array, groups: Array, calendar: Array, paths: Array) -> None:
    """Each product's factor on demand in each period: its life, drift, bursts and season."""
    n, work = len(groups), np.zeros((10, len(groups)))
    launch, death, logs, draws, known = work[0], work[1], work[2], work[3], work[4]
    variance, burst, renewed, cosines, sines = work[5], work[6], work[7], work[8], work[9]
    drift = law[DRIFT_START].copy()
    drifts, bursts, has_season = _any(law[DRIFT]), _any(law[BURST]), _any(law[SEASON])
    _draw_lives(fold(key, _LIFE_STREAM), law, launch, death)
    if bursts:
        fill_normals(fold(fold(key, _BURST_STREAM), -1), burst)
        for i in range(n):
            renewed[i] = math.sqrt(1 - law[BURST_PERSISTENCE, i] ** 2)
    if has_season:
        _draw_waves(fold(key, _SEASON_STREAM), law[SEASON], groups, cosines, sines)

    for period in range(len(paths)):
        cosine, sine = _COSINES[period % _SEASON_LENGTH], _SINES[period % _SEASON_LENGTH]
        for i in range(n):
            wave = cosine * cosines[i] + sine * sines[i]
            logs[i] = law[LEVEL, i] - law[DECAY, i] * (period - launch[i]) + wave
        if drifts:
            fill_normals(fold(fold(key, _DRIFT_STREAM), period), draws)
        for i in range(n):
            on_sale = period >= launch[i]
            kept, step = law[PERSISTENCE, i], law[DRIFT, i] * on_sale
            drift[i] = (kept if on_sale else 1.0) * drift[i] + step * draws[i]
            variance[i] = kept * kept * variance[i] + step * step
        for i in range(n):  # less half its variance, drift leaves mean demand as it was
            logs[i] += drift[i] - variance[i] / 2
        if bursts:
            fill_normals(fold(fold(key, _BURST_STREAM), period), draws)
            for i in range(n):
                burst[i] = law[BURST_PERSISTENCE, i] * burst[i] + renewed[i] * draws[i]
                logs[i] += law[BURST, i] * (burst[i] - law[BURST, i] / 2)
        today, path = calendar[period % len(calendar)], paths[period]
        if len(today) > 1:
            _spread(today, groups, known)
        else:
            known[:] = today[0]
        for i in range(n):
            on_sale = (launch[i] <= period) & (period < death[i])
            path[i] = min(exp(min(logs[i], 50.0)) * known[i], MAX_FACTOR) * on_sale


@kernel
def _draw_lives(key: Key, law: Array, launch: Array, death: Array) -> None:
    """The period in which each product is first on sale, and the first in which it is no longer."""
    launches, deaths = fold(key, 0), fold(key, 1)
    if _any(law[UNLAUNCHED]):
        for i in range(len(launch)):
            place, waiting = uniform(fold(launches, i)), law[UNLAUNCHED, i]
            later = 1 + np.floor(place / (waiting * law[LAUNCH_RATE, i]))  # an even flow of them
            launch[i] = min(later, _NEVER) * (place < waiting)
    death[:] = np.inf
    if _any(law[DEATH_RATE]):
        hazards = np.empty(len(death))
        for i in range(len(death)):
            hazards[i] = abs(log(max(1 - law[DEATH_RATE, i], 1e-300)))
        for i in range(len(death)):
            death[i] = uniform(fold(deaths, i))
        for i in range(len(death)):
            death[i] = -log(death[i])
        for i in range(len(death)):
            death[i] = launch[i] + 1 + np.floor(death[i] / hazards[i])


@kernel
def _draw_waves(key: Key, amplitudes: Array, groups: Array, cosines: Array, sines: Array) -> None:
    """Each product's season as the sum of a cosine and a sine. A group shares its peak."""
    for i in range(len(groups)):
        peak = np.uint32(uniform(fold(key, groups[i])) * _SEASON_LENGTH)
        cosines[i], sines[i] = amplitudes[i] * _COSINES[peak], amplitudes[i] * _SINES[peak]


@kernel
def _any(values: Array) -> bool:
    count = 0
    for i in range(len(values)):
        count += values[i] > 0
    return count > 0


def felt_price(ratios: Array) -> Array:
    """The log of prices over the usual ones, as demand feels it: deeper cuts add ever less."""
    logs = np.log(ratios)
    return np.asarray(logs / np.hypot(1, np.minimum(logs, 0)))


@kernel
def price_index(
    law: Array, groups: Array, weights: Array, felt: Array
) -> tuple[Array, Array, Array]:
    """Each group's total weight, mean `substitution` and nested-logit index of felt prices."""
    sums, pulls = np.zeros((3, _count(groups))), np.empty(len(groups))
    totals, curvatures, index = sums[0], sums[1], sums[2]
    for i in range(len(groups)):
        group, weight = np.uint64(groups[i]), weights[i]
        totals[group] += weight
        curvatures[group] += weight * law[SUBSTITUTION, i]
    for i in range(len(totals)):
        curvatures[i] = curvatures[i] / totals[i] if totals[i] > 0 else _WEAKEST_SUBSTITUTION
    _spread(curvatures, groups, pulls)
    for i in range(len(groups)):
        pulls[i] = weights[i] * exp(pulls[i] * felt[i])
    for i in range(len(groups)):
        index[np.uint64(groups[i])] += pulls[i]
    for i in range(len(totals)):
        index[i] = log(index[i] / totals[i] if index[i] > 0 else 1.0) / curvatures[i]
    return totals, curvatures, index


@lean_kernel
def log_lasting(law: Array, product: int, felt: float, index: float) -> float:
    """The log of the price factor once customers are used to the price, at its group's index."""
    log_factor = (
        law[SUBSTITUTION, product] * (felt - index) + law[GROUP_ELASTICITY, product] * index
    )
    return float(log_factor - law[BEND, product] * max(felt, 0.0) ** 2 / 2)


@kernel
def respond(
    law: Array, groups: Array, weights: Array, felt: Array, remembered: Array, means: Array
) -> None:
    """Multiply `means` by the factor from this period's prices, and move `remembered` on.

    `weights` is each product's demand now at the usual prices, and `felt` its `felt_price`.
    """
    logs = np.empty(len(groups))
    _spread(price_index(law, groups, weights, felt)[2], groups, logs)
    for i in range(len(groups)):
        logs[i] = log_lasting(law, i, felt[i], logs[i])
    for i in range(len(groups)):
        gap = felt[i] - remembered[i]
        logs[i] += law[DEAL_ELASTICITY, i] * gap
        remembered[i] += law[MEMORY, i] * gap
    for i in range(len(groups)):
        means[i] *= min(exp(logs[i]), MAX_FACTOR)


@kernel
def lasting_factors(laws: Array, felt: Array) -> Array:
    """The price factor if a product's whole group moved with it for good. [slot, product, price]"""
    factors = np.empty((len(laws), *felt.shape))
    for slot, product, choice in np.ndindex(factors.shape):
        price = float(felt[product, choice])
        log_factor = log_lasting(laws[slot], product, price, price)
        factors[slot, product, choice] = min(math.exp(log_factor), MAX_FACTOR)
    return factors


@kernel
def draw_units(key: Key, mean: float, law: Array, product: int) -> float:
    """Negative binomial, with a log-normal shock for heavy tails. Neither moves the mean."""
    if mean <= 0:
        return 0.0
    spread, tail = law[DISPERSION, product] + law[LUMPINESS, product] / mean, law[TAIL, product]
    if spread > 1e-12:
        mean *= spread * gamma(fold(key, 0), 1 / spread)
    if tail > 0:
        mean *= math.exp(tail * (normal(fold(key, 1)) - tail / 2))
    return float(poisson(fold(key, 2), min(mean, 1e15)))


@kernel
def draw_all_units(key: Key, means: Array, law: Array) -> Array:
    """The law of `draw_units` for every product at once, and several times faster for each."""
    n, work = len(means), np.empty((3, len(means)))
    shocks, counted, excesses, units = work[0], work[1], work[2], np.empty(n)
    if _any(law[TAIL]):
        fill_normals(fold(key, 0), shocks)
        for i in range(n):
            shocks[i] = exp(law[TAIL, i] * (shocks[i] - law[TAIL, i] / 2))
    else:
        shocks[:] = 1
    for i in range(n):
        excesses[i] = (law[DISPERSION, i] * means[i] + law[LUMPINESS, i]) * shocks[i]
    n_large = 0
    for i in range(n):
        mean = means[i] * shocks[i]
        is_large = mean + excesses[i] > _MOST_COUNTED
        counted[i] = 0.0 if is_large else mean
        n_large += is_large
    fill_negative_binomials(fold(key, 1), counted, excesses, units)
    for i in range(n if n_large else 0):
        mean, excess = means[i] * shocks[i], max(excesses[i], 1e-12)
        if mean > 0 and counted[i] == 0:
            own = fold(fold(key, 2), i)
            units[i] = poisson(fold(own, 0), min(excess * gamma(fold(own, 1), mean / excess), 1e15))
    return units
