"""What every native vector environment shares: resets, time limits and the compiled step."""

import math
import sys
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from typing import Any, ClassVar, NamedTuple, TypeAlias, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from enter_gym.envs.engine.core import OLDEST_START, RENDER_FPS, RENDER_MODES, Core, Info
from enter_gym.envs.engine.history import HISTORY
from enter_gym.envs.engine.meters import LaneMeter, RegretTotals
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.rendering import Frame
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.stepping import Events, blank_events
from enter_gym.envs.registration import EPISODE_STEPS
from enter_gym.model import checks
from enter_gym.model.actions import PackedSubsets
from enter_gym.model.arrays import Array, Bools, Floats, Ints
from enter_gym.model.records import Records

MAX_ENTRIES = 2**25  # lanes, times the numbers in one lane's observation and events

# Each registered class names this among its own bases, which is all that skrl looks at.
GymVectorEnv: TypeAlias = VectorEnv[Any, Any, Any]
VectorStep = tuple[Array, Floats, Bools, Bools, Info]
Seeds = int | Sequence[int | None] | None

_NEVER = sys.maxsize // 2


class PastStep(NamedTuple):
    """One step of all the lanes, kept for rendering."""

    ages: Ints
    subsets: PackedSubsets
    events: Events


class NativeVectorEnv(Core, GymVectorEnv):
    """`num_envs` independent copies of the class `single`, stepped by one compiled loop.

    It takes that class's arguments, and also `autoreset_mode` and `max_episode_steps` (-1 for no
    limit).
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    single: ClassVar[type[SingleEnv]]

    # The scorer drives one single environment in place of the lanes. While it does, this gives
    # that environment to the scorer's thread, so that an agent which reads `age` sees its age.
    stand_in: Callable[[], SingleEnv | None] | None = None

    _meters: tuple[LaneMeter, ...] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "single" in vars(cls):
            cls.entry = cls.single.entry

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **options: object,
    ) -> None:
        self.num_envs = checks.integer("num_envs", num_envs, 1)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        limit = EPISODE_STEPS if max_episode_steps is None else max_episode_steps
        self._limit = (
            _NEVER if limit == -1 else checks.integer("max_episode_steps (or -1)", limit, 1, _NEVER)
        )
        self._check_step()
        self.task = self.single(**options).task
        self._check_size()
        self._adopt(self.task, self.num_envs, render_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.single_action_space = self.task.actions.space
        self.single_observation_space = self.task.observations.space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._ages = np.ones((self.num_envs, *self.task.age_shape), np.int64)
        self._mask_keys = tuple(f"_{key}" for key in self.task.info_keys)
        self._masks = np.ones((len(self.task.info_keys), self.num_envs), dtype=bool)
        # One clock and a deadline for each lane, so that most steps count nothing per lane.
        self._clock = 0
        self._deadlines = np.zeros(self.num_envs, np.int64)
        self._next_deadline: int | None = None
        self._history: deque[PastStep] = deque(maxlen=HISTORY)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "stand_in"}

    @property
    def max_episode_steps(self) -> int | None:
        """The time limit, or None if episodes never end."""
        return None if self._limit == _NEVER else self._limit

    def _check_step(self) -> None:
        users = takewhile(lambda kind: "_DYNAMICS" not in vars(kind), self.single.__mro__)
        if overriding := [kind for kind in users if "step" in vars(kind)]:
            raise ValueError(
                f"{overriding[0].__name__} has a step of its own, which the native vector form "
                'does not run; use gym.make_vec(..., vectorization_mode="sync")'
            )

    def _check_size(self) -> None:
        task = self.task
        events = math.prod(task.age_shape) * (len(task.problem.fleet) + 1)
        most = max(1, MAX_ENTRIES // (events + math.prod(task.observations.space.shape or ())))
        if self.num_envs > most:
            raise ValueError(
                f"num_envs={self.num_envs:,} is past the limit of {most:,} for this environment, "
                "beyond which its arrays would fill the memory"
            )

    def reset(
        self, *, seed: Seeds = None, options: Mapping[str, object] | None = None
    ) -> tuple[Array, Info]:
        """Start an episode in every lane, or in those of `options["reset_mask"]`.

        `options["age"]` is one starting age for all the lanes, or one for each.
        """
        if ODOMETER.on_reset is not None:
            ODOMETER.on_reset()
        options = options or {}
        ODOMETER.chosen_starts += self.task.chooses_start(options)
        mask = self._reset_mask(options.get("reset_mask"))
        ages = whole_numbers("age", options.get("age", 1), self._ages.shape, OLDEST_START)
        if seed is not None or self._np_random is None:
            self._seed(seed)
        self._restart(mask, ages[mask], options)
        values = {"age": (self._ages.T * mask).T, **blank_events(self.task, self.num_envs)}
        if self.render_mode == "human":
            self.render()
        return self._observe(), self._info(values, self._masks & mask)

    def step(self, actions: ArrayLike) -> VectorStep:
        """Play one slot in every lane."""
        subsets = self.task.actions.subsets(actions, self.num_envs)
        over, meters, rows = self._ended(), self._meters, self._arrivals.rows
        if meters and over is None:
            meters = tuple(m for m in meters if not m.add_quickly(rows, self._ages, subsets))
        decisions = np.empty(self._ages.size, self.task.decision_type) if meters else None
        rewards, events = self._play(subsets, decisions)
        if decisions is not None:
            for meter in meters:
                meter.add(
                    meter.comparator.regrets(rows, decisions), None if over is None else ~over
                )
        self._arrivals.advance(self.np_random)
        played = self.num_envs if over is None else int(np.count_nonzero(~over))
        ODOMETER.slots[self.task.help] += played
        return self._finish(subsets, rewards, events, over)

    @abstractmethod
    def _play(self, subsets: PackedSubsets, decisions: Records | None) -> tuple[Floats, Events]:
        """Step `_ages` in place, and fill in any `decisions`. Give the rewards and the events."""

    @abstractmethod
    def _scene(self, lane: int, history: Sequence[PastStep]) -> Frame:
        """What `render` gives for one lane."""

    @property
    def age(self) -> Ints:
        """The true age in each environment."""
        if single := self.stand_in and self.stand_in():
            return np.broadcast_to(single.age, self._ages.shape).copy()
        return self._ages.copy()

    def _ended(self) -> Bools | None:
        """The lanes whose episodes ended in the last step, and which this one restarts."""
        if self._next_deadline is None:
            raise gym.error.ResetNeeded("call reset before step")
        if self._next_deadline > self._clock:
            return None
        if self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                'some episodes have ended; call reset(options={"reset_mask": truncated})'
            )
        return self._deadlines <= self._clock

    def _finish(
        self, subsets: PackedSubsets, rewards: Floats, events: Events, over: Bools | None
    ) -> VectorStep:
        """The result of a step that has been played, with the time limit and resets applied."""
        self._clock += 1
        info: Info = {}
        if not self.task.unaided:
            info = self._info({"age": self._ages.copy(), **events}, self._masks.copy())
        if self.render_mode is not None:
            kept = {key: each.copy() for key, each in events.items()}
            self._history.append(PastStep(self._ages.copy(), subsets.copy(), kept))
        if over is not None:
            rewards[over] = 0.0
            self._autoreset(over, info)
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        if self._next_deadline is not None and self._next_deadline <= self._clock:
            truncated = self._deadlines <= self._clock
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                final = self._final(truncated, info)
                self._autoreset(truncated, info)
                info.update(final)
        if self.render_mode == "human":
            self.render()
        return self._observe(), rewards, terminated, truncated, info

    def render(self) -> Any:
        """One frame for each lane."""
        scenes = []
        for lane in range(self.num_envs):
            elapsed = min(self._clock - self._deadlines[lane] + self._limit, len(self._history))
            scenes.append(self._scene(lane, list(self._history)[len(self._history) - elapsed :]))
        return None if self.render_mode in (None, "human") else tuple(scenes)

    def start_meter(self) -> int:
        """Count regret from now on, and return the number by which `read_meter` knows it."""
        self._meters += (LaneMeter(self.task.comparator, self.num_envs),)
        return len(self._meters) - 1

    def read_meter(self, number: int) -> RegretTotals:
        """Each lane's regret since that call of `start_meter`."""
        return self._meters[number].read()

    _read_meter = read_meter  # the name that a recorder pickled by 0.2.0 asks for

    def _observe(self) -> Array:
        rows = None if self._arrivals.row_per_lane else self._arrivals.rows
        return self.task.observations.encode(self._ages, self._arrivals.contexts, rows)

    def _info(self, values: Info, masks: Bools) -> Info:
        """`values`, with Gymnasium's mask for each of them; or nothing, where it is unaided."""
        if self.task.unaided:
            return {}
        values.update(zip(self._mask_keys, masks, strict=False))
        return values

    def _restart(self, mask: Bools, ages: Ints | int, options: Mapping[str, object]) -> None:
        self._arrivals.restart(self.np_random, np.flatnonzero(mask), options)
        self._ages[mask] = ages
        self._deadlines[mask] = self._clock + self._limit
        self._next_deadline = int(self._deadlines.min())
        for meter in self._meters:
            meter.note_reset(mask)

    def _autoreset(self, mask: Bools, info: Info) -> None:
        self._restart(mask, 1, {})
        for key in info.keys() & self.task.info_keys:
            info[key][mask] = key == "age"

    def _final(self, mask: Bools, info: Info) -> Info:
        """The last observation and `info` of the episodes that end, as `SyncVectorEnv` has them."""
        observations, final = self._observe(), np.full(self.num_envs, None, dtype=object)
        for lane in np.flatnonzero(mask):
            final[lane] = observations[lane]
        values = {key: info[key].copy() for key in self.task.info_keys if key in info}
        for value in values.values():
            value[~mask] = 0
        return {
            "final_obs": final,
            "_final_obs": mask.copy(),
            "final_info": self._info(values, self._masks & mask),
            "_final_info": mask.copy(),
        }

    def _seed(self, seed: Seeds) -> None:
        """All lanes share one stream, keyed by the whole seed, so nearby seeds share nothing."""
        entropy: int | list[int] | None = None
        if checks.is_list(seed):
            if len(seeds := checks.items("seed", seed)) != self.num_envs:
                raise ValueError(f"seed must be one number or {self.num_envs}, not {len(seeds)}")
            entropy = [checks.integer("seed", each, 0) for each in seeds if each is not None]
            if not entropy and self._np_random is not None:
                return
        elif seed is not None:
            entropy = checks.integer("seed", seed, 0)
        sequence = np.random.SeedSequence(None if entropy == [] else entropy)
        self._np_random = np.random.Generator(np.random.SFC64(sequence))
        self._np_random_seed = sequence.entropy if isinstance(sequence.entropy, int) else -1

    def _reset_mask(self, given: object) -> Bools:
        if given is None:
            return np.ones(self.num_envs, dtype=bool)
        mask: Bools = np.asarray(given)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} bools, not {checks.show(given)}")
        if self._next_deadline is None and not mask.all():
            raise gym.error.ResetNeeded("the first reset must cover every environment")
        return mask


def native_twin(core: SingleEnv, lanes: int) -> NativeVectorEnv:
    """So many native copies of one of our environments of a scenario, with no time limit.

    They are for the judge, so they fill `info` even if `core` is unaided.
    """
    options: Info = {"scenario": core.task.problem, "max_episode_steps": -1, **core.task.options}
    options.pop("unaided", None)
    return cast(NativeVectorEnv, gym.make_vec(core.entry.env_id, lanes, **options))


def whole_numbers(field: str, given: object, shape: tuple[int, ...], most: int) -> Ints:
    """One number from 1 to `most` for all, or an array of such whose shape ends `shape`."""
    numbers = np.asarray(given)
    if (
        numbers.dtype.kind not in "iu"
        or numbers.shape != shape[len(shape) - numbers.ndim :]
        or not 1 <= int(numbers.min()) <= int(numbers.max()) <= most
    ):
        raise ValueError(
            f"{field} must be a whole number from 1 to 2**{most.bit_length() - 1}, or such numbers "
            f"in the shape {shape}, not {checks.show(given)}"
        )
    return np.broadcast_to(numbers.astype(np.int64), shape)


def _autoreset_mode(given: AutoresetMode | str) -> AutoresetMode:
    for mode in AutoresetMode:
        if given is mode or str(given).replace("_", "").lower() == mode.value.lower():
            return mode
    raise ValueError(
        f"unknown autoreset_mode {given!r}; choose from {', '.join(m.value for m in AutoresetMode)}"
    )
