"""`HDMapRecruitRegimes-v0`: a Markov chain of regimes sets the arrival probabilities."""

from collections.abc import Mapping

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.arrivals import Arrivals, Contexts
from enter_gym.envs.engine.core import checks_keywords
from enter_gym.envs.engine.entry import CatalogueEntry, Trait
from enter_gym.envs.engine.late_import import kernels
from enter_gym.envs.engine.scenario_task import ModelledTask
from enter_gym.envs.engine.scenario_vector import ScenarioVectorEnv
from enter_gym.envs.engine.task import Modes
from enter_gym.envs.engine.vector import GymVectorEnv
from enter_gym.envs.registration import BASE, REGIMES
from enter_gym.model import checks
from enter_gym.model.arrays import Floats, Ints
from enter_gym.model.penalty import PenaltyLike
from enter_gym.model.scenario import Scenario, ScenarioLike, load_scenario


class RegimesEnv(RecruitEnv):
    """`RecruitEnv` in traffic that changes between regimes, such as a queue and a free road.

    ## Description

    The agent sees the age and the present regime, and acts. Vehicles arrive with that regime's
    probabilities, and their sensing may depend on it too. Then the regime moves by the scenario's
    Markov chain, whatever the action was. `HiddenEnv` is the same task with the regime hidden.

        env = gym.make("HDMapRecruitRegimes-v0", scenario="traffic-light")

    ## Action Space

    As in `RecruitEnv`. `"frontier"` offers every subset that is cost-effective in some regime.

    ## Observation Space

    `"scaled"` and `"features"` are as in `RecruitEnv`, followed by the regime, one-hot. `"index"`
    is `regime * max_age + min(age, max_age) - 1`.

    ## Rewards

    As in `RecruitEnv`, with the present regime's probabilities. `info` is the same too.

    ## Starting State

    The age is 1, and the regime is drawn from the chain's stationary distribution. `reset` takes
    `options={"age": k, "regime": r}`, where regimes are counted from 0.

    ## Episode End

    `terminated` is never true. The registered time limit truncates after 1,000 steps.

    ## Arguments

    - `scenario`: as in `RecruitEnv`, but it needs a `[traffic]` table.
    - `beta`, `penalty`, `action_mode`, `observation_mode`, `reward_mode`, `max_age`,
      `render_mode` and `unaided`: as in `RecruitEnv`.

    ## Version History

    - v0: the current version.
    """

    entry = CatalogueEntry(
        REGIMES,
        Trait.ONE_SITE | Trait.ONE_FLEET | Trait.MODELLED | Trait.REGIMES,
        examples=("bursts", "traffic-light"),
        home_of=Trait.REGIMES,
    )

    @checks_keywords
    def __init__(
        self,
        scenario: ScenarioLike = "bursts",
        *,
        beta: float | None = None,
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
            RegimesTask(load_scenario(scenario, beta=beta, penalty=penalty), modes), render_mode
        )


class RegimesVectorEnv(ScenarioVectorEnv, GymVectorEnv):
    """What `gym.make_vec` gives for `HDMapRecruitRegimes-v0`."""

    single = RegimesEnv


class RegimesTask(ModelledTask):
    """Its contexts are the regimes, one-hot."""

    def __init__(self, scenario: Scenario, modes: Modes) -> None:
        if scenario.traffic is None:
            raise ValueError(f"{REGIMES} needs a scenario with a [traffic] table; use {BASE}")
        self.contexts = np.eye(scenario.regime_count, dtype=np.float32)
        super().__init__(scenario, modes)

    def arrivals(self, lanes: int) -> Arrivals:
        """One row of conditions for each regime."""
        return RegimeArrivals(self.problem, lanes, self.means(), self.contexts)


class RegimeArrivals(Arrivals):
    """Each row is a regime, and each lane moves among them by the scenario's chain."""

    def __init__(
        self, scenario: Scenario, lanes: int, means: Floats, contexts: Contexts | None = None
    ) -> None:
        assert scenario.traffic is not None
        super().__init__(scenario, lanes, means, contexts)
        self._first = _cumulative(scenario.traffic.stationary)
        self._next = _cumulative(scenario.traffic.matrix)

    def restart(self, rng: np.random.Generator, lanes: Ints, options: Mapping[str, object]) -> None:
        """Draw the first regime from the stationary law, or take `options["regime"]`."""
        if "regime" in options:
            self.rows[lanes] = checks.integer("regime", options["regime"], 0, len(self._first) - 1)
        else:
            self.rows[lanes] = self._first.searchsorted(rng.random(len(lanes)), side="right")

    def advance(self, rng: np.random.Generator) -> None:
        """One move of the chain in every lane."""
        kernels().move_regimes(self.rows, rng.random(len(self.rows)), self._next)

    def path(self, rng: np.random.Generator, slots: int) -> Ints:
        """The same as `advance` would give, but a single environment should not load Numba."""
        rows = [self.rows[0]]
        for draw in rng.random(slots):
            rows.append(self._next[rows[-1]].searchsorted(draw, side="right"))
        self.rows[0] = rows[-1]
        return np.array(rows)


_RegimeArrivals = RegimeArrivals  # its name in the pickles of earlier releases


def _cumulative(laws: Floats) -> Floats:
    """Running sums that end at exactly 1, so that no draw picks a regime of probability 0."""
    sums = np.cumsum(laws, axis=-1)
    return sums / sums[..., -1:]
