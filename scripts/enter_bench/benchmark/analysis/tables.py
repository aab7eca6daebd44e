"""The tables that the terminal and the report both show."""

import math
from collections.abc import Sequence
from statistics import fmean, median

from enter_bench.benchmark.analysis import budgets, statistics
from enter_bench.benchmark.analysis.causes import explanation_of
from enter_bench.benchmark.analysis.metrics import METRICS, Metric, metrics_of
from enter_bench.benchmark.analysis.published import MARK
from enter_bench.benchmark.analysis.summary import PLACES, AgentSummary, Problem, Ranking
from enter_bench.benchmark.records import CRASHED, ONLINE, STALLED, UNRANKED, Record
from enter_gym.display import wording
from enter_gym.envs.engine.help import in_order
from enter_gym.planning.comparison import BOUND

Table = tuple[list[str], list[list[str]]]

# The columns that the terminal leaves out where they do not fit, the last one first.
SPARE = (
    *(metric.title for metric in METRICS if metric.in_terminal and metric.name != "steps"),
    *("best seed", "runs"),
)
SPARE_IN_RANKING = ("worst run", "runs")
RANKED_BY = (
    "The rank is by mean efficiency, which is the optimal payoff over the agent's. The IQM is the "
    "mean of the middle half of the runs. An agent that lacks a scenario, or broke the rules, has "
    "no rank."
)


def ranking_table(ranking: Ranking) -> Table:
    """The agents from best to worst, over all the scenarios of `ranking`."""
    return _table(
        [
            {
                "rank": str(ranking.rank(each) or "-"),
                "agent": each.agent,
                "efficiency": _efficiencies(each.mean),
                "95% interval": _ranking_interval(each),
                "within 1%": f"{each.share_close:.0%}",
                "stalls": "-" if ranking.contest.track == ONLINE else str(each.stalls),
                "IQM": _efficiencies(each.interquartile_mean),
                "slots": budgets.slots_played(each.records),
                "worst run": _efficiencies(min(record.efficiency for record in each.records)),
                "runs": str(len(each.records)),
            }
            for each in ranking.agents
        ],
        kept=("rank", "agent"),
    )


def _efficiencies(*values: float) -> str:
    return " to ".join(f"{each:.{PLACES}f}" for each in values)


def _ranking_interval(agent: AgentSummary) -> str:
    if agent.records[0].run.seed is None:
        is_exact = not any(record.gap_interval for record in agent.records)
        return "exact" if is_exact else _efficiencies(*agent.noise)
    if min(map(len, agent.strata.values())) < statistics.LEAST_SEEDS:
        return "too few seeds"
    return _efficiencies(*agent.interval or agent.noise)


def help_table(ranking: Ranking) -> Table:
    """What each agent had beyond observations and realised rewards, and why any has no rank."""
    return _table(
        [
            {
                "agent": each.agent,
                "help": ", ".join(in_order(h for r in each.records for h in r.help)) or "none",
                "scenarios": f"{len(each.strata)} of {len(ranking.problems)}",
                "seeds": seeds_of(each.records),
                "failed": _failures(each.records),
            }
            for each in ranking.agents
        ]
    )


def seeds_of(records: Sequence[Record]) -> str:
    """Such as "0 to 4", or "0 to 4, 1000". A dash for an agent that has none."""
    seeds = {record.run.seed for record in records if record.run.seed is not None}
    firsts = sorted(seed for seed in seeds if seed - 1 not in seeds)
    lasts = sorted(seed for seed in seeds if seed + 1 not in seeds)
    spans = (str(a) if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True))
    return ", ".join(spans) or "-"


def problem_table(problem: Problem, brief: bool = False) -> Table:
    """One row for each agent on one scenario, with medians over the seeds.

    `brief` keeps to the metrics of the terminal.
    """
    metrics = [each for each in shown_metrics(problem) if each.in_terminal or not brief]
    return _table(
        [
            {
                "agent": agent,
                **_shortfalls(problem, records),
                **{metric.title: metric.cell(records) for metric in metrics},
                "failed": _failures(records),
            }
            for agent, records in problem.agents.items()
        ]
    )


def shown_metrics(problem: Problem) -> list[Metric]:
    """The metrics that have a column in a scenario's table."""
    records = problem.records
    return [
        metric
        for metric in metrics_of(records)
        if metric.title
        and any(metric.track in (None, record.run.track) for record in records)
        and metric.cell(records) != "-"
    ]


def _shortfalls(problem: Problem, records: list[Record]) -> dict[str, str]:
    """The cells of the gap, or online of the relative regret."""
    online, values = records[0].run.track == ONLINE, [record.shortfall for record in records]
    crashes = any(record.status == CRASHED for record in records)

    def shown(value: float) -> str:
        return "fails" if crashes and math.isinf(value) else wording.percent(value)

    title = f"median {'regret' if online else 'gap'}" + " to the bound" * (problem.against == BOUND)
    interval = None if online else median_interval(records)
    return {
        title: shown(median(values)),
        "95% interval": " to ".join(map(wording.percent, interval or ())) or "-",
        "worst seed": shown(max(values)) if values[1:] else "-",
        "best seed": shown(min(values)) if values[1:] else "-",
    }


def gap_cell(records: Sequence[Record]) -> str:
    """The median, with the margin of a simulated one, and then the worst seed in brackets."""
    if not records:
        return "-"
    values = [record.shortfall for record in records]
    stalls, failures = sum(record.status == STALLED for record in records), _failures(records)
    if any(record.status in (CRASHED, *UNRANKED) for record in records):
        return failures
    if math.isinf(middle := median(values)):
        return f"{stalls} of {len(records)} stall" if records[1:] else "stalls"
    text = wording.percent(middle)
    interval = None if records[0].run.track == ONLINE else median_interval(records)
    if interval and (margin := 100 * (interval[1] - middle)) > 0:
        digits = max(1 - math.floor(math.log10(margin)), 0)
        text = f"{100 * middle:,.{digits}f}% \u00b1 {margin:.{digits}f}"
    worst = f"{stalls} stalled" if stalls else wording.percent(max(values))
    return text + f" ({worst})" * (len(records) > 1)


def causes_table(problem: Problem) -> Table:
    """Each agent's mean gap by cause, over those of its runs that have causes."""
    rows = []
    for agent, records in problem.agents.items():
        found = [each.causes for each in map(explanation_of, records) if each and each.causes]
        if found and agent.removesuffix(MARK) != "oracle":
            means = {cause: fmean(each[cause] for each in found) for cause in wording.CAUSES}
            parts = {wording.CAUSES[cause]: wording.percent(mean) for cause, mean in means.items()}
            whole = {"mean gap": wording.percent(sum(means.values()))}
            rows.append({"agent": agent, "runs": f"{len(found)} of {len(records)}"} | whole | parts)
    return _table(rows)


def median_interval(records: Sequence[Record]) -> tuple[float, float] | None:
    """The 95% interval that the simulation's noise gives a median gap. None if that is exact."""
    intervals = [record.gap_interval for record in records]
    if not all(intervals):
        return None
    lows, highs = zip(*filter(None, intervals), strict=True)
    return max(median(lows), 0), median(highs)


def duel_table(ranking: Ranking) -> Table:
    """The probability that the row's agent beats the column's, on the scenarios that they share."""
    rows, tags = [], budgets.tags({each.agent: each.records for each in ranking.compared})
    for first in ranking.compared:
        row = [first.agent + tags[first.agent]]
        for second in ranking.compared:
            shared = [name for name in first.strata if name in second.strata]
            if first is second or not shared:
                row.append("-")
                continue
            strata = ([each.strata[name] for name in shared] for each in (first, second))
            row.append(f"{statistics.probability_of_beating(*strata):.2f}")
        rows.append(row)
    return ["", *(each.agent for each in ranking.compared)], rows


def _failures(records: Sequence[Record]) -> str:
    counts = {
        status: sum(r.status == status for r in records) for status in (STALLED, CRASHED, *UNRANKED)
    }
    return ", ".join(f"{count} {status}" for status, count in counts.items() if count) or "0"


def _table(rows: list[dict[str, str]], kept: Sequence[str] = ("agent",)) -> Table:
    """The rows under their keys. A column of only dashes is left out, unless it is `kept`."""
    header = [
        name
        for name in (rows[0] if rows else kept)
        if name in kept or any(row[name] != "-" for row in rows)
    ]
    return header, [[row[name] for name in header] for row in rows]
