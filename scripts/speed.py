"""Measure speed side by side with peers, and print the tables of docs/speed.md.

    python scripts/speed.py [planners] [environments] [sites] [logs] [roads] [runner]

Run it on an idle machine.
"""

import argparse
from collections.abc import Callable, Iterator

from timings import environments, logs, planners, roads, runner, sites
from timings.clock import Row

SECTIONS: dict[str, Callable[[], Iterator[Row]]] = {
    "planners": planners.rows,
    "environments": environments.rows,
    "sites": sites.rows,
    "logs": logs.rows,
    "roads": roads.rows,
    "runner": runner.rows,
}


def main() -> None:
    """Time the chosen sections, and print their tables."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    for name in chosen:
        print(f"\n## {name.capitalize()}\n")
        print("| What | Ours | Beside | Result |\n|---|---|---|---|")
        for row in SECTIONS[name]():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
