"""Regret: what an agent has lost so far, measured by the optimum's advantages.

Along any unbroken trajectory, minus the sum of the advantages has the mean of

    steps * optimal payoff - sum of rewards + h(first age) - h(last age).

So it is the regret, with a charge for the staleness that is left behind. It is 0 for the optimum on
every path, never negative, and nearly free of noise.
"""

import copy
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

from enter_gym.envs.engine.meters import RegretTotals, side_by_side
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.vector import GymVectorEnv
from enter_gym.scoring.env import wrapper_stack
from enter_gym.scoring.env.wrapper_stack import EnvLike, GymEnv, Lane, Vector, lane_of
from enter_gym.scoring.libraries import is_vec_env
from enter_gym.scoring.recorders import REMADE, RegretRecorder, VectorRegretRecorder
from enter_gym.scoring.simulation import simulate


def record_regret(env: EnvLike) -> Any:
    """Wrap an environment to measure regret, the reward that an agent forgoes while it learns.

    Each step adds how much worse its action is than the optimal one, which is minus the action's
    exact advantage (see `values`). So an optimal agent has a regret of 0, however lucky the traffic
    is. What counts is the action that reaches the environment, at the true age, whatever wrappers
    lie between. Nothing that a learner can see is changed.

    Args:
        env: One of this package's environments. It may be single or vectorised, by Gymnasium or by
            Stable-Baselines3. Make it with `max_episode_steps=-1` and reset it only once, since a
            reset makes the map fresh for free. If one comes after the first step, asking for the
            regret gives a warning.

    Returns:
        The wrapped environment, with five more attributes. `regret` is the total so far, and
        `steps` is the number of slots played. `relative_regret` is the regret per slot as a
        fraction of the optimal loss. `history` lists `(steps, regret)` at geometrically spaced
        steps. `against` is "optimum", or "bound" on a network too large to solve. For a vector,
        each number is an array with one entry for each of its environments. A single
        environment also has `summary(skip=0)`, which gives a `Simulation` of the slots so far,
        after the first `skip`. So it measures any loop that you write.

    Raises:
        ValueError: Where regret has no meaning: on recorded traffic, on fleets that change with
            each episode, and in a subclass with other rewards or dynamics.

    Example::

        env = enter_gym.record_regret(gym.make("HDMapRecruit-v0", max_episode_steps=-1))
        env.reset(seed=0)
        env.step(0b11)  # pays for data while the map is still fresh
        print(env.regret, env.steps)
    """
    vector, _ = wrapper_stack.unwrap_vector(env)
    if vector is None:
        _check(lane_of(env))
        return RegretRecorder(cast(GymEnv, env))
    read = _start_meters(vector)
    if not is_vec_env(env):
        return VectorRegretRecorder(cast(GymVectorEnv, env), read)
    from enter_gym.scoring.sb3_recorder import VecRegretRecorder

    return VecRegretRecorder(env, read)


def _start_meters(vector: Vector) -> Callable[[], RegretTotals]:
    if native := wrapper_stack.native_of(vector):
        return partial(native.read_meter, native.start_meter())
    is_remote = wrapper_stack.is_remote(vector)
    local: Sequence[object] = wrapper_stack.local_members(vector) or [vector]
    members = wrapper_stack.remote_cores(vector) if is_remote else local
    lanes = [lane_of(member) for member in members]
    for lane in lanes:
        _check(lane)
    if is_remote:
        return partial(_read_remote, vector, wrapper_stack.call_remote(vector, "start_meter"))
    return partial(_read_members, members, lanes, [lane.core.start_meter() for lane in lanes])


def _read_members(members: Sequence[object], lanes: list[Lane], numbers: list[int]) -> RegretTotals:
    if any(lane_of(each).core is not lane.core for each, lane in zip(members, lanes, strict=True)):
        raise ValueError(REMADE)
    return side_by_side([lane.core.read_meter(n) for lane, n in zip(lanes, numbers, strict=True)])


def _read_remote(vector: Vector, numbers: list[int]) -> RegretTotals:
    totals = wrapper_stack.call_remote(vector, "run_here", partial(_read_if_there, numbers[0]))
    if None in totals:
        raise ValueError(REMADE)
    return side_by_side(totals)


def _read_if_there(number: int, core: SingleEnv) -> RegretTotals | None:
    return core.read_meter(number) if number < len(core.hooks.meters) else None


def _check(lane: Lane) -> None:
    _ = lane.core.task.comparator
    if lane.is_altered:
        space = copy.deepcopy(lane.core.action_space)
        space.seed(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            trial = simulate(lane.core, lambda _: space.sample(), steps=2000)
        if trial.gap is None:
            raise ValueError(
                f"regret has no meaning in {type(lane.core).__name__}: it changes the rewards or "
                "the dynamics, so the optimal values are not its own"
            )
