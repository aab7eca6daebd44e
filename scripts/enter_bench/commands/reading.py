"""The arguments with which `fit` and `replay` read a log."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from enter_bench.commands import flags
from enter_gym.model.schema import JsonObject
from enter_gym.traffic.log import DATE_ORDERS, READING_OPTIONS, SAMPLES, TIME_UNITS

Logs = Annotated[
    list[str],
    Argument(
        metavar="LOG...",
        help=f"Files or a folder, of vehicles or of counts; or a sample: {', '.join(SAMPLES)}.",
    ),
]
Site = Annotated[
    str | None,
    Option(metavar="COLUMNS", help='Those that name the site, with commas; or "file", or "none".'),
]
Count = Annotated[
    str | None,
    Option(metavar="COLUMNS", help="A row is an interval, and these count it: one for each class."),
]
DayCounts = Annotated[
    str | None, Option(metavar="FIRST:LAST", help="A row is a day, and these count its intervals.")
]
Interval = Annotated[
    float | None, Option(metavar="SECONDS", help="Of a count, where the times do not show it.")
]
Time = Annotated[str | None, Option(metavar="COLUMNS", help="The time's columns, with commas.")]
TimeUnit = Annotated[
    str | None, Option(metavar="UNIT", help=f"Of a numeric time: {', '.join(TIME_UNITS)}.")
]
TimeFormat = Annotated[
    str | None,
    Option(metavar="FORMAT", help="A strptime format for the time's columns, joined by spaces."),
]
Class = Annotated[str | None, Option("--class", metavar="COLUMN", help='The class, or "none".')]
Vehicle = Annotated[
    str | None,
    Option(metavar="COLUMN", help='A vehicle\'s id, to count each passage once; or "none".'),
]
Where = Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only such vehicles.")]
DateOrder = Annotated[str | None, Option(metavar="ORDER", help=f"One of {', '.join(DATE_ORDERS)}.")]
Timezone = Annotated[
    str | None, Option(metavar="ZONE", help="The zone of local times, such as Europe/Helsinki.")
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The text's encoding, such as cp1250.")
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
MaxGap = Annotated[float, Option(metavar="HOURS", help="A longer silence is time not observed.")]
SkipBadRows = Annotated[bool, Option("--skip-bad-rows", help="Leave out unreadable rows.")]
AllowMissing = Annotated[
    bool, Option("--allow-missing-classes", help="Accept classes that never appear.")
]


def options(context: Context) -> JsonObject:
    """Those of the command's arguments, as the keywords of `enter_gym.fit`."""
    return {name: context.params[name] for name in READING_OPTIONS}


def check_outputs(logs: list[str], *paths: Path | None) -> None:
    """Fail before the work where an output cannot be written, or is one of the logs."""
    for log in logs:
        flags.check_outputs(Path(log).expanduser(), "log", *paths)
