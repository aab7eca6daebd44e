"""A text file, compressed or not and in any encoding, as a table."""

import codecs
import io
import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from enter_gym._files import unicode_encoding
from enter_gym.traffic.log import Remarks, option
from enter_gym.traffic.reading.layout import GAPS, find_layout, split
from enter_gym.traffic.reading.table import Rows, Table, check_row_count

Opener = Callable[[], IO[bytes]]

_HEAD, _HEAD_LINES = 2**18, 400
_BLOCK = 2**23
_WESTERN_SIGNS = "\u00a0\u00b0\u00b5\u20ac\u00a3\u2013\u2014\u2018\u2019\u201c\u201d\u00a9\u00b2"


class TextTable(Table):
    def __init__(self, opener: Opener, encoding: str | None, remarks: Remarks) -> None:
        self._open, self._remarks = opener, remarks
        self._encoding = _survey(opener, encoding, remarks)
        with self._text() as file:
            head = file.read(_HEAD)
        lines = head.split("\n")[: -1 if len(head) == _HEAD else None][:_HEAD_LINES]
        self._layout = layout = find_layout(lines)
        self.has_header = layout.names is not None
        self.names = layout.names or [""] * layout.width
        self.sample = [[row[k] for row in layout.sample] for k in range(layout.width)]

    def _text(self) -> IO[str]:
        return io.TextIOWrapper(self._open(), self._encoding)

    def rows(self, wanted: Sequence[int]) -> Rows:
        layout, ragged = self._layout, {}

        def set_aside(row: Any) -> str:
            ragged[row.number] = row.text
            return "skip"

        aligned = layout.separator in GAPS
        delimiter = "\t" if aligned else layout.separator
        names = [str(k) for k in range(layout.width)]
        with io.BytesIO(self._tabbed()) if aligned else self._open() as file:
            table = csv.read_csv(
                file,
                csv.ReadOptions(
                    use_threads=False,  # so that it can number the rows that it sets aside
                    block_size=_BLOCK,
                    skip_rows=layout.skip,
                    column_names=names,
                    encoding="utf8" if aligned else self._encoding.removesuffix("-sig"),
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

    def _tabbed(self) -> bytes:
        parts = []
        with self._text() as file:
            while lines := file.readlines(_BLOCK):
                block = "\n".join(line.strip() for line in lines) + "\n"
                parts.append(re.sub(self._layout.separator, "\t", block).encode())
        return b"".join(parts)


def _survey(opener: Opener, given: str | None, remarks: Remarks) -> str:
    """One pass over the bytes, before any table is built: the row limit, and the encoding."""
    with opener() as file:
        block = file.read(_BLOCK)
        encoding = given or unicode_encoding(block) or "utf-8"
        try:
            decoder = codecs.getincrementaldecoder(encoding)()
        except LookupError:
            raise ValueError(f"unknown encoding {given!r}; try utf-8, utf-16 or cp1252") from None
        feeds = returns = 0
        legacy: list[bytes] = []
        while block:
            octets = np.frombuffer(block, np.uint8)
            feeds += int(np.count_nonzero(octets == ord("\n")))
            returns += int(np.count_nonzero(octets == ord("\r")))
            check_row_count(max(feeds, returns) - _HEAD_LINES)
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
            f"it is not CSV, Parquet or xlsx, or its encoding needs {option('encoding')}"
        )
    return str(best.encoding)
