"""Measure speed side by side with peers, and print tables, of which docs/speed.md has the gist.

    python scripts/speed.py [planners] [environments] [sites] [logs] [roads] [runner] [functional]

Run it on an idle machine. The section `functional` needs gymnax and rejax, which `make clients`
installs into `.venv-clients`.
"""

import argparse
import os
from importlib import import_module
from importlib.util import find_spec

SECTIONS = ("planners", "environments", "sites", "logs", "roads", "runner", "functional")


def main() -> None:
    """Time the chosen sections, and print their tables."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    for name in sorted(chosen, key=SECTIONS.index):
        print(f"\n## {name.capitalize()}\n")
        if name == "functional":
            if not (find_spec("gymnax") and find_spec("rejax")):
                print("Not run: it needs gymnax and rejax. Use .venv-clients/bin/python for it.")
                continue
            # One core, as the peers have. JAX would otherwise spread its work over all of them.
            os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        print("| What | Ours | Beside | Result |\n|---|---|---|---|")
        for row in import_module(f"timings.{name}").rows():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
