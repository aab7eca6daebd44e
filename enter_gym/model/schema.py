"""Scenarios as plain data: the schema of their files, their mappings and environment specs."""

from collections.abc import Mapping, Sequence
from typing import Any

from enter_gym.model import checks
from enter_gym.model.distributions import Quantity, Samples, Uniform
from enter_gym.model.regimes import Traffic
from enter_gym.model.vehicles import VehicleType

# A file takes the lowest format that holds it. Only a network can need the last.
SCENARIO_FORMAT, NETWORK_FORMAT, PENALTY_FORMAT, WEEK_FORMAT = 1, 2, 3, 4

JsonObject = dict[str, Any]  # as `json.load` and `tomllib.load` give it

_SCENARIO_KEYS = ("format", "name", "beta", "unit", "penalty", "slot", "traffic", "fleet")
_TYPE_KEYS = ("name", "arrival", "cost", "sensing", "classes", "share")
_TRAFFIC_KEYS = ("regimes", "transition", "window", "levels", "hidden")


def check_format(mapping: Mapping[str, object], newest: int, noun: str) -> None:
    """Refuse a mapping whose format is newer than `newest`."""
    version = checks.integer("format", mapping.get("format", newest), 1)
    if version > newest:
        raise ValueError(
            f"format {version} is newer than format {newest}, which this version reads for a "
            f"{noun}; upgrade enter-gym"
        )


def scenario_fields(mapping: Mapping[str, object], unfitted: bool = False) -> JsonObject:
    """The keywords of a `Scenario`. An `unfitted` one's arrivals are ignored, and stand at 1."""
    if "sites" in mapping:
        raise ValueError(
            "it has sites, so it is a network and not a scenario; use allocate, Network.load or "
            "HDMapRecruitSites-v0. For a small network's optimum, score the agent oracle on it"
        )
    check_format(mapping, PENALTY_FORMAT, "scenario")
    if mapping.get("format") == NETWORK_FORMAT:
        raise ValueError(
            f"format {NETWORK_FORMAT} is that of a network, which has [[sites]]; a scenario has "
            f"format {SCENARIO_FORMAT} or {PENALTY_FORMAT}"
        )
    fields = table_fields("the scenario", mapping, _SCENARIO_KEYS, required=("beta", "fleet"))
    fields.pop("format", None)
    if "traffic" in fields:
        table = table_fields("traffic", fields["traffic"], _TRAFFIC_KEYS, ("regimes", "transition"))
        fields["traffic"] = None if unfitted else Traffic(**table)
        varies = (
            isinstance(each.get("sensing"), list) for each in tables("fleet", fields["fleet"])
        )
        if unfitted and any(varies):
            raise ValueError(
                "its sensing differs between its regimes, but fit finds regimes of its own, from "
                "the level of the traffic; give each type one value of sensing"
            )
    fields["fleet"] = [
        vehicle_type(n, {**entry, "arrival": 1.0} if unfitted else entry)
        for n, entry in enumerate(tables("fleet", fields["fleet"]), 1)
    ]
    return fields


def tables(key: str, given: object) -> tuple[Mapping[str, object], ...]:
    """The entries of an array of tables."""
    if isinstance(given, Mapping):
        raise ValueError(f"{key} must be a list; write [[{key}]], with double brackets")
    entries = checks.items(key, given)
    for position, entry in enumerate(entries, 1):
        if not isinstance(entry, Mapping):
            raise ValueError(f"{key}: entry {position} must be a table, not {checks.show(entry)}")
    return entries


def plain_traffic(traffic: Traffic) -> JsonObject:
    """The `[traffic]` table as JSON values."""
    values = {key: getattr(traffic, key) for key in _TRAFFIC_KEYS}
    return {key: _plain(value) for key, value in values.items() if value not in (None, False)}


def plain_fleet(fleet: Sequence[VehicleType]) -> list[JsonObject]:
    """The `[[fleet]]` tables as JSON values, without the keys that hold their defaults."""
    defaults = {"name": None, "classes": (), "share": 1.0}
    return [
        {
            key: _plain(getattr(kind, key))
            for key in _TYPE_KEYS
            if key not in defaults or getattr(kind, key) != defaults[key]
        }
        for kind in fleet
    ]


def table_fields(
    what: str, table: object, known: tuple[str, ...], required: tuple[str, ...] = ()
) -> JsonObject:
    """A copy of `table`, whose keys have been checked."""
    if not isinstance(table, Mapping):
        raise ValueError(f"{what} must be a table of {', '.join(known)}, not {checks.show(table)}")
    for key in table:
        if key == "penalty" and key not in known:  # TOML gives a key to the table above it
            raise ValueError("penalty belongs at the top of the file, above the first [table]")
        checks.one_of("key", key, known)
    for key in required:
        if key not in table:
            raise ValueError(f"{what} lacks {key!r}; it needs {', '.join(required)}")
    return dict(table)


def vehicle_type(position: int, entry: object) -> VehicleType:
    """The type that one `[[fleet]]` table describes. An error names its `position`."""
    try:
        fields = table_fields("the type", entry, _TYPE_KEYS, ("arrival", "cost", "sensing"))
        for key in ("cost", "sensing"):
            fields[key] = _quantity(key, fields[key])
        return VehicleType(**fields)
    except ValueError as error:
        raise ValueError(f"fleet, type {position}: {error}") from None


def _quantity(field: str, value: object) -> object:
    if isinstance(value, list | tuple):
        return [_quantity(field, each) for each in value]
    if not isinstance(value, Mapping):
        return value
    forms = table_fields(field, value, ("uniform", "samples"))
    if len(forms) != 1:
        raise ValueError(f"{field} must have either uniform or samples, not {checks.show(value)}")
    try:
        if "samples" in forms:
            return Samples(forms["samples"])
        ends = checks.items("uniform", forms["uniform"])
        if len(ends) != 2:
            raise ValueError(
                f"uniform must be [low, high] with decimal points, not {checks.show(list(ends))}"
            )
        return Uniform(*ends)
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None


def _plain(value: Quantity | tuple[Quantity, ...] | str) -> object:
    if isinstance(value, Uniform):
        return {"uniform": [value.low, value.high]}
    if isinstance(value, Samples):
        return {"samples": list(value.values)}
    return [_plain(each) for each in value] if isinstance(value, tuple) else value
