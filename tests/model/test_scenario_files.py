import codecs
import os
from pathlib import Path

import pytest

from enter_gym import Samples, Scenario, Uniform, VehicleType
from enter_gym.model.scenario_file import built_in_names

TEXT = """format = 1
beta = 0.01
unit = 2

[[fleet]]
name = "café à Malmö"
arrival = 0.5
cost = { uniform = [1, 3.0] }
sensing = { samples = [0.5, 1] }
classes = ["2", 3]
share = 0.25
"""
MEANT = Scenario(
    [VehicleType(0.5, Uniform(1, 3), Samples([0.5, 1]), "café à Malmö", ["2", "3"], 0.25)], 0.01, 2
)


def load(content):
    Path("mine.toml").write_bytes(content)
    return Scenario.load("mine.toml")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_as_editors_save_it(encoding, line_end):
    assert load(TEXT.replace("\n", line_end).encode(encoding)) == MEANT


def test_a_legacy_code_page_is_read_and_announced():
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load(TEXT.encode("cp1252")) == MEANT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("arrival = 0.5", "arrival = 0,5", "write 0.5"),
        ("arrival = 0.5", 'arrival = "0,5"', "write 0.5"),
        ("arrival = 0.5", "arrival = 50%", "write 0.5"),
        ("arrival = 0.5", 'arrival = "50%"', "write 0.5"),
        ("arrival = 0.5", "arrival = nan", "type 1: arrival .* not nan"),
        ("arrival = 0.5", "", "lacks 'arrival'"),
        ("arrival", "arival", "did you mean 'arrival'"),
        ("unit", "units", "did you mean 'unit'"),
        ("[1, 3.0]", "[1,5, 3,0]", "decimal points"),
        ("[[fleet]]", "[fleet]", "double brackets"),
        ("format = 1", "format = 4\nnew_key = 1", "format 4 is newer"),
        ("format = 1", "format = 2", "that of a network"),
        ("unit = 2", "#" * 2**20, "1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_gets_a_message_that_says_what_to_write(old, new, message):
    with pytest.raises(ValueError, match=f"^mine.toml: .*{message}"):
        load(TEXT.replace(old, new).encode())


def test_files_that_are_no_scenario():
    with pytest.raises(ValueError, match="did you mean 'paper'"):
        Scenario.load("papers")
    with pytest.raises(ValueError, match="cannot read"):
        Scenario.load(".")
    with pytest.raises(ValueError, match="encoding"):
        load(codecs.BOM_UTF16_LE + b"\x00\xd8a")


@pytest.mark.parametrize("source", [MEANT, *built_in_names()], ids=lambda s: str(s)[:14])
def test_a_saved_scenario_loads_equal(source):
    scenario = Scenario.load(source)
    scenario.save("copy.toml")
    assert Scenario.load(Path("copy.toml")) == scenario


def test_a_failed_save_leaves_the_old_file(monkeypatch):
    MEANT.save("mine.toml")

    def full_disk(_):
        raise OSError("no space left")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        Scenario.load("paper").save("mine.toml")
    assert [path.name for path in Path().iterdir()] == ["mine.toml"]
    assert Scenario.load("mine.toml") == MEANT
