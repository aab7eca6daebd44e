"""Rebuild the tables and figures of the README and the docs from the published runs.

    python scripts/publish_results.py [FOLDER --machine "two cores of ..."]

A benchmark's FOLDER first joins the published runs, and replaces those that it repeats at the same
budget.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from enter_bench.benchmark.analysis import published, summary
from enter_bench.benchmark.records import CRASHED, NOT_APPLICABLE
from enter_bench.benchmark.store import Store
from enter_gym._files import write_atomically
from publishing import figures, pages
from publishing.runs import Published


def publish(folder: Path, machine: str) -> None:
    """Add a folder's runs to those that ship in the package."""
    records = {(record.run.key, record.run.steps): record for record in published.read()}
    for key, record in Store(folder).records.items():
        if record.status == CRASHED:
            raise SystemExit(f"{record.run.title} crashed; run it again before publishing")
        if record.status != NOT_APPLICABLE:
            versions = {"machine": machine, **record.versions}
            records[key, record.run.steps] = replace(record, versions=versions)
    published.write(summary.ordered(records.values()))


def main() -> None:
    """Publish a folder if one is given, and rebuild the pages and the figures."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--machine", help="what the folder's runs were made on")
    arguments = parser.parse_args()
    if arguments.folder:
        if not arguments.machine:
            parser.error("a folder needs --machine")
        publish(arguments.folder, arguments.machine)
    runs = Published()
    for page, text in pages.rebuilt(runs).items():
        write_atomically(page, text)
    figures.draw_gaps(runs, pages.ROOT / "docs/images/results.png")
    figures.draw_curves(runs, pages.ROOT / "docs/images/curves.png")
    figures.draw_memory(runs, pages.ROOT / "docs/images/memory.png")
    figures.draw_regrets(runs, pages.ROOT / "docs/images/regret.png")


if __name__ == "__main__":
    main()
