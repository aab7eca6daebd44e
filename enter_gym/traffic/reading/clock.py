"""What the times say about the clock: its resolution, and whether it was changed."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from enter_gym.model.rules import Ints
from enter_gym.traffic.log import DAY, HOUR, MINUTE, SECOND, Remarks, option
from enter_gym.traffic.reading.columns import NOT_A_LOG

# One zone for each widespread rule of summer time.
_RULES = {
    "Europe/Berlin": "Europe",
    "America/New_York": "North America",
    "Australia/Sydney": "Australia",
    "Pacific/Auckland": "New Zealand",
    "America/Santiago": "Chile",
    "Asia/Jerusalem": "Israel",
    "Africa/Cairo": "Egypt",
}


def show(time: int) -> str:
    return str(np.datetime64(int(time), "us").astype("datetime64[s]")).replace("T", " ")


def resolution(times: Ints, has_counts: bool) -> int:
    """The clock's tick. A table of counts, whose "clock" is its interval, is refused."""
    grid = int(np.gcd.reduce(times % DAY)) or DAY
    if grid % SECOND:
        return grid
    distinct, rows = np.unique(times, return_counts=True) if grid > SECOND else (times, times)
    if grid % MINUTE == 0 and len(distinct) >= 4:
        regular = np.bincount(rows).max() >= 0.8 * len(rows) and grid >= 5 * MINUTE
        if has_counts or regular:
            raise ValueError(
                f"its rows fall every {grid // MINUTE} minutes, as at {show(distinct[0])} and "
                f"{show(distinct[1])}, and {NOT_A_LOG}"
            )
        return grid
    # A few vehicles can pass at round times by chance; many that share such times cannot.
    return grid if 30 <= len(distinct) < len(times) else SECOND


def unbroken_clock(times: Ints, zone: str | None, remarks: Remarks) -> Ints:
    """Times without an offset, with any change of the clocks taken out, or else announced."""
    if zone is None:
        _warn_of_changes(times, remarks)
        return times
    try:
        rules = ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"unknown timezone {zone!r}; give one such as Europe/Helsinki") from None
    local = pd.DatetimeIndex(times.astype("datetime64[us]"))
    early, late = (
        local.tz_localize(rules, ambiguous=np.full(len(times), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    if early.hasnans:
        raise ValueError(
            f"{show(times[early.isna()][0])} does not exist in {zone}, where the clocks went "
            f"forward; if the counter kept one offset all year, give {option('timezone')} as UTC"
        )
    utc: Ints = np.minimum(early.asi8, late.asi8)
    repeated = np.flatnonzero(early.asi8 != late.asi8)
    for night in np.unique(times[repeated] // DAY):
        rows = repeated[times[repeated] // DAY == night]
        second = rows[_second_pass(times[rows], remarks)]
        utc[second] = np.maximum(early.asi8[second], late.asi8[second])
    shifts = times - utc
    if np.ptp(shifts):
        remarks.note(f"the clocks changed in {zone} during the log, and that was taken out")
    return utc + int(shifts[utc.argmin()])


def _second_pass(times: Ints, remarks: Remarks) -> Ints:
    """Which of the rows in an hour that came twice belong to its second time."""
    jumps = np.flatnonzero(np.diff(times) < -10 * MINUTE)
    if len(jumps) == 1:
        return np.arange(jumps[0] + 1, len(times))
    remarks.warn(
        f"the hour around {show(times[0])} came twice, and the order of the rows does not tell "
        f"the two apart; its {len(times):,} vehicles were dealt to them in turn"
    )
    return np.argsort(times, kind="stable")[1::2]


def _warn_of_changes(times: Ints, remarks: Remarks) -> None:
    advice = (
        "if the times are local, an hour is missing or doubled; give "
        f"{option('timezone')}, or UTC there if the counter's clock never changes"
    )
    hours = pd.unique(times // HOUR)
    # Nights with records both before and after three in the morning.
    before = (hours[(hours % 24 < 3) | (hours % 24 >= 21)] + 3) // 24
    nights = np.intersect1d(before, hours[(hours % 24 >= 2) & (hours % 24 < 9)] // 24)
    for zone, region in _RULES.items():
        noons = (
            pd.to_datetime(nights * 24 + hour, unit="h").tz_localize(zone) for hour in (-12, 12)
        )
        eve, day = (noon.as_unit("s").asi8 for noon in noons)
        if len(changed := nights[day - eve != 86_400]):
            date = show(changed[0] * DAY)[:10]
            remarks.warn(
                f"the log covers the night of {date}, when clocks changed in {region}: {advice}"
            )
            return
    steps = np.diff(times)
    back = np.flatnonzero(steps < -30 * MINUTE)
    if len(back) == 1 and steps[back[0]] >= -HOUR and times[back[0]] % DAY < 5 * HOUR:
        remarks.warn(f"the clock goes back after {show(times[back[0]])}: {advice}")
