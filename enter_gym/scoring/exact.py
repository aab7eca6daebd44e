"""An agent's exact score.

An agent without memory is a function of the observation, and observations saturate at `max_age`.
So asking it about every observation gives its whole behaviour, whose payoff has a closed form.
That behaviour is checked against the user's real environment before it is believed.
"""

from dataclasses import dataclass

from enter_gym.model.behaviour import Behaviour
from enter_gym.planning.comparison import Score
from enter_gym.scoring.deterministic import by_asking, by_plan
from enter_gym.scoring.harness import borrowed
from enter_gym.scoring.inspection import Description, Inspection
from enter_gym.scoring.interfaces import PlanningAgent, UniformAgent, keeps_its_word
from enter_gym.scoring.layers import EnvLike, Layers
from enter_gym.scoring.plans import declared_plan
from enter_gym.scoring.players import player_for
from enter_gym.scoring.refusal import InexactError
from enter_gym.scoring.snapshot import global_generators_kept
from enter_gym.scoring.stochastic import by_probabilities, uniformly


@dataclass(frozen=True)
class Finding:
    """What an agent does in each context, and its score."""

    behaviours: list[Behaviour]
    score: Score


def score(env: EnvLike, agent: object, deterministic: bool = True) -> Score:
    """The exact long-run payoff of `agent` in `env`, against the optimum.

    Args:
        env: One of this package's environments: single or vector, Gymnasium's or
            Stable-Baselines3's, with any wrappers. It is left as it was.
        agent: A `Policy`, anything with `predict`, a Q-table, a torch module, or a function from
            one observation to one action.
        deterministic: False scores the agent's action probabilities.

    Raises:
        ValueError: If the score could not be exact: the agent or a wrapper has memory or uses
            chance, or the dynamics are not the environment's own. `simulate` estimates those.
    """
    return examine(env, agent, deterministic).score


def examine(
    env: EnvLike, agent: object, deterministic: bool = True, frozen: bool = False
) -> Finding:
    """`score`, with the behaviour behind it. `frozen` holds normalisers at their statistics."""
    # 1. Take the environment apart into our core, its wrappers and its vector.
    layers = Layers.of(env)
    if reason := layers.task.why_inexact():
        raise InexactError(reason)
    with global_generators_kept():
        with borrowed(layers, frozen=frozen) as harness:
            inspection = Inspection(harness)
            # 2. Describe the agent: whom it recruits in every state.
            description = _describe(agent, inspection, deterministic)
            # 3. Judge that description in closed form.
            result = layers.task.judge(description.behaviours)
            # 4. Check it against play in the user's real objects.
            description.check(inspection, result.mean_age)
        _check_other_lanes(layers, inspection, description, result.mean_age, frozen)
    return Finding(description.behaviours, result)


def _describe(agent: object, inspection: Inspection, deterministic: bool) -> Description:
    plan = declared_plan(agent, inspection.task)
    if not plan or inspection.harness.active:
        inspection.gather()
    if plan and (not isinstance(agent, PlanningAgent) or inspection.tells_states_apart()):
        return by_plan(plan, inspection)
    if isinstance(agent, UniformAgent) and keeps_its_word(agent):
        return uniformly(inspection)
    player = player_for(agent, inspection.harness, deterministic)
    if deterministic or (player.batched and isinstance(agent, PlanningAgent)):
        return by_asking(player, inspection)
    return by_probabilities(player, inspection)


def _check_other_lanes(
    layers: Layers, first: Inspection, description: Description, mean_age: float, frozen: bool
) -> None:
    """Wrappers of one class can still differ in their settings."""
    for lane in layers.lanes[1:] if layers.lanes[0].active or first.harness.mask else ():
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
