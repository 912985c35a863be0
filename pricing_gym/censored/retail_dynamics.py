"""Draws each retail episode's curve, noise and conditions, for the setting's dynamics to play."""

import math
from dataclasses import dataclass

import numpy as np

from pricing_gym.censored.demand import centred, deviation, warped
from pricing_gym.censored.dynamics import CensoredDynamics, CensoredMarket, Variation
from pricing_gym.censored.problem import CensoredRetailProblem
from pricing_gym.core import Array
from pricing_gym.core.effects import start_effects
from pricing_gym.core.effects_family import Effects
from pricing_gym.core.splits import Split, draw_parameters, with_drawn_effects

_WARPS = ("price_scale", "curvature", "threshold_drop", "threshold_place")
_CHANCES = np.linspace(0, 1, 65)
# Laplace's law, which a table must cut off somewhere: at a quarter of its first and last steps.
_LAPLACE = np.sign(0.5 - _CHANCES) * np.log((1 - np.abs(2 * _CHANCES - 1)).clip(_CHANCES[1] / 2))


@dataclass(eq=False, kw_only=True)
class CensoredRetailMarket(CensoredMarket):
    """`true_curves` and `noise` are what each episode starts from, before `split` varies them."""

    problem: CensoredRetailProblem
    split: Split

    def __post_init__(self) -> None:
        self.stream = self.split.stream
        self.effects = Effects.off(np.zeros(1)).with_values(self.split.effects)
        self.n_weeks = math.ceil(self.problem.horizon / self.problem.week_length)

    @property
    def state_bytes(self) -> int:
        drawn = 4 * len(_CHANCES) + 8 * len(self.split.ranges)
        return super().state_bytes + self.effects.state_bytes(self.n_weeks) + drawn

    def dynamics(self, n_slots: int) -> "CensoredRetailDynamics":
        return CensoredRetailDynamics(self, n_slots)


class CensoredRetailDynamics(CensoredDynamics):
    def __init__(self, market: CensoredRetailMarket, n_slots: int) -> None:
        super().__init__(market, n_slots)
        self._names, self._bounds = list(market.split.ranges), market.split.bounds
        self._parameters = np.zeros((n_slots, len(self._names)))
        self._effects = market.effects.batch(n_slots, market.n_weeks)
        self._stated_noise = market.noise
        self._varied = Variation(
            self._effects.conditions,
            market.problem.week_length,
            noise=np.zeros((n_slots, len(_CHANCES)), np.float32),
            steady=float(deviation(market.noise)),
            cv=np.zeros(n_slots),
        )
        self._variation = tuple(self._varied)
        curves = warped(self._batch.curves, 0, np.ones((n_slots, len(_WARPS))))
        self._batch = self._batch._replace(curves=curves)
        self._arrays = tuple(self._batch)

    def start(self, slots: Array, keys: Array) -> None:
        super().start(slots, keys)
        start_effects(slots, keys, tuple(self._effects))
        for slot in slots.tolist():
            draw_parameters(keys[slot], self._bounds, self._parameters[slot])
        self._parameters[slots] = with_drawn_effects(
            self._names, self._parameters[slots], self._effects.laws[slots]
        )
        drawn = dict(zip(self._names, self._parameters[slots].T, strict=True))

        plain = self._batch.curves[slots, : self._true_curves.shape[1]]
        warps = np.column_stack([drawn[name] for name in _WARPS])
        self._batch.curves[slots] = warped(plain, self._problem.price_range[0], warps)
        self._varied.cv[slots] = drawn["noise_cv"]
        self._varied.noise[slots] = noise_laws(
            self._stated_noise, drawn["noise_cv"], drawn["noise_tails"], drawn["noise_skew"]
        )

    def truth(self) -> dict[str, Array]:
        return {
            "parameters": self._parameters.copy(),
            "curve": self._batch.curves.copy(),
            "conditions": self._varied.conditions[:, :, 0].astype(float),
            "noise": self._varied.noise.astype(float),
            "steady_noise": np.full(len(self._parameters), self._varied.steady),
            "noise_cv": self._varied.cv.copy(),
        }


def noise_laws(stated: Array, cv: Array, tails: Array, skew: Array) -> Array:
    """A row of quantiles for each episode, with mean 0 and standard deviation 1.

    Wider noise is more skewed, as a log-normal shock is, since demand cannot fall below zero.
    """
    own = _standardised(np.interp(_CHANCES, np.linspace(0, 1, len(stated)), stated))
    mixed = _standardised(own + tails[:, None] * (_standardised(_LAPLACE) - own))
    exponents = np.maximum(skew + np.sqrt(np.log1p(cv**2)), 1e-12)
    return _standardised(np.expm1(exponents[:, None] * mixed))


def _standardised(quantiles: Array) -> Array:
    quantiles = centred(quantiles)
    return np.asarray(quantiles / deviation(quantiles)[..., None])
