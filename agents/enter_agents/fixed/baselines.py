"""The baselines. Those that plan do so optimally, for a model that leaves something out."""

from collections.abc import Sized
from dataclasses import replace

import numpy as np
from gymnasium import spaces

from enter_agents.applicability import NotApplicableError, task_for
from enter_agents.fixed.planned import PlannedAgent
from enter_gym import Policy, Scenario, solve
from enter_gym.envs.engine.entry import Trait
from enter_gym.model.arrays import Array, Floats
from enter_gym.model.policy import AnyPolicy
from enter_gym.scoring.agent.actions import factors
from enter_gym.scoring.env.wrapper_stack import EnvLike
from enter_gym.scoring.interfaces import UniformAgent


def zero_wait_policy(scenario: Scenario) -> AnyPolicy:
    """Recruit every type at every age."""
    return Policy([(1, (1 << len(scenario.fleet)) - 1)])


def draim_policy(scenario: Scenario) -> AnyPolicy:
    """The optimum if all data qualified."""
    fleet = [replace(kind, sensing=1.0) for kind in scenario.fleet]
    return _best(replace(scenario, fleet=fleet))


def auction_policy(scenario: Scenario) -> AnyPolicy:
    """The optimum if every type came in every slot."""
    steady = scenario.averaged()
    fleet = [replace(kind, arrival=1.0) for kind in steady.fleet]
    return _best(replace(steady, fleet=fleet))


def averaged_policy(scenario: Scenario) -> AnyPolicy:
    """The optimum for the mean traffic of a scenario with regimes."""
    if scenario.traffic is None:
        raise NotApplicableError("averaged applies only to a scenario with regimes")
    return _best(scenario.averaged())


def _best(scenario: Scenario) -> AnyPolicy:
    policy: AnyPolicy = solve(scenario, hidden=False).policy
    return policy


class ZeroWait(PlannedAgent):
    """Recruits every type in every slot.

    This is the zero-wait policy of the age-of-information literature. It keeps the map as fresh as
    it can be, whatever that costs. Make it with `ZeroWait(env)`, for an environment of one site.
    """

    _make_policy = staticmethod(zero_wait_policy)


class Draim(PlannedAgent):
    """Plans as if all data qualified: the paper's description of DRAIM, not DRAIM in full.

    This baseline plays the policy that would be optimal if every type's sensing were 1, so its gap
    shows the cost of ignoring data quality. Make it with `Draim(env)`, for an environment of one
    site that hides no regime.
    """

    _needs = Trait.OBSERVED
    _make_policy = staticmethod(draim_policy)


class Auction(PlannedAgent):
    """Plans as if every type came in every slot: the paper's description of the auction.

    This baseline plays the policy that would be optimal if every arrival probability were 1, so its
    gap shows the cost of ignoring that vehicles come at random. Make it with `Auction(env)`, for an
    environment of one site.
    """

    _make_policy = staticmethod(auction_policy)


class Averaged(PlannedAgent):
    """Plans for the mean traffic, and ignores the regime.

    This baseline plays the optimal policy of `scenario.averaged()` in every regime, so its gap
    shows the cost of taking the traffic for steady. Make it with `Averaged(env)`, for an
    environment whose scenario has regimes.
    """

    _make_policy = staticmethod(averaged_policy)


class Random(UniformAgent):
    """Picks uniformly among the environment's actions, and is scored by those probabilities.

    Args:
        env: The environment to act in.
        seed: The seed of the agent's own random choices.
    """

    def __init__(self, env: EnvLike, seed: int | None = None) -> None:
        super().__init__(task_for(self, env))
        # A stream of its own, even if the environment was given the same seed.
        self._rng = np.random.default_rng(seed).spawn(1)[0]

    def _act(self, observations: Array, deterministic: bool) -> Array:
        space = self.action_space
        shape = (len(observations), *(space.shape or ()))
        if isinstance(space, spaces.Box):
            return self._rng.uniform(space.low, space.high, shape).astype(np.float32)
        if isinstance(space, spaces.MultiBinary):
            return self._rng.integers(2, size=shape, dtype=np.int8)
        return self._rng.integers((factors(space) or [1])[0], size=shape)

    def action_probabilities(self, observations: Sized) -> Floats:
        """Return the action probabilities, as an array with one row for each observation.

        A row has the probability of each discrete action, or in the action mode "binary" the
        probability that each flag is 1. The continuous mode "bids" raises `ValueError`.
        """
        sizes = factors(self.action_space)
        if sizes is None:
            raise ValueError("bids are continuous, so they have no table of probabilities")
        width = len(sizes) if isinstance(self.action_space, spaces.MultiBinary) else sum(sizes)
        return np.broadcast_to(1 / sizes[0], (len(observations), width))
