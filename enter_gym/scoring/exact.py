"""An agent's exact score.

An agent without memory is a function of the observation, and observations saturate at `max_age`.
So asking it about every observation gives its whole behaviour, whose payoff has a closed form.
That behaviour is checked against the user's real environment before it is believed.
"""

from typing import NamedTuple

import numpy as np

from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.task import NoExactScoreError
from enter_gym.model.behaviour import Behaviour
from enter_gym.planning.comparison import Score, explained
from enter_gym.scoring.agent import kinds
from enter_gym.scoring.agent.kinds import AgePolicy, QueriedAgent, ResolvedAgent
from enter_gym.scoring.agent.resolve import resolve
from enter_gym.scoring.env import lane_settings
from enter_gym.scoring.env.lane_settings import Place
from enter_gym.scoring.env.sandbox import sandboxed
from enter_gym.scoring.env.verification import Tabulation, Verifier
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack
from enter_gym.scoring.errors import InexactError, Request, warn_user
from enter_gym.scoring.isolation.agent_state import agent_restored
from enter_gym.scoring.isolation.rng_state import shared_generators_kept
from enter_gym.scoring.tabulate.deterministic import by_asking, by_plan
from enter_gym.scoring.tabulate.stochastic import by_probabilities, uniformly


class ExactResult(NamedTuple):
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

    Warns:
        UserWarning: If some method, default parameter or returned value of the agent was left
            unused, or if a table stalls because its rows are tied.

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
    try:
        if reason := stack.task.why_inexact():
            raise InexactError(reason)
        # 2. Decide how the agent is played.
        return exact_score(stack, resolve(agent, stack, Request("score", deterministic)), frozen)
    except InexactError as error:
        error.deterministic = deterministic
        raise


def exact_score(stack: WrapperStack, agent: ResolvedAgent, frozen: bool) -> ExactResult:
    """The last three steps of a score."""
    at_rest = lane_settings.settings_of(stack)
    with shared_generators_kept(), agent_restored(agent.source):
        with sandboxed(stack, frozen=frozen) as driver:
            verifier = Verifier(driver)
            # 3. Tabulate whom it recruits in every state.
            tabulation = _tabulate(agent, verifier)
            # 4. Judge that table in closed form.
            try:
                result = stack.task.judge(tabulation.behaviours)
            except NoExactScoreError as error:
                raise InexactError(str(error)) from None
            # 5. Verify it by play in the user's real objects.
            tabulation.check(verifier, result.mean_age)
            running = lane_settings.changed(at_rest, lane_settings.settings_of(stack))
        _check_other_lanes(verifier, tabulation, result.mean_age, frozen, running)
    agent.warn_of_unused("score")
    if result.stalls_from and isinstance(agent, QueriedAgent):
        _warn_of_ties(agent.candidate, verifier, result)
    return ExactResult(tabulation.behaviours, explained(result, agent.how(driver)))


def _tabulate(agent: ResolvedAgent, verifier: Verifier) -> Tabulation:
    driver = verifier.driver
    driver.needs_info = isinstance(agent, QueriedAgent) and agent.candidate.needs_info
    if driver.active or not isinstance(agent, AgePolicy):
        verifier.record_observations()
    match agent:
        case AgePolicy():
            return by_plan(agent.plan, verifier)
        case kinds.SampledAgent():
            return by_probabilities(agent.candidate, verifier)
        case QueriedAgent():
            return by_asking(agent.candidate, verifier, agent.source)
    return uniformly(verifier)


def _warn_of_ties(candidate: kinds.Candidate, verifier: Verifier, found: Score) -> None:
    """The row of the oldest age decides whether a table ever recruits again."""
    task, wait = verifier.task, found.slots_to_stall
    oldest = np.arange(task.states_per_context - 1, task.states, task.states_per_context)
    if candidate.is_tied and candidate.is_tied(kinds.AgentInput(*verifier.batch(oldest))):
        when = "" if wait is None else f", after {wait:.3g} slots on average"
        warn_user(
            f"the table stalls from age {found.stalls_from}{when}. Its row for the oldest age is "
            "tied, as in a row that was never visited, and a tie goes to the lowest action, which "
            "recruits nobody. Fill such rows with the action that you mean"
        )


def _check_other_lanes(
    first: Verifier, tabulation: Tabulation, mean_age: float, frozen: bool, running: set[Place]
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
                verifier.record_observations(like=first)
                tabulation.check(verifier, mean_age)
            except InexactError:
                raise ValueError(
                    f"the environments in this vector differ, or {driver.source} has memory; "
                    "pass one of them, to score or to simulate"
                ) from None
