"""Estimates how a catalogue answers to prices, while each product's level drifts unseen."""

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_baselines.long_tail.policies import level_filter
from pricing_baselines.long_tail.policies.level_filter import (
    COUNTING,
    LASTING,
    LASTING_GAIN,
    N_COLUMNS,
    PASSING,
    PASSING_GAIN,
    PERSISTENCE,
    SURPRISE,
    VARIANCE,
    filter_level,
)
from pricing_baselines.long_tail.policies.smoothing import TreePrior
from pricing_gym.core import Array
from pricing_gym.core.kernel import kernel, lean_kernel
from pricing_gym.core.vector_math import exp, log

#: What the whole shop shares: each one's prior mean and deviation, and its lowest and highest.
#: The last three make up a product's log best margin, with its own deviation.
_SHARED = {
    "opening": (-0.05, 0.12, -3, 3),  # the change in log demand as play opens
    "trend": (-0.1, 0.25, -5, 5),  # and from then on, in a year
    "form": (0.7, 0.3, -0.9, 4),
    "deal_elasticity": (-1, 1.2, -8, 0),
    "memory_logit": (-0.8, 0.9, -3, 3),
    "substitution": (-1, 1, -8, -0.001),
    "best_margin": (-0.75, 0.5, -4, 4),
    "of_popularity": (-0.4, 0.4, -3, 3),
    "of_markup": (1, 0.5, -2, 4),
}
#: The means and deviations that differ in a market of the paper's kind.
_TIDY = {
    "opening": (0, 0.04),
    "trend": (0, 0.1),
    "deal_elasticity": (0, 0.5),
    "substitution": (-0.001, 0.5),
}
OPENING, TREND, FORM, DEAL, MEMORY_LOGIT, SUBSTITUTION, _BEST = range(7)
# The slopes of log demand are those in OPENING to _BEST, and then how the last of them changes.
_BEST_BY_FORM, _BEST_BY_BEST = range(_BEST + 1, _N_SLOPES := _BEST + 3)
#: The row of a product's information that holds half the slopes of its [_BEST, _BEST] entry.
_LEVERAGE = _BEST + 1
_LOWS, _HIGHS = np.array([*_SHARED.values()], float).T[2:]
_OFFSET = 2.0  # the curve's slope at no margin is (1 + this) ** -form of that at the best
_LARGEST_SURPRISE = 5  # in deviations: a launch or a bulk order says little about price
_LEAST_LIFT, _MOST_LIFT = 0.005, 200  # soft limits, so that no sale is thought impossible
_DAMPING, _LONGEST_STEP = 0.6, 0.5
_N_TELLING = 80  # best sellers, from which the noise is fitted


@dataclass(frozen=True, eq=False)
class Catalogue:
    """What is fixed before play, with a row for each product."""

    usual_margins: Array
    #: A guess at which products are substitutes, as labels from 0.
    groups: Array
    #: Of the log best margin: 1, popularity, and the log of the usual price over cost.
    covariates: Array
    prior: TreePrior
    #: [product, level_filter.LEVEL to SCATTER]
    openings: Array
    #: Whether to expect no drift, reference prices or substitution, until sales show them.
    is_tidy: bool


@dataclass(frozen=True, eq=False)
class Weeks:
    """A run of weeks, as [product, week]."""

    margins: Array
    felt: Array
    sales: Array
    #: The season and trend that the history shows, or 0 where a week tells nothing.
    exposure: Array
    #: For each week, its weight as evidence, and the years since play opened, or NaN before then.
    weights: Array
    years: Array


class Response:
    """One episode's estimate. `refit` takes Gauss-Newton steps on forecast errors."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, size = catalogue, len(catalogue.groups)
        priors = _SHARED | _TIDY if catalogue.is_tidy else _SHARED
        self._means, self._stds = np.array([each[:2] for each in priors.values()], float).T
        self.shared, self._deviations = self._means.copy(), np.zeros(size)
        self._noise = level_filter.typical_noise()
        #: Each product's lasting and passing log level, and its remembered price, for next week.
        self._ends = np.zeros((size, 3))
        #: The standard deviation of each log best margin.
        self.doubts = np.zeros(size)

    def copy(self) -> "Response":
        return copy.deepcopy(self, {id(self._catalogue): self._catalogue})

    @property
    def best_margins(self) -> Array:
        logs = self._catalogue.covariates @ self.shared[_BEST:] + self._deviations
        return np.asarray(np.exp(logs))

    @property
    def memory(self) -> float:
        return 1 / (1 + math.exp(-self.shared[MEMORY_LOGIT]))

    @property
    def remembered(self) -> Array:
        return self._ends[:, 2]

    def levels(self, years: Array) -> Array:
        """Mean units at the usual price, before `exposure`, in the coming weeks. [week, product]"""
        passing = np.outer(PERSISTENCE ** np.arange(len(years)), self._ends[:, 1])
        shop = self.shared[OPENING] + self.shared[TREND] * years[:, None]
        return np.asarray(np.exp(self._ends[:, 0] + passing + shop))

    def curves(self, margins: Array) -> Array:
        """Demand at each steady margin over that at the usual one. [product, margin]

        It is the mean over what the best margin may be, by two points a deviation either side.
        """
        usual, form = self._catalogue.usual_margins, self.shared[FORM]
        low, high = (
            _curves(margins.copy(), usual, self.best_margins * np.exp(way * self.doubts), form)
            for way in (-1, 1)
        )
        return np.asarray((low + high) / 2)

    def refit(self, weeks: Weeks, n_steps: int = 1) -> None:
        catalogue = self._catalogue
        for _ in range(n_steps):
            substitution = self._against_group(weeks)
            panels = weeks.margins, weeks.felt, weeks.sales, weeks.exposure, *substitution
            products = catalogue.usual_margins, self.best_margins, catalogue.openings
            scores, information, factors = _evidence(
                panels, weeks.weights, weeks.years, products, self.shared, self._noise, self._ends
            )
            self._step(scores, information)
        top = np.argsort(-weeks.sales.sum(axis=1), kind="stable")[:_N_TELLING]
        self._noise = level_filter.refit_noise(
            self._noise, catalogue.openings[top], factors[top], weeks.sales[top]
        )

    def _against_group(self, weeks: Weeks) -> tuple[Array, Array]:
        """The log factor from substitution, and its slope in that elasticity. [product, week]"""
        openings = self._catalogue.openings[:, level_filter.LEVEL]
        shares = np.exp(openings) + np.exp(self._ends[:, 0])
        groups, strength = self._catalogue.groups, self.shared[SUBSTITUTION]
        return _substitution(groups, shares, weeks.exposure, weeks.felt, strength)

    def _step(self, scores: Array, information: Array) -> None:
        """Solve for the shared parameters with the deviations eliminated, and then for those."""
        covariates, prior = self._catalogue.covariates, self._catalogue.prior
        own, own_score = information[:, _BEST, _BEST], scores[:, _BEST]
        crossed = np.hstack([information[:, _BEST, :_BEST], own[:, None] * covariates])
        first = np.hstack(
            [information[:, :_BEST, :_BEST].sum(axis=0), crossed[:, :_BEST].T @ covariates]
        )
        precision = np.vstack([first, covariates.T @ crossed]) + np.diag(self._stds**-2)
        score = np.append(scores[:, :_BEST].sum(axis=0), own_score @ covariates)
        score -= (self.shared - self._means) / self._stds**2

        measured = np.vstack([own * self._deviations + own_score, crossed.T])
        solved, variances = prior.posterior(np.tile(own, (len(measured), 1)), measured)
        moves, echoes = solved[0] - self._deviations, solved[1:]
        # The joint mode would favour steep curves, on which small deviations explain much.
        # Laplace's approximation to the integral over the deviations takes that back.
        leverage = variances[0, :, None] * information[:, _LEVERAGE]
        score -= np.append(leverage[:, :_BEST].sum(axis=0), leverage[:, _BEST] @ covariates)
        precision, score = precision - echoes @ crossed, score - moves @ crossed
        free = np.linalg.solve(precision, score)
        is_held = np.where(free > 0, self.shared >= _HIGHS, self.shared <= _LOWS)
        covariance = np.linalg.inv(precision + np.diag(1e12 * is_held))
        step = _DAMPING * covariance @ score
        step /= max(np.abs(step / self._stds).max() / (2 * _LONGEST_STEP), 1)
        step = (self.shared + step).clip(_LOWS, _HIGHS) - self.shared
        self.shared = self.shared + step
        self._deviations += (_DAMPING * moves - step @ echoes).clip(-_LONGEST_STEP, _LONGEST_STEP)
        echoes[_BEST:] -= covariates.T
        self.doubts = np.sqrt(variances[0] + (echoes * (covariance @ echoes)).sum(axis=0))


@lean_kernel
def _curve(margin: float, best_margin: float, form: float) -> tuple[float, ...]:
    """Log demand up to a constant, and its slopes FORM, _BEST, _BEST_BY_FORM and _BEST_BY_BEST.

    Its steepness grows with the margin to the power `form`: 0 is exponential demand, less is nearer
    a constant elasticity, and more is a cliff. Profit peaks at the best margin.
    """
    ratio, power = min(max(margin / best_margin, 0.0), 50.0), 1 + form
    base = (1 + _OFFSET * ratio) / (1 + _OFFSET)
    logarithm = log(base)
    height = exp(power * logarithm)
    value = -(1 + _OFFSET) / _OFFSET * height / power
    by_form, by_best = value * (logarithm - 1 / power), ratio * height / base
    steepening = 1 + form * _OFFSET * ratio / (1 + _OFFSET * ratio)
    return value, by_form, by_best, by_best * logarithm, -by_best * steepening


@kernel
def _curves(margins: Array, usual_margins: Array, best_margins: Array, form: float) -> Array:
    curves = np.empty((len(usual_margins), len(margins)))
    for product, best in enumerate(best_margins):
        usual = _curve(usual_margins[product], best, form)[0]
        for i in range(len(margins)):
            curves[product, i] = exp(min(_curve(margins[i], best, form)[0] - usual, 5.0))
    return curves


@kernel
def _substitution(
    groups: Array, shares: Array, exposure: Array, felt: Array, strength: float
) -> tuple[Array, Array]:
    totals, pulls, moments = np.full((3, groups.max() + 1, felt.shape[1]), 1e-100)
    for product, group in enumerate(groups):
        for week in range(felt.shape[1]):
            weight = shares[product] * exposure[product, week]
            pull = weight * exp(strength * felt[product, week])
            totals[group, week] += weight
            pulls[group, week] += pull
            moments[group, week] += pull * felt[product, week]
    indices, means = np.log(pulls / totals), moments / pulls
    logs, slopes = np.empty(felt.shape), np.empty(felt.shape)
    for product, group in enumerate(groups):
        for week in range(felt.shape[1]):
            logs[product, week] = strength * felt[product, week] - indices[group, week]
            slopes[product, week] = felt[product, week] - means[group, week]
    return logs, slopes


@kernel
def _evidence(
    panels: tuple[Any, ...],
    weights: Array,
    years: Array,
    products: tuple[Array, Array, Array],
    shared: Array,
    noise: Array,
    ends: Array,
) -> tuple[Array, Array, Array]:
    """Each product's score and information for OPENING to _BEST, and its factors on the level."""
    margins, felt, sales, exposure, substituted, against_group = panels
    usual_margins, best_margins, openings = products
    (size, n_weeks), memory = sales.shape, 1 / (1 + math.exp(-shared[MEMORY_LOGIT]))
    scores, information = np.zeros((size, _BEST + 1)), np.zeros((size, _LEVERAGE + 1, _BEST + 1))
    factors, slopes = np.empty(sales.shape), np.empty((n_weeks, _N_SLOPES))
    track, absorbed = np.empty((n_weeks + 1, N_COLUMNS)), np.empty((3, _N_SLOPES))
    for i in range(size):
        usual = _curve(usual_margins[i], best_margins[i], shared[FORM])
        remembered, by_memory = felt[i, 0], 0.0
        for week in range(n_weeks):
            curve = _curve(margins[i, week], best_margins[i], shared[FORM])
            gap, in_play = felt[i, week] - remembered, years[week] >= 0
            slopes[week, OPENING], slopes[week, TREND] = in_play, years[week] if in_play else 0.0
            for part, row in enumerate((FORM, _BEST, _BEST_BY_FORM, _BEST_BY_BEST), 1):
                slopes[week, row] = curve[part] - usual[part]
            slopes[week, DEAL], slopes[week, SUBSTITUTION] = gap, against_group[i, week]
            slopes[week, MEMORY_LOGIT] = -shared[DEAL] * by_memory * memory * (1 - memory)
            shop = shared[OPENING] * in_play + shared[TREND] * slopes[week, TREND]
            logs = curve[0] - usual[0] + shared[DEAL] * gap + substituted[i, week]
            lift = exp(min(logs, 20.0))
            kept = 1 / (1 + lift / _MOST_LIFT)
            factor = lift * kept + _LEAST_LIFT
            factors[i, week] = exposure[i, week] * exp(shop) * factor
            for row in range(FORM, _N_SLOPES):
                slopes[week, row] *= lift * kept * kept / factor
            remembered, by_memory = remembered + memory * gap, (1 - memory) * by_memory + gap
        filter_level(openings[i], noise, factors[i], sales[i], track)
        _add_up(track, slopes, weights, absorbed, scores[i], information[i])
        ends[i, 0], ends[i, 1], ends[i, 2] = track[-1, LASTING], track[-1, PASSING], remembered
    return scores, information, factors


@lean_kernel
def _add_up(
    track: Array, slopes: Array, weights: Array, absorbed: Array, score: Array, information: Array
) -> None:
    """A slope counts only as far as the filter has not already taken it for a change of level."""
    absorbed[:] = 0
    lasting, passing, net = absorbed[0], absorbed[1], absorbed[2]
    for week in range(len(slopes)):
        for row in range(_N_SLOPES):
            net[row] = slopes[week, row] - lasting[row] - passing[row]
            lasting[row] += track[week, LASTING_GAIN] * net[row]
            passing[row] = PERSISTENCE * (passing[row] + track[week, PASSING_GAIN] * net[row])
        variance = track[week, VARIANCE]
        surprise = min(track[week, SURPRISE], _LARGEST_SURPRISE * max(variance, variance**0.5))
        weight, own = weights[week] / variance, net[_BEST]
        for row in range(_BEST + 1):
            score[row] += weight * net[row] * surprise
            for column in range(_BEST + 1):
                information[row, column] += weight * net[row] * net[column]
            information[_LEVERAGE, row] += weight * own * own * net[row] * track[week, COUNTING] / 2
        information[_LEVERAGE, FORM] += weight * own * net[_BEST_BY_FORM]
        information[_LEVERAGE, _BEST] += weight * own * net[_BEST_BY_BEST]
