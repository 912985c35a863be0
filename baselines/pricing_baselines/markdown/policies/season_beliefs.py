"""What `adaptive` believes: a prior from past seasons, whose laws differ, and its update."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing_baselines.markdown.policies import filtering
from pricing_baselines.markdown.policies.filtering import DRIFT, LEVEL, SLOPE, DemandFilter
from pricing_baselines.markdown.policies.learning import calendar_terms, dead_share, lasting_effects
from pricing_baselines.markdown.policies.response_model import (
    CURVATURE,
    MEMORIES,
    ResponseModel,
    pulls,
)
from pricing_baselines.markdown.solvers.paths import SeasonForecast
from pricing_gym.core import Array
from pricing_gym.markdown import MarkdownProblem

_FIRST_NOISE = np.array([0.2, 0.5, 0.02])
_FIRST_VARIANCES, _WARM_UPS = np.array([0.6, 0.4]), 2
_LEAST_VARIANCES = np.array([0.03, 0.05])  # of a product's level and slope
#: How much the response may vary between seasons, against the model's own guess.
_SEASON_SCALES = (0.05, 0.2, 0.5, 1.0)
#: Levels have heavier tails than the filter's normal law, so their prior is widened.
_WIDENING = np.array([1.4, 1.0])


@dataclass(frozen=True, eq=False)
class SeasonPrior:
    """The arguments of `DemandFilter`."""

    coefficients: Array
    precision: Array
    means: Array
    variances: Array
    noise: Array
    dead_share: float


class SeasonBeliefs:
    """One season's posterior. Call `update` for each week in order, from the launch."""

    def __init__(
        self,
        problem: MarkdownProblem,
        model: ResponseModel,
        prior: SeasonPrior,
        week_of_year: Array,
    ) -> None:
        self._problem, self._model, self._dates = problem, model, calendar_terms(week_of_year)
        self._offset = np.log(problem.opening_stock)
        self._memories = np.zeros((problem.n_products, len(MEMORIES)))
        self.filter = DemandFilter(**vars(prior))

    def update(self, week: int, stock: Array, depth: Array, sales: Array) -> None:
        """`stock` is what was on hand when the week began."""
        groups, (stock, depth, sales) = self._problem.group, np.array([stock, depth, sales], float)
        weights = self._full_price_demand(week, 1)[:, 0] * (stock > 0) + 1e-100
        pull = (
            np.bincount(groups, weights * pulls(depth))[groups]
            / np.bincount(groups, weights)[groups]
        )
        design = self._model.design(
            self._dates[week], depth, self._memories, np.log(pull) / CURVATURE
        )
        self.filter.update(self._offset, design, depth, stock, sales)
        self._memories += MEMORIES * (depth[:, None] - self._memories)

    def forecast(self, week: int, stock: Array) -> SeasonForecast:
        """From this week to the last. No discount is believed to add to other products' sales."""
        problem, beliefs, ladder = self._problem, self.filter, self._problem.ladder
        left, covariances = len(self._dates) - week, beliefs.covariances
        weights = self._full_price_demand(week, left)
        after = self._model.after_effects(beliefs.coefficients, left)
        usual = weights * np.exp((self._memories @ after).clip(max=0))
        echoes = np.exp(np.outer(np.append(0, MEMORIES @ after[:, :-1]).clip(max=0), ladder))

        slopes = beliefs.means[:, SLOPE] + covariances[:, SLOPE, :SLOPE].sum(axis=1)
        lifts = self._model.lifts(beliefs.coefficients, ladder) + np.outer(slopes, ladder)
        lifts += np.outer(covariances[:, SLOPE, SLOPE], ladder**2) / 2
        dispersion, lumpiness, drift = beliefs.noise
        variances = covariances[:, :SLOPE, :SLOPE].sum(axis=(1, 2)) + drift * min(left, 8) / 3
        variances += dispersion / left + (1 + lumpiness) / stock.clip(min=1)
        return SeasonForecast(
            usual,
            weights,
            np.exp(np.maximum.accumulate(lifts, axis=1).clip(max=10)),
            np.tile(pulls(ladder), (len(stock), 1)),
            np.broadcast_to(echoes, (len(stock), *echoes.shape)),
            problem.group,
            np.full(len(stock), max(beliefs.coefficients[-1], 0) / CURVATURE),
            variances,
        )

    def _full_price_demand(self, week: int, n_weeks: int) -> Array:
        """Its mean, as [product, week], if nothing had ever been marked down."""
        beliefs, kept = self.filter, filtering.PERSISTENCE ** np.arange(1, n_weeks + 1)
        logs = self._model.levels(beliefs.coefficients, self._dates[week : week + n_weeks])
        own = np.stack([np.ones(n_weeks), kept])
        variances = np.einsum(
            "nij,ijt->nt", beliefs.covariances[:, :SLOPE, :SLOPE], own[:, None] * own
        )
        variances += beliefs.noise[filtering.DRIFT_VARIANCE] * (1 - kept**2) / (1 - kept[0] ** 2)
        logs += self._offset[:, None] + beliefs.means[:, [LEVEL, DRIFT]] @ own + variances / 2
        return np.asarray(beliefs.alive[:, None] * np.exp(logs.clip(-30, 30)))


def learn_season_prior(problem: MarkdownProblem, model: ResponseModel) -> SeasonPrior:
    """Filter each past season on its own, and find what they have in common."""
    history, size = problem.history, problem.n_products
    precision = np.diag(1 / (model.shop_spreads**2 + model.season_spreads**2))
    dead = dead_share(history.stock, history.sales, axis=1)

    def replay(season: int, variances: Array, noise: Array) -> _PastSeason:
        own = np.zeros((size, 2)), np.tile(variances, (size, 1))
        prior, weeks = (
            SeasonPrior(model.means, precision, *own, noise, dead),
            history.week_of_year[season],
        )
        beliefs = SeasonBeliefs(problem, model, prior, weeks)
        for week in range(len(weeks)):
            beliefs.update(
                week,
                *(each[season, week] for each in (history.stock, history.depth, history.sales)),
            )
        return _PastSeason.of(beliefs.filter, prior, history.sales[season].any(axis=0))

    variances, noise, seasons = _FIRST_VARIANCES, _FIRST_NOISE, list[_PastSeason]()
    for _ in range(_WARM_UPS):  # a poor guess of the spreads would bias the first season's response
        guess = replay(0, variances, noise)
        variances, noise = guess.variances, guess.noise
    for season in range(len(history.sales)):
        seasons.append(replay(season, variances, noise))
        variances = np.mean([each.variances for each in seasons], axis=0)
        noise = np.mean([each.noise for each in seasons], axis=0)

    products, scores, informations = map(
        np.concatenate, zip(*(s.own for s in seasons), strict=True)
    )
    means, remaining = lasting_effects(scores, informations, variances, products, size)
    evidence = [each.shared for each in seasons]
    pooled = (_pool_seasons(model, evidence, scale) for scale in _SEASON_SCALES)
    _, coefficients, precision = max(pooled, key=lambda each: each[0])
    remaining = np.maximum(_WIDENING * remaining, _LEAST_VARIANCES)
    return SeasonPrior(coefficients, precision, means, remaining, noise, dead)


@dataclass(frozen=True, eq=False)
class _PastSeason:
    """A season's evidence, as the information and the score of normal likelihoods."""

    shared: tuple[Array, Array]
    #: The products that sold, with the scores and the information of their levels and slopes.
    own: tuple[Array, Array, Array]
    #: How much levels and slopes differ between products, by MacKay's fixed point.
    variances: Array
    noise: Array

    @classmethod
    def of(cls, found: DemandFilter, prior: SeasonPrior, sold: Array) -> Self:
        parts, assumed = [LEVEL, SLOPE], prior.variances[0]
        effects = found.means[sold][:, parts]
        learnt = 1 - found.covariances[sold][:, parts, parts] / assumed
        score = found.precision @ (found.coefficients - prior.coefficients)
        return cls(
            (found.precision - prior.precision, score),
            (np.flatnonzero(sold), effects / assumed, learnt / assumed),
            ((effects**2).sum(axis=0) + 2 * _FIRST_VARIANCES) / (learnt.sum(axis=0) + 2),
            found.noise,
        )


def _pool_seasons(
    model: ResponseModel, evidence: list[tuple[Array, Array]], scale: float
) -> tuple[float, Array, Array]:
    """The log evidence for this scale, and the next season's mean and precision under it.

    Each season's evidence is a normal likelihood: its information, and its score at the prior mean.
    """
    between = model.season_spreads**2
    between[model.n_level_terms :] *= scale**2
    precision, total, log_evidence = np.diag(model.shop_spreads**-2), np.zeros(len(between)), 0.0
    for information, score in evidence:
        blur = np.eye(len(between)) + information * between
        lasting_score = np.linalg.solve(blur, score)
        precision, total = precision + np.linalg.solve(blur, information), total + lasting_score
        log_evidence += (score * between @ lasting_score - np.linalg.slogdet(blur)[1]) / 2
    covariance = np.linalg.inv(precision)
    log_evidence += (total @ covariance @ total - np.linalg.slogdet(precision)[1]) / 2
    return (
        log_evidence,
        model.means + covariance @ total,
        np.linalg.inv(covariance + np.diag(between)),
    )
