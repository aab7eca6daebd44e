"""Opens a DataFrame or a file as a table. A file's format is told by its content, not its name."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from enter_gym.model import checks
from enter_gym.traffic.log import Reading, Remarks, log_path, option
from enter_gym.traffic.reading.table import Rows, Table, check_row_count
from enter_gym.traffic.reading.text import Opener, TextTable

_SAMPLE = 400
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zX": lzma.open}


class _FrameTable(Table):
    def __init__(self, frame: Any) -> None:
        check_row_count(len(frame))
        if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        self._frame = frame
        self.has_header = not all(isinstance(name, int) for name in frame.columns)
        self.names = [str(name) if self.has_header else "" for name in frame.columns]
        self.sample = _sample(frame)

    def rows(self, wanted: Sequence[int]) -> Rows:
        columns = {k: _to_arrow(self._frame.iloc[:, k]) for k in wanted}
        return Rows(columns, np.arange(1, len(self._frame) + 1))


class _ParquetTable(Table):
    def __init__(self, opener: Opener) -> None:
        self._open = opener
        with opener() as stream:
            file = parquet.ParquetFile(stream)
            check_row_count(file.metadata.num_rows)
            self.names = file.schema_arrow.names
            head = next(file.iter_batches(_SAMPLE), None)
        if head is None:
            raise ValueError("it holds no rows")
        self.sample = _sample(head.to_pandas(ignore_metadata=True))

    def rows(self, wanted: Sequence[int]) -> Rows:
        with self._open() as stream:
            table = parquet.ParquetFile(stream).read([self.names[k] for k in wanted])
        columns = {k: _plain(table[self.names[k]]) for k in wanted}
        return Rows(columns, np.arange(1, table.num_rows + 1))


def open_table(log: Any, reading: Reading, remarks: Remarks) -> Table:
    if isinstance(log, pd.DataFrame):
        return _FrameTable(log)
    if not isinstance(log, str | os.PathLike):
        raise ValueError(f"log must be a path or a pandas DataFrame, not {checks.show(log)}")
    path = log_path(log)
    opener = _opener(path)
    magic = _magic(opener)
    if magic == b"PAR1":
        return _ParquetTable(opener)
    if magic == b"\xd0\xcf\x11\xe0":
        raise ValueError("it is an old .xls workbook; save it as .xlsx or CSV")
    if magic == b"PK\x03\x04":
        text = _sheet_as_text(opener, reading.sheet, remarks)
        return TextTable(partial(io.BytesIO, text), "utf-8", remarks)
    return TextTable(opener, reading.encoding, remarks)


def _opener(path: Path) -> Opener:
    with path.open("rb") as file:
        start = file.read(4)
    unpackers = (unpack for magic, unpack in _COMPRESSIONS.items() if start.startswith(magic))
    open_file: Any = next(unpackers, open)
    return partial(open_file, path, "rb")


def _magic(opener: Opener) -> bytes:
    with opener() as file:
        return file.read(4)


def _sheet_as_text(opener: Opener, name: str | None, remarks: Remarks) -> bytes:
    """A sheet as tab-separated text, so that titles and totals are found as in any other file."""
    import openpyxl

    with opener() as stream:
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        except (KeyError, OSError):
            raise ValueError("it is a zip archive and not an .xlsx workbook; unpack it") from None
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        texts = {}
        for title in sheets if name is None else [checks.one_of("sheet", name, sheets)]:
            sheets[title].reset_dimensions()  # some writers state a wrong size
            rows = [list(map(_cell, row)) for row in sheets[title].iter_rows(values_only=True)]
            width = max(map(len, rows), default=0)
            text = io.StringIO()
            csv.writer(text, delimiter="\t").writerows(r + [""] * (width - len(r)) for r in rows)
            texts[title] = text.getvalue()
    longest = max(texts, key=lambda title: texts[title].count("\n"))
    if sum(bool(text.strip()) for text in texts.values()) > 1:
        remarks.warn(f"only the longest sheet, {longest!r}, was read; see {option('sheet')}")
    return texts[longest].encode()


def _cell(value: Any) -> str:
    if isinstance(value, datetime.timedelta):  # a time of day in a duration's format
        return str(value).removeprefix("0 days ")
    return "" if value is None else " ".join(str(value).split())


def _sample(frame: Any) -> list[list[str]]:
    head = frame.head(_SAMPLE)
    return [[_cell(v) for v in head.iloc[:, k].dropna()] for k in range(head.shape[1])]


def _to_arrow(column: Any) -> Any:
    try:
        return _plain(pa.chunked_array([pa.array(column, from_pandas=True)]))
    except (pa.ArrowException, TypeError):  # mixed types, or already in chunks
        return pa.chunked_array(pa.table({"text": column.astype("string")})["text"])


def _plain(column: Any) -> Any:
    if pa.types.is_duration(column.type):
        column = column.cast(pa.duration("us"), safe=False).cast(pa.int64()).cast(pa.time64("us"))
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
