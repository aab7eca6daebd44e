"""Files written by each released format still open whole. Never regenerate them."""

import shutil
from pathlib import Path

import pytest

from enter_agents import load
from enter_gym import score
from support.command import answer, rows

FORMAT_1 = Path(__file__).with_name("stored") / "format-1"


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
    for old, new in zip(
        rows(FORMAT_1 / "benchmark/results.csv"), rows("out/results.csv"), strict=True
    ):
        assert old.items() <= new.items()
