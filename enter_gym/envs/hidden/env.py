"""`HDMapRecruitHidden-v0`: nobody is told the regime, so a good agent must remember."""

from collections import deque
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import Contexts
from enter_gym.envs.engine.core import checks_keywords
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.history import HISTORY, Slot
from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.rendering import Frame, render
from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.single import Step
from enter_gym.envs.engine.stepping import Events, with_names
from enter_gym.envs.engine.task import Ages, Modes, Task
from enter_gym.envs.engine.vector import GymVectorEnv, PastStep
from enter_gym.envs.hidden.task import CHOICE, HiddenArrivals, HiddenTask
from enter_gym.envs.registration import HIDDEN
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.arrays import Array, Floats
from enter_gym.model.beliefs import expected, next_belief
from enter_gym.model.hidden import MAX_HIDDEN_TYPES
from enter_gym.model.penalty import PenaltyLike
from enter_gym.model.records import Records, named
from enter_gym.model.rules import next_age
from enter_gym.model.scenario import ScenarioLike, load_scenario

# A bitmask's bits as digits in base 4. A sight's number is the sum of those of its three bitmasks.
_DIGITS = [int(f"{bitmask:b}", 4) for bitmask in range(1 << MAX_HIDDEN_TYPES)]


class HiddenEnv(RecruitEnv):
    """`RegimesEnv` with the regime hidden: a partially observed task with a known optimum.

    ## Description

    One of two regimes holds, such as clear weather or fog, and it sets each type's arrival and
    sensing. The agent is never told which. It sees only what the types that it recruited did, and
    must infer the regime from that, so a good agent needs memory. The regime moves by a Markov
    chain, whatever the agent does.

        env = gym.make("HDMapRecruitHidden-v0", scenario="glare")

    ## Action Space

    As in `RecruitEnv`. `"frontier"` offers every subset that is cost-effective in some regime. The
    optimum may need another, since a subset can be worth recruiting to learn about the regime.

    ## Observation Space

    `"scaled"` and `"features"` are as in `RecruitEnv`, followed by three flags for each type in
    turn: whether it was recruited, responded and qualified in the last slot. `"index"` is refused.

    ## Rewards

    With `reward_mode="realised"` the reward is minus the actual loss, as in `RecruitEnv`.
    `"expected"` is the mean of that given all that the agent has seen. It is never the mean in the
    true regime, but it is a straight line in the belief, so it gives the belief away. `info` is as
    in `RecruitEnv`.

    ## Starting State

    The age is 1, every flag is 0, and the regime is drawn from the chain's stationary distribution.
    `reset` takes `options={"age": k, "regime": r}`, and the agent is not told of `r`.

    ## Episode End

    `terminated` is never true. The registered time limit truncates after 1,000 steps.

    ## Arguments

    - `scenario`: as in `RecruitEnv`, with a `[traffic]` table of two regimes, and up to 5 types.
    - `beta`, `penalty`, `action_mode`, `observation_mode`, `reward_mode` and `unaided`: as in
      `RecruitEnv`.
    - `max_age`: by default as for the same scenario with its regime in view, or in mean traffic.
    - `render_mode`: as in `RecruitEnv`. It also shows the belief and the true regime.

    ## Version History

    - v0: the current version.
    """

    entry = CatalogueEntry(
        HIDDEN,
        Trait.ONE_SITE | Trait.ONE_FLEET | Trait.MODELLED | Trait.HIDDEN,
        examples=("fog", "glare", "long-memory"),
        home_of=Trait.HIDDEN,
        note="The optimum here has memory, but is not shown the regime. Only a rule of the age "
        "alone is scored exactly. Other gaps are simulated, and have an interval.",
    )
    task: HiddenTask

    _DYNAMICS = RecruitEnv._DYNAMICS
    _belief: float
    _sight: int  # the number of what the last slot showed

    @checks_keywords
    def __init__(
        self,
        scenario: ScenarioLike = "glare",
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
        self._set_up(HiddenTask(loaded, modes), render_mode)

    def step(self, action: object) -> Step:
        """Play one slot, and return `(observation, reward, terminated, truncated, info)`.

        An action outside the action space raises `ValueError`.
        """
        hooks, probe, model = self.hooks, self.hooks.probe, self.task.model
        recruited = self._decode(action)
        if probe is not None:
            recruited = probe.before_slot(recruited)

        # The true regime decides what happens, as in `RecruitEnv.step`.
        age, regime, belief = self._age, self._row, self._belief
        arrived, would_qualify, prices, self._row = (self._traffic or self._draw_traffic()).pop()
        responded, qualified = recruited & arrived, recruited & would_qualify
        updated = qualified != 0
        self._age = next_age(age, updated)
        info = self._events(responded, qualified, prices)
        payment = sum(info["paid"].tolist())

        # The expected reward goes by the belief alone.
        objective, miss, spend = self._expectations[0, recruited]
        if self._realised:
            miss, spend = 1.0 - updated, payment
        else:
            _, other_miss, other_spend = self._expectations[1, recruited]
            miss, spend = expected(belief, miss, other_miss), expected(belief, spend, other_spend)
        reward = -objective.slot_loss(age, miss, spend)

        # What the agent sees, and what it can conclude from that.
        self._sight = _DIGITS[recruited] + _DIGITS[responded] + _DIGITS[qualified]
        first, second = model.sights.chances[self._sight].tolist()
        self._belief = next_belief(belief, first, second, model.enters, model.stays)

        # The belief's mean is not the mean reward of an agent that knows the regime.
        judged = -objective.slot_loss(age, 1.0 - updated, payment) if hooks.peeked else reward
        hooks.slots += 1
        ODOMETER.slots[self._help] += 1
        for meter in hooks.meters:
            choice = named([[age, belief, recruited]], CHOICE)
            meter.add(regret := float(meter.comparator.regrets(self._arrivals.rows, choice)[0]))
            if meter.log is not None:
                meter.log.add(judged, age, payment, regret, updated)
        if probe is not None:
            probe.after_slot(age, judged, info)
        elif self.render_mode is not None:
            slot = Slot(self._age, recruited, responded, qualified, prices, belief, regime)
            self._history.append(slot)
            if self.render_mode == "human":
                self.render()
        return self.current_observation(), reward, False, hooks.ended, info if self._help else {}

    @property
    def belief(self) -> float:
        """The probability that the second regime holds now, given all that has been observed."""
        return self._belief

    @property
    def regime(self) -> int:
        """The true regime, 0 or 1. An agent must not use it, so a run that reads it has no gap."""
        self.hooks.peeked = True
        return self._row

    def observation(self, age: int, regime: int | None = None) -> Array:
        """Return the observation that an agent would get at `age`, with the last slot's flags."""
        return self.task.observation(age, regime, self.task.contexts, self._sight)

    def render(self) -> Any:
        """Show the last slot as a line of text, or recent slots as a picture, by `render_mode`."""
        scenario, history = self.task.problem, self._history
        return render(self.render_mode, scenario, self._row, self._age, history, self._belief)

    def _set_up(self, task: Task, render_mode: str | None) -> None:
        super()._set_up(task, render_mode)
        self._belief, self._sight = self.task.model.prior, 0

    def _begin(self, age: Ages, options: Mapping[str, object]) -> None:
        super()._begin(age, options)
        self._belief, self._sight = self.task.model.prior, 0

    # The scorer's interface. A context is a sight here, and says nothing of the row.

    def current_observation(self) -> Array:
        """The observation of the present state."""
        return self._observations[self._sight, min(self._age, self._max_age)].copy()

    def true_state(self) -> State:
        """Return the true age, and a number that encodes the last slot's flags, for the scorer."""
        return State(self._age, self._sight)

    def jump_to(self, state: State) -> None:
        """Set the age and the last slot's flags from `state`, as `true_state` returns it.

        The scorer uses this. The regime and the belief stay as they are.
        """
        self._age, self._sight = int(state.age), state.context_index

    def state_token(self) -> object:
        """The state that a step may change. The scorer compares it to detect outside changes."""
        return super().state_token(), self._belief, self._sight


class HiddenVectorEnv(ScenarioVectorEnv, GymVectorEnv):
    """What `gym.make_vec` gives for `HDMapRecruitHidden-v0`."""

    single = HiddenEnv
    task: HiddenTask

    _arrivals: HiddenArrivals

    @property
    def belief(self) -> Floats:
        """Each environment's probability of the second regime, given all that it has shown."""
        single = self.stand_in and self.stand_in()
        if isinstance(single, HiddenEnv):
            return np.full(self.num_envs, single.belief)
        return self._arrivals.beliefs.copy()

    @cached_property
    def _past_beliefs(self) -> deque[tuple[Floats, Array]]:
        """The beliefs and the regimes in each step of `_history`."""
        return deque(maxlen=HISTORY)

    def _first_context(self) -> tuple[Contexts, int]:
        single = self.stand_in and self.stand_in()
        sight = single.true_state().context_index if single else self._arrivals.sights[0]
        return self.task.contexts, sight

    def _observe(self) -> Array:
        task, sights = self.task, self._arrivals.sights
        if (table := task.observation_table) is None:
            return task.observations.encode(self._ages, task.contexts, sights)
        return table.take(sights * task.max_age + np.minimum(self._ages, task.max_age) - 1, axis=0)

    def _play(self, subsets: PackedSubsets, decisions: Records | None) -> tuple[Floats, Events]:
        from enter_gym.envs.hidden.kernels import play_hidden_slot  # loads Numba

        task, arrivals, rng = self.task, self._arrivals, self.np_random
        if self.render_mode is not None:
            self._past_beliefs.append((arrivals.beliefs.copy(), arrivals.rows.copy()))
        played = play_hidden_slot(
            self._ages,
            arrivals.beliefs,
            arrivals.sights,
            subsets,
            rng.random((self.num_envs, task.actions.types)),
            arrivals.rows,
            arrivals.means,
            task.model,
            task.problem.objective,
            arrivals.prices(rng, arrivals.rows),
            task.reward_mode == "realised",
            decisions,
            (0,) * task.actions.types,
        )
        return with_names(*played)

    def _scene(self, lane: int, history: Sequence[PastStep]) -> Frame:
        past, arrivals = list(self._past_beliefs), self._arrivals
        slots = [
            slot._replace(belief=float(beliefs[lane]), regime=int(regimes[lane]))
            for slot, (beliefs, regimes) in zip(
                self._slots(lane, history), past[len(past) - len(history) :], strict=True
            )
        ]
        now = int(arrivals.rows[lane]), int(self._ages[lane])
        return render(self.render_mode, self.task.problem, *now, slots, arrivals.beliefs[lane])
