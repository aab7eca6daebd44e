"""`HDMapRecruitSites-v0`: many sites, each with its own age, and a budget on every slot."""

import warnings
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from enter_gym.envs.engine.core import OLDEST_START, Core, Info, checks_keywords
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.history import HISTORY
from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.rendering import Frame
from enter_gym.envs.engine.single import SingleEnv, Step
from enter_gym.envs.engine.stepping import Events, blank_events
from enter_gym.envs.engine.task import Ages, Modes, Task
from enter_gym.envs.engine.vector import GymVectorEnv, NativeVectorEnv, PastStep, whole_numbers
from enter_gym.envs.registration import SITES
from enter_gym.envs.sites.rendering import Slot, render
from enter_gym.envs.sites.task import NetworkTask
from enter_gym.model.actions import PackedSubsets, pack_subsets, to_flags
from enter_gym.model.arrays import Array, Floats, Ints
from enter_gym.model.fitted import disagreements
from enter_gym.model.network import Network
from enter_gym.model.penalty import PenaltyLike
from enter_gym.model.problem import ProblemLike, as_network, load_problem
from enter_gym.model.records import DECISION, Records
from enter_gym.model.scenario import Scenario


class _OnNetwork(Core):
    """What the single and the vector form show of their network."""

    task: NetworkTask

    @property
    def network(self) -> Network:
        """The `Network`, with its vehicle types, sites and budget."""
        return self.task.problem

    @property
    def budget(self) -> float | None:
        """The limit on each slot's expected payment, summed over the sites. None is no limit."""
        return self.network.budget

    @property
    def scenario(self) -> Scenario:
        """The first site alone, for programs written against 0.2. Use `network` instead."""
        return replace(self.network.scenario(0), unit=self.network.unit, name=self.network.name)

    def observation(self, age: ArrayLike, regime: int | None = None) -> Array:
        """Return the observation that an agent would get at `age`, without changing the state.

        Give one age for all sites, or one for each. `regime` is ignored, since a network has none.
        """
        ages = whole_numbers("age", age, self.task.age_shape, OLDEST_START)
        seen: Array = self.task.observations.encode(ages[None], self.task.contexts, None)[0]
        return seen


class SitesEnv(_OnNetwork, SingleEnv):
    """Keep the maps of many sites fresh, on one budget.

    ## Description

    Each of `M` sites has the problem of `RecruitEnv`, with its own arrivals and its own weight.
    It may have its own sensing and penalty too. The sites share a budget, which limits the summed
    expected payment in every slot. This is a restless bandit with many actions for each arm, and
    `Network.sources` turns it into the classic problem of scheduling for age of information.

        env = gym.make("HDMapRecruitSites-v0", network="ten-sites", action_mode="bids")

    ## Action Space

    An action requests some of the `N` vehicle types at each site. `action_mode` is one of:

    - `"subset"`: `MultiDiscrete([2**N] * M)`, with one bitmask for each site.
    - `"binary"`: `MultiBinary(M * N)`, with one flag for each site and type, site by site.
    - `"bids"`: `Box(-1, 1, (M * N,))`, where a bid above 0 is a request.

    Requests are granted one at a time, each if its expected payment still fits within the budget.
    The highest bids go first, and ties go in order of site and type. So every action is valid.

    ## Observation Space

    `"scaled"` and `"features"` are the observations of `RecruitEnv` for all sites, in one flat
    `Box`. `"index"` is `MultiDiscrete([max_age] * M)`.

    ## Rewards

    The reward is the sum over the sites of the reward of `RecruitEnv`.

    ## Starting State

    Every age is 1. `reset` takes `options={"age": ...}`, with one age for all or one for each.

    ## Episode End

    `terminated` is never true. The registered time limit truncates after 1,000 steps.

    ## Information

    `info` has the keys of `RecruitEnv`, each with a leading axis of sites. It also has `granted`,
    which says by site and type whose request was granted.

    ## Arguments

    - `network`: a built-in name, a path, a `Network` or a mapping. A scenario is one site.
    - `budget`, `beta` and `penalty`: values in place of the network's.
    - `action_mode` and `observation_mode`: see above.
    - `max_age`: by default a power of two, 32 or more, that covers several mean times between
      a site's updates.
    - `reward_mode`, `render_mode` and `unaided`: as in `RecruitEnv`.

    ## Version History

    - v0: the current version.
    """

    entry = CatalogueEntry(
        SITES,
        Trait.MANY_SITES | Trait.ONE_FLEET | Trait.ONE_REGIME | Trait.MODELLED,
        examples=("two-sites", "ten-sites"),
        keyword="network",
        home_of=Trait.MANY_SITES,
        # In any other mode the first sites are served first, and a random agent starves the rest.
        baseline_options={"action_mode": "bids"},
    )

    _DYNAMICS = ("_begin", "jump_to")

    @checks_keywords
    def __init__(
        self,
        network: ProblemLike = "two-sites",
        *,
        budget: float | None = None,
        beta: float | None = None,
        penalty: PenaltyLike | None = None,
        action_mode: str = "subset",
        observation_mode: str = "scaled",
        reward_mode: str = "expected",
        max_age: int | None = None,
        render_mode: str | None = None,
        unaided: bool = False,
    ) -> None:
        modes = Modes(action_mode, observation_mode, reward_mode, max_age, unaided)
        loaded = as_network(load_problem(network, beta=beta, penalty=penalty))
        loaded = loaded if budget is None else replace(loaded, budget=budget)
        for text in disagreements(loaded.sites, loaded.site_names, loaded.coverage):
            warnings.warn(text, stacklevel=2)
        self._set_up(NetworkTask(loaded, modes), render_mode)

    def step(self, action: object) -> Step:
        """Play one slot at every site, and return Gymnasium's usual five values.

        An action outside the action space raises `ValueError`.
        """
        task, hooks, probe = self.task, self.hooks, self.hooks.probe

        # Which requests the budget grants at each site.
        granted = task.actions.grant(action)
        if probe is not None:  # only while the scorer drives the environment
            recruited = probe.before_slot(task.actions.joined(granted))
            flags = to_flags([recruited], task.actions.types)
            granted = pack_subsets(flags.reshape(task.sites, -1))
        ages = self.age
        if not ages[0]:
            raise gym.error.ResetNeeded("call reset before step")

        # Each site then takes the step of `RecruitEnv`, in the vector environment's compiled loop.
        decisions = np.empty(task.sites, DECISION) if hooks.meters else None
        rewards, events = task.play(self._arrivals, self._ages, granted, self.np_random, decisions)
        reward, info = float(rewards[0]), self._info(events)

        # The rest tells those who are watching, if anyone is: regret meters, the scorer, a viewer.
        hooks.slots += 1
        ODOMETER.slots[task.help] += 1
        if decisions is not None:
            for meter in hooks.meters:
                regret = float(meter.comparator.regrets(self._arrivals.rows, decisions)[0])
                meter.add(regret)
                if meter.log is not None:
                    updates = np.count_nonzero(info["updated"]) / task.sites
                    meter.log.add(reward, ages.mean(), info["paid"].sum(), regret, updates)
        if probe is not None:
            probe.after_slot(ages, reward, info)
        elif self.render_mode is not None:
            self._history.append(Slot.of(info["age"], info["granted"], info["paid"]))
            if self.render_mode == "human":
                self.render()
        return self.current_observation(), reward, False, hooks.ended, {} if task.unaided else info

    @property
    def age(self) -> Ints:
        """The true age of each site's map in slots, which `max_age` does not cap."""
        ages: Ints = self._ages[0].copy()
        return ages

    def render(self) -> Any:
        """Show the last slot as a line of text, or the sites' recent ages as a picture."""
        return render(self.render_mode, self.network, self._ages[0], self._history)

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        super()._set_up(task, render_mode)
        self._ages = np.zeros((1, *task.age_shape), np.int64)  # the compiled loop's only lane
        self._history: deque[Slot] = deque(maxlen=HISTORY)

    def _checked_age(self, given: object) -> Ints:
        return whole_numbers("age", given, self.task.age_shape, OLDEST_START)

    def _begin(self, age: Ages, options: Mapping[str, object]) -> None:
        self._history.clear()
        self._ages[0] = age

    def _blank_info(self) -> Info:
        return self._info(blank_events(self.task, 1))

    def _info(self, events: Events) -> Info:
        return {"age": self.age, **{key: each[0] for key, each in events.items()}}

    # The scorer's interface.

    def current_observation(self) -> Array:
        """The observation of the present state."""
        seen: Array = self.task.observations.encode(self._ages, self.task.contexts, None)[0]
        return seen

    def true_state(self) -> State:
        """Return the sites' true ages as a state for the scorer, whatever the observation shows."""
        return State(self.age, 0)

    def jump_to(self, state: State) -> None:
        """Set the sites' ages from `state`, which has the form that `true_state` returns.

        The scorer uses this to see what the wrappers and the agent do in each state.
        """
        self._ages[0] = state.age

    def state_token(self) -> object:
        """The state that a step may change. The scorer compares it to detect outside changes."""
        return self._ages.tobytes(), self._np_random


class SitesVectorEnv(_OnNetwork, NativeVectorEnv, GymVectorEnv):
    """What `gym.make_vec` gives for `HDMapRecruitSites-v0`."""

    single = SitesEnv

    def _play(self, subsets: PackedSubsets, decisions: Records | None) -> tuple[Floats, Events]:
        return self.task.play(self._arrivals, self._ages, subsets, self.np_random, decisions)

    def _scene(self, lane: int, history: Sequence[PastStep]) -> Frame:
        slots = [
            Slot.of(ages[lane], events["granted"][lane], events["paid"][lane])
            for ages, _, events in history
        ]
        return render(self.render_mode, self.network, self._ages[lane], slots)
