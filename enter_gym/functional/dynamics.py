"""`reset` and `step`. The rules themselves come from `model/`, which runs on JAX's arrays too."""

# The model's functions are annotated for floats and NumPy's arrays.
# mypy: disable-error-code="arg-type, assignment, call-overload, type-var"

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from enter_gym.envs.engine.observation_modes import ramps
from enter_gym.functional.params import OLDEST, Params, Prices, Pytree
from enter_gym.model.beliefs import expected, likelihood, next_belief
from enter_gym.model.objective import Objective
from enter_gym.model.rules import add_type, encounter, next_age

Info = dict[str, Array]


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class State(Pytree):
    """The changing state of one environment, which `reset` returns and `step` carries on.

    It is a JAX pytree. It holds more than the observation shows, so an agent must not use it.

    Attributes:
        age: The true age of the map, a whole number. It stops growing at `2**31 - 1`.
        regime: The true regime, counted from 0. It is always 0 in steady traffic.
        belief: If the regime is hidden, the probability that the second regime holds, given all
            that has been observed. Otherwise it is 0.
        time: The number of steps since the reset.
    """

    age: Array
    regime: Array
    belief: Array
    time: Array


def reset(key: Array, params: Params) -> tuple[Array, State]:
    """Start an environment at age 1, in a regime drawn from the stationary distribution.

    Args:
        key: A JAX random key.
        params: The environment's parameters, from `make_params`.

    Returns:
        The first observation, and the `State` to give to `step`.

    Example::

        params = functional.make_params("paper")
        keys = jax.random.split(jax.random.key(0), 64)  # 64 environments at once
        observations, states = jax.vmap(functional.reset, (0, None))(keys, params)
    """
    zero = jnp.zeros((), jnp.int32)
    regime = zero
    if len(params.first) > 1:
        regime = _moved(jnp.argmax(params.first), params.first, _uniforms(key, 1, params)[0])
    belief = params.first[1] if params.hidden else jnp.zeros_like(params.first[0])
    state = State(zero + 1, regime, belief, zero)
    return _observe(state, jnp.zeros((len(params.cost), 3), bool), params), state


def step(
    key: Array, state: State, action: ArrayLike, params: Params
) -> tuple[Array, State, Array, Info]:
    """Play one slot, as a pure function that works under `jit`, `vmap` and `scan`.

    There is no time limit and no automatic reset. Compiled code cannot raise an error, so an action
    outside the action space gives a reward of NaN, recruits nobody and leaves the state as it was.

    Args:
        key: A JAX random key. Use a new one for each step.
        state: The `State` from `reset`, or from the last step.
        action: One action, in the `action_mode` of `params`. By default it is an integer whose bit
            `n` recruits the `n`-th vehicle type.
        params: The environment's parameters, from `make_params`.

    Returns:
        The observation, the new state, the reward, and an `info` with the keys of `RecruitEnv`.

    Raises:
        ValueError: If the action has the wrong shape or type.

    Example::

        params = functional.make_params("paper")
        first, second = jax.random.split(jax.random.key(0))
        observation, state = functional.reset(first, params)
        observation, state, reward, info = functional.step(second, state, 0b01, params)
    """
    regimes, types = params.arrival.shape
    recruited, is_legal = _recruited(jnp.asarray(action), params)
    draws = _uniforms(key, types * (1 + (params.prices is not None)) + (regimes > 1), params)

    # Who came, whose data qualified, and what they were paid.
    row = state.regime if regimes > 1 else 0
    arrival, sensing = params.arrival[row] * recruited, params.sensing[row]
    responded, qualified = encounter(draws[:types], arrival, sensing)
    prices = params.cost if params.prices is None else _drawn(params.prices, draws[types:][:types])
    paid, updated = jnp.where(responded, prices, 0), qualified.any()

    # The reward: minus the loss of what happened, or of what the agent could expect.
    if params.reward_mode == "realised":
        miss, spend = 1.0 - updated, paid.sum()
    elif params.hidden:
        by_regime = _outcome(params.arrival * recruited, params.sensing, params.cost)
        miss, spend = (expected(state.belief, *each) for each in by_regime)
    else:
        miss, spend = _outcome(arrival, sensing, params.cost)
    objective = Objective(params.beta, params.unit, params.square, params.linear, params.fines)
    reward = jnp.where(is_legal, -objective.slot_loss(state.age, miss, spend), jnp.nan)

    # The next state.
    flags, regime, belief = (
        jnp.stack([recruited, responded, qualified], 1),
        state.regime,
        state.belief,
    )
    if regimes > 1:
        regime = _moved(regime, params.transition[regime], draws[-1])
    if params.hidden:
        asked, came, good = flags.T.astype(belief.dtype)
        chances = likelihood(asked, came, good, params.arrival, params.sensing)
        # Only their ratio matters, and a product of several rare events would underflow.
        chances = (chances / chances.max(axis=0)).prod(axis=1)
        belief = next_belief(belief, *chances, *params.transition[:, 1])
    age = next_age(jnp.minimum(state.age, OLDEST - 1), updated)
    moved = State(age, regime, belief, jnp.minimum(state.time, OLDEST - 2) + 1)
    state = jax.tree.map(lambda new, old: jnp.where(is_legal, new, old), moved, state)
    events = {"updated": updated, "responded": responded, "qualified": qualified, "paid": paid}
    return _observe(state, flags, params), state, reward, {"age": state.age, **events}


def _recruited(action: Array, params: Params) -> tuple[Array, Array]:
    """One flag for each type, and whether the action is in its space."""
    types, mode = len(params.cost), params.action_mode
    is_numbered = mode in ("subset", "frontier")
    shape = () if is_numbered else (types,)
    if action.shape != shape or (is_numbered and not jnp.issubdtype(action.dtype, jnp.integer)):
        wanted = "one whole number" if is_numbered else f"an array of the shape {shape}"
        raise ValueError(
            f'an action in the mode "{mode}" must be {wanted}, not {action.dtype} of the shape '
            f"{action.shape}; step many environments with jax.vmap"
        )
    if mode == "bids":
        flags, is_legal = action > 0, ((action >= -1) & (action <= 1)).all()
    elif mode == "binary":
        flags, is_legal = action == 1, ((action == 0) | (action == 1)).all()
    else:
        index = action if action.dtype.itemsize >= 4 else action.astype(jnp.int32)
        size = 1 << types if params.menu is None else len(params.menu)
        is_legal, index = (index >= 0) & (index < size), index.astype(jnp.int32)
        flags = index >> jnp.arange(types) & 1 > 0 if params.menu is None else params.menu[index]
    return flags & is_legal, is_legal


def _outcome(arrival: Array, sensing: Array, cost: Array) -> tuple[Array, Array]:
    """The miss and the spend of the types along the last axis."""
    success, miss, spend = 0.0, 1.0, 0.0
    for n in range(len(cost)):
        success, miss, spend = add_type(
            success, miss, spend, arrival[..., n], sensing[..., n], cost[n]
        )
    return jnp.asarray(miss), jnp.asarray(spend)


def _uniforms(key: Array, count: int, params: Params) -> Array:
    """So many draws between 0 and 1, each good to 2^-32 near 0, where rare events are decided.

    Hashing is most of a step's time. A new key holds 64 random bits for the price of one hash,
    where `jax.random.uniform` would keep only 23.
    """
    bits = jax.random.key_data(jax.random.split(key, (count + 1) // 2)).ravel()[:count]
    kind = params.arrival.dtype
    draws: Array = (bits.astype(kind) + 0.5) * (2.0**-32 * (1 - float(np.finfo(kind).epsneg)))
    return draws


def _moved(usual: Array, law: Array, draw: Array) -> Array:
    """A regime drawn by `law`. The others are tried before `usual`, as they may be rare."""
    others = jnp.where(jnp.arange(len(law)) == usual, 0, law).cumsum()
    chosen = (draw >= others).sum()
    return jnp.where(chosen < len(law), chosen, usual).astype(jnp.int32)


def _drawn(prices: Prices, draws: Array) -> Array:
    picks = jnp.minimum((draws * prices.counts).astype(jnp.int32), prices.counts - 1)
    return prices.lows[jnp.arange(len(draws)), picks] + draws * prices.widths


def _observe(state: State, flags: Array, params: Params) -> Array:
    age = jnp.minimum(state.age, params.max_age)
    if params.knots is None:
        return state.regime * params.max_age + age - 1
    parts = [ramps(age, params.knots)]
    if params.shows_regime:
        parts.append(jnp.arange(len(params.first)) == state.regime)
    if params.hidden:
        parts.append(flags.ravel())
    return jnp.concatenate(parts, dtype=jnp.float32)
