"""`pricing-gym compare`"""

import contextlib
import pkgutil
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pricing_scripts.common import (
    AsJson,
    Env,
    Jobs,
    Seed,
    Settings,
    parse_settings,
    print_json,
    progress_bars,
)


def compare(
    env: Env,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|DIR|module:callable",
            help="A baseline, a folder written by `train`, or your own function or Policy class. "
            "May be repeated. `all` stands for every baseline, which is the default.",
        ),
    ] = None,
    settings: Settings = None,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", help="By default, a few seconds' worth.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    as_json: AsJson = False,
) -> None:
    """Rank policies by their gap to an upper bound."""
    import pricing_baselines

    baselines = ["all", *pricing_baselines.policy_names(env)]
    # What a user's own policy prints must not end up in the table or the JSON.
    with contextlib.redirect_stdout(sys.stderr), progress_bars() as progress:
        result = pricing_baselines.compare(
            env,
            {text: _entrant(text, baselines) for text in policy or ["all"]},
            env_kwargs=parse_settings(settings),
            episodes=episodes,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)


def _entrant(text: str, baselines: list[str]) -> Any:
    if text.partition("(")[0].strip() in baselines:
        return text
    if Path(text).exists() or "/" in text:
        from pricing_agents import load_agent

        return load_agent(text)
    if re.fullmatch(r"[\w.]+:[\w.]+", text):
        sys.path.insert(0, str(Path.cwd()))  # as `python -m` would
        try:
            return pkgutil.resolve_name(text)
        except Exception as error:
            raise typer.TyperException(f"cannot load the policy {text}: {error}") from None
    return text
