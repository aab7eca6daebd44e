"""A `torch.nn.Module` as an agent, by its `forward`; and observations as the tensors it takes."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from gymnasium import Space, spaces

from enter_gym.model import checks
from enter_gym.model.arrays import Array, Floats
from enter_gym.scoring import batches
from enter_gym.scoring.agent.actions import allows
from enter_gym.scoring.agent.distributions import is_distribution, pick, probabilities_of
from enter_gym.scoring.agent.kinds import AgentInput, Candidate, name_of
from enter_gym.scoring.agent.signatures import Role, keywords_for
from enter_gym.scoring.agent.unused import Unused
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.errors import OWN_LOOP, AmbiguousError, Request, agent_error
from enter_gym.scoring.libraries import is_module, package_of, to_numpy

if TYPE_CHECKING:  # torch is loaded only if the user has loaded it
    from torch.nn import Module

_Present = Callable[[object], object]  # turns an observation into a module's input

AS_A_BATCH = "torch.as_tensor(o)[None]"
_LINES = {
    "torchrl": f'agent(TensorDict(observation={AS_A_BATCH}, batch_size=1))["action"].argmax()',
    "tianshou": "agent.compute_action(o)",
    "skrl": f'agent.compute({{"observations": {AS_A_BATCH}}}, role="policy")[0].argmax()',
    "ray": f'agent.forward_inference({{"obs": {AS_A_BATCH}}})["action_dist_inputs"].argmax()',
}
_LINES["tensordict"] = _LINES["torchrl"]


class UnreadableError(AmbiguousError):
    """The module's `forward` is not a way to act. Another of its methods may be."""


def advice(agent: object, otherwise: str | None = None) -> str:
    """The end of an error message: the line that makes a function of a library's agent."""
    lines = (_LINES.get(package_of(kind)) for kind in type(agent).__mro__)
    line = next(filter(None, lines), otherwise)
    return f". Pass a function, such as: lambda o: {line}" if line else ""


class _Output(NamedTuple):
    """The part of what `forward` returns that stands for the action, and the code that gives it."""

    value: object
    code: str
    drops_values: bool = False


def forward_candidate(module: "Module", driver: Driver, request: Request) -> Candidate:
    """The candidate that plays a module by its `forward`."""
    run, read, _ = _infer_form(module, driver, request.deterministic)
    name, space, example = name_of(module), driver.action_space, run(None)
    is_a_distribution = is_distribution(example.value)
    rng = None if request.deterministic else np.random.default_rng(0)
    is_q_values = (
        not is_a_distribution and to_numpy(example.value).dtype.kind == "f" and read is not None
    )

    def decide(view: AgentInput) -> tuple[object, None]:
        output = run(view.observation).value
        answer = pick(output, rng) if is_a_distribution else to_numpy(output)
        action = read(answer) if read else answer.reshape(space.shape or ())[()]
        if (
            view.mask is not None
            and (is_a_distribution or is_q_values)
            and not allows(view.mask, action, space)
        ):
            raise _forbidden(name, example, space, request)
        return action, None

    def probabilities(batch: object, masks: object) -> Floats:
        table = np.array([probabilities_of(run(each).value) for each in batches.items(batch)])
        # Of the two entries that a mask has for a flag, the last is for "on".
        allowed = 1 if masks is None else to_numpy(masks).reshape(*table.shape, -1)[..., -1]
        if (table * (allowed == 0)).max() > 1e-6:
            raise _forbidden(name, example, space, request)
        return table

    if is_q_values and not request.deterministic and not hasattr(module, "action_probabilities"):
        raise _no_probabilities(name, example, space, request)
    how = "greedy over the module's forward()" if is_q_values else "the module's forward()"
    if is_a_distribution:
        how = f"{'the mode of' if request.deterministic else 'drawn from'} {how}"
    how += " in evaluation mode" * is_in_training(module)
    finite = is_a_distribution and not isinstance(space, spaces.Box)
    defaults = keywords_for(module.forward, Role.GIVEN, True).defaults
    unused = Unused([], defaults, example.drops_values)
    chooser = (".argmax()" if isinstance(space, spaces.Discrete) else " > 0") if read else ""
    if not str(unused):
        unused.explicit = "agent.forward"
    elif not is_in_training(module):  # a plain call would play it in training mode
        unused.explicit = f"lambda o: {example.code}{chooser}"
    found = Candidate(
        name, how, decide, obeys_masks=is_a_distribution or is_q_values, unused=unused
    )
    chances = probabilities if finite else None
    return replace(found, probabilities=chances, expression="agent.forward")


def _forbidden(name: str, output: _Output, space: Space[object], request: Request) -> ValueError:
    cause = f"{name} chooses an action that the environment's action mask forbids"
    if not isinstance(space, spaces.Discrete):
        return AmbiguousError(f"{cause}; pass a function (observation, mask) that chooses")
    logits = output.code + ".logits" * is_distribution(output.value)
    allowed = f"{logits}.masked_fill(torch.as_tensor(mask) == 0, -torch.inf)"
    play = "{}.argmax()" if request.deterministic else "torch.distributions.Categorical(logits={})"
    obey = "To obey the masks", request.line(f"lambda o, mask: {play.format(allowed)}")
    ignore = "To ignore them", request.line(f"lambda o: {play.format(logits)}")
    return AmbiguousError(cause, [obey, ignore])


def _no_probabilities(
    name: str, output: _Output, space: Space[object], request: Request
) -> ValueError:
    keys, numbers = [("logits", "logits"), ("probabilities", "probs")], to_numpy(output.value)
    if numbers.min() >= 0 and abs(numbers.sum() - 1) < 1e-4:
        keys.reverse()  # the likelier reading comes first
    kind = "Bernoulli" if isinstance(space, spaces.MultiBinary) else "Categorical"
    line = f"lambda o: torch.distributions.{kind}({{}}={output.code})".format
    return UnreadableError(
        f"deterministic=False needs action probabilities, and {name} is a torch module whose "
        "outputs may be values, logits or probabilities",
        [(f"If they are {what}", request.line(line(key))) for what, key in keys],
    )


class _Form(NamedTuple):
    """One form of input for which `forward` works.

    Attributes:
        run: Runs it on an observation; or for None, on an example.
        read: Turns its values or logits into an action, if it gives such.
        numbers: Those that it gave for the examples.
    """

    run: Callable[[object], _Output]
    read: Callable[[Array], Array] | None = None
    numbers: Array | None = None


def _infer_form(module: "Module", driver: Driver, deterministic: bool) -> _Form:
    import torch

    if any(isinstance(each, torch.nn.RNNBase | torch.nn.RNNCellBase) for each in module.modules()):
        raise UnreadableError(
            f"the module {type(module).__name__} is recurrent; give enter_gym.simulate an object "
            "whose predict(observation, state=None) returns (action, state). " + OWN_LOOP
        )
    space, examples = driver.action_space, copy.deepcopy(driver.observation_space)
    examples.seed(0)
    samples, problems = [examples.sample() for _ in range(16)], []
    found: list[_Form] = []
    for present, _, text in [*tensor_forms(module), (lambda given: given, False, "o")]:
        run = partial(_run, module, present, text, samples[0])
        try:
            outputs = [run(each).value for each in samples] if text != "o" or not found else []
        except ValueError as error:
            problems.append(f"given a batch of one it raised {checks.show(error.__cause__)}")
            continue
        if not outputs:
            break
        if all(map(is_distribution, outputs)):
            if pick(outputs[0]).shape in (space.shape, (1, *(space.shape or ()))):
                found.append(_Form(run, None, _numbers_of(outputs)))
        elif _are_actions(arrays := list(map(to_numpy, outputs)), space):
            found.append(_Form(run))
        elif read := _greedy_choice(arrays, space):
            found.append(_Form(run, read, np.reshape(arrays, (len(arrays), -1))))
        shape = getattr(outputs[0], "shape", None)
        what = "which is no single tensor" if shape is None else f"of shape {tuple(shape)}"
        problems.append(f"its output, {what}, is not plainly an action in {space}")
    if found:
        return _agreed(module, found, samples)
    raise UnreadableError(
        f"cannot tell how the module {type(module).__name__} acts: {problems[0]}"
        + _module_advice(module, space, deterministic)
    )


def _numbers_of(laws: Sequence[object]) -> Array | None:
    with suppress(ValueError):
        return np.array(list(map(probabilities_of, laws)))
    return None


def _agreed(module: "Module", found: list[_Form], samples: Sequence[object]) -> _Form:
    """The form to use, where `forward` may take both one observation and a batch of one."""
    batched, alone = found[0], found[-1]
    if batched.numbers is None or alone.numbers is None:
        # Actions, which may be drawn. Only those that the same form gives twice can be compared.
        first, again, other = (
            [to_numpy(each.run(sample).value).tobytes() for sample in samples]
            if not is_distribution(each.run(None).value)
            else []
            for each in (batched, batched, alone)
        )
        if first != again:
            return alone
        agree = first == other
    else:
        agree = np.allclose(batched.numbers, alone.numbers, rtol=1e-3, atol=1e-5)
        # A softmax over axis 0 makes the same number of every entry of a batch of one.
        if not agree and np.ptp(batched.numbers) == 0:
            return alone
    if not agree:
        raise ValueError(
            f"the module {type(module).__name__} answers one observation otherwise than a batch "
            f"of one; pass a function that calls {alone.run(None).code} or {batched.run(None).code}"
        )
    return batched


def _module_advice(module: "Module", space: Space[object], deterministic: bool) -> str:
    """The usual way to make an action in `space` of what the module, or its actor, gives."""
    code = line = f"agent{'.actor' * hasattr(module, 'actor')}({AS_A_BATCH})"
    if isinstance(space, spaces.MultiBinary):
        line = f"{code} > 0.5" if deterministic else f"torch.distributions.Bernoulli({code})"
    elif isinstance(space, spaces.MultiDiscrete):
        line = f"{code}.reshape({space.nvec.size}, -1).argmax(-1)"
    elif isinstance(space, spaces.Discrete):
        # One value for each action would have been understood, so only an actor's may be that.
        line = (code + ".argmax()" * deterministic) * hasattr(module, "actor")
    return advice(module, line) or ". Pass a function from one observation to one action"


def _run(module: "Module", present: _Present, text: str, example: object, given: object) -> _Output:
    try:
        with _evaluating(module):
            output = module(present(example if given is None else given))
    except Exception as error:  # each library fails in its own way
        raise agent_error(name_of(module), f"for {checks.show(given)}", error) from error
    if not isinstance(output, tuple):
        return _Output(output, f"agent({text})")
    keys = list(getattr(module, "out_keys", ()))
    position = keys.index("action") if "action" in keys else 0
    dropped = sum(each is not None for each in output) > 1
    # The rest must be a value, a log-probability or an empty state.
    plain = "action" in keys or all(each is None or to_numpy(each).size == 1 for each in output[1:])
    return _Output(output[position] if plain else None, f"agent({text})[{position}]", dropped)


def _are_actions(outputs: list[Array], space: Space[object]) -> bool:
    shape, kind = space.shape or (), outputs[0].dtype.kind
    if isinstance(space, spaces.Discrete):
        return kind in "biu" and outputs[0].size == 1
    if kind not in "biuf" or outputs[0].shape not in (shape, (1, *shape)):
        return False
    return not isinstance(space, spaces.MultiBinary) or bool(np.isin(outputs, (0, 1)).all())


def _greedy_choice(outputs: list[Array], space: Space[object]) -> Callable[[Array], Array] | None:
    """How values or logits such as these turn into actions."""
    shape, kind = space.shape or (), outputs[0].dtype.kind
    if isinstance(space, spaces.Discrete) and kind in "biuf" and space.n > 1:
        fits = outputs[0].shape in ((space.n,), (1, space.n))
        return (lambda output: output.argmax() + space.start) if fits else None
    if isinstance(space, spaces.MultiBinary) and kind == "f":
        # Numbers from 0 to 1 could be probabilities or logits, which turn at different points.
        are_logits = np.min(outputs) < 0 or np.max(outputs) > 1
        if are_logits and outputs[0].shape in (shape, (1, *shape)):
            return lambda output: (output.reshape(shape) > 0).astype(np.int8)
    return None


def tensor_forms(owner: object) -> list[tuple[_Present, bool, str]]:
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
            stays = is_index and not made.is_floating_point()
            made = made.to(weights.device, None if stays else weights.dtype)
        return made[None] if batch else made

    texts = {True: AS_A_BATCH, False: "torch.as_tensor(o)"}
    return [(partial(tensor, batch=batch), batch, text) for batch, text in texts.items()]


@contextmanager
def _evaluating(module: "Module") -> Iterator[None]:
    """Evaluation mode and no gradients."""
    import torch

    with ExitStack() as undo, torch.no_grad():
        for each in [each for each in module.modules() if getattr(each, "training", False)]:
            undo.callback(setattr, each, "training", True)
            each.training = False
        yield


def is_in_training(module: object) -> bool:
    """Whether `module` has layers in training mode that would act otherwise in evaluation mode."""
    layers = module.modules() if is_module(module) else ()
    names = [type(each).__name__ for each in layers if getattr(each, "training", False)]
    return any(word in name for name in names for word in ("Dropout", "BatchNorm", "Noisy"))
