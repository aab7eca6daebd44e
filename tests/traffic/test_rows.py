"""A row that is not a vehicle is never counted in silence, and a vehicle draws no doubt."""

import numpy as np
import pandas as pd
import pytest

from enter_gym import fit
from support.logs import clean_log, counted, found

LOG = clean_log()
RNG = np.random.default_rng(0)


def later(log, seconds):
    return log.assign(time=log["time"] + pd.Timedelta(seconds=seconds))


def doubt(log, **options):
    """The refusal, or the warning, which the tests' settings raise."""
    with pytest.raises((ValueError, UserWarning)) as caught:
        fit(log, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "name, ids, step",
    [
        ("Vehicle_ID", range(300), 0.1),
        ("objectId", [f"obj-{n:x}" for n in range(300)], 0.5),
        ("id", range(300), 0.04),
        ("kennung", range(1000, 1300), 0.2),
        ("plate", [f"AB {n:03}" for n in range(300)], 1),
    ],
)
@pytest.mark.parametrize("order", ["time", "id"])
def test_tracks_count_once(name, ids, step, order):
    first = LOG.assign(**{name: ids})
    log = pd.concat([later(first, k * step) for k in range(6)])
    log = log.sort_values("time" if order == "time" else name)
    assert f"--vehicle (vehicle= in Python) as {name!r}" in doubt(log)
    result = fit(log, vehicle=name)
    assert [kind.occupied for kind in result.types] == [kind.occupied for kind in fit(LOG).types]
    assert result.vehicles == 300


@pytest.mark.parametrize(
    "name, begins, ends",
    [("state", "ON", "OFF"), ("Event Type", "vehicle_enter", "vehicle_exit"), ("status", 1, 0)],
)
def test_events_are_filtered(name, begins, ends):
    log = pd.concat([LOG.assign(**{name: begins}), later(LOG, 0.4).assign(**{name: ends})])
    assert f"--where (where= in Python), such as {name}={begins}" in doubt(log)
    assert found(fit(log, where={name: begins})) == counted(LOG)


def counts(times, **columns):
    return pd.DataFrame({"time": times, **columns})


@pytest.mark.parametrize(
    "log",
    [
        counts(
            [pd.Timestamp("2024-03-13 08:15:07")] * 12, lane=range(12), n=RNG.integers(90, size=12)
        ),
        counts(
            pd.date_range("2024-03-13 08:00:13", periods=99, freq="20s"),
            Volume=RNG.integers(9, size=99),
        ),
        counts(
            pd.date_range("2024-03-13", periods=48, freq="h").repeat(2),
            pkw=RNG.integers(900, size=96),
        ),
        pd.DataFrame({"Date": "2024-03-13", "Hour": range(24), "Cars": RNG.integers(900, size=24)}),
    ],
    ids=["one interval", "20 s", "hours by direction", "date and hour"],
)
def test_counts_are_refused(log):
    with pytest.raises(ValueError, match="counts per interval is not a vehicle log"):
        fit(log, class_="none")


@pytest.mark.parametrize(
    "columns",
    [
        {"lane": RNG.integers(3, size=300)},
        {"lane_id": RNG.integers(6, size=300), "DeviceID": RNG.integers(70, 75, size=300)},
        {"unit_id": RNG.choice(["a", "b", "c", "d"], 300), "id": range(300)},
        {"speed": RNG.integers(45, 55, size=300), "axles": RNG.integers(2, 5, size=300)},
        {"direction": RNG.choice(["in", "out"], 300), "count": 1},
    ],
    ids=lambda columns: "+".join(columns),
)
def test_what_repeats_rightly_draws_no_warning(columns):
    assert found(fit(LOG.assign(**columns))) == counted(LOG)


def test_a_plate_that_returns_or_was_not_read_is_a_vehicle_each_time():
    day = LOG.assign(plate=["NO PLATE" if n % 3 else f"AB{n}" for n in range(300)])
    log = pd.concat([day, later(day, 86_400)])
    assert fit(log).vehicles == fit(log, vehicle="plate").vehicles == 600


def test_a_lane_given_as_the_vehicle_is_announced():
    assert "as lanes or devices would" in doubt(LOG.assign(lane=np.arange(300) % 2), vehicle="lane")
