"""`pricing-gym benchmark`"""

import importlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from pricing_scripts.common import AsJson, print_json, progress_bars

SOLVERS = {
    "long-tail": "pricing_baselines.benchmarks.long_tail",
    "markdown": "pricing_baselines.benchmarks.markdown",
    "price-bounds": "pricing_baselines.benchmarks.price_bounds",
}
#: Checks of the demand model, of fitted markets and of advice.
VALIDATIONS = {
    name: f"pricing_baselines.benchmarks.{name}"
    for name in ("forecasts", "realism", "fitting", "intervals", "advice", "experiments")
}
#: Studies of the retail tier, which `--out` saves as pages.
STUDIES = {name: f"pricing_baselines.benchmarks.{name}" for name in ("retail", "stress")}
_ALL = SOLVERS | VALIDATIONS | STUDIES
_TAKE_FILES = ("forecasts", "realism", "fitting")


def benchmark(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]",
            help=f"Time this paper's methods instead: {', '.join(SOLVERS)}. Or check the demand "
            f"model and its advice: {', '.join(VALIDATIONS)}. Or study the retail tier: "
            f"{', '.join(STUDIES)}.",
        ),
    ] = None,
    env: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="By default, all. May be repeated.")
    ] = None,
    data: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help=f"A sales file for {', '.join(_TAKE_FILES)}. By default, the example. "
            "May be repeated.",
        ),
    ] = None,
    rounds: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="Figures are medians of N rounds.")
    ] = 11,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help=f"Where to save the page of {' or '.join(STUDIES)}."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure steps per CPU-second, beside CartPole-v1."""
    from pricing_baselines.benchmarks import environments
    from pricing_baselines.evaluation.markdown_report import check_files
    from pricing_baselines.evaluation.results import to_plain
    from pricing_gym.core import InputError, checks
    from pricing_gym.registry import ENVIRONMENTS

    checks.known("environment", env or [], ENVIRONMENTS)
    if paper is not None:
        checks.known("paper", [paper], _ALL)
        if env:
            raise InputError("give a paper or --env, not both")
    if data and paper not in _TAKE_FILES:
        raise InputError(f"--data is only for these benchmarks: {', '.join(_TAKE_FILES)}")
    if out:
        if paper not in STUDIES:
            raise InputError(f"--out is only for these benchmarks: {', '.join(STUDIES)}")
        check_files(out, f"{paper}-results")
    with progress_bars() as progress:
        if paper is None:
            report = environments.benchmark(
                list(dict.fromkeys(env or ENVIRONMENTS)), rounds, progress
            )
        else:
            module = importlib.import_module(_ALL[paper])
            report = module.benchmark(progress, data) if data else module.benchmark(progress)
    if out:  # first, so that a closed pipe cannot lose it
        print(f"Saved {', '.join(report.save(out, f'{paper}-results'))} in {out}", file=sys.stderr)
    if as_json:
        print_json(to_plain(report.data))
    else:
        print(report.text)
