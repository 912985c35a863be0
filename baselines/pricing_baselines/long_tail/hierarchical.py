"""A count model whose price response is shared along DynaLT's tree, by degrees. Not the paper's."""

import numpy as np

from pricing_baselines.long_tail.smoothing import TreePrior
from pricing_baselines.long_tail.text import StopWords
from pricing_baselines.long_tail.tree import build_tree
from pricing_baselines.long_tail.weekly import WeeklyPolicy, normal_rows
from pricing_gym.core import checks
from pricing_gym.core.arrays import Array
from pricing_gym.long_tail import LongTailProblem
from pricing_gym.long_tail.margins import N_MARGINS, nearest

_SHOP_STD, _POPULARITY_STD = 0.5, 0.5
_SEASON_STD = 0.3
_OPENING_STEPS, _WEEKLY_STEPS, _LONGEST_STEP = 12, 2, 0.5


class Hierarchical(WeeklyPolicy[LongTailProblem]):
    """Units are quasi-Poisson with mean level × season × exp(−margin / best margin).

    Given how many units a product sold, the margins at which they sold are multinomial, and its
    level drops out. The log of its best margin is that of the middle of the grid, plus an effect
    of popularity, plus a drift along the tree. Fisher scoring finds the posterior's mode, and the
    margin played is a draw around it.
    """

    def __init__(
        self,
        problem: LongTailProblem,
        *,
        text_std: float = 0.4,
        own_std: float = 0.15,
        exploration: float = 0.5,
        memory: float = 100,
        linkage: str = "single",
        stop_words: StopWords = "english",
    ) -> None:
        super().__init__(problem)
        text_std = checks.number("text_std", text_std, 0, 5)
        own_std = checks.number("own_std", own_std, 0, 5)
        self._exploration = checks.number("exploration", exploration, 0, 10)
        self._retention = 1 - 1 / checks.number("memory", memory, 2, 1e6)
        self.tree = build_tree(problem.descriptions, linkage, stop_words)
        self._prior = TreePrior.along(self.tree, _SHOP_STD, text_std, own_std)
        self._seasons = _seasons(problem, TreePrior.along(self.tree, 0, _SEASON_STD, 0))
        self._dispersions = _dispersions(problem, self._seasons)
        self._popularity = problem.usual_sales / (problem.usual_sales + 1)
        self._middle = float(problem.margins.mean())

        self._exposure = np.zeros((1, problem.n_products, N_MARGINS))
        self._units, self._margin_units, self._modes = np.zeros((3, 1, problem.n_products))
        past = (problem.history_margins, problem.history_sales, problem.history_on_sale)
        for step in range(-len(problem.history_sales), 0):
            self._record(step, *(panel[step][None] for panel in past))
        self._refit(_OPENING_STEPS)
        self._opening = (self._exposure, self._units, self._margin_units, self._modes)

    def beliefs(self, episode: int = 0) -> tuple[Array, Array]:
        """Each product's estimated best margin, and the standard deviation of its logarithm."""
        return self._middle * np.exp(self._modes[episode]), np.sqrt(self._variances[episode])

    def _begin(self, n_episodes: int) -> None:
        self._exposure, self._units, self._margin_units, self._modes = (
            part.repeat(n_episodes, axis=0) for part in self._opening
        )

    def _learn(self, step: int, margins: Array, sales: Array) -> None:
        self._record(step, margins, sales, np.True_)

    def _choose(self, keys: Array) -> Array:
        self._refit(_WEEKLY_STEPS)
        noise = np.sqrt(self._variances) * normal_rows(keys, self.problem.n_products)
        margins = self._middle * np.exp(self._modes + self._exploration * noise)
        return nearest(self.problem.margins, margins)

    def _record(self, step: int, margins: Array, sales: Array, on_sale: Array | np.bool_) -> None:
        """Old weeks fade, since levels drift. Lumpy sales count for less."""
        grid, positions = self.problem.margins, nearest(self.problem.margins, margins)
        for totals in (self._exposure, self._units, self._margin_units):
            totals *= self._retention
        season = self._seasons[self.problem.week_at(step)]
        self._exposure[(*np.indices(margins.shape), positions)] += season * on_sale
        self._units += sales / self._dispersions
        self._margin_units += grid[positions] * sales / self._dispersions

    def _refit(self, n_steps: int) -> None:
        popularity = self._popularity
        for _ in range(n_steps):
            scores, precisions = self._scores()
            weighted = precisions * self._modes + scores
            drift, self._variances = self._prior.posterior(precisions, weighted)
            echo, _ = self._prior.posterior(precisions, precisions * popularity)
            # Generalised least squares for the effect of popularity, net of the drift.
            evidence = (popularity * (weighted - precisions * drift)).sum(axis=1, keepdims=True)
            weight = (popularity * precisions * (popularity - echo)).sum(axis=1, keepdims=True)
            weight += _POPULARITY_STD**-2
            self._variances += (popularity - echo) ** 2 / weight
            modes = drift + evidence / weight * (popularity - echo)
            self._modes = self._modes + (modes - self._modes).clip(-_LONGEST_STEP, _LONGEST_STEP)
            self._modes = self._modes.clip(-4, 4)

    def _scores(self) -> tuple[Array, Array]:
        """The slope of each product's log likelihood in its log best margin, and its information."""
        grid, slopes = self.problem.margins, np.exp(-self._modes) / self._middle
        weights = self._exposure * np.exp(-slopes[..., None] * (grid - grid[0]))
        total, first, second = np.moveaxis(weights @ grid[:, None] ** np.arange(3), -1, 0)
        total = np.maximum(total, 1e-300)
        mean = first / total
        variance = (second / total - mean**2).clip(0)
        return slopes * (
            self._margin_units - self._units * mean
        ), slopes**2 * self._units * variance


def _expected(problem: LongTailProblem, seasons: Array) -> Array:
    """The history's sales if each product had one level, and no price response."""
    exposure = seasons[problem.history_weeks] * problem.history_on_sale
    expected: Array = exposure * (problem.history_sales.sum(0) / exposure.sum(0).clip(1e-9))
    return expected


def _dispersions(problem: LongTailProblem, seasons: Array) -> Array:
    """Variance over mean, leaning toward the whole shop's for products that sold in few weeks."""
    sales, expected = problem.history_sales, _expected(problem, seasons)
    scatter, units = ((sales - expected) ** 2).sum(axis=0), sales.sum(axis=0, dtype=float)
    own, n_weeks = scatter / units.clip(1e-9), (sales > 0).sum(axis=0)
    typical = (own @ n_weeks + 1) / (n_weeks.sum() + 1)
    return np.maximum((own * n_weeks + 20 * typical) / (n_weeks + 20), 1)


def _seasons(problem: LongTailProblem, prior: TreePrior) -> Array:
    """The shop's seasonality, times a yearly wave that is itself shared along the tree."""
    shop = problem.seasonality[:, None]
    if len(problem.history_sales) < problem.year_length:
        return shop
    angles = 2 * np.pi * np.arange(problem.year_length) / problem.year_length
    waves = np.stack([np.cos(angles), np.sin(angles)])
    expected, dispersions = _expected(problem, shop), _dispersions(problem, shop)
    past = waves[:, problem.history_weeks]
    scores = past @ (problem.history_sales - expected) / dispersions
    amplitudes, _ = prior.posterior(past**2 @ expected / dispersions, scores)
    return np.asarray(shop * np.exp(waves.T @ amplitudes))
