"""A record as JSON, in the lowest format that can hold it.

Format 4 has an open table of metrics. The earlier ones have a fixed place for each metric that they
know: in the object `score`, or beside it. Each of them leaves out the fields of the next.
"""

from enter_agents.training.storage import lowest_format
from enter_bench.benchmark.records import OFF_METER, ONLINE, TRAINING, Record, Run
from enter_gym.model import checks
from enter_gym.model.schema import JsonObject
from enter_gym.planning.comparison import OPTIMUM

_IN_SCORE = (
    *("payoff", "mean_age", "mean_cost", "stalls_from", "optimal_payoff", "gap", "efficiency"),
    *("peak_age", "how", "gap_interval", "stalled_share"),
    *("outside_efficiency", "outside_stalled_share"),
)
_NUMBERS = ("payoff", "gap", "efficiency", "mean_age", "mean_cost", "regret", "relative_regret")
_BESIDE_SCORE = {
    "discount": "discount",
    "discount_floor": "floor",
    "decisions": "decisions",
    "regret": "regret",
    "relative_regret": "relative_regret",
}

# Format 1 lacks these fields. They are left out while they hold these values.
_SINCE_FORMAT_2: JsonObject = {
    "decisions": None, "against": OPTIMUM, "regret": None, "relative_regret": None, "regrets": [],
}  # fmt: skip


def format_of(record: Record) -> int:
    """The lowest format that can hold `record`."""
    run = record.run
    if record.metrics.keys() - {*_IN_SCORE, *_BESIDE_SCORE}:
        return 4
    needs_2 = (
        run.track == ONLINE
        or "network" in run.options
        or record.against != OPTIMUM
        or "decisions" in record.metrics
    )
    return max(lowest_format(run.env, run.options), 3 * (record.status == OFF_METER), 1 + needs_2)


def to_plain(record: Record) -> JsonObject:
    """The record as a JSON object."""
    fields = {**vars(record), "run": dict(vars(record.run))}
    del fields["run"]["pickled"]
    if format_of(record) >= 4:
        return {"format": 4, **fields}
    score = dict(fields.pop("metrics"))
    fields |= {key: score.pop(name, None) for name, key in _BESIDE_SCORE.items()}
    if record.run.track == TRAINING:
        del fields["run"]["track"]
    kept = {key: each for key, each in fields.items() if (key, each) not in _SINCE_FORMAT_2.items()}
    return {**kept, "score": score}


def from_plain(stored: object) -> Record:
    """The record that a JSON object of any format describes."""
    fields = _table("the record", stored)
    if fields.pop("format", 1) < 4:
        beside = {name: fields.pop(key, None) for name, key in _BESIDE_SCORE.items()}
        known = {name: value for name, value in beside.items() if value is not None}
        fields["metrics"] = _table("score", fields.pop("score", {})) | known
    for name in ("metrics", "modes", "run"):
        fields[name] = _table(name, fields.get(name))
    for name in _NUMBERS:
        if not isinstance(value := fields["metrics"].get(name), int | float | None):
            raise ValueError(f"{name} must be a number, not {checks.show(value)}")
    return Record(**{**fields, "run": Run(**fields["run"])})


def _table(name: str, given: object) -> JsonObject:
    if not isinstance(given, dict):
        raise ValueError(f"{name} must be a JSON object, not {checks.show(given)}")
    return dict(given)
