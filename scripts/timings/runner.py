"""How the benchmark scales: with processes, and with the number of runs in its report."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

from enter_bench.benchmark.execution.execute import execute
from enter_bench.benchmark.plan import plan
from enter_bench.benchmark.store import open_store
from enter_gym import Policy, explain, score
from timings.clock import Row, alone, duration, faster, in_new_process, median_times, timed

_RUNS = ("--scenario", "paper", "--agent", "ppo", "--seeds", "4", "--steps", "500000")
_RULE = Policy([(1, 0), (10, 1), (30, 7)])
_REPORT = """
from pathlib import Path
from scipy import stats
from enter_bench.benchmark import runner
from enter_bench.benchmark.analysis import report
"""


def rows() -> Iterator[Row]:
    """Time a benchmark's jobs and its report."""
    one, two = (timed(partial(_benchmark, jobs)) for jobs in (1, 2))
    yield faster("4 runs of PPO, two jobs", two, "one job", one)
    (few, light), (many, heavy) = map(_report, (1000, 10_000))
    beside = f"1,000 runs: {duration(few)}, {light:,.0f} MB"
    result = f"{many / few:.2g} and {heavy / light:.2g} times"
    ours = f"{duration(many)}, {heavy:,.0f} MB"
    job = "import enter_bench; found = enter_bench.load_results(); found.runs(); found.curves()"
    yield alone("the published runs and curves, with all imports", *in_new_process(job))
    env = gym.make("HDMapRecruit-v0", scenario="highway")
    for what, agent in (("a function", lambda seen: 7 * int(seen[0] > 0.3)), ("a `Policy`", _RULE)):
        long, short = median_times(*(partial(f, env, agent) for f in (explain, score)), rounds=21)
        times = f"{long / short:.3g} times as long"
        yield Row(f"`explain` of {what}", duration(long), f"`score`: {duration(short)}", times)
    yield Row("the report of 10,000 stored runs", ours, beside, result)


def _benchmark(jobs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "enter_bench", "benchmark", *_RUNS]
        subprocess.run(
            [*command, f"--jobs={jobs}", "--out", folder], check=True, capture_output=True
        )


def _report(runs: int) -> tuple[float, float]:
    """Real records, copied to many seeds with other efficiencies."""
    originals = [execute(run) for run in plan(None, ["plug-in", "differential-q"], 1, 5000)]
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        with open_store(Path(folder)) as store:
            for number in range(runs):
                seed, kind = divmod(number, len(originals))
                record = originals[kind]
                score = {**record.metrics, "efficiency": rng.random()}
                store.add(replace(record, run=replace(record.run, seed=seed), metrics=score))
        return in_new_process(f"runner.complete([], Path({folder!r}))", _REPORT)
