"""Our policy for markets with drift, reference prices and substitution. Not the paper's."""

import numpy as np

from pricing_baselines.long_tail import planning
from pricing_baselines.long_tail.policies import demand_forecast, response
from pricing_baselines.long_tail.policies.smoothing import TreePrior
from pricing_baselines.long_tail.policies.text import StopWords
from pricing_baselines.long_tail.policies.tree import MAX_DENSE_PRODUCTS, build_tree
from pricing_baselines.long_tail.policies.weekly import WeeklyPolicy
from pricing_gym.core import Array, checks, effects
from pricing_gym.core.effects_family import Effects
from pricing_gym.long_tail import LongTailProblem
from pricing_gym.long_tail.dynamics import felt_prices
from pricing_gym.long_tail.markups import nearest
from pricing_gym.long_tail.problem import LongTailRetailProblem

_MOST_PAST_WEEKS, _MOST_WEEKS = 104, 156  # that an estimate looks back over
_LOOKAHEAD = 18
# Most plans take only the best sellers that make this share of the profit. The tail has its turn
# every so many weeks.
_BEST_SELLERS_SHARE, _THOROUGH_WEEKS = 0.85, 6
_OPENING_STEPS, _OPENING_WEEKS = 10, 6
_HALF_POPULAR = 0.5  # units a week


class Adaptive(WeeklyPolicy[LongTailProblem]):
    """Estimates the shop's response to prices, and plans the coming weeks as if that were true.

    The plan is the oracle's search, so it runs deals and takes turns within a group where they pay.
    Those changes of price are experiment enough.
    """

    def __init__(
        self,
        problem: LongTailProblem,
        *,
        text_std: float = 0.33,
        own_std: float = 0.2,
        group_distance: float = 0.7,
        replan: int = 2,
        history_weight: float = 0.5,
        stop_words: StopWords = "english",
    ) -> None:
        super().__init__(problem)
        spreads = checks.number("text_std", text_std, 0, 5), checks.number("own_std", own_std, 0, 5)
        group_distance = checks.number("group_distance", group_distance, 0, 1)
        self._replan = checks.integer("replan", replan, 1, _THOROUGH_WEEKS)
        history_weight = checks.number("history_weight", history_weight, 0, 1)

        linkage = "average" if problem.n_products <= MAX_DENSE_PRODUCTS else "single"
        tree = build_tree(problem.descriptions, linkage, stop_words)
        tops = tree.lowest((tree.heights[tree.parents] >= group_distance)[None])[0]
        self._groups = np.unique(tops, return_inverse=True)[1]
        self._felt, self._law = felt_prices(problem), Effects.off(self._groups).family[effects.MEAN]

        # A history of steady prices tells the levels alone, and its last week is enough to filter.
        self._n_past = (
            min(len(problem.history_sales), _MOST_PAST_WEEKS) if problem.has_price_history else 1
        )
        demand = demand_forecast.relative_demand(problem, tree)
        self._exposure = demand[len(problem.history_sales) - self._n_past :].copy()
        past = slice(-self._n_past, None)
        self._exposure[: self._n_past] *= problem.history_on_sale[past]
        self._past = np.stack([problem.history_margins[past], problem.history_sales[past]])
        steps = np.arange(-self._n_past, problem.horizon)
        self._weights = np.where(steps < 0, history_weight, 1.0)
        self._years = np.where(steps < 0, np.nan, steps / problem.year_length)

        markups, usual = np.log1p(problem.usual_margins), problem.usual_sales
        popularity = usual / (usual + _HALF_POPULAR)
        self._opening = response.Response(
            response.Catalogue(
                problem.usual_margins.copy(),
                self._groups,
                np.column_stack([np.ones(len(usual)), popularity - 0.5, markups]),
                TreePrior.along(tree, 0, *spreads),
                _opening_levels(problem, demand),
                is_tidy=not (
                    isinstance(problem, LongTailRetailProblem) or problem.has_price_history
                ),
            )
        )
        for _ in range(_OPENING_STEPS * problem.has_price_history):
            self._opening.refit(self._weeks(self._past))

    def _begin(self, n_episodes: int) -> None:
        problem, self._responses = self.problem, [self._opening.copy() for _ in range(n_episodes)]
        #: [episode, margins or sales, week, product]
        self._seen = np.zeros((n_episodes, 2, len(self._exposure), problem.n_products), np.float32)
        self._seen[:, :, : self._n_past] = self._past
        usual = nearest(problem.margins, problem.usual_margins).astype(np.int8)
        self._plans, self._step = np.tile(usual, (n_episodes, problem.horizon, 1)), 0

    def _learn(self, step: int, margins: Array, sales: Array) -> None:
        self._seen[:, :, self._n_past + step] = np.stack([margins, sales], axis=1)
        self._step = step + 1

    def _choose(self, keys: Array) -> Array:
        step = self._step
        is_thorough = step % _THOROUGH_WEEKS == 0
        if is_thorough or step < _OPENING_WEEKS or step % self._replan == 0:
            for episode, estimate in enumerate(self._responses):
                weeks = self._weeks(self._seen[episode, :, : self._n_past + step])
                estimate.refit(weeks, n_steps=2 if step < 2 * _OPENING_WEEKS else 1)
                plan = self._plans[episode, step : step + _LOOKAHEAD]
                forecast = self._forecast(estimate, len(plan))
                if is_thorough:
                    planning.improve(forecast, plan)
                planning.improve(forecast, plan, _BEST_SELLERS_SHARE)
        return self._plans[:, step].astype(np.int64)

    def _weeks(self, seen: Array) -> response.Weeks:
        recent = slice(max(seen.shape[1] - _MOST_WEEKS, 0), seen.shape[1])
        margins, sales = (np.ascontiguousarray(panel[recent].T, float) for panel in seen)
        ratios = (1 + margins) / (1 + self.problem.usual_margins[:, None])
        return response.Weeks(
            margins,
            effects.felt_price(ratios.clip(0.05, 20)),
            sales,
            np.ascontiguousarray(self._exposure[recent].T),
            self._weights[recent],
            self._years[recent],
        )

    def _forecast(self, estimate: response.Response, n_weeks: int) -> planning.Forecast:
        problem, now = self.problem, self._n_past + self._step
        coming, law = slice(now, now + n_weeks), self._law.copy()
        law[effects.SUBSTITUTION] = estimate.shared[response.SUBSTITUTION]
        law[effects.DEAL_ELASTICITY] = estimate.shared[response.DEAL]
        law[effects.MEMORY], law[effects.REMEMBERED] = estimate.memory, estimate.remembered
        levels = estimate.levels(self._years[coming]) * self._exposure[coming]
        gains = estimate.curves(problem.margins) * np.outer(problem.costs, problem.margins)
        phases = np.zeros(levels.shape, np.int64)
        return planning.Forecast(law, self._groups, levels, levels, phases, gains[None], self._felt)


def _opening_levels(problem: LongTailProblem, demand: Array) -> Array:
    """[product, level_filter.LEVEL to SCATTER]"""
    scatter = demand_forecast.dispersions(problem, demand)
    exposure = (demand[: len(problem.history_sales)] * problem.history_on_sale).sum(axis=0)
    units = problem.history_sales.sum(axis=0, dtype=float) + 0.3
    # Where the filter goes over the history itself, the mean must not count as evidence again.
    doubts = np.minimum(scatter / units, 2) + (0.5 if problem.has_price_history else 0.005)
    return np.column_stack([np.log(units / exposure.clip(1)), doubts, scatter])
