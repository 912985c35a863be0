"""The retail tier's families of hidden demand laws, and their train, test and shifted splits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing_gym.core import Array, InputError, checks
from pricing_gym.core.effects import PARAMETERS
from pricing_gym.core.kernel import kernel
from pricing_gym.core.streams import Key, fold, key_from_seed, uniform

SPLITS = ("train", "test", "shifted")
#: From a parameter's name to a number, or to {"low": a, "high": b}.
Pinned = Mapping[str, Any]
_PARAMETER_STREAM = 101  # of an episode's key, after the effects'


@dataclass(frozen=True)
class Range:
    """One parameter of the demand law, which each reset draws uniformly."""

    meaning: str
    #: Where the ranges come from, for the docs.
    source: str
    #: Its value on the paper's market.
    tidy: float
    #: The test split has the same range.
    train: tuple[float, float]
    #: Outside `train`, which it may touch.
    shifted: tuple[float, float]
    #: What a user may pin it to. An effect's own limits are the default.
    allowed: tuple[float, float] | None = None


Family = Mapping[str, Range]


@dataclass(frozen=True, eq=False)
class Split:
    """What one environment draws from: a family's ranges in a split, under the user's pins."""

    name: str
    #: Each parameter's lowest and highest value, in the family's order.
    ranges: Mapping[str, tuple[float, float]]

    @property
    def bounds(self) -> Array:
        """The ranges for `draw_parameters`. [parameter, 2]"""
        return np.array([*self.ranges.values()], np.float64)

    @property
    def effects(self) -> dict[str, dict[str, float]]:
        """The parameters that are effects, as the `effects` argument takes them."""
        return {
            name: {"low": low, "high": high}
            for name, (low, high) in self.ranges.items()
            if name in PARAMETERS
        }

    @property
    def stream(self) -> str:
        """For `Market.stream`: no seed gives two splits the same episode."""
        return f"market:{self.name}"

    def catalogue_seed(self, seed: Any) -> int:
        """A generator's seed that no other split shares."""
        return key_from_seed(checks.integer("catalogue_seed", seed, 0), f"catalogue:{self.name}")


def read_split(family: Family, split: Any, pinned: Any) -> Split:
    """Check the `split` and `pinned` arguments."""
    checks.known("split", [split], SPLITS)
    pinned = {} if pinned is None else pinned
    if not isinstance(pinned, Mapping):
        example = {next(iter(family)): next(iter(family.values())).tidy}
        raise InputError(f"pinned must be a dict such as {example}, not {checks.brief(pinned)}")
    checks.known("parameter", pinned, family)
    ranges = {n: each.shifted if split == "shifted" else each.train for n, each in family.items()}
    for name, value in pinned.items():
        ranges[name] = _read_pin(name, value, *family[name].allowed or PARAMETERS[name][1:])
    return Split(split, ranges)


def _read_pin(name: str, value: Any, lowest: float, highest: float) -> tuple[float, float]:
    ends = value if isinstance(value, Mapping) else {"low": value, "high": value}
    if set(ends) != {"low", "high"}:
        raise InputError(f"{name} in pinned must be a number, or have a low and a high")
    low, high = (
        checks.number(f"{name} in pinned", ends[end], lowest, highest) for end in ("low", "high")
    )
    if low > high:
        raise InputError(f"{name} in pinned has its low above its high")
    return low, high


def with_drawn_effects(names: Iterable[str], drawn: Array, laws: Array) -> Array:
    """A copy of `drawn`, [slot, parameter], with what the effects drew for themselves."""
    drawn = drawn.copy()
    for column, name in enumerate(names):
        if name in PARAMETERS:
            drawn[:, column] = laws[:, list(PARAMETERS).index(name), 0]
    return drawn


@kernel
def draw_parameters(key: Key, bounds: Array, drawn: Array) -> None:
    """Fill `drawn` for an episode. Pinning one parameter leaves the others' draws as they were."""
    for row in range(len(bounds)):
        place = uniform(fold(fold(key, _PARAMETER_STREAM), row))
        drawn[row] = bounds[row, 0] + (bounds[row, 1] - bounds[row, 0]) * place
