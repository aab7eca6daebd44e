"""The best score that can be had of an agent, for benchmarks and learning curves."""

import math
import warnings
from typing import cast

from enter_gym.envs.engine.comparators import OPTIMUM
from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.task import Task
from enter_gym.planning.comparison import BoundScore, SimulatedScore
from enter_gym.scoring.agent.resolve import resolve
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack
from enter_gym.scoring.errors import InexactError, Request
from enter_gym.scoring.exact import ExactResult, examine
from enter_gym.scoring.interfaces import Agent, is_unmodified_builtin
from enter_gym.scoring.rollout import Rollout
from enter_gym.scoring.side_by_side import simulate_lanes
from enter_gym.scoring.simulation import simulate

_SITE_SLOTS, _LEAST_SLOTS, _MOST_SLOTS = 10**6, 5000, 50_000
_HIDDEN_SLOTS = 100_000


def assess(env: EnvLike, agent: object) -> ExactResult:
    """The exact score, with normalisers frozen; or a `SimulatedScore` where the task has none.

    That is on a large network, and for an agent that reads more than the age of a hidden regime.
    """
    stack = WrapperStack.of(env)
    task = stack.task
    if task.why_inexact() is None or task.comparator.against == OPTIMUM:
        try:
            return examine(env, agent, frozen=True)
        except InexactError:
            if not task.hides_state:
                raise
    with ODOMETER.paused():
        if task.hides_state and is_unmodified_builtin(agent) and Driver(stack).is_bare:
            return ExactResult([], simulate_lanes(stack.lanes[0].core, cast(Agent, agent)))
        return ExactResult([], _simulated(env, agent, task))


def _simulated(env: EnvLike, agent: object, task: Task) -> SimulatedScore:
    slots = min(max(_SITE_SLOTS // math.prod(task.age_shape), _LEAST_SLOTS), _MOST_SLOTS)
    slots = _HIDDEN_SLOTS if task.hides_state else slots
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the run holds too few cycles")
        run = simulate(env, agent, slots)
    if run.gap is None or run.gap_interval is None:
        raise ValueError("the agent's environment has other dynamics, so it has no gap")
    best, is_bound = task.comparator.payoff, task.comparator.against != OPTIMUM
    payoff = run.payoff if is_bound else best * (1 + run.gap)  # which has far less noise
    measures = payoff, run.mean_age, run.mean_cost, None, best, run.gap, 1 / (1 + run.gap)
    kind = BoundScore if is_bound else SimulatedScore
    how = f"{run.how}; simulated for {slots:,} slots"
    return kind(*measures, run.gap_interval, peak_age=run.peak_age, how=how)


def play_on(env: EnvLike, agent: object, slots: int, seed: int) -> None:
    """Let `agent` play `slots` more slots of an environment's one life, which really moves on."""
    stack = WrapperStack.of(env)
    resolved = resolve(agent, stack, Request("simulate"))
    with Driver(stack) as driver:
        end = driver.core.hooks.slots + slots
        rollout = Rollout(driver, resolved, seed)
        rollout.start(None)
        while driver.core.hooks.slots < end:
            rollout.step()
