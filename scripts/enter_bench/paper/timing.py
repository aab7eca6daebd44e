"""Experiment 3: computation time against the number of types."""

import math
import time
import warnings
from pathlib import Path

import numpy as np

from enter_bench.paper.claims import Claim, draw_claims, weigh_claim
from enter_bench.paper.fleets import random_fleet
from enter_gym import Scenario, solve
from enter_gym._csv_files import write_csv
from enter_gym.display import drawing
from enter_gym.model.arrays import Floats
from enter_gym.planning.solving import EXACT, METHODS

MAX_TYPES, FLEETS, BETA, STATES, TOLERANCE = 24, 5, 0.1, 1000, 1e-10

_REPORTED = {"rvi": 0.8824, "srvi": 0.1891}
_SHORTEST = 0.02  # seconds: a quicker solve is repeated, and its best time counts


def run(stem: Path, budget: float) -> list[Claim]:
    """A planner stops after the first number of types at which its mean time passes `budget`."""
    seconds: dict[str, list[list[float]]] = {method: [] for method in METHODS}
    _time(Scenario.load("four-types"), "rvi")  # compiles the loop
    for types in range(1, MAX_TYPES + 1):
        scenarios = [Scenario(random_fleet(fleet, types), BETA) for fleet in range(FLEETS)]
        for method, done in seconds.items():
            if not done or np.mean(done[-1]) <= budget:
                done.append([_time(scenario, method) for scenario in scenarios])
    times = {method: np.array(done) for method, done in seconds.items()}
    claims = []
    for other, reported in _REPORTED.items():
        both = min(len(times[other]), len(times["bound-rvi"]))
        saved = 1 - times["bound-rvi"][:both] / times[other][:both]
        name = f"time saved against {other}, 1 to {both} types"
        claims.append(weigh_claim(name, reported, saved.mean(axis=0)))
    _write(stem, times, claims, budget)
    return claims


def _time(scenario: Scenario, method: str) -> float:
    states = None if method == EXACT else STATES
    taken: list[float] = []
    with warnings.catch_warnings():
        # With many types the last threshold can lie beyond the paper's 1,000 states.
        warnings.filterwarnings("ignore", "with truncation=")
        while sum(taken) < _SHORTEST:
            start = time.perf_counter()
            solve(scenario, method, truncation=states, tolerance=TOLERANCE, budget=math.inf)
            taken.append(time.perf_counter() - start)
    return min(taken)


def _write(stem: Path, times: dict[str, Floats], claims: list[Claim], budget: float) -> None:
    rows = [
        {"method": method, "types": n + 1, "fleet": fleet, "seconds": float(seconds)}
        for method, table in times.items()
        for (n, fleet), seconds in np.ndenumerate(table)
    ]
    write_csv(stem.with_suffix(".csv"), rows)
    with drawing.canvas(8.5, 5.2) as figure:
        top, bottom = figure.subfigures(2, height_ratios=[3, 1], squeeze=False).flat
        axes = top.subplots()
        for method, table in times.items():
            stopped = f" (stopped at {len(table)} types: over {budget:g} s)"
            name = method + (stopped if len(table) < MAX_TYPES else "")
            axes.plot(range(1, len(table) + 1), 1000 * table.mean(axis=1), ".-", label=name)
        axes.set(yscale="log", xlabel="types", ylabel=f"milliseconds, mean of {FLEETS} fleets")
        drawing.plain_ticks(axes.yaxis)
        axes.legend()
        draw_claims(bottom.subplots(), claims)
        drawing.save(figure, stem.with_suffix(".png"))
