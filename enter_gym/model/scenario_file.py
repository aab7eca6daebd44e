"""Scenario files: the built-in ones, reading users' own, and writing."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from enter_gym._files import StrPath, unicode_encoding, write_atomically
from enter_gym.model import checks
from enter_gym.model.scenario import Scenario, ScenarioLike
from enter_gym.model.schema import from_mapping, to_mapping

MAX_BYTES = 2**20

_BUILT_IN = Path(__file__).with_name("scenarios")
_LOOKALIKES = re.compile("[\u00a0\u202f\u2018\u2019\u201c\u201d\u2212]")


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def built_in_purpose(name: str) -> str:
    """What a built-in scenario is there to test: the comment that opens its file."""
    return (_BUILT_IN / f"{name}.toml").read_text("utf-8").partition("\n")[0].removeprefix("# ")


def load(source: ScenarioLike, *, beta: float | None = None, unfitted: bool = False) -> Scenario:
    """Read a scenario. An `unfitted` one may leave out its arrivals, which then stand at 1."""
    if isinstance(source, Scenario):
        scenario = source
    elif isinstance(source, Mapping):
        scenario = from_mapping(source, unfitted)
    elif isinstance(source, str | os.PathLike):
        path = _find(source)
        try:
            scenario = from_mapping(_parse(_read(path)), unfitted)
        except ValueError as error:
            raise ValueError(f"{os.fspath(source)}: {error}") from None
    else:
        raise ValueError(
            "scenario must be a built-in name, a path, a Scenario or a mapping, "
            f"not {checks.show(source)}"
        )
    return scenario if beta is None else replace(scenario, beta=beta)


def save(scenario: Scenario, path: StrPath, comments: tuple[str, ...] = ()) -> None:
    """Write `scenario`, with `comments` above it."""
    import tomli_w

    mapping = to_mapping(scenario)
    fleet = mapping.pop("fleet")
    parts = ["".join(f"# {_printable(line)}\n" for line in comments) + tomli_w.dumps(mapping)]
    # One table per type, as people write them, whatever the length of its line would be.
    for kind in fleet:
        table = tomli_w.dumps({"fleet": kind})
        parts.append(table.replace("[fleet]\n", "[[fleet]]\n", 1))
    content = "\n".join(parts).encode()
    if len(content) > MAX_BYTES:
        raise ValueError("the scenario file would be past the limit of 1 MB; use fewer samples")
    write_atomically(path, content)


def _printable(line: str) -> str:
    return "".join(c if c.isprintable() else " " for c in line)


def _find(source: StrPath) -> Path:
    names = built_in_names()
    if source in names:
        return _BUILT_IN / f"{source}.toml"
    path = Path(source).expanduser()
    if not path.exists():
        raise ValueError(
            f"scenario {os.fspath(source)!r} is neither a file nor a built-in name"
            + checks.suggestion(source, names)
        )
    return path


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError("the file is past the limit of 1 MB for a scenario; use fewer samples")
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


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("not a scenario file: its lists nest too deeply") from None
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
