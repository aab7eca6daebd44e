"""Every state of an environment, as an agent outside its wrappers sees and acts on it.

A wrapper's class does not tell whether it has memory. So copies of the wrappers are run on an
environment that jumps from state to state on command, in several orders, and must answer alike.
"""

import copy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from enter_gym.envs.single import RecruitEnv
from enter_gym.envs.task import Task
from enter_gym.model.actions import to_flags
from enter_gym.model.rules import Bools, Ints
from enter_gym.scoring.refusal import inexact
from enter_gym.scoring.stack import Stack, is_normalizer

_LEAST_TRIALS = 2000


def trial_order(states: int) -> Ints:
    """Every state, shuffled, and repeated often enough for rare randomness to show."""
    return np.random.default_rng(0).permutation(max(states, _LEAST_TRIALS)) % states


class View:
    """An unwrapped environment. State `i` is situation `i // max_age`, at age `i % max_age + 1`."""

    observations: Any

    def __init__(self, task: Task) -> None:
        self.task = task
        self.states = task.max_age * len(task.world.situations)
        self.observation_space = task.observations.space
        self.action_space = task.actions.space
        self.keeps_actions = True

    def look(self) -> None:
        """Fill `observations`."""
        situations, ages = np.divmod(np.arange(self.states), self.task.max_age)
        cues = self.task.world.situations
        self.observations = self.task.observations.encode(ages + 1, cues, situations)

    def recruits(self, actions: Any) -> Bools:
        """Whom each state's action recruits."""
        return self.task.actions.flags(actions, self.states)

    def menu(self, size: int) -> Bools:
        """Whom each of the `size` numbered actions recruits."""
        return self.task.actions.flags(np.arange(size), size)


class _Probe(gym.Wrapper[Any, Any, Any, Any]):
    """Takes a real step, notes the action, and then lands in `target`."""

    env: RecruitEnv

    def __init__(self, env: RecruitEnv) -> None:
        super().__init__(env)
        self.target = (1, 0)
        self.received: list[int] = []

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        _, info = self.env.reset(seed=seed)
        return self.env._place(*self.target), {**info, "age": self.target[0]}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.received.append(self.env.bitmask(action))
        _, reward, _, _, info = self.env.step(action)
        info.update(age=self.target[0], updated=self.target[0] == 1)
        return self.env._place(*self.target), reward, False, False, info


class WrappedView(View):
    def __init__(self, stack: Stack) -> None:
        super().__init__(stack.task)
        self._names = " or ".join(dict.fromkeys(type(layer).__name__ for layer in stack.layers))
        for layer in stack.layers:
            _refuse_known(layer)
        self._rig, self._probes = stack.rebuild(_Probe)
        self.observation_space = self._rig.observation_space
        self.action_space = copy.deepcopy(self._rig.action_space)
        self.action_space.seed(0)
        self._samples = [self.action_space.sample() for _ in range(257)]
        self._tours = 0
        self._explore()

    def look(self) -> None:
        """The observations were gathered while checking the wrappers."""

    def _explore(self) -> None:
        everywhere, order = np.arange(self.states), trial_order(self.states)
        seen, _ = self._tour(everywhere, self._any_actions(self.states))
        actions = self._any_actions(len(order))
        again, received = self._tour(order, actions)
        if not all(_alike(seen[state], each) for state, each in zip(order, again, strict=True)):
            raise inexact(f"the observations of {self._names} depend on history or chance")
        oldest = np.repeat(everywhere[self.task.max_age - 1 :: self.task.max_age], 3)
        later, _ = self._tour(oldest, self._any_actions(len(oldest)), beyond=True)
        if not all(_alike(seen[state], each) for state, each in zip(oldest, later, strict=True)):
            raise inexact(f"the observations of {self._names} tell ages apart beyond max_age")
        self.observations = np.array(seen) if isinstance(seen[0], np.ndarray | np.number) else seen
        self.keeps_actions = self.action_space == self.task.actions.space and received == [
            self.task.actions.bitmask(action) for action in actions
        ]
        if not self.keeps_actions:
            self.recruits(self._any_actions(self.states))

    def recruits(self, actions: Any) -> Bools:
        # Between the agent's own actions come arbitrary ones, on which a memory would trip.
        order = np.concatenate([np.arange(self.states), trial_order(self.states)])
        mixed = self._any_actions(2 * len(order))
        mixed[::2] = [actions[state] for state in order]
        received = self._tour(np.repeat(order, 2), mixed)[1][::2]
        if any(received[state] != each for state, each in zip(order, received, strict=True)):
            raise inexact(f"the actions of {self._names} depend on history or chance")
        return to_flags(received[: self.states], self.task.actions.types)

    def menu(self, size: int) -> Bools:
        if self.keeps_actions:
            return super().menu(size)
        start = int(getattr(self.action_space, "start", 0))
        columns = [self.recruits([start + k] * self.states) for k in range(size)]
        if any((column != column[0]).any() for column in columns):
            raise inexact(f"under {self._names} what an action recruits depends on the state")
        return np.array([column[0] for column in columns])

    def _any_actions(self, count: int) -> list[Any]:
        picks = np.random.default_rng(self._tours).integers(len(self._samples), size=count)
        return [self._samples[k] for k in picks]

    def _tour(self, states: Ints, actions: list[Any], beyond: bool = False) -> tuple[Any, Any]:
        """Visit `states` and act in each: what was seen there, and the bitmask that arrived."""
        situations, ages = np.divmod(states, self.task.max_age)
        ages = (ages + 1) * (np.resize([2, 17, 2**20], len(ages)) if beyond else 1)
        targets = list(zip(ages.tolist(), situations.tolist(), strict=True))
        self._tours += 1
        for probe in self._probes:
            probe.target, probe.received = targets[0], []
        seen = [copy.deepcopy(self._rig.reset(self._tours))]
        for target, action in zip([*targets[1:], targets[0]], actions, strict=True):
            for probe in self._probes:
                probe.target = target
            seen.append(copy.deepcopy(self._rig.step(copy.copy(action))))
        if len(self._probes[0].received) != len(states):
            raise inexact(f"{self._names} does not take exactly one slot a step")
        return seen[:-1], self._probes[0].received


def view_of(stack: Stack) -> View:
    return WrappedView(stack) if stack.layers else View(stack.task)


def _alike(first: Any, second: Any) -> bool:
    if isinstance(first, dict | tuple):
        return data_equivalence(first, second, exact=True)
    return np.array_equal(first, second)


def _refuse_known(layer: Any) -> None:
    """Memory and chance that can be too faint for a few thousand steps to reveal."""
    name = type(layer).__name__
    if is_normalizer(layer) and layer.training:
        raise inexact(f"{name} is still updating its statistics; set its training = False")
    if isinstance(layer, gym.wrappers.NormalizeObservation) and layer.update_running_mean:
        raise inexact(f"{name} is still updating its statistics; set update_running_mean = False")
    if isinstance(layer, gym.wrappers.StickyAction) and layer.repeat_action_probability > 0:
        raise inexact(f"the actions of {name} depend on history and chance")
