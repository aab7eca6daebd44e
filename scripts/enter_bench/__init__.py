"""The `enter-gym` command: benchmarks, reports and the paper's experiments."""

__all__: list[str] = []
