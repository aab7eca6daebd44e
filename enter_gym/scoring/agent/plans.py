"""Agents that are defined on the true age: when a plan is what is played, and how to play one."""

from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np

from enter_gym.envs.engine.scenario_task import Planner, ScenarioTask
from enter_gym.envs.engine.task import Task
from enter_gym.model.actions import to_bitmasks
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.policy import AnyPolicy
from enter_gym.scoring import batches
from enter_gym.scoring.agent.candidates import acting_methods
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.env.verification import Move, Verifier
from enter_gym.scoring.env.wrapper_stack import WrapperStack
from enter_gym.scoring.errors import InexactError
from enter_gym.scoring.interfaces import PlanningAgent

_TRIED_ACTIONS = 1000


def declared_plan(agent: object, task: Task) -> Planner | None:
    """The plan of a policy, of a value that merely carries one, or of a planning agent."""
    if isinstance(agent, PlanningAgent):
        return agent.plan if agent.plays_its_policy and agent.reads(task) else None
    acts = callable(agent) or hasattr(agent, "predict") or hasattr(agent, "action_probabilities")
    policy = None if acts or acting_methods(agent) else getattr(agent, "policy", agent)
    if not isinstance(policy, AnyPolicy):
        return None
    one_site(task)
    return lambda _: policy


def one_site(task: Task) -> ScenarioTask:
    """`task`, which must be one on which a policy of the age can be played."""
    if not isinstance(task, ScenarioTask):
        raise ValueError("a Policy is for one site; give a function of all the sites' observation")
    return task


def playable_plan(agent: object, stack: WrapperStack) -> Planner | None:
    """The declared plan, unless the agent must act on observations that lose information."""
    plan = declared_plan(agent, stack.task)
    if plan is None or not isinstance(agent, PlanningAgent) or not Driver(stack).active:
        return plan
    with sandboxed(stack, frozen=True) as driver:
        if _shows_the_core(driver):
            return plan
        verifier = Verifier(driver)
        driver.faults.clear()
        try:
            verifier.record_observations()
        except InexactError:
            return None
        return plan if _is_playable(agent, plan, verifier) else None


def _is_playable(agent: PlanningAgent, plan: Planner, verifier: Verifier) -> bool:
    """Whether the gathered observations tell enough for `agent` to play its plan.

    They do if they tell all states apart. Where they have a shape that its `predict` cannot even
    read, it is enough that they tell apart the states in which the plan differs.
    """
    task = one_site(verifier.task)
    if verifier.tells_apart(range(task.states)):
        return True
    if verifier.driver.observation_space.shape == agent.observation_space.shape:
        return False
    planned, size = lookup(task.behaviours(plan)), task.states_per_context
    return verifier.tells_apart([planned(s // size, s % size + 1) for s in range(task.states)])


def lookup(behaviours: Sequence[Behaviour]) -> Callable[[int, int], int]:
    """From the index of a context, and a position in it, to the bitmask."""
    bitmasks = [to_bitmasks(each.chances > 0) for each in behaviours]
    return lambda context, age: bitmasks[context][bisect_right(behaviours[context].starts, age) - 1]


class ActionFinder:
    """Finds the action that makes a bitmask reach the core, through any wrappers."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._moves: dict[int, Move] = {}
        self._same_space = driver.action_space == driver.task.actions.space
        if not self._same_space:
            verifier = Verifier(driver)
            tried = [verifier.any_action() for _ in range(_TRIED_ACTIONS)]
            driver.reset(0)
            for action in tried:
                driver.step(action)
                if driver.received:
                    self._moves.setdefault(driver.received[0], (action, None))

    def move(self, bitmask: int) -> Move:
        """The action; and `bitmask` itself if no action mode can name it, so that it is forced."""
        if bitmask not in self._moves:
            if not self._same_space:
                raise ValueError(
                    f"no action of {self._driver.source} recruits the bitmask {bitmask}, which "
                    "this agent's policy plays; pass an agent that acts in the wrapper's space"
                )
            code = self._driver.task.actions
            try:
                self._moves[bitmask] = code.encode([bitmask])[0], None
            except ValueError:
                self._moves[bitmask] = code.encode([0])[0], bitmask
        return self._moves[bitmask]


def _shows_the_core(driver: Driver) -> bool:
    """Whether one part of every observation is the core's own, as in a stack of frames."""
    verifier, places = Verifier(driver), None
    observation = driver.reset(0)
    for state in verifier.shuffled(100):
        observation = driver.step(verifier.any_action(driver.mask and driver.mask()), state)
        own = driver.task.observe(np.array([driver.task.state_number(*state)])).ravel()
        shown = batches.numbers(observation)
        found = {
            k for k in places or range(len(shown)) if np.array_equal(shown[k : k + len(own)], own)
        }
        if not (places := found):
            return False
    return True
