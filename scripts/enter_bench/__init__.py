"""The benchmark, from Python and as the `enter-gym` command."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from enter_bench.benchmark.protocols import SUITES
from enter_gym._extras import needs_extra as _needs_extra

if TYPE_CHECKING:
    from enter_bench.benchmark.analysis.results import Results, load_results
    from enter_bench.benchmark.runner import run_benchmark

__all__ = ["SUITES", "Results", "load_results", "run_benchmark"]

# Loaded on first use, since the other commands work without the extra that these need.
_HOMES = {
    "Results": "analysis.results",
    "load_results": "analysis.results",
    "run_benchmark": "runner",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        with _needs_extra("train", "The benchmark"):
            return getattr(_import_module(f"{__name__}.benchmark.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
