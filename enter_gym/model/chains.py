"""Finite Markov chains: their closed classes and stationary laws."""

import numpy as np

from enter_gym.model.rules import Floats, Ints


def closed_classes(transition: Floats) -> list[Ints]:
    """The sets of states that the chain never leaves and wholly visits."""
    size = len(transition)
    reach = (transition > 0) | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        reach = reach.astype(float) @ reach > 0
    recurrent = np.flatnonzero((reach <= reach.T).all(axis=1))
    return [np.flatnonzero(reach[state]) for state in recurrent if reach[state].argmax() == state]


def stationary_law(transition: Floats, members: Ints) -> Floats:
    """The long-run share of each state, for a chain inside the closed class `members`.

    This is Grassmann, Taksar and Heyman's elimination. It never subtracts, so it stays accurate
    where the chain hardly ever passes from one group of states to another.
    """
    reduced = transition[np.ix_(members, members)]
    for last in range(len(members) - 1, 0, -1):
        reduced[:last, last] /= reduced[last, :last].sum()
        reduced[:last, :last] += np.outer(reduced[:last, last], reduced[last, :last])
    weights = np.ones(len(members))
    for state in range(1, len(members)):
        weights[state] = weights[:state] @ reduced[:state, state]
    law = np.zeros(len(transition))
    law[members] = weights / weights.sum()
    return law
