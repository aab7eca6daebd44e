"""Training a learner by name."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from enter_agents.training.config import TrainingConfig, make_config
from enter_agents.training.learner import Learner
from enter_agents.training.progress import Progress
from enter_gym._extras import needs_extra
from enter_gym.model import checks
from enter_gym.model.network import ProblemLike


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
    """Train a learner and return it as it is after the last step.

    Args:
        agent: A learner's name, such as "ppo-average" or "thompson"; `enter-gym list` has all.
        scenario: A scenario or a network, in any form; by default the environment's own.
        seed: The same seed gives the same learner, on the same machine and libraries.
        steps: Slots; by default the number in the learner's settings.
        env_id: By default the environment that the scenario belongs to.
        settings: Values to use in place of those in the learner's settings file.
        checkpoints: How many exact scores to record in the learner's `curve`.
        progress: Whether to show a progress bar; by default, on a terminal.
        **options: The environment's options.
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
