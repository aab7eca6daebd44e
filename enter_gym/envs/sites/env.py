"""`HDMapRecruitSites-v0`: many sites, each with its own age, and a budget on every slot."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from enter_gym.envs.engine.core import OLDEST_START, Core
from enter_gym.envs.engine.entry import Declaration, Trait
from enter_gym.envs.engine.history import HISTORY
from enter_gym.envs.engine.rendering import Frame
from enter_gym.envs.engine.single import SingleEnv, Step
from enter_gym.envs.engine.task import Events, Task
from enter_gym.envs.engine.vector import GymVectorEnv, RecruitVectorEnv, whole_numbers
from enter_gym.envs.registration import SITES
from enter_gym.envs.sites.rendering import Slot, render
from enter_gym.envs.sites.task import NetworkTask, NetworkWorld
from enter_gym.model.actions import PackedSubsets, pack_subsets, to_flags
from enter_gym.model.network import Network
from enter_gym.model.rules import Ints
from enter_gym.model.schema import JsonObject

DECLARATION = Declaration(
    SITES,
    NetworkWorld,
    Trait.MANY_SITES | Trait.ONE_FLEET | Trait.ONE_REGIME | Trait.MODELLED,
    examples=("two-sites", "ten-sites"),
    keyword="network",
    home_of=Trait.MANY_SITES,
    make_task=NetworkTask,
    # In any other mode the first sites are served first, and a random agent starves the rest.
    baseline_options={"action_mode": "bids"},
)


class _OnNetwork(Core):
    declaration = DECLARATION
    task: NetworkTask

    @property
    def network(self) -> Network:
        return self.task.world.network

    @property
    def budget(self) -> float | None:
        return self.network.budget

    def observation(self, age: ArrayLike, regime: int | None = None) -> Any:
        """What an agent would see at these ages: one for all sites, or one for each."""
        ages = whole_numbers("age", age, self.task.age_shape, OLDEST_START)
        return self.task.observations.encode(ages[None], self.task.world.contexts, None)[0]


class Env(_OnNetwork, SingleEnv):
    """Keep the maps of many sites fresh, on one budget.

    ## Action Space
    Requests to recruit types at sites: a bitmask for each site, flags, or bids. They are granted
    one at a time, each if its expected payment still fits within the slot's budget.

    ## Observation Space
    The age of each site's map, saturating at `max_age`.

    ## Rewards
    The sum over the sites of the reward of `HDMapRecruit-v0`.

    ## Starting State
    Age 1 everywhere, or `options={"age": ...}` with one age for all sites or one for each.

    ## Episode End
    Never terminated. The registered time limit truncates after 1,000 steps.

    ## Arguments
    `network`, `budget`, `beta`, `action_mode`, `observation_mode`, `reward_mode`, `max_age` and
    `render_mode`.
    """

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        super()._set_up(task, render_mode)
        self._ages = np.zeros((1, *task.age_shape), np.int64)
        self._history: deque[Slot] = deque(maxlen=HISTORY)

    @property
    def age(self) -> Ints:
        """The true age of each site."""
        ages: Ints = self._ages[0].copy()
        return ages

    def _checked_age(self, given: object) -> Ints:
        return whole_numbers("age", given, self.task.age_shape, OLDEST_START)

    def _begin(self, age: Ints, options: Mapping[str, object]) -> None:
        self._history.clear()
        self._ages[0] = age

    def _place(self, age: Sequence[int], context: int) -> None:
        self._ages[0] = age

    def _state(self) -> object:
        return self._ages.tobytes(), self._np_random

    def _recruit(self, bitmask: int) -> Step:
        if not self._ages[0, 0]:
            raise gym.error.ResetNeeded("call reset before step")
        task, arrivals, sites = self.task, self._arrivals, self._ages.size
        subsets = pack_subsets(to_flags([bitmask], task.actions.types).reshape(sites, -1))
        notes = np.empty((sites, 3)) if self._meters else None
        rewards, events = task.play(arrivals, self._ages, subsets, self.np_random, notes)
        if notes is not None:
            for meter in self._meters:
                meter.add(float(meter.yardstick.regrets(arrivals.rows, notes)[0]))
        self._played += 1
        info = self._info(events)
        if self.render_mode is not None:
            self._history.append(Slot.of(info["age"], info["granted"], info["paid"]))
            if self.render_mode == "human":
                self.render()
        return self._observe(), float(rewards[0]), False, False, info

    def _observe(self) -> Any:
        return self.task.observations.encode(self._ages, self.task.world.contexts, None)[0]

    def _blank_info(self) -> JsonObject:
        return self._info(self.task.blank_events(1))

    def _info(self, events: Events) -> JsonObject:
        return dict(zip(self.task.info_keys, (self.age, *(e[0] for e in events)), strict=True))

    def render(self) -> Any:
        return render(self.render_mode, self.network, self._ages[0], self._history)


class VectorEnv(_OnNetwork, RecruitVectorEnv, GymVectorEnv):
    single = Env

    def _scene(self, lane: int, history: Sequence[tuple[Ints, PackedSubsets, Events]]) -> Frame:
        slots = [Slot.of(ages[lane], g[lane], paid[lane]) for ages, _, (*_, paid, g) in history]
        return render(self.render_mode, self.network, self._ages[lane], slots)
