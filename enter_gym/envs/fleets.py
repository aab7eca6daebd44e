"""`HDMapRecruitFleets-v0`: every episode draws a fleet and a beta, and shows them."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from enter_gym.envs import fleet_sets
from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import Arrivals, Contexts
from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.engine.core import checks_keywords
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.scenario_task import Planner, ScenarioTask, SolvedScenario
from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.task import Modes
from enter_gym.envs.engine.vector import GymVectorEnv
from enter_gym.envs.registration import FLEETS
from enter_gym.model.arrays import Ints
from enter_gym.model.behaviour import Behaviour
from enter_gym.model.penalty import SQUARE, Penalty, PenaltyLike
from enter_gym.model.policy import by_regime
from enter_gym.model.records import named
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score, over_fleets
from enter_gym.planning.saturation import default_max_age

# The smallest power of two at which the square's optimum is within reach on every held-out fleet.
MAX_AGE = 128


class FleetsEnv(RecruitEnv):
    """`RecruitEnv` with a new fleet in every episode, to test how well a learner generalises.

    ## Description

    Each reset draws three vehicle types and a `beta`. The agent sees them, and must learn the rule
    that turns them into a policy. `score` is the mean over 256 held-out fleets that training never
    draws, and it also reports on 256 fleets outside the training ranges.

        env = gym.make("HDMapRecruitFleets-v0")

    ## Action Space

    `"subset"`, `"binary"` or `"bids"`, as in `RecruitEnv`. Each fleet has its own frontier, so
    `"frontier"` is refused.

    ## Observation Space

    `"scaled"` or `"features"`, as in `RecruitEnv`, followed by `arrival, sensing, cost / 10` for
    each type and then `1 + log10(beta) / 4`. `"index"` is refused.

    ## Rewards

    As in `RecruitEnv`, for the present fleet, with a `unit` of 1. `info` is the same too.

    ## Starting State

    A newly drawn fleet. The age is 1, or `k` after `reset(options={"age": k})`.

    ## Episode End

    `terminated` is never true. The registered time limit truncates after 1,000 steps.

    ## Arguments

    - `action_mode`, `observation_mode`, `reward_mode`, `render_mode` and `unaided`: as in
      `RecruitEnv`.
    - `penalty`: the penalty of every fleet, as in `RecruitEnv`. The default is `age**2`.
    - `max_age`: by default the power of two that lets an agent be optimal on every held-out fleet.
      For the squared age that is 128.

    ## Version History

    - v0: the current version.
    """

    entry = CatalogueEntry(
        FLEETS,
        Trait.ONE_SITE | Trait.MODELLED,
        examples=("fleets",),
        keyword=None,
        note='Efficiency is the mean over the held-out fleets, and "outside" is the set beyond the '
        "training ranges. A stall on one fleet makes the gap infinite. The policies are the first "
        "fleet's.",
    )

    @checks_keywords
    def __init__(
        self,
        *,
        penalty: PenaltyLike | None = None,
        action_mode: str = "subset",
        observation_mode: str = "scaled",
        reward_mode: str = "expected",
        max_age: int | None = None,
        render_mode: str | None = None,
        unaided: bool = False,
    ) -> None:
        modes = Modes(action_mode, observation_mode, reward_mode, max_age, unaided)
        self._set_up(
            FleetsTask(modes, Penalty.load(SQUARE if penalty is None else penalty)), render_mode
        )


class FleetsVectorEnv(ScenarioVectorEnv, GymVectorEnv):
    """What `gym.make_vec` gives for `HDMapRecruitFleets-v0`."""

    single = FleetsEnv


@lru_cache(4)
def _held_out(penalty: PenaltyLike) -> list[SolvedScenario]:
    scenarios = (fleet_sets.to_scenario(context, penalty) for context in fleet_sets.held_out())
    return list(map(SolvedScenario, scenarios))


@lru_cache(4)
def _max_age(penalty: PenaltyLike) -> int:
    if penalty == SQUARE:
        return MAX_AGE
    return max(default_max_age(each.scenario) for each in _held_out(penalty))


class FleetsTask(ScenarioTask):
    """Its contexts are the held-out fleets: first those inside the ranges, then those outside.

    Its `problem` is the first of them, which has the same number of types as every other.
    """

    averaged_contexts = range(fleet_sets.SET_SIZE)

    def __init__(self, modes: Modes, penalty: Penalty = SQUARE) -> None:
        if modes.observation_mode == "index":
            raise ValueError(
                'observation_mode="index" does not apply where the observation holds a fleet\'s '
                'parameters; use "scaled" or "features"'
            )
        self.contexts = fleet_sets.held_out()
        super().__init__(fleet_sets.to_scenario(self.contexts[0], penalty), modes)

    def arrivals(self, lanes: int) -> Arrivals:
        """One row of conditions for each lane."""
        return _FleetArrivals(self, lanes)

    @property
    def fixed_scenario(self) -> None:
        """Each episode has its own."""
        return None

    def interpret(self, context: Contexts) -> tuple[Scenario, int]:
        """A context holds a whole scenario, in steady traffic."""
        return fleet_sets.to_scenario(context, self.problem.penalty), 0

    def default_max_age(self) -> int:
        """One value serves every fleet."""
        return _max_age(self.problem.penalty)

    def frontier_actions(self) -> Sequence[int]:
        """No one frontier serves every fleet."""
        raise ValueError(
            f'action_mode="frontier" does not apply to {FLEETS}, where each fleet has its own; '
            'use "subset" or "binary"'
        )

    def behaviours(self, plan: Planner) -> list[Behaviour]:
        """`plan` makes a policy for each held-out fleet."""
        fleets = _held_out(self.problem.penalty)
        policies = (by_regime(plan(each.scenario), 1, fleet_sets.TYPES) for each in fleets)
        return [Behaviour.of(policy, fleet_sets.TYPES) for (policy,) in policies]

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The means over each of the two held-out sets."""
        fleets = _held_out(self.problem.penalty)
        scores = [fleet.judge([each]) for fleet, each in zip(fleets, behaviours, strict=True)]
        inside, outside = scores[: fleet_sets.SET_SIZE], scores[fleet_sets.SET_SIZE :]
        return over_fleets(inside, over_fleets(outside))

    @property
    def comparator(self) -> Comparator:
        """No one optimum serves every fleet."""
        raise ValueError(
            f"regret has no meaning in {FLEETS}: it needs one run without resets, and a new fleet "
            "comes only with a reset; use score"
        )

    def comparator_in(self, context_index: int) -> Comparator:
        """The optimal values of one held-out fleet."""
        return _held_out(self.problem.penalty)[context_index].comparator


class _FleetArrivals(Arrivals):
    row_per_lane = True

    def __init__(self, task: FleetsTask, lanes: int) -> None:
        contexts = np.tile(task.contexts[0], (lanes, 1))
        super().__init__(task.problem, lanes, fleet_sets.parameters(contexts)[0], contexts)
        self.rows = np.arange(lanes)
        self._entered = -1  # a fleet for training is none of the task's contexts

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        self._set(lanes, fleet_sets.for_training(rng, len(lanes)))
        self._entered = -1

    def enter(self, context_index: int) -> None:
        self._set(self.rows, fleet_sets.held_out()[[context_index]])
        self._entered = context_index

    def context_index(self, row: int) -> int:
        return self._entered

    def _set(self, lanes: Ints, contexts: Contexts) -> None:
        means, self.objectives.beta[lanes] = fleet_sets.parameters(contexts)
        self.contexts[lanes], self.means[lanes] = contexts, named(means)
