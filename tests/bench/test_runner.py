"""Benchmarks resume, survive their agents and workers, and never mix results."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from enter_gym import Policy, Scenario, evaluate
from support.command import answer, numbers, rows, run, start, wait_for

QUICK = "benchmark --scenario paper --jobs 1 --agent oracle"
GATED = "benchmark --scenario paper --agent mine:gated --agent plug-in --steps 500 --seeds 3"


def waiting_process():
    return int(wait_for(lambda: list(Path().glob("waiting-*")))[0].name.partition("-")[2])


def test_every_environment_runs_and_agents_that_do_not_apply_say_so():
    line = (
        "benchmark --scenario four-types --scenario bursts --scenario fleets --seeds 1 --steps 300"
    )
    agents = "--agent oracle --agent averaged --agent ppo --agent dqn --agent plug-in"
    result = run(f"{line} {agents} --jobs 1 --out out")
    assert (result.code, result.out.count("too few seeds")) == (0, 7)
    table = {(row["scenario"], row["agent"]): row for row in rows("out/results.csv")}
    assert {key for key, row in table.items() if row["status"] == "not-applicable"} == {
        *(("four-types", "averaged"), ("fleets", "averaged")),
        *(("bursts", "plug-in"), ("fleets", "plug-in")),
    }
    assert [float(table[name, "oracle"]["gap"]) for name in ("bursts", "fleets")] == [0, 0]
    assert table["fleets", "ppo"]["outside_efficiency"]
    assert float(table["four-types", "dqn"]["discount_floor"]) < 0.01
    assert "plug-in does not apply" in Path("out/report.html").read_text()


def test_crashes_and_stalls_are_counted_and_stop_nothing(my_agents):
    result = run(f"{QUICK} --agent mine:fragile --out out")
    assert result.code == 1
    assert [row["status"] for row in rows("out/results.csv")] == [
        "crashed",
        "crashed",
        "stalled",
        "ok",
    ]
    report = Path("out/report.html").read_text()
    assert "1 stalled, 2 crashed" in result.out
    assert "&lt;i&gt;broken" in report
    assert "exit code 9" in report


@pytest.mark.parametrize("sign, code", [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_command_resumes_and_holds_its_folder_until_then(my_agents, sign, code):
    first = start(f"{GATED} --jobs 1 --out out")
    waiting_process()
    assert "another benchmark is using" in run(f"{GATED} --out out").err
    os.killpg(first.pid, sign)
    assert "Traceback" not in first.communicate()[1]
    assert first.returncode == code
    Path("open").touch()
    assert answer(f"{GATED} --jobs 1 --out out")["ran"] == 5
    assert answer(f"{GATED} --jobs 2 --out whole")["ran"] == 6
    assert numbers("out") == numbers("whole")
    assert float(numbers("out")[1]["payoff"]) == evaluate("paper", Policy([(1, 0), (11, 1)])).payoff


def test_results_are_extended_but_never_mixed_with_other_settings(my_agents):
    Scenario.load("paper").save("road.toml")
    line = "benchmark --scenario road.toml --agent mine:waits --jobs 1 --out out"
    assert [answer(f"{line} --seeds {seeds}")["ran"] for seeds in (1, 1, 2)] == [1, 0, 1]
    before = Path("out/results.csv").read_bytes()
    assert "steps differs" in run(f"{line} --steps 5").err
    assert "max_age differs" in run(f"{line} --option max_age=5").err
    Path("mine.py").write_text(Path("mine.py").read_text() + "# edited")
    assert "code has changed" in run(line).err
    Scenario.load("four-types").save("road.toml")
    assert "scenario has changed" in run(line).err
    assert Path("out/results.csv").read_bytes() == before


@pytest.mark.parametrize(
    "name, text, words",
    [
        ("results.csv", "mine", "would be lost"),
        ("benchmark.json", '{"format": 2}', "format 2"),
        ("benchmark.json", "{", "damaged"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(name, text, words):
    Path("out").mkdir()
    Path("out", name).write_text(text)
    result = run(f"{QUICK} --out out")
    assert (result.code, words in result.err) == (2, True)
    assert [path.read_text() for path in Path("out").iterdir()] == [text]


@contextmanager
def cluster_of_two():
    """A scheduler on loopback, and two worker processes that cannot see the working folder."""
    Path("elsewhere").mkdir()
    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host=127.0.0.1"]
        flags = ["--nthreads=1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command + flags, cwd="elsewhere") for _ in range(2)]
        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, [worker.pid for worker in workers]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_same_numbers_although_a_worker_is_killed(my_agents):
    Scenario.load("four-types").save("road.toml")
    line = GATED.replace("paper", "road.toml") + " --agent ppo"
    with cluster_of_two() as (address, workers):
        command = start(f"{line} --scheduler {address} --out far")
        victim = waiting_process()
        assert victim in workers
        os.kill(victim, signal.SIGKILL)
        Path("open").touch()
        errors = command.communicate()[1]
        assert command.returncode == 0, errors
    answer(f"{line} --jobs 1 --out near")
    assert numbers("far") == numbers("near")
