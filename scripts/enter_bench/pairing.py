"""Pairs the agent that a user's function returns with the wrappers that it was trained under."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.scoring.agent.plans import declared_plan
from enter_gym.scoring.agent.training_env import encoding_of, training_env
from enter_gym.scoring.assessment import assessment
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack, is_env
from enter_gym.scoring.errors import AmbiguousError
from enter_gym.scoring.isolation.threads import steppers

# A function that names one of these prepares its observations as the wrapper did.
_APPLIES_A_WRAPPER = {"normalize_obs", "obs_rms", "observation"}


class Pair(NamedTuple):
    """An agent, and the environment on which it is to be scored."""

    env: EnvLike
    agent: object


class Pairing:
    """Notes which stacks of wrappers a function resets, given the bare environment `given`."""

    def __init__(self, given: EnvLike) -> None:
        self._given, self._task = given, WrapperStack.of(given).task
        self._stacks: dict[tuple[type, ...], EnvLike] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Run the function inside it."""
        before, ODOMETER.on_reset = ODOMETER.on_reset, self._note
        try:
            yield
        finally:
            ODOMETER.on_reset = before

    def _note(self) -> None:
        if stack := list(filter(is_env, steppers(sys._getframe()))):
            self._stacks[tuple(map(type, stack))] = stack[-1]

    def pair(self, returned: object) -> Pair:
        """What the function has returned or reported: an agent, or `(env, agent)`."""
        if isinstance(returned, tuple) and len(returned) == 2 and is_env(returned[0]):
            env, agent = returned
        elif (env := training_env(agent := returned)) is None:
            return Pair(self._only_env(agent), agent)
        if not WrapperStack.of(env).task.has_same_problem(self._task):
            raise ValueError("the function returned an agent whose env has another scenario")
        return Pair(env, agent)

    def _only_env(self, agent: object) -> EnvLike:
        """The bare environment or a wrapped one, if the agent does not play differently in them."""
        names = getattr(getattr(agent, "__code__", None), "co_names", ())
        if agent is None or _APPLIES_A_WRAPPER & set(names) or declared_plan(agent, self._task):
            return self._given
        others = list(filter(self._is_another_encoding, self._stacks.values()))
        payoffs: dict[float, EnvLike] = {}
        for env in [self._given, *others] if others else []:
            # It may be unable to read these observations at all. Its real score gives any warning.
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                payoffs.setdefault(assessment(env, agent)[1].payoff, env)
        if len(payoffs) > 1:
            raise AmbiguousError(
                f"the function trained on {others[-1]}, and its agent may play otherwise there "
                "than on the environment that it was given. Return the two together.",
                [
                    (
                        "With `env` the environment, wrapped or not, to score it on",
                        "return env, agent",
                    )
                ],
            )
        return next(iter(payoffs.values()), self._given)

    def _is_another_encoding(self, env: EnvLike) -> bool:
        with suppress(ValueError, AssertionError):  # it is closed, or cannot be looked into
            seen = encoding_of(WrapperStack.of(env))
            altered = seen.shown is not None or seen.played is not None or seen.has_masks
            differs = altered or seen.task.difference_from(self._task) is not None
            return differs and seen.task.has_same_problem(self._task)
        return False
