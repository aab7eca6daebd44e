"""The entry point: the commands, and how failures reach the user."""

import re
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import enter_gym
from enter_bench.commands.allocate import allocate
from enter_bench.commands.benchmark import benchmark
from enter_bench.commands.fit import fit
from enter_bench.commands.list import list_names
from enter_bench.commands.paper import paper
from enter_bench.commands.replay import replay
from enter_bench.commands.score import score
from enter_bench.commands.solve import solve
from enter_bench.commands.train import train
from enter_gym._extras import MissingExtraError
from enter_gym.display.wording import printable
from enter_gym.planning.comparison import WrongOptimumError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Without the Python types, such as `<list[str]>`, that Typer sets beside arguments."""
        return re.sub(r"<[\w\[\] ]+>", lambda found: " " * len(found[0]), super().get_help(ctx))


# Each command, by the example that its help ends with.
EXAMPLES: dict[str, Callable[..., None]] = {
    "list": list_names,
    "solve highway --plot policy.png": solve,
    "allocate hundred-sites --deadline 30 --target 95% --out plan.csv": allocate,
    "train thompson highway --out runs/thompson": train,
    "score draim highway": score,
    "benchmark --agent thompson --published --out results/mine": benchmark,
    "paper thresholds --out results/paper": paper,
    "fit simulated --fleet highway --out road.toml": fit,
    "replay simulated highway": replay,
}
for _example, _command in EXAMPLES.items():
    # The backspace keeps the example on one line.
    _epilog = f"\b\nExample:\n  enter-gym {_example}"
    app.command(_example.split()[0], cls=_Command, epilog=_epilog)(_command)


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


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0, with 1 if a run crashed, with 2 on bad input, and with 130 on Ctrl-C."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="enter-gym")
    except (ValueError, OSError, MissingExtraError, WrongOptimumError) as error:
        lines = str(error).split("\n    ")  # a line of advice stands alone, to be copied
        print("error:", "\n    ".join(map(printable, lines)), file=sys.stderr)
        sys.exit(1 if isinstance(error, WrongOptimumError) else 2)
