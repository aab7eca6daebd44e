"""The native vector form of the environments of one site."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from enter_gym.envs.engine.arrivals import Arrivals, Contexts
from enter_gym.envs.engine.history import Slot
from enter_gym.envs.engine.late_import import kernels
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.rendering import Frame, render
from enter_gym.envs.engine.scenario_task import ScenarioTask
from enter_gym.envs.engine.stepping import Events, play_slot, with_names
from enter_gym.envs.engine.vector import NativeVectorEnv, PastStep, VectorStep, whole_numbers
from enter_gym.model.actions import PackedSubsets, TypeMeans, to_bitmasks, unpack_subsets
from enter_gym.model.arrays import Array, Floats
from enter_gym.model.objective import Objective
from enter_gym.model.records import DECISION, Records
from enter_gym.model.scenario import Scenario

MAX_HOLD = 2**24

# Each number of types gets machine code of its own, which is worth compiling only for many lanes.
_MOST_UNROLLED, _MANY_LANES = 4, 128


class ScenarioVectorEnv(NativeVectorEnv):
    """Many copies of `RecruitEnv` or of a subclass. Only its task is used, and not its `step`."""

    task: ScenarioTask

    @property
    def scenario(self) -> Scenario:
        """The fleet and the objective of the first lane's episode."""
        contexts, row = self._first_context()
        return self.task.interpret(contexts[row])[0]

    def observation(self, age: int, regime: int | None = None) -> Array:
        """What an agent would see at `age`: in `regime`, or else in the first lane's conditions."""
        return self.task.observation(age, regime, *self._first_context())

    def _first_context(self) -> tuple[Contexts, int]:
        single = self.stand_in and self.stand_in()
        if single and (index := single.true_state().context_index) >= 0:
            return self.task.contexts, index
        return self._arrivals.contexts, self._arrivals.rows[0]

    def _play(self, subsets: PackedSubsets, decisions: Records | None) -> tuple[Floats, Events]:
        task, rng = self.task, self.np_random
        if decisions is not None or self._steady is None:
            return play_slot(task, self._arrivals, self._ages, subsets, rng, decisions)
        draws = rng.random((self.num_envs, task.actions.types))
        if task.unaided and self.render_mode is None:
            return kernels().play_unseen_slot(self._ages, subsets, draws, *self._steady), {}
        realised = task.reward_mode == "realised"
        played = kernels().play_steady_slot(self._ages, subsets, draws, *self._steady, realised)
        return with_names(*played)

    @cached_property
    def _steady(self) -> tuple[tuple[TypeMeans, ...], Objective] | None:
        """The conditions of all lanes, if they are simple enough for the fastest loop."""
        arrivals, fleet = self._arrivals, self.task.problem.fleet
        is_constant = type(arrivals) is Arrivals and all(isinstance(k.cost, float) for k in fleet)
        if not is_constant or len(fleet) > _MOST_UNROLLED or self.num_envs < _MANY_LANES:
            return None
        return tuple(arrivals.means[0].tolist()), self.task.problem.objective

    def hold(self, actions: ArrayLike, slots: ArrayLike) -> VectorStep:
        """`step`, with each action held for `slots` slots, or until an update or the time limit.

        The reward and `paid` are sums over those slots, `responded` is whether a type came in any,
        and `info["slots"]` is their number.
        """
        self.check_can_hold()
        subsets = self.task.actions.subsets(actions, self.num_envs)
        wanted, over = whole_numbers("slots", slots, (self.num_envs,), MAX_HOLD), self._ended()
        rng, arrivals, realised = self.np_random, self._arrivals, self.reward_mode == "realised"
        holds, decisions = (
            np.minimum(wanted, self._deadlines - self._clock),
            np.empty(self.num_envs, DECISION),
        )
        rewards, played, updated, vehicles, qualified = kernels().play_holds(
            self._ages, subsets, holds, rng, arrivals.rows, arrivals.means, arrivals.objectives,
            realised, decisions,
        )  # fmt: skip
        paid = arrivals.payments(rng, vehicles)
        if realised:
            rewards -= arrivals.objectives.at(arrivals.rows).loss(paid.sum(axis=1), 0.0)
        for meter in self._meters:
            meter.add(meter.comparator.regrets_of_holds(arrivals.rows, decisions, played), played)
        held = np.maximum(played - 1, 0)
        ODOMETER.slots[self.task.help] += int(played.sum())
        ODOMETER.held_slots += int(held.sum())
        self._deadlines -= held
        self._next_deadline = int(self._deadlines.min())
        events: Events = {
            "updated": updated,
            "responded": vehicles > 0,
            "qualified": qualified,
            "paid": paid,
        }
        *_, info = result = self._finish(subsets, rewards, events, over)
        info.update(slots=played, _slots=np.ones(self.num_envs, dtype=bool))
        return result

    def check_can_hold(self) -> None:
        """Raise a `ValueError` if it is unaided, or if the traffic changes from slot to slot."""
        self.task.check_aided("a held action")
        if self._arrivals.moves:
            raise ValueError(
                f"an action cannot be held in {self.entry.env_id}: that takes traffic which stays "
                "the same from slot to slot"
            )

    def _scene(self, lane: int, history: Sequence[PastStep]) -> Frame:
        context = self._arrivals.contexts[self._arrivals.rows[lane]]
        age, slots = int(self._ages[lane]), self._slots(lane, history)
        return render(self.render_mode, *self.task.interpret(context), age, slots)

    def _slots(self, lane: int, history: Sequence[PastStep]) -> list[Slot]:
        slots = []
        for ages, subsets, events in history:
            recruited = unpack_subsets(subsets[lane : lane + 1], self.task.actions.types)[0]
            flags = np.stack([recruited, events["responded"][lane], events["qualified"][lane]])
            asked, responded, qualified = to_bitmasks(flags)
            slots.append(Slot(int(ages[lane]), asked, responded, qualified, events["paid"][lane]))
        return slots
