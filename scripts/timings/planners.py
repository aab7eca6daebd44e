"""The planners against mdpsolver, timed by its own clock and without building its model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import mdpsolver
import numpy as np

from enter_bench.paper.fleets import random_fleet
from enter_gym import Penalty, Scenario, Traffic, solve
from timings.clock import Row, alone, best_times, duration, faster, in_new_process

STATES = 1000

_SETUP = """
from enter_bench.paper.fleets import random_fleet
from enter_gym import Scenario, VehicleType, solve
"""
# Expected costs in proportion to -log(1 - p r) put every subset on the frontier.
_ALL_SUBSETS = """
import math
fleet = [VehicleType(t.arrival, -math.log1p(-t.arrival * t.sensing) / t.arrival, t.sensing)
         for t in random_fleet(0, 40)]
try:
    solve(Scenario(fleet, 0.1))
except ValueError:
    pass
else:
    raise SystemExit("it was not refused")
"""


def rows() -> Iterator[Row]:
    """Time each planner."""
    scenarios = {name: Scenario.load(name) for name in ("paper", "four-types")}
    scenarios["ten random types"] = Scenario(random_fleet(0, 10), 0.1)
    for (name, scenario), tight in zip(scenarios.items(), (128, 64, None), strict=True):
        (exact,) = best_times(partial(solve, scenario), rounds=500)
        methods = ("bound-rvi", "srvi", "rvi")
        # Each runs twice in a row, or the one after plain RVI would always find cold caches.
        jobs = [partial(solve, scenario, m, truncation=STATES) for m in methods for _ in range(2)]
        bound, structural, plain = best_times(*jobs, rounds=25)[1::2]
        peer = _peer(scenario, STATES)
        yield faster(f"policy-iteration, {name}", exact, "mdpsolver, 1,000 states", peer)
        if tight:
            theirs = _peer(scenario, tight)
            yield faster(f"policy-iteration, {name}", exact, f"mdpsolver, {tight} states", theirs)
        yield faster(f"bound-rvi, {name}", bound, "mdpsolver, 1,000 states", peer)
        for method, theirs in (("rvi", plain), ("srvi", structural)):
            beside, saved = f"{method}: {duration(theirs)}", 1 - bound / theirs
            result = f"{abs(saved):.1%} {'less' if saved >= 0 else 'more'}"
            yield Row(f"bound-rvi, {name}", duration(bound), beside, result)
    yield from _penalties()
    regimes = _many_regimes()
    # The peer gets the fewest states, as a power of two, that hold every threshold.
    states = 1 << max(each[-1][0] for each in solve(regimes).policy.segments).bit_length()
    (ours,) = best_times(partial(solve, regimes))
    peer = _peer(regimes, states)
    yield faster("24 regimes, 8 types", ours, f"mdpsolver, {states} ages", peer)
    for what, job in (
        ("200 random types", "solve(Scenario(random_fleet(0, 200), 0.1))"),
        ("paper at beta 1e-12", "solve(Scenario(Scenario.load('paper').fleet, 1e-12))"),
    ):
        yield alone(f"{what}, first call", *in_new_process(job, _SETUP))
    yield alone("refusing a frontier of 2^40", *in_new_process(_ALL_SUBSETS, _SETUP))


def _penalties() -> Iterator[Row]:
    fines = Penalty(linear=0.01, fines=[(3 * k, 0.05) for k in range(1, 1001)])
    for name in ("paper", "many-types", "bursts"):
        square = Scenario.load(name)
        jobs = (partial(solve, replace(square, penalty=p)) for p in ("square", "linear", fines))
        usual, *others = best_times(*jobs)
        for what, seconds in zip(("a linear age", "1,000 fines"), others, strict=True):
            beside, result = (
                f"the square: {duration(usual)}",
                f"{seconds / usual:.3g} times as long",
            )
            yield Row(f"{name} with {what}", duration(seconds), beside, result)
    warm = f"{_SETUP}solve('fog', hidden=True)"
    for name in ("glare", "long-memory"):
        yield alone(f"{name}, hidden", *in_new_process(f"solve({name!r}, hidden=True)", warm))


def _many_regimes(regimes: int = 24) -> Scenario:
    """A day: the traffic's level follows a sine, and each regime leads to the next."""
    level = 1 + 0.8 * np.sin(np.linspace(0, 2 * np.pi, regimes, endpoint=False))
    fleet = [replace(kind, arrival=(level * kind.arrival).tolist()) for kind in random_fleet(0, 8)]
    transition = 0.9 * np.eye(regimes) + 0.1 * np.roll(np.eye(regimes), 1, axis=1)
    return Scenario(
        fleet, 0.1, traffic=Traffic(list(map(str, range(regimes))), transition.tolist())
    )


def _peer(scenario: Scenario, states: int) -> float:
    rewards, columns, probabilities = _truncated(scenario, states)
    times = []
    for _ in range(5):
        model = mdpsolver.model()
        model.mdp(rewards=rewards, tranMatProbs=probabilities, tranMatColumns=columns)
        model.solve(algorithm="mpi", tolerance=1e-10, criterion="average")
        times.append(model.getRuntime() / 1000)
    if model.getPolicy()[0] != solve(scenario).policy.action(1, *[0] * bool(scenario.traffic)):
        raise RuntimeError("mdpsolver solved another problem")
    return float(min(times))


def _truncated(scenario: Scenario, states: int) -> tuple[Any, Any, Any]:
    """Rewards, successors and probabilities as lists. State `k * states + s` is in regime `k`."""
    matrix = scenario.traffic.matrix if scenario.traffic else np.eye(1)
    rewards, columns, probabilities = [], [], []
    for regime, row in enumerate(matrix):
        means = zip(scenario.fleet, scenario.means(regime), strict=True)
        fleet = [replace(kind, arrival=arrival) for kind, (arrival, _, _) in means]
        arrays = replace(scenario, fleet=fleet, traffic=None).to_arrays(states)
        following = np.flatnonzero(row)
        rewards += arrays.rewards.tolist()
        columns += np.dstack([arrays.next_states + k * states for k in following]).tolist()
        probabilities += np.dstack([arrays.probabilities * row[k] for k in following]).tolist()
    return rewards, columns, probabilities
