"""Lends a user's environment to the scorer, and gives it back as it was."""

import copy
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from weakref import WeakKeyDictionary

import numpy as np

from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.scoring.env.bypass import set_for_now
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.wrapper_stack import Lane, WrapperStack, is_remote
from enter_gym.scoring.isolation.snapshot import Snapshot
from enter_gym.scoring.isolation.threads import StepGate, busy_error, is_stepped_elsewhere
from enter_gym.scoring.libraries import is_vec_env

_LOCKS: WeakKeyDictionary[object, threading.RLock] = WeakKeyDictionary()


@contextmanager
def sandboxed(
    stack: WrapperStack, lane: Lane | None = None, frozen: bool = False, counted: bool = False
) -> Iterator[Driver]:
    """A driver on an environment that is left as it was. Its meters and its logs get nothing.

    Args:
        frozen: Holds the libraries' normalisers at what they have learnt so far.
        counted: Whether its slots are experience, for which a benchmark charges the learner.
    """
    lane = lane or stack.lanes[0]
    hooks = lane.core.hooks
    with ExitStack() as undo:
        for each in filter(None, (stack.vector, lane.core)):
            undo.enter_context(_LOCKS.setdefault(each, threading.RLock()))
        driver = Driver(stack, lane, quiet=True)
        # After one end that is no time limit, the dynamics are known to differ.
        is_clock = cache(partial(_always_ends_after, lane))
        driver.is_clock = lambda steps: not driver.faults and is_clock(steps)
        # From here on another thread waits before its next slot, so none is lost or undone.
        undo.callback(driver.gate.open)
        set_for_now(undo, hooks, "probe", driver)
        if is_stepped_elsewhere((lane.core, *lane.wrappers, *driver.active)):
            raise busy_error()
        parts = [p for each in stack.lanes for p in (each.core, *each.wrappers)]
        bystanders = [*parts, *stack.vector_wrappers, stack.vector, *hooks.meters, driver]
        undo.enter_context(Snapshot(dict.fromkeys((lane.core, *driver.active)), bystanders))
        hooks.meters, hooks.one_life, hooks.ended, hooks.peeked = (), False, False, False
        if not counted:
            undo.callback(_refund, driver)
        if (vector := stack.vector) is not None and is_remote(vector):
            name = "remotes" if is_vec_env(vector) else "parent_pipes"
            sealed = [_SealedPipe(pipe, driver.gate) for pipe in getattr(vector, name)]
            set_for_now(undo, vector, name, sealed)
        undo.enter_context(driver)
        if frozen:
            driver.freeze_statistics()
        yield driver


def _refund(driver: Driver) -> None:
    ODOMETER.slots[driver.task.help] -= driver.slots


class _SealedPipe:
    """The scorer steps a copy of a worker's environment, so the worker's answers would be stale."""

    def __init__(self, pipe: object, gate: StepGate) -> None:
        self._pipe, self._gate = pipe, gate

    def __getattr__(self, name: str) -> object:
        if name == "send" and self._gate.is_owner():
            raise ValueError(
                "the agent or a wrapper reads from an environment in another process, which "
                "neither score nor simulate can follow; pass environments of this process"
            )
        return getattr(vars(self).get("_pipe"), name)


def _always_ends_after(lane: Lane, steps: int) -> bool:
    """Whether a wrapper's `truncated` is a time limit: the same on a fresh map and a stale one."""
    task = lane.core.task
    space = copy.deepcopy((lane.core, *lane.wrappers)[-1].action_space)
    for seed, age in enumerate((2, task.max_age + 1)):
        state = State(np.full(task.age_shape, age).tolist(), 0)
        space.seed(seed)
        with sandboxed(WrapperStack((lane,))) as trial:
            trial.is_clock = lambda steps: True
            trial.reset(seed, state)
            while trial.steps < steps and not (trial.episode_is_over or trial.faults):
                trial.step(space.sample(), state)
            if trial.steps != steps or not trial.episode_is_over:
                return False
    return True
