"""Reads dates, and decides between day first and month first."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from enter_gym.model.arrays import Floats, Ints
from enter_gym.traffic.log import Remarks, SharedRemarks
from enter_gym.traffic.options import DATE_ORDERS, option

SPREADSHEET_1970 = 25_569  # the day number that spreadsheets give 1970-01-01
YEARS = range(1900, 2201)  # any other is a mark for a missing date

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIELDS = dict(zip(DATE_ORDERS, ("dmy", "mdy", "ymd"), strict=True))
_EPOCH = datetime.date(1970, 1, 1)


def read_dates(texts: Sequence[str], rows: Ints, order: str | None, remarks: Remarks) -> Floats:
    """Days since 1970 for each distinct text, and NaN where it is no date.

    `rows` counts the rows that have each text. One order must serve the whole log.
    """
    texts = _with_leading_zeros(texts)
    readings = {
        name: np.array([_day(text, _FIELDS[name]) for text in texts], dtype=float)
        for name in ([order] if order else DATE_ORDERS)
    }
    read = {name: rows[~np.isnan(days)].sum() for name, days in readings.items()}
    rivals: dict[str, Floats] = {}
    for name, days in readings.items():
        repeats = any(np.array_equal(days, other, equal_nan=True) for other in rivals.values())
        if read[name] == max(read.values()) and not repeats:
            rivals[name] = days
    if len(rivals) == 1:
        ((name, days),) = rivals.items()
        if any(re.match(r"\D*\d\d?[-/. ]+\d\d?[-/. ]|\d{6}$", text) for text in texts[:100]):
            remarks.note(f"dates read as {name}")
        return days
    first = next(iter(rivals.values()))
    example = texts[int(np.argmax(~np.isnan(first)))]
    doubt = f"dates such as {example!r} can be read as {' or '.join(rivals)}"
    unbroken = [name for name, days in rivals.items() if _is_unbroken(days)]
    is_one_day = len(np.unique(first[~np.isnan(first)])) == 1
    if len(unbroken) == 1:
        reason = "which makes them consecutive days"
    elif unbroken and is_one_day and not isinstance(remarks, SharedRemarks):
        reason = "which changes no result, since there is only one day"
    else:
        raise ValueError(f"{doubt}; settle it with {option('date_order')}")
    remarks.warn(f"{doubt}; took {unbroken[0]}, {reason}. {option('date_order')} sets it")
    return rivals[unbroken[0]]


def _is_unbroken(days: Floats) -> bool:
    return bool((np.diff(np.unique(days[~np.isnan(days)])) == 1).all())


def _with_leading_zeros(texts: Sequence[str]) -> Sequence[str]:
    """Five digits are a spreadsheet's days, or else a compact date that was stored as a number."""
    numbers = [int(text) for text in texts if re.fullmatch(r"\d{5,6}", text)]
    if numbers and max(30_000, max(numbers) - 4000) < min(numbers) <= max(numbers) < 60_000:
        return texts
    return [text.zfill(6) if re.fullmatch(r"\d{5}", text) else text for text in texts]


def _cut_compact(digits: str, fields: str) -> list[str]:
    if len(digits) == 7 and int(digits[:4]) in YEARS and int(digits[4:]) <= 366:
        return [digits[:4], digits[4:]]
    if len(digits) == 8 and int(digits[:4]) in YEARS and int(digits[4:6]) <= 12:
        return [digits[:4], digits[4:6], digits[6:]]
    if len(digits) not in (6, 7, 8) or (len(digits) > 6 and fields == "ymd"):
        return []
    digits = digits.zfill(len(digits) + len(digits) % 2)
    return [digits[:2], digits[2:4], digits[4:]]


def _day(text: str, fields: str) -> int | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower())
    numbers = re.findall(r"\d+", text)
    months = [_MONTHS.index(w[:3]) + 1 for w in re.findall("[a-z]+", text) if w[:3] in _MONTHS]
    if len(numbers) == 1 and not months:
        if len(numbers[0]) == 5 and numbers[0] == text.strip():
            return int(numbers[0]) - SPREADSHEET_1970
        numbers = _cut_compact(numbers[0], fields)
    if len(numbers) == 2 and not months and len(numbers[1]) == 3:  # the day of the year
        first, following = (_day(f"{numbers[0]}-{end}", "ymd") for end in ("1-1", "12-31"))
        if first is None or following is None or not 0 < int(numbers[1]) <= following - first + 1:
            return None
        return first + int(numbers[1]) - 1
    if months and len(numbers) == 2:
        numbers, fields = [numbers[0], str(months[0]), numbers[1]], "dmy"
    if len(numbers) != 3:
        return None
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else fields, numbers, strict=True))
    if len(parts["y"]) not in (2, 4) or len(parts["m"]) > 2 or len(parts["d"]) > 2:
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        date = datetime.date(year, int(parts["m"]), int(parts["d"]))
    except ValueError:
        return None
    return (date - _EPOCH).days if year in YEARS else None
