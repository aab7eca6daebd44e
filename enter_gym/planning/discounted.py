"""The best policy for a discounted return, which is what a converged DQN or PPO would play."""

import numpy as np

from enter_gym.model.policy import RegimePolicy
from enter_gym.model.scenario import Scenario
from enter_gym.planning.regime_iteration import RegimeProblem


def discounted_policy(scenario: Scenario, discount: float) -> RegimePolicy:
    """Policy iteration for a `discount` in (0, 1). Steady traffic counts as one regime."""
    problem, objective = RegimeProblem(scenario, discount), scenario.objective
    of_fresh_map = objective.loss(0.0, objective.penalty(1.0))
    starts, choices = [1], problem.last[None]
    seen = set()
    while (key := (tuple(starts), choices.tobytes())) not in seen:
        seen.add(key)
        cycle = problem.cycles(starts, choices)
        # The loss is on the age after each slot, and the sums are of the age before it.
        cost = objective.loss(cycle.spent, cycle.penalties / discount)
        values = np.linalg.solve(np.eye(len(cost)) - cycle.following, cost)
        starts, choices = problem.improve(0.0, values - of_fresh_map / discount)
    return problem.policy(starts, choices)
