"""Routes a user's wrappers past time limits and recorders, and a vector's to one environment.

No method of any object is replaced. A wrapper holds its environment as `env` (or `venv`), and for a
while that attribute holds a `Proxy` in its place.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from enter_gym.envs.engine.core import Info
from enter_gym.scoring import batches
from enter_gym.scoring.env.proxy import Methods, Proxy
from enter_gym.scoring.env.wrapper_stack import EnvLike, Vector, inner_name
from enter_gym.scoring.isolation.threads import StepGate
from enter_gym.scoring.libraries import is_vec_env


def set_for_now(undo: ExitStack, thing: object, name: str, value: object) -> None:
    """Set an attribute until `undo` is closed."""
    undo.callback(setattr, thing, name, getattr(thing, name))
    setattr(thing, name, value)


def connect(
    undo: ExitStack, methods: Methods, wrappers: Sequence[EnvLike], gate: StepGate
) -> Methods:
    """Stack `wrappers` on `methods`, and give the outermost one's methods."""
    for wrapper in wrappers:
        name = inner_name(wrapper)
        set_for_now(undo, wrapper, name, Proxy(getattr(wrapper, name), methods, gate))
        methods = {method: getattr(wrapper, method) for method in methods}
    return methods


def as_vector(
    vector: Vector,
    reset: Callable[[], tuple[object, Info]],
    step: Callable[[object, bool], tuple[object, float, Info]],
) -> Methods:
    """Methods like those of `vector`, by which every lane gets the results of one environment.

    `step` takes the first lane's action, and whether all the lanes were given the same.
    """
    lanes = vector.num_envs
    waiting: list[object] = []

    def gym_reset(**_: object) -> tuple[object, Info]:
        observation, info = reset()
        return batches.repeat(observation, lanes), _vector_info(info, lanes)

    def gym_step(actions: object) -> tuple[object, ...]:
        observation, reward, info = step(batches.first(actions), batches.is_uniform(actions))
        observations, ends = batches.repeat(observation, lanes), np.zeros((2, lanes), dtype=bool)
        return observations, np.full(lanes, reward), *ends, _vector_info(info, lanes)

    def sb3_step(actions: object) -> tuple[object, ...]:
        observation, reward, info = step(batches.first(actions), batches.is_uniform(actions))
        rewards, ends = np.full(lanes, reward, np.float32), np.zeros(lanes, dtype=bool)
        return batches.repeat(observation, lanes), rewards, ends, [dict(info) for _ in range(lanes)]

    if not is_vec_env(vector):
        return {"reset": gym_reset, "step": gym_step}
    return {
        "reset": lambda: gym_reset()[0],
        "step": sb3_step,
        "step_async": waiting.append,
        "step_wait": lambda: sb3_step(waiting.pop()),
    }


def _vector_info(info: Info, lanes: int) -> Info:
    masks = {f"_{key}": np.ones(lanes, dtype=bool) for key in info}
    return {key: batches.repeat(value, lanes) for key, value in info.items()} | masks
