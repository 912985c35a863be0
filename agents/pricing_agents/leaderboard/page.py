"""The leaderboard's page, from stored entries alone."""

from collections import Counter
from typing import Any

import numpy as np

from pricing_agents.leaderboard.results import ALGOS, Entries
from pricing_baselines.report import Report
from pricing_gym.registry import ENVIRONMENTS

#: By the start of an id. The store chain has no paper of its own, so it has the assortment's index.
_PAPERS_METHOD = {
    "Assortment": "caro-gallien",
    "CensoredPricing": "hpi",
    "LongTail": "dynalt",
    "Markdown": "promotheus",
    "PriceBounds": "cross-validation",
    "PriceCompetition": "q-learning",
    "StoreChain": "independent",
}
_INTRODUCTION = """\
# Leaderboard

`pricing-gym leaderboard` writes this page from [leaderboard.json](leaderboard.json), and
[training.md](training.md#the-leaderboard) gives the method. `ppo` is our recipe and `plain-ppo` is
a flat network. Each is trained with three seeds, and the `ppo` that ships is seed 0.

## Score

0 is `random` and 1 is the upper bound. Nothing is clipped. Agents are means over their seeds."""


def render(entries: Entries) -> str:
    ordered = {env: entries[env] for env in ENVIRONMENTS if env in entries}
    report = Report([_INTRODUCTION])
    _add_scores(report, ordered)
    report.blocks.append(
        "Below, gaps are percentages of the bound, and ± is a 95% interval: over episodes, except "
        "for a\nmean over seeds. The last column counts `ppo`'s seeds by a paired 95% test against "
        "that row."
    )
    for env, entry in ordered.items():
        _add_env(report, env, entry)
    return report.text + "\n"


def _add_scores(report: Report, entries: Entries) -> None:
    rows, scores = [], []
    for env, entry in entries.items():
        fair = {
            name: b["gap_percent"] for name, b in entry["baselines"].items() if not b["sees_truth"]
        }
        paper = next(name for start, name in _PAPERS_METHOD.items() if env.startswith(start))
        best = min(fair, key=fair.__getitem__)
        gaps = [fair[paper], fair[best], *(np.mean(_gaps(entry, algo)) for algo in reversed(ALGOS))]
        scores.append(1 - np.array(gaps) / fair["random"])
        names = [f"`{paper}` ", f"`{best}` ", "", ""]
        rows.append([env, *(f"{n}{s:z.3f}" for n, s in zip(names, scores[-1], strict=True))])
    suite = ["**suite**", *(f"**{score:z.3f}**" for score in np.mean(scores, axis=0))]
    report.add_table(
        [
            ["environment", "the paper's method", "best baseline", "`plain-ppo`", "`ppo`"],
            *rows,
            suite,
        ]
    )


def _add_env(report: Report, env: str, entry: dict[str, Any]) -> None:
    from scipy.special import stdtrit

    rows = [
        (b["sees_truth"], b["gap_percent"], [f"`{name}`", _gap(b), "", _verdict(entry, name)])
        for name, b in entry["baselines"].items()
    ]
    training = []
    for algo in ALGOS:
        agents, gaps = _agents(entry, algo), np.array(_gaps(entry, algo))
        half = stdtrit(len(gaps) - 1, 0.975) * gaps.std(ddof=1) / np.sqrt(len(gaps))
        cells = [f"**`{algo}`**", f"{gaps.mean():.2f} ± {half:.2f}", ", ".join(map(_gap, agents))]
        rows.append((False, gaps.mean(), [*cells, ""]))
        teacher = agents[0]["record"]["teacher"]
        source = f"from `{teacher}` as its teacher" if teacher else "from scratch"
        seconds = max(agent["record"]["seconds"] for agent in agents)
        training.append(f"`{algo}` learns {source}, in at most {seconds:.0f} s.")
    report.blocks += [
        f"## {env}",
        f"Bound ({entry['bound_kind']}): {entry['bound']:,.2f}, over {entry['episodes']:,} "
        f"episodes from seed {entry['seed']}.\n" + " ".join(training),
    ]
    report.add_table([["policy", "gap", "each seed", "`ppo`"], *(row[2] for row in sorted(rows))])


def _agents(entry: dict[str, Any], algo: str) -> list[dict[str, Any]]:
    return [agent for agent in entry["agents"] if agent["record"]["algo"] == algo]


def _gaps(entry: dict[str, Any], algo: str) -> list[float]:
    return [agent["gap_percent"] for agent in _agents(entry, algo)]


def _gap(figures: dict[str, Any]) -> str:
    return f"{figures['gap_percent']:z.2f} ± {figures['gap_ci95'][1] - figures['gap_percent']:.2f}"


def _verdict(entry: dict[str, Any], rival: str) -> str:
    if entry["baselines"][rival]["sees_truth"]:
        return "sees the truth"
    intervals = (agent["ahead_ci95"][rival] for agent in _agents(entry, "ppo"))
    counts = Counter(
        "wins" if low > 0 else "loses" if high < 0 else "ties" for low, high in intervals
    )
    return ", ".join(f"{word} {counts[word]}" for word in ("wins", "ties", "loses") if counts[word])
