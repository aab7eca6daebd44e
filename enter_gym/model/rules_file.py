"""The rules file: a plan as a table that people can edit, in seconds and in names.

site,days,hours,from_age_seconds,recruit
bridge,weekdays,0-5,180,car
bridge,weekdays,0-5,480,car + lorry
"""

import csv
import io
import math
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from enter_gym._csv_files import inert, write_csv
from enter_gym._files import StrPath, unicode_encoding
from enter_gym.model import checks
from enter_gym.model.actions import members
from enter_gym.model.network import Network
from enter_gym.model.policy import Policy
from enter_gym.model.schedule import ALL, WEEKDAYS, WEEKEND, Schedule
from enter_gym.model.site import HOURS

COLUMNS = ("site", "days", "hours", "from_age_seconds", "recruit")
NOBODY = "nobody"

_MOST_BYTES = 2**26
_KINDS = {ALL: (0, 1), WEEKDAYS: (0,), WEEKEND: (1,)}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class _Row(NamedTuple):
    """`hours` have 24 added on the weekend, and `age` is in slots."""

    line: int
    hours: tuple[int, ...]
    age: int
    bitmask: int


def write_rules(path: StrPath, network: Network, schedules: Sequence[Schedule]) -> None:
    """Write each site's rules atomically. A slot of unknown length is written as a second."""
    rows, types = [], network.type_names
    for site, schedule in zip(network.site_names, schedules, strict=True):
        for days, first, last, policy in schedule.spans():
            waits = policy.segments[0][1] == 0 and len(policy.segments) > 1
            for age, bitmask in policy.segments[waits:]:
                hours = f"{first}-{last}" if first < last else str(first)
                who = " + ".join(types[n] for n in members(bitmask)) or NOBODY
                cells = site, days, hours, f"{age * (network.slot or 1):.15g}", who
                rows.append(dict(zip(COLUMNS, cells, strict=True)))
    write_csv(path, rows)


def read_rules(path: StrPath, network: Network) -> list[Schedule]:
    """The schedule of each of the network's sites. Every error names the file, and any row."""
    site_of, type_of = _finder(network.site_names), _finder(network.type_names)
    rows: dict[int, list[_Row]] = defaultdict(list)
    try:
        for line, (name, days, hours, age, who), separator in _cells(Path(path).expanduser()):
            try:
                if (site := site_of(name)) is None:
                    raise ValueError(
                        f"the network has no site {_unknown(name, network.site_names)}"
                    )
                kinds = _KINDS[checks.one_of("days", days.strip().lower(), _KINDS)]
                when = tuple(HOURS * kind + hour for kind in kinds for hour in _hours(hours))
                slots = _age(age, separator, network.slot or 1.0)
                rows[site].append(_Row(line, when, slots, _bitmask(who, type_of, network)))
            except ValueError as error:
                raise ValueError(f"row {line}: {error}") from None
        return [_schedule(name, rows[site]) for site, name in enumerate(network.site_names)]
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _cells(path: Path) -> Iterator[tuple[int, list[str], str]]:
    """Each row's number, its cells in the order of `COLUMNS`, and the file's separator."""
    text = _text(path)
    top = re.search(r"(?im)^.*from.age.seconds.*$", text)
    separator = max(",;\t|", key=(top[0] if top else "").count)
    table = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    places: list[int] = []
    for line, row in enumerate(table, 1):
        names = [re.sub(r"\W+", "_", cell.strip().lower()) for cell in row]
        if set(COLUMNS) <= set(names):
            checks.distinct("the columns", (name for name in names if name in COLUMNS))
            places, width = list(map(names.index, COLUMNS)), len(row)
        elif places and "".join(row).strip():
            if len(row) <= max(places) or "".join(row[width:]).strip():
                raise ValueError(f"row {line} has {len(row)} cells, but the header has {width}")
            yield line, [row[k] for k in places], separator
    if not places:
        raise ValueError(f"a rules file needs a header with the columns {', '.join(COLUMNS)}")


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the rules: {error.strerror}") from None
    if len(raw) > _MOST_BYTES:
        raise ValueError(f"it is past the limit of {_MOST_BYTES >> 20} MB for a rules file")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook or an archive; save the rules as CSV")
    # A name in a wrong code page is an unknown one, and so cannot be misread.
    text = raw.decode(unicode_encoding(raw + b"\n") or "cp1252", "replace")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def _finder(names: Sequence[str]) -> Callable[[str], int | None]:
    """Finds a name as it was written, or else as a spreadsheet may have respelt it."""

    def loose(text: str) -> str:
        plain = " ".join(text.split()).removeprefix("'").casefold()
        return repr(float(plain)) if re.fullmatch(r"\d{1,15}(\.\d*)?", plain) else plain

    exact = {name: k for k, name in enumerate(names)}
    exact = {str(inert(name)): k for name, k in exact.items()} | exact
    alike: dict[str, int | None] = {}
    for k, name in enumerate(names):
        alike[loose(name)] = None if loose(name) in alike else k
    return lambda text: exact[text] if text in exact else alike.get(loose(text))


def _unknown(name: str, known: Sequence[str]) -> str:
    shown = ", ".join(map(checks.show, known[:10])) + ", ..." * (len(known) > 10)
    return f"{checks.show(name)}; it has {shown}"


def _hours(cell: str) -> list[int]:
    """Those of "6-23" or "7". A range such as "22-5" runs past midnight."""
    text = cell.strip().lower().removeprefix("'")
    parts = re.split(r"\s*[-\u2013]\s*", text)
    if len(parts) == 2 and any(part in _MONTHS for part in parts):
        parts = [str(_MONTHS.index(part) + 1) if part in _MONTHS else part for part in parts]
        parts.sort(key=lambda part: part.zfill(2))
        warnings.warn(
            "a spreadsheet has turned some hours into dates; each was read as the hours between "
            "its two numbers, as 23-Jun is 6-23",
            stacklevel=2,
        )
    if len(parts) > 2 or not all(re.fullmatch(r"([01]?\d|2[0-3])(\.0)?", part) for part in parts):
        raise ValueError(
            f"hours must be one from 0 to 23, or a range such as 6-23, not {checks.show(cell)}. If "
            "a spreadsheet has made a date of it, give that column the format of text"
        )
    first, last = int(float(parts[0])), int(float(parts[-1]))
    return [(first + k) % HOURS for k in range((last - first) % HOURS + 1)]


def _age(cell: str, separator: str, slot: float) -> int:
    """The first age, in slots, that is at least so many seconds."""
    text = cell.strip()
    marks = "," if separator == "," else ",."
    if re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", text) and not text.endswith(".000"):
        raise ValueError(f"{text!r} may be a fraction or thousands; write it without the mark")
    if not re.fullmatch(r"\d{1,15}([.,]\d*)?([eE][-+]?\d\d?)?", text):
        raise ValueError(f"from_age_seconds must be a number of 0 or more, not {checks.show(cell)}")
    return max(math.ceil(float(text.replace(",", ".")) / slot - 1e-6), 1)


def _bitmask(cell: str, type_of: Callable[[str], int | None], network: Network) -> int:
    """The types in a text such as "car + lorry". A type's own name may hold a plus."""
    if type_of(cell) is None and cell.strip().lower() == NOBODY:
        return 0
    parts, bitmask = cell.split("+"), 0
    while parts:
        # The longest name, except across " + ", which is how names are joined.
        sizes = sorted(range(len(parts), 0, -1), key=lambda n: " + " in "+".join(parts[:n]))
        found = ((n, type_of("+".join(parts[:n]).strip())) for n in sizes)
        size, kind = next(((n, kind) for n, kind in found if kind is not None), (0, None))
        if kind is None:
            raise ValueError(
                f"the fleet has no type {_unknown(parts[0].strip(), network.type_names)}. Join "
                f"types with +, or write {NOBODY}"
            )
        parts, bitmask = parts[size:], bitmask | 1 << kind
    return bitmask


def _schedule(site: str, rows: list[_Row]) -> Schedule:
    by_hour: list[dict[int, _Row]] = [{} for _ in range(2 * HOURS)]
    for row in rows:
        for hour in row.hours:
            if (other := by_hour[hour].setdefault(row.age, row)).bitmask != row.bitmask:
                raise ValueError(
                    f"rows {other.line} and {row.line} give the site {checks.show(site)} two rules "
                    f"from the same age, in {_named(hour)}"
                )
    if not all(by_hour):
        lacking = f"for {_named(by_hour.index({}))}" if rows else "at all"
        raise ValueError(f"the site {checks.show(site)} has no rule {lacking}; add a row for it")
    for own in by_hour:
        first, *others = own.values()
        if second := next((row for row in others if row.hours != first.hours), None):
            warnings.warn(
                f"the hours of rows {first.line} and {second.line} overlap. There both hold, each "
                "from its own age; if one should replace the other, give them separate hours",
                stacklevel=2,
            )
            break
    starts = ({1: 0} | {age: own[age].bitmask for age in sorted(own)} for own in by_hour)
    return Schedule([Policy(list(each.items())) for each in starts])


def _named(hour: int) -> str:
    return f"hour {hour % HOURS} of {'the weekend' if hour >= HOURS else 'weekdays'}"
