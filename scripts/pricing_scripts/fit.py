"""`pricing-gym fit`"""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pricing_scripts.common import (
    AsJson,
    Settings,
    check_report,
    parse_settings,
    print_json,
    progress_bars,
)
from pricing_scripts.reading import (
    EnvOption,
    PlanOption,
    SalesFile,
    describe,
    print_notes,
    reads_sales,
)


@reads_sales
def fit(
    file: SalesFile,
    env: EnvOption,
    out: Annotated[
        Path,
        typer.Option(
            metavar="MARKET",
            help="The file to write, for use as --set data=MARKET. A picture goes beside it.",
        ),
    ],
    settings: Settings = None,
    plan: PlanOption = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also write a page on whether to trust the fit."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit an environment's market to a sales file, and say how good it is."""
    from pricing_gym.core.pictures import PICTURE
    from pricing_gym.data.fitted import MARKET_FILE
    from pricing_gym.data.fitting import calibrator_of, fit_market
    from pricing_scripts import fit_report

    calibrator_of(env)  # a wrong id should not wait for a long read
    arguments, test = parse_settings(settings), file.read_plan(plan) if plan else None
    MARKET_FILE.check(out)
    picture = out.with_name(out.name.removesuffix(".json") + ".png")
    PICTURE.check(picture)
    if report:
        check_report(report, fit_report.REPORT_FILE)
        if report.resolve() == out.resolve():
            raise typer.TyperException("--report and --out name the same file")
    with progress_bars() as progress:
        progress("Reading", 0, 1)
        sales = file.read()
        progress("Reading", 1, 1)
        market = fit_market(
            sales, env, env_kwargs=arguments, plan=test, picture=picture, progress=progress
        )
    market.save(out)
    if report:
        page = fit_report.html_report(
            market, env, sales.period, describe(sales), picture.read_bytes()
        )
        fit_report.REPORT_FILE.write(report, page.encode(errors="replace"))

    if as_json:
        files = {"env": env, "market": str(out), "picture": str(picture)}
        files |= {"report": str(report)} if report else {}
        print_json(files | {"held_out": market.held_out, **market.checks, **asdict(market.notes)})
        return
    print_notes([*describe(sales), *market.notes.lines()])
    print(*(f"\n{table.text()}" for table in fit_report.tables(market)), "", sep="\n")
    saved = f"Saved the market in {out}, and simulated beside real sales in {picture}."
    saved += f" The report is {report}." if report else ""
    print_notes([fit_report.verdict(market.held_out, sales.period), saved])
    command = shlex.join(["pricing-gym", "compare", env, "--set", f"data={out}"])
    print(f"To rank policies on it:\n  {command}")
