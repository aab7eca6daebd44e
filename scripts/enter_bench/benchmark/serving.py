"""The far side of a `Sandbox`: reads runs from its standard input, and writes their records."""

import os
import pickle
import queue
import sys
import threading
from contextlib import suppress
from typing import IO

from enter_bench import user_agents
from enter_bench.benchmark.execute import execute
from enter_bench.benchmark.isolation import STARTED, Provisional, kill_group
from enter_bench.benchmark.records import Run


def serve() -> None:
    """Do each run that arrives, until the owner goes away."""
    # The agent gets no input, and what it prints goes with the errors.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    runs: queue.Queue[Run] = queue.Queue()
    threading.Thread(target=_listen, args=(orders, runs), daemon=True).start()

    def answer(message: object) -> None:
        sys.stdout.flush()
        answers.write(pickle.dumps(message))
        answers.flush()

    while True:
        run = runs.get()
        if problem := _unfit_for(run):
            answer(problem)
        else:
            answer(STARTED)
            answer(execute(run, lambda record: answer(Provisional(record))))


def _unfit_for(run: Run) -> str | None:
    """Why this machine cannot do the run as it was planned."""
    if (
        "code" in run.sources
        and user_agents.digest(user_agents.locate(run.agent)) != run.sources["code"]
    ):
        return f"the module of {run.agent} is missing or has changed where the run was to be done"
    return None


def _listen(orders: IO[bytes], runs: "queue.Queue[Run]") -> None:
    with suppress(EOFError, OSError):
        while True:
            runs.put(pickle.load(orders))
    kill_group(os.getpid())  # the owner is gone


if __name__ == "__main__":
    serve()
