"""Keeps wrappers that count an episode's steps in order, along one unbroken run.

The map's age never starts again. But a wrapper that shows the time left would run out of its
space, so the wrappers alone are reset whenever the time limit would have ended an episode.
"""

from collections.abc import Mapping

import numpy as np
from gymnasium import ObservationWrapper, Wrapper, spaces

from enter_gym.scoring import batches
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.libraries import is_users

# Library wrappers that remember a few steps or statistics, and do not know the time.
_TIMELESS = ("FrameStack", "Delay", "VecFrameStack", "Sticky", "Normalize", "VecNormalize")
_SPACING, _RISES = 64, 12  # so many looks, so many steps apart, show that a clock is running off


class WrapperEpisodes:
    """The episodes of the wrappers in one driver."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        timeless = all(map(_is_timeless, map(type, driver.active)))
        self._limit = None if timeless else driver.stack.time_limit
        self._restarted = False
        self._next_look, self._excess, self._rises = 0, 0.0, 0

    @property
    def remark(self) -> str:
        """What a result's `how` adds about the time limit."""
        return ", except that the wrappers are reset at each episode's end" * self._restarted

    def go_on(self, observation: object) -> object:
        """The observation to act on: a new one, if the wrappers' episode is over."""
        driver = self._driver
        if driver.episode_is_over or driver.steps == self._limit:
            self._restarted, self._next_look, self._rises = True, 0, 0
            return driver.restart_wrappers()
        if driver.steps >= self._next_look and np.any(driver.core.age == 1):
            self._next_look = driver.steps + _SPACING
            self._look_at(observation)
        return observation

    def _look_at(self, observation: object) -> None:
        excess = _excess(observation, self._driver.observation_space)
        self._rises = self._rises + 1 if excess > max(self._excess, 0) else 0
        self._excess = excess
        if self._rises >= _RISES:
            raise ValueError(
                f"the observations of {self._driver.source} move ever further out of their "
                "space, as a clock does in an episode that never ends; give the environment the "
                "time limit that the wrapper expects, with max_episode_steps"
            )


def _is_timeless(kind: type) -> bool:
    """Whether a reset of such a wrapper is known to set no clock back."""
    is_plain = getattr(kind, "reset", None) in (Wrapper.reset, ObservationWrapper.reset)
    return is_plain or (kind.__name__.startswith(_TIMELESS) and not is_users(kind))


def _excess(observation: object, space: spaces.Space[object]) -> float:
    """How far an observation lies outside the boxes of its space."""
    if isinstance(space, spaces.Dict) and isinstance(observation, Mapping):
        return max((_excess(observation.get(key), part) for key, part in space.items()), default=0)
    if isinstance(space, spaces.Tuple) and isinstance(observation, tuple):
        return max(map(_excess, observation, space.spaces), default=0)
    numbers = batches.numbers(observation)
    if not isinstance(space, spaces.Box) or numbers.size != space.low.size:
        return 0
    return float(
        np.maximum(space.low.ravel() - 1.0 * numbers, 1.0 * numbers - space.high.ravel()).max()
    )
