"""A whole benchmark: do the missing runs, store each, and write the results."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from enter_bench.benchmark.analysis import published
from enter_bench.benchmark.analysis.metrics import csv_rows
from enter_bench.benchmark.analysis.summary import Ranking, ordered, summarise
from enter_bench.benchmark.execution.local import cores, run_locally
from enter_bench.benchmark.records import CRASHED, NOT_APPLICABLE, Record, Run
from enter_bench.benchmark.store import REPORT, RESULTS, open_store
from enter_bench.csv_files import write_csv
from enter_gym._extras import needs_extra
from enter_gym._files import escaped, write_atomically
from enter_gym.display.wording import printable


@dataclass(frozen=True)
class Outcome:
    """`records` and `rankings` cover the whole folder; the others, this command's runs."""

    records: list[Record]
    rankings: list[Ranking]
    ran: int
    noted: list[Record]  # those that were run, and have a note

    @property
    def crashed(self) -> list[Record]:
        """The runs that failed."""
        return [record for record in self.noted if record.status == CRASHED]


def run_benchmark(
    runs: Sequence[Run],
    folder: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    with_published: bool = False,
) -> Outcome:
    """`timeout` is the seconds that one run may take."""
    with ExitStack() as held:
        if scheduler is not None:
            with needs_extra("cluster", "--scheduler"):
                from enter_bench.benchmark.execution.cluster import connect, run_on_cluster
            client = held.enter_context(connect(scheduler))
        store = held.enter_context(open_store(folder))
        # Networks first: with the short runs last, all processes finish together.
        missing = sorted(store.missing(runs), key=lambda run: not (run.kind and run.kind.network))
        if scheduler is None:
            results = run_locally(missing, jobs or cores(), timeout)
        else:
            results = run_on_cluster(missing, client, timeout)
        held.enter_context(closing(results))
        kept = len(runs) - len(missing)
        with tqdm(total=len(runs), initial=kept, unit="run", disable=None) as bar:
            for done, record in enumerate(results, kept + 1):
                store.add(record)
                bar.update()
                if bar.disable:
                    line = f"{done}/{len(runs)} {record.run.title}: {record.status}"
                    print(printable(line), flush=True)
        records = ordered(store.records.values())
        write_csv(folder / RESULTS, csv_rows(records))
        others, remarks = published.beside(records) if with_published else ([], [])
        for remark in remarks:
            warnings.warn(remark, stacklevel=2)
        rankings = summarise(ordered([*records, *others]))
        from enter_bench.benchmark.analysis.report import report  # loads Matplotlib

        write_atomically(folder / REPORT, escaped(report(rankings, remarks)))
    mine = [store.records[run.key] for run in runs]
    noted = [record for record in mine if record.note and record.status != NOT_APPLICABLE]
    return Outcome(records, rankings, len(missing), noted)
