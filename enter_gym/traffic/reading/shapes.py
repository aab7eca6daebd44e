"""What a cell looks like, and what a column's name says. Both serve only to find columns."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

EMPTY, TEXT, NUMBER, DATE, CLOCK, STAMP = "empty", "text", "number", "date", "clock", "stamp"
TEMPORAL = (DATE, CLOCK, STAMP)

_WEEKDAY = r"(?:[^\W\d]{2,9}\.?,? )?"
_DATE = (
    rf"{_WEEKDAY}(?:\d{{1,4}}[-/.] ?\d\d?[-/.] ?\d{{1,4}}\.?"
    r"|\d{1,4}\w{0,2}[-/. ]*[a-z]{3,9}[-/., ]*\d{2,4}|[a-z]{3,9}\.?[- ]\d\d?\w{0,2}[-, ]+\d{2,4})"
)
_CLOCK = r"\d\d?:\d\d?(?::\d\d?(?:[.,:]\d+)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|utc|gmt|[-+][\d:]+))*"
_SHAPES = {
    NUMBER: re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?"),
    DATE: re.compile(_DATE),
    CLOCK: re.compile(_CLOCK),
    STAMP: re.compile(rf"(?:{_DATE}|\d{{8}})[ t,_]+(?:{_CLOCK}|\d\d?\.\d\d\.\d\d|\d{{6}}z?)"),
}

NAMES = {
    "time": ("timestamp", "datetime", "time", "unixtime", "epoch", "unix", "ts", "t", "timeofday"),
    "date": ("date", "day", "datum"),
    "year": ("year", "yyyy", "yr"),
    "month": ("month", "mon"),
    "hour": ("hour", "hours", "hr", "hh", "h"),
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
    text = " ".join(cell.lower().split()).strip("\"'")
    if not text:
        return EMPTY
    if len(text) > 60:
        return TEXT
    return next((name for name, pattern in _SHAPES.items() if pattern.fullmatch(text)), TEXT)


def usual_shape(cells: Iterable[str]) -> str:
    counts = Counter(found for found in map(shape, cells) if found != EMPTY)
    if counts[STAMP] and counts[DATE]:  # midnight, written as a bare date
        counts[STAMP] += counts.pop(DATE)
    return max(counts, key=counts.__getitem__, default=EMPTY)


def name_key(name: object) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())
