"""Refuses an agent that would misread this environment, where it shows what it was trained on."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.task import Task
from enter_gym.model.arrays import Array
from enter_gym.scoring import batches
from enter_gym.scoring.agent import sb3
from enter_gym.scoring.agent.candidates import acting_methods
from enter_gym.scoring.agent.kinds import name_of
from enter_gym.scoring.agent.signatures import Role, keywords_for
from enter_gym.scoring.env import wrapper_stack
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.env.verification import Verifier
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack, is_remote, unwrap_vector
from enter_gym.scoring.errors import AmbiguousError, Request
from enter_gym.scoring.interfaces import is_unmodified_builtin

_TRIALS = 64


class Encoding(NamedTuple):
    """How an environment meets an agent, as seen in a few fixed states.

    Attributes:
        wrappers: The names of the layers that may alter observations or actions.
        shown: What the wrappers showed in those states, or None if that is the core's own.
        played: The bitmasks that some fixed actions became, or None if they were not altered.
    """

    task: Task
    wrappers: tuple[str, ...]
    has_masks: bool
    shown: Array | None = None
    played: Array | None = None


def training_env(agent: object) -> EnvLike | None:
    """The environment that an agent keeps as `env`. A method has that of its object."""
    env = getattr(getattr(agent, "__self__", agent), "env", None)
    return env if wrapper_stack.is_env(env) else None


def encoding_of(stack: WrapperStack) -> Encoding:
    """Try the wrappers, since a class does not tell whether it changes what the agent meets."""
    driver = Driver(stack)
    names = tuple(type(each).__name__ for each in driver.active)
    if not driver.active:
        return Encoding(stack.task, names, driver.mask is not None)
    shown, own, played, meant = [], [], [], []
    with sandboxed(stack, frozen=True) as driver:
        verifier, code = Verifier(driver), driver.task.actions
        same_actions = driver.action_space == code.space
        driver.reset(0)
        for state in verifier.shuffled(_TRIALS):
            action = verifier.any_action()
            shown.append(batches.numbers(driver.step(action, state)))
            own.append(driver.core.current_observation().ravel())
            played.append(hash(tuple(driver.received[:1])) % 2**20)
            meant.append(hash((code.bitmask(action),)) % 2**20 if same_actions else -1)
    pairs = (np.concatenate(shown), np.concatenate(own)), (np.array(played), np.array(meant))
    altered = [None if _alike(theirs, cores) else theirs for theirs, cores in pairs]
    return Encoding(stack.task, names, driver.mask is not None, *altered)


def _alike(first: Array | None, second: Array | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=1e-4)


def check_training(agent: object, stack: WrapperStack, request: Request) -> None:
    """Raise if training had wrappers, masks or an encoding that `stack` lacks."""
    owner = getattr(agent, "__self__", agent)
    if is_unmodified_builtin(owner):
        return
    is_model, env = sb3.is_model(owner), training_env(agent)
    if is_model:
        sb3.check_spaces(owner, Driver(stack))
    trained = None if env is None else _trained_encoding(env, stack)
    cause = sb3.training_mismatch(owner, Driver(stack), trained is None) if is_model else None
    if not cause and trained is not None:
        is_maskable = sb3.is_maskable(getattr(owner, "predict", None))
        cause = _difference(trained, stack, is_model, is_maskable)
    if cause:
        path = "agent" if owner is agent else "agent.__self__"
        as_it_is = f"{path}.policy" if is_model else _as_a_function(agent)
        raise AmbiguousError(
            f"{'the model' if is_model else name_of(agent)} was trained {cause}.",
            [("To score it on this environment all the same", request.line(as_it_is))],
        )


def _as_a_function(agent: object) -> str:
    """A way to write `agent` that hides its environment from this check."""
    methods = ["predict"] * hasattr(agent, "predict") + acting_methods(agent)
    function = getattr(agent, methods[0]) if methods else agent
    role = Role.PREDICT if hasattr(agent, "predict") else Role.FOUND if methods else Role.GIVEN
    code = f"agent.{methods[0]}" if methods else "agent"
    return keywords_for(function, role, True).as_lambda(code) if callable(function) else code


def _trained_encoding(env: EnvLike, scored: WrapperStack) -> Encoding | None:
    """None if it is none of ours, or cannot be looked into."""
    vector, around = unwrap_vector(env)
    remote = vector is not None and is_remote(vector)
    if remote and (getattr(vector, "closed", False) or getattr(vector, "waiting", False)):
        return None
    try:
        is_same = vector is not None and (vector, around) == (scored.vector, scored.vector_wrappers)
        stack = scored if is_same else WrapperStack.of(env)
        theirs, ours = Driver(stack), Driver(scored)
        if set(theirs.active) <= set(ours.active):  # the very same wrappers
            return Encoding(stack.task, (), theirs.mask is not None)
        return encoding_of(stack)
    except ValueError:
        cores = wrapper_stack.remote_cores(vector) if vector is not None and remote else []
        if vector is not None and cores and isinstance(cores[0], SingleEnv):
            found: Encoding | None = wrapper_stack.call_remote(vector, "run_here", _in_worker)[0]
            return found
        return None


def _in_worker(core: SingleEnv) -> Encoding | None:
    with suppress(Exception):  # which would end the worker
        return encoding_of(WrapperStack.of(wrapper_stack.wrapped_here(core)))
    return None


def _difference(
    trained: Encoding, stack: WrapperStack, is_model: bool, is_maskable: bool
) -> str | None:
    """How training differed, as the end of a sentence."""
    task = stack.task
    # Where the age is shown as an index, a user's own agent reads it alike at any `max_age`.
    numbered = not is_model and trained.task.observation_mode == task.observation_mode == "index"
    if not numbered and (difference := trained.task.difference_from(task)):
        return f"with {difference}; make it with the same"
    needs_masks = is_maskable and trained.has_masks
    if trained.shown is None and trained.played is None and not needs_masks:
        return None
    ours = encoding_of(stack)
    if needs_masks and not ours.has_masks:
        return sb3.LACKS_MASKS
    missing = [name for name in trained.wrappers if name not in ours.wrappers]
    for theirs, mine in ((trained.shown, ours.shown), (trained.played, ours.played)):
        if theirs is not None and not _alike(theirs, mine) and (missing or mine is None):
            names = " and ".join(dict.fromkeys(missing or trained.wrappers))
            return (
                f"under {names}, and would read this environment otherwise; pass one that is "
                "wrapped the same way, such as its own env"
            )
    return None
