"""A `Score` or a `Simulation` as plain data, for `--json` and for a benchmark's records."""

from enter_gym import FleetScore, Score, Simulation
from enter_gym.model.schema import JsonObject

_SHARED = (
    *("payoff", "mean_age", "mean_cost", "stalls_from", "peak_age"),
    *("optimal_payoff", "gap", "efficiency", "how"),
)


def fields_of(result: Score | Simulation) -> JsonObject:
    """Its figures by name. Only a simulation has `gap_interval`, and a stall `slots_to_stall`."""
    fields = {name: getattr(result, name) for name in _SHARED}
    if not result.exact:
        fields["gap_interval"] = result.gap_interval
    if result.slots_to_stall is not None:
        fields["slots_to_stall"] = result.slots_to_stall
    if isinstance(result, FleetScore):
        fields["stalled_share"] = result.stalled_share
    return fields


def gap_of(result: Score | Simulation) -> float:
    """Its gap, which a benchmark cannot do without."""
    if result.gap is None:
        raise ValueError(f"the agent has no gap, as it was played: {result.how}")
    return result.gap
