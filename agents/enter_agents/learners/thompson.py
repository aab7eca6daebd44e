"""Posterior sampling: draw a fleet from what `info` has shown, and play its exact optimum.

A type that has seldom been seen has a wide posterior, so some draws make it look good and it gets
tried. No slot is spent on exploration for its own sake. Under regimes each has its own arrivals,
and their transitions have a Dirichlet posterior.
"""

from collections import defaultdict
from contextlib import suppress
from functools import cache

import numpy as np

from enter_agents.learners.estimates import Tally, scenario_with, table_for
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner, restore_table
from enter_agents.training.progress import Progress
from enter_gym import Policy, Scenario, Traffic, VehicleType, solve
from enter_gym.envs.engine.core import Info
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.model.actions import to_flags
from enter_gym.model.policy import by_regime

restore = restore_table

_LEAST_MOVE = 1e-6  # keeps a drawn chain in one piece


class _Posterior:
    def __init__(self, env: SingleEnv) -> None:
        self.regimes, self.types = len(env.task.contexts), env.task.actions.types
        self._known = env.task.problem
        varies = isinstance(self._known, Scenario) and self._known.sensing_varies
        self.tally = Tally(self.regimes, self.types, local_sensing=varies and self.regimes > 1)
        self.moves = np.full((self.regimes, self.regimes), 1 / self.regimes)

    def scenario(self, rng: np.random.Generator | None = None) -> Scenario:
        """The mean fleet, or one that `rng` draws."""
        arrival, sensing, cost = (each.tolist() for each in self.tally.means(rng))
        if self.regimes == 1:
            return scenario_with(self._known, map(VehicleType, arrival[0], cost, sensing))
        weights = self.moves if rng is None else rng.gamma(self.moves) + _LEAST_MOVE
        transition = (weights / weights.sum(axis=1, keepdims=True)).tolist()
        traffic = Traffic(list(map(str, range(self.regimes))), transition)
        by_type = np.transpose(sensing).tolist()  # a list for each type, if it goes by the regime
        fleet = map(VehicleType, zip(*arrival, strict=True), cost, by_type)
        return scenario_with(self._known, fleet, traffic)


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train by one unbroken life in an environment of its own."""
    return live(config, config.life(), progress)


def live(config: TrainingConfig, env: SingleEnv, progress: Progress) -> Learner:
    """Learn in `env`: draw a fleet, play its optimum for a while, and draw again."""
    task, settings = env.task, config.settings
    posterior, rng = _Posterior(env), np.random.default_rng(config.seed).spawn(1)[0]
    action_for = cache(lambda bitmask: task.actions.encode([bitmask])[0])

    def regime_in(observation: object) -> int:
        if posterior.regimes == 1:
            return 0
        return int(task.observations.decode(np.array([observation]))[1].argmax())

    def snapshot() -> Learner:
        return table_for(posterior.scenario(), config, task)

    observation, info = env.reset(seed=config.seed)
    regime, steps = regime_in(observation), 0
    policies = (Policy([(1, (1 << posterior.types) - 1)]),) * posterior.regimes
    while steps < config.steps:
        with suppress(ValueError):  # a wild draw can lie past the planner's limits
            policies = by_regime(
                solve(posterior.scenario(rng)).policy, posterior.regimes, posterior.types
            )
        # Only a slot that recruits somebody teaches anything about the fleet.
        lessons = 1 + steps // settings["patience"]
        seen: dict[int, list[tuple[int, Info]]] = defaultdict(list)
        for _ in range(min(settings["replan_steps"], config.steps - steps)):
            bitmask = policies[regime].action(info["age"])
            observation, _, _, _, info = env.step(action_for(bitmask))
            steps += 1
            before, regime = regime, regime_in(observation)
            posterior.moves[before, regime] += 1
            if bitmask:
                seen[before].append((bitmask, info))
                if not (lessons := lessons - 1):
                    break
        for place, slots in seen.items():
            bitmasks, infos = zip(*slots, strict=True)
            posterior.tally.add(to_flags(bitmasks, posterior.types), infos, place)
        progress.reach(steps, snapshot)
    learner = snapshot()
    learner.steps = steps
    return learner
