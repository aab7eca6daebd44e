"""A scenario as plain data: the schema of its files, its mappings and environment specs."""

from collections.abc import Mapping
from typing import Any

from enter_gym.model import checks
from enter_gym.model.distributions import Quantity, Samples, Uniform
from enter_gym.model.regimes import Traffic
from enter_gym.model.scenario import Scenario
from enter_gym.model.vehicles import VehicleType

FORMAT = 1

_SCENARIO_KEYS = ("format", "name", "beta", "unit", "slot", "traffic", "fleet")
_TYPE_KEYS = ("name", "arrival", "cost", "sensing", "classes", "share")
_TRAFFIC_KEYS = ("regimes", "transition", "window", "levels")


def from_mapping(mapping: Mapping[str, Any], unfitted: bool = False) -> Scenario:
    version = checks.integer("format", mapping.get("format", FORMAT), 1)
    if version > FORMAT:
        raise ValueError(
            f"format {version} is newer than format {FORMAT}, which this version reads; "
            "upgrade enter-gym"
        )
    fields = _fields("the scenario", mapping, _SCENARIO_KEYS, required=("beta", "fleet"))
    fields.pop("format", None)
    if isinstance(fields["fleet"], Mapping):
        raise ValueError("fleet must be a list of types; write [[fleet]], with double brackets")
    if "traffic" in fields:
        table = _fields("traffic", fields["traffic"], _TRAFFIC_KEYS, ("regimes", "transition"))
        fields["traffic"] = None if unfitted else Traffic(**table)
    entries = checks.items("fleet", fields["fleet"])
    fields["fleet"] = [_vehicle_type(n, entry, unfitted) for n, entry in enumerate(entries, 1)]
    return Scenario(**fields)


def to_mapping(scenario: Scenario) -> dict[str, Any]:
    """`scenario` as plain JSON values, which `from_mapping` reads back equal."""
    mapping: dict[str, Any] = {"format": FORMAT, "beta": scenario.beta, "unit": scenario.unit}
    if scenario.name:
        mapping["name"] = scenario.name
    if scenario.slot:
        mapping["slot"] = scenario.slot
    if scenario.traffic:
        values = {key: getattr(scenario.traffic, key) for key in _TRAFFIC_KEYS}
        mapping["traffic"] = {key: _plain(v) for key, v in values.items() if v is not None}
    defaults = {"name": None, "classes": (), "share": 1.0}
    mapping["fleet"] = [
        {
            key: _plain(getattr(kind, key))
            for key in _TYPE_KEYS
            if key not in defaults or getattr(kind, key) != defaults[key]
        }
        for kind in scenario.fleet
    ]
    return mapping


def _fields(
    what: str, table: object, known: tuple[str, ...], required: tuple[str, ...] = ()
) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise ValueError(f"{what} must be a table of {', '.join(known)}, not {checks.show(table)}")
    for key in table:
        checks.one_of("key", key, known)
    for key in required:
        if key not in table:
            raise ValueError(f"{what} lacks {key!r}; it needs {', '.join(required)}")
    return dict(table)


def _vehicle_type(position: int, entry: object, unfitted: bool) -> VehicleType:
    try:
        required = ("cost", "sensing") if unfitted else ("arrival", "cost", "sensing")
        fields = _fields("the type", entry, _TYPE_KEYS, required)
        if unfitted:
            fields["arrival"] = 1.0
        for key in ("cost", "sensing"):
            fields[key] = _quantity(key, fields[key])
        return VehicleType(**fields)
    except ValueError as error:
        raise ValueError(f"fleet, type {position}: {error}") from None


def _quantity(field: str, value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    forms = _fields(field, value, ("uniform", "samples"))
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


def _plain(value: Quantity | tuple[Any, ...] | str) -> Any:
    if isinstance(value, Uniform):
        return {"uniform": [value.low, value.high]}
    if isinstance(value, Samples):
        return {"samples": list(value.values)}
    return [_plain(each) for each in value] if isinstance(value, tuple) else value
