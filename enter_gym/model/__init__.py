"""The rules of the problem, and the values that describe one instance of it."""

# These modules are plain arithmetic, and code that Numba compiles may call them.
COMPILABLE = tuple(
    f"{__name__}.{name}" for name in ("beliefs", "fines", "objective", "rules", "sums")
)
