"""The arguments with which `fit` and `replay` read a log."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from enter_bench.commands.shared import flags
from enter_gym.model.schema import JsonObject
from enter_gym.traffic.log import SAMPLES
from enter_gym.traffic.options import COUNTING_OPTIONS, DATE_ORDERS, READING_OPTIONS, TIME_UNITS

Logs = Annotated[
    list[str],
    Argument(
        metavar="LOG...",
        help="Files or a folder with vehicle logs or traffic counts; or a built-in sample: "
        f"{', '.join(SAMPLES)}.",
    ),
]
Site = Annotated[
    str | None,
    Option(
        metavar="COLUMNS",
        help='The columns that name each row\'s site, joined by commas. Give "file" to use each '
        'file\'s name, "columns" if each column of --count is a site, or "none" for a single site.',
    ),
]
Count = Annotated[
    str | None,
    Option(
        metavar="COLUMNS",
        help="For counts with a row per interval: the columns that count its vehicles, one for "
        "each class, joined by commas or as FIRST:LAST.",
    ),
]
DayCounts = Annotated[
    str | None,
    Option(
        metavar="FIRST:LAST",
        help="For counts with a row per day: the range of columns that count its intervals.",
    ),
]
Interval = Annotated[
    float | None,
    Option(
        metavar="SECONDS", help="The length of a counting interval, if the times do not show it."
    ),
]
Absent = Annotated[
    str | None,
    Option(metavar="zero|missing", help="What an interval with no row is, in a table of counts."),
]
Zeros = Annotated[
    str | None,
    Option(metavar="real", help="Believe long runs of zeros, which may be a dead counter's."),
]
PerHour = Annotated[
    bool, Option("--per-hour", help="The counts are vehicles an hour, whatever the interval.")
]
From = Annotated[
    str | None, Option("--from", metavar="DATE", help="The first day to use, such as 2024-05-20.")
]
To = Annotated[str | None, Option("--to", metavar="DATE", help="The last day to use.")]
Days = Annotated[
    str | None,
    Option("--days", metavar="DAYS", help="The days of the week to use, such as mon-fri."),
]
Time = Annotated[
    str | None,
    Option(metavar="COLUMNS", help="The columns that hold the date and time, joined by commas."),
]
TimeUnit = Annotated[
    str | None, Option(metavar="UNIT", help=f"The unit of a numeric time: {', '.join(TIME_UNITS)}.")
]
TimeFormat = Annotated[
    str | None,
    Option(metavar="FORMAT", help="A strptime format for the time's columns, joined by spaces."),
]
Class = Annotated[
    str | None,
    Option(
        "--class",
        metavar="COLUMN",
        help='The column of the vehicle class, or "none" to ignore classes.',
    ),
]
Vehicle = Annotated[
    str | None,
    Option(
        metavar="COLUMN",
        help='The column of vehicle ids, so that each passing vehicle counts once; or "none" '
        "to count every row.",
    ),
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=VALUE", help="Keep only vehicles with this value, such as direction=north."
    ),
]
DateOrder = Annotated[
    str | None, Option(metavar="ORDER", help=f"How dates are written: {', '.join(DATE_ORDERS)}.")
]
Timezone = Annotated[
    str | None, Option(metavar="ZONE", help="The zone of local times, such as Europe/Helsinki.")
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="The text's encoding, such as cp1250.")
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
MaxGap = Annotated[
    float,
    Option(
        metavar="HOURS",
        help="If nothing is recorded for longer than this, the counter is taken to have been off.",
    ),
]
SkipBadRows = Annotated[bool, Option("--skip-bad-rows", help="Leave out unreadable rows.")]
AllowMissing = Annotated[
    bool,
    Option(
        "--allow-missing-classes", help="Accept classes of the fleet that never appear in the data."
    ),
]


def options(context: Context) -> JsonObject:
    """Those of the command's arguments, as the keywords of `enter_gym.fit`."""
    return {name: context.params[name] for name in READING_OPTIONS}


def counting(context: Context) -> JsonObject:
    """The same for those that only counts have."""
    return {name: context.params[name] for name in COUNTING_OPTIONS}


def check_outputs(logs: list[str], *paths: Path | None) -> None:
    """Fail before the work where an output cannot be written, or is one of the logs."""
    for log in logs:
        flags.check_outputs(Path(log).expanduser(), "log", *paths)
