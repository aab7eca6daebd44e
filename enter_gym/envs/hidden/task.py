"""The task where the regime is hidden: its traffic, its optimum and its exact judge."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from enter_gym.envs.engine.arrivals import Contexts
from enter_gym.envs.engine.comparators import Comparator
from enter_gym.envs.engine.scenario_task import Planner, ScenarioTask
from enter_gym.envs.engine.task import Modes, NoExactScoreError
from enter_gym.envs.regimes import RegimeArrivals
from enter_gym.model.arrays import Array, Floats, Ints
from enter_gym.model.behaviour import Behaviour, side_by_side
from enter_gym.model.hidden import HiddenModel
from enter_gym.model.policy import AnyPolicy, Policy, by_regime
from enter_gym.model.records import Records, record_type
from enter_gym.model.scenario import Scenario
from enter_gym.planning.comparison import Score, compare
from enter_gym.planning.evaluation import evaluate_behaviours
from enter_gym.planning.saturation import hidden_max_age

# What one slot's action is judged by here.
CHOICE = record_type("age", "belief", "bitmask")

_MOST_TABLED = 2**14


class HiddenTask(ScenarioTask):
    """Its contexts are the sights: all that the last slot can have shown."""

    decision_type = CHOICE
    hides_state = True

    def __init__(self, scenario: Scenario, modes: Modes) -> None:
        self.model = HiddenModel.of(scenario)
        if modes.observation_mode == "index":
            raise ValueError(
                'observation_mode="index" does not apply where the regime is hidden: no table of '
                'observations holds what an agent must remember; use "scaled" or "features"'
            )
        flags = self.model.sights.flags
        self.contexts = flags.reshape(len(flags), -1).astype(np.float32)
        super().__init__(scenario, modes)

    def arrivals(self, lanes: int) -> "HiddenArrivals":
        """One row of conditions for each regime, of which an agent is shown nothing."""
        return HiddenArrivals(self, lanes)

    def interpret(self, context: Contexts) -> tuple[Scenario, int]:
        """No context tells the regime."""
        return self.problem, 0

    def observation(self, age: int, regime: int | None, shown: Contexts, row: int) -> Array:
        """What an agent would see at `age` after the sight `row`."""
        if regime is not None:
            raise ValueError("no observation shows the regime here; leave out regime")
        return super().observation(age, None, self.contexts, row)

    @cached_property
    def observation_table(self) -> Array | None:
        """The observation of every state, if those are few. Looking one up is faster."""
        return self.observe(np.arange(self.states)) if self.states <= _MOST_TABLED else None

    def default_max_age(self) -> int:
        """Enough for the optimum that sees the regime, and for that of the mean traffic."""
        return hidden_max_age(self.problem)

    def policies(self, policy: AnyPolicy, scenario: Scenario) -> tuple[Policy, ...]:
        """The one policy for every sight."""
        first, second = by_regime(policy, 2, len(scenario.fleet))
        if first != second:
            raise ValueError(
                "this policy differs between the regimes, and the regime is hidden here; give a "
                "Policy of the age alone, or use HDMapRecruitRegimes-v0"
            )
        return (first,)

    def behaviours(self, plan: Planner) -> list[Behaviour]:
        """What the policy that `plan` makes does, which is the same after every sight."""
        (policy,) = self.policies(plan(self.problem), self.problem)
        return [Behaviour.of(policy, len(self.problem.fleet))] * len(self.contexts)

    @property
    def warm_up(self) -> int:
        """The first belief is unusually vague, and the first cycles are in step."""
        return int(min(4 * self.model.memory, 5000)) + 2 * min(self.max_age, 1000)

    @property
    def memory(self) -> float:
        """The slots in which the regime forgets where it was."""
        return self.model.memory

    def judge(self, behaviours: Sequence[Behaviour]) -> Score:
        """The exact score of a rule of the age alone, against the optimum with memory."""
        updates = self.model.sights.updates
        # Age 1 comes only after an update, and every other age only after a slot without one.
        fresh, stale = (list(compress(behaviours, wanted)) for wanted in (updates, ~updates))
        if not (self._agree(fresh, at_age_1=True) and self._agree(stale, at_age_1=False)):
            raise NoExactScoreError(
                "the agent reads the last slot's flags, and where the regime is hidden only a rule "
                "of the age alone has an exact score"
            )
        rule = fresh[0].followed_by(stale[0], age=2)
        return compare(evaluate_behaviours(self.problem, [rule, rule]), self.comparator.payoff)

    def _agree(self, behaviours: Sequence[Behaviour], at_age_1: bool) -> bool:
        distinct = list({id(each): each for each in behaviours}.values())
        for regime in range(2):
            starts, table = side_by_side(distinct, [self.problem.means(regime)] * len(distinct))
            table = table[:1] if at_age_1 else table[starts[1:2] == [2] :]
            if not np.allclose(table, table[:, :, :1], rtol=1e-9, atol=0):
                return False
        return True

    @cached_property
    def comparator(self) -> Comparator:
        """The optimal values over the age and the belief."""
        return BeliefValues(self.problem)


class HiddenArrivals(RegimeArrivals):
    """The true regimes, and beside them what each lane's agent could know.

    Attributes:
        beliefs: Each lane's probability of the second regime, given all that it has been shown.
        sights: The number of what each lane's last slot showed.
    """

    def __init__(self, task: HiddenTask, lanes: int) -> None:
        super().__init__(task.problem, lanes, task.means())
        self._prior = task.model.prior
        self.beliefs, self.sights = np.full(lanes, self._prior), np.zeros(lanes, np.int64)

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        """An agent is not told of `options["regime"]`, so that leaves the belief as it is."""
        super().restart(rng, lanes, options)
        self.beliefs[lanes], self.sights[lanes] = self._prior, 0


class BeliefValues(Comparator):
    """The optimum with memory. Its decisions are `CHOICE` records."""

    def __init__(self, scenario: Scenario) -> None:
        from enter_gym.planning.hidden.optimum import hidden_optimum  # loads Numba

        self._optimum = hidden_optimum(scenario)
        self.payoff = -self._optimum.loss_bounds[0]

    def regrets(self, rows: Ints, decisions: Records) -> Floats:
        """The true regimes, which are the `rows`, play no part."""
        ages, bitmasks = (decisions[name].astype(np.int64) for name in ("age", "bitmask"))
        return self._optimum.regrets(ages, decisions["belief"].copy(), bitmasks)
