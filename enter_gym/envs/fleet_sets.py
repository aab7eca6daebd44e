"""The fleets of `HDMapRecruitFleets-v0`: those drawn for training, and the two held-out sets.

A fleet is its context: `arrival, sensing, cost / 10` for each type, then `1 + log10(beta) / 4`.
Every entry is a multiple of 2^-16, so float32 holds it exactly. Beta's multiple is even in training
and odd in the held-out sets, so training cannot draw a held-out fleet. Any change here needs a new
version of the environment.
"""

import math
from functools import cache

import numpy as np

from enter_gym.envs.engine.arrivals import Contexts
from enter_gym.model.arrays import Floats
from enter_gym.model.penalty import SQUARE, PenaltyLike
from enter_gym.model.scenario import Scenario
from enter_gym.model.vehicles import VehicleType

TYPES = 3
SET_SIZE = 256

RANGES = {"arrival": (0.1, 0.9), "sensing": (0.3, 0.95), "cost": (1.0, 5.0), "beta": (1e-3, 0.1)}
# A quarter of the outside set each, with the other parameters in their usual ranges.
OUTSIDE = (
    {"arrival": (0.02, 0.1)},
    {"cost": (5.0, 10.0)},
    {"beta": (1e-4, 1e-3)},
    {"beta": (0.1, 0.5)},
)

_GRID = 2**16
_COST_SCALE = 10.0
_DECADES = 4


def for_training(rng: np.random.Generator, count: int) -> Contexts:
    """So many new fleets inside the training ranges."""
    return _draw(rng, count, RANGES, parity=0)


@cache
def held_out() -> Contexts:
    """`SET_SIZE` fleets inside the training ranges, then as many outside."""
    rng = np.random.Generator(np.random.PCG64(0))
    sets = [_draw(rng, SET_SIZE, RANGES, parity=1)]
    sets += [_draw(rng, SET_SIZE // len(OUTSIDE), RANGES | shift, parity=1) for shift in OUTSIDE]
    contexts = np.concatenate(sets)
    contexts.flags.writeable = False
    return contexts


def parameters(contexts: Contexts) -> tuple[Floats, Floats]:
    """Each fleet's (arrival, sensing, cost) by type, and its beta."""
    values = contexts.astype(np.float64)
    means = values[:, :-1].reshape(-1, TYPES, 3) * [1.0, 1.0, _COST_SCALE]
    return means, 10.0 ** (_DECADES * (values[:, -1] - 1))


def to_scenario(context: Contexts, penalty: PenaltyLike = SQUARE) -> Scenario:
    """The scenario that one fleet's context stands for."""
    means, beta = parameters(context[None])
    fleet = [VehicleType(p, c, r) for p, r, c in means[0].tolist()]
    return Scenario(fleet, float(beta[0]), penalty=penalty)


def _draw(
    rng: np.random.Generator, count: int, ranges: dict[str, tuple[float, float]], parity: int
) -> Contexts:
    cost = [end / _COST_SCALE for end in ranges["cost"]]
    beta = [1 + math.log10(end) / _DECADES for end in ranges["beta"]]
    ends = np.array([*[ranges["arrival"], ranges["sensing"], cost] * TYPES, beta]) * _GRID
    # Two steps inside each end, so that setting the parity cannot leave the range.
    low, high = np.ceil(ends[:, 0]) + 2, np.floor(ends[:, 1]) - 2
    steps = np.floor(low + rng.random((count, len(ends))) * (high - low))
    steps[:, -1] += parity - steps[:, -1] % 2
    contexts: Contexts = (steps / _GRID).astype(np.float32)
    return contexts
