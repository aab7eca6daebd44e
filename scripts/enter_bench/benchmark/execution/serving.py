"""The far side of a `Sandbox`: reads runs from its standard input, and writes their records."""

import os
import pickle
import sys
from contextlib import suppress

from enter_bench import user_agents
from enter_bench.benchmark.execution.execute import execute
from enter_bench.benchmark.execution.isolation import GREETING, STARTED, Provisional
from enter_bench.benchmark.records import Run


def serve() -> None:
    """Do each run that arrives, and exit as a script does when the input ends."""
    # The agent gets no input, and what it prints goes with the errors.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    answers.write(GREETING)

    def answer(message: object) -> None:
        with suppress(OSError, ValueError, AttributeError):  # the agent may have closed it
            sys.stdout.flush()
        answers.write(pickle.dumps(message))
        answers.flush()

    while orders.peek(1):
        run: Run = pickle.load(orders)
        if problem := _unfit_for(run):
            answer(problem)
        else:
            answer(STARTED)
            answer(execute(run, lambda record: answer(Provisional(record))))


def _unfit_for(run: Run) -> str | None:
    """Why this machine cannot do the run as it was planned."""
    if (
        "code" in run.sources
        and not run.pickled
        and user_agents.digest(user_agents.locate(run.agent)) != run.sources["code"]
    ):
        return f"the module of {run.agent} is missing or has changed where the run was to be done"
    return None


if __name__ == "__main__":
    serve()
