"""Advice in a few sentences, and as a page for the person who signs it off."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from pricing_baselines.advice.reasons import amount
from pricing_baselines.advice.spreadsheets import Columns
from pricing_baselines.evaluation.html_report import page
from pricing_baselines.evaluation.report_parts import Table, bullets, heading, verdicts
from pricing_gym.core import counted

_MOST_ROWS, _MOST_FOLDED = 200, 500
_ACTIONS = {
    "raise": "to raise",
    "cut": "to cut",
    "hold": "to hold",
    "keep": "to keep",
    "add": "to add",
    "drop": "to drop",
}
_FIGURES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "action": ("action", lambda action: escape(str(action))),
    "cost": ("cost", "{:,.2f}".format),
    "current_price": ("today", "{:,.2f}".format),
    "price": ("new price", "{:,.2f}".format),
    "change": ("change", "{:+z.1%}".format),
    "stock": ("stock", "{:,.0f}".format),
    "order": ("order", "{:,.0f}".format),
    "units_change": ("units", lambda value: amount(value, "+")),
    "profit_change": ("profit", lambda value: amount(value, "+")),
    "expected_units": ("units", amount),
    "expected_profit": ("profit", amount),
}
_STYLE = """<style>
.advice th, .advice td { border: 0; vertical-align: top; }
.advice tbody { break-inside: avoid; border-bottom: 1px solid #e3e7ed; }
.advice thead { border-bottom: 1px solid #9aa3b2; }
.advice small { display: block; font-weight: 400; }
.advice .why { padding-top: 0; white-space: normal; color: #566072; overflow-wrap: anywhere; }
.advice .why p { margin: 0; max-width: min(60rem, 100vw - 3.5rem); position: sticky; left: 0.6rem; }
.advice .new { font-weight: 600; }
.advice .doubt { box-shadow: inset 3px 0 #e08a1e; }
.warning { margin-top: 0.6rem; padding: 0.6rem 0.9rem; border-left: 4px solid #e08a1e;
           background: #fdf4e7; }
summary { margin-top: 1.5rem; font-weight: 600; cursor: pointer; }
</style>"""


def headlines(summary: Mapping[str, Any]) -> Iterator[str]:
    """What to do, what it should earn, and what was set aside."""
    if "actions" not in summary:
        return
    counts = [f"{n:,} {_ACTIONS[name]}" for name, n in summary["actions"].items()]
    yield f"Products: {', '.join(counts)}."
    if any(n for name, n in summary["actions"].items() if name not in ("hold", "keep")):
        profit, units = (_change(summary, name) for name in ("profit", "units"))
        yield f"Expected change {summary['span']}: profit {profit}, and units {units}."
    if aside := summary["set_aside"]:
        yield f"Set aside: {', '.join(f'{n:,} {why}' for why, n in aside.items())}."


def _change(summary: Mapping[str, Any], name: str) -> str:
    change, base = summary[f"{name}_change"], summary[f"current_{name}"]
    low, high = (amount(end, "+") for end in summary[f"{name}_change_ci95"])
    share = f", or {change / base:+z.1%}" if base > 0 else ""
    return f"{amount(change, '+')}{share} (95% interval {low} to {high})"


def html(
    columns: Columns, summary: Mapping[str, Any], set_aside: Columns, notes: Sequence[str]
) -> str:
    source = summary.get("source", "Your sales")
    is_shelf = "price" not in columns
    last = f", up to {summary['last_period']}" if "last_period" in summary else ""
    # Assumptions, which know their argument, weigh as much with the signer as warnings do.
    urgent = [note for note in notes if note.startswith("Warning: ") or hasattr(note, "argument")]
    warnings = [note.removeprefix("Warning: ") for note in urgent]
    actions = np.array(columns.get("action", ["list"] * len(columns["product"])), object)
    worth = np.array(columns.get("expected_profit", columns.get("profit_change", actions == "")))
    order = np.argsort(-np.abs(worth * 1.0), kind="stable")
    changed, held = order[actions[order] != "hold"], order[actions[order] == "hold"]
    what = "Units and profit are" if is_shelf else "The changes in units and profit are"
    legend = f"{what} those expected {summary.get('span', 'a period')}, with 95% intervals. "
    if not is_shelf:
        legend += (
            "A change's profit counts its effect on the rest of its group. An orange bar marks one "
            "that hangs on an assumption. "
        )
    parts = [
        _STYLE,
        heading("The next shelf" if is_shelf else "Price advice", f"From {source}{last}."),
        verdicts(headlines(summary)),
        *(f'<p class="warning">{escape(text[:1].upper() + text[1:])}</p>\n' for text in warnings),
    ]
    if len(changed):
        parts.append(f"<h2>{'The shelf' if is_shelf else 'Changes'}</h2>")
        parts.append(f'<p class="aside">{escape(legend + _cut_short(changed, _MOST_ROWS))}</p>')
        figures = [name for name in _FIGURES if is_shelf or name != "action"]
        parts.append(_table(columns, changed[:_MOST_ROWS], figures))
    if len(held):
        table = _table(columns, held[:_MOST_FOLDED], ["cost", "current_price", "stock", "order"])
        cut = f'<p class="aside">{_cut_short(held, _MOST_FOLDED)}</p>'
        parts.append(_folded(f"{counted(len(held), 'price')} held", cut + table, not len(changed)))
    if rows := list(zip(*set_aside.values(), strict=True)):
        headings = [name.replace("_", " ") for name in set_aside]
        table = Table("", _cut_short(rows, _MOST_FOLDED), [headings, *rows[:_MOST_FOLDED]]).html()
        title = f"{counted(len(rows), 'product')} set aside"
        parts.append(_folded(title, table.removeprefix("<h2></h2>"), is_open=False))
    parts.append(bullets("What this rests on", [note for note in notes if note not in urgent]))
    return page(f"{source}: advice", "\n".join(parts))


def _cut_short(rows: Any, most: int) -> str:
    return f"These are the first {most} of {len(rows):,}. The xlsx has all." * (len(rows) > most)


def _folded(title: str, content: str, is_open: bool) -> str:
    return f"<details{' open' * is_open}><summary>{title}</summary>\n{content}</details>"


def _table(columns: Columns, rows: Any, wanted: Sequence[str]) -> str:
    """Each product has a line of figures, and its reason below."""
    names = [name for name in wanted if name in columns]
    headings = "".join(f"<th>{_FIGURES[name][0]}</th>" for name in names)

    def text(name: str, row: int) -> str:
        return escape(str(columns[name][row])) if name in columns else ""

    def cell(name: str, row: int) -> str:
        shown, ends = _FIGURES[name][1], ""
        if f"{name}_low" in columns:
            low, high = (shown(columns[f"{name}_{end}"][row]) for end in ("low", "high"))
            ends = f"<small>{low} to {high}</small>"
        kind = ' class="new"' * (name == "price")
        return f"<td{kind}>{shown(columns[name][row])}{ends}</td>"

    bodies = "".join(
        f'<tbody class="{"doubt" * bool(text("depends_on", row))}"><tr><th scope="row">'
        f"<bdi>{text('product', row)}</bdi>"
        f"<small><bdi>{text('description', row)}</bdi></small></th>"
        f"{''.join(cell(name, row) for name in names)}</tr>\n"
        f'<tr><td class="why" colspan="{len(names) + 1}"><p>{text("reason", row)}</p></td></tr>'
        "</tbody>\n"
        for row in rows
    )
    return (
        '<div class="wide" tabindex="0"><table class="advice">\n'
        f"<thead><tr><th>product</th>{headings}</tr></thead>\n{bodies}</table></div>"
    )
