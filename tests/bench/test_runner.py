"""Benchmarks resume, survive their agents and workers, and never mix results."""

import errno
import json
import os
import pickle
import signal
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from enter_bench.benchmark.execution.isolation import Sandbox
from enter_bench.benchmark.plan import plan
from enter_gym import Policy, Scenario, evaluate
from support.answers import ROOT
from support.command import answer, has_ended, numbers, rows, run, start, wait_for, waiting_process

QUICK = "benchmark --scenario paper --jobs 1 --agent oracle"
GATED = "benchmark --scenario paper --agent mine:gated --agent plug-in --steps 500 --seeds 3"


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


def test_ctrl_c_leaves_no_process_behind(my_agents):
    command = start(f"{QUICK} --agent mine:hangs --seeds 1 --out out")
    child = waiting_process()
    os.killpg(command.pid, signal.SIGINT)
    command.communicate()
    assert wait_for(lambda: has_ended(child))


def test_a_run_that_hangs_fails_alone_at_its_time_limit(my_agents):
    result = run(f"{QUICK} --agent mine:hangs --seeds 1 --timeout 2 --out out")
    assert (result.code, "time limit of 2 s" in result.err) == (1, True)
    assert [row["status"] for row in rows("out/results.csv")] == ["crashed", "ok"]
    assert wait_for(lambda: has_ended(waiting_process()))


def test_a_pipe_that_breaks_as_on_windows_fails_only_its_run(my_agents, monkeypatch):
    load = pickle.load

    def broken_at_the_end(pipe):
        try:
            return load(pipe)
        except EOFError:
            raise BrokenPipeError from None

    monkeypatch.setattr(pickle, "load", broken_at_the_end)
    run_of = {each.seed: each for each in plan(["paper"], ["mine:fragile"])}
    with Sandbox() as sandbox:
        statuses = [sandbox.do(run_of[seed], None, lambda: False).status for seed in (1, 2)]
    assert statuses == ["crashed", "stalled"]


@pytest.mark.parametrize(
    "flags, words",
    [("--agent leaves:agent", "SystemExit"), ("--agent ppo --seeds 1000000000", "limit")],
)
def test_what_is_refused_before_any_run(my_agents, flags, words):
    Path("leaves.py").write_text("import sys; sys.exit(0)")
    result = run(f"{QUICK} {flags} --out out")
    assert (result.code, words in result.err, Path("out").exists()) == (2, True, False)


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGSTOP])
def test_a_run_in_compiled_code_outlives_neither_its_command_nor_its_time(my_agents, sign):
    limit = "--timeout 3" * (sign == signal.SIGSTOP)
    with start(
        f"benchmark --scenario paper --agent mine:spins --seeds 1 {limit} --out out"
    ) as command:
        spinning = waiting_process()
        time.sleep(0.3)  # until the command has heard that the run has started
        command.send_signal(sign)
        assert wait_for(lambda: has_ended(spinning))
        command.kill()


def test_a_run_that_ends_well_may_flush_and_exit(my_agents):
    assert run(f"{QUICK} --agent mine:logs --seeds 1 --out out").code == 0
    assert (Path("my.log").read_text(), Path("exited").exists()) == ("loss 1", True)


def test_bytes_that_are_no_text_stop_no_report(my_agents):
    name = os.fsdecode(b"r\xf6ad")
    replace(Scenario.load("paper"), name=None).save(f"{name}.toml")
    assert run(f"{QUICK} --scenario {name}.toml --agent mine:garbles --seeds 1 --out out").code == 1
    for written in ("results.csv", "report.html"):
        text = Path("out", written).read_text("utf-8")
        assert ("caf\\udce9" in text, "r\\udcf6ad" in text) == (True, True)


def test_what_python_prints_as_it_starts_is_passed_on(monkeypatch):
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("print('welcome', end='!\\n>', flush=True)")
    monkeypatch.syspath_prepend(Path("site").resolve())
    result = run(f"{QUICK} --out out")
    assert (result.code, "welcome" in result.err) == (0, True)


def test_a_full_disk_names_its_file(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    result = run(f"{QUICK} --out out")
    assert (result.code, "No space left on device: 'out/benchmark.json'" in result.err) == (2, True)


def test_the_lowest_torch_has_a_fused_adam_for_the_cpu():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    (torch,) = (
        each.specifier for each in map(Requirement, extras["train"]) if each.name == "torch"
    )
    assert ("2.3.1" in torch, "2.4.0" in torch) == (False, True)


@pytest.mark.parametrize("score", [None, [], {"gap": "small"}])
def test_a_damaged_record_is_named(score):
    line = "benchmark --scenario paper --agent draim --out out"
    run(line)
    (path,) = Path("out").glob("runs*/*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"score": score}))
    result = run(line)
    assert (result.code, f"{path} is damaged" in result.err, "must be" in result.err) == (
        2,
        True,
        True,
    )
