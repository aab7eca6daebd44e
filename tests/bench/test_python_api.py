"""The benchmark from Python: `run_benchmark`, `load_results` and `Results`."""

import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import enter_agents
from enter_bench import SUITES, load_results, run_benchmark
from enter_bench.benchmark.functions import prepare
from enter_gym import Policy, Scenario, VehicleType, evaluate, explain, score, solve
from support.command import rows


def waits(env, *, seed, steps, report, until=20):
    env.reset(seed=seed)
    for start in (1, until + seed):
        for _ in range(steps // 2 + seed):
            env.step(0)
        report(agent := Policy([(1, 0), (start + 1, 1)]))
    return agent


def gap(start):
    return evaluate("paper", Policy([(1, 0), (start, 1)])).payoff / solve("paper").payoff - 1


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out, agents = tmp_path_factory.mktemp("run") / "out", [partial(waits, until=40), "draim"]
    results = run_benchmark(agents, "paper", out=out, protocol="unaided", steps=1000, seeds=3)
    assert (results.ran, results.reused, results.crashed) == (4, 0, 0)
    return out


def test_the_frames(folder):
    results, name = load_results(folder), "waits(until=40)"
    runs = results.runs()
    assert [*runs.columns] == [*rows(folder / "results.csv")[0], "published"]
    assert runs[runs.agent == name].gap.tolist() == pytest.approx([gap(41), gap(42), gap(43)])
    ranking = results.ranking().set_index("agent")
    mean = np.mean([1 / (1 + gap(start)) for start in (41, 42, 43)])
    assert ranking.loc[name, ["rank", "efficiency", "stalled"]].tolist() == [
        2,
        pytest.approx(mean),
        0,
    ]
    assert results.table().loc["paper", name] == f"{gap(42):.2%} ({gap(43):.2%})"
    assert f"{100 * gap(42):.2f}\\%" in results.table().T.to_latex()


def test_curves_on_one_grid_never_look_ahead(folder):
    results = load_results(folder)
    assert results.curves().steps.tolist() == [500, 1000, 501, 1002, 502, 1004]
    curves = results.curves([250, 500, 750, 1000, 2000])
    medians = curves.groupby("steps").gap.median().to_dict()
    assert medians == pytest.approx({500: gap(2), 750: gap(2), 1000: gap(42)})
    assert results.curves(4).equals(curves)


def test_a_stored_run_is_explained_and_drawn(folder):
    results, env = load_results(folder), gym.make("HDMapRecruit-v0")
    expected = explain(env, Policy([(1, 0), (42, 1)]))
    assert results.explain("waits(until=40)", "paper").causes == expected.causes
    assert results.explain("waits(until=40)", "paper", seed=0).score.gap == pytest.approx(gap(41))
    assert [axes.get_title() for axes in results.plot_curves().axes] == ["paper"]
    results.report("report.html")
    late = np.mean([explain(env, Policy([(1, 0), (a, 1)])).causes["late"] for a in (41, 42, 43)])
    assert f"<td>{100 * late:.3g}%</td>" in Path("report.html").read_text()


SCRIPT = """
import dataclasses, numpy as np, enter_bench, enter_gym
NAMES, TABLE = {"low", "high", "other"}, np.arange(3)

@dataclasses.dataclass
class Rule:
    start: int = START
    def __call__(self, observation):
        return int(observation + 1 >= self.start) * int(TABLE[len(NAMES) - 2])

def learn(env, *, seed, steps):
    return Rule()

options = {"observation_mode": "index"}
results = enter_bench.run_benchmark([learn], ["paper"], out="out", seeds=1, options=options)
print(results.ran, results.runs().gap[0])
"""


def test_a_function_of_a_script_runs_resumes_and_may_not_change():
    def launch(start, before=""):
        program = before + SCRIPT.replace("START", str(start))
        return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)

    first, again, changed = launch(30), launch(30, "# moved down\n\n"), launch(31)
    assert list(map(float, first.stdout.split())) == pytest.approx([1, gap(30)]), first.stderr
    assert "1/1 learn on paper, seed 0: ok" in first.stderr
    assert again.stdout.split() == ["0", first.stdout.split()[1]], again.stderr
    assert "the code has changed" in changed.stderr


def test_the_hash_follows_all_that_a_function_names():
    def made(rate=1, table=(1, 2), step=lambda x: x + 1):
        weights = np.array(table)
        return prepare(lambda env, *, seed, steps: step(rate * weights), "mine").digest

    digests = [made(), made(2), made(table=(1, 3)), made(step=lambda x: x + 2), made(step=np.exp)]
    assert len(set(digests)) == 5
    assert made() == digests[0]


def test_scenarios_as_objects_and_agents_by_other_names(capsys):
    def fails(env, *, seed, steps):
        raise RuntimeError("broken")

    scenarios = [Scenario([VehicleType(0.5, 2, 0.6)], beta) for beta in (0.1, 0.01)]
    assert run_benchmark("oracle", scenarios, "out").runs().scenario.nunique() == 2
    results = run_benchmark({"mine": fails}, scenarios[0], "out", seeds=1)
    assert results.crashed == 1
    assert "1 crashed" in results.table()["mine"].tolist()
    assert "RuntimeError: broken" in capsys.readouterr().err


def ppo(env, *, seed, steps):
    """A user's, with a built-in learner's name."""


@pytest.mark.parametrize(
    "agents, keywords, words",
    [
        ([ppo], {}, "built-in agent's name"),
        ([lambda env: 0], {}, "seed, steps"),
        ([partial(waits, seed=1)], {}, "may not set seed"),
        ({"locked": partial(waits, until=threading.Lock())}, {}, "cannot be sent"),
        ([partial(waits, until=object())], {}, "needs a name"),
        ([lambda env, seed, steps: 0, lambda env, seed, steps: 1], {}, "names"),
        ([Policy([(1, 1)])], {}, "must be a name, or a function"),
        (["oracle"], {"seeds": 0}, "seeds"),
        (["oracle"], {"suite": "stedy"}, "steady"),
        (["oracle"], {"out": None}, "folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(agents, keywords, words):
    with pytest.raises(ValueError, match=words):
        run_benchmark(agents, "paper", **{"out": "out", **keywords})
    assert not Path("out").exists()


def test_the_published_runs_load_without_torch():
    program = "import sys, enter_bench; r = enter_bench.load_results(); r.runs(); r.curves()"
    subprocess.run(
        [sys.executable, "-c", f"{program}; assert 'torch' not in sys.modules"], check=True
    )
    steady = load_results().select(scenarios=SUITES["steady"], protocol="unaided", online=False)
    assert steady.runs().published.all()
    assert steady.ranking().query("agent == 'natural-ac'").runs.tolist() == [40]


def test_a_published_agent_is_marked_only_beside_its_namesake():
    results = run_benchmark("draim", "paper", "out", published=True)
    marks = dict(results.runs()[["agent", "published"]].values)
    assert (marks["draim"], marks["draim (published)"], marks["oracle"]) == (False, True, True)


def test_make():
    env = gym.make("HDMapRecruit-v0")
    assert score(env, enter_agents.make("draim", env)) == score(env, enter_agents.Draim(env))
    for name, words in (("ppo", "learn first"), ("drain", "draim")):
        with pytest.raises(ValueError, match=words):
            enter_agents.make(name, env)
