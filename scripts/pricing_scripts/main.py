"""Gathers the commands, and turns a user's mistake into one line and exit status 2."""

import codecs
import io
import sys
from collections.abc import Sequence
from pathlib import Path

import typer

from pricing_scripts.benchmark import benchmark
from pricing_scripts.compare import compare
from pricing_scripts.describe import describe
from pricing_scripts.experiment import app as experiment
from pricing_scripts.fit import fit
from pricing_scripts.inspecting import inspect
from pricing_scripts.leaderboard import leaderboard
from pricing_scripts.listing import list_environments
from pricing_scripts.recommend import recommend
from pricing_scripts.reproduce import reproduce
from pricing_scripts.train import train

_PLAIN = {
    "±": "+/-",
    "×": "x",
    "÷": "/",
    "−": "-",
    "σ": "sigma",
    "α": "alpha",
    "Δ": "Delta",
    "ò": "o",
}

app = typer.Typer(
    help="Retail pricing and assortment environments, their baselines and their upper bounds.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(list_environments)
app.command()(describe)
app.command()(compare)
app.command()(train)
app.command()(reproduce)
app.command()(inspect)
app.command()(fit)
app.command()(recommend)
app.add_typer(experiment, name="experiment")
app.command()(benchmark)
app.command()(leaderboard)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pricing_gym.plain")
    if any(":" in argument for argument in arguments):
        sys.path.insert(0, str(Path.cwd()))  # for module:name, as `python -m` would
    if list(arguments) in ([], ["experiment"]):
        arguments = [*arguments, "--help"]
    try:
        return app(list(arguments), "pricing-gym", standalone_mode=False) or 0
    except typer.TyperException as error:
        return _refuse(error.format_message())
    except ValueError as error:
        from pricing_gym.core import InputError

        if not isinstance(error, InputError):
            raise
        return _refuse(str(error))
    except OSError as error:  # a full disk, or a folder that cannot be read
        return _refuse(": ".join(map(str, filter(None, [error.filename, error.strerror or error]))))


def _in_plain_characters(error: UnicodeError) -> tuple[str, int]:
    """For a console whose code page lacks a character."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_PLAIN.get(character, "?") for character in missing), error.end


codecs.register_error("pricing_gym.plain", _in_plain_characters)


def _refuse(message: str) -> int:
    print("pricing-gym: error:", " ".join(message.split()), file=sys.stderr)
    return 2
