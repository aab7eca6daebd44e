"""Running the command in this process, or in one of its own."""

import csv
import io
import json
import signal
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import psutil

from enter_bench.cli import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


def run(line, *more):
    """`line` is split at spaces, and `more` is passed as it is."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        try:
            main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            return Result(stop.code, out.getvalue(), err.getvalue())


def answer(line, *more):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    result = run(line, *more, "--json")
    assert result.code == 0, result.err
    return json.loads(result.out, parse_constant=refuse)


def start(line):
    command = [sys.executable, "-m", "enter_bench", *line.split()]
    # A shell's background job ignores Ctrl-C, and the command would inherit that from the tests.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    finally:
        signal.signal(signal.SIGINT, before)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def numbers(folder):
    return [{**row, "seconds": None} for row in rows(f"{folder}/results.csv")]


def waiting_process():
    """The process that an agent of the tests has named in the working folder."""
    return int(wait_for(lambda: list(Path().glob("waiting-*")))[0].name.partition("-")[2])


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
