"""Tables of counts: their arrivals, however they are saved, and what is refused."""

import gzip
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from enter_gym import Scenario, VehicleType, allocate, fit
from support.command import answer, run
from support.counts import quietly

TIMES = pd.date_range("2031-06-13", periods=72, freq="h")
CARS = np.random.default_rng(0).integers(0, 2500, (2, 72))
LONG = pd.DataFrame(
    {"site": np.repeat(["north", "south"], 72), "time": [*TIMES] * 2, "cars": CARS.ravel()}
)
PRESENCE = 1 - np.exp(-CARS / 3600)


def assert_right(result):
    sites = result.network.sites
    assert list(result.vehicles.values()) == CARS.sum(axis=1).tolist()
    assert [site.arrival[0] for site in sites] == pytest.approx(PRESENCE.mean(axis=1))
    by_hour = PRESENCE.reshape(2, 3, 24).mean(axis=1)
    assert np.array([site.hourly[0] for site in sites]) == pytest.approx(by_hour)


def grouped(mark):
    return LONG.assign(cars=[f"{n:,}".replace(",", mark) for n in LONG.cars])


def dated(form):
    return LONG.assign(time=LONG.time.dt.strftime(form))


def by_hours(first):
    return dated("%d.%m.%Y").assign(stunde=LONG.time.dt.hour + first)


SAVED = {
    "plain": LONG.to_csv(index=False),
    "semicolons and points": grouped(".").to_csv(index=False, sep=";"),
    "quoted commas": grouped(",").to_csv(index=False),
    "tabs and spaces": grouped("\u00a0").to_csv(index=False, sep="\t"),
    "apostrophes": grouped("'").to_csv(index=False, sep=";"),
    "decimals": LONG.astype({"cars": float}).to_csv(index=False, sep=";", decimal=","),
    "American": dated("%m/%d/%Y %I:%M %p").to_csv(index=False),
    "bare midnights": dated("%d.%m.%Y %H:%M").to_csv(index=False).replace(" 00:00", ""),
    "an hour's column": by_hours(0).to_csv(index=False),
    "hours from 1 to 24": by_hours(1).to_csv(index=False),
    "ranges": dated("%Y-%m-%d").assign(period=dated("%H:00-%H:59").time).to_csv(index=False),
    "shuffled": LONG.sample(frac=1, random_state=0).to_csv(index=False),
    "a title, empty rows and a total": "Counts of 2031,,\n,,\n"
    + LONG.to_csv(index=False).replace("\nsouth", "\n,,\nsouth", 1)
    + f"\nTotal,,{CARS.sum()}\n",
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_however_it_is_saved(text):
    Path("counts.csv").write_text(text, "utf-8")
    assert_right(quietly(fit, "counts.csv", count="cars", site="site"))


def test_a_frame_a_workbook_and_parquet():
    LONG.to_excel("counts.xlsx", index=False)
    LONG.to_parquet("counts.parquet")
    for source in (LONG, "counts.xlsx", "counts.parquet"):
        assert_right(fit(source, count="cars", site="site"))


@pytest.mark.parametrize("label", ["h{}", "{}", "{:02}:00", "{0}:00-{0}:59"])
def test_a_row_for_each_day(label):
    names = list(map(label.format, range(24)))
    days = pd.DataFrame(CARS.reshape(6, 24), columns=names)
    days.insert(0, "date", [*TIMES[::24].strftime("%d/%m/%Y")] * 2)
    days.insert(0, "site", np.repeat(["north", "south"], 3))
    days.assign(total=CARS.reshape(6, 24).sum(axis=1)).to_csv("days.csv", index=False)
    assert_right(fit("days.csv", day_counts=f"{names[0]}:{names[-1]}", site="site"))
    with pytest.raises(ValueError, match="25 columns, which make no usual day"):
        fit("days.csv", day_counts=f"{names[0]}:total", site="site")
    assert_the_advice_works("days.csv", CARS.sum())


def test_days_as_a_spreadsheets_numbers_and_columns_out_of_order():
    days = pd.DataFrame(CARS.reshape(6, 24), columns=[f"h{hour}" for hour in range(24)])
    days = days.assign(date=[48_012, 48_013, 48_014] * 2, site=np.repeat(["a", "b"], 3))
    assert_right(fit(days, day_counts="h0:h23", site="site"))
    with pytest.raises(ValueError, match="not in the order of the day"):
        fit(days.iloc[:, ::-1], day_counts="h23:h0", site="site")


def test_files_and_a_folder():
    Path("city").mkdir()
    for name, rows in LONG.groupby("site"):
        Path(f"city/{name}.csv.gz").write_bytes(gzip.compress(rows.to_csv(index=False).encode()))
    Path("city/README.txt").write_text("Counts")
    assert_right(fit("city", count="cars", site="file"))
    assert_right(fit(["city/south.csv.gz", "city/north.csv.gz"], count="cars", site="site"))
    with pytest.raises(ValueError, match="counted more than once"):
        fit("city", count="cars", site="none")


def test_columns_that_name_a_site_together():
    lanes = LONG.assign(site="=a", lane=LONG.site)
    result = fit(lanes, count="cars", site="site,lane")
    assert result.network.site_names == ("=a / north", "=a / south")
    assert_right(result)


def test_classes_in_columns_or_in_rows_make_up_a_type():
    wide = LONG.assign(vans=LONG.cars // 3, cars=LONG.cars - LONG.cars // 3)
    long = wide.melt(["site", "time"], var_name="class", value_name="n")
    fleet = Scenario([VehicleType(1, 1, 1, classes=["cars", "vans"])], 0.5)
    assert_right(fit(wide, fleet, count="cars,vans", site="site"))
    assert_right(fit(long, fleet, count="n", site="site"))


def test_a_missing_interval_is_not_a_zero():
    missing = np.isin(np.arange(144), [3, 27, 40])
    for table in (LONG[~missing], LONG.assign(cars=LONG.cars.mask(missing))):
        north = fit(table, count="cars", site="site").network.sites[0]
        assert north.arrival[0] == pytest.approx(PRESENCE[0, ~missing[:72]].mean())
        assert north.hourly[0][3] == pytest.approx(PRESENCE[0, 51])


def test_the_share_and_the_slot_enter_the_exponent():
    fleet = Scenario([VehicleType(1, 1, 1, share=0.2)], 0.5)
    arrival = fit(LONG[:72], fleet, count="cars", slot=10).scenario.fleet[0].arrival
    assert arrival == pytest.approx(np.mean(1 - np.exp(-0.2 * CARS[0] / 360)))


QUARTERS = pd.date_range("2031-06-13", periods=96, freq="15min")
MIXED = pd.DataFrame({"site": "a", "time": QUARTERS, "cars": CARS.ravel()[:96]})
MIXED = MIXED[(QUARTERS.minute == 0) | QUARTERS.hour.isin([6, 7, 8, 15, 16, 17])]


def changed(column, value, row=5):
    table = LONG.astype({"cars": object})
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    "table, options, message",
    [
        (changed("cars", -1), {}, "negative, '-1' in 'cars' of row 6.*skip-bad-rows"),
        (changed("cars", "12a"), {}, "no number, '12a'"),
        (changed("time", TIMES[4]), {}, "04:00:00 at 'north' is counted more than once"),
        (changed("time", TIMES[4] + pd.Timedelta("30min")), {}, "intervals overlap"),
        (LONG, {"interval": 7200}, "intervals overlap"),
        (LONG, {"slot": 7200}, "longer than an interval of 3600 s"),
        (MIXED, {}, "mix intervals of 900 s and 3600 s"),
        (LONG[::72], {}, "shows no interval"),
        (pd.concat([LONG[:72], LONG[72::2]]), {}, "only some sites have intervals of 3600 s"),
    ],
)
def test_what_is_refused(table, options, message):
    with pytest.raises(ValueError, match=message):
        fit(table, count="cars", site="site", **options)


def test_exports_that_overlap_are_counted_once():
    with pytest.warns(UserWarning, match="30 counts are exact copies"):
        assert_right(fit(pd.concat([LONG[:100], LONG[70:]]), count="cars", site="site"))


def test_bad_counts_can_be_taken_for_missing():
    with pytest.warns(UserWarning, match="taken for missing"):
        result = fit(changed("cars", -1), count="cars", site="site", skip_bad_rows=True)
    assert result.slots["north"] == 71 * 3600


def test_the_hour_that_comes_twice():
    times = pd.date_range("2031-10-25", periods=72, freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"time": times, "cars": CARS[0]})
    with pytest.warns(UserWarning, match="come twice.*2031-10-26 02:00"):
        local = fit(table.assign(time=times.tz_localize(None)), count="cars", site="none")
        aware = fit(table, count="cars", site="none")
    for result in (local, aware):
        assert result.slots == {"all": 72 * 3600}
        assert result.network.sites[0].hourly[0][2] == pytest.approx(
            PRESENCE[0, times.hour == 2].mean()
        )


def assert_the_advice_works(name, vehicles):
    refusal = run(f"fit {name}")
    assert (refusal.code, "counts per interval" in refusal.err) == (2, True)
    command = shlex.split(refusal.err.splitlines()[-1])
    assert sum(answer("", *command[1:])["vehicles"].values()) == vehicles


@pytest.mark.parametrize("minutes", [1, 15, 60])
@pytest.mark.parametrize("kept", [1, 0.8, 0.55])
def test_counts_are_never_taken_for_vehicles(minutes, kept):
    table = LONG.assign(time=TIMES[0] + (LONG.time - TIMES[0]) / 60 * minutes)
    table = table.sample(frac=kept, random_state=0).sort_index().rename(columns={"cars": "q"})
    table.assign(q=table.q // 7).to_csv("counts.csv", index=False)
    assert_the_advice_works("counts.csv", (table.q // 7).sum())


def test_one_bad_site_stops_no_other():
    nobody, by_day = LONG[:72].assign(site="dead", cars=0), LONG[6:20].assign(site="short")
    with pytest.warns(UserWarning, match="'dead'.*counted nobody.*'short'.*steady") as caught:
        network = fit(pd.concat([LONG, nobody, by_day]), count="cars", site="site").network
    assert (len(caught), network.site_names) == (1, ("north", "short", "south"))
    assert [site.hourly is None for site in network.sites] == [False, True, False]
    assert allocate(network, "100/day").model == "daily"


@pytest.mark.parametrize("seed", range(3))
def test_a_log_and_its_own_counts_give_nearly_the_same_plan(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.tile(rng.uniform(5, 300, 24), 3))
    seconds = np.sort(
        3600 * np.repeat(np.arange(72), counts) + rng.integers(3600, size=counts.sum())
    )
    log = pd.DataFrame({"time": TIMES[0] + pd.to_timedelta(seconds, "s")})
    fleet, table = Scenario([VehicleType(1, 1, 0.8, share=0.3)], 1), LONG[:72].assign(cars=counts)
    fits = (
        fit(log, fleet, site="none", slot=10),
        fit(table, fleet, site="none", slot=10, count="cars"),
    )
    first, second = (allocate(replace(each.network, coverage=None), "200/day") for each in fits)
    assert first.mean_age == pytest.approx(second.mean_age, rel=0.03)
    assert first.policies[0].segments[1][0] == pytest.approx(
        second.policies[0].segments[1][0], abs=1
    )
