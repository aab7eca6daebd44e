"""What is shown of a run. One `Metric` serves `results.csv`, the terminal and the report.

To measure something new, put it in a record's `metrics`. It is then stored, and is a column of the
CSV file and of the report. An entry in `METRICS` gives it a heading and an explanation.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from statistics import median

from enter_bench.benchmark.records import CLOSE, ONLINE, TRAINING, Record
from enter_gym.display import wording
from enter_gym.model.schema import JsonObject

_FOUR_DIGITS, _FOUR_PLACES = partial(wording.number, digits=4), "{:.4f}".format


@dataclass(frozen=True)
class Metric:
    """One column.

    Attributes:
        name: Its heading in `results.csv`, and its key in a record's `metrics`.
        title: Its heading in a scenario's table. Without one it is in the CSV file alone.
        show: Puts a median into words.
        read: Gives a record's value, where that is not simply in its `metrics`.
        applies: Whether a table shows a record's value. By default it does if there is one.
        missing: What a median takes for a run that has no value, such as one that crashed.
        track: The only track whose tables have it, if not both do.
        in_terminal: Whether the terminal shows it too, where there is room.
        meaning: What the report says of it, if the title does not say enough.
    """

    name: str
    title: str = ""
    show: Callable[[float], str] = _FOUR_DIGITS
    read: Callable[[Record], object] | None = None
    applies: Callable[[Record], object] | None = None
    missing: float = math.inf
    track: str | None = None
    in_terminal: bool = False
    meaning: str = ""

    def value(self, record: Record) -> object:
        """One run's value, or None."""
        return self.read(record) if self.read else record.metrics.get(self.name)

    def cell(self, records: Sequence[Record]) -> str:
        """The median of one agent's runs, or the texts that they have, or else a dash."""
        values = list(map(self.value, records))
        known = [each for each in values if each is not None]
        if not (any(map(self.applies, records)) if self.applies else known):
            return "-"
        if not all(isinstance(each, int | float) for each in known):
            return ", ".join(dict.fromkeys(map(str, known)))
        return self.show(median(v if isinstance(v, int | float) else self.missing for v in values))


def _steps_to_close(record: Record) -> int | None:
    return next((int(steps) for steps, gap in record.curve if gap <= CLOSE), None)


def _steps_to_stay(record: Record) -> int | None:
    last_far = max((k for k, (_, gap) in enumerate(record.curve) if gap > CLOSE), default=-1)
    return next((int(steps) for steps, _ in record.curve[last_far + 1 :]), None)


def _count(value: float) -> str:
    return f"{value:,.0f}" if value < math.inf else "not reached"


def _learns(record: Record) -> bool:
    return record.run.seed is not None


def _of_run(name: str) -> Metric:
    return Metric(name, read=attrgetter(f"run.{name}"))


def _mode(name: str, title: str = "") -> Metric:
    return Metric(name, title, read=lambda record: record.mode(name), track=TRAINING)


def _score(name: str, title: str, show: Callable[[float], str], missing: float) -> Metric:
    return Metric(name, title, show, missing=missing, track=TRAINING, in_terminal=True)


# In the order of the CSV file's columns, which programs may rely on. New ones go last.
METRICS = (
    *map(_of_run, ("env", "scenario", "agent", "seed")),
    Metric("steps", "slots", _count, attrgetter("steps"), _learns, in_terminal=True),
    _mode("action_mode", "actions"),
    *map(_mode, ("observation_mode", "reward_mode", "max_age")),
    Metric("status", read=attrgetter("status")),
    *map(Metric, ("payoff", "optimal_payoff")),
    Metric(
        "gap",
        "last gap",
        wording.percent,
        track=ONLINE,
        in_terminal=True,
        meaning="is the gap of the agent at the end of its run",
    ),
    _score("efficiency", "efficiency", _FOUR_PLACES, 0),
    Metric("mean_age", "mean age", track=TRAINING),
    Metric("mean_cost", "mean cost", track=TRAINING),
    Metric("stalls_from"),
    _score("stalled_share", "fleets stalled", wording.percent, 1),
    _score("outside_efficiency", "outside: efficiency", _FOUR_PLACES, 0),
    _score("outside_stalled_share", "outside: stalled", wording.percent, 1),
    Metric(
        "steps_to_1_percent",
        "steps to 1%",
        _count,
        _steps_to_close,
        _learns,
        track=TRAINING,
        meaning="is the first checkpoint within a gap of 1%, which can be luck",
    ),
    Metric("discount", "discount"),
    Metric(
        "discount_floor",
        "discount's gap",
        wording.percent,
        meaning="is the gap of the best policy for the learner's discounted objective. It is where "
        "perfect learning would end, and no lower bound: an imperfect learner can do better",
    ),
    Metric("seconds", "seconds", partial(wording.number, digits=3), attrgetter("seconds"), _learns),
    Metric("note", read=attrgetter("note")),
    _of_run("track"),
    Metric("regret", "regret in rewards", in_terminal=True),
    Metric("relative_regret"),
    Metric("against", read=lambda record: record.against if record.modes else None),
    Metric(
        "decisions",
        "decisions",
        _count,
        lambda record: record.metrics.get("decisions", record.steps),
        lambda record: "decisions" in record.metrics,
        meaning="counts the actions of a learner that held each for several slots",
    ),
    Metric(
        "steps_to_stay_within_1_percent",
        "stays within 1% from",
        _count,
        _steps_to_stay,
        _learns,
        track=TRAINING,
        in_terminal=True,
        meaning="is the first checkpoint after which none has a gap of more than 1%",
    ),
    *map(Metric, ("peak_age", "how")),
    Metric("gap_low", read=lambda record: (record.gap_interval or (None, None))[0]),
    Metric("gap_high", read=lambda record: (record.gap_interval or (None, None))[1]),
    *map(_of_run, ("penalty", "protocol")),
    Metric("help", read=lambda record: ", ".join(record.help) if record.modes else None),
    Metric(
        "slots_to_stall",
        "slots to a stall",
        partial(wording.number, digits=3),
        meaning="is how long a stalled agent plays on average until it stops updating the map",
    ),
)

_KNOWN = {"gap_interval", *(metric.name for metric in METRICS)}


def metrics_of(records: Sequence[Record]) -> list[Metric]:
    """`METRICS`, and a plain one for anything else that these records hold."""
    stored = dict.fromkeys(name for record in records for name in record.metrics)
    return [*METRICS, *(Metric(name, name) for name in stored if name not in _KNOWN)]


def csv_rows(records: Sequence[Record]) -> list[JsonObject]:
    """The lines of `results.csv`."""
    metrics = metrics_of(records)
    return [{metric.name: metric.value(record) for metric in metrics} for record in records]
