"""One run of a benchmark, and its result, as plain data."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

from enter_bench.setting import Setting
from enter_gym.envs.task import TASK_OPTIONS

OK, STALLED, CRASHED, NOT_APPLICABLE = "ok", "stalled", "crashed", "not-applicable"

CLOSE = 0.01  # the gap whose first crossing is reported

_SCORE_COLUMNS = (
    *("payoff", "optimal_payoff", "gap", "efficiency", "mean_age", "mean_cost", "stalls_from"),
    *("stalled_share", "outside_efficiency", "outside_stalled_share"),
)


@dataclass(frozen=True)
class Run:
    """Everything that decides a result. It holds the scenario itself, not the name of its file.

    Attributes:
        seed: None for an agent that does not learn.
        settings: A shipped learner's settings.
        sources: Hashes of the files that it depends on: a user's module, a vehicle log.
        refusal: Why the agent does not apply, where that is known beforehand.
    """

    env: str
    scenario: str
    agent: str
    seed: int | None
    steps: int
    options: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str | None] = field(default_factory=dict)
    refusal: str | None = None

    @property
    def key(self) -> str:
        """A name for its file. It is a hash, so that no user's text becomes a path."""
        identity = json.dumps([self.env, self.scenario, self.agent, self.seed])
        return hashlib.sha256(identity.encode()).hexdigest()[:24]

    @property
    def title(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"{self.agent} on {self.scenario}{seed}"

    @property
    def setting(self) -> Setting:
        return Setting(self.env, self.scenario, self.options)

    @property
    def problem(self) -> dict[str, Any]:
        """What all agents on one scenario must share."""
        world = {k: v for k, v in self.options.items() if k not in TASK_OPTIONS}
        return {**world, "log": self.sources.get("log")}

    @property
    def method(self) -> dict[str, Any]:
        """What all seeds of one agent on it must share."""
        modes = {name: self.options.get(name) for name in TASK_OPTIONS}
        return {"steps": self.steps, **modes, **self.settings, "code": self.sources.get("code")}


@dataclass(frozen=True)
class Record:
    """A finished run.

    Attributes:
        note: Why it crashed or does not apply.
        steps: The steps really taken.
        curve: `[steps, exact gap]` at each checkpoint.
        policy: For each regime, the segments of a deterministic agent.
        floor: The gap of the best policy for the learner's `discount`.
    """

    run: Run
    status: str
    note: str = ""
    trace: str = ""
    seconds: float = 0.0
    steps: int = 0
    modes: dict[str, Any] = field(default_factory=dict)
    score: dict[str, Any] = field(default_factory=dict)
    curve: list[list[float]] = field(default_factory=list)
    policy: list[list[list[int]]] | None = None
    discount: float | None = None
    floor: float | None = None
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def efficiency(self) -> float:
        """A crash counts as 0, like a stall."""
        return float(self.score.get("efficiency", 0.0))

    @property
    def steps_to_close(self) -> int | None:
        return next((int(steps) for steps, gap in self.curve if gap <= CLOSE), None)

    def row(self) -> dict[str, Any]:
        """Its line of `results.csv`."""
        run = self.run
        return {
            **{"env": run.env, "scenario": run.scenario, "agent": run.agent, "seed": run.seed},
            "steps": self.steps,
            **{name: self.modes.get(name, run.options.get(name)) for name in TASK_OPTIONS},
            "status": self.status,
            **{name: self.score.get(name) for name in _SCORE_COLUMNS},
            "steps_to_1_percent": self.steps_to_close,
            "discount": self.discount,
            "discount_floor": self.floor,
            "seconds": self.seconds,
            "note": self.note,
        }
