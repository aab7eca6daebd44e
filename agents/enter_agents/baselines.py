"""The baselines. Those that plan do so optimally, for a model that leaves something out."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from enter_agents.agent import Agent, NotApplicableError
from enter_agents.planned import PlannedAgent
from enter_gym import Policy, Scenario, solve
from enter_gym.model.policy import AnyPolicy
from enter_gym.model.rules import Floats
from enter_gym.scoring.stack import Stack


def zero_wait_policy(scenario: Scenario) -> AnyPolicy:
    return Policy([(1, (1 << len(scenario.fleet)) - 1)])


def draim_policy(scenario: Scenario) -> AnyPolicy:
    fleet = [replace(kind, sensing=1.0) for kind in scenario.fleet]
    return _best(replace(scenario, fleet=fleet))


def auction_policy(scenario: Scenario) -> AnyPolicy:
    fleet = [replace(kind, arrival=1.0) for kind in scenario.fleet]
    return _best(replace(scenario, fleet=fleet, traffic=None))


def averaged_policy(scenario: Scenario) -> AnyPolicy:
    if scenario.traffic is None:
        raise NotApplicableError("averaged applies only to a scenario with regimes")
    return _best(scenario.averaged())


def _best(scenario: Scenario) -> AnyPolicy:
    policy: AnyPolicy = solve(scenario).policy
    return policy


class ZeroWait(PlannedAgent):
    """Recruits every type in every slot."""

    _replan = staticmethod(zero_wait_policy)


class Draim(PlannedAgent):
    """Plans as if all data qualified: the paper's description of DRAIM, not DRAIM in full."""

    _replan = staticmethod(draim_policy)


class Auction(PlannedAgent):
    """Plans as if every type came in every slot: the paper's description of the auction."""

    _replan = staticmethod(auction_policy)


class Averaged(PlannedAgent):
    """Plans for the mean traffic, and ignores the regime."""

    _replan = staticmethod(averaged_policy)


class Random(Agent):
    """Picks uniformly among the environment's actions, and is scored by those probabilities."""

    _uniform = True

    def __init__(self, env: Any, seed: int | None = None) -> None:
        super().__init__(Stack.of(env).task)
        # A stream of its own, even if the environment was given the same seed.
        self._rng = np.random.default_rng(seed).spawn(1)[0]

    def _act(self, observations: NDArray[Any], deterministic: bool) -> NDArray[Any]:
        if isinstance(self.action_space, spaces.Discrete):
            return self._rng.integers(self.action_space.n, size=len(observations))
        return self._rng.integers(
            2, size=(len(observations), self._task.actions.types), dtype=np.int8
        )

    def action_probabilities(self, observations: Any) -> Floats:
        """For each observation: the probability of each numbered action, or of each flag."""
        if isinstance(self.action_space, spaces.Discrete):
            size = int(self.action_space.n)
            return np.broadcast_to(1 / size, (len(observations), size))
        return np.full((len(observations), self._task.actions.types), 0.5)
