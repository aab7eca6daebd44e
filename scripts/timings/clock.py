"""Timing, and the rows of a table of timings."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import NamedTuple


class Row(NamedTuple):
    """One line of a table: what was timed, our figure, the peer's, and how they compare."""

    what: str
    ours: str
    beside: str
    result: str


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each job's best time. The jobs take turns, so that a slow spell hits them all."""
    return [min(each) for each in _in_turns(jobs, rounds)]


def median_times(*jobs: Callable[[], object], rounds: int) -> list[float]:
    """Each job's median time. Unlike the best, it ignores a quiet moment that only one job met."""
    return [median(each) for each in _in_turns(jobs, rounds)]


def _in_turns(jobs: Sequence[Callable[[], object]], rounds: int) -> Iterator[tuple[float, ...]]:
    return zip(*([timed(job) for job in jobs] for _ in range(rounds)), strict=True)


def timed(job: Callable[[], object]) -> float:
    """The seconds that one call of `job` takes."""
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def in_new_process(job: str, setup: str = "") -> tuple[float, float]:
    """The seconds that the code `job` takes in a new Python, and that process's peak megabytes."""
    program = (
        f"import time\n{setup}\nstart = time.perf_counter()\n{job}\n"
        "seconds = time.perf_counter() - start\n"
        # Linux only. Unlike getrusage, it leaves out the memory of the process that started it.
        "peak = open('/proc/self/status').read().partition('VmHWM:')[2].split()[0]\n"
        "print(seconds, int(peak) / 1024)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    seconds, megabytes = map(float, output.split()[-2:])
    return seconds, megabytes


def duration(seconds: float) -> str:
    """A time in seconds or milliseconds, to three digits."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def faster(what: str, ours: float, peer: str, theirs: float) -> Row:
    """A row that compares two times."""
    ratio = theirs / ours
    times = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    return Row(what, duration(ours), f"{peer}: {duration(theirs)}", f"{times} times as fast")


def alone(what: str, seconds: float, megabytes: float | None = None) -> Row:
    """A row with no peer."""
    return Row(what, duration(seconds), "", "" if megabytes is None else f"{megabytes:,.0f} MB")


def rates(what: str, steps: int, ours: float, peer: str, theirs: float) -> Row:
    """A row that compares the steps a second of two jobs that take so many `steps`."""
    mine, other = (f"{steps / seconds / 1e6:.3g}M steps/s" for seconds in (ours, theirs))
    return Row(what, mine, f"{peer}: {other}", f"{theirs / ours:.3g} times as fast")
