"""One reading of an agent, or a refusal.

An object may offer several ways to act, such as `forward` beside `act`. All of them are asked in
the same states. If they agree, it does not matter which is meant. If not, the user must say.
"""

import copy
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, cycle, islice

import numpy as np

from enter_gym.scoring import batches
from enter_gym.scoring.agent.actions import fitted
from enter_gym.scoring.agent.candidates import Readings, has_one_reading, only_reading, readings_of
from enter_gym.scoring.agent.resolved import Player, View, name_of
from enter_gym.scoring.agent.training_env import check_training
from enter_gym.scoring.env.driver import Harness
from enter_gym.scoring.env.sandbox import borrowed
from enter_gym.scoring.env.verification import Inspection
from enter_gym.scoring.env.wrapper_stack import Layers
from enter_gym.scoring.errors import AmbiguousError, Request
from enter_gym.scoring.interfaces import Agent
from enter_gym.scoring.isolation.rng_state import shared_generators_kept, state_of
from enter_gym.scoring.isolation.threads import Solitude
from enter_gym.scoring.libraries import to_numpy

_MOST_STATES, _REAL_PLAY = 2**16, 500
_REPEATS = 3000  # questions that are put twice, to see whether a reading draws its actions


def player_for(agent: object, layers: Layers, request: Request) -> Player:
    """The player that `score`, `simulate` and the benchmark all use, after the same guards."""
    if isinstance(agent, Agent):
        agent.check_task(layers.task)
    with shared_generators_kept():
        check_training(agent, layers, request)
        if has_one_reading(agent):
            return only_reading(agent, Harness(layers), request)
        with borrowed(layers, frozen=True) as harness, left_alone(agent):
            harness.needs_info = True
            observation = harness.reset(0)
            readings = readings_of(agent, harness, request, _view(harness, observation))
            player = _the_one(readings, harness, request, name_of(agent))
            if request == Request("simulate", deterministic=False):
                _check_that_it_draws(player, harness)
            if player.as_written is not None and _varies(
                player, _some_views(player, harness), harness
            ):
                line = Request("simulate").line(player.as_written)
                raise AmbiguousError(
                    f"{player.name} still draws its actions by {player.how}, so that is not how it "
                    "plays greedily. Pass a function that calls it as you mean.",
                    [("Or, to play it with its own defaults", line)] * bool(player.as_written),
                )
            return player


def _check_that_it_draws(player: Player, harness: Harness) -> None:
    if player.probabilities or player.samples:
        return
    if not _draws(player, _some_views(player, harness), harness):
        warnings.warn(
            f"deterministic=False changes nothing: {player.name} ({player.how}) "
            "has no probabilities and was not seen to draw; pass a function that does",
            stacklevel=2,
        )


def _some_views(player: Player, harness: Harness) -> list[View]:
    views, observation = [], harness.reset(0)
    for state in Inspection(harness).shuffled(100):
        views.append(view := _view(harness, observation))
        observation = harness.step(_answer(player, view, harness)[0], state)
    return views


def _view(harness: Harness, observation: object) -> View:
    mask = harness.mask and harness.mask()
    return View(*copy.deepcopy((observation, mask, harness.info)), None, not harness.steps)


def _the_one(readings: Readings, harness: Harness, request: Request, name: str) -> Player:
    first, *rivals = players = readings.players
    if readings.unasked and not readings.leads:
        method, error = next(iter(readings.unasked.items()))
        raise AmbiguousError(
            f"{name} may be meant to act by its {method}(), which cannot be asked ({error}). "
            "Pass a function that calls it",
            [(f"Or, to play {first.how}", request.line(first.expression))],
        )
    if not rivals:
        return first
    views, differing = _compare(players, harness)
    if not differing:
        return first
    drawing = [each for each in players if _draws(each, views, harness)]
    # Two forms of one method that both draw their actions differ by chance alone.
    players = [each for each in players if not (each.is_variant and each in drawing)]
    differing = [each for each in differing if each in players]
    # Beside a stated way to play, a method that draws is for exploring, unless draws are asked for.
    leads = readings.leads and (request.deterministic or first in drawing)
    if all(leads and each in drawing for each in differing):
        return first
    choices = []
    for each in players:
        can_be_scored = each not in drawing or (each.probabilities and not request.deterministic)
        asked = request if can_be_scored else request._replace(verb="simulate")
        if each not in drawing and not each.probabilities:
            asked = asked._replace(deterministic=True)
        choices.append((f"To play {each.how}", asked.line(each.expression)))
    raise AmbiguousError(
        f"{name} can be played in ways that differ, so say which is meant.", choices
    )


def _compare(players: Sequence[Player], harness: Harness) -> tuple[list[View], list[Player]]:
    """The views that were tried, and the players that differ from the first in some."""
    inspection = Inspection(harness)
    few = harness.task.states <= _MOST_STATES
    states = inspection.every_state() if few else inspection.shuffled(_MOST_STATES)
    first, *agreeing = players
    views, differing = [], []
    observation = harness.reset(0)
    for following in chain(states, inspection.shuffled(_REAL_PLAY), [None] * _REAL_PLAY):
        views.append(view := _view(harness, observation))
        action, answer = _answer(first, view, harness)
        for each in [each for each in agreeing if _answer(each, view, harness)[1] != answer]:
            agreeing.remove(each)
            differing.append(each)
        if not agreeing:
            break
        observation = harness.step(action, following)
    return views, differing


def _answer(player: Player, view: View, harness: Harness) -> tuple[object, Hashable]:
    """The action, and a value that is equal for equal actions without memory."""
    action, memory = player.decide(copy.deepcopy(view))
    action = fitted(action, harness)
    is_array = harness.action_space.shape is not None
    plain = to_numpy(action).astype(np.float32) if is_array else action
    return action, (batches.fingerprint(plain), memory is None)


def _draws(player: Player, views: Sequence[View], harness: Harness) -> bool:
    """Whether it has memory, or gives two answers to one question."""
    return _varies(player, views, harness) or player.decide(views[-1])[1] is not None


def _varies(player: Player, views: Sequence[View], harness: Harness) -> bool:
    answers: dict[int, Hashable] = {}
    for position in islice(cycle(range(len(views))[::-1][:100]), _REPEATS):
        _, answer = _answer(player, views[position], harness)
        if answers.setdefault(position, answer) != answer:
            return True
    return False


@contextmanager
def left_alone(agent: object) -> Iterator[None]:
    """Undo what the scorer's questions do to an agent's counters, lists and generators.

    A method might lower an epsilon, or keep a log-probability for learning.
    """
    attributes = getattr(getattr(agent, "__self__", agent), "__dict__", None)
    attributes = attributes if isinstance(attributes, dict) else {}
    before, solitude = dict(attributes), Solitude()
    lengths = [(each, len(each)) for each in before.values() if isinstance(each, list)]
    generators = list(filter(None, map(state_of, before.values())))
    try:
        yield
    finally:
        if solitude.holds():
            plain = int | float | np.generic | None
            attributes.update({k: v for k, v in before.items() if isinstance(v, plain)})
            for each, length in lengths:
                del each[length:]
            for state in generators:
                state.restore()
