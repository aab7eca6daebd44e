"""An estimate of the payoff, for agents and wrappers that cannot be scored exactly."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from enter_gym.envs.single import RecruitEnv
from enter_gym.envs.world import Planner
from enter_gym.model import checks
from enter_gym.model.policy import by_regime
from enter_gym.scoring.asking import actor, check_fit, planner_of
from enter_gym.scoring.stack import Stack

BATCHES = 30

_STUDENT_T = 2.0452  # the 97.5% point with BATCHES - 1 degrees of freedom


@dataclass(frozen=True)
class Simulation:
    """Averages over one trajectory, each with a 95% interval by batch means."""

    payoff: float
    mean_age: float
    mean_cost: float
    interval: tuple[float, float]
    age_interval: tuple[float, float]
    cost_interval: tuple[float, float]


class _Meter(gym.Wrapper[Any, Any, Any, Any]):
    """Sums the true reward, age and payment by batch, beneath wrappers that may rescale them."""

    env: RecruitEnv

    def __init__(self, env: RecruitEnv, steps: int) -> None:
        super().__init__(env)
        self.steps, self.taken = steps, 0
        self.sums = [[0.0] * 4 for _ in range(BATCHES)]
        self._last: tuple[Any, dict[str, Any]] | None = None

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        # A wrapper's own time limit must not break the trajectory.
        self._last = self._last or self.env.reset(seed=seed)
        return self._last

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        return self.recruit(self.env.bitmask(action))

    def recruit(self, bitmask: int) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        age = self.env.age
        observation, reward, _, _, info = result = self.env._recruit(bitmask)
        self._last = observation, info
        if self.taken < self.steps:
            batch = self.sums[self.taken * BATCHES // self.steps]
            batch[0] += 1
            batch[1] += reward
            batch[2] += age
            batch[3] += sum(info["paid"].tolist())
        self.taken += 1
        return result


def simulate(
    env: Any, agent: Any, steps: int = 100_000, seed: int = 0, deterministic: bool = True
) -> Simulation:
    """Run one unbroken trajectory on a copy of `env`, ignoring its time limit.

    It takes every `env` and `agent` that `score` does, and also those with memory or chance.
    `seed` fixes the traffic; an agent's own randomness is the agent's to seed.
    """
    steps, seed = checks.integer("steps", steps, BATCHES), checks.integer("seed", seed, 0)
    stack = Stack.of(env)
    rig, (meter, *_) = stack.rebuild(partial(_Meter, steps=steps))
    observation, memory = rig.reset(seed), None
    if plan := planner_of(agent):
        choose = _on_true_age(plan, meter.env)
        through_wrappers = stack.layers and rig.action_space == stack.task.actions.space
        while meter.taken < steps:
            if through_wrappers:
                rig.step(stack.task.actions.encode([choose()])[0])
            else:
                meter.recruit(choose())
        return _summary(meter.sums)
    check_fit(agent, stack, rig.observation_space, rig.action_space)
    if getattr(agent, "_uniform", False):
        space = copy.deepcopy(rig.action_space)
        space.seed(seed + 1)  # with the traffic's own seed it would repeat the traffic's draws
        agent = lambda _: space.sample()  # noqa: E731
    act = actor(agent, rig.observation_space, rig.action_space, deterministic)
    while meter.taken < steps:
        action, memory = act(observation, memory)
        observation = rig.step(action)
    return _summary(meter.sums)


def _on_true_age(plan: Planner, env: RecruitEnv) -> Callable[[], int]:
    scenario = env.scenario
    policies = by_regime(plan(scenario), scenario.regime_count, len(scenario.fleet))
    return lambda: policies[env._present_row() if scenario.traffic else 0].action(env.age)


def _summary(sums: list[list[float]]) -> Simulation:
    counts, totals = np.split(np.array(sums), [1], axis=1)
    means = totals.sum(axis=0) / counts.sum()
    margins = _STUDENT_T * (totals / counts).std(axis=0, ddof=1) / BATCHES**0.5
    intervals = zip((means - margins).tolist(), (means + margins).tolist(), strict=True)
    return Simulation(*means.tolist(), *intervals)
