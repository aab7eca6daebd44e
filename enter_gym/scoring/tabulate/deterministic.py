"""The behaviour of an agent that gives one action in each state, checked against real play."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from enter_gym.envs.engine.scenario_task import Planner
from enter_gym.model.actions import to_flags
from enter_gym.model.behaviour import Behaviour, Segmenter
from enter_gym.scoring import batches
from enter_gym.scoring.agent.actions import as_action
from enter_gym.scoring.agent.kinds import AgentInput, Candidate
from enter_gym.scoring.agent.plans import ActionFinder, lookup, one_site
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.verification import TRIALS, Move, Tabulation, Verifier
from enter_gym.scoring.errors import AgentVariesError, InexactError, WrapperActsError
from enter_gym.scoring.isolation.rng_state import watch_for_draws
from enter_gym.scoring.libraries import to_numpy

BATCH = 8192
MAX_BATCHED_STATES, MAX_ASKED_STATES = 2**24, 2**20

_SPOT_CHECKS = 32
_TRIALS_AFTER_A_DRAW = 30_000  # an agent that uses a generator may explore, if only rarely


def by_plan(plan: Planner, verifier: Verifier) -> Tabulation:
    """The policy that `plan` makes, on the true age."""
    behaviours = one_site(verifier.task).behaviours(plan)

    def check(verifier: Verifier, mean_age: float) -> None:
        driver = verifier.driver
        if not driver.active:
            return
        sender, planned = ActionFinder(driver), lookup(behaviours)

        def script(state: int, observation: object, mask: object) -> Move:
            age, context_index = driver.core.true_state()
            bitmask = planned(context_index, int(age))
            action, driver.forced = sender.move(bitmask)
            return action, bitmask

        try:
            verifier.walk(verifier.every_state(), script)
            verifier.walk(verifier.trials(mean_age), script)
        except WrapperActsError:
            raise InexactError(
                f"{driver.source} changes the actions, and this agent is defined by bitmasks"
            ) from None

    return Tabulation(behaviours, check)


def by_asking(candidate: Candidate, verifier: Verifier, agent: object) -> Tabulation:
    """In batches if that gives what single calls give, and else one state at a time."""
    limit = MAX_BATCHED_STATES if candidate.batched else MAX_ASKED_STATES
    if verifier.task.states > limit:
        raise InexactError(
            f"{verifier.task.states:,} states are past the limit of {limit:,} about which "
            f"{candidate.name} can be asked; lower max_age"
        )
    if candidate.batched:
        # A network's rounding can depend on the batch, and single calls are what is played.
        with suppress(*[AgentVariesError] * (verifier.task.states <= MAX_ASKED_STATES)):
            return _in_batches(candidate, verifier)
    return _one_by_one(candidate, verifier, watch_for_draws(agent))


def _varies(candidate: Candidate) -> AgentVariesError:
    defaults = ", ".join(candidate.unused.parameters)
    return AgentVariesError(
        f"{candidate.name} gave different actions for one observation, so it has memory, uses "
        "chance or reads more than its observation (if it has action_probabilities, score it with "
        "deterministic=False)"
        + f". If the default of {defaults} is the cause, score a function that sets it"
        * bool(defaults)
    )


def _action(candidate: Candidate, driver: Driver, observation: object, mask: object) -> object:
    given = AgentInput(observation, mask, driver.info, None, not driver.steps)
    return as_action(_ask(candidate, given), driver)


def _ask(candidate: Candidate, view: AgentInput) -> object:
    action, memory = candidate.decide(view)
    if memory is not None:
        raise InexactError(f"{candidate.name} has memory: it returns a state")
    return action


def _one_by_one(
    candidate: Candidate, verifier: Verifier, has_drawn: Callable[[], bool]
) -> Tabulation:
    answers = []

    def first_time(state: int, observation: object, mask: object) -> Move:
        action = _action(candidate, verifier.driver, observation, mask)
        if verifier.driver.active:
            answers.append(batches.fingerprint(action))
        return action, None

    bitmasks = verifier.walk(verifier.every_state(), first_time)

    def check(verifier: Verifier, mean_age: float) -> None:
        driver = verifier.driver
        driver.needs_info = candidate.needs_info

        def again(state: int, observation: object, mask: object) -> Move:
            action = _action(candidate, driver, observation, mask)
            if answers:
                same = batches.fingerprint(action) == answers[state]
            else:
                same = driver.core.bitmask(action) == bitmasks[state]
            if not same:
                raise _varies(candidate)
            return action, bitmasks[state]

        verifier.walk(verifier.trials(mean_age), again)
        if has_drawn():
            verifier.walk(verifier.shuffled(_TRIALS_AFTER_A_DRAW), again)

    return Tabulation(_behaviours(bitmasks, verifier), check)


def _in_batches(candidate: Candidate, verifier: Verifier) -> Tabulation:
    task, driver = verifier.task, verifier.driver
    segmenter, actions = Segmenter(task.states_per_context), []
    for start in range(0, task.states, BATCH):
        states = np.arange(start, min(start + BATCH, task.states))
        answers = to_numpy(_ask(candidate, AgentInput(*verifier.batch(states))))
        if driver.active:
            actions += list(answers)
        else:
            segmenter.add(task.actions.flags(answers, len(states)))
    if driver.active:
        bitmasks = verifier.walk(verifier.every_state(), lambda s, *_: (actions[s], None))
        behaviours = _behaviours(bitmasks, verifier)
    else:
        behaviours = [Behaviour(*run) for run in segmenter.runs()]
    found, per_context = lookup(behaviours), task.states_per_context

    def expect(action: object, state: int) -> None:
        if actions:
            same = np.array_equal(to_numpy(action), actions[state])
        else:
            context_index, position = divmod(state, per_context)
            same = task.actions.bitmask(action) == found(context_index, position + 1)
        if not same:
            raise _varies(candidate)

    def alone(state: int, observation: object, mask: object) -> Move:
        expect(action := _action(candidate, driver, observation, mask), state)
        return action, None

    states = verifier.rng.integers(task.states, size=TRIALS // 4)
    again = to_numpy(_ask(candidate, AgentInput(*verifier.batch(states))))
    for action, state in zip(again, states.tolist(), strict=True):
        expect(action, state)
    verifier.walk(verifier.shuffled(_SPOT_CHECKS), alone)

    def check(verifier: Verifier, mean_age: float) -> None:
        if actions:
            verifier.walk(verifier.trials(mean_age), lambda s, *_: (actions[s], bitmasks[s]))

    return Tabulation(behaviours, check)


def _behaviours(bitmasks: Sequence[int], verifier: Verifier) -> list[Behaviour]:
    segmenter = Segmenter(verifier.task.states_per_context)
    segmenter.add(to_flags(bitmasks, verifier.task.actions.types))
    return [Behaviour(*run) for run in segmenter.runs()]
