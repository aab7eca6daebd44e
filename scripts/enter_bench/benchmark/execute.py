"""Doing one run, in whichever process it was sent to."""

import platform
import sys
import time
import traceback
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import enter_gym
from enter_agents.agent import NotApplicableError
from enter_agents.catalogue import FIXED
from enter_agents.learners.recipe import LEARNERS, Recipe
from enter_agents.learners.training import follow
from enter_bench import user_agents
from enter_bench.benchmark.records import CRASHED, NOT_APPLICABLE, OK, STALLED, Record, Run
from enter_gym import FleetScore, Score
from enter_gym.envs.registration import REPLAY
from enter_gym.envs.world import World
from enter_gym.model.actions import to_bitmasks
from enter_gym.model.behaviour import Behaviour
from enter_gym.planning.discounted import discounted_policy
from enter_gym.scoring.stack import Stack
from enter_gym.scoring.survey import survey

CHECKPOINTS = 20


def execute(run: Run) -> Record:
    """Whatever the agent does, short of killing the process, this returns a record."""
    started = time.perf_counter()
    try:
        with redirect_stdout(sys.stderr):
            record = _attempt(run)
    except NotApplicableError as error:
        record = Record(run, NOT_APPLICABLE, str(error))
    except (Exception, SystemExit) as error:
        record = Record(run, CRASHED, f"{type(error).__name__}: {error}", traceback.format_exc())
    return replace(record, seconds=round(time.perf_counter() - started, 3), versions=_versions())


def _attempt(run: Run) -> Record:
    if run.refusal:
        raise NotApplicableError(run.refusal)
    agent: Any
    discount = None
    if run.seed is None:
        stack = Stack.of(run.setting.make())
        agent = FIXED[run.agent](stack)
    elif run.agent in LEARNERS:
        recipe = Recipe(run.agent, run.env, run.options, run.seed, run.steps, run.settings)
        agent, discount = follow(recipe, CHECKPOINTS), recipe.discount
        stack = Stack.of(agent.env)
    else:
        stack, agent = user_agents.build(run.agent, run.setting, run.seed, run.steps)
    world = stack.task.world
    behaviours = survey(stack, agent)
    result = world.judge(behaviours)
    curve = [[steps, each.gap] for steps, each in agent.curve] if run.agent in LEARNERS else []
    steps = agent.steps if curve else run.steps
    return Record(
        run,
        OK if result.stalls_from is None else STALLED,
        steps=steps,
        modes=stack.task.options,
        score=_measures(result),
        curve=curve or ([] if run.seed is None else [[steps, result.gap]]),
        policy=_segments(behaviours[: world.scenario.regime_count]),
        discount=discount,
        floor=_floor(world, discount) if discount and run.env != REPLAY else None,
    )


def _measures(result: Score) -> dict[str, Any]:
    measures = {k: v for k, v in vars(result).items() if k not in ("fleets", "outside")}
    if isinstance(result, FleetScore) and result.outside:
        measures["outside_efficiency"] = result.outside.efficiency
        measures["outside_stalled_share"] = result.outside.stalled_share
    return measures


def _segments(behaviours: list[Behaviour]) -> list[list[list[int]]] | None:
    if any(each.mixture is not None or each.chances.dtype != bool for each in behaviours):
        return None
    return [
        [list(pair) for pair in zip(each.starts, to_bitmasks(each.chances > 0), strict=True)]
        for each in behaviours
    ]


def _floor(world: World, discount: float) -> float | None:
    try:
        return world.judge(world.behaviours(lambda each: discounted_policy(each, discount))).gap
    except ValueError:  # its thresholds are past the planner's limit
        return None


@cache
def _versions() -> dict[str, str]:
    versions = {"enter-gym": enter_gym.__version__, "python": platform.python_version()}
    for package in ("gymnasium", "numpy", "numba", "stable-baselines3", "torch"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
