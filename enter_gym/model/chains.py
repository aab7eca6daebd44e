"""Finite Markov chains: their closed classes, expected visits and stationary laws.

No elimination here subtracts, so all stay accurate where a passage is too rare to show in `1 - p`.
"""

import numpy as np

from enter_gym.model.arrays import Bools, Floats, Ints

_BLOCK = 48  # larger systems are halved, so that matrix products do most of the work


def reachable(moves: Bools, first: Bools) -> Bools:
    """The states that `moves[from, to]` lead to from the states marked in `first`."""
    found, newest = first.copy(), first
    while newest.any():
        newest = moves[newest].any(axis=0) & ~found
        found |= newest
    return found


def closed_classes(transition: Floats) -> list[Ints]:
    """The sets of states that the chain never leaves and wholly visits."""
    moves, states = transition > 0, np.arange(len(transition))
    back = np.ascontiguousarray(moves.T)
    classes, undecided = [], np.ones(len(moves), dtype=bool)
    candidates = undecided
    while undecided.any():
        state = states == candidates.argmax()
        ahead, behind = reachable(moves, state), reachable(back, state)
        if (ahead <= behind).all():
            classes.append(np.flatnonzero(ahead))
        undecided = undecided & ~behind
        candidates = ahead & undecided if (ahead & undecided).any() else undecided
    return sorted(classes, key=lambda members: members[0])


def expected_visits(carry: Floats, leak: Floats) -> Floats:
    """The inverse of `I - carry`, whose rows sum to `leak`."""
    size = len(leak)
    if size > _BLOCK:
        a, b = slice(size // 2), slice(size // 2, None)
        inner = expected_visits(carry[a, a], leak[a] + carry[a, b].sum(axis=1))
        across, back = inner @ carry[a, b], carry[b, a] @ inner
        outer = expected_visits(carry[b, b] + carry[b, a] @ across, leak[b] + back @ leak[a])
        returning = outer @ back
        return np.block([[inner + across @ returning, across @ outer], [returning, outer]])
    moves, leak, inverse = carry.copy(), leak.copy(), np.eye(size)
    for state in range(size):
        moves[state, state] = 0.0
        pivot = leak[state] + moves[state].sum()
        moves[state] /= pivot
        leak[state] /= pivot
        inverse[state] /= pivot
        into = moves[:, state].copy()
        moves[:, state] = 0.0
        moves += np.outer(into, moves[state])
        leak += into * leak[state]
        inverse += np.outer(into, inverse[state])
    return inverse


def long_run(chain: Floats, first: Floats) -> list[tuple[float, Ints, Floats]]:
    """For each closed class: the probability of ending in it, its states and its stationary law."""
    classes = closed_classes(chain)
    recurrent, arrives = np.concatenate(classes), first.copy()
    passing = np.setdiff1d(np.arange(len(chain)), recurrent)
    if len(classes) == 1:
        arrives[recurrent] = 1.0
    elif len(passing):
        leak = chain[np.ix_(passing, recurrent)].sum(axis=1)
        visits = first[passing] @ expected_visits(chain[np.ix_(passing, passing)], leak)
        arrives += visits @ chain[passing]
    total = arrives[recurrent].sum()
    return [(arrives[c].sum() / total, c, stationary_law(chain, c)) for c in classes]


def stationary_law(transition: Floats, members: Ints) -> Floats:
    """The long-run share of each state, for a chain inside the closed class `members`.

    This is Grassmann, Taksar and Heyman's elimination.
    """
    reduced = transition[np.ix_(members, members)]
    weights = np.ones(len(members))
    if len(members) > _BLOCK:
        for _ in range(20):  # visits are counted between two to a common state, lest they overflow
            weights += weights @ reduced
        home = weights.argmax()
        rest = np.delete(np.arange(len(members)), home)
        visits = expected_visits(reduced[np.ix_(rest, rest)], reduced[rest, home])
        weights[home], weights[rest] = 1.0, reduced[home, rest] @ visits
    else:
        for last in range(len(members) - 1, 0, -1):
            reduced[:last, last] /= reduced[last, :last].sum()
            reduced[:last, :last] += np.outer(reduced[:last, last], reduced[last, :last])
        for state in range(1, len(members)):
            weights[state] = weights[:state] @ reduced[:state, state]
    law = np.zeros(len(transition))
    law[members] = weights / weights.sum()
    return law
