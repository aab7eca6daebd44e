"""Random scenarios that are small enough for brute force, and rich in edge cases."""

import numpy as np
from hypothesis import strategies as st

from enter_gym import Penalty, Policy, Scenario, Traffic, VehicleType


def _hundredths(low, high):
    return st.integers(low, high).map(lambda n: n / 100)


_chance = st.one_of(_hundredths(5, 100), st.sampled_from([0.0, 1.0]))
_cost = st.one_of(_hundredths(10, 600), st.just(0.0))
_any_type = st.builds(VehicleType, _chance, _cost, _chance)
# One such type keeps the tail short, so that the brute force's truncation does not show.
_useful_type = st.builds(VehicleType, _hundredths(35, 100), _cost, _hundredths(35, 100))


@st.composite
def scenarios(draw, most_types=5):
    fleet = [draw(_useful_type), *draw(st.lists(_any_type, max_size=most_types - 1))]
    if len(fleet) < most_types and draw(st.booleans()):
        fleet.append(draw(st.sampled_from(fleet)))
    beta = draw(st.sampled_from([0.003, 0.01, 0.05, 0.2, 0.7, 1.0]))
    return Scenario(draw(st.permutations(fleet)), beta, draw(st.sampled_from([1.0, 0.3, 7.0, 100])))


def random_regimes(seed):
    """Every third chain is a pure cycle, and every other has a regime in which nobody comes."""
    rng = np.random.default_rng(seed)
    size, types = rng.integers(2, 5), rng.integers(1, 4)
    transition = rng.dirichlet(np.ones(size), size) / 2 + np.roll(np.eye(size), 1, axis=1) / 2
    if seed % 3 == 0:
        transition = np.roll(np.eye(size), 1, axis=1)
    arrival = rng.uniform(0.5, 1, (types, size))
    arrival[:, 1] *= seed % 2 * 0.2
    fleet = map(VehicleType, arrival, rng.uniform(1, 5, types), rng.uniform(0.6, 1, types))
    traffic = Traffic(list("abcd"[:size]), transition.tolist())
    return Scenario(list(fleet), 10 ** rng.uniform(-2.3, -0.3), traffic=traffic)


def certain_cycle(seed):
    """Periodic traffic and sure updates: many closed classes of cycles, and many exact ties."""
    rng = np.random.default_rng(seed)
    size, types = rng.integers(2, 9), rng.integers(1, 3)
    transition = np.roll(np.eye(size), 1, axis=1)
    if seed % 4 == 0:
        transition[0] = (transition[0] + transition[rng.integers(size)]) / 2
    arrival = rng.choice([0, 1, 1, 1, 0.5] if seed % 3 == 0 else [0, 1, 1], (types, size))
    arrival[0, 0] = 1
    fleet = map(VehicleType, arrival, rng.choice([0, 1, 2, 5, 5.5], types), [1] * types)
    traffic = Traffic(list("abcdefgh"[:size]), transition.tolist())
    return Scenario(list(fleet), 10 ** rng.uniform(-2.5, -0.5), traffic=traffic)


def random_policy(rng, types):
    """It ends by recruiting everyone, so it never stalls."""
    starts = np.cumsum([1, *rng.integers(1, 9, 4)])
    return Policy(zip(starts, [*rng.integers(2**types, size=4), 2**types - 1], strict=True))


def random_penalty(seed, latest=40):
    """Linear, square or both, with up to four fines."""
    rng = np.random.default_rng([seed, 1])
    square, linear = rng.uniform(0.2, 2, 2) * [[0, 4], [1, 0], [0.3, 1]][seed % 3]
    count = rng.integers(5)
    fines = zip(rng.integers(1, latest, count), 10 ** rng.uniform(0, 3, count), strict=True)
    return Penalty(square, linear, list(fines))
