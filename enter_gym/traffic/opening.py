"""The door to the reader, whose libraries are optional and slow to load."""

from enter_gym._extras import needs_extra
from enter_gym.traffic.log import Column, LogSource, Reading, VehicleLog


def read_log(log: LogSource, reading: Reading, site: Column | None = None) -> VehicleLog:
    """Read a path or a DataFrame."""
    with needs_extra("train", "Reading a vehicle log"):
        from enter_gym.traffic.reading.reader import read

        return read(log, reading, site)
