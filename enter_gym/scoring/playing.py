"""Any agent at play in a harness, one step after another, with its memory and its chance."""

import copy
from collections.abc import Callable

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.scenario_task import Planner
from enter_gym.model.policy import Policy, by_regime
from enter_gym.model.scenario import Scenario
from enter_gym.scoring import batches
from enter_gym.scoring.harness import Harness
from enter_gym.scoring.interfaces import UniformAgent, keeps_its_word
from enter_gym.scoring.plans import Sender
from enter_gym.scoring.players import action_of, checked_probabilities, fitted, player_for
from enter_gym.scoring.stochastic import draw

_PATIENCE = 10_000  # steps in a row in which no slot passes


class Game:
    """One agent in one harness. `seed` fixes whatever is drawn here on the agent's behalf."""

    def __init__(
        self, harness: Harness, agent: object, plan: Planner | None, deterministic: bool, seed: int
    ) -> None:
        self._harness, self._plan = harness, plan
        self._observation: object = None
        self._memory: object = None
        self._policies: tuple[Policy, ...] = ()
        self._planned: Scenario | None = None
        self._idle = 0
        self._choose: Callable[[], object]
        if plan:
            self._sender, self._choose = Sender(harness), self._by_plan
        elif isinstance(agent, UniformAgent) and keeps_its_word(agent):
            space = copy.deepcopy(harness.action_space)
            space.seed(seed + 1)  # with the traffic's own seed it would repeat the traffic's draws
            self._choose = space.sample
        else:
            self._player = player_for(agent, harness, deterministic)
            drawn = not deterministic and self._player.probabilities and not self._player.samples
            self._choose = self._by_probabilities if drawn else self._by_asking
            self._rng = np.random.default_rng(seed).spawn(1)[0]

    def start(self, seed: int | None, state: State | None = None) -> None:
        """Reset the environment, into `state` if one is given, and the agent's memory."""
        self._observation, self._memory = self._harness.reset(seed, state), None
        self._replan()

    def step(self) -> None:
        """Let the agent act once."""
        harness = self._harness
        self._observation = harness.step(self._choose())
        self._idle = 0 if harness.received else self._idle + 1
        if self._idle > _PATIENCE:
            raise ValueError(f"{harness.source} never passes a step on to the environment")
        if harness.faults:  # a reset can have brought another fleet
            self._replan()

    def _replan(self) -> None:
        core = self._harness.core
        if (
            self._plan
            and isinstance(core, RecruitEnv)
            and (scenario := core.scenario) != self._planned
        ):
            policy, self._planned = self._plan(scenario), scenario
            self._policies = by_regime(policy, scenario.regime_count, len(scenario.fleet))

    def _by_plan(self) -> object:
        (age, context_index), policies = self._harness.core.true_state(), self._policies
        policy = policies[context_index if len(policies) > 1 else 0]
        action, self._harness.forced = self._sender.move(policy.action(int(age)))
        return action

    def _by_asking(self) -> object:
        mask = self._harness.mask() if self._harness.mask else None
        action, self._memory = self._player.decide(self._observation, self._memory, mask)
        return fitted(action, self._harness)

    def _by_probabilities(self) -> object:
        assert self._player.probabilities is not None
        space = self._harness.action_space
        table = self._player.probabilities(batches.stack([self._observation]), None)
        return action_of(draw(checked_probabilities(table, 1, space), self._rng), space)
