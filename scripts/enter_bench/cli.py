"""The entry point: the commands, and how failures reach the user."""

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import enter_gym
from enter_bench.commands import agents, experiments, logs, problem
from enter_gym._extras import MissingExtraError
from enter_gym.envs.rendering import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(problem.list_names)
app.command()(problem.solve)
app.command()(agents.train)
app.command()(agents.score)
app.command()(experiments.benchmark)
app.command()(experiments.paper)
app.command()(logs.fit)
app.command()(logs.replay)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(enter_gym.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Vehicle recruitment for HD maps: an average-reward benchmark with an exact optimum."""


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0, with 1 if a run crashed, with 2 on bad input, and with 130 on Ctrl-C."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="enter-gym")
    except (ValueError, OSError, MissingExtraError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
