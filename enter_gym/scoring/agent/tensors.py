"""Torch's own values: observations as tensors, and distributions as actions and probabilities."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring.libraries import is_instance, is_module, to_numpy

if TYPE_CHECKING:  # torch is loaded only if the user has loaded it
    from torch.distributions import Distribution

AS_A_BATCH = "torch.as_tensor(o)[None]"


def tensor_forms(owner: object) -> list[tuple[Callable[[object], object], bool, str]]:
    """The ways to make a tensor of an observation: with whether it is a batch, and its code."""

    def tensor(observation: object, batch: bool) -> object:
        import torch

        if isinstance(observation, dict):
            return {key: tensor(part, batch) for key, part in observation.items()}
        made = torch.as_tensor(observation)
        if is_module(owner) and (weights := next(owner.parameters(), None)) is not None:
            # Whole numbers stay whole where they may be an index.
            looks_up = any(isinstance(each, torch.nn.Embedding) for each in owner.modules())
            is_index = made.dtype is torch.bool or looks_up or made.numel() == 1
            made = made.to(
                weights.device, None if is_index and not made.is_floating_point() else weights.dtype
            )
        return made[None] if batch else made

    return [
        (partial(tensor, batch=True), True, AS_A_BATCH),
        (partial(tensor, batch=False), False, "torch.as_tensor(o)"),
    ]


def is_distribution(thing: object) -> TypeGuard["Distribution"]:
    """Whether `thing` is one of torch's distributions."""
    return is_instance(thing, "torch.distributions", "Distribution")


def pick(law: Any, deterministic: bool) -> Array:
    """The mode of a distribution, or a draw from it."""
    picked = to_numpy(law.mode if deterministic else law.sample())
    if is_instance(law, "torch.distributions", "OneHotCategorical"):
        return np.asarray(picked.argmax(-1))
    is_flags = is_instance(getattr(law, "base_dist", law), "torch.distributions", "Bernoulli")
    return np.nan_to_num(picked).astype(np.int8) if is_flags else picked  # NaN stands for a tie


def probabilities_of(law: Any) -> Floats:
    """The probability of each numbered action or of each flag, for one observation."""
    law = getattr(law, "base_dist", law)
    if not hasattr(law, "logits"):
        raise ValueError(f"a {type(law).__name__} gives no probabilities of single actions")
    # In double precision: a float32 probability of recruiting can round to 0 and fake a stall.
    logits, is_flags = law.logits.double(), is_instance(law, "torch.distributions", "Bernoulli")
    return np.asarray(to_numpy(logits.sigmoid() if is_flags else logits.softmax(-1)), float).ravel()


@contextmanager
def evaluating(module: object) -> Iterator[None]:
    """Evaluation mode and no gradients, if `module` is one."""
    if not is_module(module):
        yield
        return
    import torch

    training = [each for each in module.modules() if getattr(each, "training", False)]
    for each in training:
        each.training = False
    try:
        with torch.no_grad():
            yield
    finally:
        for each in training:
            each.training = True


def is_in_training(module: object) -> bool:
    """Whether `module` has layers in training mode that would act otherwise in evaluation mode."""
    layers = module.modules() if is_module(module) else ()
    names = [type(each).__name__ for each in layers if getattr(each, "training", False)]
    return any(word in name for name in names for word in ("Dropout", "BatchNorm", "Noisy"))
