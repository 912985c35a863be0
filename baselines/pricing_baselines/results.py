"""The result of a comparison, as numbers, JSON and a table."""

import math
import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import pricing_gym
from pricing_baselines.play import Played
from pricing_gym.core import checks
from pricing_gym.core.arrays import Array

Interval = tuple[float, float]
_FORMAT = 1


@dataclass(frozen=True, eq=False)
class PolicyResult:
    """Returns are totals per episode. Intervals are NaN after a single episode."""

    name: str
    mean_return: float
    ci95: Interval
    #: How far the expected return is below the bound, as a percentage of the bound.
    gap_percent: float
    gap_ci95: Interval
    #: Means over episodes: of each `info` value's total, or of the figure that the setting defines.
    metrics: dict[str, float]
    sees_truth: bool
    returns: Array = field(repr=False)
    _estimates: Array = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Policies from best to worst, with oracles last. Print it, or index it by name."""

    env: str
    env_kwargs: dict[str, Any]
    episodes: int
    seed: int
    bound: float
    bound_kind: str
    policies: tuple[PolicyResult, ...]
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> PolicyResult:
        by_name = {policy.name: policy for policy in self.policies}
        checks.known("policy", [name], by_name)
        return by_name[name]

    def __iter__(self) -> Iterator[str]:
        return (policy.name for policy in self.policies)

    def difference(self, first: str, second: str) -> tuple[float, Interval]:
        """How much more the first policy earns than the second, with a paired 95% interval."""
        return _mean_and_interval(self[first]._estimates - self[second]._estimates)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for `json.dumps`, with None for what is undefined."""
        policies = []
        for policy in self.policies:
            behind, interval = self.difference(self.policies[0].name, policy.name)
            policies.append(
                {
                    "name": policy.name,
                    "mean_return": policy.mean_return,
                    "ci95": policy.ci95,
                    "gap_percent": policy.gap_percent,
                    "gap_ci95": policy.gap_ci95,
                    "behind_best": behind,
                    "behind_best_ci95": interval,
                    "sees_truth": policy.sees_truth,
                    "metrics": policy.metrics,
                }
            )
        summary = {key: getattr(self, key) for key in self.__dataclass_fields__}
        header = {"format": _FORMAT, "version": pricing_gym.__version__}
        return dict(to_plain(header | summary | {"policies": policies}))

    def __repr__(self) -> str:
        digits = max(0, 3 - math.floor(math.log10(abs(self.bound) or 1)))
        best = self.policies[0]
        rows = [["policy", "mean return", "gap to bound, %", "behind the best"]]
        for policy in self.policies:
            behind = _plus_minus(*self.difference(best.name, policy.name), digits)
            rows.append(
                [
                    policy.name,
                    _plus_minus(policy.mean_return, policy.ci95, digits),
                    _plus_minus(policy.gap_percent, policy.gap_ci95, 2),
                    "sees the truth" if policy.sees_truth else "" if policy is best else behind,
                ]
            )
        settings = "".join(f", {key}={_shown(value)}" for key, value in self.env_kwargs.items())
        legend = (
            "± is a 95% interval. Gaps and paired differences are estimated with less noise than "
            "mean returns, so they decide the ranking."
        )
        return "\n".join(
            [
                f"{self.env}{settings}: {self.episodes:,} episodes from seed {self.seed}",
                f"Upper bound ({self.bound_kind}): {self.bound:,.{digits}f} an episode",
                "",
                table(rows),
                "",
                *(textwrap.fill(note, 80) for note in (legend, *self.notes)),
            ]
        )


def summarise(
    played: Mapping[str, Played], ceilings: Array, oracles: set[str]
) -> tuple[PolicyResult, ...]:
    percent = 100 / ceilings.mean() if ceilings.mean() > 0 else math.nan
    results = [
        PolicyResult(
            name,
            *_mean_and_interval(episodes.returns),
            *_mean_and_interval(percent * (ceilings - episodes.estimates)),
            metrics={key: float(values.mean()) for key, values in episodes.metrics.items()},
            sees_truth=name in oracles,
            returns=episodes.returns,
            _estimates=episodes.estimates,
        )
        for name, episodes in played.items()
    ]
    return tuple(sorted(results, key=lambda result: (result.sees_truth, -result._estimates.mean())))


def table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned text under a ruled header: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    return "\n".join([lines[0], "-" * (sum(widths) + 3 * len(widths) - 3), *lines[1:]])


def to_plain(value: Any) -> Any:
    """The same data in JSON's types."""
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {key: to_plain(entry) for key, entry in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [to_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def _mean_and_interval(samples: Array) -> tuple[float, Interval]:
    from scipy.special import stdtrit

    mean, count = float(samples.mean()), len(samples)
    if count < 2:
        return mean, (math.nan, math.nan)
    half = float(stdtrit(count - 1, 0.975) * samples.std(ddof=1) / math.sqrt(count))
    return mean, (mean - half, mean + half)


def _plus_minus(mean: float, interval: Interval, digits: int) -> str:
    if math.isnan(mean):
        return "undefined"
    half = interval[1] - mean
    return f"{mean:z,.{digits}f}" + ("" if math.isnan(half) else f" ± {half:,.{digits}f}")


def _shown(value: Any) -> str:
    return os.fspath(value) if isinstance(value, str | os.PathLike) else checks.brief(value)
