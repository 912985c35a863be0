"""Where each paper's method stops working: the retail tier with one effect on at a time."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pricing_baselines.benchmarks.retail import (
    METHODS,
    OURS,
    RULE,
    STATUS_QUO,
    percent_lead,
    verdict,
)
from pricing_baselines.evaluation.compare import Progress
from pricing_baselines.evaluation.markdown_report import Report
from pricing_baselines.evaluation.rollouts import batches, rollout
from pricing_baselines.evaluation.statistics import Interval, mean_and_interval, plus_minus
from pricing_baselines.registry import make_policy
from pricing_gym.core import Array, Figure
from pricing_gym.core.lookup import env_class, market_for
from pricing_gym.core.pictures import new_figure
from pricing_gym.core.splits import Family
from pricing_gym.core.style import BLUE, ORANGE, unbox

#: Episodes, and any arguments that make them cheaper.
_SIZES: dict[str, tuple[int, dict[str, Any]]] = {
    "AssortmentRetail-v0": (40, {}),
    "CensoredPricingRetail-v0": (100, {}),
    "LongTailRetail-v0": (8, {"n_products": 200}),
    "MarkdownRetail-v0": (8, {"n_products": 200}),
    "PriceBoundsRetail-v0": (60, {}),
}
_NO_EFFECT = "no effect"
_HEADING = """# Where each paper's method stops working

`pricing-gym benchmark stress --out docs` writes this page. It pins every parameter of a
[retail id](retail.md) to its value on the paper's market, and then moves one at a time: to the
far end of its training range, and to the far end of its shifted range. A parameter that changes
nothing alone is left out.

Figures are gains over `status-quo` on the test split, in percent of the row's best return, with
paired 95% intervals. The last column tells whether the paper's method is ahead of, level with or
behind `status-quo`, and then `tuned-rule`. With so many rows, a few verdicts will be wrong by
chance. The [cautions about these scores](retail-results.md) apply here too.

A gain passes 100 where `status-quo` loses money. In censored pricing the first row mixes all eight
of the paper's curves, and `hpi` [does better on the paper's own instance](leaderboard.md)."""

#: For each case, each policy's gain with its interval.
Gains = Mapping[str, Mapping[str, tuple[float, Interval]]]


def benchmark(progress: Progress) -> Report:
    report = Report([_HEADING], {"envs": {}})
    for env, (method, *_) in METHODS.items():
        cases, names = dict(_cases(env_class(env).family)), (method, RULE, OURS)
        played: dict[str, list[Array]] = {}
        for done, (case, pinned) in enumerate(cases.items()):
            progress(env, done, len(cases))
            returns = _play(env, pinned, (STATUS_QUO, *names))
            if case == _NO_EFFECT or not all(map(np.allclose, returns, played[_NO_EFFECT])):
                played[case] = returns
        gains = {case: _gains(names, returns) for case, returns in played.items()}
        report.data["envs"][env] = gains
        rows = [
            [case, *(plus_minus(*gain, 1) for gain in gains[case].values()), _standing(*returns)]
            for case, returns in played.items()
        ]
        episodes, arguments = _SIZES[env]
        smaller = "".join(f", with `{name}={value}`" for name, value in arguments.items())
        report.blocks += [f"## {env}", f"Each row has {episodes} episodes{smaller}."]
        report.add_table([["effect", *(f"`{name}`" for name in names), f"`{method}` is"], *rows])
    report.add_picture(
        "Each paper's method and ours, effect by effect", _figure(report.data["envs"])
    )
    return report


def _cases(family: Family) -> Iterator[tuple[str, dict[str, float]]]:
    tidy = {name: each.tidy for name, each in family.items()}
    yield _NO_EFFECT, tidy
    for name, each in family.items():
        for ends in (each.train, each.shifted):
            value = ends[int(abs(ends[1] - each.tidy) >= abs(ends[0] - each.tidy))]
            yield f"{name} = {value:g}", tidy | {name: value}


def _play(env: str, pinned: dict[str, float], names: tuple[str, ...]) -> list[Array]:
    episodes, arguments = _SIZES[env]
    market = market_for(env, {"split": "test", "pinned": pinned, **arguments})
    parts = batches(market, range(episodes))
    return [
        np.concatenate([rollout(market, policy, None, seeds).returns for seeds in parts])
        for policy in (make_policy(name, market.problem) for name in names)
    ]


def _gains(names: tuple[str, ...], returns: list[Array]) -> dict[str, tuple[float, Interval]]:
    """Against the best policy's return, since some effects leave the status quo with nothing."""
    base, *rest = returns
    best = max(returns, key=np.mean)
    return {name: percent_lead(own, base, best) for name, own in zip(names, rest, strict=True)}


def _standing(base: Array, method: Array, rule: Array, ours: Array) -> str:
    words = [
        verdict(mean_and_interval(method - rival)[1], "ahead", "level", "behind")
        for rival in (base, rule)
    ]
    return ", ".join(words)


def _figure(envs: Mapping[str, Gains]) -> Figure:
    heights = [len(cases) + 3 for cases in envs.values()]
    figure = new_figure(8, 0.19 * sum(heights))
    panels = figure.subplots(len(envs), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (env, cases) in zip(panels, envs.items(), strict=True):
        for name, colour in ((METHODS[env][0], ORANGE), (OURS, BLUE)):
            gains, highs = np.array(
                [(each[name][0], each[name][1][1]) for each in cases.values()]
            ).T
            axes.errorbar(
                gains, list(cases), xerr=highs - gains, fmt="o", ms=4, color=colour, label=name
            )
        axes.axvline(0, color="0.4", linewidth=1)
        axes.set(
            title=env,
            xlabel=f"gain over {STATUS_QUO}, % of the best return",
            ylim=(len(cases) - 0.5, -0.5),
        )
        axes.tick_params(axis="y", labelsize=8)
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        unbox(axes)
    return figure
