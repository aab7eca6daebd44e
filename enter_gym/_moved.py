"""Old names of modules, by which the pickles of earlier releases look for their classes."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class _Finder:
    """Python asks it only for a module that has no file."""

    def __init__(self, homes: Mapping[str, str], renamed: Mapping[str, str]) -> None:
        self._homes, self._renamed = homes, renamed

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_package = any(old.startswith(f"{name}.") for old in self._homes)
        if is_package or name in self._homes:
            return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in self._homes:
            home = vars(import_module(self._homes[module.__name__]))
            vars(module).update({name: home[name] for name in home if not name.startswith("__")})
            vars(module).update({a: home[b] for a, b in self._renamed.items() if b in home})


def redirect(package: str, homes: Mapping[str, str], **renamed: str) -> None:
    """Let each old module of `package` be imported, with the contents of its new home.

    Each keyword is the old name of a class, and its value is the new one.
    """
    full = {f"{package}.{old}": f"{package}.{new}" for old, new in homes.items()}
    sys.meta_path.append(_Finder(full, renamed))
