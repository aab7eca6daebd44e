"""The tables that the terminal and the report both show."""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import median

from enter_bench import wording
from enter_bench.benchmark import budgets, statistics
from enter_bench.benchmark.records import CRASHED, OFF_METER, ONLINE, STALLED, Record
from enter_bench.benchmark.summary import Problem, Suite
from enter_gym.envs.engine.comparators import BOUND

Table = tuple[list[str], list[list[str]]]

# Columns that are left out where no agent has a value.
_OPTIONAL = (
    "95% interval",
    "worst seed",
    "best seed",
    "steps",
    "steps to 1%",
    "stays within 1% from",
    "decisions",
    "seconds",
    "discount's gap",
    "last gap",
)


def ranking_table(suite: Suite) -> Table:
    """The agents from best to worst, over all the scenarios of `suite`."""
    online, rows = suite.track == ONLINE, []
    header = [
        *("rank", "agent", f"{'regret' if online else 'efficiency'} (IQM)", "95% interval"),
        *("worst run", "slots", "scenarios", "runs", "failed"),
    ]

    def shown(*efficiencies: float) -> str:
        if online:
            return " to ".join(_regret(1 / e - 1 if e else math.inf) for e in efficiencies[::-1])
        return " to ".join(f"{each:.4f}" for each in efficiencies)

    for standing in suite.standings:
        is_exact = not any(record.gap_interval for record in standing.records)
        if standing.records[0].run.seed is None and is_exact:
            interval = "exact"
        elif standing.records[0].run.seed is None:
            interval = shown(*standing.noise)
        elif min(map(len, standing.strata.values())) < statistics.LEAST_SEEDS:
            interval = f"too few seeds (needs {statistics.LEAST_SEEDS})"
        else:
            interval = shown(*standing.interval or standing.noise)
        rows.append(
            [
                str(suite.rank(standing) or "-"),
                standing.agent,
                shown(standing.mean),
                interval,
                shown(min(record.efficiency for record in standing.records)),
                budgets.slots_played(standing.records),
                f"{len(standing.strata)} of {len(suite.problems)}",
                str(len(standing.records)),
                _failures(standing.records),
            ]
        )
    return header, rows


def problem_table(problem: Problem) -> Table:
    """One row for each agent on one scenario, with medians over the seeds."""
    make_row = _online_row if any(r.run.track == ONLINE for r in problem.records) else _training_row
    rows = [make_row(problem, agent, records) for agent, records in problem.agents.items()]
    header = [
        name
        for name in (rows[0] if rows else ["agent"])
        if name not in _OPTIONAL or any(row[name] != "-" for row in rows)
    ]
    return header, [[row[name] for name in header] for row in rows]


def _online_row(problem: Problem, agent: str, records: list[Record]) -> dict[str, str]:
    shares = [math.inf if r.relative_regret is None else r.relative_regret for r in records]
    regret = median(math.inf if r.regret is None else r.regret for r in records)
    gaps = [record.score["gap"] for record in records if record.score]
    return {
        "agent": agent,
        "median regret" + " to the bound" * (problem.against == BOUND): _regret(median(shares)),
        **_extremes(_regret, shares),
        "in rewards": wording.number(regret, 4),
        "slots": f"{max(records[0].run.steps, *(record.steps for record in records)):,}",
        "last gap": wording.percent(median(gaps)) if len(gaps) == len(records) else "-",
        "seconds": wording.number(median(record.seconds for record in records), 3),
        "failed": _failures(records),
    }


def _training_row(problem: Problem, agent: str, records: list[Record]) -> dict[str, str]:
    def middle(name: str, failed: float = math.inf) -> float:
        return float(median(record.score.get(name, failed) for record in records))

    def gap(value: float) -> str:
        return "fails" if crashes and math.isinf(value) else wording.percent(value)

    def steps(counts: Iterable[int | None]) -> str:
        count = median(math.inf if each is None else each for each in counts)
        return "-" if not learns else f"{count:,.0f}" if count < math.inf else "not reached"

    crashes = any(record.status == CRASHED for record in records)
    gaps = [record.score.get("gap", math.inf) for record in records]
    scored = next((record for record in records if record.modes), records[0])
    learns = scored.run.seed is not None
    row = {
        "agent": agent,
        "median gap" + " to the bound" * (problem.against == BOUND): gap(median(gaps)),
        "95% interval": _interval(records),
        **_extremes(gap, gaps),
        "efficiency": f"{middle('efficiency', 0):.4f}",
    }
    if any("stalled_share" in record.score for record in problem.records):
        row["fleets stalled"] = wording.percent(middle("stalled_share", 1))
        row["outside: efficiency"] = f"{middle('outside_efficiency', 0):.4f}"
        row["outside: stalled"] = wording.percent(middle("outside_stalled_share", 1))
    else:
        row["mean age"] = wording.number(middle("mean_age"), 4)
        row["mean cost"] = wording.number(middle("mean_cost"), 4)
    discounted = f"{wording.percent(scored.floor)} at {scored.discount or 0:.4g}"
    return row | {
        "steps": steps(record.steps for record in records),
        "steps to 1%": steps(record.steps_to_close for record in records),
        "stays within 1% from": steps(record.steps_to_stay for record in records),
        "decisions": steps(r.decisions for r in records) if scored.decisions else "-",
        "seconds": wording.number(median(r.seconds for r in records), 3) if learns else "-",
        "discount's gap": "-" if scored.floor is None else discounted,
        "actions": scored.modes.get("action_mode", "-"),
        "failed": _failures(records),
    }


def _regret(share: float) -> str:
    return "fails" if math.isinf(share) else wording.percent(share)


def _extremes(show: Callable[[float], str], values: Sequence[float]) -> dict[str, str]:
    picks = {"worst seed": max(values), "best seed": min(values)}
    return {name: show(value) if values[1:] else "-" for name, value in picks.items()}


def median_interval(records: Sequence[Record]) -> tuple[float, float] | None:
    """The 95% interval that the simulation's noise gives a median gap. None if that is exact."""
    intervals = [record.gap_interval for record in records]
    if not all(intervals):
        return None
    lows, highs = zip(*filter(None, intervals), strict=True)
    return max(median(lows), 0), median(highs)


def _interval(records: Sequence[Record]) -> str:
    return " to ".join(map(wording.percent, median_interval(records) or ())) or "-"


def duel_table(suite: Suite) -> Table:
    """The probability that the row's agent beats the column's, on the scenarios that they share."""
    rows, tags = [], budgets.tags({each.agent: each.records for each in suite.compared})
    for first in suite.compared:
        row = [first.agent + tags[first.agent]]
        for second in suite.compared:
            shared = [name for name in first.strata if name in second.strata]
            if first is second or not shared:
                row.append("-")
                continue
            strata = ([each.strata[name] for name in shared] for each in (first, second))
            row.append(f"{statistics.probability_of_beating(*strata):.2f}")
        rows.append(row)
    return ["", *(standing.agent for standing in suite.compared)], rows


def _failures(records: list[Record]) -> str:
    counts = {
        status: sum(r.status == status for r in records) for status in (STALLED, CRASHED, OFF_METER)
    }
    return ", ".join(f"{count} {status}" for status, count in counts.items() if count) or "0"
