"""Whether to trust a fit, as text for a terminal and as one HTML page."""

from collections.abc import Mapping, Sequence
from typing import Any

from pricing_baselines.evaluation.html_report import page
from pricing_baselines.evaluation.report_parts import Table, bullets, figure, heading, verdicts
from pricing_gym.core import counted
from pricing_gym.core.files import Output
from pricing_gym.data import FittedMarket
from pricing_gym.data.simulation import STATISTICS

REPORT_FILE = Output("a fit's report", rb"<!doctype html>.*: the fitted market</title>")
_METHODS = {"model": "Demand model", "log_log": "Log-log regression", "naive": "Naive forecast"}
_ELASTICITIES = {
    "deal": "One product, first period of a deal",
    "lasting": "One product, lasting change",
    "group": "Whole group, lasting change",
}
_SHARES = ("peak_share", "zeros", "launched_late", "ended_early")
#: Forecast totals that are out by more than this share are called out.
_BIASED = 0.1
#: An error is worse than another if it is over this many times as large, and larger by this much.
_WORSE_RATIO, _WORSE_GAP = 1.05, 0.005


def verdict(held_out: Mapping[str, Any], period: str) -> str:
    if "skipped" in held_out:
        return f"No held-out error was measured, since {held_out['skipped']}."
    model, methods = held_out["methods"]["model"], held_out["methods"]
    text = (
        f"Held-out error over the last {counted(len(held_out['origins']), 'span')} of "
        f"{counted(held_out['periods'], period)}: {model['wape']:.1%} of units, against "
        f"{methods['naive']['wape']:.1%} for the naive forecast and "
        f"{methods['log_log']['wape']:.1%} for a log-log regression."
    )
    best = min(each["wape"] for each in methods.values())
    if model["wape"] > max(_WORSE_RATIO * best, best + _WORSE_GAP):
        text += " The model forecasts worse than a simple method: trust it less."
    if abs(model["bias"]) > _BIASED:
        way = "high" if model["bias"] > 0 else "low"
        text += f" Its totals were {abs(model['bias']):.0%} too {way}."
    return text


def tables(market: FittedMarket) -> list[Table]:
    held_out, checks = market.held_out, market.checks
    forecasts = [] if "skipped" in held_out else [_forecasts(held_out)]
    return [_elasticities(checks), *forecasts, _profit(market), _statistics(checks)]


def html_report(
    market: FittedMarket, env: str, period: str, reading: Sequence[str], picture: bytes
) -> str:
    """The page loads nothing and runs no script."""
    notes = market.notes
    # What no argument sets is assumed all the same, and a reader looks for it with the rest.
    fixed = [text for text in notes.findings if text.startswith("Assumed")]
    parts = [
        heading(market.source, f"Fitted for {env}."),
        verdicts([*notes.warnings, verdict(market.held_out, period)]),
        *(table.html() for table in tables(market)),
        figure("One simulation", "It should look like the real sales, not repeat them.", picture),
        bullets("Assumptions", [*(each.text for each in notes.assumptions), *fixed]),
        bullets("Findings", [text for text in notes.findings if text not in fixed]),
        bullets("What was read", reading),
    ]
    return page(f"{market.source}: the fitted market", "".join(parts))


def _elasticities(checks: Mapping[str, Any]) -> Table:
    rows = [
        [
            _ELASTICITIES[name],
            f"{found['value']:z.2f}",
            "{:z.2f} to {:z.2f}".format(*found["ci95"]),
            "assumed" if found["assumed"] else "the test" if found.get("tested") else "history",
        ]
        for name, found in checks["elasticities"].items()
    ]
    return Table(
        "Price elasticities",
        "The percent change in units for a 1% rise in price, averaged over the shop. A deal "
        "borrows sales from later periods, and one product takes them from the rest of its group. "
        "History shows association, and only a price test shows cause.",
        [["change of price", "elasticity", "95% interval", "source"], *rows],
    )


def _forecasts(held_out: Mapping[str, Any]) -> Table:
    origins = held_out["origins"][::-1]
    rows = [
        [
            _METHODS[name],
            *(f"{origin['methods'][name]['wape']:.1%}" for origin in origins),
            f"{mean['wape']:.1%}",
            f"{mean['bias']:+z.1%}",
        ]
        for name, mean in held_out["methods"].items()
    ]
    starts = [f"from {origin['first_period']}" for origin in origins]
    return Table(
        "Held-out error",
        "Each method sees only the periods before a span, and forecasts it at its real prices. The "
        "error is the sum of absolute misses over the sum of units (WAPE), for the median "
        "forecast. The bias is that of the mean forecast's total. The naive forecast is each "
        "product's mean in the span before.",
        [["method", *starts, "mean", "bias"], *rows],
    )


def _profit(market: FittedMarket) -> Table:
    checks, held_out = market.checks, market.held_out
    is_assumed = any(each.name == "assumed_margin" for each in market.notes.assumptions)

    def row(label: str, real: float, modelled: float) -> list[str]:
        miss = f"{(modelled - real) / abs(real):+z.1%}" if real else ""
        return [label, f"{real:z,.0f}", f"{modelled:z,.0f}", miss]

    rows = [
        row("Whole history, as fitted", checks["profit"]["real"], checks["profit"]["simulated"])
    ]
    for origin in held_out.get("origins", [])[::-1]:
        label, profit = f"Held out, from {origin['first_period']}", origin["profit"]
        rows.append(row(label, profit["real"], profit["model"]))
    return Table(
        "Profit at the real prices" + ", on an assumed margin" * is_assumed,
        "The first row is the median simulation of periods that the model was fitted to, so it is "
        "the easier test. It leaves out lone bulk orders. The others are mean forecasts.",
        [["periods", "real", "simulated", "difference"], *rows],
    )


def _statistics(checks: Mapping[str, Any]) -> Table:
    def row(name: str, found: Mapping[str, Any]) -> list[str]:
        values = found["real"], found["simulated"], *found["range"]
        form = ".1%" if name in _SHARES else ",.0f" if max(values) >= 100 else "z.2f"
        real, simulated, low, high = (format(value, form) for value in values)
        return [STATISTICS[name], real, simulated, f"{low} to {high}"]

    rows = [row(*each) for each in checks["statistics"].items()]
    return Table(
        "Real beside simulated sales",
        f"The median and range of {checks['simulations']} simulations of the history, at its "
        "prices and with each product's fitted launch and end. Drift and noise are drawn afresh.",
        [["statistic", "real", "simulated", "range"], *rows],
    )
