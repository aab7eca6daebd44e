"""`score`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import enter_agents
import enter_gym
from enter_bench.commands.shared import flags
from enter_bench.commands.shared.score_table import show_score
from enter_bench.env_config import EnvConfig, parse_options, resolve
from enter_bench.players import find_player
from enter_bench.terminal import say
from enter_bench.user_agents import is_user_agent
from enter_gym._extras import needs_extra
from enter_gym.scoring.env.wrapper_stack import WrapperStack
from enter_gym.scoring.explaining import explainable


def score(
    agent: Annotated[
        str,
        Argument(
            metavar="AGENT",
            help="A baseline's name, a saved learner's folder, or module:function for your own "
            "function(env, *, seed, steps) that returns an agent.",
        ),
    ],
    scenario: flags.AnyScenario = None,
    seed: flags.Seed = 0,
    steps: flags.Steps = None,
    stochastic: Annotated[
        bool,
        Option(
            "--stochastic",
            help="Score the agent's action probabilities, not its preferred actions.",
        ),
    ] = False,
    env: flags.Env = None,
    options: flags.Options = None,
    as_json: flags.Json = False,
    penalty: flags.Penalty = None,
    explain: Annotated[
        bool,
        Option(
            "--explain",
            help="Say how much of the gap comes from recruiting too early, too late or the wrong "
            "types, and at which ages. It needs one site in steady traffic.",
        ),
    ] = False,
    plot: Annotated[
        Path | None,
        Option(
            metavar="FILE", dir_okay=False, help="Draw that explanation to a .png, .svg or .pdf."
        ),
    ] = None,
) -> None:
    """Find an agent's gap, exactly or else by simulation."""
    given = parse_options(options, penalty)
    if scenario is None and env is None and Path(agent).is_dir():
        config = enter_agents.load(agent)._config
        env_config = EnvConfig(
            config.env_id, "the scenario it was trained on", config.options | given
        )
    else:
        env_config = resolve(scenario, env, given)
    if plot:
        with needs_extra("train", "--plot"):
            from enter_gym.display import drawing
        flags.check_writable(plot)
        drawing.image_format(plot)
    if explain or plot:
        explainable(WrapperStack.of(env_config.make()).task)  # before any agent trains
    with redirect_stdout(sys.stderr):
        player = find_player(agent, env_config, seed, steps)
        found = enter_gym.explain(*player, not stochastic) if explain or plot else None
        result = found.score if found else enter_gym.assess(*player, not stochastic)
    if found and plot:
        drawing.save(found.plot(), plot)
    show_score(agent, env_config, result, as_json, found)
    if is_user_agent(agent) and not as_json:
        task = WrapperStack.of(player[0]).task
        modes = f"observation_mode={task.observation_mode} and action_mode={task.action_mode}"
        say(f"It played with {modes}. --option changes those.")
    if plot and not as_json:
        say(f"Wrote {plot}")
