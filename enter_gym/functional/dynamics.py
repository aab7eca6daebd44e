"""`reset` and `step`. The rules themselves come from `model/`, which runs on JAX's arrays too."""

# The model's functions are annotated for floats and NumPy's arrays.
# mypy: disable-error-code="arg-type, assignment, call-overload, type-var"

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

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
_Flags = Sequence[tuple[Array, Array, Array]]  # for each type: recruited, responded, qualified

_MOST_SELECTED = 16  # the work of selecting grows with the square of the count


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
    return _observe(state, [(jnp.zeros((), bool),) * 3] * len(params.cost), params), state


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
        With unaided `params` that is empty.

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

    # Who came, whose data qualified, and what they were paid. Each type has scalars of its own,
    # since under vmap a short last axis would keep the compiler from using vector instructions.
    row = state.regime if regimes > 1 else 0
    responded, qualified, paid = [], [], []
    for n, asked in enumerate(recruited):
        came, good = encounter(draws[n], params.arrival[row, n] * asked, params.sensing[row, n])
        price = (
            params.cost[n] if params.prices is None else _drawn(params.prices, n, draws[types + n])
        )
        responded.append(came)
        qualified.append(good)
        paid.append(jnp.where(came, price, 0))
    updated = reduce(or_, qualified)

    # The reward: minus the loss of what happened, or of what the agent could expect.
    if params.reward_mode == "realised":
        miss, spend = 1.0 - updated, sum(paid)
    elif params.hidden:
        by_regime = zip(*(_outcome(recruited, k, params) for k in range(2)), strict=True)
        miss, spend = (expected(state.belief, *each) for each in by_regime)
    else:
        miss, spend = _outcome(recruited, row, params)
    objective = Objective(params.beta, params.unit, params.square, params.linear, params.fines)
    reward = jnp.where(is_legal, -objective.slot_loss(state.age, miss, spend), jnp.nan)

    # The next state.
    flags = list(zip(recruited, responded, qualified, strict=True))
    regime, belief = state.regime, state.belief
    if regimes > 1:
        regime = _moved(regime, params.transition[regime], draws[-1])
    if params.hidden:
        belief = _believed(belief, flags, params)
    age = next_age(jnp.minimum(state.age, OLDEST - 1), updated)
    moved = State(age, regime, belief, jnp.minimum(state.time, OLDEST - 2) + 1)
    state = jax.tree.map(lambda new, old: jnp.where(is_legal, new, old), moved, state)
    by_type = {"responded": responded, "qualified": qualified, "paid": paid}
    info = {"age": state.age, "updated": updated} | {k: _stacked(v) for k, v in by_type.items()}
    return _observe(state, flags, params), state, reward, {} if params.unaided else info


def _recruited(action: Array, params: Params) -> tuple[list[Array], Array]:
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
        flags = (
            [index >> n & 1 > 0 for n in range(types)]
            if params.menu is None
            else params.menu[index]
        )
    return [flag & is_legal for flag in flags], is_legal


def _outcome(recruited: list[Array], regime: Array | int, params: Params) -> tuple[Array, Array]:
    """The probability of no update in that regime, and the expected payment."""
    success, miss, spend = 0.0, 1.0, 0.0
    for n, asked in enumerate(recruited):
        arrival, sensing = params.arrival[regime, n] * asked, params.sensing[regime, n]
        success, miss, spend = add_type(success, miss, spend, arrival, sensing, params.cost[n])
    return jnp.asarray(miss), jnp.asarray(spend)


def _believed(belief: Array, flags: _Flags, params: Params) -> Array:
    """The belief for the next slot, after these flags were seen."""
    chances = [jnp.ones_like(belief)] * 2
    for n, of_type in enumerate(flags):
        asked, came, good = (flag.astype(belief.dtype) for flag in of_type)
        each = [
            likelihood(asked, came, good, params.arrival[k, n], params.sensing[k, n])
            for k in range(2)
        ]
        # Only their ratio matters, and a product of several rare events would underflow.
        chances = [
            so_far * (new / jnp.maximum(*each)) for so_far, new in zip(chances, each, strict=True)
        ]
    moved: Array = next_belief(belief, *chances, *params.transition[:, 1])
    return moved


def _uniforms(key: Array, count: int, params: Params) -> list[Array]:
    """So many draws between 0 and 1, each good to 2^-32 near 0, where rare events are decided.

    Hashing is most of a step's time. A new key holds 64 random bits for the price of one hash,
    where `jax.random.uniform` would keep only 23.
    """
    words = min(jax.random.key_data(key).shape[-1], 2)  # some kinds of key hold only 32 bits
    bits = jax.random.key_data(jax.random.split(key, -(-count // words)))
    kind = params.arrival.dtype
    scale = 2.0**-32 * (1 - float(np.finfo(kind).epsneg))
    return [(bits[divmod(k, words)].astype(kind) + 0.5) * scale for k in range(count)]


def _moved(usual: Array, law: Array, draw: Array) -> Array:
    """A regime drawn by `law`. The others are tried before `usual`, as they may be rare."""
    others = jnp.where(jnp.arange(len(law)) == usual, 0, law).cumsum()
    chosen = (draw >= others).sum()
    return jnp.where(chosen < len(law), chosen, usual).astype(jnp.int32)


def _drawn(prices: Prices, n: int, draw: Array) -> Array:
    pick = jnp.minimum((draw * prices.counts[n]).astype(jnp.int32), prices.counts[n] - 1)
    return prices.lows[n, pick] + draw * prices.widths[n]


def _stacked(scalars: list[Array]) -> Array:
    """`jnp.stack`. Under vmap, XLA fuses these selections, but would transpose a stack."""
    if len(scalars) > _MOST_SELECTED:
        return jnp.stack(scalars)
    stacked, places = jnp.full(len(scalars), scalars[0]), jnp.arange(len(scalars))
    for place, scalar in enumerate(scalars[1:], 1):
        stacked = jnp.where(places == place, scalar, stacked)
    return stacked


def _observe(state: State, flags: _Flags, params: Params) -> Array:
    age = jnp.minimum(state.age, params.max_age)
    if params.knots is None:
        return state.regime * params.max_age + age - 1
    parts = [ramps(age, params.knots)]
    if params.shows_regime:
        parts.append(jnp.arange(len(params.first)) == state.regime)
    if params.hidden:
        parts.append(_stacked([flag for of_type in flags for flag in of_type]))
    return jnp.concatenate(parts, dtype=jnp.float32)
