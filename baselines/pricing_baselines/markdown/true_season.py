"""How the oracle plans under `effects`: by the path planner, on the episode's true law."""

import numpy as np

from pricing_baselines.markdown.solvers.paths import PathPlanner, SeasonForecast
from pricing_gym.core import Array, Observation, effects
from pricing_gym.markdown.problem import MarkdownProblem


class TrueSeason:
    """One episode's hidden demand. Call `depths` at each event, in order."""

    def __init__(self, problem: MarkdownProblem, truth: dict[str, Array]) -> None:
        self._problem, self._truth, self._planner = problem, truth, PathPlanner(problem)
        self._felt = effects.felt_price(1 - problem.ladder)
        self._remembered = truth["laws"][effects.REMEMBERED].copy()

    def depths(self, seen: Observation) -> Array:
        problem, stock = self._problem, seen["stock"].astype(float)
        event = problem.horizon - int(seen["periods_left"][0])
        if event:
            felt = effects.felt_price(1 - seen["depth"].astype(float))
            self._remembered += self._truth["laws"][effects.MEMORY] * (felt - self._remembered)
        forecast = self._forecast(event, stock, seen["depth"])
        salvage, target = problem.salvage_in(seen).item(), seen["value_target"].item()
        return self._planner.depths(forecast, stock, salvage, target)

    def _forecast(self, event: int, stock: Array, last_depths: Array) -> SeasonForecast:
        truth, law, felt = self._truth, self._truth["laws"], self._felt
        conditions, groups = truth["conditions"][event:].T.astype(float), truth["groups"]
        substitution, whole, deal, memory = law[: effects.MEMORY + 1, :, None]
        fading, dip = (1 - memory) ** np.arange(conditions.shape[1]), truth.get("dip", 0.0)

        usual = conditions * np.exp(-deal * fading * self._remembered[:, None])
        usual[:, 0] *= np.exp(-dip * last_depths)
        echoes = np.zeros((*fading.shape, len(felt)))
        echoes[:, 1:] = (-deal * memory * fading[:, :-1])[..., None] * felt
        echoes[:, 1:2] -= dip * self._problem.ladder
        lifts = truth["response"] * np.exp((substitution + deal) * felt)

        weights = truth["demand_rates"][:, None] * conditions
        curvatures = effects.price_index(law, groups, weights[:, 0] * (stock > 0), 0 * stock)[1]
        curvature = curvatures[groups, None]
        return SeasonForecast(
            usual,
            weights,
            lifts,
            np.exp(curvature * felt),
            np.exp(echoes),
            groups,
            ((whole - substitution) / curvature)[:, 0],
            self._noise() / conditions.shape[1] + (1 + law[effects.LUMPINESS]) / stock.clip(min=1),
        )

    def _noise(self) -> Array:
        """The variance of a week's demand over its mean squared, where that mean is large."""
        law = self._truth["laws"]
        if not law[effects.DISPERSION : effects.TAIL + 1].any():
            return np.full(law.shape[1], 1 / self._truth["dispersion"])
        return np.asarray((1 + law[effects.DISPERSION]) * np.exp(law[effects.TAIL] ** 2) - 1)
