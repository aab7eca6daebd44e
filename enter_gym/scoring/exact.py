"""An agent's exact score.

An agent without memory is a function of the observation, and observations saturate at `max_age`.
So asking it about every observation gives its whole behaviour, whose payoff has a closed form.
That behaviour is checked against the user's real environment before it is believed.
"""

from dataclasses import dataclass

from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.task import NoExactScoreError
from enter_gym.model.behaviour import Behaviour
from enter_gym.planning.comparison import Score, explained
from enter_gym.scoring.agent import plans
from enter_gym.scoring.agent.resolve import left_alone, player_for
from enter_gym.scoring.agent.resolved import Candidate, how_played
from enter_gym.scoring.env import lane_settings
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.env.verification import Tabulation, Verifier
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack
from enter_gym.scoring.errors import InexactError, Request
from enter_gym.scoring.interfaces import PlanningAgent, is_uniform
from enter_gym.scoring.isolation.rng_state import shared_generators_kept
from enter_gym.scoring.tabulate.deterministic import by_asking, by_plan
from enter_gym.scoring.tabulate.stochastic import HOW_UNIFORM, by_probabilities, uniformly


@dataclass(frozen=True)
class ExactResult:
    """What an agent does in each context, and its score."""

    behaviours: list[Behaviour]
    score: Score


def score(env: EnvLike, agent: object, deterministic: bool = True) -> Score:
    """Compute an agent's exact long-run average reward, and its gap to the optimum.

    The agent is asked what it does for every observation, and its payoff follows in closed form. So
    the result has no sampling noise, and the time limit plays no part in it. This needs an agent
    without memory. For any other, use `simulate`.

    Args:
        env: One of this package's environments, with any wrappers. It may be single or vectorised,
            by Gymnasium or by Stable-Baselines3. It is left as it was.
        agent: A `Policy`, an object with `predict` or `act`, a Q-table, a torch module, or a
            function from one observation to one action.
        deterministic: True scores the one action that the agent prefers in each state. False scores
            its action probabilities.

    Returns:
        A `Score`, with the agent's `payoff`, its `gap` to the optimum, and a line `how` that says
        how the agent was played. For `FleetsEnv` it is a `FleetScore`.

    Raises:
        ValueError: If the agent can be played in several ways that give different actions. The
            message then has a line for each way. Also if the score could not be exact, because the
            agent or a wrapper has memory or uses chance, or the dynamics have been changed.
            `simulate` estimates the payoff in those cases.

    Example::

        env = gym.make("HDMapRecruit-v0", observation_mode="index")  # shows the age less 1
        result = enter_gym.score(env, lambda observation: 0b11 if observation >= 29 else 0)
        print(result.payoff, result.gap)
    """
    result = examine(env, agent, deterministic).score
    ODOMETER.exact_scores += 1
    return result


def examine(
    env: EnvLike, agent: object, deterministic: bool = True, frozen: bool = False
) -> ExactResult:
    """`score`, with the behaviour behind it. `frozen` holds normalisers at their statistics."""
    # 1. Take the environment apart into our core, its wrappers and its vector.
    stack = WrapperStack.of(env)
    if reason := stack.task.why_inexact():
        raise InexactError(reason)
    with shared_generators_kept(), left_alone(agent):
        # 2. Find the one way in which the agent plays.
        candidate = (
            None if _declares(agent, stack, frozen) else _candidate(agent, stack, deterministic)
        )
        at_rest = lane_settings.settings_of(stack.lanes[0]) if stack.lanes[1:] else {}
        with sandboxed(stack, frozen=frozen) as driver:
            verifier = Verifier(driver)
            # 3. Describe it: whom it recruits in every state.
            tabulation = _describe(agent, candidate, verifier, deterministic)
            # 4. Judge that tabulation in closed form.
            try:
                result = stack.task.judge(tabulation.behaviours)
            except NoExactScoreError as error:
                raise InexactError(str(error)) from None
            # 5. Check it against play in the user's real objects.
            tabulation.check(verifier, result.mean_age)
            running = (
                lane_settings.changed(at_rest, lane_settings.settings_of(stack.lanes[0]))
                if at_rest
                else set()
            )
        _check_other_lanes(verifier, tabulation, result.mean_age, frozen, running)
    return ExactResult(tabulation.behaviours, explained(result, _how(agent, candidate, driver)))


def _candidate(agent: object, stack: WrapperStack, deterministic: bool) -> Candidate:
    return player_for(agent, stack, Request("score", deterministic))


def _declares(agent: object, stack: WrapperStack, frozen: bool) -> bool:
    """Whether the agent says itself what it plays here, so that it need not be asked."""
    plan = plans.declared_plan(agent, stack.task)
    if plan is None or not isinstance(agent, PlanningAgent) or not Driver(stack).active:
        return plan is not None or is_uniform(agent)
    with sandboxed(stack, frozen=frozen) as driver:
        verifier = Verifier(driver)
        verifier.gather()
        return plans.is_playable(agent, plan, verifier)


def _describe(
    agent: object, candidate: Candidate | None, verifier: Verifier, deterministic: bool
) -> Tabulation:
    plan = None if candidate else plans.declared_plan(agent, verifier.task)
    verifier.driver.needs_info = candidate is not None and candidate.needs_info
    if not plan or verifier.driver.active:
        verifier.gather()
    if candidate is None:
        return by_plan(plan, verifier) if plan else uniformly(verifier)
    if deterministic or (candidate.batched and isinstance(agent, PlanningAgent)):
        return by_asking(candidate, verifier, agent)
    return by_probabilities(candidate, verifier)


def _how(agent: object, candidate: Candidate | None, driver: Driver) -> str:
    if candidate:
        return how_played(candidate.how, candidate.obeys_masks, driver)
    return how_played(HOW_UNIFORM if is_uniform(agent) else plans.HOW, False, driver)


def _check_other_lanes(
    first: Verifier,
    tabulation: Tabulation,
    mean_age: float,
    frozen: bool,
    running: set[lane_settings.Place],
) -> None:
    """Wrappers of one class can still differ in their settings."""
    stack = first.driver.stack
    if not (stack.lanes[1:] and (stack.lanes[0].active or first.driver.mask)):
        return
    checked = {lane_settings.kind_of(stack.lanes[0], running)}
    for lane in stack.lanes[1:]:
        if (kind := lane_settings.kind_of(lane, running)) in checked:
            continue
        checked.add(kind)
        with sandboxed(stack, lane, frozen) as driver:
            try:
                verifier = Verifier(driver)
                verifier.gather(like=first)
                tabulation.check(verifier, mean_age)
            except InexactError:
                raise ValueError(
                    f"the environments in this vector differ, or {driver.source} has memory; "
                    "pass one of them, to score or to simulate"
                ) from None
