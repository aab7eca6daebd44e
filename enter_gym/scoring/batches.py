"""Observations and actions of any structure, as batches: repeating, stacking and comparing them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from enter_gym.model.schema import JsonObject
from enter_gym.scoring.layers import AnyEnv
from enter_gym.scoring.libraries import is_instance, is_vec_env, to_numpy

Nested = Any  # an array or a number, or a dictionary or a tuple of such


def _each(function: Callable[..., object], *values: Nested) -> Nested:
    head = values[0]
    if isinstance(head, Mapping):
        return {key: _each(function, *(value[key] for value in values)) for key in head}
    if isinstance(head, tuple):
        return tuple(_each(function, *parts) for parts in zip(*values, strict=True))
    return function(*values)


def first(batch: Nested) -> Nested:
    return _each(lambda leaf: leaf[0], batch)


def stack(items: Sequence[Nested]) -> Nested:
    return _each(lambda *leaves: np.array([to_numpy(leaf) for leaf in leaves]), *items)


def repeat(item: Nested, count: int) -> Nested:
    def repeated(leaf: Any) -> object:
        if is_instance(leaf, "torch", "Tensor"):
            return leaf.expand(count, *leaf.shape).clone()
        return np.repeat(np.asarray(leaf)[None], count, axis=0)

    return _each(repeated, item)


def kept(item: Nested) -> Nested:
    """A copy in NumPy's arrays, which later steps cannot change."""
    return _each(lambda leaf: to_numpy(leaf).copy(), item)


def fingerprint(item: Nested) -> Hashable:
    """A value that is equal for equal items."""
    if type(item) is np.ndarray and item.dtype != object:
        return item.tobytes()
    if isinstance(item, Mapping | tuple):
        return tuple(map(fingerprint, item.values() if isinstance(item, Mapping) else item))
    array = to_numpy(item)
    return repr(item) if array.dtype == object else array.tobytes()


def is_uniform(batch: Nested) -> bool:
    """Whether every lane holds the same."""
    if isinstance(batch, Mapping | tuple):
        return all(map(is_uniform, batch.values() if isinstance(batch, Mapping) else batch))
    array = to_numpy(batch)
    return array[1:].tobytes() == array[:-1].tobytes()


def stand_in(
    vector: AnyEnv,
    reset: Callable[[], tuple[Nested, JsonObject]],
    step: Callable[[Nested, bool], tuple[Nested, float, JsonObject]],
) -> dict[str, Callable[..., object]]:
    """Methods for `vector` by which every lane gets the results of one environment."""
    lanes = vector.num_envs
    waiting: list[Nested] = []

    def gym_reset(**_: object) -> tuple[Nested, JsonObject]:
        observation, info = reset()
        return repeat(observation, lanes), _vector_info(info, lanes)

    def gym_step(actions: Nested) -> tuple[object, ...]:
        observation, reward, info = step(first(actions), is_uniform(actions))
        ends = np.zeros((2, lanes), dtype=bool)
        return repeat(observation, lanes), np.full(lanes, reward), *ends, _vector_info(info, lanes)

    def sb3_step() -> tuple[object, ...]:
        actions = waiting.pop()
        observation, reward, info = step(first(actions), is_uniform(actions))
        rewards, ends = np.full(lanes, reward, np.float32), np.zeros(lanes, dtype=bool)
        return repeat(observation, lanes), rewards, ends, [dict(info) for _ in range(lanes)]

    if not is_vec_env(vector):
        return {"reset": gym_reset, "step": gym_step}
    return {"reset": lambda: gym_reset()[0], "step_async": waiting.append, "step_wait": sb3_step}


def _vector_info(info: JsonObject, lanes: int) -> JsonObject:
    masks = {f"_{key}": np.ones(lanes, dtype=bool) for key in info}
    return {key: repeat(value, lanes) for key, value in info.items()} | masks
