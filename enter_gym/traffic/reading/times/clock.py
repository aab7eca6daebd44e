"""What the times say about the clock: its resolution, and whether it was changed."""

import datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.traffic.log import DAY, HOUR, MINUTE, SECOND, Remarks, show_time
from enter_gym.traffic.options import option

_NOON, _A_DAY = datetime.datetime(1970, 1, 1, 12), datetime.timedelta(1)
LATEST_CHANGE = 4 * HOUR  # of the night, at which clocks change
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


def resolution(times: Ints) -> int:
    """The clock's tick."""
    # Nearly every log shows a tick of a second, or less, within its first rows.
    grid = int(np.gcd.reduce(times[:1000], initial=DAY))
    if (times % grid).any():
        grid = int(np.gcd.reduce(times, initial=DAY))
    if grid % SECOND or grid == SECOND:
        return grid
    distinct = len(np.unique(times))
    if grid % MINUTE == 0 and (distinct >= 4 or len(times) >= 10):
        return grid if distinct >= 4 else MINUTE
    # A few vehicles can pass at round times by chance; many that share such times cannot.
    return grid if 30 <= distinct < len(times) else SECOND


def past_midnight(clock: Floats, period: int, remarks: Remarks) -> None:
    """Let a clock with no date, which starts again after `period`, count on in the rows' order."""
    rows = np.flatnonzero(~np.isnan(clock))
    if len(rows) < 2:
        return
    steps = np.diff(clock[rows])
    # Near the turn, rows that are slightly out of order jump both ways.
    turns = (steps < -0.75 * period).astype(np.int64) - (steps > period * 23 / 24)
    steps += turns * period
    far = min(5 * MINUTE, max(np.ptp(clock[rows]) / 2, 10 * SECOND))
    newest_first = np.mean(steps < 0) > 0.9
    back = np.flatnonzero(steps > far if newest_first else steps < -far)
    remarks.note("the times have no date")
    if len(back):
        before, after = (show_time(clock[row])[11:] for row in rows[back[0] : back[0] + 2])
        remarks.warn(
            f"the times have no date, and jump from {before} to {after}; such rows were taken to "
            f"be of one day. If they are of several, add the date's column to {option('time')}"
        )
    if len(back) <= np.count_nonzero(turns) / 10 or not turns.any():
        clock[rows[1:]] += turns.cumsum() * period


def zone_named(zone: str) -> ZoneInfo:
    """The rules of the time zone that a user has named."""
    try:
        return ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"unknown timezone {zone!r}; give one such as Europe/Helsinki") from None


def clocks_change(days: Ints, zone: str | None) -> Bools:
    """Whether they do in the night before each of `days`: in `zone`, or else by any usual rule."""
    changed = np.zeros(len(days), dtype=bool)
    for rules in map(zone_named, [zone] if zone else _RULES):
        noons = [_NOON + datetime.timedelta(day) for day in days.tolist()]
        changed |= np.array(
            [rules.utcoffset(t) != rules.utcoffset(t - _A_DAY) for t in noons], bool
        )
    return changed


def unbroken_clock(times: Ints, zone: str | None, remarks: Remarks) -> Ints:
    """Times without an offset, with any change of the clocks taken out, or else announced."""
    if zone is None:
        _warn_of_changes(times, remarks)
        return times
    rules = zone_named(zone)
    local = pd.DatetimeIndex(times.astype("datetime64[us]"))
    early, late = (
        local.tz_localize(rules, ambiguous=np.full(len(times), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    if early.hasnans:
        raise ValueError(
            f"{show_time(times[early.isna()][0])} does not exist in {zone}, where the clocks went "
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
        f"the hour around {show_time(times[0])} came twice, and the order of the rows does not "
        f"tell the two apart; its {len(times):,} vehicles were dealt to them in turn"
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
        if len(changed := nights[clocks_change(nights, zone)]):
            date = show_time(changed[0] * DAY)[:10]
            remarks.warn(
                f"the log covers the night of {date}, when clocks changed in {region}: {advice}"
            )
            return
    steps = np.diff(times)
    back = np.flatnonzero(steps < -30 * MINUTE)
    if len(back) == 1 and steps[back[0]] >= -HOUR and times[back[0]] % DAY < 5 * HOUR:
        remarks.warn(f"the clock goes back after {show_time(times[back[0]])}: {advice}")
