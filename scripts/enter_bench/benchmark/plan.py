"""From a benchmark's arguments to its runs. All bad input is found here, before any work."""

import json
import math
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from enter_agents.applicability import NotApplicableError
from enter_agents.catalogue import DESCRIPTIONS, FIXED, fixed_agents
from enter_agents.training.config import default_settings, make_config
from enter_agents.training.kinds import LEARNERS
from enter_bench import user_agents
from enter_bench.agent_names import base_name, keywords_of
from enter_bench.benchmark.functions import Function
from enter_bench.benchmark.protocols import (
    PROTOCOLS,
    STANDARD_SEEDS,
    STANDARD_STEPS,
    SUITES,
    UNAIDED,
)
from enter_bench.benchmark.records import ONLINE, TRAINING, Run
from enter_bench.env_config import EnvConfig, label_of, resolve
from enter_gym.envs.catalogue import entry_for
from enter_gym.model import checks
from enter_gym.model.problem import ProblemLike
from enter_gym.model.schema import JsonObject
from enter_gym.scoring.env.wrapper_stack import WrapperStack
from enter_gym.traffic.log import log_path

SEEDS, ONLINE_STEPS = 3, 100_000  # without a protocol
MAX_RUNS = 100_000


def plan(
    scenarios: Sequence[ProblemLike] | None = None,
    agents: Sequence[str | Function] | None = None,
    seeds: int | None = None,
    steps: int | None = None,
    env_id: str | None = None,
    options: Mapping[str, object] | None = None,
    track: str = TRAINING,
    learners: bool = True,
    *,
    protocol: str | None = None,
    suites: Sequence[str] | None = None,
    first_seed: int = 0,
) -> list[Run]:
    """Without `agents`, the usual ones run: with or without the `learners` among them."""
    for agent in agents or ():
        if isinstance(agent, str) and not user_agents.is_user_agent(agent):
            checks.one_of("agent", base_name(agent), DESCRIPTIONS)
    agents = list(dict.fromkeys(agents or ()))
    checks.distinct("the agents' names", [a if isinstance(a, str) else a.name for a in agents])
    named = [
        name for suite in suites or () for name in SUITES[checks.one_of("suite", suite, SUITES)]
    ]
    seeds = seeds or (STANDARD_SEEDS if protocol else SEEDS)
    steps = steps or (STANDARD_STEPS if protocol else ONLINE_STEPS if track == ONLINE else None)
    firsts = []
    for env_config in _env_configs(
        [*named, *(scenarios or ())], env_id, _under(protocol, options or {})
    ):
        task = WrapperStack.of(env_config.make()).task
        if track == ONLINE:
            _ = task.comparator  # refuses where regret has no meaning
        log = env_config.options.get("log")
        sources = {"log": user_agents.digest(log_path(log))} if log else {}
        for agent in agents or _usual_agents(env_config, track, learners):
            first = _first_run(env_config, agent, steps, track)
            firsts.append(replace(first, sources=first.sources | sources, track=track))
    count = sum(1 if first.seed is None else seeds for first in firsts)
    if max(count, seeds) > MAX_RUNS:
        raise ValueError(f"--seeds {seeds:,} is past the limit of {MAX_RUNS:,} runs in one command")
    return [
        replace(first, seed=seed)
        for first in firsts
        for seed in ([None] if first.seed is None else range(first_seed, first_seed + seeds))
    ]


def _under(protocol: str | None, given: Mapping[str, object]) -> JsonObject:
    """The environments' options under a protocol. `unaided=true` alone chooses that one too."""
    options = dict(given)
    is_unaided = protocol is not None and checks.one_of("protocol", protocol, PROTOCOLS) == UNAIDED
    if checks.flag("unaided", options.pop("unaided", is_unaided)) != is_unaided:
        if protocol is not None:
            raise ValueError(f"the option unaided contradicts --protocol {protocol}; leave it out")
        is_unaided = True
    if not is_unaided:
        return options
    if (rewards := options.pop("reward_mode", "realised")) != "realised":
        warnings.warn(
            f"reward_mode={rewards} is not used: unaided rewards are always realised", stacklevel=3
        )
    return {**options, "unaided": True}


def _env_configs(
    scenarios: Sequence[ProblemLike], env_id: str | None, options: Mapping[str, object]
) -> list[EnvConfig]:
    """Scenarios that share a name go by their paths, or else by their contents."""
    sources = scenarios or entry_for(env_id).examples
    configs = {label_of(source): resolve(source, env_id, options) for source in sources}
    uses = Counter(each.name for each in configs.values())
    return [c if uses[c.name] == 1 else replace(c, name=label) for label, c in configs.items()]


def _usual_agents(env_config: EnvConfig, track: str, learners: bool) -> list[str]:
    traits, is_unaided = env_config.entry.traits, "unaided" in env_config.options
    usable = [
        name
        for name, kind in LEARNERS.items()
        if kind.is_tuned
        and kind.needs in traits
        and (kind.online or track != ONLINE)
        and not (is_unaided and kind.within(env_config.env_id).needs_help)
    ]
    return [*fixed_agents(traits), *(usable if learners else [])]


def _first_run(env_config: EnvConfig, agent: str | Function, steps: int | None, track: str) -> Run:
    if isinstance(agent, Function):
        budget, options = steps or user_agents.DEFAULT_STEPS, env_config.options
        run = Run(env_config.env_id, env_config.name, agent.name, 0, budget, options)
        return replace(run, sources={"code": agent.digest}, pickled=agent.pickled)
    where, online, name = (
        (env_config.env_id, env_config.name, agent),
        track == ONLINE,
        base_name(agent),
    )
    if name in FIXED:
        if agent != name:
            raise ValueError(f"{name} does not learn, and has no settings; leave out its brackets")
        # Online, even a fixed policy's regret depends on the traffic that it meets.
        seed, slots = (0, steps or 0) if online else (None, 0)
        return Run(*where, seed, slots, env_config.for_baselines().options)
    if name not in LEARNERS:
        user_agents.find(agent)
        code = {"code": user_agents.digest(user_agents.locate(agent))}
        return Run(*where, 0, steps or user_agents.DEFAULT_STEPS, env_config.options, sources=code)
    settings = _own_settings(agent, env_config, steps)
    try:
        if online and not LEARNERS[name].online:
            raise NotApplicableError(
                f"{name} cannot run online: it trains on many environments at once"
            )
        config = make_config(name, env_config.env_id, env_config.options, 0, steps, settings)
    except NotApplicableError as error:
        return Run(*where, None, 0, env_config.options, refusal=str(error))
    # The config has folded any budget or beta into the problem, so the user's own words are kept.
    options = {**config.options, **env_config.options}
    return Run(*where, 0, config.steps, options, config.settings)


def _own_settings(agent: str, env_config: EnvConfig, steps: int | None) -> JsonObject:
    """The keywords in a built-in learner's name, as a record holds them."""
    name, given = base_name(agent), keywords_of(agent)
    usual = default_settings(name, env_config.env_id, "unaided" in env_config.options)
    for key, value in given.items():
        example = usual[checks.one_of(f"setting of {name}", key, usual)]
        if not _is_like(value, example):
            raise ValueError(f"{key} in {agent!r} must be a value such as {example!r}")
    if steps is not None and given.get("steps", steps) != steps:
        raise ValueError(f"{agent!r} sets steps, but the budget is {steps:,} slots; use --steps")
    settings: JsonObject = json.loads(json.dumps(given))  # with lists in place of tuples
    return settings


def _is_like(value: object, example: object) -> bool:
    if isinstance(example, list):
        return isinstance(value, list | tuple) and all(_is_like(v, example[0]) for v in value)
    if isinstance(example, float):
        return isinstance(value, int | float) and math.isfinite(value)
    return type(value) is type(example)
