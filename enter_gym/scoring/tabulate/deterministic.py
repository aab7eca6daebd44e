"""The behaviour of an agent that gives one action in each state, checked against real play."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from enter_gym.envs.engine.scenario_task import Planner
from enter_gym.model.actions import to_flags
from enter_gym.model.behaviour import Behaviour, Segmenter
from enter_gym.scoring import batches
from enter_gym.scoring.agent.actions import fitted
from enter_gym.scoring.agent.plans import Sender, lookup, one_site
from enter_gym.scoring.agent.resolved import Player, View
from enter_gym.scoring.env.driver import Harness
from enter_gym.scoring.env.verification import TRIALS, Description, Inspection, Move
from enter_gym.scoring.errors import AgentVariesError, InexactError, WrapperActsError
from enter_gym.scoring.isolation.rng_state import watch_for_draws
from enter_gym.scoring.libraries import to_numpy

BATCH = 8192
MAX_BATCHED_STATES, MAX_ASKED_STATES = 2**24, 2**20

_SPOT_CHECKS = 32
_TRIALS_AFTER_A_DRAW = 30_000  # an agent that uses a generator may explore, if only rarely


def by_plan(plan: Planner, inspection: Inspection) -> Description:
    """The policy that `plan` makes, on the true age."""
    behaviours = one_site(inspection.task).behaviours(plan)

    def check(inspection: Inspection, mean_age: float) -> None:
        harness = inspection.harness
        if not harness.active:
            return
        sender, planned = Sender(harness), lookup(behaviours)

        def script(state: int, observation: object, mask: object) -> Move:
            age, context_index = harness.core.true_state()
            bitmask = planned(context_index, int(age))
            action, harness.forced = sender.move(bitmask)
            return action, bitmask

        try:
            inspection.walk(inspection.every_state(), script)
            inspection.walk(inspection.trials(mean_age), script)
        except WrapperActsError:
            raise InexactError(
                f"{harness.source} changes the actions, and this agent is defined by bitmasks"
            ) from None

    return Description(behaviours, check)


def by_asking(player: Player, inspection: Inspection, agent: object) -> Description:
    """In batches if that gives what single calls give, and else one state at a time."""
    limit = MAX_BATCHED_STATES if player.batched else MAX_ASKED_STATES
    if inspection.task.states > limit:
        raise InexactError(
            f"{inspection.task.states:,} states are past the limit of {limit:,} about which "
            f"{player.name} can be asked; lower max_age"
        )
    if player.batched:
        # A network's rounding can depend on the batch, and single calls are what is played.
        with suppress(*[AgentVariesError] * (inspection.task.states <= MAX_ASKED_STATES)):
            return _in_batches(player, inspection)
    return _one_by_one(player, inspection, watch_for_draws(agent))


def _varies(player: Player) -> AgentVariesError:
    return AgentVariesError(
        f"{player.name} gave different actions for one observation, so it has memory, uses chance "
        "or reads more than its observation (if it has action_probabilities, score it with "
        "deterministic=False)"
    )


def _view(harness: Harness, observation: object, mask: object) -> View:
    return View(observation, mask, harness.info, None, not harness.steps)


def _ask(player: Player, view: View) -> object:
    action, memory = player.decide(view)
    if memory is not None:
        raise InexactError(f"{player.name} has memory: it returns a state")
    return action


def _one_by_one(
    player: Player, inspection: Inspection, has_drawn: Callable[[], bool]
) -> Description:
    answers = []

    def first_time(state: int, observation: object, mask: object) -> Move:
        action = fitted(
            _ask(player, _view(inspection.harness, observation, mask)), inspection.harness
        )
        if inspection.harness.active:
            answers.append(batches.fingerprint(action))
        return action, None

    bitmasks = inspection.walk(inspection.every_state(), first_time)

    def check(inspection: Inspection, mean_age: float) -> None:
        harness = inspection.harness
        harness.needs_info = player.needs_info

        def again(state: int, observation: object, mask: object) -> Move:
            action = fitted(_ask(player, _view(harness, observation, mask)), harness)
            if answers:
                same = batches.fingerprint(action) == answers[state]
            else:
                same = harness.core.bitmask(action) == bitmasks[state]
            if not same:
                raise _varies(player)
            return action, bitmasks[state]

        inspection.walk(inspection.trials(mean_age), again)
        if has_drawn():
            inspection.walk(inspection.shuffled(_TRIALS_AFTER_A_DRAW), again)

    return Description(_behaviours(bitmasks, inspection), check)


def _in_batches(player: Player, inspection: Inspection) -> Description:
    task, harness = inspection.task, inspection.harness
    segmenter, actions = Segmenter(task.states_per_context), []
    for start in range(0, task.states, BATCH):
        states = np.arange(start, min(start + BATCH, task.states))
        answers = to_numpy(_ask(player, View(*inspection.batch(states))))
        if harness.active:
            actions += list(answers)
        else:
            segmenter.add(task.actions.flags(answers, len(states)))
    if harness.active:
        bitmasks = inspection.walk(inspection.every_state(), lambda s, *_: (actions[s], None))
        behaviours = _behaviours(bitmasks, inspection)
    else:
        behaviours = [Behaviour(*run) for run in segmenter.runs()]
    found, per_context = lookup(behaviours), task.states_per_context

    def expect(action: object, state: int) -> None:
        if actions:
            same = np.array_equal(to_numpy(action), actions[state])
        else:
            same = task.actions.bitmask(action) == found(
                state // per_context, state % per_context + 1
            )
        if not same:
            raise _varies(player)

    def alone(state: int, observation: object, mask: object) -> Move:
        expect(action := fitted(_ask(player, _view(harness, observation, mask)), harness), state)
        return action, None

    states = inspection.rng.integers(task.states, size=TRIALS // 4)
    for action, state in zip(
        to_numpy(_ask(player, View(*inspection.batch(states)))), states.tolist(), strict=True
    ):
        expect(action, state)
    inspection.walk(inspection.shuffled(_SPOT_CHECKS), alone)

    def check(inspection: Inspection, mean_age: float) -> None:
        if actions:
            inspection.walk(inspection.trials(mean_age), lambda s, *_: (actions[s], bitmasks[s]))

    return Description(behaviours, check)


def _behaviours(bitmasks: Sequence[int], inspection: Inspection) -> list[Behaviour]:
    segmenter = Segmenter(inspection.task.states_per_context)
    segmenter.add(to_flags(bitmasks, inspection.task.actions.types))
    return [Behaviour(*run) for run in segmenter.runs()]
