"""Random generators: those that the whole process shares, and those that an agent holds."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np

from enter_gym.scoring.isolation.object_graph import reachable
from enter_gym.scoring.isolation.threads import SingleThreadCheck
from enter_gym.scoring.libraries import is_instance

if TYPE_CHECKING:
    from torch import Generator


class SavedState(NamedTuple):
    """A generator's state: a value that is equal for equal states, and how to go back to it."""

    token: object
    restore: Callable[[], object]


def state_of(thing: object) -> SavedState | None:
    """The state of a generator of Python, NumPy or torch. None for anything else."""
    if isinstance(thing, np.random.Generator):
        bits = thing.bit_generator
        return SavedState(repr(bits.state), partial(setattr, bits, "state", bits.state))
    if isinstance(thing, np.random.RandomState):
        legacy = thing.get_state(legacy=False)
        token = {**legacy, "state": {k: np.asarray(v).tolist() for k, v in legacy["state"].items()}}
        return SavedState(token, partial(thing.set_state, legacy))
    if _is_torch_generator(thing):
        tensor = thing.get_state()
        return SavedState(tensor.numpy().tobytes(), partial(thing.set_state, tensor))
    if type(thing) is random.Random:
        return SavedState(thing.getstate(), partial(thing.setstate, thing.getstate()))
    return None


def _is_torch_generator(thing: object) -> TypeGuard["Generator"]:
    return is_instance(thing, "torch", "Generator")


def _shared() -> list[object]:
    """The generators behind `random.random`, `np.random.rand` and `torch.rand`, on every device."""
    found = [getattr(random.random, "__self__", None), np.random.mtrand._rand]
    if torch := sys.modules.get("torch"):
        found += [torch.default_generator, *torch.cuda.default_generators]
    return found


@contextmanager
def shared_generators_kept(always: bool = False) -> Iterator[None]:
    """Put back the shared generators, from which an agent or a wrapper may draw.

    Unless `always` is set, they are left alone if another thread has run meanwhile: it may have
    drawn too, and would get the same numbers again.
    """
    single_thread, saved = SingleThreadCheck(), list(map(state_of, _shared()))
    try:
        yield
    finally:
        if always or single_thread.holds():
            for state in filter(None, saved):
                state.restore()


def watch_for_draws(agent: object) -> Callable[[], bool]:
    """A function that says whether a generator which `agent` can reach has been drawn from."""
    generators = [*_shared(), *filter(state_of, reachable(agent))]

    def tokens() -> list[object]:
        return [state and state.token for state in map(state_of, generators)]

    before = tokens()
    return lambda: tokens() != before
