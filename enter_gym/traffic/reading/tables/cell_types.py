"""What a cell looks like, and what a column's name says. Both serve only to find columns."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from enter_gym.model.week import DAY_NAMES

EMPTY, TEXT, NUMBER, DATE, CLOCK, STAMP = "empty", "text", "number", "date", "clock", "stamp"
TEMPORAL = (DATE, CLOCK, STAMP)

_WEEKDAY = r"(?:[^\W\d]{2,9}\.?,? )?"
_DATE = (
    rf"{_WEEKDAY}(?:\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}\.?"
    r"|\d{1,4}\w{0,2}[-/. ]*[a-z]{3,9}[-/., ]*\d{2,4}|[a-z]{3,9}\.?[- ]\d\d?\w{0,2}[-, ]+\d{2,4})"
)
_CLOCK = r"\d\d?:\d\d?(?::\d\d?(?:[.,:]\d+)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc|gmt|[-+][\d:]+))*"
# Ways to write a whole time that become the usual one when their parts are put in order.
REORDERINGS = (
    (  # Wed May 14 08:00:06 2025
        r"(?i)^(?:[a-z]{2,9},? +)?([a-z]{3,9} +\d\d?) +(\d\d?:[\d:.]+)"
        r"(?: (utc|gmt|[-+]\d{4}))? (\d{4})$",
        r"\1 \4 \2\3",
    ),
    (r"(?i)^\[?(\d\d?/[a-z]{3}/\d{4}):(\d\d:[^\]]+)\]?$", r"\1 \2"),  # 14/May/2025:08:00:06
    (r"^(\d{4}-\d\d-\d\d)-(\d\d:\d\d:\d\d.*)$", r"\1 \2"),  # 2025-05-14-08:00:06
    (r"^(\d+[-/.]\d+[-/.]\d+) (\d\d?)\.(\d\d)$", r"\1 \2:\3"),  # 14-05-2025 8.00
)
# An interval with both its ends, as in [2025-05-14 08:00, 2025-05-14 08:20)
_END = r"(\d+[-/.]\d+[-/.]\d+[ Tt]\d\d?:[\d:.]+(?:[Zz]|[-+]\d\d:\d\d)?)"
WINDOW = rf"^[\[(]?{_END} ?(?:,|/|-|to) ?{_END}[\])]?$"
_WEEKDAY_NAME = rf"(?:(?:{'|'.join(DAY_NAMES)})[a-z]*\.?,? )?"
_SHAPES = {
    NUMBER: re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?"),
    DATE: re.compile(_DATE),
    CLOCK: re.compile(rf"{_WEEKDAY_NAME}{_CLOCK}|\d{{3,4}}:\d\d:\d\d(?:\.\d+)?"),
    STAMP: re.compile(
        rf"(?:{_DATE}|\d{{6,8}}|\d{{4}}-\d{{3}})[ t,_]+(?:{_CLOCK}|\d\d?\.\d\d\.\d\d|\d{{6}}z?)"
    ),
}

DATE_PATTERNS = {
    f"{start}{year}{end}": order
    for order, start, end in (
        ("day-first", "ddmm", ""), ("month-first", "mmdd", ""), ("year-first", "", "mmdd"),
    )
    for year in ("yy", "yyyy")
}  # fmt: skip
NAMES = {
    "time": ("timestamp", "datetime", "time", "unixtime", "epoch", "unix", "ts", "t", "timeofday"),
    "clock": ("hhmmss", "hhmm"),
    "date": ("date", "day", "datum", *DATE_PATTERNS),
    "day of year": ("dayofyear", "doy", "yearday", "yday", "julianday", "julian", "daynumber"),
    "year": ("year", "yyyy", "yr"),
    "month": ("month", "mon"),
    "hour": ("hour", "hours", "hr", "hh", "h"),
    "hour of a count": ("stunde", "heure", "hora", "ora", "uur", "timme", "tunti", "hourofday"),
    "minute": ("minute", "minutes", "min", "mm", "m"),
    "second": ("second", "seconds", "sec", "ss", "s"),
    "class": (
        *("class", "vehicleclass", "vehclass", "classification", "vehicletype", "vehtype"),
        *("vehiclecategory", "type", "category", "vehicle", "kind"),
    ),
    "count": ("count", "counts", "volume", "total", "flow", "vehicles", "vehiclecount", "n"),
}
KNOWN_NAMES = frozenset(name for names in NAMES.values() for name in names)


@lru_cache(4096)  # each cell of the sample is looked at under several separators
def shape(cell: str) -> str:
    """What one cell looks like, such as a date, a clock time or a number."""
    text = " ".join(cell.lower().split()).strip("\"'")
    if not text:
        return EMPTY
    if len(text) > 60:
        return TEXT
    if re.match(WINDOW, text) or any(re.match(pattern, text) for pattern, _ in REORDERINGS):
        return STAMP
    return next((name for name, pattern in _SHAPES.items() if pattern.fullmatch(text)), TEXT)


def usual_shape(cells: Iterable[str]) -> str:
    """The commonest `shape` among the cells that are not empty."""
    counts = Counter(found for found in map(shape, cells) if found != EMPTY)
    if counts[STAMP] and counts[DATE]:  # midnight, written as a bare date
        counts[STAMP] += counts.pop(DATE)
    return max(counts, key=counts.__getitem__, default=EMPTY)


def name_key(name: object) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def name_words(name: str) -> list[str]:
    """The words of a column's name, in lower case: `VehID_2` is veh, id and 2."""
    return [
        word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", name)
    ]
