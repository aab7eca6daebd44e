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
from enter_gym.scoring.agent.resolved import Player, how_played
from enter_gym.scoring.env import lane_settings
from enter_gym.scoring.env.driver import Harness
from enter_gym.scoring.env.sandbox import borrowed
from enter_gym.scoring.env.verification import Description, Inspection
from enter_gym.scoring.env.wrapper_stack import EnvLike, Layers
from enter_gym.scoring.errors import InexactError, Request
from enter_gym.scoring.interfaces import PlanningAgent, is_uniform
from enter_gym.scoring.isolation.rng_state import shared_generators_kept
from enter_gym.scoring.tabulate.deterministic import by_asking, by_plan
from enter_gym.scoring.tabulate.stochastic import HOW_UNIFORM, by_probabilities, uniformly


@dataclass(frozen=True)
class Finding:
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
) -> Finding:
    """`score`, with the behaviour behind it. `frozen` holds normalisers at their statistics."""
    # 1. Take the environment apart into our core, its wrappers and its vector.
    layers = Layers.of(env)
    if reason := layers.task.why_inexact():
        raise InexactError(reason)
    with shared_generators_kept(), left_alone(agent):
        # 2. Find the one way in which the agent plays.
        player = None if _declares(agent, layers, frozen) else _player(agent, layers, deterministic)
        at_rest = lane_settings.settings_of(layers.lanes[0]) if layers.lanes[1:] else {}
        with borrowed(layers, frozen=frozen) as harness:
            inspection = Inspection(harness)
            # 3. Describe it: whom it recruits in every state.
            description = _describe(agent, player, inspection, deterministic)
            # 4. Judge that description in closed form.
            try:
                result = layers.task.judge(description.behaviours)
            except NoExactScoreError as error:
                raise InexactError(str(error)) from None
            # 5. Check it against play in the user's real objects.
            description.check(inspection, result.mean_age)
            running = (
                lane_settings.changed(at_rest, lane_settings.settings_of(layers.lanes[0]))
                if at_rest
                else set()
            )
        _check_other_lanes(inspection, description, result.mean_age, frozen, running)
    return Finding(description.behaviours, explained(result, _how(agent, player, harness)))


def _player(agent: object, layers: Layers, deterministic: bool) -> Player:
    return player_for(agent, layers, Request("score", deterministic))


def _declares(agent: object, layers: Layers, frozen: bool) -> bool:
    """Whether the agent says itself what it plays here, so that it need not be asked."""
    plan = plans.declared_plan(agent, layers.task)
    if plan is None or not isinstance(agent, PlanningAgent) or not Harness(layers).active:
        return plan is not None or is_uniform(agent)
    with borrowed(layers, frozen=frozen) as harness:
        inspection = Inspection(harness)
        inspection.gather()
        return plans.is_playable(agent, plan, inspection)


def _describe(
    agent: object, player: Player | None, inspection: Inspection, deterministic: bool
) -> Description:
    plan = None if player else plans.declared_plan(agent, inspection.task)
    inspection.harness.needs_info = player is not None and player.needs_info
    if not plan or inspection.harness.active:
        inspection.gather()
    if player is None:
        return by_plan(plan, inspection) if plan else uniformly(inspection)
    if deterministic or (player.batched and isinstance(agent, PlanningAgent)):
        return by_asking(player, inspection, agent)
    return by_probabilities(player, inspection)


def _how(agent: object, player: Player | None, harness: Harness) -> str:
    if player:
        return how_played(player.how, player.obeys_masks, harness)
    return how_played(HOW_UNIFORM if is_uniform(agent) else plans.HOW, False, harness)


def _check_other_lanes(
    first: Inspection,
    description: Description,
    mean_age: float,
    frozen: bool,
    running: set[lane_settings.Place],
) -> None:
    """Wrappers of one class can still differ in their settings."""
    layers = first.harness.layers
    if not (layers.lanes[1:] and (layers.lanes[0].active or first.harness.mask)):
        return
    checked = {lane_settings.kind_of(layers.lanes[0], running)}
    for lane in layers.lanes[1:]:
        if (kind := lane_settings.kind_of(lane, running)) in checked:
            continue
        checked.add(kind)
        with borrowed(layers, lane, frozen) as harness:
            try:
                inspection = Inspection(harness)
                inspection.gather(like=first)
                description.check(inspection, mean_age)
            except InexactError:
                raise ValueError(
                    f"the environments in this vector differ, or {harness.source} has memory; "
                    "pass one of them, to score or to simulate"
                ) from None
