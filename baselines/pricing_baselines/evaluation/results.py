"""The result of a comparison, as numbers, JSON and a table."""

import math
import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import pricing_gym
from pricing_baselines.evaluation.rollouts import Rollouts, checkpoints
from pricing_baselines.evaluation.statistics import (
    Interval,
    central_range,
    half_width,
    mean_and_interval,
    plus_minus,
    ratio_and_interval,
)
from pricing_baselines.parallel.fingerprint import digest_of
from pricing_gym.core import Array, Market, checks

if TYPE_CHECKING:
    import pandas as pd

_FORMAT = 1
_STATUS_QUO = ("status-quo", "no-markdown", "manual")
RANGES = (
    "The range of outcomes, in which 9 in 10 episodes fall. It covers all that an episode "
    "draws: in a fitted market, the noise in sales and the fit's uncertainty. With few episodes it "
    "is rough."
)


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
    _rollouts: Rollouts = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """The figures of a `Comparison`."""

    env: str
    env_kwargs: dict[str, Any]
    episodes: int
    seed: int
    #: NaN where there is none.
    bound: float
    bound_kind: str
    policies: tuple[PolicyResult, ...]
    notes: tuple[str, ...]
    _market: Market | None
    _n_steps: int
    _episode_bounds: Array
    #: False if `bound` is only the return of the oracle that `bound_kind` names, or there is none.
    bound_is_proven: bool = True

    def __getitem__(self, name: str) -> PolicyResult:
        by_name = {policy.name: policy for policy in self.policies}
        checks.known("policy", [name], by_name)
        return by_name[name]

    def __iter__(self) -> Iterator[str]:
        return (policy.name for policy in self.policies)

    def difference(self, first: str, second: str) -> tuple[float, Interval]:
        """How much more the first policy earns than the second, with a paired 95% interval.

        Args:
            first: A policy's name.
            second: Another's.

        Returns:
            The mean difference in an episode, and the two ends of its interval.

        Example:
            >>> from pricing_baselines import compare
            >>> result = compare("AssortmentSmall-v0", ["greedy", "caro-gallien"], episodes=20)
            >>> result.difference("greedy", "greedy")
            (0.0, (0.0, 0.0))
        """
        return mean_and_interval(self[first]._rollouts.estimates - self[second]._rollouts.estimates)

    def outcome_range(self, name: str, against: str | None = None) -> Interval:
        """Where 9 in 10 episodes' returns fall, or their paired differences from another policy's.

        On a fitted market each episode draws its demand from the fit's uncertainty, so this is the
        range of what may happen. Unlike a mean's interval, it never shrinks to nothing.

        Args:
            name: A policy's name.
            against: Another's, for how much more the first earns than this one.

        Returns:
            The 5th and 95th percentiles. With under 100 episodes, returns are taken to be normal.

        Example:
            >>> from pricing_baselines import compare
            >>> result = compare("AssortmentSmall-v0", ["greedy", "random"], episodes=20)
            >>> low, high = result.outcome_range("greedy", against="random")
            >>> low < result.difference("greedy", "random")[0] < high
            True
        """
        return central_range(self[name].returns - (self[against].returns if against else 0))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for `json.dumps`, with None for what is undefined.

        Returns:
            The fields that `pricing-gym compare --json` prints.

        Example:
            >>> from pricing_baselines import compare
            >>> result = compare("AssortmentSmall-v0", ["greedy", "caro-gallien"], episodes=20)
            >>> result.to_dict()["episodes"]
            20
        """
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
                    "return_range90": self.outcome_range(policy.name),
                    "behind_best_range90": self.outcome_range(self.policies[0].name, policy.name),
                    "sees_truth": policy.sees_truth,
                    "metrics": policy.metrics,
                }
            )
        summary = {key: getattr(self, key) for key in vars(self) if not key.startswith("_")}
        summary["env_kwargs"] = plain_arguments(self.env_kwargs)
        header = {"format": _FORMAT, "version": pricing_gym.__version__}
        return dict(to_plain(header | summary | {"policies": policies}))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each policy, in order: the figures of `to_dict`, and then each metric.

        Returns:
            A pandas DataFrame, indexed by policy.

        Example:
            >>> from pricing_baselines import compare
            >>> result = compare("AssortmentSmall-v0", ["greedy", "caro-gallien"], episodes=20)
            >>> result.to_frame().index.tolist()
            ['caro-gallien', 'greedy']
        """
        import pandas as pd

        rows = {}
        for policy in self.policies:
            estimates = {
                "mean_return": (policy.mean_return, policy.ci95),
                "gap_percent": (policy.gap_percent, policy.gap_ci95),
                "behind_best": self.difference(self.policies[0].name, policy.name),
            }
            row: dict[str, Any] = {}
            for key, (mean, (low, high)) in estimates.items():
                row |= {key: mean, f"{key}_low": low, f"{key}_high": high}
            rows[policy.name] = row | {"sees_truth": policy.sees_truth} | policy.metrics
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")

    def __repr__(self) -> str:
        run, bound = self._heading()
        notes = (textwrap.fill(note, 80) for note in (self._legend, *self.notes))
        settings = "".join(f", {setting}" for setting in self._settings())
        tables = [table(self._table()), ""]
        if self._shows_ranges:
            tables += [textwrap.fill(RANGES, 80), "", table(self._ranges()), ""]
        return "\n".join([f"{self.env}{settings}: {run}", bound, "", *tables, *notes])

    @property
    def _shows_ranges(self) -> bool:
        return self.env_kwargs.get("data") is not None and self.episodes > 1

    @property
    def _bound_name(self) -> str:
        return "bound" if self.bound_is_proven else "oracle"

    @property
    def _digits(self) -> int:
        """The decimal places for sums of money."""
        size = abs(self.bound if self._has_bound else self.policies[0].mean_return)
        return max(0, 3 - math.floor(math.log10(size or 1)))

    @property
    def _legend(self) -> str:
        return "± is a 95% interval. " + (
            "Gaps and paired differences are estimated with less noise than mean returns, so they "
            "decide the ranking."
            if self._has_bound
            else "Differences are paired by episode."
        )

    @property
    def _has_bound(self) -> bool:
        return not math.isnan(self.bound)

    @property
    def _gap_label(self) -> str:
        unit = "%" if has_percentages(self._episode_bounds) else "in money"
        return f"gap to {self._bound_name}, {unit}" if self._has_bound else "behind the best"

    def _gap(self, name: str) -> tuple[float, Interval]:
        if not self._has_bound:
            return self.difference(self.policies[0].name, name)
        if has_percentages(self._episode_bounds):
            return self[name].gap_percent, self[name].gap_ci95
        return mean_and_interval(self._episode_bounds - self[name]._rollouts.estimates)

    @property
    def _oracle(self) -> str | None:
        """The best oracle, if there is another policy to measure against it."""
        return next((policy.name for policy in self.policies[1:] if policy.sees_truth), None)

    def _settings(self) -> list[str]:
        return [f"{key}={_shown(value)}" for key, value in self.env_kwargs.items()]

    def _heading(self) -> tuple[str, str]:
        title = "Upper bound" if self.bound_is_proven else "Reference, not a bound"
        return (
            f"{checks.counted(self.episodes, 'episode')} from seed {self.seed}",
            f"{title} ({self.bound_kind}): {self.bound:,.{self._digits}f} an episode"
            if self._has_bound
            else "No upper bound",
        )

    def _table(self) -> list[list[str]]:
        best = self.policies[0]
        rows = [["policy", "mean return", self._gap_label, "behind the best"]]
        for policy in self.policies:
            behind = plus_minus(*self.difference(best.name, policy.name), self._digits)
            rows.append(
                [
                    policy.name,
                    plus_minus(policy.mean_return, policy.ci95, self._digits),
                    plus_minus(
                        *self._gap(policy.name), 2 if "%" in self._gap_label else self._digits
                    ),
                    "sees the truth" if policy.sees_truth else "" if policy is best else behind,
                ]
            )
        return rows if self._has_bound else [[*row[:2], row[3]] for row in rows]

    def _ranges(self) -> list[list[str]]:
        """Gains are over the policy that changes nothing, or else over the best."""
        base = next((name for name in _STATUS_QUO if name in list(self)), self.policies[0].name)

        def shown(name: str, against: str | None = None) -> str:
            ends = self.outcome_range(name, against)
            return " to ".join(f"{end:z,.{self._digits}f}" for end in ends) * (name != against)

        rows = [[name, shown(name), shown(name, base)] for name in self]
        return [["policy", "return", f"gain over {base}"], *rows]

    def _regret(self, name: str) -> tuple[Array, Array, Array]:
        """Steps, the mean cumulative regret after each, and half the width of its interval."""
        steps, earnings = checkpoints(self._n_steps), self[name]._rollouts.earnings
        if self._oracle is None and self._has_bound:
            regrets = np.outer(self._episode_bounds[: len(earnings)], steps / steps[-1]) - earnings
        else:
            regrets = self[self._oracle or self.policies[0].name]._rollouts.earnings - earnings
        return steps, regrets.mean(axis=0), half_width(regrets)


def has_percentages(episode_bounds: Array) -> bool:
    """Whether the bound is clearly positive, so that a share of it means something."""
    return bool(episode_bounds.min() > 0 or episode_bounds.mean() > half_width(episode_bounds))


def summarise(
    played: Mapping[str, Rollouts], episode_bounds: Array, oracles: set[str]
) -> tuple[PolicyResult, ...]:
    def gap(estimates: Array) -> tuple[float, Interval]:
        if not has_percentages(episode_bounds):
            return math.nan, (math.nan, math.nan)
        return ratio_and_interval(100 * (episode_bounds - estimates), episode_bounds)

    results = [
        PolicyResult(
            name,
            *mean_and_interval(episodes.returns),
            *gap(episodes.estimates),
            metrics={key: float(values.mean()) for key, values in episodes.metrics.items()},
            sees_truth=name in oracles,
            returns=episodes.returns,
            _rollouts=episodes,
        )
        for name, episodes in played.items()
    ]
    return tuple(
        sorted(results, key=lambda each: (each.sees_truth, -each._rollouts.estimates.mean()))
    )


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


def plain_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """An environment's arguments, fit to be stored or sent. A user's table is only named."""
    return {key: to_plain(_label(value) or value) for key, value in arguments.items()}


def _label(value: Any) -> str | None:
    if callable(value):  # its repr would hold an address, which differs from run to run
        return getattr(value, "__qualname__", type(value).__name__)
    if not hasattr(value, "columns"):
        return (
            f"{value} #{digest[:12]}"
            if is_dataclass(value) and (digest := digest_of(value))
            else None
        )
    from pandas.util import hash_pandas_object

    rows = hash_pandas_object(value.astype(str), index=False).to_numpy()
    digest = str(digest_of([list(map(str, value.columns)), rows.copy()]))
    return f"DataFrame of {checks.counted(len(value), 'row')} #{digest[:12]}"


def _shown(value: Any) -> str:
    is_text = isinstance(value, str | os.PathLike)
    return os.fspath(value) if is_text else _label(value) or checks.brief(value)
