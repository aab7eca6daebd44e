"""An agent in an environment, and its exact score.

An agent without memory is a function of the observation, and observations saturate at `max_age`.
So asking it about every observation gives its whole behaviour, whose payoff has a closed form.
"""

from typing import Any

from enter_gym.planning.comparison import Score
from enter_gym.scoring.stack import Stack
from enter_gym.scoring.survey import survey

__all__ = ["score"]


def score(env: Any, agent: Any, deterministic: bool = True) -> Score:
    """The exact long-run payoff of `agent` in `env`, against the optimum. No rollouts are run.

    Args:
        env: One of this package's environments: single or vector, Gymnasium's or
            Stable-Baselines3's, with any wrappers. It is left as it was.
        agent: A `Policy`, anything with `predict`, a Q-table, or a function from one observation
            to one action.
        deterministic: False scores the agent's action probabilities.

    Raises:
        ValueError: If the score could not be exact, because the agent or a wrapper has memory or
            uses chance. `simulate` estimates the payoff of those.
    """
    stack = Stack.of(env)
    return stack.task.world.judge(survey(stack, agent, deterministic))
