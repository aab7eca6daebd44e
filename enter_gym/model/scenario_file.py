"""The TOML files of scenarios and networks: the built-in ones, reading users' own, and writing."""

import json
import os
import re
import tomllib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from enter_gym._files import StrPath, unicode_encoding, write_atomically
from enter_gym.model import checks
from enter_gym.model.fitted import SHARES, edited_shares
from enter_gym.model.schema import JsonObject
from enter_gym.model.vehicles import VehicleType

_Value = TypeVar("_Value")

_HOURS_BY_LINE = re.compile(r"(?m)^    \[\n(        [-+.e\d]+,\n){24}    \]")
_LOOKALIKES = re.compile("[\u00a0\u202f\u2018\u2019\u201c\u201d\u2212]")


@dataclass(frozen=True)
class FileKind:
    """One kind of file: what it is called, its size limit, and the folder of the built-in ones."""

    noun: str
    megabytes: int
    advice: str

    @property
    def folder(self) -> Path:
        """Where the built-in files of this kind are."""
        return Path(__file__).with_name(f"{self.noun}s")

    def built_in_names(self) -> list[str]:
        """The names of the built-in files, in order."""
        return sorted(path.stem for path in self.folder.glob("*.toml"))

    def purpose(self, name: str) -> str:
        """What a built-in file is there to test: the comment that opens it."""
        with (self.folder / f"{name}.toml").open(encoding="utf-8") as file:
            return file.readline().removeprefix("# ").strip()

    def read(self, source: StrPath, build: Callable[[JsonObject], _Value]) -> _Value:
        """What `build` makes of a built-in name or a path. Every error names the file."""
        path = self._find(source)
        try:
            return build(_parse(self._text(path)))
        except ValueError as error:
            raise ValueError(f"{os.fspath(source)}: {error}") from None

    def comment(self, source: StrPath, label: str) -> str | None:
        """What follows `label` in a comment near the top of a file, if one starts so."""
        with self._find(source).open("rb") as file:
            head = file.read(2**16)
        text = head.decode(unicode_encoding(head) or "cp1252", "replace")
        found = re.search(rf"(?m)^# {re.escape(label)}([^\r\n]*)", text)
        return found[1] if found else None

    def check_shares(self, source: StrPath, fleet: Sequence[VehicleType]) -> None:
        """Warn if the file was fitted with other shares than its `fleet` now has."""
        if text := edited_shares(self.comment(source, SHARES), fleet):
            warnings.warn(f"{os.fspath(source)}: {text}", stacklevel=2)

    def write(self, mapping: JsonObject, path: StrPath, comments: Sequence[str] = ()) -> None:
        """Write `mapping` atomically, with `comments` above it."""
        lists = [key for key in ("fleet", "sites") if key in mapping]
        head = _dumps({key: value for key, value in mapping.items() if key not in lists})
        parts = ["".join(f"# {_printable(line)}\n" for line in comments) + head]
        # One table per entry, as people write them, whatever the length of its line would be.
        for key in lists:
            tables = (_dumps(entry, key) for entry in mapping[key])
            parts += [table.replace(f"[{key}]\n", f"[[{key}]]\n", 1) for table in tables]
        content = _HOURS_BY_LINE.sub(_in_one_line, "\n".join(parts)).encode()
        self.check_size(len(content), "would be")
        write_atomically(path, content)

    def _find(self, source: StrPath) -> Path:
        names = self.built_in_names()
        if source in names:
            return self.folder / f"{source}.toml"
        path = Path(source).expanduser()
        if not path.exists() and source in NETWORKS.built_in_names():
            return NETWORKS.folder / f"{source}.toml"  # so that the error says what it is
        if not path.exists():
            raise ValueError(
                f"{self.noun} {os.fspath(source)!r} is neither a file nor a built-in name"
                + checks.suggestion(source, names)
            )
        return path

    def check_size(self, size: int, verb: str) -> None:
        """Refuse so many bytes if they pass the limit. `verb` is "is" or "would be"."""
        if size > self.megabytes << 20:
            raise ValueError(
                f"the file {verb} past the limit of {self.megabytes} MB for a {self.noun}; "
                f"{self.advice}"
            )

    def _text(self, path: Path) -> str:
        try:
            with path.open("rb") as file:
                raw = file.read((self.megabytes << 20) + 1)
        except OSError as error:
            raise ValueError(f"cannot read it: {error.strerror}") from None
        self.check_size(len(raw), "is")
        try:
            # The line end keeps a last legacy letter from passing for the start of a UTF-8 one.
            encoding = unicode_encoding(raw + b"\n")
            text = raw.decode(encoding or "cp1252")
        except UnicodeDecodeError:
            raise ValueError("its encoding cannot be told; save it as UTF-8 text") from None
        if encoding is None:
            warnings.warn(
                f"{path} is not UTF-8 and was read as Windows-1252; "
                "if a name looks wrong, save the file as UTF-8",
                stacklevel=2,
            )
        return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


SCENARIOS = FileKind("scenario", 1, "use fewer samples")
NETWORKS = FileKind("network", 32, "use fewer sites, or shorter names")

built_in_names = SCENARIOS.built_in_names


def _dumps(table: JsonObject, key: str | None = None) -> str:
    """`table` as TOML, under `key` if one is given. A penalty's terms stay on one line."""
    import tomli_w

    terms = table.get("penalty")
    if not isinstance(terms, dict):
        return tomli_w.dumps({key: table} if key else table)
    inline = ", ".join(f"{name} = {json.dumps(term)}" for name, term in terms.items())
    text = _dumps({**table, "penalty": False}, key)
    return text.replace("\npenalty = false\n", f"\npenalty = {{ {inline} }}\n", 1)


def _in_one_line(hours: re.Match[str]) -> str:
    return f"    [{', '.join(hours[0].replace(',', ' ').split()[1:-1])}]"


def _printable(line: str) -> str:
    return "".join(c if c.isprintable() else " " for c in line)


def _parse(text: str) -> JsonObject:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("not valid TOML: its lists nest too deeply") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        found = f" in {checks.show(line)}" if line else ""
        raise ValueError(f"not valid TOML: {error}{found}{_syntax_hint(line)}") from None


def _syntax_hint(line: str) -> str:
    if lookalike := _LOOKALIKES.search(line):
        return f"; replace the character {lookalike[0]!a} with a plain space, quote or minus"
    value = line.partition("=")[2].partition("#")[0]
    if "%" in value and not checks.spelling_hint(value):
        return "; write a fraction, such as 0.5 for 50%"
    return checks.spelling_hint(value)
