"""On Dask, with real processes on loopback, no agent is blamed for another's failure."""

import json
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client

from enter_gym import Scenario
from support.command import answer, has_ended, numbers, rows, run, start, wait_for, waiting_process

LINE = "benchmark --scenario road.toml --steps 500"


@pytest.fixture
def cluster(my_agents):
    """A scheduler, and two workers that cannot see the working folder."""
    Scenario.load("four-types").save("road.toml")
    Path("elsewhere").mkdir()
    started, card = [], Path("elsewhere/scheduler.json")

    def dask(role, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *flags]
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        started.append(
            subprocess.Popen([*command, *local, "--scheduler-file", card.name], cwd="elsewhere")
        )

    try:
        dask("scheduler", "--port=0")
        for _ in range(2):
            dask("worker", "--nthreads=1", "--no-nanny")
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(
            flag=f"--scheduler {address}", scheduler=started[0], workers=started[1:]
        )
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_it_gives_the_same_numbers_although_a_worker_is_killed(cluster):
    line = f"{LINE} --agent mine:gated --agent thompson --online --seeds 2"
    command = start(f"{line} {cluster.flag} --out far")
    victim = psutil.Process(waiting_process())
    assert victim.ppid() in [worker.pid for worker in cluster.workers]
    os.kill(victim.ppid(), signal.SIGKILL)
    assert wait_for(lambda: has_ended(victim.pid))
    Path("open").touch()
    errors = command.communicate()[1]
    assert command.returncode == 0, errors
    answer(f"{line} --jobs 1 --out near")
    assert numbers("far") == numbers("near")


def test_a_run_fails_alone_and_a_lost_scheduler_fails_none(cluster):
    agents = "--agent mine:fragile --agent mine:spreads --agent oracle --seeds 2"
    assert run(f"{LINE} {agents} {cluster.flag} --out out").code == 1
    statuses = [row["status"] for row in rows("out/results.csv")]
    assert statuses == ["crashed", "crashed", "ok", "ok", "ok"]

    line = f"{LINE} --agent mine:gated --seeds 2 --out lost"
    command = start(f"{line} {cluster.flag}")
    waiting_process()
    wait_for(lambda: list(Path("lost").glob("runs/*.json")))
    cluster.scheduler.kill()
    errors = command.communicate()[1]
    assert (command.returncode, "Traceback" in errors) == (2, False), errors
    assert "scheduler was lost; 1 runs stay to do" in errors
    Path("open").touch()
    assert answer(line)["ran"] == 1


def test_a_log_is_sent_once_for_all_its_runs(cluster, monkeypatch):
    times = range(0, 60_000, 3)
    Path("log.csv").write_text("time\n" + "".join(f"{1_700_000_000 + t}\n" for t in times))
    submit, sizes = Client.submit, []

    def measured(client, task, *arguments, **keywords):
        sizes.append(len(pickle.dumps(task)))
        return submit(client, task, *arguments, **keywords)

    monkeypatch.setattr(Client, "submit", measured)
    replay = "--env HDMapRecruitReplay-v0 --option log=log.csv --agent mine:waits --seeds 4"
    assert answer(f"{LINE} {replay} {cluster.flag} --out out")["ran"] == 4
    assert 1 < sum(sizes) / Path("log.csv").stat().st_size < 1.5
