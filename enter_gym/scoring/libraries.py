"""Telling a library's code from a user's, without importing any library."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

OURS = ("enter_gym", "enter_agents")
SB3 = ("stable_baselines3", "sb3_contrib", "sbx")


def is_instance(thing: object, module: str, name: str) -> bool:
    """`isinstance` for a class of a library that may not be loaded."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(thing, getattr(loaded, name))


def is_vec_env(thing: object, name: str = "VecEnv") -> bool:
    """Whether `thing` is of that class of Stable-Baselines3's vector environments."""
    return is_instance(thing, "stable_baselines3.common.vec_env", name)


def package_of(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def is_written_in(method: object, packages: tuple[str, ...]) -> bool:
    """Whether the code of `method` stands in one of `packages`, whatever it is named after."""
    home = getattr(getattr(method, "__func__", None), "__globals__", {}).get("__name__", "")
    return home.partition(".")[0] in packages


def to_numpy(value: Any) -> NDArray[Any]:
    """An array of any library, or a number, as NumPy's."""
    if is_instance(value, "torch", "Tensor"):
        value = value.detach().cpu()
        return np.array(value.numpy())
    return np.asarray(value)
