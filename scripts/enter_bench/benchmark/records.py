"""One run of a benchmark, and its result, as plain data."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from enter_agents.catalogue import FIXED
from enter_agents.training.kinds import LEARNERS, LearnerKind
from enter_bench.agent_names import base_name
from enter_bench.benchmark.protocols import STANDARD, UNAIDED
from enter_bench.env_config import EnvConfig
from enter_gym.envs.engine.help import Help, in_order
from enter_gym.envs.engine.task import MODE_NAMES, Modes
from enter_gym.model.schema import JsonObject
from enter_gym.planning.comparison import OPTIMUM

OK, STALLED, CRASHED, NOT_APPLICABLE = "ok", "stalled", "crashed", "not-applicable"
OFF_METER = "off-meter"  # a life whose agent practised elsewhere
OFF_PROTOCOL = "off-protocol"  # an unaided run that had help, or overran its budget
UNRANKED = (OFF_METER, OFF_PROTOCOL)
TRAINING, ONLINE = "training", "online"

CLOSE = 0.01  # the gap whose crossings are reported


@dataclass(frozen=True)
class Run:
    """Everything that decides a result. It holds the scenario itself, not the name of its file.

    Attributes:
        seed: None for an agent that does not learn, in the training track.
        settings: A shipped learner's settings.
        sources: Hashes of the files that it depends on: a user's module, a vehicle log.
        refusal: Why the agent does not apply, where that is known beforehand.
        pickled: A user's function that was given as such, on its way to a run. It is not stored.
    """

    env: str
    scenario: str
    agent: str
    seed: int | None
    steps: int
    options: JsonObject
    settings: JsonObject = field(default_factory=dict)
    sources: dict[str, str | None] = field(default_factory=dict)
    refusal: str | None = None
    track: str = TRAINING
    pickled: bytes | None = field(default=None, compare=False, repr=False)

    @property
    def key(self) -> str:
        """A name for its file. It is a hash, so that no user's text becomes a path."""
        identity = json.dumps([self.env, self.scenario, self.agent, self.seed, *self.labels])
        return hashlib.sha256(identity.encode()).hexdigest()[:24]

    @property
    def protocol(self) -> str:
        """Whether its environments are unaided or standard."""
        return UNAIDED if self.options.get("unaided") else STANDARD

    @property
    def labels(self) -> tuple[str, ...]:
        """Its track and its protocol, where they are not the usual ones."""
        return (ONLINE,) * (self.track == ONLINE) + (UNAIDED,) * (self.protocol == UNAIDED)

    @property
    def kind(self) -> LearnerKind | None:
        """What its agent declares, if that is a built-in learner."""
        kind = LEARNERS.get(base_name(self.agent))
        return kind and kind.within(self.env)

    @property
    def title(self) -> str:
        """What messages call it, such as "ppo on paper, seed 0"."""
        seed = "" if self.seed is None else f", seed {self.seed}"
        return ", ".join([f"{self.agent} on {self.scenario}{seed}", *self.labels])

    @property
    def env_config(self) -> EnvConfig:
        """Its environment and that environment's keywords."""
        return EnvConfig(self.env, self.scenario, self.options)

    @property
    def penalty(self) -> str:
        """The problem's penalty, in a few words."""
        return self.env_config.penalty

    @property
    def problem(self) -> JsonObject:
        """What all agents on one scenario must share."""
        world = {k: v for k, v in self.options.items() if k not in Modes._fields}
        return {**world, "log": self.sources.get("log")}

    @property
    def method(self) -> JsonObject:
        """What all seeds of one agent on it must share."""
        modes = {name: self.options.get(name) for name in MODE_NAMES}
        return {"steps": self.steps, **modes, **self.settings, "code": self.sources.get("code")}


@dataclass(frozen=True)
class Record:
    """A finished run.

    Attributes:
        note: Why it crashed, does not apply or has no rank; or what else to know of it.
        steps: The slots really played.
        modes: Those of the environment, with the kind of reward that the agent really had.
        metrics: An open table of what was measured, by name. `metrics.py` says how each is shown.
        curve: `[steps, exact gap]` at each checkpoint.
        policy: For each regime, the segments of a deterministic agent.
        against: Whether the gap or the regret is to the "optimum" or to a "bound".
        regrets: `[steps, regret]` along the one life of the online track.
    """

    run: Run
    status: str
    note: str = ""
    trace: str = ""
    seconds: float = 0.0
    steps: int = 0
    modes: JsonObject = field(default_factory=dict)
    metrics: JsonObject = field(default_factory=dict)
    curve: list[list[float]] = field(default_factory=list)
    policy: list[list[list[int]]] | None = None
    versions: dict[str, str] = field(default_factory=dict)
    against: str = OPTIMUM
    regrets: list[list[float]] = field(default_factory=list)

    def after(self, mishap: str) -> "Record":
        """The record of a finished life, with a note of what went wrong later."""
        return self.with_notes([f"after its life had ended: {mishap}"])

    def with_notes(self, notes: Sequence[str]) -> "Record":
        """The same, with more in its `note`."""
        return replace(self, note="; ".join(filter(None, (self.note, *notes))))

    def mode(self, name: str) -> object:
        """One of the environment's modes: as it was played, or else as it was asked for."""
        return self.modes.get(name, self.run.options.get(name))

    @property
    def help(self) -> list[str]:
        """What its agent had beyond observations and realised rewards.

        A built-in agent declares that. For a user's it is measured, and stored if it is not just
        what the run's own environment gives.
        """
        run = self.run
        if "help" in self.metrics:
            return list(self.metrics["help"])
        if fixed := FIXED.get(base_name(run.agent)):
            return in_order([Help.MODEL] * fixed.knows_the_model)
        if run.protocol == UNAIDED:
            return []
        given = [Help.INFO]
        if kind := run.kind:
            given = [*kind.needs_help, *kind.takes_help * (run.track != ONLINE)]
        given += [Help.EXPECTED_REWARDS] * (self.mode("reward_mode") != "realised")
        return in_order(given + [Help.FRONTIER] * (self.mode("action_mode") == "frontier"))

    @property
    def shortfall(self) -> float:
        """The last agent's gap, or online the relative regret. That of a crash is infinite."""
        value = self.metrics.get("relative_regret" if self.run.track == ONLINE else "gap")
        return math.inf if value is None else float(value)

    @property
    def efficiency(self) -> float:
        """Of the last agent, or online of the whole life. A crash counts as 0, like a stall."""
        if self.run.track == ONLINE:
            return 1 / (1 + self.shortfall)
        return float(self.metrics.get("efficiency", 0.0))

    @property
    def is_stalled(self) -> bool:
        """Whether the agent that is ranked can stop updating the map for ever."""
        return self.run.track != ONLINE and self.metrics.get("stalls_from") is not None

    @property
    def gap_interval(self) -> tuple[float, float] | None:
        """The 95% interval of a simulated gap. None for an exact one."""
        interval = self.metrics.get("gap_interval")
        return (interval[0], interval[1]) if interval else None
