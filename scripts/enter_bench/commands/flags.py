"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A built-in name or a file.")]
AnyScenario = Annotated[
    str | None,
    Argument(metavar="SCENARIO", help='A scenario or a network, built in or a file; or "fleets".'),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Beta = Annotated[float | None, Option(metavar="WEIGHT", help="The weight of freshness, in (0, 1].")]
Penalty = Annotated[
    str | None,
    Option(
        "--penalty",
        metavar="PENALTY",
        help='What an age costs: square, linear, or terms such as "linear=1, fines=[[20, 400]]".',
    ),
]
Budget = Annotated[
    str | None,
    Option(
        metavar="MONEY",
        help="The spend per slot, or such as 43.20/day, /hour or /week. By default the file's.",
    ),
]
Seed = Annotated[int, Option(min=0, metavar="NUMBER", help="The seed of training.")]
Steps = Annotated[
    int | None,
    Option(min=1, metavar="COUNT", help="Slots to learn from; by default the agent's own."),
]
Env = Annotated[
    str | None, Option(metavar="ID", help="The environment; by default the scenario's own.")
]
Options = Annotated[
    list[str] | None, Option("--option", metavar="KEY=VALUE", help="An environment option.")
]
Folder = Annotated[
    Path, Option("--out", metavar="FOLDER", file_okay=False, writable=True, help="Where to write.")
]
Plot = Annotated[
    Path | None,
    Option(metavar="FILE", dir_okay=False, help="Draw it to a .png, .svg or .pdf file."),
]


def check_writable(path: Path) -> None:
    """Fail before the work and not after it, where `path` lies under a file."""
    nearest = next(parent for parent in path.absolute().parents if parent.exists())
    if not nearest.is_dir():
        raise ValueError(f"cannot write {path}: {nearest} is not a folder")


def check_outputs(source: Path, noun: str, *paths: Path | None) -> None:
    """The same for the files of a command that reads `source`, which must not be one of them."""
    for path in filter(None, paths):
        check_writable(path)
        if path.exists() and source.exists() and path.samefile(source):
            raise ValueError(f"{path} is the {noun} itself, which would be lost; write elsewhere")
