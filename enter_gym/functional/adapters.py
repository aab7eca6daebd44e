"""The environments of `functional.make`. Importing this loads gymnax."""

from dataclasses import fields

import jax
import jax.numpy as jnp
from flax import serialization
from gymnasium import spaces as gym_spaces
from gymnax.environments import spaces
from gymnax.environments.environment import Environment
from jax import Array
from jax.typing import ArrayLike

from enter_gym.envs.engine.scenario_task import ScenarioTask
from enter_gym.functional import dynamics
from enter_gym.functional.dynamics import Info, State
from enter_gym.functional.params import Params, Pytree

Transition = tuple[Array, State, Array, Array, Info]


class MultiBinary(spaces.Space):  # type: ignore[misc]
    """One flag for each of `n` types. gymnax has no such space."""

    def __init__(self, n: int) -> None:
        self.n, self.shape, self.dtype = n, (n,), jnp.int32

    def sample(self, key: Array) -> Array:
        """Each flag with probability one half."""
        return jax.random.randint(key, self.shape, 0, 2)

    def contains(self, x: Array) -> Array:
        """Whether `x` is `n` zeros and ones."""
        return jnp.all((x == 0) | (x == 1)) & (jnp.shape(x) == self.shape)


class Adapter(Environment):  # type: ignore[misc]
    """What both interfaces share. Its spaces are those of the parameters that it was made with."""

    def __init__(self, task: ScenarioTask, params: Params) -> None:
        super().__init__()
        self._params = params
        self._actions = _converted(task.actions.space)
        self._observations = _converted(task.observations.space)

    @property
    def default_params(self) -> Params:
        """The parameters that `make` returned."""
        return self._params

    @property
    def name(self) -> str:
        """The id of its Gymnasium twin."""
        params = self._params
        kind = "Hidden" if params.hidden else "Regimes" if params.shows_regime else ""
        return f"HDMapRecruit{kind}-v0"

    @property
    def num_actions(self) -> int:
        """The number of actions; or of types, where an action has an entry for each."""
        return int(self._actions.shape[0] if self._actions.shape else self._actions.n)

    def action_space(self, params: Params | None = None) -> spaces.Space:
        """The twin's action space, as gymnax writes it."""
        return self._actions

    def observation_space(self, params: Params | None = None) -> spaces.Space:
        """The twin's observation space, as gymnax writes it."""
        return self._observations

    def reset_env(self, key: Array, params: Params) -> tuple[Array, State]:
        """`functional.reset`."""
        return dynamics.reset(key, params)

    def step_env(self, key: Array, state: State, action: ArrayLike, params: Params) -> Transition:
        """`functional.step`, with a `terminated` that is never true."""
        observation, state, reward, info = dynamics.step(key, state, action, params)
        return observation, state, reward, self.is_terminated(state, params), info

    def is_terminated(self, state: State, params: Params) -> Array:
        """Never."""
        return jnp.zeros((), bool)

    is_terminal = is_terminated


class GymnaxEnv(Adapter):
    """gymnax's own `step` and `reset` do the rest: the time limit, and the reset after it."""

    def __init__(self, task: ScenarioTask, params: Params) -> None:
        if not hasattr(Environment, "is_truncated"):
            raise ValueError(
                "this gymnax is older than 1.0, and its learners expect five values; "
                'use api="legacy"'
            )
        super().__init__(task, params)


class LegacyEnv(Adapter):
    """One unbroken life, in which `done` is never true."""

    def reset(self, key: Array, params: Params | None = None) -> tuple[Array, State]:
        """The first observation and state."""
        return self.reset_env(key, self._params if params is None else params)

    def step(
        self, key: Array, state: State, action: ArrayLike, params: Params | None = None
    ) -> Transition:
        """The observation, the state, the reward, `done` and `info`."""
        return self.step_env(key, state, action, self._params if params is None else params)


def _converted(space: gym_spaces.Space[object]) -> spaces.Space:
    if isinstance(space, gym_spaces.Discrete):
        return spaces.Discrete(int(space.n))
    if isinstance(space, gym_spaces.MultiBinary):
        return MultiBinary(space.shape[0])
    assert isinstance(space, gym_spaces.Box)
    return spaces.Box(float(space.low.min()), float(space.high.max()), space.shape, jnp.float32)


def _leaves(tree: State | Params) -> dict[str, object]:
    names = [each.name for each in fields(tree) if not each.metadata.get("static")]
    return {name: serialization.to_state_dict(getattr(tree, name)) for name in names}


def _restored(tree: Pytree, leaves: dict[str, object]) -> Pytree:
    return tree.replace(
        **{k: serialization.from_state_dict(getattr(tree, k), v) for k, v in leaves.items()}
    )


# So that a learner's checkpoint can hold them, as it can gymnax's own.
for _kind in (State, Params):
    serialization.register_serialization_state(_kind, _leaves, _restored)
