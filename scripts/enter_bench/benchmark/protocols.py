"""The protocols under which results are compared, and the suites of scenarios that they cover."""

from collections.abc import Mapping
from types import MappingProxyType

UNAIDED, STANDARD = "unaided", "standard"
PROTOCOLS = (UNAIDED, STANDARD)

# What both protocols give a learner, unless the user says otherwise.
STANDARD_STEPS, STANDARD_SEEDS = 1_000_000, 5

OVERRUN = 0.02  # the share by which an unaided run may pass its budget, to finish a batch

SUITES: Mapping[str, tuple[str, ...]] = MappingProxyType(
    {
        "steady": (
            *("paper", "four-types", "highway", "long-horizon"),
            *("rare-arrivals", "near-ties", "eight-types", "many-types"),
        ),
        "penalties": ("linear-age", "deadline"),
        "scheduling": ("three-sources", "fifty-sources"),
        "memory": ("glare", "fog", "long-memory"),
        "random": tuple(f"random-{number}" for number in range(10)),
    }
)
