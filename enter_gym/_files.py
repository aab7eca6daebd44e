"""Atomic writes, and decoding text as editors and spreadsheets save it."""

import codecs
import os
from pathlib import Path

StrPath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def write_atomically(path: StrPath, content: bytes | str) -> None:
    """Replace `path` so that a reader, or a crash, finds the old content or the new."""
    target = Path(path).resolve()
    if target.is_dir():
        raise ValueError(f"{os.fspath(path)} is a folder; give the name of a file")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:  # a full disk names no file, and the draft's name means nothing
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def escaped(text: str) -> bytes:
    """`text` in UTF-8. Bytes that could not be decoded, as in a file's name, are spelt out."""
    return text.encode(errors="backslashreplace")


def unicode_encoding(head: bytes) -> str | None:
    """The Unicode encoding of text that starts with `head`, or None for a legacy code page."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:4096]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return None
    return "utf-8"
