"""Decides once how an agent is played. Every later step gets only that `ResolvedAgent`."""

from enter_gym.scoring.agent import ambiguity, candidates, plans
from enter_gym.scoring.agent.resolved import (
    AgePolicy,
    AskedActions,
    Candidate,
    DrawnActions,
    ResolvedAgent,
    UniformActions,
    name_of,
)
from enter_gym.scoring.agent.training_env import check_training
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.env.wrapper_stack import WrapperStack
from enter_gym.scoring.errors import Request
from enter_gym.scoring.interfaces import Agent, PlanningAgent, is_uniform
from enter_gym.scoring.isolation.agent_state import agent_restored
from enter_gym.scoring.isolation.rng_state import shared_generators_kept


def resolve(agent: object, stack: WrapperStack, request: Request) -> ResolvedAgent:
    """How `score`, `simulate`, `assess` and the commands all play `agent`, or else a refusal."""
    with shared_generators_kept():
        if plan := plans.playable_plan(agent, stack):
            return AgePolicy(agent, plan)
        if is_uniform(agent):
            return UniformActions(agent)
        if isinstance(agent, Agent):
            agent.check_task(stack.task)
        check_training(agent, stack, request)
        candidate = _candidate(agent, stack, request)
    never_draws = candidate.batched and isinstance(agent, PlanningAgent)
    kind = AskedActions if request.deterministic or never_draws else DrawnActions
    return kind(agent, candidate)


def _candidate(agent: object, stack: WrapperStack, request: Request) -> Candidate:
    if candidates.has_one_candidate(agent):
        return candidates.only_candidate(agent, Driver(stack), request)
    with sandboxed(stack, frozen=True) as driver, agent_restored(agent):
        driver.needs_info = True
        first = ambiguity.present_input(driver, driver.reset(0))
        offered = candidates.candidates_of(agent, driver, request, first)
        return ambiguity.choose(offered, driver, request, name_of(agent))
