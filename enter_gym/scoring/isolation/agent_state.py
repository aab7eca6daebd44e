"""Leaves the user's agent as it was, or warns of what has changed.

Being asked can move an agent: it may lower an epsilon, count a visit or split a key. All that it
can reach is noted and put back, whether that is an attribute or lies behind a function.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import FunctionType, GeneratorType

from enter_gym.scoring.errors import warn_user
from enter_gym.scoring.isolation import object_graph
from enter_gym.scoring.isolation.object_graph import ENVIRONMENT, Variable
from enter_gym.scoring.isolation.rng_state import state_of
from enter_gym.scoring.isolation.snapshot import UNCHANGING, Undo, stand_in_for, undo_for
from enter_gym.scoring.isolation.threads import SingleThreadCheck
from enter_gym.scoring.libraries import OURS, SB3, is_users, package_of

_LARGEST = 2**23  # bytes of an array that is copied. A larger one is taken for a replay buffer.


@contextmanager
def agent_restored(agent: object) -> Iterator[None]:
    """Undo what happens to `agent` inside it, unless another thread may be using the agent too."""
    things = _parts_of(agent)
    variables = [each for thing in things for each in _variables(thing)]
    copied = (each for each in things if not _is_large(each))
    undos, single_thread = list(filter(None, map(undo_for, copied))), SingleThreadCheck()
    lent: list[Undo] = []
    for each in variables:  # an iterator cannot be wound back, so a copy of it is used up
        if isinstance(each.value, Iterator) and (pair := stand_in_for(each.value)):
            each.assign(pair[0])
            lent.append(partial(each.assign, pair[1]))
    generators = [each for each in things if isinstance(each, GeneratorType)]
    try:
        yield
    finally:
        if any(each.gi_frame for each in generators):
            warn_user("the agent holds a running generator, which cannot be put back as it was")
        if single_thread.holds() or not _is_used_elsewhere(things):
            for undo in (*undos, *(each.restore for each in variables), *lent):
                undo()
        elif moved := sorted({each.name for each in variables if each.read() is not each.value}):
            warn_user(
                f"the agent's {', '.join(moved)} changed while it was scored. Another thread is "
                "using it too, so nothing was put back; score a copy of it"
            )


def _parts_of(agent: object) -> list[object]:
    """Its objects and their attributes' dictionaries. Our agents and SB3's move only generators."""
    if package_of(type(agent)) in (*OURS, *SB3):
        return list(filter(state_of, vars(agent).values()))
    things = [each for each in object_graph.reachable(agent) if not isinstance(each, UNCHANGING)]
    return things + [vars(each) for each in things if _has_attributes(each)]


def _has_attributes(thing: object) -> bool:
    is_left_out = object_graph.has_its_own_life(thing) or isinstance(thing, ENVIRONMENT)
    return isinstance(getattr(thing, "__dict__", None), dict) and not is_left_out


def _variables(thing: object) -> Iterator[Variable]:
    if isinstance(thing, FunctionType):
        yield from object_graph.variables_of(thing)
    elif is_users(type(thing)) and not isinstance(thing, ENVIRONMENT):
        yield from object_graph.class_variables(type(thing))
        yield from (object_graph.attribute(thing, n) for n in object_graph.attributes_of(thing))


def _is_used_elsewhere(things: list[object]) -> bool:
    """Whether code that another thread is running names one of `things`, or holds it in `self`."""
    ids = {id(each) for each in things if _has_attributes(each) or isinstance(each, FunctionType)}
    for thread, frame in sys._current_frames().items():
        while thread != threading.get_ident() and frame is not None:
            named = [frame.f_globals.get(name) for name in frame.f_code.co_names]
            held = [*frame.f_locals.values(), *named]
            held += object_graph.attributes_of(frame.f_locals.get("self")).values()
            if not ids.isdisjoint(map(id, held)):
                return True
            frame = frame.f_back  # type: ignore[assignment]
    return False


def _is_large(thing: object) -> bool:
    try:
        return bool(getattr(thing, "nbytes", 0) > _LARGEST)
    except (TypeError, NotImplementedError):  # an array's class; a key of an older JAX
        return False
