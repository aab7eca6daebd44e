"""The wrappers that `record_regret` returns. The counting is done by meters in the core."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorWrapper

from enter_gym.envs.engine.meters import Reading


class Recorder:
    """What every recorder offers. For a vector, each number is an array with one entry a lane."""

    _read: Callable[[], Reading]

    def _reading(self) -> Reading:
        reading = self._read()
        if reading.broken:
            warnings.warn(
                "the environment was reset in mid-life, which wipes out staleness for free, so "
                "this regret is too low; make it with max_episode_steps=-1, and reset it only once",
                stacklevel=3,
            )
        return reading

    @property
    def regret(self) -> Any:
        """The sum of minus the advantages so far."""
        return self._reading().regret

    @property
    def steps(self) -> Any:
        """The slots played so far."""
        return self._read().steps

    @property
    def relative_regret(self) -> Any:
        """`regret / (steps * |optimal payoff|)`, and 0 before the first step."""
        reading = self._reading()
        share = reading.regret / (np.maximum(reading.steps, 1) * abs(reading.payoff))
        return share if np.ndim(share) else float(share)

    @property
    def history(self) -> list[tuple[Any, Any]]:
        """`(steps, regret)` at geometrically spaced steps, and at the present one."""
        return self._reading().history

    @property
    def against(self) -> str:
        """What regret is measured against: "optimum", or "bound" on a large network."""
        return self._read().against


class RegretRecorder(Recorder, gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """For a single environment."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        core: Any = env.unwrapped
        number = core._start_meter()
        self._meter = core._meters[number]

    def _read(self) -> Reading:
        reading: Reading = self._meter.read()
        return reading


class VectorRegretRecorder(Recorder, VectorWrapper):
    """For one of Gymnasium's vector environments."""

    def __init__(
        self, env: gym.vector.VectorEnv[Any, Any, Any], read: Callable[[], Reading]
    ) -> None:
        super().__init__(env)
        self._read = read


def side_by_side(readings: Sequence[Reading]) -> Reading:
    """The readings of single environments as those of one vector."""
    longest = max(len(each.history) for each in readings)
    padded = [
        each.history + [(each.steps, each.regret)] * (longest - len(each.history))
        for each in readings
    ]
    history: list[Any] = [
        tuple(map(np.array, zip(*lanes, strict=True))) for lanes in zip(*padded, strict=True)
    ]
    return Reading(
        np.array([each.regret for each in readings]),
        np.array([each.steps for each in readings]),
        history,
        any(each.broken for each in readings),
        np.array([each.payoff for each in readings]),
        readings[0].against,
    )
