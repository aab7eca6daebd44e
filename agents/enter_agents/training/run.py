"""Training a learner by name."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from enter_agents.training.config import TrainingConfig, make_config
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_gym._extras import needs_extra
from enter_gym.model import checks
from enter_gym.model.problem import ProblemLike


def train(
    agent: str,
    scenario: ProblemLike | None = None,
    seed: int = 0,
    *,
    steps: int | None = None,
    env_id: str | None = None,
    settings: Mapping[str, Any] | None = None,
    checkpoints: int = 0,
    progress: bool | None = None,
    **options: Any,
) -> Learner:
    """Train one of this package's learners on a scenario or a network. It needs the extra `train`.

    Args:
        agent: A learner's name, such as "ppo-average" or "thompson". `enter-gym list` shows all.
        scenario: A scenario or a network, as an object, a built-in name, a file's path or a
            mapping. By default the environment's default is used.
        seed: The seed of training. The same seed gives the same learner, on the same machine and
            with the same libraries.
        steps: The number of slots to learn from. The default is in the learner's settings.
        env_id: The Gymnasium id of the environment. By default it follows from the scenario, so
            that one with regimes in view is trained in "HDMapRecruitRegimes-v0", for example.
        settings: Hyperparameters by name, in place of those in the learner's settings file.
        checkpoints: How many scores to record in the learner's `curve`, evenly spaced over the run.
            They are exact where that is possible, and otherwise simulated.
        progress: Whether to show a progress bar. By default one is shown on a terminal.
        **options: The environment's options, such as `beta`, `penalty` or `max_age`.

    Returns:
        The `Learner` as it is after the last step, which need not be its best checkpoint.

    Example::

        learner = enter_agents.train("thompson", "paper", steps=2_000)
        print(enter_gym.score(learner.env, learner).gap)
        learner.save("runs/thompson")
    """
    if scenario is not None:
        options["scenario"] = scenario
    config = make_config(agent, env_id, options, seed, steps, settings)
    return run_training(config, checks.integer("checkpoints", checkpoints, 0, 10_000), progress)


def run_training(
    config: TrainingConfig, checkpoints: int = 0, progress: bool | None = False
) -> Learner:
    """Train the learner that `config` describes."""
    with needs_extra("train", f"Training {config.agent}"):
        from tqdm import tqdm

    module = config.module()
    with (
        nullcontext()
        if progress is False
        else tqdm(
            desc=config.agent,
            total=config.steps,
            unit="step",
            unit_scale=True,
            disable=None if progress is None else False,
        ) as bar
    ):
        watcher = Progress(config, checkpoints, bar)
        learner: Learner = module.learn(config, watcher)
    watcher.finish(learner)
    return learner
