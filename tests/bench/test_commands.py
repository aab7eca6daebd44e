"""Every command but `benchmark` and `paper`, and bad input to all of them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from typer.main import get_command

from enter_agents.catalogue import DESCRIPTIONS
from enter_bench.cli import EXAMPLES, app
from enter_gym import Policy, Scenario, evaluate, fit, replay, solve
from support.answers import REFERENCE
from support.command import answer, run

FILE = "beta = 0.1\n[[fleet]]\narrival = 0.5\ncost = 2.0\nsensing = 0.6\n"


def test_list():
    assert answer("list")["agents"] == DESCRIPTIONS
    assert {"paper", "highway", "fleets", "plug-in"} <= set(run("list").out.split())


@pytest.mark.parametrize("example", EXAMPLES)
def test_help_is_readable_and_ends_with_an_example_that_parses(example):
    name, *arguments = example.split()
    text = run(f"{name} --help").out
    assert text.strip().endswith(f"enter-gym {example}")
    assert not re.search(r"<.*>|TEXT|INTEGER|FLOAT", text)
    assert "..." not in run("--help").out.partition("Commands")[2]
    get_command(app).commands[name].make_context(name, arguments)


@pytest.mark.parametrize("method", ["policy-iteration", "bound-rvi"])
def test_solve(method):
    right = REFERENCE["optima"][1]
    found = answer(f"solve paper --beta 0.001 --method {method}")
    assert (found["segments"], found["payoff"]) == (
        right["segments"],
        pytest.approx(right["payoff"]),
    )
    assert re.search(r"34 to 77 +low\b", run(f"solve paper --method {method}").out)


@pytest.mark.parametrize("command", ["solve paper", "solve bursts", "fit simulated"])
def test_plots(command):
    assert run(f"{command} --plot new/plot.png").code == 0
    assert len(Image.open("new/plot.png").getcolors(10**6)) > 20


def test_a_trained_learner_scores_the_same_from_its_folder():
    trained = answer("train ppo four-types --steps 500 --option max_age=20 --out kept")
    assert answer("score kept")["payoff"] == trained["payoff"]
    assert answer("score kept four-types")["payoff"] == trained["payoff"]
    assert answer("score kept --stochastic")["payoff"] != trained["payoff"]
    assert "max_age = 20" in run("score kept four-types --option max_age=32").err


def test_score_of_baselines_and_of_a_users_function(my_agents):
    right = REFERENCE["optima"][0]["baseline_payoffs"]
    assert answer("score draim paper")["payoff"] == pytest.approx(right["draim"])
    waiting = evaluate("paper", Policy([(1, 0), (14, 1)])).payoff
    assert answer("score mine:waits paper --seed 4")["payoff"] == waiting
    assert "observation_mode=scaled" in run("score mine:waits paper").out
    stalled = answer("score mine:fragile paper --seed 2")
    assert (stalled["payoff"], stalled["efficiency"], stalled["stalls_from"]) == (None, 0, 1)
    assert answer("score zero-wait fleets")["outside"]["efficiency"] < 1


def test_from_a_log_to_its_replay():
    found = answer("fit simulated --fleet highway --slot 2 --out road.toml")
    expected = fit("simulated", "highway", slot=2)
    assert (found["vehicles"], found["slots"]) == (expected.vehicles, expected.slots)
    assert (found["arrival"], Scenario.load("road.toml")) == (expected.arrival, expected.scenario)
    best, found = solve("road.toml"), answer("replay simulated road.toml")
    assert found["predicted"]["oracle"] == pytest.approx(best.payoff)
    assert (
        found["payoffs"]["oracle"] == replay("simulated", "road.toml", best.policy, slot=2).payoff
    )
    assert "placeholders, not measurements: cost, sensing, beta" in run("fit simulated").out


def test_regimes_from_a_log_can_be_replayed():
    assert "level 3" in run("fit simulated --fleet highway --regimes 3 --out road.toml").out
    assert re.search(r"averaged +-0\.\d+", run("replay simulated road.toml").out)


def test_a_terminal_without_accents_still_gets_its_table():
    Path("named.toml").write_text(FILE + 'name = "léger"', encoding="utf-8")
    command = [sys.executable, "-m", "enter_bench", "solve", "named.toml"]
    assert b"l\\xe9ger" in subprocess.check_output(
        command, env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )


def test_fit_does_not_write_over_its_log():
    Path("log.csv").write_text(text := "time\n2024-03-13 10:00:01\n2024-03-13 10:00:08\n")
    assert run("fit log.csv --out log.csv").code == 2
    assert Path("log.csv").read_text() == text


def assert_one_message(result, words):
    assert (result.code, result.out) == (2, "")
    assert result.err.count("\n") == 1
    assert words in result.err


@pytest.mark.parametrize(
    "command", ["solve", "score oracle", "train ppo --out out", "benchmark --out out --scenario"]
)
@pytest.mark.parametrize(
    "text, words",
    [
        (FILE.replace("0.5", "1.5"), "1.5"),
        (FILE.replace("0.5", "nan"), "nan"),
        (FILE.replace("2.0", "-2"), "cost"),
        (FILE.replace("sensing", "sensng"), "did you mean 'sensing'"),
        ("beta = 0.1\nfleet = []", "empty"),
        (None, "bad.toml"),
    ],
    ids=["1.5", "nan", "negative", "misspelt", "empty", "missing"],
)
def test_a_bad_scenario_gets_one_message(command, text, words):
    if text:
        Path("bad.toml").write_text(text)
    assert_one_message(run(command, "bad.toml"), words)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "line, words",
    [
        ("score orcle paper", "did you mean 'oracle'"),
        ("score ppo paper", "learn first"),
        ("score absent:agent paper", "cannot load"),
        ("score os:getcwd paper", "function(env, *, seed, steps)"),
        ("score averaged paper", "regimes"),
        ("score oracle paper --env CartPole-v1", "unknown environment"),
        ("score oracle paper --option max_age", "NAME=VALUE"),
        ("train oracle paper --out out", "unknown learner"),
        ("benchmark --agent orcle --out out", "did you mean 'oracle'"),
        ("solve bursts --method rvi", "policy-iteration"),
        ("solve paper --plot plot.bmp", "png"),
        ("paper 7 --out out", "unknown experiment"),
        ("fit absent.csv", "not a file"),
        ("replay simulated highway --slot 0.1", "finer"),
    ],
)
def test_other_bad_input_gets_one_message(line, words):
    assert_one_message(run(line), words)
    assert not list(Path().iterdir())


def test_the_core_works_without_the_extras_and_names_the_missing_one():
    def without_extras(line):
        program = (
            "import sys\n"
            "for name in 'torch stable_baselines3 pandas pyarrow matplotlib tqdm jinja2'.split():\n"
            "    sys.modules[name] = None\n"
            f"from enter_bench.cli import main; main({line.split()})"
        )
        return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)

    assert "-0.1383999" in without_extras("score oracle paper").stdout
    for line in ("benchmark --out out", "fit simulated", "train ppo paper --out out"):
        result = without_extras(line)
        assert (result.returncode, "enter-gym[train]" in result.stderr) == (2, True)
