"""Every baseline on the retail tier's held-out splits, with paired tests against ours."""

import numpy as np

from pricing_baselines.evaluation.compare import Progress, compare
from pricing_baselines.evaluation.comparison import Comparison
from pricing_baselines.evaluation.markdown_report import Report
from pricing_baselines.evaluation.statistics import Interval, plus_minus, ratio_and_interval
from pricing_gym.core import Array

OURS, STATUS_QUO, RULE = "adaptive", "status-quo", "tuned-rule"
#: The paper's method, any other forms of it, and then our best on the paper's own market.
METHODS: dict[str, tuple[str, ...]] = {
    "AssortmentRetail-v0": ("caro-gallien", "lagrangian"),
    "CensoredPricingRetail-v0": ("hpi", "likelihood"),
    "LongTailRetail-v0": ("dynalt", "hierarchical"),
    "MarkdownRetail-v0": ("promotheus", "promotheus(objective=profit)", "ithax", "planner"),
    "PriceBoundsRetail-v0": ("cross-validation", "shrinkage"),
}
_EPISODES = {"LongTailRetail-v0": 16, "MarkdownRetail-v0": 30}
_USUAL_EPISODES = 200
_SPLITS = ("test", "shifted")
_HEADING = """# Scores on the retail tier

`pricing-gym benchmark retail --out docs` writes this page. Every policy plays the same episodes of
each [retail id](retail.md), from seed 0. Policies were tuned on the training split alone.

Figures are in percent of what `status-quo` earns, with paired 95% intervals. *Gain* is a policy's
return less that of `status-quo`. *Lead* is the return of `adaptive` less the policy's, and it is
marked as a tie if its interval holds 0. After `tuned-rule` come the paper's method, and our best
policy for the paper's market. `oracle` sees the hidden demand, so it is no rival.

Four cautions apply:

- We built `adaptive` knowing the form of these markets. The papers' methods were made for others.
- The shifted split has every effect at an extreme at once, which no real shop has.
- In the pricing ids the status quo is often far from the drawn law's best price, so gains are
  larger than a real shop should expect.
- In the assortment no sales are known at the start, so `status-quo` keeps the highest margins, and
  is weak."""


def benchmark(progress: Progress) -> Report:
    report = Report([_HEADING], {"envs": {}})
    for done, (env, methods) in enumerate(METHODS.items()):
        progress("Playing the retail tier", done, len(METHODS))
        names, episodes = (
            [STATUS_QUO, RULE, *methods, OURS, "oracle"],
            _EPISODES.get(env, _USUAL_EPISODES),
        )
        results = {
            split: compare(env, names, env_kwargs={"split": split}, episodes=episodes)
            for split in _SPLITS
        }
        report.data["envs"][env] = {split: each.to_dict() for split, each in results.items()}
        headings = [f"{split}: {kind}" for split in _SPLITS for kind in ("gain", "lead")]
        rows = [
            [f"`{name}`", *(cell for each in results.values() for cell in _cells(each, name))]
            for name in names
        ]
        report.blocks.append(f"## {env}")
        report.add_table([["policy", *headings], *rows])
        report.blocks.append(_footnote(results["test"]))
    return report


def percent_lead(first: Array, second: Array, scale: Array) -> tuple[float, Interval]:
    """The paired difference of two policies' returns, in percent of the size of a third's."""
    return ratio_and_interval(100 * (first - second), scale * np.sign(scale.mean()))


def verdict(interval: Interval, ahead: str, level: str, behind: str) -> str:
    return ahead if interval[0] > 0 else behind if interval[1] < 0 else level


def _cells(result: Comparison, name: str) -> tuple[str, str]:
    own, ours, base = (result[each].returns for each in (name, OURS, STATUS_QUO))
    gain = "" if name == STATUS_QUO else plus_minus(*percent_lead(own, base, base), 1)
    if name in (OURS, "oracle"):
        return gain, ""
    lead, interval = percent_lead(ours, own, base)
    return gain, plus_minus(lead, interval, 1) + verdict(interval, "", " (tie)", " (loses)")


def _footnote(result: Comparison) -> str:
    base = result[STATUS_QUO].mean_return
    kind = "upper bound" if result.bound_is_proven else "reference, which is not a proven bound,"
    return (
        f"There are {result.episodes} episodes a split. On the test split `{STATUS_QUO}` earns "
        f"{base:,.0f} an episode,\nand the {kind} is {result.bound / base - 1:.1%} above that."
    )
