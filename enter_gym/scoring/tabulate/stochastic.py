"""The behaviour of an agent that draws its actions, from its probabilities."""

import math
from functools import reduce

import numpy as np
from gymnasium import spaces

from enter_gym.model.actions import to_flags
from enter_gym.model.arrays import Array, Bools, Floats, Ints
from enter_gym.model.behaviour import Behaviour, Segmenter
from enter_gym.scoring import batches
from enter_gym.scoring.agent.actions import action_of, as_action, checked_probabilities, factors
from enter_gym.scoring.agent.kinds import AgentInput, Candidate
from enter_gym.scoring.env.verification import TRIALS, Move, Tabulation, Verifier
from enter_gym.scoring.errors import InexactError
from enter_gym.scoring.libraries import to_numpy
from enter_gym.scoring.tabulate.deterministic import BATCH

MAX_PROBABILITIES = 2**27

_TRIED_PAIRS = 20_000  # of a state and an action, to see what wrappers make of them
_WRAPPED_ACTIONS = 4096


def uniformly(verifier: Verifier) -> Tabulation:
    """An agent that picks any of its actions with the same probability."""
    task = verifier.task
    choices = None if not verifier.driver.active else _Choices(verifier)
    if choices is None or choices.are_the_cores:
        behaviour = task.actions.uniform()
    else:
        size = len(choices.menu())
        behaviour = Behaviour([1], choices.menu(), np.full((1, size), 1 / size))
    check = choices.check if choices else lambda *_: None
    return Tabulation([behaviour] * len(task.contexts), check)


def by_probabilities(candidate: Candidate, verifier: Verifier) -> Tabulation:
    """An agent that draws its actions, and tells their probabilities."""
    if candidate.probabilities is None:
        raise InexactError(
            f"deterministic=False needs action probabilities, and {candidate.name} "
            f"{candidate.no_probabilities}; give it action_probabilities(observations)"
        )
    task, choices = verifier.task, _Choices(verifier)
    flags = isinstance(choices.space, spaces.MultiBinary) and choices.are_the_cores
    independent = flags and not task.actions.rationed
    width = len(choices.sizes) if independent else math.prod(choices.sizes)
    if width * task.states > MAX_PROBABILITIES:
        raise InexactError(
            f"{task.states:,} states by {width:,} actions is past the limit of "
            f'{MAX_PROBABILITIES:,} probabilities; lower max_age, or use action_mode="binary"'
        )
    segmenter, size = Segmenter(task.states_per_context), max(1, min(BATCH, 2**22 // width))
    for start in range(0, task.states, size):
        laws = _laws(candidate, verifier, np.arange(start, min(start + size, task.states)))
        segmenter.add(np.stack([law[:, 1] for law in laws], 1) if independent else _joint(laws))
    _check_agent(candidate, verifier, choices, max(1, min(TRIALS, 2**22 // width)))
    if independent:
        return Tabulation([Behaviour(*run) for run in segmenter.runs()], choices.check)
    menu = choices.menu()
    behaviours = [Behaviour(starts, menu, mixture) for starts, mixture in segmenter.runs()]
    return Tabulation(behaviours, choices.check)


def draw(laws: list[Floats], rng: np.random.Generator) -> list[int]:
    """One value of each factor, by the first row of its law."""
    sums = [law[0].cumsum() for law in laws]
    return [int(each.searchsorted(rng.random() * each[-1], side="right")) for each in sums]


class _Choices:
    """The agent's possible actions, and what each recruits, which must not depend on the state."""

    def __init__(self, verifier: Verifier) -> None:
        self._verifier, driver = verifier, verifier.driver
        self.space, sizes = driver.action_space, factors(driver.action_space)
        self._bitmasks: dict[object, int] = {}
        self.are_the_cores = self.space == driver.task.actions.space
        if driver.active and self.are_the_cores:
            tried = []

            def script(state: int, observation: object, mask: object) -> Move:
                tried.append(verifier.any_action(mask))
                return tried[-1], None

            received = verifier.walk(verifier.shuffled(TRIALS // 4), script)
            self.are_the_cores = received == list(map(driver.task.actions.bitmask, tried))
        if sizes is None or (not self.are_the_cores and math.prod(sizes) > _WRAPPED_ACTIONS):
            raise InexactError(f"probabilities over {self.space} cannot be followed exactly")
        self.sizes = sizes
        if not self.are_the_cores:
            actions = self._all_actions()
            turns = iter(actions)
            states = verifier.shuffled(len(actions))
            received = verifier.walk(states, lambda *_: (next(turns), None))
            self._bitmasks = dict(zip(map(batches.fingerprint, actions), received, strict=True))

    def _all_actions(self) -> Array:
        picks = np.indices(self.sizes).reshape(len(self.sizes), -1).T
        shaped = picks.reshape(-1, *(self.space.shape or ())) + getattr(self.space, "start", 0)
        return np.asarray(shaped, self.space.dtype)

    def menu(self) -> Bools:
        """Whom each action recruits."""
        code = self._verifier.task.actions
        if self.are_the_cores:
            return code.flags(self._all_actions(), math.prod(self.sizes))
        return to_flags(list(self._bitmasks.values()), code.types)

    def check(self, verifier: Verifier, mean_age: float) -> None:
        if not verifier.driver.active:
            return
        size, code = math.prod(self.sizes), verifier.task.actions
        listed = self._all_actions() if size * verifier.task.states <= _TRIED_PAIRS else None

        def move(action: object) -> Move:
            if self.are_the_cores:
                return action, code.bitmask(action)
            return action, self._bitmasks[batches.fingerprint(action)]

        def arbitrary(state: int, observation: object, mask: object) -> Move:
            return move(verifier.any_action(mask))

        if listed is None or verifier.driver.mask:
            verifier.walk(verifier.every_state(), arbitrary)
        else:
            for action in listed:
                verifier.walk(verifier.every_state(), lambda *_, a=action: move(a))
        verifier.walk(verifier.trials(mean_age), arbitrary)


def _laws(candidate: Candidate, verifier: Verifier, states: Ints) -> list[Floats]:
    assert candidate.probabilities is not None
    table = candidate.probabilities(*verifier.batch(states))
    return checked_probabilities(table, len(states), verifier.driver.action_space)


def _joint(laws: list[Floats]) -> Floats:
    """The law of the whole action, with the last factor counting fastest."""
    return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), laws)


def _check_agent(candidate: Candidate, verifier: Verifier, choices: _Choices, trials: int) -> None:
    """Its probabilities must not vary, and its `predict` must draw by them."""
    driver, space = verifier.driver, choices.space
    states: list[int] = []
    alone: list[list[Floats]] = []
    drawn: list[Array] = []

    def script(state: int, observation: object, mask: object) -> Move:
        assert candidate.probabilities is not None
        states.append(state)
        if len(alone) < (16 if candidate.batched else 200):
            masks = None if mask is None else batches.stack([mask])
            row = candidate.probabilities(batches.stack([observation]), masks)
            alone.append(checked_probabilities(row, 1, space))
        if candidate.samples and not candidate.batched:
            action, memory = candidate.decide(AgentInput(observation, mask, driver.info))
            if memory is not None:
                raise InexactError(f"{candidate.name} has memory: its predict returns a state")
            drawn.append(to_numpy(as_action(action, driver)).flatten() - getattr(space, "start", 0))
        if mask is not None:
            return verifier.any_action(mask), None
        return action_of(draw(alone[-1], verifier.rng), space), None

    verifier.walk(verifier.shuffled(min(trials, 16) if candidate.batched else trials), script)
    for factor, law in enumerate(_laws(candidate, verifier, np.array(states))):
        single = np.concatenate([laws[factor] for laws in alone])
        if not np.allclose(single, law[: len(single)], rtol=1e-3, atol=1e-9):
            raise InexactError(
                f"{candidate.name} gave different probabilities for one observation (a module with "
                "dropout needs eval() first)"
            )
        if drawn and not _could_be_drawn(np.array(drawn, dtype=np.int64)[:, factor], law):
            raise InexactError(
                f"the predict of {candidate.name} does not draw by its probabilities"
            )


def _could_be_drawn(picks: Ints, law: Floats) -> bool:
    """Whether each value, and the likeliest, came as often as they should.

    By Bernstein's inequality, a count fails by chance less than once in a hundred million.
    """
    rows = np.arange(len(picks))
    if picks.min() < 0 or picks.max() >= law.shape[1] or not law[rows, picks].all():
        return False
    chances = np.column_stack([law, law.max(axis=1)])
    likeliest = (picks == law.argmax(axis=1)).sum()
    counts = np.append(np.bincount(picks, minlength=law.shape[1]), likeliest)
    allowed = np.sqrt(40 * (chances * (1 - chances)).sum(axis=0)) + 14
    return bool((np.abs(counts - chances.sum(axis=0)) <= allowed).all())
