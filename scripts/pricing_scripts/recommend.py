"""`pricing-gym recommend`"""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from pricing_scripts.common import Settings, no_assumption_warnings, parse_settings, progress_bars
from pricing_scripts.reading import EnvOption, SalesFile, describe, print_notes, reads_sales


@reads_sales
def recommend(
    file: SalesFile,
    env: EnvOption,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|DIR",
            help="A baseline, or a folder written by `train`. Each setting has a default.",
        ),
    ] = None,
    settings: Settings = None,
) -> None:
    """Run a policy on a sales file's history, and write next period's decisions."""
    from pricing_baselines import recommendation
    from pricing_gym.data.output import check_output

    default = recommendation.default_policy(env)
    arguments = parse_settings(settings)
    check_output(out, file.path)
    with no_assumption_warnings(), progress_bars() as progress:
        progress("Reading and deciding", 0, 2)
        sales = file.read()
        progress("Reading and deciding", 1, 2)
        result = recommendation.recommend(sales, env, _entrant(policy, env), env_kwargs=arguments)
    result.save(out)
    n_rows = len(result.columns["product"])
    saved = f"Saved {n_rows:,} row{'s' * (n_rows != 1)} from {policy or default} in {out}."
    print_notes([*describe(sales), *result.notes, saved])


def _entrant(policy: str | None, env: str) -> Any:
    from pricing_baselines import policy_names

    is_folder = policy is not None and (os.path.exists(policy) or "/" in policy.partition("(")[0])
    if policy is not None and is_folder and policy not in policy_names(env):
        from pricing_agents import load_agent

        return load_agent(policy)
    return policy
