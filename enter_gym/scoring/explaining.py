"""From any agent that has an exact score to the causes of its gap."""

from enter_gym.envs.engine.odometer import ODOMETER
from enter_gym.envs.engine.scenario_task import ModelledTask
from enter_gym.envs.engine.task import Task
from enter_gym.model.scenario import Scenario
from enter_gym.planning.explanation import Explanation
from enter_gym.scoring.env.wrapper_stack import EnvLike, WrapperStack
from enter_gym.scoring.exact import examine


def explain(env: EnvLike, agent: object, deterministic: bool = True) -> Explanation:
    """Say why an agent loses: it recruits too early, too late or the wrong types, at which ages.

    It takes what `score` takes, on one site in steady traffic, and is as exact.

    Returns:
        An `Explanation`, whose `causes` add up to the gap. Print it, or call its `plot`.

    Raises:
        ValueError: Where `score` does, and in any other kind of environment.

    Example::

        env = gym.make("HDMapRecruit-v0", observation_mode="index")  # shows the age less 1
        found = enter_gym.explain(env, lambda observation: 0b11 if observation >= 24 else 0)
        print(found, found.causes["early"])
    """
    scenario = explainable(WrapperStack.of(env).task)
    (behaviour,), score = examine(env, agent, deterministic)
    ODOMETER.exact_scores += 1
    return Explanation(scenario, behaviour, score)


def explainable(task: Task) -> Scenario:
    """The scenario of `task`, which must be one site in steady traffic."""
    if not isinstance(task, ModelledTask) or task.problem.traffic:
        raise ValueError(
            "an explanation does not apply here: it needs one site with one fleet in steady "
            "traffic, as in HDMapRecruit-v0. The score applies as usual"
        )
    return task.problem
