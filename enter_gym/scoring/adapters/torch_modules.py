"""A `torch.nn.Module` as an agent, where its output is plainly actions, values or logits."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import Space, spaces

from enter_gym.model import checks
from enter_gym.model.rules import Array
from enter_gym.scoring.libraries import package_of, to_numpy

if TYPE_CHECKING:  # torch is loaded only if the user has loaded it
    from torch import Tensor
    from torch.nn import Module

_BATCH = "torch.as_tensor(o)[None]"
_LINES = {
    "torchrl": f'agent(TensorDict(observation={_BATCH}, batch_size=1))["action"].argmax()',
    "tianshou": "agent.compute_action(o)",
    "skrl": f'agent.compute({{"observations": {_BATCH}}}, role="policy")[0].argmax()',
    "ray": f'agent.forward_inference({{"obs": {_BATCH}}})["action_dist_inputs"].argmax()',
}
_LINES["tensordict"] = _LINES["torchrl"]


def advice(agent: object, otherwise: str | None = None) -> str:
    """The end of an error message: the line that makes a function of a library's agent."""
    lines = (_LINES.get(package_of(kind)) for kind in type(agent).__mro__)
    line = next(filter(None, lines), otherwise)
    return f". Pass a function, such as: lambda o: {line}" if line else ""


def actor(
    module: "Module", observations: Space[object], actions: Space[object]
) -> Callable[[object], object]:
    """A function from one observation to the greedy action."""
    import torch

    part = ".actor" if hasattr(module, "actor") else ""
    line = advice(module, f"agent{part}({_BATCH}).argmax()")

    def refuse(why: str) -> ValueError:
        return ValueError(f"cannot tell how the module {type(module).__name__} acts: {why}{line}")

    if any(isinstance(each, torch.nn.RNNBase | torch.nn.RNNCellBase) for each in module.modules()):
        raise ValueError(
            f"the module {type(module).__name__} is recurrent; give enter_gym.simulate an object "
            "whose predict(observation, state=None) returns (action, state)"
        )
    examples = copy.deepcopy(observations)
    examples.seed(0)
    problems = []
    for present in (_as_batch, _as_tensor, _as_given):
        try:
            outputs = [_run(module, present(examples.sample(), module)) for _ in range(16)]
        except Exception as error:  # each library fails in its own way
            problems.append(f"given a batch of one observation it raised {checks.show(error)}")
            continue
        if read := _reader(outputs, actions):
            return lambda observation: read(_run(module, present(observation, module)))
        shape = None if outputs[0] is None else outputs[0].shape
        problems.append(f"its output, of shape {shape}, is not plainly an action in {actions}")
    raise refuse(problems[0])


def _as_given(observation: object, module: "Module") -> object:
    return observation


def _as_tensor(observation: object, module: "Module") -> "Tensor":
    import torch

    tensor, weights = torch.as_tensor(observation), next(module.parameters(), None)
    if weights is None:
        return tensor
    return tensor.to(weights.device, weights.dtype if tensor.is_floating_point() else None)


def _as_batch(observation: object, module: "Module") -> "Tensor":
    return _as_tensor(observation, module)[None]


def _run(module: "Module", given: object) -> Array | None:
    """The output that stands for the action, in evaluation mode; None if there is no telling."""
    import torch

    training = [each for each in module.modules() if each.training]
    for each in training:
        each.training = False
    try:
        with torch.no_grad():
            output = module(given)
    finally:
        for each in training:
            each.training = True
    if isinstance(output, tuple):
        keys = list(getattr(module, "out_keys", ()))
        if "action" in keys:
            output = output[keys.index("action")]
        elif all(each is None or to_numpy(each).size == 1 for each in output[1:]):
            output = output[0]  # the rest is a value, a log-probability or an empty state
        else:
            return None
    if isinstance(output, torch.distributions.Distribution):
        output = output.mode
    array = to_numpy(output)
    return array if array.dtype.kind in "biuf" else None


def _reader(outputs: list[Any], actions: Space[object]) -> Callable[[Any], Any] | None:
    """How outputs such as these turn into actions."""
    if any(each is None for each in outputs):
        return None
    shape, values = actions.shape or (), np.array(outputs)
    whole = values.dtype.kind in "biu"
    if isinstance(actions, spaces.Discrete):
        if outputs[0].shape in ((actions.n,), (1, actions.n)) and actions.n > 1:
            return lambda output: int(output.argmax() + actions.start)
        return (lambda output: int(output.item())) if whole and outputs[0].size == 1 else None
    if outputs[0].shape not in (shape, (1, *shape)):
        return None
    if isinstance(actions, spaces.MultiBinary) and not np.isin(values, (0, 1)).all():
        # Numbers from 0 to 1 could be probabilities or logits, which turn at different points.
        logits = not whole and ((values < 0) | (values > 1)).any()
        return (lambda output: (output.reshape(shape) > 0).astype(np.int8)) if logits else None
    return lambda output: output.reshape(shape)
