"""Our policy for the retail markets: learn how discounts interact, and plan around that."""

from collections.abc import Sequence

import numpy as np

from pricing_baselines.core.policy import Policy
from pricing_baselines.markdown.policies.response_model import ResponseModel
from pricing_baselines.markdown.policies.season_beliefs import SeasonBeliefs, learn_season_prior
from pricing_baselines.markdown.solvers.paths import PathPlanner
from pricing_gym.core import Array, Observation, TooLargeError
from pricing_gym.markdown import MarkdownProblem

MAX_PRODUCTS = 20_000


class Adaptive(Policy[MarkdownProblem]):
    """Filters each week's sales, and plans every product's path on the posterior mean."""

    def __init__(self, problem: MarkdownProblem) -> None:
        super().__init__(problem)
        if problem.n_products > MAX_PRODUCTS:
            raise TooLargeError(
                f"adaptive takes at most {MAX_PRODUCTS:,} products, not {problem.n_products:,}"
            )
        self._model = ResponseModel(problem)
        self._prior = learn_season_prior(problem, self._model)
        self._seasons: list[tuple[SeasonBeliefs, PathPlanner]] = []

    def reset(self, seeds: Sequence[int]) -> None:
        problem = self.problem
        self._seasons = [
            (
                SeasonBeliefs(problem, self._model, self._prior, problem.week_of_year),
                PathPlanner(problem),
            )
            for _ in seeds
        ]

    def act(self, observations: Observation) -> Array:
        problem, depths = self.problem, np.zeros(observations["stock"].shape)
        salvage, targets = problem.salvage_in(observations), observations["value_target"]
        week = problem.horizon - int(observations["periods_left"][0, 0])
        for row, (beliefs, planner) in enumerate(self._seasons):
            stock, depth, sales = (observations[key][row] for key in ("stock", "depth", "sales"))
            beliefs.update(week, stock + sales, depth, sales)
            forecast = beliefs.forecast(week + 1, stock)
            depths[row] = planner.depths(forecast, stock, salvage[row].item(), targets[row].item())
        return problem.actions_for(depths)
