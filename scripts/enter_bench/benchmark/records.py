"""One run of a benchmark, and its result, as plain data."""

import hashlib
import json
from dataclasses import dataclass, field, replace

from enter_bench.setting import Setting
from enter_gym.envs.engine.comparators import OPTIMUM
from enter_gym.envs.engine.task import MODE_NAMES
from enter_gym.model.schema import JsonObject

OK, STALLED, CRASHED, NOT_APPLICABLE = "ok", "stalled", "crashed", "not-applicable"
OFF_METER = "off-meter"  # a life whose agent practised elsewhere, and which has no rank
TRAINING, ONLINE = "training", "online"

CLOSE = 0.01  # the gap whose crossings are reported

# Format 1 lacks these fields. They are left out while they hold these values.
LATER_FIELDS: JsonObject = {
    "decisions": None, "against": OPTIMUM, "regret": None, "relative_regret": None, "regrets": [],
}  # fmt: skip

_SCORE_COLUMNS = (
    *("payoff", "optimal_payoff", "gap", "efficiency", "mean_age", "mean_cost", "stalls_from"),
    *("stalled_share", "outside_efficiency", "outside_stalled_share"),
)


@dataclass(frozen=True)
class Run:
    """Everything that decides a result. It holds the scenario itself, not the name of its file.

    Attributes:
        seed: None for an agent that does not learn, in the training track.
        settings: A shipped learner's settings.
        sources: Hashes of the files that it depends on: a user's module, a vehicle log.
        refusal: Why the agent does not apply, where that is known beforehand.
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

    @property
    def key(self) -> str:
        """A name for its file. It is a hash, so that no user's text becomes a path."""
        track = [] if self.track == TRAINING else [self.track]
        identity = json.dumps([self.env, self.scenario, self.agent, self.seed, *track])
        return hashlib.sha256(identity.encode()).hexdigest()[:24]

    @property
    def title(self) -> str:
        """What messages call it, such as "ppo on paper, seed 0"."""
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"{self.agent} on {self.scenario}{seed}" + ", online" * (self.track == ONLINE)

    @property
    def setting(self) -> Setting:
        """Its environment and that environment's keywords."""
        return Setting(self.env, self.scenario, self.options)

    @property
    def penalty(self) -> str:
        """The problem's penalty, in a few words."""
        return self.setting.penalty

    @property
    def problem(self) -> JsonObject:
        """What all agents on one scenario must share."""
        world = {k: v for k, v in self.options.items() if k not in MODE_NAMES}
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
        note: Why it crashed, does not apply or is off the meter; or what else to know of it.
        steps: The slots really played.
        decisions: The actions chosen in them, by a learner that holds an action for many.
        curve: `[steps, exact gap]` at each checkpoint.
        policy: For each regime, the segments of a deterministic agent.
        floor: The gap of the best policy for the learner's `discount`. It is no lower bound.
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
    score: JsonObject = field(default_factory=dict)
    curve: list[list[float]] = field(default_factory=list)
    policy: list[list[list[int]]] | None = None
    discount: float | None = None
    floor: float | None = None
    versions: dict[str, str] = field(default_factory=dict)
    decisions: int | None = None
    against: str = OPTIMUM
    regret: float | None = None
    relative_regret: float | None = None
    regrets: list[list[float]] = field(default_factory=list)

    @staticmethod
    def from_plain(fields: JsonObject) -> "Record":
        """The record that a stored JSON object describes."""
        return Record(**{**fields, "run": Run(**fields["run"])})

    def to_plain(self) -> JsonObject:
        """The record as a JSON object, without later formats' fields where they are unused."""
        fields = {k: v for k, v in vars(self).items() if (k, v) not in LATER_FIELDS.items()}
        run = {k: v for k, v in vars(self.run).items() if (k, v) != ("track", TRAINING)}
        return {**fields, "run": run}

    def after(self, mishap: str) -> "Record":
        """The record of a finished life, with a note of what went wrong later."""
        notes = filter(None, (self.note, f"after its life had ended: {mishap}"))
        return replace(self, note="; ".join(notes))

    @property
    def efficiency(self) -> float:
        """Of the last agent, or online of the whole life. A crash counts as 0, like a stall."""
        if self.relative_regret is not None:
            return 1 / (1 + self.relative_regret)
        return float(self.score.get("efficiency", 0.0))

    @property
    def gap_interval(self) -> tuple[float, float] | None:
        """The 95% interval of a simulated gap. None for an exact one."""
        interval = self.score.get("gap_interval")
        return (interval[0], interval[1]) if interval else None

    @property
    def steps_to_close(self) -> int | None:
        """The first checkpoint within a gap of 1%, which can be a lucky one."""
        return next((int(steps) for steps, gap in self.curve if gap <= CLOSE), None)

    @property
    def steps_to_stay(self) -> int | None:
        """The checkpoint from which every later one is within a gap of 1%."""
        last_far = max((k for k, (_, gap) in enumerate(self.curve) if gap > CLOSE), default=-1)
        return next((int(steps) for steps, _ in self.curve[last_far + 1 :]), None)

    def row(self) -> JsonObject:
        """Its line of `results.csv`."""
        run = self.run
        return {
            **{"env": run.env, "scenario": run.scenario, "agent": run.agent, "seed": run.seed},
            "steps": self.steps,
            **{name: self.modes.get(name, run.options.get(name)) for name in MODE_NAMES},
            "status": self.status,
            **{name: self.score.get(name) for name in _SCORE_COLUMNS},
            "steps_to_1_percent": self.steps_to_close,
            "discount": self.discount,
            "discount_floor": self.floor,
            "seconds": self.seconds,
            "note": self.note,
            "track": run.track,
            "regret": self.regret,
            "relative_regret": self.relative_regret,
            "against": self.against if self.modes else None,
            "decisions": self.steps if self.decisions is None else self.decisions,
            "steps_to_stay_within_1_percent": self.steps_to_stay,
            "peak_age": self.score.get("peak_age"),
            "how": self.score.get("how"),
            **dict(zip(("gap_low", "gap_high"), self.gap_interval or (None, None), strict=True)),
            "penalty": run.penalty,
        }
