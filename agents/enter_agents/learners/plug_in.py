"""Estimates each type from `info`, and plays the exact planner's policy for the estimate.

A type that looks bad would never be recruited again, and so never be seen to be good. So after `t`
slots every type must have been recruited `exploration * t^(2/3)` times, a share that falls to 0.
"""

from typing import Any

import numpy as np

from enter_agents.learners.learner import Learner, TableLearner
from enter_agents.learners.progress import Progress
from enter_agents.learners.recipe import Recipe
from enter_gym import Scenario, VehicleType, solve
from enter_gym.model.actions import to_bitmasks, to_flags
from enter_gym.planning.saturation import saturate


class _Tally:
    """Per type: slots recruited, responses, qualified responses and money paid."""

    def __init__(self, types: int, beta: float, unit: float) -> None:
        self.beta, self.unit = beta, unit
        self.recruited, self.responded, self.qualified, self.paid = np.zeros((4, types))

    def add(self, bitmasks: list[int], infos: list[dict[str, Any]]) -> None:
        self.recruited += to_flags(bitmasks, len(self.recruited)).sum(axis=0)
        self.responded += np.sum([info["responded"] for info in infos], axis=0)
        self.qualified += np.sum([info["qualified"] for info in infos], axis=0)
        self.paid += np.sum([info["paid"] for info in infos], axis=0)

    def estimate(self) -> Scenario:
        """Posterior means under Jeffreys' prior. A type that was never seen passes for free."""
        arrival = (self.responded + 0.5) / (self.recruited + 1)
        sensing = (self.qualified + 0.5) / (self.responded + 1)
        cost = self.paid / np.maximum(self.responded, 1)
        return Scenario(list(map(VehicleType, arrival, cost, sensing)), self.beta, self.unit)


def learn(recipe: Recipe, progress: Progress) -> Learner:
    env: Any = recipe.env().unwrapped  # no time limit: one operator, one road
    code, settings = env.task.actions, recipe.settings
    tally = _Tally(code.types, env.scenario.beta, env.scenario.unit)

    def snapshot() -> Learner:
        estimate = tally.estimate()
        held, _ = saturate(estimate, solve(estimate).policy, env.max_age)
        starts, bitmasks = zip(*held.segments[0], strict=True)
        spans = np.diff([*starts, env.max_age + 1])
        return TableLearner(recipe, np.repeat(code.encode(bitmasks), spans, axis=0))

    _, info = env.reset(seed=recipe.seed)
    steps = 0
    while steps < recipe.steps:
        block = min(settings["replan_steps"], recipe.steps - steps)
        steps += block
        policy = solve(tally.estimate()).policy
        (neglected,) = to_bitmasks(
            tally.recruited[None] < settings["exploration"] * steps ** (2 / 3)
        )
        bitmasks, infos = [], []
        for _ in range(block):
            bitmasks.append(policy.action(info["age"]) | neglected)
            *_, info = env.step(code.encode(bitmasks[-1:])[0])
            infos.append(info)
        tally.add(bitmasks, infos)
        progress.reach(steps, snapshot)
    learner = snapshot()
    learner.steps = steps
    return learner
