"""`pricing-gym train`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pricing_scripts.common import (
    Env,
    Settings,
    no_assumption_warnings,
    parse_settings,
    progress_bars,
)


def train(
    env: Env,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to save the agent in.")],
    algo: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="`ppo` is the id's tuned recipe, if it has one. `plain-ppo` is a flat network.",
        ),
    ] = "ppo",
    steps: Annotated[
        int | None,
        typer.Option(metavar="N", help="Environment steps. By default, a minute or two's worth."),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="S", help="The same seed trains the same agent.")
    ] = 0,
    settings: Settings = None,
) -> None:
    """Train an agent with Stable-Baselines3. Needs the rl extra."""
    import pricing_agents

    with no_assumption_warnings(), progress_bars() as progress:
        agent = pricing_agents.train(
            env,
            out,
            env_kwargs=parse_settings(settings),
            algo=algo,
            steps=steps,
            seed=seed,
            progress=progress,
        )
    record = agent.record
    for note in record.notes:
        print(note)
    print(f"Trained for {record.steps:,} steps in {record.seconds:.0f} s, and saved in {out}.")
    command = ["pricing-gym", "compare", env, "--policy", "all", "--policy", str(out)]
    command += [word for setting in settings or [] for word in ("--set", setting)]
    print(f"To see it beside the baselines:\n  {shlex.join(command)}")
    if record.interrupted:
        raise typer.Exit(130)
