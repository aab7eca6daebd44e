"""A whole benchmark: plan its runs, do those that are missing, and write the results."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TypeVar, cast

from tqdm import tqdm

from enter_bench.benchmark import functions
from enter_bench.benchmark.analysis.metrics import csv_rows
from enter_bench.benchmark.analysis.results import Results, gathered
from enter_bench.benchmark.analysis.summary import ordered
from enter_bench.benchmark.execution.local import cores, run_locally
from enter_bench.benchmark.functions import Function
from enter_bench.benchmark.plan import plan
from enter_bench.benchmark.records import CRASHED, NOT_APPLICABLE, ONLINE, TRAINING, Record, Run
from enter_bench.benchmark.store import REPORT, RESULTS, Store, open_store
from enter_gym._csv_files import write_csv
from enter_gym._extras import needs_extra, require
from enter_gym._files import StrPath
from enter_gym.display.wording import printable
from enter_gym.model import checks
from enter_gym.model.penalty import PenaltyLike
from enter_gym.model.problem import ProblemLike

AgentLike = str | Callable[..., object]
_Item = TypeVar("_Item")


def run_benchmark(
    agents: AgentLike | Iterable[AgentLike] | Mapping[str, Callable[..., object]] | None = None,
    scenarios: ProblemLike | Iterable[ProblemLike] | None = None,
    out: StrPath | None = None,
    *,
    protocol: str | None = None,
    suite: str | Iterable[str] | None = None,
    seeds: int | None = None,
    first_seed: int = 0,
    steps: int | None = None,
    online: bool = False,
    published: bool = False,
    env: str | None = None,
    options: Mapping[str, object] | None = None,
    penalty: PenaltyLike | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    scheduler: str | None = None,
) -> Results:
    """Train and score every agent on every scenario and seed, as `enter-gym benchmark` does.

    Each run has a process of its own, and is stored as soon as it ends. So the same call resumes,
    and a folder whose runs came from other code or settings is refused. Progress, and the cause of
    any crash, go to the standard error.

    Args:
        agents: Names such as "ppo" or "ppo(entropy=0.01)", and your own functions
            `learn(env, *, seed, steps)`, which may be a notebook's. A `functools.partial` is named
            with its keywords, and a dictionary gives functions other names. By default the usual
            built-in agents run.
        scenarios: Names, paths, `Scenario`s or `Network`s, such as `SUITES["steady"]`.
        out: The folder for the runs, `results.csv` and `report.html`. It is required.
        protocol: "unaided" or "standard". Both mean 1,000,000 slots and five seeds by default.
        suite: The name of a suite, or several, whose scenarios are added.
        seeds: How many seeds each learner gets: by default 3, or 5 under a protocol.
        first_seed: Where they start. Tune on 1000 and up.
        steps: Each learner's budget of slots.
        online: Rank by regret while learning, in one run without resets.
        published: Add the published runs with the same protocol and budget to the results.
        env: The environment's Gymnasium id, if not the one that fits each scenario.
        options: Keywords for the environment, such as `{"action_mode": "binary"}`.
        penalty: A penalty on the age, in place of the scenarios' own.
        jobs: The number of processes; by default one for each core.
        timeout: The seconds after which a run fails.
        scheduler: The address of a Dask cluster to run on.

    Returns:
        The `Results` of the whole folder.

    Example::

        results = enter_bench.run_benchmark(
            ["natural-ac", "draim"], ["paper"], out="results/mine", protocol="unaided"
        )
        print(results.ranking())
    """
    with needs_extra("train", "The benchmark"):
        require("stable_baselines3", "scipy", "matplotlib", "jinja2")
    if not isinstance(out, str | os.PathLike):
        raise ValueError('give the folder for the results, as in out="results/mine"')
    if (folder := Path(out).expanduser()).exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; out must be a folder")
    seeds, steps, jobs = (
        None if count is None else checks.integer(name, count, 1)
        for name, count in (("seeds", seeds), ("steps", steps), ("jobs", jobs))
    )
    if timeout is not None:
        timeout = checks.number("timeout", timeout, 0.001, float("inf"))
    if penalty is not None and "penalty" in (options or {}):
        raise ValueError("give the penalty once: by penalty, or among the options")
    runs = plan(
        _listed(scenarios),
        _agents(agents),
        seeds,
        steps,
        env,
        {**(options or {}), **({} if penalty is None else {"penalty": penalty})},
        ONLINE if checks.flag("online", online) else TRAINING,
        learners=not checks.flag("published", published),
        protocol=protocol,
        suites=_listed(suite),
        first_seed=checks.integer("first_seed", first_seed, 0),
    )
    return complete(runs, folder, jobs, scheduler, timeout, published)


def _listed(given: _Item | Iterable[_Item] | None) -> list[_Item]:
    """One thing, such as a name, stands for a list of it."""
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    return [] if given is None else [cast(_Item, given)]


def _agents(given: object) -> list[str | Function]:
    pairs = given.items() if isinstance(given, Mapping) else ((None, a) for a in _listed(given))
    agents: list[str | Function] = []
    for name, agent in pairs:
        if callable(agent):
            agents.append(functions.prepare(agent, name))
        elif isinstance(agent, str) and name in (None, agent):
            agents.append(agent)
        else:
            raise ValueError(
                "an agent must be a name, or a function learn(env, *, seed, steps) that returns an "
                f"agent, and only a function can be renamed; not {checks.show(agent)}"
            )
    return agents


def complete(
    runs: Sequence[Run],
    folder: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    with_published: bool = False,
) -> Results:
    """Do those of `runs` that `folder` lacks, and write its results again."""
    with ExitStack() as held:
        if scheduler is not None:
            with needs_extra("cluster", "--scheduler"):
                from enter_bench.benchmark.execution.cluster import connect, run_on_cluster
            client = held.enter_context(connect(scheduler))
        store = held.enter_context(open_store(folder))
        # Networks first: with the short runs last, all processes finish together.
        missing = sorted(store.missing(runs), key=lambda run: not (run.kind and run.kind.network))
        if scheduler is None:
            ended = run_locally(missing, jobs or cores(), timeout)
        else:
            ended = run_on_cluster(missing, client, timeout)
        _keep(held.enter_context(closing(ended)), store, len(runs) - len(missing), len(runs))
        records = ordered(store.records.values())
        write_csv(folder / RESULTS, csv_rows(records))
        results = gathered(records, with_published)
        results.report(folder / REPORT)
    mine = [store.records[run.key] for run in runs]
    for record in mine:
        if record.note and record.status != NOT_APPLICABLE:
            _say(f"{record.status}: {record.run.title}: {record.note}")
    results.ran, results.reused = len(missing), len(runs) - len(missing)
    results.crashed = sum(record.status == CRASHED for record in mine)
    return results


def _keep(ended: Iterable[Record], store: Store, kept: int, total: int) -> None:
    """A terminal or a notebook gets a bar, and a log gets a line for each run."""
    disable = False if "ipykernel" in sys.modules else None
    with tqdm(total=total, initial=kept, unit="run", disable=disable) as bar:
        for done, record in enumerate(ended, kept + 1):
            store.add(record)
            bar.update()
            if bar.disable:
                _say(f"{done}/{total} {record.run.title}: {record.status}")


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
