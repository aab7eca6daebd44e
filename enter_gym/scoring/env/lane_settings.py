"""Tells which lanes of a vector have the same settings, so that each kind is checked only once."""

from collections.abc import Collection, Hashable, Mapping
from functools import partial
from types import FunctionType, MethodType, ModuleType

import gymnasium as gym
import numpy as np

from enter_gym.scoring.env.wrapper_stack import Lane, WrapperStack
from enter_gym.scoring.isolation.object_graph import variables_of
from enter_gym.scoring.isolation.rng_state import state_of
from enter_gym.scoring.libraries import is_tensor, to_numpy

Place = tuple[int, str]  # a layer's position in its lane, and one of its attributes

_DEEPEST = 6
# What Gymnasium keeps on every wrapper.
_BOOKKEEPING = frozenset({"env", "_cached_spec", "_saved_kwargs", "_metadata"})


def settings_of(stack: WrapperStack) -> dict[Place, Hashable]:
    """The first lane's attributes that matter to an agent, if there are other lanes."""
    return _settings(stack.lanes[0]) if stack.lanes[1:] else {}


def _settings(lane: Lane) -> dict[Place, Hashable]:
    layers = dict.fromkeys(filter(None, (*lane.active, lane.masker)))
    own = vars(lane.core.for_task(lane.core.task)) if lane.core in layers else {}
    return {
        (position, name): _value(value, _DEEPEST)
        for position, layer in enumerate(layers)
        for name, value in vars(layer).items()
        if name not in _BOOKKEEPING and not (layer is lane.core and _is_ours(name, own))
    }


def _is_ours(name: str, own: Collection[str]) -> bool:
    return name in ("_np_random", "_np_random_seed", "_spec") or name in own


def changed(before: Mapping[Place, Hashable], after: Mapping[Place, Hashable]) -> set[Place]:
    """The attributes that play has changed. They are running state, and not settings."""
    return {place for place in {*before, *after} if before.get(place) != after.get(place)}


def kind_of(lane: Lane, running: Collection[Place]) -> Hashable:
    """A value that is equal for lanes that differ only in their `running` state."""
    return frozenset(item for item in _settings(lane).items() if item[0] not in running)


def _value(thing: object, depth: int) -> Hashable:
    """Equal for things that are certain to behave alike. What is not understood is unique."""
    deeper = partial(_value, depth=depth - 1)
    if isinstance(thing, int | float | str | bytes | np.generic | None):
        return repr(thing)
    if isinstance(thing, gym.Env | gym.Space) or state_of(thing):
        # A lane's own layers are compared in their turn, and the check refuses any use of chance.
        return repr(thing) if isinstance(thing, gym.Space) else id(type(thing))
    if isinstance(thing, np.ndarray) or is_tensor(thing):
        return to_numpy(thing).shape, to_numpy(thing).tobytes()
    if depth == 0 or isinstance(thing, type | ModuleType):
        return id(thing)
    if isinstance(thing, Mapping):
        return tuple((deeper(key), deeper(value)) for key, value in thing.items())
    if isinstance(thing, list | tuple | set | frozenset):
        return tuple(map(deeper, thing))
    if isinstance(thing, MethodType):
        return deeper((thing.__func__, thing.__self__))
    if isinstance(thing, partial):
        return deeper((thing.func, thing.args, thing.keywords))
    if isinstance(thing, FunctionType):
        cells = [each.value for each in variables_of(thing)][: len(thing.__closure__ or ())]
        return thing.__code__, deeper((cells, thing.__defaults__, thing.__kwdefaults__))
    attributes = getattr(thing, "__dict__", None)
    return (id(type(thing)), deeper(attributes)) if attributes else id(thing)
