"""`train` and `score`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import enter_agents
from enter_agents.training.kinds import LEARNERS
from enter_bench import wording
from enter_bench.commands import flags
from enter_bench.env_config import EnvConfig, parse_options, resolve
from enter_bench.players import find_player
from enter_bench.scores import fields_of
from enter_bench.terminal import print_json, print_table, say
from enter_bench.user_agents import is_user_agent
from enter_gym import FleetScore, Score, Simulation, assess
from enter_gym.model.schema import JsonObject
from enter_gym.planning.comparison import BOUND
from enter_gym.scoring.env.wrapper_stack import WrapperStack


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
    _show(agent, env_config, assess(learner.env, learner), as_json)
    if not as_json:
        say(f"Trained for {learner.steps:,} steps and saved in {out}")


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
    with redirect_stdout(sys.stderr):
        player = find_player(agent, env_config, seed, steps)
        result = assess(*player, deterministic=not stochastic)
    _show(agent, env_config, result, as_json)
    if is_user_agent(agent) and not as_json:
        task = WrapperStack.of(player[0]).task
        modes = f"observation_mode={task.observation_mode} and action_mode={task.action_mode}"
        say(f"It played with {modes}. --option changes those.")


def _fields(result: Score | Simulation) -> JsonObject:
    fields = fields_of(result)
    if isinstance(result, FleetScore) and result.outside:
        fields["outside"] = _fields(result.outside)
    return fields


def _show(agent: str, env_config: EnvConfig, result: Score | Simulation, as_json: bool) -> None:
    is_bound = result.against == BOUND
    if as_json:
        names = {"agent": agent, "scenario": env_config.name, "penalty": env_config.penalty}
        print_json({**names, **_fields(result), "against": result.against})
        return
    rows = [
        ("payoff", wording.number(result.payoff, 8)),
        (
            "bound on the payoff" if is_bound else "optimal payoff",
            wording.number(result.optimal_payoff, 8),
        ),
        ("gap to the bound" if is_bound else "gap", wording.percent(result.gap)),
        ("efficiency", wording.number(result.efficiency)),
        ("mean age", wording.number(result.mean_age)),
        ("peak age", wording.number(result.peak_age)),
        ("mean cost", wording.number(result.mean_cost)),
    ]
    if not result.exact and result.gap_interval:
        low, high = result.gap_interval
        rows.insert(3, ("its 95% interval", f"{wording.percent(low)} to {wording.percent(high)}"))
    if result.stalls_from is not None:
        rows.append(("stalls from age", str(result.stalls_from)))
    if result.slots_to_stall is not None:
        rows.append(("mean slots until it stalls", wording.number(result.slots_to_stall, 3)))
    if isinstance(result, FleetScore) and result.outside:
        rows += [
            ("fleets on which it stalls", wording.percent(result.stalled_share)),
            ("efficiency outside the ranges", wording.number(result.outside.efficiency)),
            ("stalls outside the ranges", wording.percent(result.outside.stalled_share)),
        ]
    print_table(
        f"{agent} on {env_config.name}{wording.under(env_config.penalty)}",
        ["measure", "exact value" if result.exact else "simulated value"],
        rows,
    )
    if is_bound:
        say(
            "The gap is estimated with less noise than the payoff, so the two need not quite agree."
        )
    say(f"Played: {result.how}")
