"""Any kind of agent behind one interface: how to ask it for actions and for their probabilities."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import Space, spaces

from enter_gym.model import checks
from enter_gym.model.rules import Array, Floats
from enter_gym.scoring.adapters import sb3_models, torch_modules
from enter_gym.scoring.harness import Harness
from enter_gym.scoring.interfaces import Agent, keeps_its_word
from enter_gym.scoring.libraries import OURS, is_instance, is_written_in, to_numpy

# From an observation, the memory and the mask to an action and the new memory.
Decide = Callable[[object, object, object], tuple[object, object]]


@dataclass(frozen=True)
class Player:
    """An agent, ready to be asked.

    Attributes:
        decide: Takes one observation, its memory or None, and the action mask or None.
        batched: Whether `decide` is a library's code, which takes a batch and reads nothing else.
        probabilities: Takes a batch and its masks, and gives a row for each observation.
        samples: Whether `decide` should draw by those probabilities when asked to.
        no_probabilities: Why it has none.
    """

    name: str
    decide: Decide
    batched: bool = False
    probabilities: Callable[[object, object], Array] | None = None
    samples: bool = False
    no_probabilities: str = "has none"


def player_for(agent: Any, harness: Harness, deterministic: bool) -> Player:
    """Refuses what is no agent, and a trained one that would misread this environment."""
    name = f"the agent {getattr(agent, '__name__', type(agent).__name__)}"
    if isinstance(agent, Agent):
        agent.check_task(harness.task)
    if isinstance(agent, np.ndarray | list):
        return Player(name, _greedy(np.asarray(agent), harness), batched=True)
    own = getattr(agent, "action_probabilities", None)
    probabilities = (lambda batch, _: to_numpy(own(batch))) if own else None
    if sb3_models.is_model(agent):
        sb3_models.check_fit(agent, harness)
        lacking = "" if own else sb3_models.why_no_probabilities(agent)
        if not (own or lacking):
            probabilities = lambda batch, masks: sb3_models.probabilities(agent, batch, masks)  # noqa: E731
        decide, _ = _predictor(agent.predict, deterministic)
        return Player(name, decide, sb3_models.is_unaltered(agent), probabilities, True, lacking)
    if hasattr(agent, "predict"):
        decide, samples = _predictor(agent.predict, deterministic)
        batched = keeps_its_word(agent) and (own is None or is_written_in(own, OURS))
        return Player(name, decide, batched, probabilities, samples)
    if is_instance(agent, "torch.nn", "Module"):
        act = torch_modules.actor(agent, harness.observation_space, harness.action_space)
        why = "is a torch module, whose outputs may be values or logits"
        return Player(name, _stateless(act), False, probabilities, no_probabilities=why)
    if callable(agent) and not isinstance(agent, type):
        return Player(name, _stateless(agent), probabilities=probabilities)
    if own and not deterministic:
        return Player(name, _stateless(_mute), probabilities=probabilities)
    raise ValueError(
        "agent must be a Policy, an object with predict, a Q-table, a torch module or a function "
        f"from an observation to an action, not {checks.show(agent)}"
        + ("; it has action_probabilities, so pass deterministic=False" if own else "")
        + torch_modules.advice(agent)
    )


def fitted(action: object, harness: Harness) -> object:
    """One action in its space's shape. An agent that works in batches adds an axis of 1."""
    space = harness.action_space
    if type(action) is int or space.shape is None:
        return action
    array = to_numpy(action)
    if array.dtype.kind not in "biuf" or array.shape not in (space.shape, (1, *space.shape)):
        raise ValueError(f"action must be in {space}, not {checks.show(array.tolist())}")
    if isinstance(space, spaces.Discrete) and array.dtype.kind in "bf":
        if array.dtype.kind == "b":
            return int(array.any())
        if not harness.active:
            raise ValueError(
                f"actions must be whole numbers from 0 to {space.n - 1}, not {array.item()}"
            )
    if harness.active and array.shape == space.shape:
        return action  # as it is: a wrapper may expect the agent's own kind of array
    return array.reshape(space.shape)[()]


def factors(space: Space[object]) -> list[int] | None:
    """The sizes of the independent choices in an action; None where it is no finite choice."""
    if isinstance(space, spaces.Discrete):
        return [int(space.n)]
    if isinstance(space, spaces.MultiDiscrete):
        return [int(size) for size in space.nvec.flat]
    return [2] * int(np.prod(space.shape)) if isinstance(space, spaces.MultiBinary) else None


def checked_probabilities(table: Array, count: int, space: Space[object]) -> list[Floats]:
    """A user's rows of probabilities, as one table of laws for each factor of `space`."""
    sizes, flags = factors(space) or [], isinstance(space, spaces.MultiBinary)
    width, table = len(sizes) if flags else sum(sizes), np.asarray(table, dtype=float)
    if table.shape != (count, width) or not ((table >= 0) & (table <= 1)).all():
        raise ValueError(
            f"action_probabilities must give {width} numbers from 0 to 1 for each observation"
        )
    if flags:
        return [np.stack([1 - column, column], axis=1) for column in table.T]
    laws = []
    for part in np.split(table, np.cumsum(sizes)[:-1], axis=1):
        totals = part.sum(axis=1, keepdims=True)
        if abs((worst := totals.flat[np.abs(totals - 1).argmax()]) - 1) > 1e-5:
            raise ValueError(
                f"action_probabilities must sum to 1 for each observation, not {worst:g}"
            )
        laws.append(part / totals)
    return laws


def action_of(picks: Sequence[int], space: Space[object]) -> object:
    """The action that takes one value, counted from 0, in each factor."""
    values = np.reshape(picks, space.shape or ()) + getattr(space, "start", 0)
    return values.astype(space.dtype)[()]


def _stateless(function: Callable[[object], object]) -> Decide:
    return lambda observation, memory, mask: (function(observation), None)


def _mute(observation: object) -> None:
    raise AssertionError("an agent that has only probabilities is never asked to decide")


def _predictor(predict: Callable[..., object], deterministic: bool) -> tuple[Decide, bool]:
    """How to call `predict`, and whether it names the keyword `deterministic`."""
    parameters = inspect.signature(predict).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    named = "deterministic" in parameters
    fixed = {"deterministic": deterministic} if takes_any or named else {}
    masked = "action_masks" in parameters or (takes_any and sb3_models.is_maskable(predict))

    def decide(observation: object, memory: object, mask: object) -> tuple[object, object]:
        more = {} if memory is None else {"state": memory}
        if masked and mask is not None:
            more["action_masks"] = mask
        answer = predict(observation, **fixed, **more)
        return answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)

    return decide, named


def _greedy(table: Array, harness: Harness) -> Decide:
    observations, actions = harness.observation_space, harness.action_space
    if not (isinstance(observations, spaces.Discrete) and isinstance(actions, spaces.Discrete)):
        raise ValueError('a Q-table needs observation_mode="index" and numbered actions')
    shape = (int(observations.n), int(actions.n))
    if table.shape != shape or table.dtype.kind not in "iuf" or np.isnan(table).any():
        raise ValueError(
            f"a Q-table must hold numbers, without NaN, in the shape {shape}, not {table.shape}"
        )
    best = table.argmax(axis=1) + actions.start
    return _stateless(lambda observation: best[to_numpy(observation) - observations.start])
