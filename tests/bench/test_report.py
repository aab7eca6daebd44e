"""The statistics, and users' text in everything that a benchmark writes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from markupsafe import escape
from scipy import stats

from enter_bench.benchmark.analysis import statistics
from enter_gym import Scenario
from enter_gym.display import drawing
from support.command import rows, run

NAMES = ["<b>x</b>", "=1+1", "$a$", "[red]", "../x", "$\\frac$"]


def test_the_interquartile_mean_ignores_the_outer_quarters():
    assert (
        statistics.interquartile_mean(np.array([0, 9, 4, 5.0]), np.array([-7, 6, 99, 7.0])) == 5.5
    )


def test_the_bootstrap_resamples_within_scenarios():
    assert statistics.bootstrap_interval([np.full(4, 0.2), np.full(4, 0.8)]) == (0.5, 0.5)
    assert statistics.bootstrap_interval([np.ones(5), np.ones(2)]) is None


def test_the_bootstrap_interval_covers_the_truth_about_as_often_as_it_says():
    rng = np.random.default_rng(0)
    intervals = [statistics.bootstrap_interval(list(rng.random((3, 12)))) for _ in range(100)]
    assert 85 <= sum(low <= 0.5 <= high for low, high in intervals) < 100


def test_a_profile_weighs_scenarios_alike():
    strata = [np.array([0.2, 0.6, 1, 1]), np.array([0.5])]
    assert statistics.performance_profile(strata, np.array([0, 0.5, 1])).tolist() == [
        1,
        0.875,
        0.25,
    ]


def test_the_probability_of_beating_is_mann_and_whitneys():
    first, second = np.random.default_rng(0).integers(5, size=(2, 3, 7)) / 4
    expected = stats.mannwhitneyu(first, second, axis=1).statistic.mean() / 49
    assert statistics.probability_of_beating(first, second) == pytest.approx(expected)


def named(name):
    paper = Scenario.load("paper")
    return replace(paper, name=name, fleet=[replace(paper.fleet[0], name=name), paper.fleet[1]])


def test_names_stay_text_everywhere():
    for number, name in enumerate(NAMES):
        named(name).save(f"in/{number}.toml")
    files = [f"--scenario=in/{number}.toml" for number in range(len(NAMES))]
    result = run("benchmark --agent oracle --jobs 1 --out deep/out", *files)
    page = Path("deep/out/report.html").read_text()
    assert all(name in result.out and f"Scenario: {escape(name)}<" in page for name in NAMES)
    assert "<b>x" not in page
    assert not re.search(r'(src|href)="(?!data:|#)|<script|@import', page)
    assert {row["scenario"] for row in rows("deep/out/results.csv")} == {*NAMES, "'=1+1"} - {"=1+1"}
    assert [path.name for path in Path("deep").iterdir()] == ["out"]
    assert all(re.fullmatch(r"\w+\.json", path.name) for path in Path("deep/out/runs").iterdir())


@pytest.mark.parametrize("name", [*NAMES, "\x1b[31m"])
def test_a_types_name_stays_text_in_the_terminal_and_in_plots(name, monkeypatch):
    monkeypatch.setitem(drawing._STYLE, "svg.fonttype", "none")
    named(name).save("named.toml")
    result, shown = run("solve named.toml --plot plot.svg"), name.replace("\x1b", "\\x1b")
    assert f"{shown} + high" in result.out
    assert f">{escape(shown)} + high</text>" in Path("plot.svg").read_text()
