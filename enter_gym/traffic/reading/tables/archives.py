"""The bytes of the one table in a file, out of any compression and any archive. None go to disk."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from enter_gym.model import checks
from enter_gym.traffic.log import Remarks
from enter_gym.traffic.reading.tables.table import Opener, check_size

ZIP = b"PK\x03\x04"

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zX": lzma.open,
}
_FOREIGN = {
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"Rar!": "a RAR archive; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
    b"%PDF": "a PDF document; export the log as CSV",
    b"SQLite": "a database; export the log's table as CSV",
}
_NO_TABLE = re.compile(
    r"(?i)(^|/)(__MACOSX/|\.[^/.]|~\$|read_?me[^/]*$|thumbs\.db)"
    r"|(^|/)(licen[cs]e|copying)([-_.](?!plate)[^/.]*)?(\.txt|\.rst)?$(?<!\.csv)"
    r"|\.(md|pdf|html?|png|jpe?g|svg|toml)$"
)
_DEEPEST, _MOST_MEMBERS = 4, 1000


def unpack(path: Path, remarks: Remarks) -> tuple[Opener, bytes]:
    """How to open the table's own bytes, and the first of them."""
    opener: Opener = partial(_from_disk, path)
    for _ in range(_DEEPEST + 1):
        with opener() as file:
            head = file.read(512)
        if kind := next((kind for mark, kind in _FOREIGN.items() if head.startswith(mark)), None):
            raise ValueError(f"it is {kind}")
        if unpacker := next(
            (u for mark, u in _COMPRESSIONS.items() if head.startswith(mark)), None
        ):
            opener = partial(_decompressed, opener, unpacker)
        elif head[257:262] == b"ustar":
            opener = partial(_from_tar, opener, _only_table(_tar_names(opener), remarks))
        elif head.startswith((ZIP, b"PK\x05\x06")) and (names := _zip_names(opener)) is not None:
            opener = partial(_from_zip, opener, _only_table(names, remarks))
        else:
            return opener, head
    raise ValueError(f"it is packed more than {_DEEPEST} times over; unpack it")


def could_be_a_table(name: str) -> bool:
    """Whether a file in an archive or a folder is more than a licence, a picture or the like."""
    return not _NO_TABLE.search(name)


def _only_table(names: list[str], remarks: Remarks) -> str:
    tables = [name for name in names if could_be_a_table(name)]
    if len(tables) != 1:
        advice = "unpack it, and name one" if tables else "it must hold one"
        raise ValueError(
            f"the archive holds {len(tables)} files that could be tables, of "
            f"{checks.show(tables or names)}; {advice}"
        )
    remarks.note(f"the table is {checks.show(tables[0])} in the archive")
    return tables[0]


def _zip_names(opener: Opener) -> list[str] | None:
    """None for a workbook, which is a zip archive too."""
    with opener() as file, zipfile.ZipFile(file) as archive:
        members = [each for each in archive.infolist() if not each.is_dir()]
    check_size(sum(each.file_size for each in members))
    names = [each.filename for each in members]
    if {"mimetype", "content.xml"} <= set(names):
        raise ValueError("it is an OpenDocument file; save it as .xlsx or CSV")
    return None if "[Content_Types].xml" in names else names


def _tar_names(opener: Opener) -> list[str]:
    names, size = [], 0
    with opener() as file, tarfile.open(fileobj=file, mode="r:") as archive:
        for count, member in enumerate(archive):
            check_size(size := size + member.size)
            if count > _MOST_MEMBERS:
                break
            if member.isfile():
                names.append(member.name)
    return names


def _from_disk(path: Path) -> IO[bytes]:
    return path.open("rb")


@contextmanager
def _decompressed(opener: Opener, unpacker: Callable[..., Any]) -> Iterator[IO[bytes]]:
    with opener() as file, unpacker(file, "rb") as inner:
        yield inner


@contextmanager
def _from_zip(opener: Opener, name: str) -> Iterator[IO[bytes]]:
    with opener() as file, zipfile.ZipFile(file) as archive:
        try:
            member = archive.open(name)
        except RuntimeError as error:  # a password, or a method that Python lacks
            cause = "has a password" if "password" in str(error) else f"cannot be opened ({error})"
            raise ValueError(f"the archive {cause}; unpack it") from None
        with member:
            yield member


@contextmanager
def _from_tar(opener: Opener, name: str) -> Iterator[IO[bytes]]:
    with opener() as file, tarfile.open(fileobj=file, mode="r:") as archive:
        member = archive.extractfile(next(m for m in archive if m.name == name and m.isfile()))
        assert member is not None
        with member:
            yield member
