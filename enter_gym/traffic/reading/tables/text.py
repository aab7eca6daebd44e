"""A text file, compressed or not and in any encoding, as a table."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate, islice, pairwise
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from enter_gym._files import unicode_encoding
from enter_gym.traffic.log import Remarks
from enter_gym.traffic.options import option
from enter_gym.traffic.reading.tables.layout import GAPS, find_layout, split
from enter_gym.traffic.reading.tables.table import (
    SAMPLE,
    Opener,
    Rows,
    Table,
    check_row_count,
    check_size,
)

_HEAD = 2**18
_BLOCK = 2**23
_TOP = 30  # lines, within which a header stands
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"[^"]*$')
_WESTERN_SIGNS = "\u00a0\u00b0\u00b5\u20ac\u00a3\u2013\u2014\u2018\u2019\u201c\u201d\u00a9\u00b2"


class TextTable(Table):
    """A table in lines of text, such as a CSV file."""

    def __init__(self, opener: Opener, encoding: str) -> None:
        self._open, self._encoding = opener, encoding
        with open_text(opener, encoding) as file:
            head = file.read(_HEAD)
        lines = head.split("\n")[: -1 if len(head) == _HEAD else None][:SAMPLE]
        lines, sizes = _whole_rows(lines)
        layout = find_layout(lines)
        self._layout = layout = replace(layout, skip=sum(sizes[: layout.skip]))
        self.has_header = layout.names is not None
        self.names = layout.names or [""] * layout.width
        self.sample = [[row[k] for row in layout.sample] for k in range(layout.width)]

    def rows(self, wanted: Sequence[int], limit: int | None = None) -> Rows:
        """The `wanted` columns of all the rows, or of the first `limit`."""
        layout, ragged = self._layout, {}

        def set_aside(row: Any) -> str:
            ragged[row.number] = row.text
            return "skip"

        aligned = layout.separator in GAPS
        delimiter = "\t" if aligned else layout.separator
        names = [str(k) for k in range(layout.width)]
        decoded = aligned or limit is not None
        with io.BytesIO(self._decoded(limit)) if decoded else self._open() as file:
            table = csv.read_csv(
                file,
                csv.ReadOptions(
                    use_threads=False,  # so that it can number the rows that it sets aside
                    block_size=_BLOCK,
                    skip_rows=layout.skip,
                    column_names=names,
                    encoding="utf8" if decoded else self._encoding.removesuffix("-sig"),
                ),
                csv.ParseOptions(
                    delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True,
                    invalid_row_handler=set_aside,
                ),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[k] for k in wanted],
                ),
            )  # fmt: skip
        lines = np.arange(table.num_rows + len(ragged), dtype=np.int32) + layout.skip + 1
        if not ragged:
            return Rows(dict(zip(wanted, table.columns, strict=True)), lines)
        # A short row is padded. One with extra cells may be shifted, so it is kept out.
        cells = {line: split(text, delimiter) for line, text in ragged.items()}
        broken = {n: ragged[n] for n, row in cells.items() if self._is_broken(row, ragged[n])}
        mended = [
            [row[k] if k < len(row) and n not in broken else "" for n, row in cells.items()]
            for k in wanted
        ]
        extra = pa.table([pa.array(c, pa.string()) for c in mended], names=table.column_names)
        order = np.argsort(np.isin(lines, list(ragged)), kind="stable").argsort()
        table = pa.concat_tables([table, extra]).take(order)
        return Rows(dict(zip(wanted, table.columns, strict=True)), lines, broken)

    def _is_broken(self, row: list[str], text: str) -> bool:
        if "\n" in text.strip():  # a stray quote has swallowed the rows after it
            return True
        if self._layout.separator in GAPS:  # with spaces, no one can tell which cell is missing
            return any(row)
        return any(row[self._layout.width :])

    def _decoded(self, limit: int | None) -> bytes:
        """The text as UTF-8, with tabs in place of any aligning spaces."""
        parts, separator = [], self._layout.separator
        with open_text(self._open, self._encoding) as file:
            source = islice(file, None if limit is None else self._layout.skip + limit)
            while lines := list(islice(source, 2**16)):
                if separator in GAPS:
                    lines = [re.sub(separator, "\t", "\n".join(map(str.strip, lines))), "\n"]
                parts.append("".join(lines).encode())
        return b"".join(parts)


def _whole_rows(lines: list[str]) -> tuple[list[str], list[int]]:
    """The lines, joined where a quoted name holds a line break; and how many make up each."""
    rows, sizes, at = [], [], 0
    while at < len(lines):
        size = 1
        if at < _TOP and lines[at].count('"') % 2 and _OPEN_QUOTE.search(lines[at]):
            quotes = accumulate(line.count('"') for line in lines[at : at + _TOP])
            size = next((n for n, count in enumerate(quotes, 1) if count % 2 == 0), 1)
            if any(re.search(r"\d:\d\d", line) for line in lines[at : at + size]):
                size = 1  # a stray quote among the vehicles
        rows.append(" ".join(lines[at : at + size]))
        sizes.append(size)
        at += size
    return rows, sizes


@contextmanager
def open_text(opener: Opener, encoding: str) -> Iterator[IO[str]]:
    """The file that `opener` opens, as text."""
    with opener() as file, io.TextIOWrapper(file, encoding) as text:
        yield text


def checked_encoding(opener: Opener, given: str | None, remarks: Remarks) -> str:
    """One pass over the bytes, before any table is built: the limits, and the encoding."""
    with opener() as file:
        block = file.read(_BLOCK)
        encoding = given or unicode_encoding(block) or "utf-8"
        try:
            decoder = codecs.getincrementaldecoder(encoding)()
        except LookupError:
            raise ValueError(f"unknown encoding {given!r}; try utf-8, utf-16 or cp1252") from None
        size = feeds = returns = 0
        legacy: list[bytes] = []
        while block:
            octets = np.frombuffer(block, np.uint8)
            feeds += int(np.count_nonzero(octets == ord("\n")))
            returns += int(np.count_nonzero(octets == ord("\r")))
            check_size(size := size + len(block))
            check_row_count(max(feeds, returns) - SAMPLE)
            following = file.read(_BLOCK)
            try:
                decoder.decode(block, final=not following)
            except UnicodeError as error:
                if given or encoding != "utf-8":
                    raise ValueError(f"it is not {encoding} text ({error})") from None
                decoder.reset()
                legacy += list({line: 0 for line in block.splitlines() if not line.isascii()})[:200]
            block = following
    if not legacy:
        return encoding
    encoding = _code_page(b"\n".join(legacy))
    remarks.warn(
        f"the log is not UTF-8 and was read as {encoding}; if a name looks wrong, "
        f"set {option('encoding')}"
    )
    return encoding


def _code_page(sample: bytes) -> str:
    """The first Western code page that gives plausible words, or else a detector's choice."""
    for encoding in ("cp1252", "mac_roman", "cp850"):
        text = sample.decode(encoding, errors="replace")
        odd = [c for c in text if not (c.isascii() or c.isalpha() or c in _WESTERN_SIGNS)]
        capital_inside = any(
            a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text)
        )
        if not (odd or capital_inside or re.search(r"[^\x00-\x7f]{4}", text)):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    if best is None:
        raise ValueError(
            f"it is not text, Parquet or xlsx, or its encoding needs {option('encoding')}"
        )
    return str(best.encoding)
