"""From a command's arguments to its runs. All bad input is found here, before any work."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from enter_agents.agent import NotApplicableError
from enter_agents.catalogue import DESCRIPTIONS, FIXED
from enter_agents.learners.recipe import LEARNERS, make_recipe
from enter_bench import user_agents
from enter_bench.benchmark.records import Run
from enter_bench.setting import FLEETS_NAME, Setting, resolve
from enter_gym.envs.registration import BASE, FLEETS, REGIMES, REPLAY, env_for
from enter_gym.model import checks
from enter_gym.traffic.log import log_path

_DEFAULT_SCENARIOS = {
    BASE: ("paper", "highway"),
    REPLAY: ("highway",),
    REGIMES: ("bursts", "traffic-light"),
    FLEETS: (FLEETS_NAME,),
}


def plan(
    scenarios: Sequence[str] | None = None,
    agents: Sequence[str] | None = None,
    seeds: int = 3,
    steps: int | None = None,
    env_id: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> list[Run]:
    for agent in agents or ():
        if not user_agents.is_user_agent(agent):
            checks.one_of("agent", agent, DESCRIPTIONS)
    runs = []
    for setting in _settings(scenarios, env_id, options or {}):
        setting.make()
        log = setting.options.get("log")
        sources = {"log": user_agents.digest(log_path(log))} if log else {}
        for agent in dict.fromkeys(agents or _default_agents(setting.env_id)):
            first = _first_run(setting, agent, steps)
            first = replace(first, sources=first.sources | sources)
            repeats = [None] if first.seed is None else range(seeds)
            runs += [replace(first, seed=seed) for seed in repeats]
    return runs


def _settings(
    scenarios: Sequence[str] | None, env_id: str | None, options: Mapping[str, Any]
) -> list[Setting]:
    sources: Sequence[Any] = scenarios or _DEFAULT_SCENARIOS.get(env_for(env_id, None), [None])
    settings = {source: resolve(source, env_id, options) for source in sources}
    uses = Counter(setting.name for setting in settings.values())
    return [
        setting if uses[setting.name] == 1 else replace(setting, name=source)
        for source, setting in settings.items()
    ]


def _default_agents(env_id: str) -> list[str]:
    fixed = [name for name in FIXED if name != "averaged" or env_id == REGIMES]
    tuned = [name for name in LEARNERS if not name.endswith("-default")]
    return [*fixed, *tuned]


def _first_run(setting: Setting, agent: str, steps: int | None) -> Run:
    where = setting.env_id, setting.name, agent
    if agent in FIXED:
        return Run(*where, None, 0, setting.for_baselines().options)
    if agent not in LEARNERS:
        code = {"code": user_agents.digest(user_agents.source_file(agent))}
        return Run(*where, 0, steps or user_agents.DEFAULT_STEPS, setting.options, sources=code)
    try:
        recipe = make_recipe(agent, setting.env_id, setting.options, 0, steps)
    except NotApplicableError as error:
        return Run(*where, None, 0, setting.options, refusal=str(error))
    return Run(*where, 0, recipe.steps, recipe.options, recipe.settings)
