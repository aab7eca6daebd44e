"""The made-up logs in `logs/`, each of a kind that is easy to misread."""

import re
from pathlib import Path

import pytest

from enter_gym import fit, replay, solve
from enter_gym.envs.registration import REPLAY
from support.command import answer, run
from support.logs import fleet_of
from support.loops import endless

LOGS = Path(__file__).with_name("logs")


@pytest.mark.parametrize(
    "line",
    [
        "clean.csv",
        "elapsed-ms.csv --time timestamp_ms",
        "day-of-year.csv --time 14 --class 11 --time-unit cs",
        "day-of-year.csv --time 2,3,4,5,6 --class 11",
        "legend-above-header.txt --class Cat",
        "compact-date.txt --time DDMMYY,HHMM,SS --date-order day-first",
        "ctime.csv",
        "clock-only.csv",
        "lines.jsonl",
        "log.zip",
        "log.tgz",
        "tripinfo.xml --time depart --class vType",
        "elapsed-seconds.csv",
        "trips.csv --time pickup --class color",
    ],
)
def test_it_is_the_same_thirty_vehicles(line):
    name, _, options = line.partition(" ")
    found = answer(f"fit {options}", LOGS / name)
    occupied = sorted(kind["occupied"] for kind in found["types"])
    assert (found["vehicles"], found["slots"], occupied, found["warnings"]) == (
        30,
        171,
        [6, 24],
        [],
    )


@pytest.mark.parametrize(
    "line, words",
    [
        ("track-rows.csv", "'track_id'.*--vehicle"),
        ("controller-events.csv", "--where.*EventId=82"),
        ("one-interval-counts.csv", "counts per interval"),
        ("one-interval-counts-header.csv", "counts per interval"),
        ("hourly-counts.csv", "counts per interval"),
        ("day-of-year.csv --time 14 --class 11", "^warning.*--time-unit"),
        ("trips.csv", "^(?!.*counts).*choose one with --time"),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(line, words):
    name, _, options = line.partition(" ")
    result = run(f"fit {options}", LOGS / name)
    assert re.search(words, result.err)
    assert result.code == (0 if "warning" in words else 2)


def test_the_advice_gives_the_right_count():
    tracks = fit(LOGS / "track-rows.csv", vehicle="track_id")
    assert (tracks.vehicles, {k.name: k.occupied for k in tracks.types}["car"]) == (6, 4)
    assert fit(LOGS / "track-rows.csv", vehicle="none").vehicles == 48
    assert fit(LOGS / "controller-events.csv", where="EventId=82", class_="none").vehicles == 15


def test_a_replay_and_its_environment_have_the_same_doubts():
    log, fleet = LOGS / "track-rows.csv", fleet_of(["car"])
    for read in (
        lambda **more: replay(log, fleet, solve(fleet).policy, **more),
        lambda **more: endless(REPLAY, log=log, scenario=fleet, **more),
    ):
        with pytest.raises(ValueError, match="--vehicle"):
            read()
        read(vehicle="track_id")
