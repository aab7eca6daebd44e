"""The published runs, which ship in the package so that nobody has to repeat them."""

import json
import lzma
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from enter_bench.benchmark.analysis.budgets import are_alike, budget_of, short
from enter_bench.benchmark.analysis.summary import Contest
from enter_bench.benchmark.formats import from_plain, to_plain
from enter_bench.benchmark.protocols import STANDARD_SEEDS, STANDARD_STEPS, UNAIDED
from enter_bench.benchmark.records import NOT_APPLICABLE, Record, Run
from enter_gym._files import write_atomically

ARCHIVE = Path(__file__).with_name("published.json.xz")
MARK = " (published)"


@cache
def read() -> tuple[Record, ...]:
    """Every published run. Its `versions` also name the machine."""
    return tuple(map(from_plain, json.loads(lzma.decompress(ARCHIVE.read_bytes()))))


def write(records: Sequence[Record]) -> None:
    """Replace the published runs with `records`."""
    text = json.dumps(list(map(to_plain, records)), separators=(",", ":"))
    write_atomically(ARCHIVE, lzma.compress(text.encode()))
    read.cache_clear()


class Beside(NamedTuple):
    """The published runs that compare with a user's, and a sentence wherever none does."""

    records: list[Record]
    remarks: list[str]


def beside(records: Sequence[Record]) -> Beside:
    """The published runs on the very problems of `records`, with the same protocols and budgets."""
    groups: dict[tuple[tuple[str, ...], str, str], list[Record]] = {}
    for record in records:
        if record.status != NOT_APPLICABLE:
            run = record.run
            groups.setdefault((run.labels, run.env, run.scenario), []).append(record)
    found = Beside([], [])
    for own in groups.values():
        _add_comparable(own, found)
    if any(each.run.seed is not None for each in found.records):
        found.remarks.extend(_other_seeds(records))
    return found


def _other_seeds(records: Sequence[Record]) -> list[str]:
    """A sentence for each learner whose unaided runs are not on the protocol's seeds."""
    seeds: dict[tuple[str, str, str], set[int]] = {}
    for run in (record.run for record in records):
        if run.protocol == UNAIDED and run.seed is not None:
            seeds.setdefault((run.agent, run.track, run.scenario), set()).add(run.seed)
    agents = (agent for (agent, *_), used in seeds.items() if used != {*range(STANDARD_SEEDS)})
    return [
        f"{agent} did not run on just the seeds 0 to {STANDARD_SEEDS - 1}, as the published "
        "learners did, so its rank is not one to report"
        for agent in dict.fromkeys(agents)
    ]


def _add_comparable(own: Sequence[Record], found: Beside) -> None:
    run = own[0].run
    where = run.scenario + f" ({', '.join(run.labels)})" * bool(run.labels)
    same = [each for each in read() if _has_same_problem(each.run, run)]
    if not same:
        found.remarks.append(
            f"no published run compares with {where}: that takes a scenario of the published "
            "results, as it is"
        )
        return
    if apart := {Contest.of(each) for each in own} - {Contest.of(each) for each in same}:
        found.remarks.append(
            f"no published run on {where} had {apart.pop().reward_mode} rewards under this "
            "protocol, so yours are ranked apart from them. To compare on realised rewards, use "
            "--protocol unaided"
        )
    offered = sorted({each.run.steps for each in same if each.run.seed is not None})
    budgets = sorted({budget_of(record) for record in own if record.run.seed is not None})
    # With no learner of the user's to match, the standard protocol is shown where it was run.
    budgets = budgets or ([STANDARD_STEPS] if STANDARD_STEPS in offered else offered)
    matched = {steps for steps in offered if any(are_alike(steps, each) for each in budgets)}
    for budget in budgets:
        if not any(are_alike(budget, steps) for steps in matched):
            standard = f"; --steps {STANDARD_STEPS} is the standard" * (STANDARD_STEPS in offered)
            found.remarks.append(
                f"no published run on {where} had a budget of {budget:,} slots, so none is "
                f"compared with it. Their budgets were {', '.join(map(short, offered))}{standard}"
            )
    shown = [each for each in same if each.run.seed is None or each.run.steps in matched]
    for each in shown:
        twice = len({r.run.steps for r in shown if r.run.agent == each.run.agent}) > 1
        agent = each.run.agent + f" at {short(each.run.steps)}" * twice + MARK
        found.records.append(
            replace(each, run=replace(each.run, scenario=run.scenario, agent=agent))
        )


def _has_same_problem(published: Run, own: Run) -> bool:
    mine, theirs = ((run.labels, run.env, run.problem) for run in (own, published))
    return mine == theirs


def marked() -> list[Record]:
    """Every published run. A learner that ran at two budgets has another name for its own."""

    def agent_in(run: Run) -> tuple[object, ...]:
        return run.labels, run.env, run.agent

    standard = {agent_in(each.run) for each in read() if each.run.steps == STANDARD_STEPS}

    def named(run: Run) -> Run:
        is_other = run.steps != STANDARD_STEPS and agent_in(run) in standard
        return replace(run, agent=run.agent + " at its own budget" * is_other + MARK)

    return [replace(each, run=named(each.run)) for each in read()]


def plain_names(agents: Collection[str]) -> dict[str, str]:
    """Each name without the mark of a published run, unless it would then be another's."""
    return {a: a if a.removesuffix(MARK) in agents else a.removesuffix(MARK) for a in agents}
