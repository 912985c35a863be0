"""The leaderboard's page, from stored entries alone."""

from collections import Counter
from typing import Any

import numpy as np

from pricing_agents.agent import method_of
from pricing_agents.hyperparameters import recipe_for
from pricing_agents.leaderboard.results import ALGOS, Entries
from pricing_baselines.evaluation.markdown_report import Report
from pricing_gym.registry import ENVIRONMENTS

#: By the start of an id. The store chain has no paper of its own, so it has the assortment's index.
#: Price competition has none: its paper's Q-learners were made for each other, not a fixed rival.
_PAPERS_METHOD = {
    "Assortment": "caro-gallien",
    "CensoredPricing": "hpi",
    "LongTailProduct": "dynalt-tuned",
    "LongTail": "dynalt",
    "Markdown": "promotheus",
    "PriceBounds": "cross-validation",
    "StoreChain": "independent",
}
_VERDICTS = ("wins", "ties", "loses")
_INTRODUCTION = """\
# Leaderboard

`pricing-gym leaderboard` writes this page from [leaderboard.json](leaderboard.json), and
[training.md](training.md#the-leaderboard) gives the method. `ppo` is our recipe, which on three ids
is behaviour cloning and on five trains on rewards made from hidden state. `plain-ppo` is a flat
network. Each is trained with three seeds, and the `ppo` that ships is seed 0.

## Score

0 is `random` and 1 is the upper bound. Nothing is clipped. Agents are means over their seeds.
A paper's method is shown at its fair best: `hpi` on the paper's own instance, and `dynalt` tuned
like its rivals. That column leaves out price competition, whose paper has no method for a fixed
rival. "Against the best" is what most of `ppo`'s seeds do in a paired 95% test."""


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
    rows, scores, verdicts = [], [], []
    for env, entry in entries.items():
        fair = {
            name: b["gap_percent"] for name, b in entry["baselines"].items() if not b["sees_truth"]
        }
        best = min(fair, key=fair.__getitem__)
        gaps = [fair[best], *(np.mean(_gaps(entry, algo)) for algo in reversed(ALGOS))]
        paper, papers_score = _papers_score(env, entry)
        scores.append([papers_score, *(1 - np.array(gaps) / fair["random"])])
        verdicts.append(_outcomes(entry, best).most_common(1)[0][0])
        names = [f"`{paper}` ", f"`{best}` ", "", ""]
        cells = [
            "" if np.isnan(s) else f"{n}{s:z.3f}" for n, s in zip(names, scores[-1], strict=True)
        ]
        rows.append([env, *cells, verdicts[-1], _kind(_method(_agents(entry, "ppo")[0]))])
    means = np.ma.masked_invalid(scores).mean(axis=0).filled(np.nan)
    tally = ", ".join(f"{word} {verdicts.count(word)}" for word in _VERDICTS)
    suite = ["**suite**", *(f"**{score:z.3f}**" for score in means), f"**{tally}**", ""]
    heading = ["environment", "the paper's method", "best baseline", "`plain-ppo`", "`ppo`"]
    report.add_table([[*heading, "against the best", "`ppo` is"], *rows, suite])


def _papers_score(env: str, entry: dict[str, Any]) -> tuple[str, float]:
    name = next((name for start, name in _PAPERS_METHOD.items() if env.startswith(start)), "")
    figures = entry.get("own_instance", entry["baselines"])
    if name not in figures:
        return "", np.nan
    return name, 1 - figures[name]["gap_percent"] / figures["random"]["gap_percent"]


def _method(agent: dict[str, Any]) -> str:
    env, algo, teacher, steps = map(agent["record"].get, ("env", "algo", "teacher", "steps"))
    return method_of(algo, teacher, steps, recipe_for(env, algo).encoder)


def _kind(method: str) -> str:
    kinds = {"cloning": "cloned", "hidden": "on hidden-state rewards"}
    return next((kind for word, kind in kinds.items() if word in method), "from scratch")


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
        cells = [
            f"**`{algo}`**",
            f"{gaps.mean():.2f} ± {half:.2f}",
            ", ".join(f"{gap:z.2f}" for gap in gaps),
        ]
        rows.append((False, gaps.mean(), [*cells, ""]))
        seconds = max(agent["record"]["seconds"] for agent in agents)
        training.append(f"`{algo}` is made by {_method(agents[0])}, in at most {seconds:.0f} s.")
    for name, figures in entry.get("own_instance", {}).items():
        training += [f"On the paper's own instance, `{name}` has a gap of {_gap(figures)}."] * (
            name != "random"
        )
    report.blocks += [
        f"## {env}",
        f"Bound ({entry['bound_kind']}): {entry['bound']:,.2f}, over {entry['episodes']:,} "
        f"episodes from seed {entry['seed']}.\n" + "\n".join([*training, *entry.get("notes", ())]),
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
    counts = _outcomes(entry, rival)
    return ", ".join(f"{word} {counts[word]}" for word in _VERDICTS if counts[word])


def _outcomes(entry: dict[str, Any], rival: str) -> Counter[str]:
    """How many of `ppo`'s seeds win, tie and lose, by a paired test. A three-way split is a tie."""
    intervals = (agent["ahead_ci95"].get(rival) for agent in _agents(entry, "ppo"))
    counts = Counter({"ties": 0})
    counts.update(
        "wins" if low > 0 else "loses" if high < 0 else "ties"
        for low, high in filter(None, intervals)
    )
    return counts
