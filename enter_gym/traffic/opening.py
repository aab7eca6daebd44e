"""The door to the reader, whose libraries are optional and slow to load."""

from enter_gym._extras import needs_extra
from enter_gym.traffic.log import CountTable, LogSources, VehicleLog
from enter_gym.traffic.options import Columns, Counting, Reading


def read_log(log: LogSources, reading: Reading, site: Columns | None = None) -> VehicleLog:
    """Read a DataFrame, a file, several files or a folder, with one row for each vehicle."""
    with needs_extra("train", "Reading a vehicle log"):
        from enter_gym.traffic.reading.files import read_vehicles

        return read_vehicles(log, reading, site)


def read_traffic(
    log: LogSources, reading: Reading, counting: Counting, site: Columns | None
) -> VehicleLog | CountTable:
    """`read_log`; or, where `counting` names their columns, the same for counts."""
    if not counting:
        return read_log(log, reading, site)
    with needs_extra("train", "Reading a table of counts"):
        from enter_gym.traffic.reading.files import read_counts

        return read_counts(log, reading, counting, site)
