"""A benchmark's results in Python: as DataFrames, a figure and a report."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from pandas import DataFrame

from enter_bench.benchmark.analysis import frames
from enter_bench.benchmark.analysis import published as archive
from enter_bench.benchmark.analysis.causes import explanation_of
from enter_bench.benchmark.analysis.summary import Ranking, ordered, summarise
from enter_bench.benchmark.records import ONLINE, Record, Run
from enter_bench.benchmark.store import read_store
from enter_gym import Explanation
from enter_gym._files import StrPath, escaped, write_atomically
from enter_gym.model import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """The runs of a benchmark. `run_benchmark` and `load_results` return one.

    Gaps are fractions, so 0.01 is 1%. A published agent has its usual name, and is marked
    "(published)" only where one of your own has that name too.

    Attributes:
        ran: How many runs `run_benchmark` did. So too `reused` and `crashed`.
    """

    ran = reused = crashed = 0

    def __init__(self, records: Iterable[Record], remarks: Sequence[str] = ()) -> None:
        self._records, self._remarks = ordered(records), remarks
        self._names = archive.plain_names({record.run.agent for record in self._records})

    @cached_property
    def _rankings(self) -> list[Ranking]:
        return summarise(self._records)

    def __repr__(self) -> str:
        scenarios = len({record.run.scenario for record in self._records})
        runs = len(self._records)
        return f"<Results: {runs:,} runs of {len(self._names)} agents on {scenarios} scenarios>"

    def select(
        self,
        agents: str | Iterable[str] | None = None,
        scenarios: str | Iterable[str] | None = None,
        *,
        protocol: str | None = None,
        online: bool | None = None,
    ) -> "Results":
        """Return the results of only some runs, which are ranked anew among themselves."""
        records = self._records
        choices: list[tuple[str, str | Iterable[str] | None, Callable[[Run], str]]] = [
            ("protocol", protocol, lambda run: run.protocol),
            ("scenario", scenarios, lambda run: run.scenario),
            ("agent", agents, lambda run: self._names[run.agent]),
        ]
        for what, given, read in choices:
            if given is not None:
                known = dict.fromkeys(read(record.run) for record in self._records)
                names = [given] if isinstance(given, str) else given
                wanted = {checks.one_of(what, name, known) for name in names}
                records = [record for record in records if read(record.run) in wanted]
        if online is not None:
            records = [record for record in records if (record.run.track == ONLINE) == online]
        if not records:
            raise ValueError("no run is left by this selection")
        return Results(records, self._remarks)

    def runs(self) -> DataFrame:
        """Return a row for each run, with the columns of `results.csv` and `published`."""
        return frames.runs(self._records, self._names)

    def curves(self, grid: int | Iterable[int] | None = None) -> DataFrame:
        """Return a row for each run and checkpoint: `agent`, `scenario`, `seed`, `steps`, `gap`.

        The other columns are `efficiency`, `regret` for an online run, `protocol`, `track` and
        `published`. A stall has an infinite gap, so take medians of gaps, or means of efficiencies.

        Args:
            grid: Put all runs on the same steps, so that they can be grouped by `steps`. Give
                those, or how many equal ones. Each gets the last checkpoint that was no more than
                2% later. A run has no row before its first checkpoint, or past its end.
        """
        return frames.curves(self._records, self._names, grid)

    def ranking(self) -> DataFrame:
        """Return a row for each agent in each ranking, from the best to the worst.

        `efficiency` is the mean, with its 95% interval in `efficiency_low` and `efficiency_high`.
        `within_1_percent` is a share of the runs, and `stalled` a count. An agent that broke the
        protocol, or lacks some scenario, has no `rank`. The column `ranking` says which runs were
        compared: protocols, reward modes, tracks, environments and penalties never are.
        """
        return frames.ranking(self._rankings, self._names)

    def table(self) -> DataFrame:
        """Return scenarios by agents, as text: the median gap, with the worst seed in brackets.

        Online it is the relative regret. Its `to_latex()` escapes the text. With several rankings,
        the index has their titles as its first level.
        """
        return frames.table(self._rankings, self._names)

    def explain(self, agent: str, scenario: str, seed: int | None = None) -> Explanation:
        """Explain the gap of one run's final agent, as `enter_gym.explain` would have.

        Without a `seed`, it is the run with the median gap, or the worse of the middle two.
        """
        records = self.select(agent, scenario)._records
        if len({record.run.labels for record in records}) > 1:
            raise ValueError("several runs fit; first choose with select(protocol=..., online=...)")
        if seed is not None:
            records = [record for record in records if record.run.seed == seed]
        if not records:
            raise ValueError(f"{agent} has no run with the seed {seed} on {scenario}")
        record = sorted(records, key=lambda each: each.shortfall)[len(records) // 2]
        if found := explanation_of(record):
            return found
        raise ValueError(
            f"an explanation does not apply to {record.run.title} ({record.status}): it needs a "
            "deterministic agent with an exact score, on one site in steady traffic"
        )

    def plot_curves(self) -> "Figure":
        """Draw a panel for each scenario: the median curve over seeds, in a band of their range.

        It returns a Matplotlib figure, so `results.plot_curves().savefig("curves.pdf")` saves it.
        """
        from enter_bench.benchmark.analysis import figures  # loads Matplotlib

        return figures.curve_panels(self._rankings, self._names)

    def report(self, path: StrPath) -> None:
        """Write the report, which is one HTML file that works offline."""
        from enter_bench.benchmark.analysis.report import report  # loads Matplotlib

        write_atomically(Path(path).expanduser(), escaped(report(self._rankings, self._remarks)))


def gathered(records: Sequence[Record], with_published: bool) -> Results:
    """The results of a folder's `records`, with any published runs that compare with them."""
    others, remarks = archive.beside(records) if with_published else ([], [])
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    return Results([*records, *others], remarks)


def load_results(folder: StrPath | None = None, published: bool = False) -> Results:
    """Read the runs of a benchmark's folder; or without one, the published runs.

    Args:
        folder: What `run_benchmark` or the command was given as `out`. It may still be running.
        published: Add the published runs with the same problems, protocol and budget.

    Example::

        steady = enter_bench.SUITES["steady"]
        results = enter_bench.load_results()
        print(results.select(scenarios=steady, protocol="unaided", online=False).table())
    """
    if folder is None:
        return Results(archive.marked())
    records = read_store(Path(folder).expanduser()).records.values()
    if not records:
        raise ValueError(f"{folder} holds no finished run yet")
    return gathered(ordered(records), published)
