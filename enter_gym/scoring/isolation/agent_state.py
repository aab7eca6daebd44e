"""Leaves the user's agent as it was."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from enter_gym.scoring.isolation.rng_state import state_of
from enter_gym.scoring.isolation.threads import SingleThreadCheck


@contextmanager
def agent_restored(agent: object) -> Iterator[None]:
    """Undo what the scorer's questions do to an agent's counters, lists and generators.

    A method might lower an epsilon, or keep a log-probability for learning.
    """
    attributes = getattr(getattr(agent, "__self__", agent), "__dict__", None)
    attributes = attributes if isinstance(attributes, dict) else {}
    before, single_thread = dict(attributes), SingleThreadCheck()
    lengths = [(each, len(each)) for each in before.values() if isinstance(each, list)]
    generators = list(filter(None, map(state_of, before.values())))
    try:
        yield
    finally:
        if single_thread.holds():
            plain = int | float | np.generic | None
            attributes.update({k: v for k, v in before.items() if isinstance(v, plain)})
            for each, length in lengths:
                del each[length:]
            for state in generators:
                state.restore()
