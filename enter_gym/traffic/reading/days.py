"""Keeps the days that a user has chosen, of a log and of counts alike."""

from dataclasses import replace

import numpy as np

from enter_gym.model.arrays import Bools, Ints
from enter_gym.traffic.log import FIRST_DATED, CountTable, VehicleLog, listed, show_time
from enter_gym.traffic.options import Reading, option


def of_log(log: VehicleLog, reading: Reading) -> VehicleLog:
    """The rows of the other days are gone, as if the file did not have them."""
    if not reading.chooses_days:
        return log
    rows = _chosen(log, log.times if log.shifts is None else log.times + log.shifts, reading)
    if not log.kept[rows].any():
        raise ValueError(f"on the days that were chosen, {option('where')} keeps no vehicle")
    classes, sites, shifts = (
        None if each is None else each[rows] for each in (log.classes, log.sites, log.shifts)
    )
    times, kept = log.times[rows], log.kept[rows]
    return replace(log, times=times, kept=kept, classes=classes, sites=sites, shifts=shifts)


def of_counts(table: CountTable, reading: Reading) -> CountTable:
    """An interval belongs to the day on which it starts."""
    return table.only(_chosen(table, table.times, reading)) if reading.chooses_days else table


def _chosen(data: VehicleLog | CountTable, times: Ints, reading: Reading) -> Bools:
    options = f"{option('start')}, {option('end')} and {option('days')}"
    if times.max() < FIRST_DATED:
        raise ValueError(f"the times have no dates, so {options} cannot choose among them")
    if not (rows := reading.keeps(times)).any():
        raise ValueError(f"no day is left by {options}; the data runs {_dates(times)}")
    days = f", on {reading.days}" if isinstance(reading.days, str) else ""
    data.remarks.note(f"only the days {_dates(times[rows])}{days}")
    if data.sites is not None and len(gone := np.setdiff1d(data.sites, data.sites[rows])):
        data.remarks.warn(
            f"{listed([data.site_names[k] for k in gone])} no data on the chosen days"
        )
    return rows


def _dates(times: Ints) -> str:
    return f"from {show_time(times.min())[:10]} to {show_time(times.max())[:10]}"
