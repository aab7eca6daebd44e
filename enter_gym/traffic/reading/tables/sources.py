"""Opens a DataFrame or a file as a table. A file's format is told by its content, not its name."""

import csv
import datetime
import io
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from enter_gym._files import unicode_encoding
from enter_gym.model import checks
from enter_gym.traffic.log import HOUR, MINUTE, SECOND, LogSource, Remarks, log_path
from enter_gym.traffic.options import Reading, option
from enter_gym.traffic.reading.tables.archives import ZIP, unpack
from enter_gym.traffic.reading.tables.json_and_xml import json_table, xml_table
from enter_gym.traffic.reading.tables.table import (
    SAMPLE,
    Arrow,
    Opener,
    Rows,
    Table,
    check_row_count,
)
from enter_gym.traffic.reading.tables.text import TextTable, checked_encoding

_FIRST_REAL_YEAR = 1930  # a spreadsheet counts its days from 1900 or 1904
_DRIFT = datetime.timedelta(milliseconds=10)
_XML = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|[\w:.-]+(\s+[\w:.-]+\s*=|\s*>\s*<))")
_DECLARED = re.compile(r"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_JSON = re.compile(r'\s*(\[)?\s*\{\s*"')
_JSON_BELOW = re.compile(r'(?m)^\{\s*"[^"\n]+"\s*:')  # lines of it, under a remark


class _FrameTable(Table):
    def __init__(self, frame: pd.DataFrame) -> None:
        check_row_count(len(frame))
        if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        self._frame = frame
        self.has_header = not all(isinstance(name, int) for name in frame.columns)
        self.names = [str(name) if self.has_header else "" for name in frame.columns]
        self.sample = _sample(frame)

    def rows(self, wanted: Sequence[int], limit: int | None = None) -> Rows:
        frame = self._frame.iloc[:limit]
        return Rows({k: _to_arrow(frame.iloc[:, k]) for k in wanted}, np.arange(1, len(frame) + 1))


class _ParquetTable(Table):
    def __init__(self, opener: Opener) -> None:
        self._open = opener
        with opener() as stream:
            file = parquet.ParquetFile(stream)
            check_row_count(file.metadata.num_rows)
            self.names = file.schema_arrow.names
            head = next(file.iter_batches(SAMPLE), None)
        if head is None:
            raise ValueError("it holds no rows")
        plain = pa.table([_plain(pa.chunked_array([each])) for each in head], names=self.names)
        self.sample = _sample(plain.to_pandas(ignore_metadata=True))

    def rows(self, wanted: Sequence[int], limit: int | None = None) -> Rows:
        with self._open() as stream:
            file, names = parquet.ParquetFile(stream), [self.names[k] for k in wanted]
            if limit is None:
                table = file.read(names)
            else:
                table = pa.Table.from_batches([next(file.iter_batches(limit, columns=names))])
        columns = {k: _plain(table[self.names[k]]) for k in wanted}
        return Rows(columns, np.arange(1, table.num_rows + 1))


def open_table(log: LogSource, reading: Reading, remarks: Remarks) -> Table:
    """The table in a DataFrame, or in a file of any kind that can be read."""
    if isinstance(log, pd.DataFrame):
        return _FrameTable(log)
    if not isinstance(log, str | os.PathLike):
        raise ValueError(f"log must be a path or a pandas DataFrame, not {checks.show(log)}")
    opener, head = unpack(log_path(log), remarks)
    if head.startswith(b"PAR1"):
        return _ParquetTable(opener)
    if head.startswith(ZIP):
        return TextTable(
            partial(io.BytesIO, _sheet_as_text(opener, reading.sheet, remarks)), "utf-8"
        )
    start = head.decode(unicode_encoding(head) or "latin-1", "ignore")
    if _XML.match(start):
        declared = None if unicode_encoding(head[:4]) != "utf-8" else _DECLARED.match(start)
        given = reading.encoding or (declared and declared[1])
        return xml_table(opener, checked_encoding(opener, given, remarks), remarks)
    encoding = checked_encoding(opener, reading.encoding, remarks)
    if json := _JSON.match(start):
        return json_table(opener, encoding, is_list=bool(json[1]))
    if _JSON_BELOW.search(start):
        return json_table(opener, encoding, is_list=False)
    return TextTable(opener, encoding)


def _sheet_as_text(opener: Opener, name: str | None, remarks: Remarks) -> bytes:
    """A sheet as tab-separated text, so that titles and totals are found as in any other file."""
    import openpyxl

    with opener() as stream:
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            titles = [name] if name in sheets else sheets if name is None else []
            texts = {title: _as_text(sheets[title]) for title in titles}
        except OSError as error:
            raise ValueError(f"it is an Office file but no .xlsx workbook ({error})") from None
        except (SyntaxError, LookupError, TypeError) as error:  # its XML parsers raise the first
            raise ValueError(f"the workbook is damaged or cut short ({error})") from None
    if sheets and not texts:
        checks.one_of("sheet", name, sheets)
    if not any(texts.values()):
        raise ValueError(
            "the workbook has no cells that can be read. If it is not empty, it may be saved as "
            "Strict Open XML; save it as an ordinary .xlsx workbook, or as CSV"
        )
    longest = max(texts, key=lambda title: texts[title].count("\n"))
    if sum(bool(text.strip()) for text in texts.values()) > 1:
        remarks.warn(f"only the longest sheet, {longest!r}, was read; see {option('sheet')}")
    return texts[longest].encode()


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some writers state a wrong size
    rows = []
    for row in sheet.iter_rows(values_only=True):
        rows.append(list(map(_sheet_cell, row)))
        check_row_count(len(rows) - SAMPLE)
    width, text = max(map(len, rows), default=0), io.StringIO()
    csv.writer(text, delimiter="\t").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _sheet_cell(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.year < _FIRST_REAL_YEAR:
        # A clock that was filled down past midnight holds the days too, and drifts a little.
        moved = value + _DRIFT
        value = moved.replace(microsecond=0) if moved.microsecond <= 20_000 else value
        return str(value.time())
    return _cell(value)


def _cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):  # a clock, which may run past 24 hours
        minutes, micros = divmod(value // datetime.timedelta(microseconds=1), MINUTE)
        seconds = f"{micros / SECOND:09.6f}".removesuffix(".000000")
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds}"
    return "" if value is None else " ".join(str(value).split())


def _sample(frame: pd.DataFrame) -> list[list[str]]:
    head = frame.head(SAMPLE)
    return [[_cell(v) for v in head.iloc[:, k].dropna()] for k in range(head.shape[1])]


def _to_arrow(column: pd.Series) -> Arrow:
    try:
        return _plain(pa.chunked_array([pa.array(column, from_pandas=True)]))
    except (pa.ArrowException, TypeError, OverflowError):  # mixed types, or already in chunks
        return pa.chunked_array(pa.table({"text": column.astype("string")})["text"])


def _plain(column: Arrow) -> Arrow:
    """The column in a type that can be filtered and read as text."""
    if isinstance(column.type, pa.BaseExtensionType):  # such as a UUID
        column = pa.chunked_array(
            [each.storage for each in column.chunks], column.type.storage_type
        )
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if pa.types.is_nested(kind):  # it has no text, and is no time or class
        return pa.chunked_array([pa.nulls(len(column), pa.string())])
    if pa.types.is_duration(kind):
        return _as_clock(column.cast(pa.duration("us"), safe=False).cast(pa.int64()))
    if "binary" in str(kind):
        with suppress(pa.ArrowException):
            return column.cast(pa.string())
        return pa.chunked_array([[each and each.hex() for each in column.to_pylist()]], pa.string())
    if str(kind) == "string_view":
        return pa.chunked_array([column.to_pylist()], pa.string())
    return column


def _as_clock(micros: Arrow) -> Arrow:
    """Durations as the text of a clock that may run past 24 hours."""
    hours = pc.divide(micros, HOUR)
    rest = pc.subtract(micros, pc.multiply(hours, HOUR)).cast(pa.time64("us")).cast(pa.string())
    return pc.binary_join_element_wise(
        hours.cast(pa.string()), pc.utf8_slice_codeunits(rest, 2), ""
    )
