"""The policies that set prices outright, with equal bounds, and so leave the optimiser no say."""

from abc import abstractmethod

import numpy as np

from pricing_baselines.core.policy import Policy
from pricing_baselines.price_bounds.policies.adaptive import adaptive_prices
from pricing_baselines.price_bounds.policies.hierarchical import Regression
from pricing_baselines.price_bounds.policies.history import History, histories
from pricing_gym.core import Array, Observation, checks
from pricing_gym.price_bounds import PriceBoundsProblem

# The rule's mean elasticity starts from this guess, which weighs as much as 0.3 of a known item.
_GUESSED_ELASTICITY, _GUESS_WEIGHT = -2.0, 0.3


class _Outright(Policy[PriceBoundsProblem]):
    @abstractmethod
    def prices(self, history: History) -> Array: ...

    def act(self, observations: Observation) -> Array:
        problem = self.problem
        chosen = (self.prices(each) for each in histories(problem, observations))
        return np.stack([problem.to_action([p.clip(*problem.limits)] * 2) for p in chosen])


class StatusQuo(_Outright):
    """Each item's median price over the last `periods` of the history."""

    def __init__(self, problem: PriceBoundsProblem, *, periods: int = 52) -> None:
        super().__init__(problem)
        self._periods = checks.integer("periods", periods, 1)

    def prices(self, history: History) -> Array:
        return np.asarray(np.median(history.prices[-self._periods :], axis=0))


class TunedRule(_Outright):
    """Move each price from its mean, in proportion to what its pooled elasticity says it gains."""

    def __init__(
        self,
        problem: PriceBoundsProblem,
        *,
        trusted_error: float = 0.78,
        lost_share: float = 0.8,
        rise: float = 0.28,
        cut: float = 0.56,
    ) -> None:
        super().__init__(problem)
        self._trusted_error = checks.number("trusted_error", trusted_error, 0.001, 1000)
        self._lost_share = checks.number("lost_share", lost_share, 0, 10)
        self._steps = checks.number("rise", rise, 0, 10), checks.number("cut", cut, 0, 10)

    def prices(self, history: History) -> Array:
        usual, levels = history.prices.mean(axis=0), history.demands.mean(axis=0)
        fit = Regression.of(history.prices / usual - 1, history.demands)
        levels = np.maximum(levels, fit.noise / 1000)
        elasticities = fit.slopes.diagonal() / levels
        errors = fit.own_errors / levels
        trust = 1 / (1 + (errors / self._trusted_error) ** 2)
        mean = np.average([*elasticities, _GUESSED_ELASTICITY], weights=[*trust, _GUESS_WEIGHT])
        pooled = trust * elasticities + (1 - trust) * mean
        gain = 1 + self._lost_share * (1 - history.costs / usual) * pooled
        return np.asarray(usual * (1 + np.where(gain > 0, *self._steps) * gain))


class Adaptive(_Outright):
    """The best prices under a hierarchical, curved model of demand."""

    def prices(self, history: History) -> Array:
        return adaptive_prices(history)
