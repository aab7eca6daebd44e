"""A resolved agent at play, one step after another, with its memory and its chance."""

import copy
from collections.abc import Callable

import numpy as np

from enter_gym.envs.base import RecruitEnv
from enter_gym.envs.engine.hooks import State
from enter_gym.envs.engine.scenario_task import Planner
from enter_gym.model.policy import Policy
from enter_gym.model.scenario import Scenario
from enter_gym.scoring import batches
from enter_gym.scoring.agent import kinds, plans
from enter_gym.scoring.agent.actions import action_of, as_action, checked_probabilities
from enter_gym.scoring.agent.kinds import AgentInput, QueriedAgent, ResolvedAgent
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.time_limits import WrapperEpisodes
from enter_gym.scoring.tabulate.stochastic import draw

_PATIENCE = 10_000  # steps in a row in which no slot passes


class Rollout:
    """One agent in one driver. `seed` fixes whatever is drawn here on the agent's behalf."""

    def __init__(self, driver: Driver, agent: ResolvedAgent, seed: int) -> None:
        self._driver, self._agent, self._episodes = driver, agent, WrapperEpisodes(driver)
        self._observation: object = None
        self._memory: object = None
        self._plan: Planner | None = None
        self._policies: tuple[Policy, ...] = ()
        self._planned: Scenario | None = None
        self._idle, self._is_first = 0, True
        self._choose: Callable[[], object]
        match agent:
            case QueriedAgent(candidate=asked):
                self._candidate, driver.needs_info = asked, asked.needs_info
                self._rng = np.random.default_rng(seed).spawn(1)[0]
                we_draw = isinstance(agent, kinds.SampledAgent) and not asked.samples
                by_law = we_draw and asked.probabilities
                self._choose = self._by_probabilities if by_law else self._by_asking
            case kinds.AgePolicy():
                self._plan, self._finder = agent.plan, plans.ActionFinder(driver)
                self._choose = self._by_plan
            case _:
                space = copy.deepcopy(driver.action_space)
                space.seed(seed + 1)  # with the traffic's seed it would repeat the traffic's draws
                self._choose = space.sample

    @property
    def how(self) -> str:
        """One line that says what has been played."""
        line = self._agent.how(self._driver, self._episodes.remark)
        return "; ".join([line, *self._driver.faults])

    def start(self, seed: int | None, state: State | None = None) -> None:
        """Reset the environment, into `state` if one is given, and the agent's memory."""
        self._observation, self._memory = self._driver.reset(seed, state), None
        self._is_first = True
        self._replan()

    def step(self) -> None:
        """Let the agent act once."""
        driver = self._driver
        if driver.active:
            self._observation = self._episodes.go_on(self._observation)
        self._observation = driver.step(self._choose())
        self._idle = 0 if driver.received else self._idle + 1
        if self._idle > _PATIENCE:
            raise ValueError(f"{driver.source} never passes a step on to the environment")
        if driver.faults:  # a reset can have brought another fleet
            self._replan()

    def _replan(self) -> None:
        core = self._driver.core
        if self._plan and isinstance(core, RecruitEnv) and core.scenario != self._planned:
            self._planned = scenario = core.scenario
            self._policies = core.task.policies(self._plan(scenario), scenario)

    def _by_plan(self) -> object:
        (age, context_index), policies = self._driver.core.true_state(), self._policies
        policy = policies[context_index if len(policies) > 1 else 0]
        action, self._driver.forced = self._finder.move(policy.action(int(age)))
        return action

    def _by_asking(self) -> object:
        driver = self._driver
        mask = driver.mask() if driver.mask else None
        view = AgentInput(self._observation, mask, driver.info, self._memory, self._is_first)
        (action, self._memory), self._is_first = self._candidate.decide(view), False
        return as_action(action, driver)

    def _by_probabilities(self) -> object:
        assert self._candidate.probabilities is not None
        space, mask = self._driver.action_space, self._driver.mask
        masks = mask and batches.stack([mask()])
        table = self._candidate.probabilities(batches.stack([self._observation]), masks)
        return action_of(draw(checked_probabilities(table, 1, space), self._rng), space)
