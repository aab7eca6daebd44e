"""`HDMapRecruit-v0`: the paper's problem. Start reading at `RecruitEnv.step`.

That method needs two other files: `model/rules.py` for the dynamics and `model/objective.py` for
the loss. The other environments of one site inherit it, and change only the traffic.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from enter_gym.envs.engine.core import OLDEST_START, Info, checks_keywords
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.history import HISTORY, Slot
from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.memo import Memo
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.rendering import render
from enter_gym.envs.engine.scenario_task import ScenarioTask, SteadyTask
from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.single import SingleEnv, Step
from enter_gym.envs.engine.task import Ages, Modes, Task
from enter_gym.envs.engine.vector import GymVectorEnv
from enter_gym.envs.registration import BASE, REGIMES
from enter_gym.model import checks
from enter_gym.model.actions import members, outcome, to_bitmasks, to_flags
from enter_gym.model.arrays import Array, Bools, Floats
from enter_gym.model.objective import Objective
from enter_gym.model.penalty import PenaltyLike
from enter_gym.model.rules import encounter, next_age
from enter_gym.model.scenario import Scenario, ScenarioLike, load_scenario

_BLOCK = 256  # slots of traffic that are drawn at once
_ONLY_LANE = np.zeros(1, np.int64)


class RecruitEnv(SingleEnv):
    """Keep a map fresh by paying passing vehicles for their sensor data.

    ## Description

    One step is one slot of time. In each slot a vehicle of type `n` arrives with probability `p_n`.
    It asks a price of `c_n` on average, and with probability `r_n` its data qualifies, which means
    that it is good enough to update the map. The agent recruits a subset of the types before it
    sees who comes, and pays every recruited arrival, qualified or not. The map's age (its age of
    information) becomes 1 if any data qualified, and otherwise grows by 1. The aim is the highest
    long-run average reward.

        env = gym.make("HDMapRecruit-v0", scenario="four-types")
        observation, info = env.reset(seed=0)
        observation, reward, terminated, truncated, info = env.step(0b0101)

    ## Action Space

    With `N` vehicle types, `action_mode` is one of:

    - `"subset"`: `Discrete(2**N)`. Bit `n` of the action recruits the `n`-th type.
    - `"binary"`: `MultiBinary(N)`, with one flag for each type.
    - `"frontier"`: `Discrete(K)`, a position among the `K` cost-effective subsets, which
      `enter_gym.frontier` lists. An optimal policy needs no others.
    - `"bids"`: `Box(-1, 1, (N,))`, for continuous control. A bid above 0 recruits its type.

    ## Observation Space

    The observation is the age, capped at `max_age`. `observation_mode` is one of:

    - `"scaled"`: `Box(0, 1, (1,))`, the capped age divided by `max_age`.
    - `"index"`: `Discrete(max_age)`, the capped age less 1. It suits tabular methods.
    - `"features"`: `Box(0, 1, (16,))`, 16 features that rise from 0 to 1 one after another as the
      age grows, over geometrically spaced ranges. It suits neural networks.

    ## Rewards

    The loss of a slot is `(1 - beta) * paid + beta * unit * penalty(age)`, with the true age after
    the slot, and the reward is minus that. The penalty is `age**2` unless you choose another. With
    `reward_mode="realised"` the reward is what really happened. With `"expected"`, as in the paper,
    it is the mean of that over who comes and who qualifies. It has no noise, so a few slots of it
    reveal the whole fleet. Compare learners with `unaided=True`.

    ## Starting State

    The age is 1, or `k` after `reset(options={"age": k})`.

    ## Episode End

    `terminated` is never true. The registered time limit truncates after 1,000 steps.

    ## Information

    `info` has the true `age` after the step, and whether the map was `updated`. It also has three
    arrays by type: who `responded` (was recruited and came), who `qualified`, and what was `paid`.

    ## Arguments

    - `scenario`: the fleet and the objective. It is a built-in name, a path, a `Scenario` or a
      mapping.
    - `beta`: the weight of freshness, in (0, 1], in place of the scenario's.
    - `penalty`: `"square"`, `"linear"`, a `Penalty` or its terms, in place of the scenario's.
    - `action_mode`, `observation_mode` and `reward_mode`: see above.
    - `max_age`: by default the smallest power of two, 16 or more, that lets an agent be optimal.
    - `render_mode`: `"ansi"` for a line of text, `"rgb_array"` for a picture, or `"human"`.
    - `unaided`: True gives a learner observations and realised rewards, and nothing else. It
      overrides `reward_mode`, and `info` is empty. A chosen start, a held action and `"frontier"`
      actions raise a `ValueError`.

    ## Version History

    - v0: the current version.
    """

    entry = CatalogueEntry(
        BASE,
        Trait.ONE_SITE | Trait.ONE_FLEET | Trait.ONE_REGIME | Trait.MODELLED,
        examples=("paper", "highway"),
        home_of=Trait.ONE_REGIME,
    )
    task: ScenarioTask

    _DYNAMICS = ("_draw_traffic", "_expectation", "_begin", "jump_to")
    _age: int  # 0 before the first reset
    _row: int  # which conditions hold now: see `_draw_traffic`
    _block: int
    _flags: Memo[int, Bools]  # a bitmask as one flag for each type,
    _indicators: Memo[int, Floats]  # as zeros and ones,
    _members: Memo[int, list[int]]  # and as the types' positions
    _expectations: Memo[tuple[int, int], tuple[Objective, float, float]]
    _generator: np.random.Generator | None = None
    _traffic: tuple[()] | list[tuple[int, int, Floats, int]] = ()  # of the next slots, last first

    @checks_keywords
    def __init__(
        self,
        scenario: ScenarioLike = "paper",
        *,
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
        loaded = load_scenario(scenario, beta=beta, penalty=penalty)
        loaded.require_steady(BASE, f"use {REGIMES}")
        self._set_up(SteadyTask(loaded, modes), render_mode)

    def step(self, action: object) -> Step:
        """Play one slot, and return `(observation, reward, terminated, truncated, info)`.

        An action outside the action space raises `ValueError`.
        """
        hooks, probe = self.hooks, self.hooks.probe

        # Who is recruited. A set of vehicle types is a bitmask here.
        recruited = self._decode(action)
        if probe is not None:  # only while the scorer drives the environment
            recruited = probe.before_slot(recruited)

        # Who came, and whose data qualified. The traffic is drawn whatever the action is.
        age, row = self._age, self._row
        arrived, would_qualify, prices, self._row = (self._traffic or self._draw_traffic()).pop()
        responded = recruited & arrived
        qualified = recruited & would_qualify

        # The new age.
        updated = qualified != 0
        self._age = next_age(age, updated)

        # The reward: minus the loss of what happened, or of what was to be expected.
        objective, miss, spend = self._expectations[row, recruited]
        if self._realised:
            payment = sum(map(prices.item, self._members[responded])) if responded else 0.0
            reward = -objective.slot_loss(age, 1.0 - updated, payment)
        else:
            reward = -objective.slot_loss(age, miss, spend)

        # An unaided environment, which gives no help, tells nothing more.
        info = self._events(responded, qualified, prices) if self._help else {}

        # The rest tells those who are watching, if anyone is: regret meters, the scorer, a viewer.
        hooks.slots += 1
        ODOMETER.slots[self._help] += 1
        for meter in hooks.meters:
            meter.add(regret := meter.comparator.regret(row, age, miss, spend))
            if meter.log is not None:
                payment = sum(map(prices.item, self._members[responded]))
                meter.log.add(reward, age, payment, regret, updated)
        if probe is not None:
            probe.after_slot(age, reward, info or self._events(responded, qualified, prices))
        elif self.render_mode is not None:
            self._history.append(Slot(self._age, recruited, responded, qualified, prices))
            if self.render_mode == "human":
                self.render()
        return self.current_observation(), reward, False, hooks.ended, info

    def _events(self, responded: int, qualified: int, prices: Floats) -> Info:
        """What has happened in the slot, as `info` tells it."""
        return {
            "age": self._age,
            "updated": qualified != 0,
            "responded": self._flags[responded].copy(),
            "qualified": self._flags[qualified].copy(),
            "paid": prices * self._indicators[responded],
        }

    def _draw_traffic(self) -> list[tuple[int, int, Floats, int]]:
        """Draw a block of slots at once, which is much faster than one by one.

        Each slot has who arrives, whose data would qualify, their prices, and the next slot's row.
        A row is one set of arrival probabilities, such as a regime. Steady traffic has only row 0.
        """
        if not self._age:
            raise gym.error.ResetNeeded("call reset before step")
        rng = self.np_random
        rows = self._arrivals.path(rng, self._block)
        self._block = min(4 * self._block, _BLOCK)
        means = self._arrivals.means.take(rows[:-1], axis=0)
        arrived, qualifies = encounter(rng.random(means.shape), means["arrival"], means["sensing"])
        prices = self._arrivals.prices(rng, rows[:-1])
        prices = means["cost"].copy() if prices is None else prices
        columns = to_bitmasks(arrived), to_bitmasks(qualifies), prices, rows[1:].tolist()
        self._traffic = list(zip(*columns, strict=True))[::-1]
        return self._traffic

    def _expectation(self, key: tuple[int, int]) -> tuple[Objective, float, float]:
        """For a row and a subset: the objective, the chance of no update, and the mean payment."""
        row, recruited = key
        _, miss, spend = outcome(self._arrivals.means[row].tolist(), recruited)
        *weights, fines = self._arrivals.objectives.at(row)
        return Objective._make([*map(float, weights), fines]), miss, spend

    @property
    def age(self) -> int:
        """The true age of the map in slots, which `max_age` does not cap."""
        return self._age

    @property
    def scenario(self) -> Scenario:
        """The `Scenario` of this episode, with its vehicle types, `beta` and penalty."""
        return self.task.interpret(self._arrivals.contexts[self._row])[0]

    def observation(self, age: int, regime: int | None = None) -> Array:
        """Return the observation that an agent would get at `age`, without changing the state.

        `regime` is a regime's position, counted from 0. By default the present regime or fleet is
        used. A subclass may override this method to show the state in another way. It is called
        once for each state, and the answer is cached.
        """
        return self.task.observation(age, regime, self._arrivals.contexts, self._row)

    def render(self) -> Any:
        """Show the last slot as a line of text, or recent slots as a picture, by `render_mode`."""
        scenario, regime = self.task.interpret(self._arrivals.contexts[self._row])
        return render(self.render_mode, scenario, regime, self._age, self._history)

    # Setting up, and starting an episode.

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        super()._set_up(task, render_mode)
        self._max_age, self._realised = task.max_age, task.reward_mode == "realised"
        self._age = self._row = 0
        self._block = _BLOCK
        self._history: deque[Slot] = deque(maxlen=HISTORY)
        self._make_memos()

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        # A shallow copy would fill the original's memos from its own age, and use up its traffic.
        self._traffic = self._traffic[:]
        self._make_memos()

    def _make_memos(self) -> None:
        self._help, self._members = self.task.help, Memo(members)
        self._flags, self._indicators = Memo(self._as_flags), Memo(self._as_indicators)
        self._expectations, self._observations = Memo(self._expectation), Memo(self._observe)

    def _as_flags(self, bitmask: int) -> Bools:
        flags: Bools = to_flags([bitmask], self.task.actions.types)[0]
        return flags

    def _as_indicators(self, bitmask: int) -> Floats:
        return self._flags[bitmask].astype(float)

    def _observe(self, key: tuple[int, int]) -> Array:
        return self.observation(self._age)

    def _checked_age(self, given: object) -> int:
        return checks.integer("age", given, 1, OLDEST_START)

    def _begin(self, age: Ages, options: Mapping[str, object]) -> None:
        self._arrivals.restart(self.np_random, _ONLY_LANE, options)
        self._history.clear()
        self._age, self._block = int(age), _BLOCK
        self._take_row()

    def _take_row(self) -> None:
        self._row, self._traffic = int(self._arrivals.rows[0]), ()
        if self._arrivals.row_per_lane:  # the same row now holds other conditions
            self._expectations.clear()
            self._observations.clear()

    def _blank_info(self) -> Info:
        return self._events(0, 0, self._indicators[0])

    @property
    def _np_random(self) -> np.random.Generator | None:
        return self._generator

    @_np_random.setter
    def _np_random(self, generator: np.random.Generator | None) -> None:
        # The slots that the old generator drew are dropped, or a reseeded copy would foresee them.
        if self._traffic and generator is not self._generator:
            self._arrivals.rewind(len(self._traffic), self._row)
            self._traffic = ()
        self._generator = generator

    # The scorer's interface.

    def current_observation(self) -> Array:
        """The observation of the present state."""
        age = self._age
        seen = self._observations[self._row, age if age < self._max_age else self._max_age]
        return seen.copy() if seen.ndim else seen

    def true_state(self) -> State:
        """Return the true age, and an index of the present regime or fleet, for the scorer."""
        return State(self._age, self._arrivals.context_index(self._row))

    def jump_to(self, state: State) -> None:
        """Put the environment in `state`, which has the form that `true_state` returns.

        The scorer uses this to see what the wrappers and the agent do in each state.
        """
        self._age = int(state.age)
        if state.context_index != self._arrivals.context_index(self._row):
            self._arrivals.enter(state.context_index)
            self._block = 4  # another jump is likely to drop the rest
            self._take_row()

    def state_token(self) -> object:
        """The state that a step may change. The scorer compares it to detect outside changes."""
        return self._age, self._row, self._generator, self._realised


class RecruitVectorEnv(ScenarioVectorEnv, GymVectorEnv):
    """What `gym.make_vec` gives for `HDMapRecruit-v0`."""

    single = RecruitEnv
