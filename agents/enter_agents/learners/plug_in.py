"""Estimates each type from `info`, and plays the exact planner's policy for the estimate.

A type that looks bad would never be recruited again, and so never be seen to be good. So after `t`
slots every type must have been recruited `exploration * t^(2/3)` times, a share that falls to 0.
"""

from enter_agents.learners.estimates import Tally, scenario_with, table_for
from enter_agents.training.config import TrainingConfig
from enter_agents.training.learner import Learner, restore_table
from enter_agents.training.progress import Progress
from enter_gym import Scenario, VehicleType, solve
from enter_gym.envs.engine.single import SingleEnv
from enter_gym.model.actions import to_bitmasks, to_flags

restore = restore_table


def learn(config: TrainingConfig, progress: Progress) -> Learner:
    """Train by one unbroken life in an environment of its own."""
    return live(config, config.life(), progress)


def live(config: TrainingConfig, env: SingleEnv, progress: Progress) -> Learner:
    """Learn in `env`, planning again for the latest estimate after each block of slots."""
    code, settings = env.task.actions, config.settings
    tally = Tally(1, code.types)

    def estimate() -> Scenario:
        (arrival,), sensing, cost = tally.means()
        return scenario_with(env.task.problem, map(VehicleType, arrival, cost, sensing))

    def snapshot() -> Learner:
        return table_for(estimate(), config, env.task)

    _, info = env.reset(seed=config.seed)
    steps = 0
    while steps < config.steps:
        block = min(settings["replan_steps"], config.steps - steps)
        steps += block
        policy = solve(estimate()).policy
        (neglected,) = to_bitmasks(tally.recruited < settings["exploration"] * steps ** (2 / 3))
        bitmasks, infos = [], []
        for _ in range(block):
            bitmasks.append(policy.action(info["age"]) | neglected)
            *_, info = env.step(code.encode(bitmasks[-1:])[0])
            infos.append(info)
        tally.add(to_flags(bitmasks, code.types), infos)
        progress.reach(steps, snapshot)
    learner = snapshot()
    learner.steps = steps
    return learner
