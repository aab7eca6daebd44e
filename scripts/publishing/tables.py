"""Each table of the docs that is made of measured or computed numbers."""

import math
from collections.abc import Callable, Sequence
from statistics import median

import gymnasium as gym

from enter_bench import wording
from enter_bench.benchmark import tables
from enter_bench.benchmark.records import ONLINE, STALLED, TRAINING, Record
from enter_bench.benchmark.summary import Problem
from enter_bench.benchmark.tables import Table
from enter_gym import Scenario
from enter_gym.envs.catalogue import entry_for
from enter_gym.envs.registration import BASE
from enter_gym.scoring.layers import Layers
from publishing.hardness import best_constant_gap, hardness
from publishing.runs import BASELINES, NETWORKS, SCENARIOS, Published, best_baseline, shortfalls

LEARNERS = ("ppo-average", "dqn-average", "ppo", "dqn", "differential-q", "thompson", "plug-in")
UNTUNED = ("ppo-default", "dqn-default")
ONLINE_LEARNERS = ("thompson", "plug-in", "differential-q", *UNTUNED)
ON_NETWORKS = ("index", "whittle", "myopic", "oldest-first", "random", "thompson", "ppo")


def _cell(records: Sequence[Record]) -> str:
    if not records:
        return "-"
    stalls = sum(record.status == STALLED for record in records)
    gap, note = median(shortfalls(records)), f"{stalls} of {len(records)} stall"
    if math.isinf(gap):
        return note if len(records) > 1 else "stalls"
    return wording.percent(gap) + f" ({note})" * bool(stalls)


def _medians(problems: Sequence[Problem], agents: Sequence[str]) -> Table:
    rows = [[f"`{p.name}`", *(_cell(p.agents.get(a, [])) for a in agents)] for p in problems]
    return ["Scenario", *(f"`{agent}`" for agent in agents)], rows


def _seeds(problems: Sequence[Problem], agent: str) -> str:
    runs = [p.agents[agent] for p in problems if agent in p.agents]
    counts = sorted({len(each) for each in runs if each[0].run.seed is not None})
    return " to ".join(map(str, dict.fromkeys(counts[:1] + counts[-1:]))) or "-"


def _with_baseline(problems: Sequence[Problem], agents: Sequence[str]) -> Table:
    header, rows = _medians(problems, agents)
    for row, (gap, name) in zip(rows, map(best_baseline, problems), strict=True):
        row.append(f"{wording.percent(gap)} (`{name}`)")
    rows.append(["Seeds", *(_seeds(problems, agent) for agent in agents), ""])
    return [*header, "Best baseline"], rows


def _effort(runs: Published) -> Table:
    def middle(values: Sequence[float]) -> str:
        return f"{float(f'{median(values):.2g}'):,.0f}"

    rows, problems = [], runs.problems(TRAINING, SCENARIOS)
    for agent in (*LEARNERS, *UNTUNED):
        if records := [record for p in problems for record in p.agents.get(agent, [])]:
            counts = [r.steps for r in records], [r.decisions or r.steps for r in records]
            seconds = [record.seconds for record in records]
            times = (wording.number(each(seconds), 2) for each in (median, max))
            rows.append([f"`{agent}`", *map(middle, counts), *times])
    return ["Learner", "Slots", "Decisions", "Seconds", "Longest run, seconds"], rows


def _baselines(runs: Published) -> Table:
    header, rows = _medians(runs.problems(TRAINING, SCENARIOS), BASELINES)
    for row, name in zip(rows, SCENARIOS, strict=True):
        row.append(wording.percent(best_constant_gap(Scenario.load(name))))
    return [*header, "Best constant action"], rows


def _ranking(runs: Published) -> Table:
    (suite,) = (s for s in runs.suites if (s.env_id, s.track) == (BASE, TRAINING))
    return tables.ranking_table(suite)


def _fleets(runs: Published) -> Table:
    (problem,) = runs.problems(TRAINING, ["fleets"])
    header, rows = tables.problem_table(problem)
    kept = [0, *range(header.index("efficiency"), header.index("outside: stalled") + 1)]
    rows = [[*(row[k] for k in kept), _seeds([problem], row[0])] for row in rows]
    return [*(header[k] for k in kept), "seeds"], rows


def _networks(runs: Published, track: str, agents: Sequence[str]) -> Table:
    problems = runs.problems(track, NETWORKS)
    header, rows = _medians(problems, agents)
    for row, problem in zip(rows, problems, strict=True):
        row.insert(1, f"the {problem.against}")
    rows.append(["Seeds", "", *(_seeds(problems, agent) for agent in agents)])
    return ["Network", "Against", *header[1:]], rows


def _hardness(runs: Published) -> Table:
    rows = []
    for name in SCENARIOS:
        scenario = Scenario.load(name)
        env, found = gym.make(entry_for(None, name).env_id, scenario=name), hardness(scenario)
        sizes = len(scenario.fleet), Layers.of(env).task.max_age
        measures = wording.number(found.cycle, 3), wording.number(found.span, 3)
        rows.append([f"`{name}`", *(f"{n:,}" for n in sizes), *measures, f"{found.action_gap:.2g}"])
    return ["Name", "Types", "`max_age`", "Mean cycle", "Span", "Smallest action gap"], rows


TABLES: dict[str, Callable[[Published], Table]] = {
    "headline": lambda runs: _with_baseline(
        runs.problems(TRAINING, ("paper", "highway", "long-horizon", "rare-arrivals")), LEARNERS[:4]
    ),
    "learners": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS), LEARNERS[:4]),
    "other learners": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS), LEARNERS[4:]),
    "untuned": lambda runs: _with_baseline(runs.problems(TRAINING, SCENARIOS[:3]), UNTUNED),
    "effort": _effort,
    "baselines": _baselines,
    "ranking": _ranking,
    "online": lambda runs: _with_baseline(runs.problems(ONLINE, SCENARIOS), ONLINE_LEARNERS),
    "fleets": _fleets,
    "networks": lambda runs: _networks(runs, TRAINING, ON_NETWORKS),
    "networks online": lambda runs: _networks(runs, ONLINE, ON_NETWORKS[:-1]),
    "hardness": _hardness,
}
