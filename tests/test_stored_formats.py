"""Files written by each released format still open whole. Never regenerate them."""

import json
import shutil
from pathlib import Path

import pytest

from enter_agents import load
from enter_gym import Network, Scenario, score
from stored.make_pickles import played
from support.command import answer, rows

FORMAT_1 = Path(__file__).with_name("stored") / "format-1"
SECOND = FORMAT_1.with_name("release-0.2.0")
THIRD = FORMAT_1.with_name("release-0.3.0")
FOURTH = FORMAT_1.with_name("release-0.4.0")


@pytest.mark.parametrize(
    "agent, payoff",
    [("ppo", -3.417317165069381), ("dqn", -4.243066067426177), ("plug-in", -2.672500819125593)],
)
def test_a_saved_learner(agent, payoff):
    learner = load(FORMAT_1 / agent)
    assert score(learner.env, learner).payoff == pytest.approx(payoff, rel=1e-9)


def test_a_benchmark_folder_and_its_scenario_file():
    shutil.copytree(FORMAT_1 / "benchmark", "out")
    assert (
        answer("benchmark --agent oracle --out out --scenario", FORMAT_1 / "road.toml")["ran"] == 0
    )
    assert_rows_kept(FORMAT_1)


def assert_rows_kept(folder):
    old_rows = rows(folder / "benchmark/results.csv")
    for old, new in zip(old_rows, rows("out/results.csv"), strict=True):
        assert old.items() <= new.items()


@pytest.mark.parametrize("name, payoff", json.loads((SECOND / "payoffs.json").read_text()).items())
def test_a_saved_learner_of_the_second_release(name, payoff):
    learner = load(SECOND / name)
    assert score(learner.env, learner).payoff == pytest.approx(payoff, rel=1e-9)


def test_a_network_file_and_a_folder_with_both_tracks():
    network = Network.load(SECOND / "roads.toml")
    assert (network.site_names, network.budget) == (("north", "s\u00fcd"), 1.8)
    assert network.means.tolist() == [[[0.5, 0.6, 2.0]], [[0.7, 0.6, 2.0]]]
    shutil.copytree(SECOND / "benchmark", "out")
    line = "benchmark --agent index --agent thompson --seeds 1 --steps 200 --out out --scenario"
    for flags in ((), ("--online",)):
        assert answer(line, SECOND / "roads.toml", *flags)["ran"] == 0
    assert_rows_kept(SECOND)


@pytest.mark.parametrize(
    "folder, name, total",
    [
        (folder.name, *each)
        for folder in (THIRD, FOURTH)
        for each in json.loads((folder / "rewards.json").read_text()).items()
    ],
)
def test_a_saved_learner_plays_as_it_did(folder, name, total):
    learner = load(FORMAT_1.with_name(folder) / name)
    assert sum(played(learner.env, learner)) == pytest.approx(total, rel=1e-9)


def test_the_files_of_the_third_release():
    assert Scenario.load(THIRD / "late.toml").penalty.fines == ((12, 90.0),)
    assert Scenario.load(THIRD / "hidden.toml") == Scenario.load("fog")
    assert Network.load(THIRD / "sources.toml") == Network.load("three-sources")


def test_a_folder_with_every_released_learner_resumes():
    shutil.copytree(THIRD / "benchmark", "out")
    shutil.copy(THIRD / "practice.py", ".")
    on_one_site = (
        "oracle dqn ppo dqn-average ppo-average dqn-default ppo-default differential-q plug-in "
        "thompson practice:learn"
    )
    for agents, *where in (
        (on_one_site, THIRD / "late.toml"),
        ("ppo-stack ppo-lstm", "glare"),
        ("practice:learn differential-q", "paper", "--online"),
    ):
        named = " ".join(f"--agent {agent}" for agent in agents.split())
        line = f"benchmark {named} --seeds 1 --steps 500 --out out --scenario"
        assert answer(line, *where)["ran"] == 0
    assert_rows_kept(THIRD)


def test_a_network_with_a_weekend_and_its_rules():
    line = "replay --count cars,lorries --site junction --from 2024-05-13 --deadline 1h"
    files = ("simulated-counts", FOURTH / "week.toml", "--rules", FOURTH / "rules.csv")
    market = answer(line, *files)["sites"]["market"]
    assert market["late_share"] == pytest.approx(0.10209945479601064, rel=1e-9)
    assert market["predicted_mean_age"] == pytest.approx(2130.748081735722, rel=1e-9)


def test_a_folder_of_unaided_runs_resumes():
    shutil.copytree(FOURTH / "benchmark", "out")
    shutil.copy(FOURTH / "peeks.py", ".")
    on_one_site = (
        "oracle natural-ac ppo dqn differential-q ppo-default dqn-default peeks:learn(age=20)"
    )
    for agents, where in (
        (on_one_site, "random-1000 --protocol unaided"),
        ("ppo-stack ppo-lstm", "glare --protocol unaided"),
        ("natural-ac differential-q", "paper --protocol unaided --online"),
        ("natural-ac", "paper"),
    ):
        named = " ".join(f"--agent {agent}" for agent in agents.split())
        line = f"benchmark {named} --seeds 1 --steps 500 --out out --scenario {where}"
        assert answer(line)["ran"] == 0
    assert_rows_kept(FOURTH)
