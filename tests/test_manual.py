"""The README, the docs and the examples run as written."""

import re
import runpy
import shlex
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pytest

from enter_gym import Network, Scenario
from publishing.pages import rebuilt
from publishing.runs import Published
from support.answers import ROOT
from support.command import answer, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
ELSEWHERE = [*TUTORIALS, ROOT / "docs/libraries.md"]  # `make clients` runs the last


@each_page([page for page in PAGES if blocks(page, "python") and page not in ELSEWHERE])
def test_the_python_runs(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\b(nan|inf)\b", printed)


@pytest.mark.parametrize(
    "name, words",
    [
        ("score", ["((1, 0), (34, 1)"]),
        ("learner", ["my_agent:learn", "draim (published)"]),
        (
            "aoi",
            ["AoI 28.479, optimum 26.928", "gap 5.76%", "Whittle: gap 0.57%", "closed form 38.5"],
        ),
        (
            "budget",
            ["2 of 4 sites meet", "2 of 4 sites met", "(2): market, school.", "school: late"],
        ),
    ],
)
def test_a_tutorial(name, words, capsys, monkeypatch):
    """A block whose first line names a file is saved as that file."""
    monkeypatch.setattr(sys, "path", [*sys.path])
    page, names = ROOT / f"docs/tutorials/{name}.md", {}
    for code in (*blocks(page, "toml"), *blocks(page, "python")):
        if saved := re.match(r"# (\w+\.\w+)\n", code):
            Path(saved[1]).write_text(code)
        else:
            exec(code, names)
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    results = [run("", *shlex.split(line)[1:]) for line in lines]
    assert [result.err for result in results if result.code] == []
    printed = capsys.readouterr().out + "".join(result.out for result in results)
    assert [word for word in words if word not in printed] == []


@pytest.mark.filterwarnings("ignore:no published run")
def test_the_tutorial_of_a_paper(capsys):
    code = "\n".join(blocks(ROOT / "docs/tutorials/paper.md", "python"))
    exec(code.replace("1_000_000, 5", "20_000, 1"), {"__name__": "__main__"})
    assert "from recruiting too late" in capsys.readouterr().out
    assert re.search(r"paper &.* \d[\d.]*\\%", Path("results/table.tex").read_text())
    assert sorted(each.name for each in Path("results").glob("*.pdf")) == ["curves.pdf", "why.pdf"]


def test_the_tables_are_those_of_the_published_runs():
    assert [
        p.name for p, text in rebuilt(Published()).items() if text != p.read_text("utf-8")
    ] == []


@pytest.mark.parametrize(
    "package", ["enter_gym", "enter_gym.functional", "enter_agents", "enter_bench"]
)
def test_the_python_reference_lists_every_public_name(package):
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in import_module(package).__all__ if f"`{name}`" not in page] == []


@each_page(PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_the_scenario_files_load():
    counts = []
    for text in blocks(ROOT / "docs/scenarios.md", "toml"):
        Path("shown.toml").write_text(text)
        counts.append(Scenario.load("shown.toml").regime_count)
    assert counts == [1, 2]
    Path("shown.toml").write_text(*blocks(ROOT / "docs/networks.md", "toml"))
    assert Network.load("shown.toml").site_names == ("north",)


@each_page([ROOT / "README.md", ROOT / "docs/traffic.md"])
def test_the_commands_run(page):
    (lines,) = blocks(page, "sh")
    results = [run(line.removeprefix("enter-gym")) for line in lines.splitlines()]
    assert [(result.code, "Wrote" in result.out) for result in results] == [(0, True)] * 2


def example(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name))
    return [float(number) for number in re.findall(r"-?[\d.]+", capsys.readouterr().out)]


def test_train_and_plot(capsys):
    (percent,) = example("train_and_plot.py", capsys)
    assert percent < 20  # the best constant action has 28
    assert Path("gap.png").exists()


def test_score_your_agent(capsys):
    payoff, _, low, high = example("score_your_agent.py", capsys)
    assert low <= payoff <= high


def test_vector_loop(capsys):
    threshold, reward = example("vector_loop.py", capsys)
    assert (threshold, reward) == pytest.approx((34, -0.1384), rel=0.15)


@pytest.mark.filterwarnings("ignore:`\\w+` is set to None")
def test_record_with_minari(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert example("record_with_minari.py", capsys) == [3000]


def test_threshold_search(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    shutil.copy(ROOT / "examples/threshold_search.py", ".")
    for mode in ("subset", "binary"):
        line = f"score threshold_search:learn paper --option action_mode={mode}"
        assert answer(line)["gap"] < 0.2
