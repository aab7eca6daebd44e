"""From a command's arguments to its runs. All bad input is found here, before any work."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from enter_agents.applicability import NotApplicableError
from enter_agents.catalogue import DESCRIPTIONS, FIXED, fixed_agents
from enter_agents.training.config import make_config
from enter_agents.training.kinds import LEARNERS
from enter_bench import user_agents
from enter_bench.benchmark.records import ONLINE, TRAINING, Run
from enter_bench.setting import Setting, resolve
from enter_gym.envs.catalogue import entry_for
from enter_gym.envs.engine.entry import Trait
from enter_gym.model import checks
from enter_gym.scoring.layers import Layers
from enter_gym.traffic.log import log_path

ONLINE_STEPS = 100_000
MAX_RUNS = 100_000


def plan(
    scenarios: Sequence[str] | None = None,
    agents: Sequence[str] | None = None,
    seeds: int = 3,
    steps: int | None = None,
    env_id: str | None = None,
    options: Mapping[str, object] | None = None,
    track: str = TRAINING,
    learners: bool = True,
) -> list[Run]:
    """Without `agents`, the usual ones run: with or without the `learners` among them."""
    for agent in agents or ():
        if not user_agents.is_user_agent(agent):
            checks.one_of("agent", agent, DESCRIPTIONS)
    firsts = []
    for setting in _settings(scenarios, env_id, options or {}):
        task = Layers.of(setting.make()).task
        if track == ONLINE:
            _ = task.comparator  # refuses where regret has no meaning
        log = setting.options.get("log")
        sources = {"log": user_agents.digest(log_path(log))} if log else {}
        usual = _usual_agents(setting.entry.traits, track, learners)
        for agent in dict.fromkeys(agents or usual):
            first = _first_run(setting, agent, steps, track)
            firsts.append(replace(first, sources=first.sources | sources, track=track))
    count = sum(1 if first.seed is None else seeds for first in firsts)
    if max(count, seeds) > MAX_RUNS:
        raise ValueError(f"--seeds {seeds:,} is past the limit of {MAX_RUNS:,} runs in one command")
    return [
        replace(first, seed=seed)
        for first in firsts
        for seed in ([None] if first.seed is None else range(seeds))
    ]


def _settings(
    scenarios: Sequence[str] | None, env_id: str | None, options: Mapping[str, object]
) -> list[Setting]:
    sources = scenarios or entry_for(env_id).examples
    settings = {source: resolve(source, env_id, options) for source in sources}
    uses = Counter(setting.name for setting in settings.values())
    return [
        setting if uses[setting.name] == 1 else replace(setting, name=source)
        for source, setting in settings.items()
    ]


def _usual_agents(traits: Trait, track: str, learners: bool) -> list[str]:
    usable = [
        name
        for name, kind in LEARNERS.items()
        if kind.needs in traits and (kind.online or track != ONLINE)
    ]
    tuned = [name for name in usable if learners and not name.endswith("-default")]
    return [*fixed_agents(traits), *tuned]


def _first_run(setting: Setting, agent: str, steps: int | None, track: str) -> Run:
    where, online = (setting.env_id, setting.name, agent), track == ONLINE
    steps = steps or (ONLINE_STEPS if online else None)
    if agent in FIXED:
        # Online, even a fixed policy's regret depends on the traffic that it meets.
        seed, slots = (0, steps or 0) if online else (None, 0)
        return Run(*where, seed, slots, setting.for_baselines().options)
    if agent not in LEARNERS:
        user_agents.find(agent)
        code = {"code": user_agents.digest(user_agents.locate(agent))}
        return Run(*where, 0, steps or user_agents.DEFAULT_STEPS, setting.options, sources=code)
    try:
        if online and not LEARNERS[agent].online:
            raise NotApplicableError(
                f"{agent} cannot run online: it trains on many environments, which it resets"
            )
        config = make_config(agent, setting.env_id, setting.options, 0, steps)
    except NotApplicableError as error:
        return Run(*where, None, 0, setting.options, refusal=str(error))
    # The config has folded any budget or beta into the problem, so the setting's words are kept.
    options = {**config.options, **setting.options}
    return Run(*where, 0, config.steps, options, config.settings)
