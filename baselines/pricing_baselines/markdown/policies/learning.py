"""What the planner believes about demand: a prior from past seasons, updated through this one."""

from dataclasses import dataclass

import numpy as np

from pricing_baselines.markdown.policies.mixed_model import fit_mixed_model
from pricing_gym.core import Array
from pricing_gym.markdown import MarkdownProblem
from pricing_gym.markdown.demand import MAX_DISPERSION, lift
from pricing_gym.markdown.problem import WEEKS_A_YEAR

_MOST_PRODUCTS = 1_000  # to learn from; more cost time and add little
_GUESSED_ELASTICITY = 2.0  # only where history has too little to say
_SAFE_COVER = 3
# A grid in standard deviations. The first level stands for a product that does not sell.
_LEVELS = np.append(-30, np.linspace(-3.5, 3.5, 21))
_SLOPES = np.linspace(-2.4, 2.4, 7)


@dataclass(frozen=True, eq=False)
class Prior:
    """Log demand = log rate + log trend + elasticity × depth, as far as history can tell."""

    #: Indexed [product, log rate or elasticity].
    means: Array
    spreads: Array
    #: Indexed [week since launch, group].
    trend: Array
    dispersion: int
    dead_share: float


def learn_prior(problem: MarkdownProblem) -> Prior:
    history = problem.history
    sample = np.random.default_rng(0).permutation(problem.n_products)[:_MOST_PRODUCTS]
    stock, depth, sales = (
        record[:, :, sample].transpose(0, 2, 1).astype(float)
        for record in (history.stock, history.depth, history.sales)
    )
    # Weeks that may end in a sell-out are dropped on what was known before them, to avoid bias.
    usable = stock > 0
    usable[..., 1:] &= stock[..., 1:] >= _SAFE_COVER * sales[..., :-1]
    dead = dead_share(stock, sales, axis=2)

    # A unit is one product in one season. Those that never sold say nothing about price.
    seasons, places = np.nonzero((sales * usable).any(axis=2))
    usable, depth, sales = (record[seasons, places] for record in (usable, depth, sales))
    products = sample[places]
    groups = np.eye(problem.n_groups)[problem.group]
    traits = np.column_stack([np.ones(len(groups)), groups, problem.attributes])
    calendar = calendar_terms(history.week_of_year)[seasons]
    design = np.concatenate(
        [
            np.repeat(traits[products, None], depth.shape[1], axis=1),
            traits[products, None] * depth[..., None],
            calendar,
            *(calendar * member[:, None, None] for member in groups[products].T),
        ],
        axis=2,
    )
    log_stock = np.log(problem.opening_stock)
    precision = np.where(np.arange(design.shape[2]) < 2 * traits.shape[1], 1.0, 10.0)
    precision[0] = 0.01
    offset = log_stock[products, None] + _GUESSED_ELASTICITY * depth
    fit = fit_mixed_model(sales, usable, offset, depth, design, precision)

    by_trait, by_week = np.split(fit.coefficients, [2 * traits.shape[1]])
    shared, *by_group = by_week.reshape(problem.n_groups + 1, -1)
    information = (1 - fit.effect_variances / fit.variances) / fit.variances
    shifts, variances = lasting_effects(
        fit.effects / fit.variances, information, fit.variances, products, problem.n_products
    )
    guess = np.column_stack([log_stock, np.full(len(log_stock), _GUESSED_ELASTICITY)])
    return Prior(
        means=guess + traits @ by_trait.reshape(2, -1).T + shifts,
        spreads=np.sqrt(variances),
        trend=np.exp(calendar_terms(problem.week_of_year) @ (shared + np.array(by_group)).T),
        dispersion=int(np.clip(round(1 / fit.overdispersion), 1, MAX_DISPERSION)),
        dead_share=dead,
    )


def dead_share(stock: Array, sales: Array, axis: int) -> float:
    """The share of products that never sold in a season, whose weeks are on this axis."""
    stocked = stock.any(axis=axis)
    return float(((stocked & ~sales.any(axis=axis)).sum() + 1) / (stocked.sum() + 2))


def calendar_terms(week_of_year: Array) -> Array:
    """Age, and two harmonics of the year, for weeks that start with a launch on the last axis."""
    angle = 2 * np.pi * week_of_year / WEEKS_A_YEAR
    age = np.broadcast_to(np.arange(angle.shape[-1]) / 10, angle.shape)
    return np.stack([age, np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)], -1)


def lasting_effects(
    score: Array, information: Array, variances: Array, products: Array, n_products: int
) -> tuple[Array, Array]:
    """What a product's past seasons say of its next: a shift, and the variance that remains.

    A row of `score` and `information` is one season of one of `products`, for its level and its
    slope. The part of their `variances` that lasts is estimated from how a product's seasons agree.
    """
    scores, informations = np.zeros((2, n_products, 2))
    np.add.at(scores, products, score)
    np.add.at(informations, products, information)
    agreement = (scores**2).sum(axis=0) - (score**2).sum(axis=0)
    pairs = (informations**2).sum(axis=0) - (information**2).sum(axis=0)
    lasting = (agreement / pairs.clip(min=1e-9)).clip(0, 0.99 * variances)

    # A season's information about the lasting part alone, whose variance is then no longer noise.
    gain = 1 / (1 - lasting * information)
    scores[:], informations[:] = 0, 0
    np.add.at(scores, products, score * gain)
    np.add.at(informations, products, information * gain)
    unknown = lasting / (1 + lasting * informations)
    return unknown * scores, variances - lasting + unknown


class Beliefs:
    """One season's posterior over each product's rate and elasticity, on a grid."""

    def __init__(self, problem: MarkdownProblem, prior: Prior) -> None:
        self._problem, self._prior = problem, prior
        self._rates = np.exp(prior.means[:, :1] + prior.spreads[:, :1] * _LEVELS, dtype=np.float32)
        self._elasticities = (prior.means[:, 1:] + prior.spreads[:, 1:] * _SLOPES).clip(min=0)
        levels = np.exp(-(_LEVELS**2) / 2)
        levels *= (1 - prior.dead_share) / levels.sum()
        levels[0] = prior.dead_share
        log_prior = np.log(levels)[:, None] - _SLOPES**2 / 2
        self._log_weights = np.tile(log_prior.astype(np.float32), (problem.n_products, 1, 1))

    def update(self, week: int, depth: Array, sales: Array) -> None:
        """Take in a week's sales. A sell-out is misread, but that product has no decision left."""
        trend = self._prior.trend[week, self._problem.group, None]
        factors = (trend * lift(self._elasticities, depth[:, None])).astype(np.float32)
        means, shape = self._rates[:, :, None] * factors[:, None, :], self._prior.dispersion
        # A viral week says little about the weeks to come.
        expected = (self._weights() * means).sum(axis=(1, 2))
        counted = np.minimum(sales, 6 * expected + 10)[:, None, None]
        self._log_weights -= counted * np.log1p(shape / (means + 1e-20))
        self._log_weights -= shape * np.log1p(means / shape)

    def response(self) -> Array:
        """Expected demand before the trend, indexed [product, rung]."""
        by_slope = self._rates[:, None, :] @ self._weights()
        lifts = lift(self._elasticities[:, :, None], self._problem.ladder)
        response: Array = (by_slope @ lifts)[:, 0]
        return response

    def _weights(self) -> Array:
        weights: Array = np.exp(self._log_weights - self._log_weights.max((1, 2), keepdims=True))
        weights /= weights.sum(axis=(1, 2), keepdims=True)
        return weights
