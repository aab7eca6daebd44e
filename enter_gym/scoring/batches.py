"""Observations and actions of any structure, as batches: repeating, stacking and comparing them.

Such an item is an array or a number, or a dictionary or a tuple of items.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from enter_gym.model.arrays import Array
from enter_gym.scoring.libraries import is_tensor, to_numpy


def _each(function: Callable[..., object], *items: Any) -> object:
    head = items[0]
    if isinstance(head, Mapping):
        return {key: _each(function, *(item[key] for item in items)) for key in head}
    if isinstance(head, tuple):
        return tuple(_each(function, *parts) for parts in zip(*items, strict=True))
    return function(*items)


def first(batch: object) -> object:
    """The first item of a batch."""
    return _each(lambda leaf: leaf[0], batch)


def items(batch: object) -> list[object]:
    """The items of a batch, one by one."""
    leaf: Any = batch
    while isinstance(leaf, Mapping | tuple):
        leaf = next(iter(leaf.values() if isinstance(leaf, Mapping) else leaf))
    return [_each(itemgetter(k), batch) for k in range(len(leaf))]


def stack(items: Sequence[object]) -> object:
    """A batch of `items`, in NumPy's arrays."""
    return _each(lambda *leaves: np.array([to_numpy(leaf) for leaf in leaves]), *items)


def repeat(item: object, count: int) -> object:
    """A batch that holds `item` so many times."""

    def repeated(leaf: object) -> object:
        if is_tensor(leaf):
            return leaf.expand(count, *leaf.shape).clone()
        return np.repeat(np.asarray(leaf)[None], count, axis=0)

    return _each(repeated, item)


def kept(item: object) -> object:
    """A copy in NumPy's arrays, which later steps cannot change."""
    return _each(lambda leaf: to_numpy(leaf).copy(), item)


def fingerprint(item: object) -> Hashable:
    """A value that is equal for equal items."""
    if type(item) is np.ndarray and item.dtype != object:
        return item.tobytes()
    if isinstance(item, Mapping | tuple):
        return tuple(map(fingerprint, item.values() if isinstance(item, Mapping) else item))
    array = to_numpy(item)
    return repr(item) if array.dtype == object else array.tobytes()


def is_uniform(batch: object) -> bool:
    """Whether every lane holds the same."""
    if isinstance(batch, Mapping | tuple):
        return all(map(is_uniform, batch.values() if isinstance(batch, Mapping) else batch))
    array = to_numpy(batch)
    return array[1:].tobytes() == array[:-1].tobytes()


def first_info(infos: object) -> dict[str, object]:
    """The first lane's `info`, from Stable-Baselines3's list or Gymnasium's dictionary."""
    if isinstance(infos, Mapping):
        own = {key: value for key, value in infos.items() if not str(key).startswith("_")}
        return {
            key: first_info(v) if isinstance(v, Mapping) else _head(v) for key, v in own.items()
        }
    return dict(_head(infos))


def _head(values: Any) -> Any:
    return values[0] if isinstance(values, list | tuple) or np.ndim(values) else values


def numbers(item: object) -> Array:
    """All the numbers of an item, in one row."""
    if isinstance(item, Mapping | tuple):
        parts = item.values() if isinstance(item, Mapping) else item
        return np.concatenate([numbers(part) for part in parts])
    array = to_numpy(item)
    return array.flatten() if array.dtype.kind in "biuf" else np.array([hash(repr(item)) % 2**20])
