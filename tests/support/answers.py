"""Right answers from an independent 50-digit solver, and where the real logs may be."""

import json
from pathlib import Path

import pytest

from enter_gym import Network, Scenario, Site, Traffic, VehicleType

ROOT = Path(__file__).parents[2]
REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
SITES_REFERENCE = json.loads(Path(__file__).with_name("reference-sites.json").read_text())
MORE = json.loads(Path(__file__).with_name("reference-more.json").read_text())

each_optimum = pytest.mark.parametrize("entry", REFERENCE["optima"], ids=lambda e: e["name"])


def scenario_of(entry):
    if "transition" not in entry:
        return Scenario([VehicleType(*row) for row in entry["fleet"]], entry["beta"], entry["unit"])
    fleet = map(VehicleType, zip(*entry["arrival"], strict=True), entry["cost"], entry["sensing"])
    return Scenario(list(fleet), entry["beta"], traffic=Traffic(["a", "b"], entry["transition"]))


def network_of(entry):
    fleet = [VehicleType(1, *row) for row in entry["types"]]
    sites = list(map(Site, entry["arrivals"], entry["weights"]))
    return Network(fleet, sites, entry["beta"], budget=entry["budget"])


def each_entry(key):
    return pytest.mark.parametrize("entry", SITES_REFERENCE[key], ids=lambda entry: entry["name"])


def real_log(name):
    path = ROOT.parent / "shared" / "traffic" / name
    if not path.exists():
        pytest.skip("the real logs are not in ../shared/traffic")
    return path


def assert_within(value, interval, widths=2.0):
    """Twice a 95% interval: about four standard errors, so that chance fails none of many tests."""
    low, high = interval
    assert abs(value - (low + high) / 2) <= widths * (high - low) / 2 + 1e-12
