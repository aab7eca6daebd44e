"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A built-in name or a file.")]
AnyScenario = Annotated[
    str | None, Argument(metavar="SCENARIO", help='A built-in name, a file, or "fleets".')
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Beta = Annotated[float | None, Option(help="The weight of freshness, in (0, 1].")]
Seed = Annotated[int, Option(min=0, help="The seed of training.")]
Steps = Annotated[int | None, Option(min=1, help="Training steps; by default the learner's own.")]
Env = Annotated[
    str | None, Option(metavar="ID", help="The environment; by default the scenario's own.")
]
Options = Annotated[
    list[str] | None, Option("--option", metavar="KEY=VALUE", help="An environment option.")
]
Folder = Annotated[Path, Option("--out", file_okay=False, writable=True, help="Where to write.")]
Plot = Annotated[Path | None, Option(dir_okay=False, help="Draw it to a .png, .svg or .pdf file.")]


def check_writable(path: Path) -> None:
    """Fail before the work and not after it, where `path` lies under a file."""
    nearest = next(parent for parent in path.absolute().parents if parent.exists())
    if not nearest.is_dir():
        raise ValueError(f"cannot write {path}: {nearest} is not a folder")
