"""Fitting against pandas' own reading of the same clean file, and replaying a day."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from enter_gym import fit, replay, solve
from timings.clock import Row, alone, best_times, duration, in_new_process

_VEHICLES_A_SECOND = 2


def rows() -> Iterator[Row]:
    """Time `fit` and `replay`."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        _write(log, 10**6)
        ours, theirs = best_times(
            partial(fit, log), partial(pd.read_csv, log, parse_dates=["time"]), rounds=5
        )
        beside, ratio = f"pandas: {duration(theirs)}", ours / theirs
        yield Row("`fit`, 1M rows", duration(ours), beside, f"{ratio:.2f} times as long")
        short, _ = _first_fit(log)
        _write(log, 10**7)
        seconds, megabytes = _first_fit(log)
        beside = f"1M rows, first call: {duration(short)}"
        result = f"{seconds / short:.3g} times as long, {megabytes:,.0f} MB"
        what = "`fit`, 10M rows, first call"
        yield Row(what, duration(seconds), beside, result)
        _write(log, 86_400 * _VEHICLES_A_SECOND)
        job = partial(replay, log, "highway", solve("highway").policy)
        (seconds,) = best_times(job, rounds=3)
        what = "`replay` of the oracle on 86,400 slots, with reading"
        yield alone(what, seconds)


def _first_fit(log: Path) -> tuple[float, float]:
    """In a new process, whose imports a fit of the small sample has done."""
    setup = "from enter_gym import fit\nfit('simulated')"
    return min(in_new_process(f"fit({str(log)!r})", setup) for _ in range(3))


def _write(path: Path, vehicles: int) -> None:
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(vehicles // _VEHICLES_A_SECOND, size=vehicles))
    classes = rng.choice([1, 2, 3, 4, 5], vehicles, p=[0.95, 0.03, 0.005, 0.01, 0.005])
    times = np.datetime64("2024-05-01T00:00:00") + seconds
    pd.DataFrame({"time": times, "class": classes}).to_csv(path, index=False)
