"""Reads the `effects` argument into the family of laws that each reset draws from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from pricing_gym.core import Array, InputError, checks, effects
from pricing_gym.core.effects import PARAMETERS, EffectsBatch

#: From a parameter's name to a number, a list with one for each product, or a distribution.
EffectsArgument = Mapping[str, Any]
PRICE_PARAMETERS = tuple(PARAMETERS)[: effects.LEVEL]
_SPREADS = {"shop_sd": effects.SHOP_SD, "group_sd": effects.GROUP_SD, "sd": effects.OWN_SD}
_PRICE_ROWS = [
    effects.SUBSTITUTION,
    effects.GROUP_ELASTICITY,
    effects.DEAL_ELASTICITY,
    effects.BEND,
]
_NOISE_ROWS = [effects.DISPERSION, effects.LUMPINESS, effects.TAIL]
_MAX_CONDITIONS = 100_000_000  # periods × products, at 4 bytes each in every episode


@dataclass(frozen=True, eq=False)
class Effects:
    """All about the effects that stays the same from one episode to the next."""

    #: Each product's group, from 0.
    groups: Array
    #: [effects.MEAN to effects.OWN_SD, parameter, product]
    family: Array
    #: A factor on demand by [period of play, group], repeated as needed.
    calendar: Array = field(default_factory=lambda: np.ones((1, 1)))
    #: A fit's correlated errors in the three elasticities, as `DemandModel.loadings`, or empty.
    loadings: Array = field(default_factory=lambda: np.zeros((0, 3, 3, 3)))

    @classmethod
    def off(cls, groups: Array) -> Self:
        family = np.zeros((effects.OWN_SD + 1, len(PARAMETERS), len(groups)))
        family[effects.MEAN] = np.array([off for off, _, _ in PARAMETERS.values()])[:, None]
        return cls(groups.astype(np.int64), family)

    def with_values(self, given: Any, label: str = "effects") -> Self:
        """These parameters replaced, and the others as they were."""
        if not isinstance(given, Mapping):
            raise InputError(
                f"{label} must be a dict such as {{'drift': 0.1}}, not {checks.brief(given)}"
            )
        checks.known("effect", given, PARAMETERS)
        family, loadings = self.family.copy(), self.loadings.copy()
        for name, value in given.items():
            row = list(PARAMETERS).index(name)
            family[:, row] = _read(f"{name} in {label}", value, len(self.groups), *PARAMETERS[name])
            loadings[:, :, row : row + 1] = 0
        return replace(self, family=family, loadings=loadings)

    @property
    def has_prices(self) -> bool:
        return bool(self.family[:, _PRICE_ROWS].any() or self.loadings.any())

    @property
    def has_noise(self) -> bool:
        return bool(self.family[:, _NOISE_ROWS].any())

    @property
    def on_sale(self) -> Array:
        """Each product's chance of being on sale as play begins."""
        return np.asarray(1 - self.family[effects.MEAN, effects.UNLAUNCHED])

    @property
    def lasting_level(self) -> Array:
        """The mean factor from `level`, to which each product's drift returns."""
        mean, spread = self.family[[effects.MEAN, effects.OWN_SD], effects.LEVEL]
        return np.asarray(np.exp(mean + spread.clip(max=3) ** 2 / 2))

    def state_bytes(self, n_periods: int) -> int:
        return len(self.groups) * (8 * len(PARAMETERS) + 8 + 4 * n_periods)

    def batch(self, n_slots: int, n_periods: int) -> EffectsBatch:
        """Room for this many episodes, none of them started."""
        size = len(self.groups)
        if n_periods * size > _MAX_CONDITIONS:
            raise InputError(
                f"with effects, horizon × n_products may be at most {_MAX_CONDITIONS:,}, "
                f"not {n_periods * size:,}"
            )
        return EffectsBatch(
            self.has_prices,
            self.has_noise,
            self.groups,
            self.family,
            np.asarray(self.family.any(axis=2)),
            self.loadings,
            np.array(self.calendar, np.float64, order="C"),
            laws=np.zeros((n_slots, len(PARAMETERS), size)),
            conditions=np.zeros((n_slots, n_periods, size), np.float32),
            remembered=np.zeros((n_slots, size)),
        )


def with_effects(fitted: Effects | None, given: Any, groups: Array) -> Effects | None:
    """An environment's effects: those of its fit, if any, under the user's own."""
    if given is None or (isinstance(given, Mapping) and not given):
        return fitted
    return (fitted or Effects.off(groups)).with_values(given)


def _read(name: str, value: Any, size: int, off: float, low: float, high: float) -> Array:
    parts = np.zeros((effects.OWN_SD + 1, size))
    if not isinstance(value, Mapping):
        value = {"mean": value}
    checks.known(f"key of {name}:", value, ("mean", *_SPREADS, "low", "high"))
    if "low" in value or "high" in value:
        if "mean" in value or not ("low" in value and "high" in value):
            raise InputError(f"{name} needs both low and high, or else a mean")
        ends = [checks.per_product(name, value[end], size, low, high) for end in ("low", "high")]
        if (ends[0] > ends[1]).any():
            raise InputError(f"{name} has its low above its high")
        parts[effects.MEAN], parts[effects.HALF_WIDTH] = sum(ends) / 2, (ends[1] - ends[0]) / 2
    else:
        parts[effects.MEAN] = checks.per_product(name, value.get("mean", off), size, low, high)
    for key, part in _SPREADS.items():
        parts[part] = checks.per_product(f"{key} of {name}", value.get(key, 0), size, 0, high - low)
    return parts
