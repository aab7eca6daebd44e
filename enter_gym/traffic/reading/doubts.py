"""The evidence that a log's rows are not vehicles, all in one place.

Each check looks at the log's first rows. It refuses what is plain, warns of what is likely, and
names the option that settles it.
"""

import re
from dataclasses import dataclass

import numpy as np

from enter_gym.model import checks
from enter_gym.model.rules import Bools, Floats, Ints
from enter_gym.traffic.log import MINUTE, SECOND, Remarks, option, value_key
from enter_gym.traffic.reading import passages, shapes
from enter_gym.traffic.reading.clock import show
from enter_gym.traffic.reading.instants import as_text
from enter_gym.traffic.reading.table import Arrow

ROWS, COLUMNS = 20_000, 64  # that are looked at
NOT_A_LOG = (
    "a table of counts per interval is not a vehicle log: it does not say in which slots the "
    "vehicles came. Export one row per vehicle, or write the arrivals into a scenario file"
)

_EVERY_ROW = f"if each row is a vehicle of its own, give {option('vehicle')} as none"
_VEHICLE_ID = re.compile(
    r"(track(er|ing|let)?|obj(ect)?|target|veh(icle)?|car|trip|traj(ectory)?|agent|tag|probe)"
    r"(id|uid|uuid|no|nr|num|number|ref)|.*(plate|vrm|registration)(id|no|nr|num|number|text|hash)?"
)
_MAYBE_ID = re.compile(r".*id|track|object|veh(icle)?|target|trip|tag|mac(address)?")
_PLACE = re.compile(
    r"lane|device|sensor|det|station|site|cam|channel|loop|gate|zone|dir|road|link|loc|counter|"
    r"class|type|categ|frame|signal|phase|cycle|interval|file|batch|session|event"
)
_EVENT = re.compile(r"(event|evt|ev|message|msg|record)(id|code|type|name|kind)?")
_STATE = re.compile(r".*(state|status|edge|action|presence|occupied|occupancy|active)|code|value")
# What an arrival is called, and what its end is.
_PAIRS = (
    *(("on", "off"), ("enter", "leave"), ("enter", "exit"), ("entered", "exited"), ("82", "81")),
    *(("start", "end"), ("begin", "end"), ("occupied", "free"), ("rising", "falling")),
)
_PLAIN_PAIRS = (("1", "0"), ("true", "false"), ("high", "low"), ("in", "out"), ("entry", "exit"))
_COUNT = re.compile(
    r"(n|num|no|number|total|traffic|veh|vehicles?|cars?|all|motor|of)*"
    r"(counts?|volume|vol|flow|vehicles|cars|qty|quantity|intensity|anzahl)(veh|vehicles|total|h)*"
)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column's first rows, as positions among its distinct `values`."""

    name: str
    title: str
    codes: Ints
    values: Arrow
    is_class: bool

    @staticmethod
    def of(column: Arrow, rows: Bools, name: str, title: str, is_class: bool) -> "Cells":
        """The cells of `column` in the chosen `rows`, each coded by its distinct value."""
        coded = as_text(column[: len(rows)].filter(rows)).combine_chunks().dictionary_encode()
        codes = coded.indices.to_numpy().astype(np.int64)
        return Cells(name, title, codes, coded.dictionary, is_class)

    @property
    def key(self) -> str:
        """The column's name, in the form in which names are compared."""
        return shapes.name_key(self.name)

    def whole_numbers(self) -> Floats | None:
        """The rows' values, if every one that is not blank is a whole number."""
        if len(self.values) > 5000:
            return None
        texts = self.values.to_pylist()
        if not all(re.fullmatch(r"(\d{1,9}([.,]0*)?)?", text) for text in texts):
            return None
        return np.array([float(re.split("[.,]", text)[0] or "nan") for text in texts])[self.codes]


def check_intervals(times: Ints, columns: list[Cells], trusted: bool, remarks: Remarks) -> None:
    """Rows that are intervals: a column of counts, a regular grid, or too few distinct times."""
    distinct, rows = np.unique(times, return_counts=True)
    gaps = np.diff(distinct)
    step = int(np.median(gaps)) if len(gaps) else 0
    grid = int(np.gcd.reduce(distinct, initial=1440 * MINUTE))
    alike = np.bincount(rows).max() >= 0.8 * len(rows)
    steady = len(gaps) >= 7 and step >= 5 * SECOND and np.mean(gaps == step) >= 0.9
    few = len(distinct) < 4 and len(times) >= 5 * len(distinct)
    counts = None if trusted else next(filter(_holds_counts, columns), None)
    if few:
        where = f"its {len(times):,} rows have only the times {', '.join(map(show, distinct))}"
    else:
        where = f"its rows fall every {step / SECOND:g} s, from {show(distinct[0])}"
    coarse = grid % (5 * MINUTE) == 0 and len(distinct) >= 4
    if (alike and (few or coarse)) or (counts and (few or steady or grid % MINUTE == 0)):
        raise ValueError(f"{where}, and {NOT_A_LOG}")
    if counts:
        largest = checks.show(max(counts.values.to_pylist(), key=lambda text: (len(text), text)))
        remarks.warn(
            f"{counts.title} looks like a count of vehicles, such as {largest}, but each row was "
            f"taken for one: {NOT_A_LOG}; or {_EVERY_ROW}"
        )
    elif not trusted and (few or (steady and alike and any(map(_could_be_counts, columns)))):
        remarks.warn(f"{where}, like counts, and {NOT_A_LOG}; or {_EVERY_ROW}")


def _could_be_counts(cells: Cells) -> bool:
    """Whole numbers that vary, that are not all 0 or 1, and that do not merely number the rows."""
    numbers = cells.whole_numbers() if len(cells.values) > 1 or len(cells.codes) < 20 else None
    if numbers is None or not (numbers > 1).any() or (cells.is_class and cells.name):
        return False
    return bool(np.mean(np.diff(numbers, prepend=0) == 1) < 0.8)


def _holds_counts(cells: Cells) -> bool:
    named = cells.key in shapes.NAMES["count"] or _COUNT.fullmatch(cells.key)
    return bool(named) and _could_be_counts(cells)


def check_rows(times: Ints, columns: list[Cells], remarks: Remarks) -> None:
    """Several rows for each vehicle: its id repeats within moments, or they are events."""
    ids = sorted(columns, key=lambda cells: not _VEHICLE_ID.fullmatch(cells.key))
    found = [*(_repeats(cells, times) for cells in ids), *map(_events, columns)]
    for is_plain, evidence in sorted(filter(None, found), key=lambda each: not each[0])[:1]:
        if is_plain:
            raise ValueError(f"{evidence}; or {_EVERY_ROW}")
        remarks.warn(f"{evidence}; or {_EVERY_ROW}")


def _repeats(cells: Cells, times: Ints) -> tuple[bool, str] | None:
    named = bool(_VEHICLE_ID.fullmatch(cells.key))
    if not named and (cells.is_class or _PLACE.search(cells.key) or len(cells.values) < 3):
        return None
    found = passages.find(cells.codes, cells.values, times)
    share = len(found.steps) / len(times)
    if share < (0.002 if named else 0.3):
        return None
    usual = float(np.median(found.steps))
    # A lane or a device is there all along, and nothing else comes back at one steady rate.
    brief = (
        np.median(found.lives if len(found.lives) else 0) < min(np.ptp(times) / 2, 10 * MINUTE)
        and usual <= 10 * SECOND
    )
    framed = usual > 0 and np.mean(np.abs(found.steps - usual) <= 0.1 * usual) > 0.9
    by_row = np.mean(np.diff(np.sort(times)) == usual) > 0.95  # so would any column's values
    is_id = _MAYBE_ID.fullmatch(cells.key)
    tracked = framed and not by_row and (brief or (is_id and usual <= SECOND))
    if not (named or (brief and is_id) or tracked):
        return None
    example = checks.show(cells.values[int(cells.codes[found.later[0]])].as_py())
    return named and share >= 0.2 and usual <= 10 * SECOND, (
        f"{cells.title} has the same value, such as {example}, in rows about "
        f"{usual / SECOND:.3g} s apart, so {share:.0%} of the rows seem to repeat a vehicle; "
        f"to count each passage once, give {option('vehicle')} as "
        f"{cells.title.removeprefix('column ')}"
    )


def _events(cells: Cells) -> tuple[bool, str] | None:
    if not 1 < len(cells.values) <= min(100, len(cells.codes) / 2):
        return None
    texts, sizes = cells.values.to_pylist(), np.bincount(cells.codes)
    keys = [value_key((shapes.name_words(text) or [""])[-1]) for text in texts]
    is_event, is_state = _EVENT.fullmatch(cells.key), _STATE.fullmatch(cells.key)
    arrival = None
    for begins, ends in (*_PAIRS, *(_PLAIN_PAIRS if is_event or is_state else ())):
        one, other = (sizes[[key == word for key in keys]].sum() for word in (begins, ends))
        share = (one + other) / sizes.sum()
        if abs(one - other) <= 0.1 * one + 1 and other and share > (0 if is_event else 0.3):
            arrival = arrival or texts[keys.index(begins)]
    are_kinds = cells.is_class and not all(key.isdecimal() for key in keys)
    if arrival is None and (not is_event or are_kinds):
        return None
    condition = f"{cells.name or cells.title.removeprefix('column ')}={arrival or 'VALUE'}"
    return bool(arrival and is_event), (
        f"{cells.title} holds events or states, {checks.show(texts)}, so not every row is a "
        f"vehicle; keep those that are with {option('where')}, such as {condition}"
    )
