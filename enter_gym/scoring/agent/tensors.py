"""Observations as torch's tensors, and a module's training mode."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from enter_gym.scoring.libraries import is_module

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
