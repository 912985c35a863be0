"""`pricing-gym experiment`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pricing_scripts.common import AsJson, check_report, print_json, progress_bars
from pricing_scripts.reading import SalesFile, describe, print_notes, reads_sales

app = typer.Typer(
    help="Plan a randomised price test, or analyse one that has run.",
    rich_markup_mode=None,
)
AssumedMargin = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="The margin, such as 0.4, if the file has no costs."),
]


@app.command()
@reads_sales
def plan(
    file: SalesFile,
    out: Annotated[Path, typer.Option(metavar="PLAN", help="A new .csv or .xlsx file to write.")],
    change: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SHARE",
            help="Change every price by this much, such as -10% or -0.1. Repeat it for more arms. "
            "The default is a rise of 5%.",
        ),
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="LIST", help="Test this list from `recommend` instead.")
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="store|group|product",
            help="What to assign. By default, stores if there are enough, or else groups.",
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="By default, right after the history.")
    ] = None,
    length: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="In weeks, or the file's other periods. By default, the fewest that detect "
            "--effect.",
        ),
    ] = None,
    effect: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE",
            help="The change in units to detect. By default, that of an elasticity of -1.",
        ),
    ] = None,
    power: Annotated[str, typer.Option(metavar="SHARE", help="The chance to detect it.")] = "80%",
    seed: Annotated[int, typer.Option(metavar="S", help="For the random draw.")] = 0,
    assumed_margin: AssumedMargin = None,
    as_json: AsJson = False,
) -> None:
    """Assign stores or groups to arms at random, and say how long the test must run."""
    from pricing_baselines.advice.experiments.plan import check_plan_file
    from pricing_baselines.advice.experiments.planning import plan_experiment

    changes = [_share("--change", each) for each in change] if change else None
    smallest = None if effect is None else abs(_share("--effect", effect))
    chance = _share("--power", power)
    check_plan_file(out)
    with progress_bars() as progress:
        progress("Reading and planning", 0, 2)
        sales = file.read()
        progress("Reading and planning", 1, 2)
        result = plan_experiment(
            sales,
            change=changes,
            prices=prices,
            by=by,
            start=start,
            length=length,
            effect=smallest,
            power=chance,
            seed=seed,
            assumed_margin=assumed_margin,
        )
    result.save(out)
    if as_json:
        dates = {name: result.columns[name][0] for name in ("start", "end")}
        facts = {name: value for name, value in vars(result).items() if name != "columns"}
        print_json({"plan": str(out), **dates, **facts})
        return
    print_notes([*describe(sales), *str(result).split("\n"), ""])
    command = shlex.join(["pricing-gym", "experiment", "analyse", "SALES", "--plan", str(out)])
    print_notes(
        [f"Saved the plan in {out}. Once the test has ended, with the same reading options:"]
    )
    print(f"  {command}")


@app.command()
@reads_sales
def analyse(
    file: SalesFile,
    plan: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="A table with arm, start, end, and any of store, group and product. The arm "
            "control is the reference.",
        ),
    ],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with a picture.")
    ] = None,
    assumed_margin: AssumedMargin = None,
    as_json: AsJson = False,
) -> None:
    """Measure a test's effect on units and profit, and the elasticity that it shows."""
    from pricing_baselines.advice.experiments.analysis import analyse_experiment
    from pricing_baselines.advice.experiments.result import REPORT_FILE

    if report:
        check_report(report, REPORT_FILE)
    arms = file.read_plan(plan)
    with progress_bars() as progress:
        progress("Reading and analysing", 0, 2)
        sales = file.read()
        progress("Reading and analysing", 1, 2)
        result = analyse_experiment(sales, arms, assumed_margin=assumed_margin)
    if report:
        result.save_report(report)
    if as_json:
        print_json(result.to_dict() | ({"report": str(report)} if report else {}))
        return
    saved = [f"The report is {report}."] if report else []
    print_notes([*describe(sales), *str(result).split("\n"), *saved])


app.command("analyze", hidden=True)(analyse)


def _share(flag: str, text: str) -> float:
    try:
        share = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise typer.TyperException(f"{flag} takes a share like 5% or 0.05, not {text!r}") from None
    if "%" not in text and 1 <= abs(share) <= 100:
        raise typer.TyperException(
            f"{flag} {share:g} would be {share:.0%}: for {share:g} percent, write {share:g}%"
        )
    return share
