"""Many environments in arrays, stepped by one compiled loop."""

import sys
from collections import deque
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from enter_gym.envs.action_codes import word_flags
from enter_gym.envs.registration import EPISODE_STEPS
from enter_gym.envs.rendering import HISTORY, render
from enter_gym.envs.task import OLDEST_START, RENDER_FPS, RENDER_MODES, TaskHolder
from enter_gym.model import checks
from enter_gym.model.actions import to_bitmasks
from enter_gym.model.rules import Bools, Ints

INFO_KEYS = ("age", "updated", "responded", "qualified", "paid")

_NEVER = sys.maxsize // 2


class RecruitVectorEnv(TaskHolder, VectorEnv[Any, Any, Any]):
    """`num_envs` independent copies of the single environment, with the same options.

    It also takes `autoreset_mode`, and `max_episode_steps` (-1 for no limit). `reset` takes
    `options={"age": ..., "reset_mask": ...}`, with one age for all or one for each.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = checks.integer("num_envs", num_envs, 1)
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        limit = EPISODE_STEPS if max_episode_steps is None else max_episode_steps
        self._limit = (
            _NEVER if limit == -1 else checks.integer("max_episode_steps (or -1)", limit, 1, _NEVER)
        )
        self.task = self._make_task(render_mode, options)
        self._flow = self.task.world.flow(self.num_envs)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode
        self.single_action_space = self.task.actions.space
        self.single_observation_space = self.task.observations.space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._ages = np.ones(self.num_envs, np.int64)
        self._draws = np.empty((self.num_envs, self.task.actions.types))
        self._masks = np.ones((len(INFO_KEYS), self.num_envs), dtype=bool)
        # One clock and a deadline for each lane, so that most steps count nothing per lane.
        self._clock = 0
        self._deadlines = np.zeros(self.num_envs, np.int64)
        self._next_deadline: int | None = None
        self._history: deque[tuple[Any, ...]] = deque(maxlen=HISTORY)

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        options = options or {}
        mask = self._reset_mask(options.get("reset_mask"))
        ages = self._start_ages(options.get("age", 1))
        if seed is not None or self._np_random is None:
            self._seed(seed)
        self._restart(mask, ages[mask], options)
        flags = np.zeros(self._draws.shape, dtype=bool)
        values = (self._ages * mask, flags[:, 0].copy(), flags, flags.copy(), flags.astype(float))
        if self.render_mode == "human":
            self.render()
        return self._observe(), _info(values, self._masks & mask)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        words = self.task.actions.words(actions, self.num_envs)
        if self._next_deadline is None:
            raise gym.error.ResetNeeded("call reset before step")
        over = self._deadlines <= self._clock if self._next_deadline <= self._clock else None
        if over is not None and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                'some episodes have ended; call reset(options={"reset_mask": truncated})'
            )
        rng, flow = self.np_random, self._flow
        rewards, *events = _kernel()(
            self._ages,
            words,
            rng.random(out=self._draws),
            flow.rows,
            flow.means,
            flow.beta,
            flow.prices(rng, flow.rows),
            self.task.world.scenario.unit,
            self.task.reward_mode == "realised",
        )
        flow.advance(rng)
        self._clock += 1
        info = _info((self._ages.copy(), *events), self._masks.copy())
        if self.render_mode is not None:
            self._history.append((self._ages.copy(), words.copy(), *(e.copy() for e in events[1:])))
        if over is not None:
            rewards[over] = 0.0
            self._autoreset(over, info)
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        if self._next_deadline <= self._clock:
            truncated = self._deadlines <= self._clock
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                final = self._final(truncated, info)
                self._autoreset(truncated, info)
                info.update(final)
        if self.render_mode == "human":
            self.render()
        return self._observe(), rewards, terminated, truncated, info

    def render(self) -> Any:
        scenes = [self._scene(lane) for lane in range(self.num_envs)]
        return None if self.render_mode in (None, "human") else tuple(scenes)

    def _scene(self, lane: int) -> Any:
        elapsed = min(self._clock - self._deadlines[lane] + self._limit, len(self._history))
        slots = []
        for ages, words, responded, qualified, paid in list(self._history)[::-1][:elapsed]:
            recruited = word_flags(words[lane : lane + 1], self.task.actions.types)[0]
            subsets = to_bitmasks(np.stack([recruited, responded[lane], qualified[lane]]))
            slots.append((int(ages[lane]), subsets[0], subsets[1], subsets[2], paid[lane]))
        row, age = int(self._flow.rows[lane]), int(self._ages[lane])
        return render(self.render_mode, self.task.world.scenario, row, age, slots[::-1])

    def _observe(self) -> Any:
        rows = None if self._flow.row_per_lane else self._flow.rows
        return self.task.observations.encode(self._ages, self._flow.cues, rows)

    def _restart(self, mask: Bools, ages: Ints | int, options: Mapping[str, Any]) -> None:
        self._flow.restart(self.np_random, np.flatnonzero(mask), options)
        self._ages[mask] = ages
        self._deadlines[mask] = self._clock + self._limit
        self._next_deadline = int(self._deadlines.min())

    def _autoreset(self, mask: Bools, info: dict[str, Any]) -> None:
        self._restart(mask, 1, {})
        for key in INFO_KEYS:
            info[key][mask] = key == "age"

    def _final(self, mask: Bools, info: dict[str, Any]) -> dict[str, Any]:
        """The last observation and `info` of the episodes that end, as `SyncVectorEnv` has them."""
        observations, final = self._observe(), np.full(self.num_envs, None, dtype=object)
        for lane in np.flatnonzero(mask):
            final[lane] = observations[lane]
        values = [info[key].copy() for key in INFO_KEYS]
        for value in values:
            value[~mask] = 0
        return {
            "final_obs": final,
            "_final_obs": mask.copy(),
            "final_info": _info(values, self._masks & mask),
            "_final_info": mask.copy(),
        }

    def _seed(self, seed: Any) -> None:
        """All lanes share one stream, keyed by the whole seed, so nearby seeds share nothing."""
        entropy: Any = None
        if checks.is_list(seed):
            if len(seed) != self.num_envs:
                raise ValueError(f"seed must be one number or {self.num_envs}, not {len(seed)}")
            entropy = [checks.integer("seed", each, 0) for each in seed if each is not None]
            if not entropy and self._np_random is not None:
                return
        elif seed is not None:
            entropy = checks.integer("seed", seed, 0)
        sequence = np.random.SeedSequence(None if entropy == [] else entropy)
        self._np_random = np.random.Generator(np.random.SFC64(sequence))
        self._np_random_seed = sequence.entropy if isinstance(sequence.entropy, int) else -1

    def _reset_mask(self, given: Any) -> Bools:
        if given is None:
            return np.ones(self.num_envs, dtype=bool)
        mask: Bools = np.asarray(given)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} bools, not {checks.show(given)}")
        if self._next_deadline is None and not mask.all():
            raise gym.error.ResetNeeded("the first reset must cover every environment")
        return mask

    def _start_ages(self, given: Any) -> Ints:
        ages = np.asarray(given)
        if (
            ages.dtype.kind not in "iu"
            or ages.shape not in ((), (self.num_envs,))
            or not 1 <= int(ages.min()) <= int(ages.max()) <= OLDEST_START
        ):
            raise ValueError(
                f"age must be a whole number from 1 to 2**62, or {self.num_envs} of them, "
                f"not {checks.show(given)}"
            )
        return np.broadcast_to(ages.astype(np.int64), self.num_envs)


@cache
def _kernel() -> Callable[..., Any]:
    from enter_gym.envs.kernels import play_slot  # loads Numba

    return play_slot


def _info(values: Any, masks: Bools) -> dict[str, Any]:
    # Spelt out: loops over the keys would show in the time of a step.
    return {
        "age": values[0], "updated": values[1], "responded": values[2], "qualified": values[3],
        "paid": values[4], "_age": masks[0], "_updated": masks[1], "_responded": masks[2],
        "_qualified": masks[3], "_paid": masks[4],
    }  # fmt: skip


def _autoreset_mode(given: AutoresetMode | str) -> AutoresetMode:
    for mode in AutoresetMode:
        if given is mode or str(given).replace("_", "").lower() == mode.value.lower():
            return mode
    raise ValueError(
        f"unknown autoreset_mode {given!r}; choose from {', '.join(m.value for m in AutoresetMode)}"
    )
