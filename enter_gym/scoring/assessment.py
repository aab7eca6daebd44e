"""The best result that can be had of an agent: exact where that is possible, else simulated."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.envs.engine.vector import native_twin
from enter_gym.model.behaviour import Behaviour
from enter_gym.planning.comparison import OPTIMUM, Score, Simulation
from enter_gym.scoring.agent.kinds import ResolvedAgent
from enter_gym.scoring.agent.resolve import resolve
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack
from enter_gym.scoring.errors import InexactError, Request
from enter_gym.scoring.exact import exact_score
from enter_gym.scoring.interfaces import Agent, is_unmodified_builtin
from enter_gym.scoring.isolation.agent_state import agent_restored
from enter_gym.scoring.isolation.rng_state import shared_generators_kept
from enter_gym.scoring.simulation import estimate, simulated

_SITE_SLOTS, _LEAST_SLOTS, _MOST_SLOTS, _HIDDEN_SLOTS = 10**6, 5000, 50_000, 100_000
_LANES, _LANE_SLOTS = 256, 2000
_STUDENT_T = 1.9693  # the 97.5% point with _LANES - 1 degrees of freedom

Assessment = tuple[list[Behaviour], Score | Simulation]  # a simulation has no behaviours


def assess(env: EnvLike, agent: object, deterministic: bool = True) -> Score | Simulation:
    """Score an agent exactly where that is possible, and otherwise simulate it.

    It takes what `score` takes, and leaves both as they were. Normalising wrappers are held at
    their present statistics. A simulation has up to 50,000 slots, or more with a hidden regime.

    Returns:
        A `Score` or a `Simulation`, and `exact` says which. Both have `payoff`, `gap`,
        `gap_interval`, `efficiency`, `against` and `how`. A simulated payoff is derived from the
        gap where the optimum is known, since that has far less noise than the rewards.

    Example::

        env = gym.wrappers.StickyAction(gym.make("HDMapRecruit-v0"), 0.1)
        result = enter_gym.assess(env, lambda observation: int(observation[0] > 0.25))
        print(result.exact, result.gap, result.gap_interval)
    """
    _, result = assessment(env, agent, deterministic)
    ODOMETER.exact_scores += 1
    return result


def assessment(env: EnvLike, agent: object, deterministic: bool = True) -> Assessment:
    """`assess` for a benchmark's judge, which no learner is charged for."""
    stack = WrapperStack.of(env)
    is_too_large = stack.task.why_inexact() is not None
    request = Request("simulate" if is_too_large else "score", deterministic)
    resolved = resolve(agent, stack, request)
    if not is_too_large:
        with suppress(InexactError):
            return exact_score(stack, resolved, frozen=True)
    with ODOMETER.paused(), shared_generators_kept(), agent_restored(agent):
        is_quick = stack.task.hides_state and deterministic and is_unmodified_builtin(agent)
        if is_quick and Driver(stack).is_bare:
            run = _in_many_lanes(stack.lanes[0].core, cast(Agent, agent))
        else:
            run = _in_one_lane(stack, resolved)
    if run.against == OPTIMUM and run.optimal_payoff and run.gap_interval and run.gap is not None:
        payoff, high, low = (run.optimal_payoff * (1 + gap) for gap in (run.gap, *run.gap_interval))
        run = replace(run, payoff=payoff, interval=(low, high))
    return [], run


def _in_one_lane(stack: WrapperStack, agent: ResolvedAgent) -> Simulation:
    task = stack.task
    slots = min(max(_SITE_SLOTS // math.prod(task.age_shape), _LEAST_SLOTS), _MOST_SLOTS)
    slots = _HIDDEN_SLOTS if task.hides_state else slots
    with warnings.catch_warnings():
        # The caller cannot choose the length, and an agent that seldom updates has a huge gap.
        warnings.filterwarnings("ignore", "the run holds too few cycles")
        run = simulated(stack, agent, slots, frozen=True)
    return replace(run, how=f"{run.how}; simulated for {slots:,} slots")


def _in_many_lanes(core: SingleEnv, agent: Agent) -> Simulation:
    """One of our own agents answers whole batches, so it can play many native lives at once."""
    envs, warm_up = native_twin(core, _LANES), core.task.warm_up
    (observations, info), state = envs.reset(seed=0), None
    totals = np.zeros((4, _LANES))
    for slot in range(-warm_up, _LANE_SLOTS):
        if slot == 0:
            meter, totals[:] = envs.start_meter(), 0.0
        (actions, state), ages = agent.predict(observations, state), info["age"]
        observations, rewards, _, _, info = envs.step(actions)
        totals += info["updated"], rewards, ages, info["paid"].sum(axis=1)
    parts = np.column_stack([[_LANE_SLOTS] * _LANES, *totals[1:], envs.read_meter(meter).regret])
    peak_age = _LANES * _LANE_SLOTS / float(totals[0].sum()) if totals[0].any() else None
    how = (
        f"its predict(deterministic=True), with its state, in {_LANES} lives of {_LANE_SLOTS:,} "
        f"slots, each after a warm-up of {warm_up:,}"
    )
    return estimate([parts], [core.task.comparator], peak_age, how, _STUDENT_T)
