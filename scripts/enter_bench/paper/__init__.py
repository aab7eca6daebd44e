"""The paper's numerical section. Each experiment writes `NAME.png` and `NAME.csv`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from enter_bench.paper import costs, mechanisms, structures, thresholds, timing
from enter_bench.paper.claims import Claim
from enter_gym._csv_files import write_csv
from enter_gym.model import checks


def reproduce(names: Sequence[str], folder: Path, fleets: int, seconds: float) -> list[Claim]:
    """Run the named experiments, or all of them. Those that test claims add `NAME-claims.csv`."""
    experiments: dict[str, Callable[[Path], list[Claim]]] = {
        "beta": lambda stem: mechanisms.against_beta(stem, fleets),
        "types": lambda stem: mechanisms.against_types(stem, fleets),
        "time": lambda stem: timing.run(stem, seconds),
        "structures": structures.run,
        "thresholds": thresholds.run,
        "costs": lambda stem: costs.run(stem, fleets),
    }
    numbered = {str(number): name for number, name in enumerate(experiments, 1)}
    chosen = [checks.one_of("experiment", numbered.get(n, n), experiments) for n in names]
    claims = []
    for name in tqdm(dict.fromkeys(chosen or experiments), unit="experiment", disable=None):
        if found := experiments[name](folder / name):
            write_csv(folder / f"{name}-claims.csv", [asdict(claim) for claim in found])
            claims += found
    return claims
