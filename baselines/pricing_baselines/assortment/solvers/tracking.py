"""Tracks demand that is over-dispersed and moves, without being told by how much.

Each product has a Gamma belief under each of a few demand models. An episode follows the model
whose forecasts have been likeliest so far.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from pricing_baselines.assortment.solvers.neighbours import learn_from_neighbours
from pricing_gym.assortment import AssortmentProblem
from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel

#: Sales have variance (1 + lumpiness) × mean + dispersion × mean².
_NOISES = ((0, 0), (0.5, 0.03), (1.5, 0.12), (3, 0.4), (8, 1.2))
#: The share of what is known of a rate that each period puts out of date, and the share of the
#: way that the rate goes back to the product's own usual one, as it does after a promotion.
_CHANGES = ((0, 0), (0.03, 0), (0.12, 0), (0.03, 0.15))
#: The rates' true variance over the prior's.
_SPREADS = (1, 3, 9)
#: A row for each model. The paper's is first, and so wins ties.
_MODELS = np.array([(*n, *c, s) for n, c, s in itertools.product(_NOISES, _CHANGES, _SPREADS)])
_LUMPINESS, _DISPERSION, _TURNOVER, _PULL, _SPREAD = range(5)
_MEAN, _VARIANCE, _USUAL, _COUNT = range(4)  # a belief, and the average of its means so far

# A belief that is wholly out of date moves this far back to the prior mean. Its variance gains
# these shares of its squared mean, for drift, and of the prior's variance, for launches.
_REVERSION, _DRIFT, _RELAUNCH = 0.18, 0.25, 0.03
_SWING = 0.15  # a rate's variance about its usual one, over that squared
# Evidence is log likelihood. A product's first period cannot tell noise from the spread of rates,
# so it counts for less, and noisy models start behind.
_DEBUT_WEIGHT, _NOISE_PENALTY = 0.33, 4.0
_MOST_EVIDENCE = 6.0  # from one product's period, so that a bulk order settles nothing
_HOPELESS = 30.0  # a model this far behind is dropped, which saves most of the work
# Neighbours' sales are taken as lumpier than they look, and then trusted only in part, since the
# chances of substitution may be off.
_HINT_NOISE, _HINT_TRUST = 2.0, 0.5
_LEVEL_MEMORY = 0.9
_NEVER = -1

#: The period, and `DemandTracker`'s prior, levels, hints, periods last seen and beliefs.
_State = tuple[int, Array, Array, Array, Array, Array]


class Forecast(NamedTuple):
    """The mean and variance of rates are [episode, product]. The model's are [episode, 1]."""

    mean: Array
    variance: Array
    lumpiness: Array
    dispersion: Array
    turnover: Array


class DemandTracker:
    """Beliefs about the demand rates in a batch of episodes.

    Sales count up to `cap` standard deviations above their forecast. The prior's level is learnt
    from products' first periods, against which it counts as `prior_weight` products.
    """

    def __init__(
        self, problem: AssortmentProblem, n_episodes: int, cap: float, prior_weight: float
    ) -> None:
        shape = n_episodes, problem.n_products
        self._cap, self._prior_weight = cap, prior_weight
        self._prior = np.stack([problem.prior_mean, problem.prior_variance])
        self._substitution, self._period = problem.substitution, 0
        #: Factors on an untried product's prior mean and variance, from its neighbours' sales.
        self._hints = np.ones((2, *shape))
        self._last_seen = np.full(shape, _NEVER)
        #: Under each model, as of `_last_seen`.
        self._beliefs = np.zeros((*shape, len(_MODELS), 4), np.float32)
        penalties = _NOISE_PENALTY * np.log1p(_MODELS[:, _LUMPINESS])
        self._evidence = np.tile(-penalties, (n_episodes, 1))
        #: Fading sums over products' first periods: of the levels that they suggest, and of ones.
        self._debuts = np.zeros((2, n_episodes))

    def observe(self, sales: Array, offered: Array, scored: Array) -> None:
        """Take in a period's sales of the `offered` products. `scored` ones judge the models."""
        sales, forecast = np.array(sales, np.float64), self.forecast()
        inflow = self.inflow(forecast.mean, offered)
        debuts = np.nonzero(offered & (self._last_seen == _NEVER))
        expected = forecast.mean[debuts] + inflow[debuts]
        ceiling = expected + self._cap * np.sqrt(forecast.variance[debuts] + expected)
        levels = self._levels[debuts[0]] * np.minimum(sales[debuts], ceiling) / expected
        if len(self._substitution.sources):
            inflow = self.inflow(self._take_hints(sales, offered, forecast), offered)
        _observe(sales, offered, inflow, scored, self._state(), self._cap, self._evidence)
        self._debuts *= _LEVEL_MEMORY
        self._debuts += [np.bincount(debuts[0], each, len(sales)) for each in (levels, None)]
        self._period += 1

    def inflow(self, rates: Array, shelf: Array) -> Array:
        """The customers that each product would get from those that are off this shelf."""
        if not self._substitution:
            return np.zeros(rates.shape)
        return np.ascontiguousarray(self._substitution.inflow(rates * (shelf == 0)))

    def forecast(self, ahead: int = 0) -> Forecast:
        """For this many periods after the next one to be observed."""
        best = self._evidence.argmax(axis=1)
        mean, variance = _forecast(self._state(ahead), best)
        return Forecast(mean, variance, *_MODELS[best].T[:3, :, None])

    def _take_hints(self, sales: Array, offered: Array, forecast: Forecast) -> Array:
        """Revise the untried products off the shelf. Returns the means that the sales suggest."""
        links, moments = self._substitution, np.stack(forecast[:2])
        is_untried = self._last_seen == _NEVER
        learn_from_neighbours(
            np.argwhere(offered & is_untried),
            sales,
            _HINT_NOISE * (1 + forecast.lumpiness + forecast.dispersion * sales),
            ~offered,
            is_untried,
            (links.starts, links.sources, links.chances),
            *moments,
        )
        self._hints *= (moments / forecast[:2]) ** _HINT_TRUST
        return np.asarray(moments[0])

    @property
    def _levels(self) -> Array:
        total, count = self._debuts + self._prior_weight
        return np.asarray(total / count)

    def _state(self, ahead: int = 0) -> _State:
        known = self._prior, self._levels, self._hints, self._last_seen, self._beliefs
        return self._period + ahead, *known


@kernel
def _belief_now(state: _State, episode: int, product: int, model: int) -> tuple[float, float]:
    """The mean and variance of a rate, after the periods since it was last seen."""
    period, prior, levels, hints, last_seen, beliefs = state
    prior_mean = levels[episode] * prior[0, product]
    prior_variance = levels[episode] ** 2 * prior[1, product] * _MODELS[model, _SPREAD]
    if last_seen[episode, product] == _NEVER:
        return prior_mean * hints[0, episode, product], prior_variance * hints[1, episode, product]
    elapsed, belief = period - last_seen[episode, product], beliefs[episode, product, model]
    stale, kept = (
        1 - (1 - _MODELS[model, _TURNOVER]) ** elapsed,
        (1 - _MODELS[model, _PULL]) ** elapsed,
    )
    mean = kept * belief[_MEAN] + (1 - kept) * belief[_USUAL]
    variance = kept**2 * belief[_VARIANCE] + (1 - kept**2) * _SWING * mean**2
    return (
        mean + stale * _REVERSION * (prior_mean - mean),
        variance + stale * (_DRIFT * mean**2 + _RELAUNCH * prior_variance),
    )


@kernel
def _forecast(state: _State, models: Array) -> Array:
    moments = np.empty((2, *state[4].shape))
    for episode, product in np.ndindex(state[4].shape):
        mean, variance = _belief_now(state, episode, product, int(models[episode]))
        moments[0, episode, product], moments[1, episode, product] = mean, variance
    return moments


@kernel
def _observe(
    sales: Array,
    offered: Array,
    inflow: Array,
    scored: Array,
    state: _State,
    cap: float,
    evidence: Array,
) -> None:
    period, _, _, _, last_seen, beliefs = state
    scores = np.zeros(len(_MODELS))
    for episode, product in np.ndindex(sales.shape):
        if not offered[episode, product]:
            continue
        units, others = float(sales[episode, product]), float(inflow[episode, product])
        floor = evidence[episode].max() - _HOPELESS
        for model in range(len(_MODELS)):
            if evidence[episode, model] < floor:
                evidence[episode, model] = scores[model] = -np.inf
                continue
            lumpiness, dispersion = _MODELS[model, _LUMPINESS], _MODELS[model, _DISPERSION]
            mean, variance = _belief_now(state, episode, product, model)
            total = mean + others
            excess = variance + lumpiness * total + dispersion * (total**2 + variance)
            if scored[episode, product]:
                scores[model] = _log_chance(units, total, excess)
            counted = min(units, total + cap * math.sqrt(total + excess))
            mean, variance = _updated(mean, variance, counted, others, lumpiness, dispersion)
            belief = beliefs[episode, product, model]
            belief[_MEAN], belief[_VARIANCE] = mean, variance
            belief[_COUNT] += 1
            belief[_USUAL] += (mean - belief[_USUAL]) / belief[_COUNT]
        if scored[episode, product]:
            weight = _DEBUT_WEIGHT if last_seen[episode, product] == _NEVER else 1.0
            best = scores.max()
            for model in range(len(_MODELS)):
                evidence[episode, model] += weight * max(scores[model] - best, -_MOST_EVIDENCE)
        last_seen[episode, product] = period


@kernel
def _updated(
    mean: float, variance: float, units: float, inflow: float, lumpiness: float, dispersion: float
) -> tuple[float, float]:
    """Rule (20), with a period's weight cut by its over-dispersion. With neither, it is rule (2).

    The weight and the product's own share depend on the new rate, so that is found by iteration.
    """
    periods = mean / variance
    shape, rate, noise, share = mean * periods, mean, 1.0, 1.0
    for _ in range(3):
        noise, share = 1 + lumpiness + dispersion * (rate + inflow), rate / (rate + inflow)
        rate = (shape + share * units / noise) / (periods + 1 / noise)
    rate = max(rate, 1e-12)  # float32 must hold the variance too
    return rate, rate / (periods + share / noise)


@kernel
def _log_chance(units: float, mean: float, excess: float) -> float:
    """Negative binomial with variance mean + excess, less the term that all models share."""
    size = mean**2 / excess
    ways = math.lgamma(units + size) - math.lgamma(size)
    return ways - size * math.log1p(mean / size) - units * math.log1p(size / mean)
