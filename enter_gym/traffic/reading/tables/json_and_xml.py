"""JSON and XML with one record for each vehicle, as a table whose columns are the fields."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from enter_gym.traffic.log import Remarks
from enter_gym.traffic.reading.tables.table import (
    SAMPLE,
    Opener,
    Rows,
    Table,
    check_row_count,
)
from enter_gym.traffic.reading.tables.text import open_text

Fields = dict[str, str]
Records = Iterator[tuple[int, Fields | str]]  # each with its line; a malformed one as its text

_LONGEST_LINE, _LARGEST_LIST, _BLOCK = 2**20, 2**28, 2**16  # characters
_ELEMENTS, _DEEPEST = 5000, 32  # looked at to find the vehicles; and within one another
_VEHICLE = re.compile(r"(?i)veh(icle)?|car|object|track|trip(info)?|pass(age|ing)|detection")


class RecordTable(Table):
    """A table made of records with named fields, as in JSON Lines or XML."""

    def __init__(self, records: Callable[[], Records]) -> None:
        self._records = records
        first = [fields for _, fields in islice(records(), SAMPLE) if isinstance(fields, dict)]
        self.names = list(dict.fromkeys(name for fields in first for name in fields))
        self.sample = [[each[name] for each in first if each.get(name)] for name in self.names]

    def rows(self, wanted: Sequence[int], limit: int | None = None) -> Rows:
        """The `wanted` columns of all the records, or of the first `limit`."""
        records = islice(self._records(), limit)
        broken: dict[int, str] = {}
        lines, chunks, count = [], {k: [pa.array([], pa.string())] for k in wanted}, 0
        while batch := list(islice(records, _BLOCK)):
            check_row_count(count := count + len(batch))
            lines.append(np.array([line for line, _ in batch]))
            broken |= {line: each for line, each in batch if isinstance(each, str)}
            whole = [each if isinstance(each, dict) else {} for _, each in batch]
            for k, column in chunks.items():
                column.append(pa.array([each.get(self.names[k], "") for each in whole]))
        columns = {k: pa.chunked_array(column) for k, column in chunks.items()}
        return Rows(columns, np.concatenate(lines), broken)


def json_table(opener: Opener, encoding: str, is_list: bool) -> Table:
    """One object on each line, or one list of objects. Numbers stay as they are written."""
    decode = json.JSONDecoder(parse_float=str, parse_int=str).decode

    def lines() -> Records:
        with open_text(opener, encoding) as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                if line.strip():
                    try:
                        yield number, _flat(decode(line))
                    except (ValueError, RecursionError):
                        yield number, line[:200].strip()

    if not is_list:
        if not any(isinstance(fields, dict) and fields for _, fields in islice(lines(), SAMPLE)):
            raise ValueError("it is JSON, but not one object on each line, nor one list of objects")
        return RecordTable(lines)
    with open_text(opener, encoding) as file:
        text = file.read(_LARGEST_LIST + 1)
    if len(text) > _LARGEST_LIST:
        raise ValueError("a JSON list is past the limit of 256 MB; write one object on each line")
    try:
        objects = list(map(_flat, decode(text)))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not a valid JSON list of objects ({error})") from None
    return RecordTable(lambda: enumerate(objects, 1))


def _flat(record: object, prefix: str = "") -> Fields:
    """An object's values by name, with those of inner objects as `outer.inner`."""
    if not isinstance(record, dict):
        raise ValueError("one entry is no object")
    fields: Fields = {}
    for name, value in record.items():
        if isinstance(value, dict):
            fields |= _flat(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            fields[prefix + name] = "" if value is None else str(value)
    return fields


@dataclass
class _Element:
    path: tuple[str, ...]
    line: int
    fields: Fields
    around: tuple["_Element", ...]
    text: str = ""
    has_children: bool = False


def xml_table(opener: Opener, encoding: str, remarks: Remarks) -> Table:
    """An element's fields are its attributes, its children's, and the attributes around it."""
    first = islice(_elements(opener, encoding), _ELEMENTS)
    counts = Counter(each.path for each in first if each.around and each.fields and not each.text)
    if not counts:
        raise ValueError("it is XML, but holds no element for each vehicle")
    repeated = [path for path in counts if counts[path] > 1] or list(counts)
    named = [path for path in repeated if _VEHICLE.fullmatch(path[-1])]
    path = max(
        named or repeated, key=lambda each: (-len(each) * bool(named), counts[each], -len(each))
    )
    remarks.note(f"one row for each <{path[-1]}>")
    if rivals := [p for p in named or repeated if counts[p] < counts[path] - 1 and p != path]:
        remarks.warn(f"each <{path[-1]}> was taken for a vehicle, and not each <{rivals[0][-1]}>")

    def records() -> Records:
        for element in _elements(opener, encoding, len(path)):
            if element.path == path:
                fields = element.fields
                for outer in reversed(element.around[1:]):
                    _merge(fields, outer.fields, outer.path[-1])
                yield element.line, fields

    return RecordTable(records)


def _merge(fields: Fields, more: Fields, tag: str) -> None:
    for name, value in more.items():
        fields.setdefault(f"{tag}.{name}" if name in fields else name, value)


def _elements(opener: Opener, encoding: str, depth: int = 0) -> Iterator[_Element]:
    """Each element as it ends. Its text goes to its parent, and below `depth` its fields too."""
    parser = expat.ParserCreate("utf-8")  # it knows few encodings, so it gets text that is decoded
    stack: list[_Element] = []
    ended: list[_Element] = []

    def start(tag: str, attributes: Fields) -> None:
        if len(stack) > _DEEPEST:
            raise ValueError(f"its XML elements nest more than {_DEEPEST} deep")
        path = (*(stack[-1].path if stack else ()), tag.rpartition(":")[2])
        stack.append(_Element(path, parser.CurrentLineNumber, attributes, tuple(stack)))

    def add_text(text: str) -> None:
        if not stack[-1].has_children and len(stack[-1].text) < _LONGEST_LINE:
            stack[-1].text += text

    def end(_: str) -> None:
        ended.append(element := stack.pop())
        element.text = "" if element.has_children else element.text.strip()
        for parent in stack[-1:]:
            parent.has_children = True
            if element.text:
                parent.fields.setdefault(element.path[-1], element.text)
            elif len(element.path) > depth > 0:
                _merge(parent.fields, element.fields, element.path[-1])

    def refuse_entity(name: str, *_: object) -> None:
        raise ValueError(f"its XML defines or needs the entity {name!r}, and none is expanded")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = add_text, True
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    with open_text(opener, encoding) as file:
        block = " "
        while block:
            block = file.read(_BLOCK)
            try:
                parser.Parse(block, not block)
            except (expat.ExpatError, LookupError) as error:
                raise ValueError(f"its XML is damaged or cut short ({error})") from None
            yield from ended
            ended.clear()
