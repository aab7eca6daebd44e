"""The average-reward problem as episodes with no discount.

Every update restarts the process. So the best policy is the one that minimises the expected sum of
`loss - g * slots` up to the next update, where `g` is the best average loss; and solving that for a
policy's own `g` gives a better policy. Here `g` and the length of a cycle are running means over
the lanes that start at age 1, and every scale is taken from those two.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from enter_agents.learners.average.ages import CELLS, cell_of
from enter_agents.sb3.vec_env import SB3VecEnv
from enter_agents.training.config import TrainingConfig, default_settings
from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.model.arrays import Array, Bools, Floats, Ints

_LEAST_LANES = 4
_NOISE = 1.1  # the factor within which the measured average loss wavers
_SLOTS_A_DECISION = 4  # a guess, by which a small budget of slots is given fewer lanes


class CycleEnv(SB3VecEnv):
    """An update ends the episode. A step holds its action, and the observation is the age's cell.

    Attributes:
        fresh: The lanes that start at age 1. The others start at random ages.
        cycle: The mean slots between updates.
        slots: The slots played so far, in `decisions` steps of single lanes.
    """

    _LANES_A_FRESH_ONE = 2

    def __init__(self, config: TrainingConfig) -> None:
        self._settings = settings = config.settings
        self._most_slots = config.steps
        longer = max(1.0, config.steps / default_settings(config.agent)["steps"])
        self._most_decisions = settings["decisions"] * longer
        expected = min(self._most_decisions, config.steps / _SLOTS_A_DECISION)
        lanes = np.clip(expected // settings["rounds"], _LEAST_LANES, settings["environments"])
        super().__init__(config.vector_env(int(lanes)))
        self._holding = cast(ScenarioVectorEnv, self.native)
        self.observation_space = spaces.Box(0, CELLS, (1,), np.float32)
        self.fresh = slice(self.num_envs // self._LANES_A_FRESH_ONE)
        self.slots = self.decisions = 0
        self._rng = np.random.default_rng(config.seed).spawn(1)[0]
        self._ages = np.ones(self.num_envs, np.int64)
        self._loss = self._length = self._average = 0.0
        self._ends, self.cycle = float(self.num_envs), 1.0
        self._nothing: list[Info] = [{}] * self.num_envs

    @property
    def done(self) -> float:
        """The share of the budget that is spent."""
        return max(self.slots / self._most_slots, self.decisions / self._most_decisions)

    @property
    def oldest(self) -> int:
        """The oldest age at which episodes start, and so the oldest that is well learnt."""
        return int(self._settings["start_cycles"] * self.cycle) + 2

    @property
    def shortest_hold(self) -> int:
        """The slots for which the action at age 1 is held."""
        return 1

    def reset(self) -> NDArray[np.float32]:
        """Start every lane, and give the cells of their ages."""
        self._start(np.ones(self.num_envs, dtype=bool), self._seeds[0])
        self._reset_seeds()
        return self._cells()

    def step_wait(self) -> VecEnvStepReturn:
        """Play one hold in every lane, and restart those whose cycle has ended."""
        holds = np.maximum(self._ages // self._settings["hold_ratio"], self.shortest_hold)
        _, rewards, _, _, info = self._holding.hold(self._actions, holds)
        self._ages, slots, updated = info["age"], info["slots"], info["updated"]
        self.slots += int(slots.sum())
        self.decisions += self.num_envs
        endless = ~updated & self._too_old()
        dones = updated | endless
        self._remember(-rewards[self.fresh].sum(), slots[self.fresh].sum(), dones[self.fresh].sum())
        infos = self._cut_short(endless)
        self._start(dones)
        return self._cells(), self._relative(rewards, slots), dones, infos

    def _too_old(self) -> Bools:
        return self._ages > 2 * self.oldest

    def _remember(self, loss: float, slots: float, ends: float) -> None:
        keep = 1 - 1 / self._settings["memory"]
        self._loss = keep * self._loss + loss
        self._length = keep * self._length + slots
        self._ends = keep * self._ends + ends
        self._adopt(self._loss / self._length, max(self._length / self._ends, 1.0))

    def _adopt(self, average: float, cycle: float) -> None:
        self._average, self.cycle = average, cycle

    def _relative(self, rewards: Floats, slots: Floats) -> NDArray[np.float32]:
        """Less the average, and in units of one cycle's loss."""
        average = self._average
        unit = average * self.cycle / self._settings["reward_gain"]
        relative: NDArray[np.float32] = ((rewards + average * slots) / unit).astype(np.float32)
        return relative

    def _cut_short(self, lanes: Bools) -> list[Info]:
        """SB3's `infos`, which are empty but for an episode that is truncated."""
        if not lanes.any():
            return self._nothing
        infos, cells = self._nothing.copy(), self._cells()
        for lane in np.flatnonzero(lanes):
            infos[lane] = {"TimeLimit.truncated": True, "terminal_observation": cells[lane]}
        return infos

    def _start(self, lanes: Bools, seed: int | None = None) -> None:
        ages = self._random_ages()
        ages[self.fresh] = 1
        self.native.reset(seed=seed, options={"age": ages, "reset_mask": lanes})
        self._ages = np.where(lanes, ages, self._ages)

    def _random_ages(self) -> Ints:
        return self._rng.integers(1, self.oldest + 1, self.num_envs)

    def _cells(self) -> NDArray[np.float32]:
        return cell_of(self._ages)[:, None].astype(np.float32)


class GreedyCycleEnv(CycleEnv):
    """For a greedy learner, which may wait for ever before it has learnt better.

    With no discount, the value of that would grow without end. So an episode that is too old is
    not cut short: everyone is recruited until it ends. And the scales rise slowly. Otherwise a
    longer wait would raise the average loss, against which a still longer one looks cheap.

    Attributes:
        latest_cycle: The mean slots between updates, which `cycle` follows.
    """

    _LANES_A_FRESH_ONE = 4  # they never explore
    latest_cycle, _ceiling = 1.0, np.inf

    @property
    def shortest_hold(self) -> int:
        """Early in a long cycle, one slot's choice would be lost in the noise of the values."""
        return max(int(self.cycle / self._settings["hold_ratio"]), 1)

    def step_async(self, actions: Array) -> None:
        """Take the actions, but recruit everyone where the age is too old."""
        assert isinstance(self.action_space, spaces.Discrete)
        everyone = self.action_space.n - 1  # or the frontier's last action
        super().step_async(np.where(super()._too_old(), everyone, actions))

    def _random_ages(self) -> Ints:
        """Mostly young ones, which long holds from age 1 would skip."""
        return 1 + (self.oldest * self._rng.random(self.num_envs) ** 2).astype(np.int64)

    def _too_old(self) -> Bools:
        return np.zeros(self.num_envs, dtype=bool)

    def _adopt(self, average: float, cycle: float) -> None:
        self.latest_cycle, settings = cycle, self._settings
        if (rounds := self.decisions / self.num_envs) > settings["memory"]:
            self._ceiling = min(self._ceiling * (1 + settings["rise"] / rounds), _NOISE * average)
        growth = 1 + settings["growth"]
        super()._adopt(min(average, self._ceiling), min(cycle, self.cycle * growth))


class WithoutEpisodeLog:
    """For an SB3 model: skips its search of every lane's `info` for a monitor's statistics."""

    def _update_info_buffer(self, infos: Sequence[Info], dones: object = None) -> None:
        return
