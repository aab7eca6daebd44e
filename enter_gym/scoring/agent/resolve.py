"""Decides once how an agent is played. Every later step gets only that `ResolvedAgent`.

An object may offer several ways to act, such as `forward` beside `act`. These candidates are all
asked in the same states. If they agree, any of them will do. If not, the user must say which.
"""

import copy
from collections.abc import Hashable, Sequence
from itertools import chain, cycle, islice

import numpy as np

from enter_gym.scoring import batches
from enter_gym.scoring.agent import candidates, kinds, plans
from enter_gym.scoring.agent.actions import as_action
from enter_gym.scoring.agent.candidates import Candidates
from enter_gym.scoring.agent.kinds import AgentInput, Candidate, ResolvedAgent, name_of
from enter_gym.scoring.agent.training_env import check_training
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.env.verification import Verifier
from enter_gym.scoring.env.wrapper_stack import WrapperStack
from enter_gym.scoring.errors import AmbiguousError, Request, warn_user
from enter_gym.scoring.interfaces import Agent, PlanningAgent, is_uniform
from enter_gym.scoring.isolation.agent_state import agent_restored
from enter_gym.scoring.isolation.rng_state import shared_generators_kept
from enter_gym.scoring.libraries import to_numpy

_MOST_STATES, _REAL_PLAY = 2**16, 500
_REPEATS = 3000  # questions that are put twice, to see whether a candidate draws its actions


def resolve(agent: object, stack: WrapperStack, request: Request) -> ResolvedAgent:
    """How `score`, `simulate`, `assess` and the commands all play `agent`, or else a refusal."""
    with shared_generators_kept():
        if plan := plans.playable_plan(agent, stack):
            return kinds.AgePolicy(agent, plan, played="its policy, on the true age")
        if is_uniform(agent):
            return kinds.UniformPlay(agent, played="every action with the same probability")
        if isinstance(agent, Agent):
            agent.check_task(stack.task)
        check_training(agent, stack, request)
        found = _candidate(agent, stack, request)
    never_draws = found.batched and isinstance(agent, PlanningAgent)
    kind = kinds.QueriedAgent if request.deterministic or never_draws else kinds.SampledAgent
    return kind(agent, found, played=found.how, obeys_masks=found.obeys_masks, unused=found.unused)


def _candidate(agent: object, stack: WrapperStack, request: Request) -> Candidate:
    if candidates.has_one_candidate(agent):
        return candidates.only_candidate(agent, Driver(stack), request)
    with sandboxed(stack, frozen=True) as driver, agent_restored(agent):
        driver.needs_info = True
        first = _present_input(driver, driver.reset(0))
        offered = candidates.candidates_of(agent, driver, request, first)
        return _unambiguous(offered, driver, request, name_of(agent))


def _unambiguous(offered: Candidates, driver: Driver, request: Request, name: str) -> Candidate:
    """The candidate that is meant, which must play as greedily or as randomly as was asked."""
    chosen = _the_one(offered, driver, request, name)
    must_draw = request == ("simulate", False) and not (chosen.probabilities or chosen.samples)
    if must_draw and not _draws(chosen, _some_views(chosen, driver), driver):
        warn_user(
            f"deterministic=False changes nothing: {chosen.name} ({chosen.how}) "
            "has no probabilities and was not seen to draw; pass a function that does"
        )
    if chosen.as_written is not None and _varies(chosen, _some_views(chosen, driver), driver):
        line = Request("simulate").line(chosen.as_written)
        raise AmbiguousError(
            f"{chosen.name} still draws its actions by {chosen.how}, so that is not how it "
            "plays greedily. Pass a function that calls it as you mean.",
            [("Or, to play it with its own defaults", line)] * bool(chosen.as_written),
        )
    return chosen


def _some_views(candidate: Candidate, driver: Driver) -> list[AgentInput]:
    views, observation = [], driver.reset(0)
    for state in Verifier(driver).shuffled(100):
        views.append(view := _present_input(driver, observation))
        observation = driver.step(_answer(candidate, view, driver)[0], state)
    return views


def _present_input(driver: Driver, observation: object) -> AgentInput:
    """A copy of all that an agent may be given now."""
    mask = driver.mask and driver.mask()
    return AgentInput(*copy.deepcopy((observation, mask, driver.info)), None, not driver.steps)


def _the_one(offered: Candidates, driver: Driver, request: Request, name: str) -> Candidate:
    first, *rivals = found = offered.found
    if offered.unasked and not offered.leads:
        method, error = next(iter(offered.unasked.items()))
        raise AmbiguousError(
            f"{name} may be meant to act by its {method}(), which cannot be asked ({error}). "
            "Pass a function that calls it",
            [(f"Or, to play {first.how}", request.line(first.expression))],
        )
    if not rivals:
        return first
    views, differing = _compare(found, driver)
    if not differing:
        return first
    drawing = [each for each in found if _draws(each, views, driver)]
    # Two forms of one method that both draw their actions differ by chance alone.
    found = [each for each in found if not (each.is_variant and each in drawing)]
    differing = [each for each in differing if each in found]
    # Beside a stated way to play, a method that draws is for exploring, unless draws are asked for.
    leads = offered.leads and (request.deterministic or first in drawing)
    if all(leads and each in drawing for each in differing):
        return first
    choices = []
    for each in found:
        can_be_scored = each not in drawing or (each.probabilities and not request.deterministic)
        asked = request if can_be_scored else request._replace(verb="simulate")
        if each not in drawing and not each.probabilities:
            asked = asked._replace(deterministic=True)
        choices.append((f"To play {each.how}", asked.line(each.expression)))
    cause = f"{name} can be played in ways that differ, so say which is meant."
    raise AmbiguousError(cause, choices)


def _compare(found: list[Candidate], driver: Driver) -> tuple[list[AgentInput], list[Candidate]]:
    """The views that were tried, and the candidates that differ from the first in some."""
    verifier = Verifier(driver)
    few = driver.task.states <= _MOST_STATES
    states = verifier.every_state() if few else verifier.shuffled(_MOST_STATES)
    first, *agreeing = found
    views, differing = [], []
    observation = driver.reset(0)
    for following in chain(states, verifier.shuffled(_REAL_PLAY), [None] * _REAL_PLAY):
        views.append(view := _present_input(driver, observation))
        action, answer = _answer(first, view, driver)
        for each in [each for each in agreeing if _answer(each, view, driver)[1] != answer]:
            agreeing.remove(each)
            differing.append(each)
        if not agreeing:
            break
        observation = driver.step(action, following)
    return views, differing


def _answer(candidate: Candidate, view: AgentInput, driver: Driver) -> tuple[object, Hashable]:
    """The action, and a value that is equal for equal actions without memory."""
    action, memory = candidate.decide(copy.deepcopy(view))
    action = as_action(action, driver)
    is_array = driver.action_space.shape is not None
    plain = to_numpy(action).astype(np.float32) if is_array else action
    return action, (batches.fingerprint(plain), memory is None)


def _draws(candidate: Candidate, views: Sequence[AgentInput], driver: Driver) -> bool:
    """Whether it has memory, or gives two answers to one question."""
    return _varies(candidate, views, driver) or candidate.decide(views[-1])[1] is not None


def _varies(candidate: Candidate, views: Sequence[AgentInput], driver: Driver) -> bool:
    answers: dict[int, Hashable] = {}
    for position in islice(cycle(range(len(views))[::-1][:100]), _REPEATS):
        _, answer = _answer(candidate, views[position], driver)
        if answers.setdefault(position, answer) != answer:
            return True
    return False
