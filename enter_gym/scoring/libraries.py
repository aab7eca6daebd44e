"""Telling a library's code from a user's, without importing any library."""

import sys
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from enter_gym.model.arrays import Array

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv, VecNormalize
    from torch import Tensor
    from torch.nn import Module

OURS = ("enter_gym", "enter_agents")
SB3 = ("stable_baselines3", "sb3_contrib", "sbx")

_NOT_USERS = sys.stdlib_module_names | {*OURS, *SB3, "gymnasium", "numpy", "torch"}
_NOT_USERS |= {"jax", "jaxlib", "numba"}  # whose compiled functions are objects with methods
_VEC_ENVS = "stable_baselines3.common.vec_env"


def is_instance(thing: object, module: str, name: str) -> bool:
    """`isinstance` for a class of a library that may not be loaded."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(thing, getattr(loaded, name))


def is_vec_env(thing: object, name: str = "VecEnv") -> TypeGuard["VecEnv"]:
    """Whether `thing` is of that class of Stable-Baselines3's vector environments."""
    return is_instance(thing, _VEC_ENVS, name)


def is_vec_normalize(thing: object) -> TypeGuard["VecNormalize"]:
    """Whether `thing` is Stable-Baselines3's normalising wrapper."""
    return is_instance(thing, _VEC_ENVS, "VecNormalize")


def is_tensor(thing: object) -> TypeGuard["Tensor"]:
    """Whether `thing` is a torch tensor."""
    return is_instance(thing, "torch", "Tensor")


def is_module(thing: object) -> TypeGuard["Module"]:
    """Whether `thing` is a torch module."""
    return is_instance(thing, "torch.nn", "Module")


def package_of(kind: type) -> str:
    """The top-level package that defines a class."""
    return kind.__module__.partition(".")[0]


def is_users(definition: object) -> bool:
    """Whether a class or a function is a user's, and not Python's, ours or a known library's."""
    package = (getattr(definition, "__module__", None) or "builtins").partition(".")[0]
    return package == "__main__" or package not in _NOT_USERS


def is_written_in(method: object, packages: tuple[str, ...]) -> bool:
    """Whether the code of `method` stands in one of `packages`, whatever it is named after."""
    home = getattr(getattr(method, "__func__", None), "__globals__", {}).get("__name__", "")
    return home.partition(".")[0] in packages


def to_numpy(value: object) -> Array:
    """An array of any library, or a number, as NumPy's."""
    return np.array(value.detach().cpu().numpy()) if is_tensor(value) else np.asarray(value)
