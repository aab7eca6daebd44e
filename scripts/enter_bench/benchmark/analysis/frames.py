"""Records and rankings as pandas DataFrames. `names` says what each agent is called in them."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from pandas import DataFrame, Index, MultiIndex

from enter_bench.benchmark.analysis import budgets, tables
from enter_bench.benchmark.analysis.metrics import csv_rows
from enter_bench.benchmark.analysis.published import MARK
from enter_bench.benchmark.analysis.summary import Ranking
from enter_bench.benchmark.protocols import OVERRUN
from enter_bench.benchmark.records import Record
from enter_gym.envs.engine.help import in_order
from enter_gym.model import checks

_CURVES = "agent scenario seed steps gap efficiency regret protocol track published"
_FINEST_GRID = 10_000

_Point = tuple[int, float, float]  # steps, gap and regret, with NaN for one that is unknown


def runs(records: Sequence[Record], names: Mapping[str, str]) -> DataFrame:
    """The rows of `results.csv`."""
    frame = DataFrame(csv_rows(records)).astype({"seed": "Int64"})
    frame["published"] = [record.run.agent.endswith(MARK) for record in records]
    frame["agent"] = frame["agent"].map(names)
    return frame


def curves(
    records: Sequence[Record], names: Mapping[str, str], grid: int | Iterable[int] | None
) -> DataFrame:
    """Each run's checkpoints, or its state at each of the steps of `grid`."""
    steps, rows = None if grid is None else _grid(grid, records), []
    for record in records:
        run = record.run
        first = names[run.agent], run.scenario, run.seed
        last = run.protocol, run.track, run.agent.endswith(MARK)
        points = _checkpoints(record) if steps is None else _on_grid(record, steps)
        rows += [(*first, at, gap, 1 / (1 + gap), regret, *last) for at, gap, regret in points]
    return DataFrame(rows, columns=_CURVES.split())


def _grid(given: int | Iterable[int], records: Sequence[Record]) -> list[int]:
    if isinstance(given, Iterable):
        return sorted({round(checks.number("grid", each, 0, 1e18)) for each in given})
    count = checks.integer("grid", given, 1, _FINEST_GRID)
    end = max((each.run.steps for each in records if each.curve or each.regrets), default=0)
    return sorted({round(end * (k + 1) / count) for k in range(count)})


def _checkpoints(record: Record) -> Iterator[_Point]:
    gaps, regrets = ({int(at): value for at, value in c} for c in (record.curve, record.regrets))
    for at in sorted({*gaps, *regrets}):
        yield at, gaps.get(at, np.nan), regrets.get(at, np.nan)


def _on_grid(record: Record, grid: Sequence[int]) -> Iterator[_Point]:
    """A gap holds until the next checkpoint. Regret adds up, so it is interpolated."""
    for at in grid:
        if at > (1 + OVERRUN) * budgets.budget_of(record):
            return
        known = bisect_right(record.curve, (1 + OVERRUN) * at, key=lambda point: point[0])
        gap = record.curve[known - 1][1] if known else np.nan
        if record.regrets:
            yield at, gap, float(np.interp(at, *np.transpose([[0, 0], *record.regrets])))
        elif known:
            yield at, gap, np.nan


def ranking(rankings: Sequence[Ranking], names: Mapping[str, str]) -> DataFrame:
    """The agents of each ranking, from the best to the worst."""
    rows = [
        {
            "agent": names[each.agent],
            "rank": among.rank(each),
            "efficiency": each.mean,
            "efficiency_low": each.interval[0] if each.interval else np.nan,
            "efficiency_high": each.interval[1] if each.interval else np.nan,
            "within_1_percent": each.share_close,
            "stalled": each.stalls,
            "iqm": each.interquartile_mean,
            "runs": len(each.records),
            "scenarios": len(each.strata),
            "slots": budgets.slots_played(each.records),
            "help": ", ".join(in_order(h for r in each.records for h in r.help)) or "none",
            "protocol": among.contest.protocol,
            "track": among.contest.track,
            "published": each.agent.endswith(MARK),
            "ranking": among.title,
        }
        for among in rankings
        for each in among.agents
    ]
    return DataFrame(rows).astype({"rank": "Int64"}) if rows else DataFrame()


class TextTable(DataFrame):  # type: ignore[misc]
    """A DataFrame whose LaTeX compiles as it is, although its cells hold percent signs."""

    @property
    def _constructor(self) -> type["TextTable"]:
        return TextTable

    def to_latex(self, *arguments: object, **keywords: object) -> str | None:
        """As pandas's own, with `escape=True` by default."""
        is_escaped = keywords.setdefault("escape", True)
        # LaTeX's usual fonts have no less-than sign, and pandas does not escape it.
        shown = self.replace("<", "under ", regex=True) if is_escaped else self
        text: str | None = DataFrame.to_latex(shown, *arguments, **keywords)
        return text


def table(rankings: Sequence[Ranking], names: Mapping[str, str]) -> DataFrame:
    """Scenarios by agents. A heading has the agent's slots, unless all learners had the same."""
    by_agent: dict[str, list[Record]] = {}
    for each in (each for among in rankings for each in among.agents):
        by_agent.setdefault(each.agent, []).extend(each.records)
    problems = {(among.title, p.name): p for among in rankings for p in among.problems}
    cells = [[tables.gap_cell(p.agents.get(a, [])) for a in by_agent] for p in problems.values()]
    index = MultiIndex.from_tuples(list(problems), names=["ranking", "scenario"])
    headings = Index([names[agent] + tag for agent, tag in budgets.tags(by_agent).items()])
    return TextTable(cells, index if rankings[1:] else index.droplevel(), headings)
