"""Turns a missing optional dependency into a message that names the extra to install."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec


class MissingExtraError(ImportError):
    """A feature needs packages that the core install does not bring."""


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Guard the imports of an optional feature."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs enter-gym[{extra}] ({error}). "
            f'In the checkout, run: pip install ".[{extra}]"'
        ) from error


def require(*modules: str) -> None:
    """Fail now for modules that will be imported late, without the time that importing takes."""
    for module in modules:
        if find_spec(module) is None:
            raise ModuleNotFoundError(f"No module named {module!r}")
