"""`pricing-gym leaderboard`"""

from pathlib import Path
from typing import Annotated

import typer

from pricing_scripts.common import progress_bars


def leaderboard(
    results: Annotated[
        Path, typer.Argument(metavar="[FILE.json]", help="The stored results.")
    ] = Path("docs/leaderboard.json"),
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="First train and score this id, or `all`. May be repeated."
        ),
    ] = None,
    runs: Annotated[
        Path, typer.Option(metavar="DIR", help="Where agents are trained. Finished ones are kept.")
    ] = Path("runs/leaderboard"),
) -> None:
    """Write the leaderboard's page beside its stored results."""
    from pricing_agents.leaderboard import markdown_report, results as stored
    from pricing_gym.core import InputError, checks
    from pricing_gym.core.files import Output
    from pricing_gym.registry import ENVIRONMENTS, RETAIL_TIER

    checks.known("environment", measure or [], [*ENVIRONMENTS, "all"])
    if results.suffix != ".json":
        raise InputError(f"the stored results must be a .json file, not {results}")
    page_file = Output("a leaderboard", rb"# Leaderboard\s+`pricing-gym leaderboard`")
    page_file.check(results.with_suffix(".md"))
    if results.exists():
        stored.read_entries(results)  # a damaged file is refused before hours of training
    papers = [env for env in ENVIRONMENTS if env not in RETAIL_TIER]
    for env in papers if "all" in (measure or []) else measure or []:
        with progress_bars() as progress:
            stored.store_entry(results, env, stored.measure(env, runs, progress))
    entries = stored.read_entries(results)
    if not entries.keys() & ENVIRONMENTS.keys():
        raise InputError(f"{results} holds no results: add some with --measure")
    try:
        text = markdown_report.render(entries)
    except (LookupError, TypeError, AttributeError, ValueError):
        raise InputError(f"{results} is damaged") from None
    page_file.write(results.with_suffix(".md"), text.encode())
    print(f"Saved {results.with_suffix('.md')}")
