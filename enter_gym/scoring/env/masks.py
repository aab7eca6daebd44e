"""Where an environment keeps its action masks: on a wrapper, on a vector's wrapper or in `info`."""

from collections.abc import Callable
from functools import partial
from typing import cast

from enter_gym.scoring.env.wrapper_stack import Lane, Vector, WrapperStack, mask_name
from enter_gym.scoring.libraries import SB3, is_vec_env, is_written_in

INFO_KEY = "action_mask"  # Gymnasium's own convention


def mask_source(stack: WrapperStack, lane: Lane) -> Callable[[], object] | None:
    """A function that gives the present mask of `lane`, if some layer has a method for that."""
    position = next(k for k, each in enumerate(stack.lanes) if each is lane)
    for wrapper in reversed(stack.vector_wrappers):
        if ask := _of_all_lanes(wrapper):
            return lambda: cast(list[object], ask())[position]
    return partial(_read, lane.masker) if lane.masker else None


def _of_all_lanes(wrapper: Vector) -> Callable[[], object] | None:
    if mask_name(wrapper):
        return partial(_read, wrapper)
    # sb3-contrib asks a vector through `env_method`, which a wrapper may answer itself.
    answers = is_vec_env(wrapper) and not is_written_in(wrapper.env_method, SB3)
    if answers and is_vec_env(wrapper) and wrapper.has_attr("action_masks"):
        return partial(wrapper.env_method, "action_masks")
    return None


def _read(layer: object) -> object:
    found = getattr(layer, mask_name(layer) or "")
    return found() if callable(found) else found
