"""Agents that are defined on the true age: when a plan is what is played, and how to play one."""

import numpy as np

from enter_gym.envs.engine.scenario_task import Planner, ScenarioTask
from enter_gym.envs.engine.task import Task
from enter_gym.model.policy import AnyPolicy
from enter_gym.model.rules import Array
from enter_gym.scoring import batches
from enter_gym.scoring.harness import Harness, borrowed
from enter_gym.scoring.inspection import Inspection, Move
from enter_gym.scoring.interfaces import PlanningAgent
from enter_gym.scoring.layers import Layers
from enter_gym.scoring.libraries import to_numpy
from enter_gym.scoring.refusal import InexactError

_TRIED_ACTIONS = 1000


def declared_plan(agent: object, task: Task) -> Planner | None:
    """The plan of a policy, of a value that merely carries one, or of a planning agent."""
    if isinstance(agent, PlanningAgent):
        return agent.plan if agent.plays_its_policy and agent.reads(task) else None
    acts = callable(agent) or hasattr(agent, "predict") or hasattr(agent, "action_probabilities")
    policy = None if acts else getattr(agent, "policy", agent)
    if not isinstance(policy, AnyPolicy):
        return None
    one_site(task)
    return lambda _: policy


def one_site(task: Task) -> ScenarioTask:
    """`task`, which must be one on which a policy of the age can be played."""
    if not isinstance(task, ScenarioTask):
        raise ValueError("a Policy is for one site; give a function of all the sites' observation")
    return task


def plan_in_play(agent: object, layers: Layers) -> Planner | None:
    """The declared plan, unless the agent must act on observations that lose information."""
    plan = declared_plan(agent, layers.task)
    if plan is None or not isinstance(agent, PlanningAgent) or not Harness(layers).active:
        return plan
    with borrowed(layers, frozen=True) as harness:
        if _shows_the_core(harness):
            return plan
        inspection = Inspection(harness)
        harness.faults.clear()
        try:
            inspection.gather()
        except InexactError:
            return None
        return plan if inspection.tells_states_apart() else None


class Sender:
    """Finds the action that makes a bitmask reach the core, through any wrappers."""

    def __init__(self, harness: Harness) -> None:
        self._harness = harness
        self._moves: dict[int, Move] = {}
        self._same_space = harness.action_space == harness.task.actions.space
        if not self._same_space:
            inspection = Inspection(harness)
            tried = [inspection.any_action() for _ in range(_TRIED_ACTIONS)]
            harness.reset(0)
            for action in tried:
                harness.step(action)
                if harness.received:
                    self._moves.setdefault(harness.received[0], (action, None))

    def move(self, bitmask: int) -> Move:
        """The action; and `bitmask` itself if no action mode can name it, so that it is forced."""
        if bitmask not in self._moves:
            if not self._same_space:
                raise ValueError(
                    f"no action of {self._harness.source} recruits the bitmask {bitmask}, which "
                    "this agent's policy plays; pass an agent that acts in the wrapper's space"
                )
            code = self._harness.task.actions
            try:
                self._moves[bitmask] = code.encode([bitmask])[0], None
            except ValueError:
                self._moves[bitmask] = code.encode([0])[0], bitmask
        return self._moves[bitmask]


def _shows_the_core(harness: Harness) -> bool:
    """Whether one part of every observation is the core's own, as in a stack of frames."""
    inspection, places = Inspection(harness), None
    observation = harness.reset(0)
    for state in inspection.shuffled(100):
        observation = harness.step(inspection.any_action(harness.mask and harness.mask()), state)
        own = harness.task.observe(np.array([harness.task.state_number(*state)])).ravel()
        shown = _numbers(batches.kept(observation))
        found = {
            k for k in places or range(len(shown)) if np.array_equal(shown[k : k + len(own)], own)
        }
        if not (places := found):
            return False
    return True


def _numbers(observation: object) -> Array:
    if isinstance(observation, dict | tuple):
        parts = observation.values() if isinstance(observation, dict) else observation
        return np.concatenate([_numbers(part) for part in parts])
    return to_numpy(observation).ravel()
