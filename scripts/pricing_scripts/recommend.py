"""`pricing-gym recommend`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from pricing_scripts.common import (
    Settings,
    agent_or_name,
    check_report,
    no_assumption_warnings,
    parse_settings,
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
def recommend(
    file: SalesFile,
    env: EnvOption,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .csv or .xlsx file to write.")],
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|DIR",
            help="A baseline, `ppo`, a folder written by `train`, or for prices demand-model. "
            "Each setting has a default.",
        ),
    ] = None,
    settings: Settings = None,
    products: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table of product, and any of today's price, cost and stock, and the rules "
            "min_price, max_price, locked and family.",
        ),
    ] = None,
    products_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of the products' workbook.")
    ] = None,
    plan: PlanOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page for signing off.")
    ] = None,
) -> None:
    """Advise on the next prices or the next shelf, from a sales file.

    --set also takes the shop's rules: max_change, price_ending, min_margin, max_changes,
    allow_below_cost and confidence, and for markdowns allow_increase.
    """
    import pricing_baselines
    from pricing_baselines.advice.recommend import advisor_of
    from pricing_baselines.advice.recommendation import REPORT_FILE, table_file
    from pricing_baselines.advice.report import headlines
    from pricing_gym.core import counted
    from pricing_gym.data.reader.products import read_products

    advisor_of(env)
    arguments = parse_settings(settings)
    candidate = policy and agent_or_name(policy, pricing_baselines.policy_names(env))
    listed = None
    if products:
        options = {"decimal": file.decimal, "encoding": file.encoding, "sheet": products_sheet}
        listed = read_products(os.path.expanduser(products), **options)
        if out.exists() and out.samefile(os.path.expanduser(products)):
            raise typer.TyperException(f"{out} is the products file: choose another name for --out")
    elif products_sheet:
        raise typer.TyperException("--products-sheet needs --products")
    tested = file.read_plan(plan) if plan else None
    table_file(out).check(out)
    if report:
        check_report(report, REPORT_FILE)
    with no_assumption_warnings(), progress_bars() as progress:
        progress("Reading and deciding", 0, 2)
        sales = file.read()
        progress("Reading and deciding", 1, 2)
        result = pricing_baselines.recommend(
            sales, env, candidate, env_kwargs=arguments, products=listed, plan=tested
        )
    result.save(out)
    saved = f"Saved {counted(len(result.columns['product']), 'row')} in {out}"
    if report:
        result.save_report(report)
        saved += f", and the report in {report}"
    print_notes([*describe(sales), *result.notes, "", *headlines(result.summary), f"{saved}."])
