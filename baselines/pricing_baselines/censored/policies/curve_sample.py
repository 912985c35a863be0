"""A posterior over demand curves in and around the hypotheses, by importance sampling."""

from collections.abc import Sequence

import numpy as np

from pricing_baselines.censored.policies.tracking import Evidence, Prior, demand_floor
from pricing_gym.censored import CensoredProblem
from pricing_gym.censored.demand import demand_table, warped
from pricing_gym.core import Array

_N_CURVES, _N_DRAWS = 4096, 192
# How far warped curves stray: the spreads of log level and log price scale, and then the ranges of
# curvature, and of a threshold's drop and place.
_LEVEL_SPREAD, _SCALE_SPREAD = 0.65, 0.4
_LOWEST_WARPS, _HIGHEST_WARPS = (-1.3, 0, 0.1), (0.5, 0.5, 0.8)
# Log demand may be off by this at any price: on a hypothesis, and on a copy, as none is exact.
_HYPOTHESIS_MISFIT, _COPY_MISFIT = 0.01, 0.08


class CurveSample:
    """The hypotheses, and many warped copies whose level is integrated out."""

    def __init__(self, problem: CensoredProblem, prices: Array, prior: Prior) -> None:
        self._prior, self._floor = prior, demand_floor(problem)
        rng, hypotheses = np.random.default_rng(0), problem.hypotheses
        scales = rng.lognormal(prior.price_scale, _SCALE_SPREAD, _N_CURVES)
        warps = np.column_stack(
            [scales, rng.uniform(_LOWEST_WARPS, _HIGHEST_WARPS, (_N_CURVES, 3))]
        )
        parents = hypotheses[np.arange(_N_CURVES) * len(hypotheses) // _N_CURVES]
        copies = demand_table(warped(parents, problem.price_range[0], warps), prices)
        self._demands = np.vstack([problem.mean_demand(prices), np.exp(prior.level) * copies])
        self._logs = np.log(self._demands + self._floor).T.copy()
        self._n_hypotheses = len(hypotheses)
        self._level_draws = rng.normal(size=_N_DRAWS)

    def draw(self, tried: Sequence[int], steady: Evidence, drifting: Evidence) -> Array:
        """Log demand at each price, in a row for each of some equally likely curves."""
        logs, prior = self._logs[tried], self._prior
        exact, _, _ = _weigh(logs[:, : self._n_hypotheses], steady, 0, _HYPOTHESIS_MISFIT)
        loose, levels, spread = _weigh(
            logs[:, self._n_hypotheses :], drifting, _LEVEL_SPREAD, _COPY_MISFIT
        )
        exact += np.log(prior.trust / len(exact))  # the evidence holds the chance of no drift
        loose += np.log((1 - prior.steady * prior.trust) / len(loose))
        scores = np.append(exact, loose)
        totals = np.exp(scores - scores.max()).cumsum()
        rows = np.searchsorted(totals, totals[-1] * (np.arange(_N_DRAWS) + 0.5) / _N_DRAWS)
        copies = rows - self._n_hypotheses
        shifts = (copies >= 0) * (levels[copies.clip(min=0)] + spread * self._level_draws)
        return np.asarray(np.log(self._demands[rows] * np.exp(shifts)[:, None] + self._floor))


def _weigh(
    logs: Array, evidence: Evidence, level_spread: float, misfit: float
) -> tuple[Array, Array, float]:
    """Each column's log likelihood, and the mean and spread of its level, under normal errors."""
    precision, pull, log_scale = evidence
    identity = np.eye(len(pull))
    errors = level_spread**2 + misfit**2 * identity
    damping = np.linalg.inv(identity + precision @ errors)
    blurred, blurred_pull = damping @ precision, damping @ pull
    log_scale += (np.linalg.slogdet(damping)[1] + pull @ errors @ blurred_pull) / 2
    pushes = blurred @ logs
    scores = log_scale + blurred_pull @ logs - (logs * pushes).sum(axis=0) / 2
    levels = level_spread**2 * (blurred_pull.sum() - pushes.sum(axis=0))
    variance = level_spread**2 * max(1 - level_spread**2 * blurred.sum(), 0)
    return scores, levels.clip(-30, 30), float(np.sqrt(variance))
