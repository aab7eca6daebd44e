"""Programs written against a release keep working. `stored/interface-*.json` are never edited."""

import json
from pathlib import Path

import gymnasium as gym
import pytest

from enter_agents.catalogue import DESCRIPTIONS
from enter_gym.model.scenario_file import built_in_names
from support import interface

RELEASES = sorted(Path(__file__).with_name("stored").glob("interface-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_name_takes_the_arguments_that_it_took(released):
    today = interface.names()
    for name, before in released["names"].items():
        assert name in today
        if before is not None:
            ordered = [each for each in before if each[1].startswith("POSITIONAL")]
            assert today[name][: len(ordered)] == ordered, name
            assert all(each in today[name] for each in before), name
            added = [each for each in today[name] if each not in before]
            assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_every_command_takes_the_flags_that_it_took(released):
    today, commands = interface.commands(), {name.split()[0] for name in released["commands"]}
    assert released["commands"].items() <= today.items()
    added = [name for name in today.keys() - released["commands"] if name.split()[0] in commands]
    assert "required" not in [today[name] for name in added]


def test_every_id_agent_and_scenario_is_still_there(released):
    assert {*released["environments"]} <= gym.registry.keys()
    assert {*released["agents"]} <= DESCRIPTIONS.keys()
    assert {*released["scenarios"]} <= {*built_in_names()}
