"""Records grouped and ranked, and the tables that the terminal and the report both show."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import median

import numpy as np

from enter_bench import wording
from enter_bench.benchmark import statistics
from enter_bench.benchmark.records import CRASHED, NOT_APPLICABLE, STALLED, Record
from enter_gym.envs.registration import FLEETS
from enter_gym.model.rules import Floats

Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True)
class Problem:
    """One scenario: the records of each agent that applies, best first, and of those that don't."""

    env_id: str
    name: str
    agents: dict[str, list[Record]]
    refused: list[Record]


@dataclass(frozen=True)
class Standing:
    """One agent across the scenarios of an environment."""

    agent: str
    strata: dict[str, Floats]
    records: list[Record]
    mean: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Suite:
    env_id: str
    problems: list[Problem]
    standings: list[Standing]


def ordered(records: Iterable[Record]) -> list[Record]:
    return sorted(records, key=lambda r: (r.run.env, r.run.scenario, r.run.agent, r.run.seed or 0))


def summarise(records: Sequence[Record]) -> list[Suite]:
    """Group `ordered` records by environment, since efficiencies in two are not comparable."""
    suites = []
    for env_id, in_env in groupby(records, lambda record: record.run.env):
        by_scenario = groupby(in_env, lambda record: record.run.scenario)
        problems = [_problem(env_id, name, list(group)) for name, group in by_scenario]
        agents = dict.fromkeys(agent for problem in problems for agent in problem.agents)
        standings = [_standing(agent, problems) for agent in agents]
        standings.sort(key=lambda s: (-len(s.strata), -round(s.mean, 10), s.agent != "oracle"))
        suites.append(Suite(env_id, problems, standings))
    return suites


def _problem(env_id: str, name: str, records: list[Record]) -> Problem:
    applied = (record for record in records if record.status != NOT_APPLICABLE)
    groups = [(agent, list(runs)) for agent, runs in groupby(applied, lambda r: r.run.agent)]
    groups.sort(key=lambda g: (-round(median(r.efficiency for r in g[1]), 10), g[0] != "oracle"))
    return Problem(env_id, name, dict(groups), [r for r in records if r.status == NOT_APPLICABLE])


def _standing(agent: str, problems: list[Problem]) -> Standing:
    runs = {p.name: p.agents[agent] for p in problems if agent in p.agents}
    strata = {name: np.array([r.efficiency for r in each]) for name, each in runs.items()}
    return Standing(
        agent,
        strata,
        [record for each in runs.values() for record in each],
        float(statistics.interquartile_mean(*strata.values())),
        statistics.bootstrap_interval(list(strata.values())),
    )


def ranking_table(suite: Suite) -> Table:
    header = ["rank", "agent", "efficiency (IQM)", "95% interval", "scenarios", "runs", "failed"]
    rows = []
    for rank, standing in enumerate(suite.standings, 1):
        if standing.records[0].run.seed is None:
            interval = "exact"
        elif standing.interval is None:
            interval = f"too few seeds (needs {statistics.LEAST_SEEDS})"
        else:
            interval = "{:.4f} to {:.4f}".format(*standing.interval)
        everywhere = len(standing.strata) == len(suite.problems)
        rows.append(
            [
                str(rank) if everywhere else "-",
                standing.agent,
                f"{standing.mean:.4f}",
                interval,
                f"{len(standing.strata)} of {len(suite.problems)}",
                str(len(standing.records)),
                _failures(standing.records),
            ]
        )
    return header, rows


def problem_table(problem: Problem) -> Table:
    rows = [_problem_row(problem, agent, records) for agent, records in problem.agents.items()]
    return list(rows[0] if rows else ["agent"]), [list(row.values()) for row in rows]


def _problem_row(problem: Problem, agent: str, records: list[Record]) -> dict[str, str]:
    def middle(name: str, failed: float = math.inf) -> float:
        return float(median(record.score.get(name, failed) for record in records))

    def gap(value: float) -> str:
        return "fails" if crashes and math.isinf(value) else wording.percent(value)

    crashes = any(record.status == CRASHED for record in records)
    gaps = [record.score.get("gap", math.inf) for record in records]
    scored = next((record for record in records if record.modes), records[0])
    row = {
        "agent": agent,
        "median gap": gap(median(gaps)),
        "range": f"{gap(min(gaps))} to {gap(max(gaps))}" if min(gaps) < max(gaps) else "-",
        "efficiency": f"{middle('efficiency', 0):.4f}",
    }
    if problem.env_id == FLEETS:
        row["fleets stalled"] = wording.percent(middle("stalled_share", 1))
        row["outside: efficiency"] = f"{middle('outside_efficiency', 0):.4f}"
        row["outside: stalled"] = wording.percent(middle("outside_stalled_share", 1))
    else:
        row["mean age"] = wording.number(middle("mean_age"), 4)
        row["mean cost"] = wording.number(middle("mean_cost"), 4)
    reached = median(record.steps_to_close or math.inf for record in records)
    learns = scored.run.seed is not None
    row["steps to 1%"] = (
        f"{reached:,.0f}" if reached < math.inf else "not reached" if learns else "-"
    )
    has_floor = scored.floor is not None
    row["floor"] = f"{wording.percent(scored.floor)} at {scored.discount:.4g}" if has_floor else "-"
    row["actions"] = scored.modes.get("action_mode", "-")
    row["failed"] = _failures(records)
    return row


def duel_table(suite: Suite) -> Table:
    """The probability that the row's agent beats the column's, on the scenarios that they share."""
    rows = []
    for first in suite.standings:
        row = [first.agent]
        for second in suite.standings:
            shared = [name for name in first.strata if name in second.strata]
            if first is second or not shared:
                row.append("-")
                continue
            strata = ([each.strata[name] for name in shared] for each in (first, second))
            row.append(f"{statistics.probability_of_beating(*strata):.2f}")
        rows.append(row)
    return ["", *(standing.agent for standing in suite.standings)], rows


def _failures(records: list[Record]) -> str:
    counts = {status: sum(r.status == status for r in records) for status in (STALLED, CRASHED)}
    return ", ".join(f"{count} {status}" for status, count in counts.items() if count) or "0"
