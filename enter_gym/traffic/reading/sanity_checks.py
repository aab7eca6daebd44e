"""The evidence that a log's rows are not vehicles, all in one place.

Each check looks at the log's first rows. It refuses what is plain, warns of what is likely, and
names the option that settles it.
"""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from enter_gym.model import checks
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.traffic.log import MINUTE, SECOND, Remarks, is_no_value, show_time, value_key
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.reading import passages
from enter_gym.traffic.reading.tables import cell_types
from enter_gym.traffic.reading.tables.table import Arrow, Table
from enter_gym.traffic.reading.times.instants import as_text

ROWS, COLUMNS = 20_000, 64  # that are looked at
NOT_A_LOG = "a table of counts per interval is not a vehicle log"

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
_WHOLE = re.compile(r"-?\d{1,9}([.,]0*)?|\d{1,3}([,.'\s\u2019]\d{3})+|-")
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


class CountsError(ValueError):
    """The rows count vehicles, and are none. The command that reads them is added later."""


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
        return cell_types.name_key(self.name)

    def whole_numbers(self) -> Floats | None:
        """The rows' values, if every one that is not blank is a whole number."""
        if len(self.values) > 5000:
            return None
        texts = self.values.to_pylist()
        if not all(map(is_count, texts)):
            return None
        digits = (re.sub(r"[.,]0{0,2}$|\D", "", text) for text in texts)
        return np.array([float(text or "nan") for text in digits])[self.codes]


def is_count(cell: str) -> bool:
    """Whether a cell is a whole number, perhaps with marks between thousands, or is missing."""
    return is_no_value(cell) or bool(_WHOLE.fullmatch(cell))


def day_columns(table: Table) -> list[int]:
    """The longest run of columns of whole numbers, if it is long enough for a day's counts."""
    flags = [any(cells) and all(map(is_count, cells[:50])) for cells in table.sample]
    runs = [list(run) for fits, run in groupby(range(len(flags)), flags.__getitem__) if fits]
    longest = max(runs, key=len, default=[])
    return longest if len(longest) >= 24 else []


def check_columns(table: Table, reading: Reading) -> None:
    """Tables that are plainly counts before any time is read."""
    if reading.vehicle is not None:
        return
    kinds = list(map(cell_types.usual_shape, table.sample))
    has_a_clock = any(
        kind in (cell_types.CLOCK, cell_types.STAMP)
        and not all(c.endswith("00:00:00") for c in cells)
        for kind, cells in zip(kinds, table.sample, strict=True)
    )
    run = [] if has_a_clock or reading.time is not None else day_columns(table)
    is_numbered = sum(bool(re.search(r"\d", table.names[k])) for k in run) >= 24
    if run and (is_numbered if table.has_header else cell_types.DATE in kinds):
        raise CountsError(
            f"each row has {len(run)} whole numbers and no time of day, and {NOT_A_LOG}"
        )
    # An instrument's dump: a compact date, a clock on the quarter of an hour, and bins of numbers.
    columns = [cells[:50] for cells in table.sample]
    for dates, clocks in pairwise(columns if len(columns) >= 8 else []):
        on_a_grid = all(re.fullmatch(r"[012]\d(00|15|30|45)", cell) for cell in clocks)
        if on_a_grid and len(clocks) >= 8 and all(re.fullmatch(r"\d{6}|\d{8}", c) for c in dates):
            raise CountsError(f"its rows all fall on the quarter of an hour, and {NOT_A_LOG}")


def check_intervals(
    times: Ints, sites: Ints | None, columns: list[Cells], trusted: bool, remarks: Remarks
) -> None:
    """Rows that are intervals: a column of counts, a regular grid, or too few distinct times."""
    distinct, rows = np.unique(times, return_counts=True)
    gaps = np.diff(distinct)
    step = int(np.median(gaps)) if len(gaps) else 0
    grid = int(np.gcd.reduce(distinct, initial=1440 * MINUTE))
    alike = np.bincount(rows).max() >= 0.8 * len(rows)
    steady = len(gaps) >= 7 and step >= 5 * SECOND and np.mean(gaps == step) >= 0.9
    # A device that reads every few seconds may be a second late, and may pause. Vehicles that come
    # at random have about a quarter of their gaps so near the median.
    jittery = len(gaps) >= 12 and step >= 4 * SECOND and np.mean(abs(gaps - step) <= SECOND) >= 0.7
    few = len(distinct) < 4 and len(times) >= 5 * len(distinct)
    counts = None if trusted else next(filter(_holds_counts, columns), None)
    if few:
        where = f"its {len(times):,} rows have only the times {', '.join(map(show_time, distinct))}"
    else:
        where = f"its rows fall every {step / SECOND:g} s, from {show_time(distinct[0])}"
    coarse = grid % (5 * MINUTE) == 0 and len(distinct) >= 4
    # However many intervals are missing, the others still start on the grid.
    gapped = coarse or (grid % (15 * MINUTE) == 0 and len(distinct) >= 2)
    by_minute = grid % MINUTE == 0 and len(gaps) >= 7 and np.mean(gaps == grid) >= 0.5
    gapped = gapped or (by_minute and _is_once_for_each_place(times, sites, columns))
    numbered = not trusted and any(map(_could_be_counts, columns))
    if (alike and (few or coarse)) or (counts and (few or steady or grid % MINUTE == 0)):
        raise CountsError(f"{where}, and {NOT_A_LOG}")
    if gapped and numbered:
        raise CountsError(
            f"its times are all multiples of {grid / SECOND:g} s, and {NOT_A_LOG} ({_EVERY_ROW})"
        )
    if counts:
        largest = checks.show(max(counts.values.to_pylist(), key=lambda text: (len(text), text)))
        remarks.warn(
            f"{counts.title} looks like a count of vehicles, such as {largest}, but each row was "
            f"taken for one: {NOT_A_LOG}, and needs {option('count')}; or {_EVERY_ROW}"
        )
    elif not trusted and (few or ((steady or jittery) and alike and numbered)):
        remarks.warn(
            f"{where}, like counts or readings, and {NOT_A_LOG}; see {option('count')}, or "
            f"{_EVERY_ROW}"
        )


def _is_once_for_each_place(times: Ints, sites: Ints | None, columns: list[Cells]) -> bool:
    """Whether no time comes twice at a site, or with one value of a column that could be it."""
    few_valued = [cells.codes for cells in columns if 8 * len(cells.values) <= len(times)]
    places = [np.zeros_like(times) if sites is None else sites, *few_valued]
    return any(np.unique([times, each], axis=1).shape[1] == len(times) for each in places)


def _could_be_counts(cells: Cells) -> bool:
    """Whole numbers that vary, that are not all 0 or 1, and that do not merely number the rows."""
    numbers = cells.whole_numbers() if len(cells.values) > 1 or len(cells.codes) < 20 else None
    if numbers is None or not (numbers > 1).any() or (cells.is_class and cells.name):
        return False
    return bool(np.mean(np.diff(numbers, prepend=0) == 1) < 0.8)


def _holds_counts(cells: Cells) -> bool:
    return names_a_count(cells.name) and _could_be_counts(cells)


def names_a_count(name: str) -> bool:
    """Whether a column's name says that it counts vehicles."""
    key = cell_types.name_key(name)
    return key in cell_types.NAMES["count"] or bool(_COUNT.fullmatch(key))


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
    keys = [value_key((cell_types.name_words(text) or [""])[-1]) for text in texts]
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
