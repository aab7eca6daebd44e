"""The report: one HTML file with its figures inside."""

import base64
import json
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import jinja2

from enter_bench.benchmark.analysis import figures, statistics, tables
from enter_bench.benchmark.analysis.published import MARK
from enter_bench.benchmark.analysis.summary import Problem, Ranking
from enter_bench.benchmark.analysis.tables import Table
from enter_bench.benchmark.records import CRASHED, Record
from enter_gym.envs.catalogue import CATALOGUE


def report(rankings: list[Ranking], remarks: Sequence[str] = ()) -> str:
    """The whole page. `remarks` say where no published run compares."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["embedded"] = _embedded
    records = [r for ranking in rankings for summary in ranking.agents for r in summary.records]
    return environment.get_template("report.html.jinja").render(
        rankings=rankings,
        remarks=remarks,
        colours=figures.colours(rankings),
        figures=figures,
        tables=tables,
        statistics=statistics,
        settings_table=_settings_table,
        crashed=[record for record in records if record.status == CRASHED],
        noted=[record for record in records if record.note and record.status != CRASHED],
        how_table=_how_table,
        versions=_versions(records),
        runs=len(records),
        declarations=CATALOGUE,
        has_published=any(record.run.agent.endswith(MARK) for record in records),
    )


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _settings_table(problem: Problem) -> Table:
    rows = []
    for agent, records in problem.agents.items():
        run = records[0].run
        values = {**records[0].modes, **run.settings, "steps": run.steps, **run.sources}
        listed = ", ".join(f"{name} = {value}" for name, value in values.items())
        rows.append([agent, tables.seeds_of(records), listed])
    first = next(iter(problem.agents.values()), problem.refused)[0].run
    world = {name: value for name, value in first.problem.items() if value is not None}
    rows.append(["(scenario)", "-", textwrap.shorten(json.dumps(world, ensure_ascii=False), 4000)])
    return ["agent", "seeds", "settings"], rows


def _how_table(problem: Problem) -> Table:
    """What was played, for each agent whose records say so."""
    pairs = ((agent, r.metrics.get("how")) for agent, runs in problem.agents.items() for r in runs)
    return ["agent", "what was scored"], [
        [agent, how] for agent, how in dict.fromkeys(pairs) if how
    ]


def _versions(records: list[Record]) -> Table:
    seen = defaultdict(set)
    for record in records:
        for package, version in record.versions.items():
            seen[package + MARK * record.run.agent.endswith(MARK)].add(version)
    return ["package", "version"], [
        [name, ", ".join(sorted(v))]
        for name, v in sorted(seen.items(), key=lambda item: MARK in item[0])
    ]
