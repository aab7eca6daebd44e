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
Beta = Annotated[
    float | None,
    Option(
        metavar="WEIGHT",
        help="The weight of freshness against money, in (0, 1], in place of the file's.",
    ),
]
Penalty = Annotated[
    str | None,
    Option(
        "--penalty",
        metavar="PENALTY",
        help='The penalty on the age: square, linear, or terms such as "linear=1, fines=[[20, '
        '400]]", which adds 400 to the penalty in each slot that ends with an age above 20 '
        "slots. With slots of a second, 30 minutes is 1800.",
    ),
]
Budget = Annotated[
    str | None,
    Option(
        metavar="MONEY",
        help="The mean payment allowed over all sites: per slot, or per hour, day or week, as "
        "in 43.20/day. By default the file's.",
    ),
]
Deadline = Annotated[
    str | None,
    Option(
        metavar="AGE",
        help="The age above which a map is late, such as 900s, 15min, 2h or a number of slots. "
        "Each site's late share is then reported.",
    ),
]
Target = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="The share of the time for which each site's map should be within --deadline, such "
        "as 95%.",
    ),
]
Margin = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="With --target, plan for traffic that is lighter by this share; by default 0.2.",
    ),
]
Seed = Annotated[int, Option(min=0, metavar="NUMBER", help="The seed of training.")]
Steps = Annotated[
    int | None,
    Option(
        min=1,
        metavar="COUNT",
        help="The number of slots to learn from; by default as in the agent's settings.",
    ),
]
Env = Annotated[
    str | None,
    Option(
        metavar="ID",
        help="The environment's Gymnasium id; by default the one that fits the scenario.",
    ),
]
Options = Annotated[
    list[str] | None,
    Option(
        "--option",
        metavar="KEY=VALUE",
        help="An option of the environment, such as max_age=64. Repeat it for more.",
    ),
]
Folder = Annotated[
    Path,
    Option(
        "--out",
        metavar="FOLDER",
        file_okay=False,
        writable=True,
        help="The folder to write the results to.",
    ),
]
Plot = Annotated[
    Path | None,
    Option(metavar="FILE", dir_okay=False, help="Plot the result to a .png, .svg or .pdf file."),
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
