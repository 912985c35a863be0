"""The terms of `adaptive`'s demand model, and their prior before any history."""

import numpy as np

from pricing_baselines.markdown.policies.learning import calendar_terms
from pricing_gym.core import Array
from pricing_gym.core.effects import felt_price
from pricing_gym.markdown import MarkdownProblem

#: Past depths are remembered at each of these rates. Their mix fits a dip of any length.
MEMORIES = np.array([0.12, 0.45, 1.0])
#: That of the nested logit, in which a group's discounts add up to its price index.
CURVATURE = -1.5
_PIVOT = 0.3


def pulls(depths: Array) -> Array:
    return np.asarray(np.exp(CURVATURE * felt_price(1 - depths)))


class ResponseModel:
    """A design's columns are the level's terms, then the depth's, the memories and the index."""

    def __init__(self, problem: MarkdownProblem) -> None:
        self._members = np.eye(problem.n_groups)[problem.group]
        attributes = problem.attributes - problem.attributes.mean(axis=0)
        self._traits = np.column_stack([np.ones(problem.n_products), self._members, attributes])
        n_groups, n_kinds = problem.n_groups, self._traits.shape[1] - 1
        n_dates = calendar_terms(np.zeros(1)).shape[-1]
        # The number of terms, their mean, their spread over shops, and over one shop's seasons.
        level = [
            (1, -2.8, 3, 0.5),
            (n_kinds, 0, 0.5, 0.03),
            (n_dates, 0, 0.3, 0.02),
            (n_dates * n_groups, 0, 0.15, 0.01),
        ]
        depth = [(1, 3, 1.5, 1.5), (n_kinds, 0, 0.5, 0.2), (1, 0, 1, 1.2), (1, 0, 0.1, 0.12)]
        others = [(len(MEMORIES), -0.3, 0.5, 0.6), (1, 0.8, 0.8, 0.8)]
        counts, *columns = zip(*level, *depth, *others, strict=True)
        self.means, self.shop_spreads, self.season_spreads = np.repeat(columns, counts, axis=1)
        self.n_level_terms = sum(counts[: len(level)])
        self._depth_terms = slice(self.n_level_terms, -1 - len(MEMORIES))

    def design(self, dates: Array, depth: Array, memories: Array, index: Array) -> Array:
        """[product, term] for a week with these `calendar_terms`. `memories` is [product, rate]."""
        return np.column_stack(
            [
                self._traits,
                np.tile(dates, (len(depth), 1)),
                np.kron(self._members, dates),
                self._traits * depth[:, None],
                depth * (depth - _PIVOT),
                _sign(depth),
                memories,
                index,
            ]
        )

    def levels(self, coefficients: Array, dates: Array) -> Array:
        """The log at full price, as [product, week], for rows of `calendar_terms`."""
        by_trait, by_date = np.split(coefficients[: self.n_level_terms], [self._traits.shape[1]])
        by_date = by_date.reshape(-1, dates.shape[1]) @ dates.T
        return np.asarray(
            (self._traits @ by_trait)[:, None] + by_date[0] + self._members @ by_date[1:]
        )

    def lifts(self, coefficients: Array, ladder: Array) -> Array:
        """The log of each discount's own effect, as [product, rung]."""
        *by_trait, bend, sign = coefficients[self._depth_terms]
        shape = bend * ladder * (ladder - _PIVOT) + sign * _sign(ladder)
        return np.asarray(np.outer(self._traits @ by_trait, ladder) + shape)

    def after_effects(self, coefficients: Array, n_weeks: int) -> Array:
        """The effect of a unit of each memory, as it fades. [rate, week]"""
        weights = coefficients[self._depth_terms.stop : -1, None]
        return np.asarray(weights * (1 - MEMORIES[:, None]) ** np.arange(n_weeks))


def _sign(depth: Array) -> Array:
    """What being on sale adds, whatever the depth, net of a slope that cancels it at the pivot."""
    return np.asarray((depth > 0) - depth / _PIVOT)
