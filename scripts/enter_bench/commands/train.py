"""`train`."""

from typing import Annotated

from typer import Argument

import enter_agents
from enter_agents.training.kinds import LEARNERS
from enter_bench.commands.shared import flags
from enter_bench.commands.shared.score_table import show_score
from enter_bench.env_config import parse_options, resolve
from enter_bench.terminal import say
from enter_gym import assess


def train(
    agent: Annotated[str, Argument(metavar="AGENT", help=f"One of {', '.join(LEARNERS)}.")],
    scenario: flags.AnyScenario = None,
    *,
    out: flags.Folder,
    seed: flags.Seed = 0,
    steps: flags.Steps = None,
    env: flags.Env = None,
    options: flags.Options = None,
    as_json: flags.Json = False,
    penalty: flags.Penalty = None,
) -> None:
    """Train one learner, score it and save it."""
    env_config = resolve(scenario, env, parse_options(options, penalty))
    flags.check_writable(out)
    learner = enter_agents.train(
        agent, seed=seed, steps=steps, env_id=env_config.env_id, **env_config.options
    )
    learner.save(out)
    show_score(agent, env_config, assess(learner.env, learner), as_json)
    if not as_json:
        say(f"Trained for {learner.steps:,} steps and saved in {out}")
