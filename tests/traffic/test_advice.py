"""A suggested command gives the true total, and doubtful columns draw a warning."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from enter_gym import fit
from support.command import answer, run
from support.counts import CASES, day_of_traffic, hourly, quietly


def suggested(path, *options):
    """The suggested command's result, or None; and the refusal."""
    refusal = run("fit", path, *options)
    assert (refusal.code, "counts per interval" in refusal.err) == (2, True)
    if "enter-gym fit" not in refusal.err:
        return None, refusal.err
    return answer("", *shlex.split(refusal.err.splitlines()[-1])[1:]), refusal.err


def total(result):
    return sum(result["vehicles"].values())


@pytest.mark.parametrize(
    "name, said",
    [
        ("coordinates", "'easting': total .* is constant within each site"),
        ("coordinates", "'all_vehicles': total 24,868, .* the sum of 'cars', 'vans' and 'lorries'"),
        ("coordinates", "differ in 'point_id'"),
        ("total_and_parts", "'Bikes': .* the sum of 'Bikes north' and 'Bikes south'"),
        ("total_and_parts", "'Total': .* twice 'Bikes north', twice 'Bikes south' and 'Motor"),
        ("one_busy_direction", "'K7': total 689, .* the sum of 'K7 in' and 'K7 out'"),
        ("street_names", "'Colonial Way': total 17,122, from"),
        ("column_per_road", "'Mill Lane': total 17,099, from"),
    ],
)
def test_a_table_with_several_readings_is_described(name, said):
    assert suggested(CASES / f"{name}.csv")[0] is None
    with pytest.raises(ValueError, match=said):
        fit(CASES / f"{name}.csv")


@pytest.mark.parametrize(
    "name, command, vehicles",
    [
        ("no_header_ids", "--count 4 --site 1,2", 5342),
        ("hourly_rate", "--count 'flow (veh/h)' --per-hour --site none", 20_702),
        ("window", "--count volume --site none", 6145),
        ("dot_clock", "--count vehicles --site none", 6928),
    ],
)
def test_a_table_with_one_reading_gets_its_command(name, command, vehicles):
    result, said = suggested(CASES / f"{name}.csv")
    assert (said.strip().endswith(command), total(result)) == (True, vehicles)
    assert result["warnings"] == []


@pytest.mark.parametrize(
    "name, options, vehicles",
    [
        ("coordinates", {"count": "cars:lorries", "site": "point_id"}, 24_868),
        ("total_and_parts", {"count": "Bikes,Motor vehicles", "site": "none"}, 18_602),
        ("one_busy_direction", {"count": "K7 in,K7 out", "site": "none"}, 689),
    ],
)
def test_the_right_columns_draw_no_doubt(name, options, vehicles):
    assert sum(fit(CASES / f"{name}.csv", **options).vehicles.values()) == vehicles


@pytest.mark.parametrize(
    "name, totals",
    [
        ("street_names", [17_122, 2070, 4424, 6806]),
        ("column_per_road", [17_099, 2036, 6845]),
    ],
)
def test_a_column_for_each_road(name, totals):
    table = pd.read_csv(CASES / f"{name}.csv")
    wide = fit(table, count=f"2:{len(totals) + 1}", site="columns")
    long = fit(table.melt("time", var_name="road"), count="value", site="road")
    assert list(wide.vehicles.values()) == totals
    assert wide.network.sites == long.network.sites


@pytest.mark.parametrize(
    "name, options, said",
    [
        ("coordinates", {"count": "easting,cars", "site": "point_id"}, "'easting' is constant"),
        ("coordinates", {"count": "easting", "site": "point_id"}, "more than a road can carry"),
        ("coordinates", {"count": "all_vehicles,vans", "site": "point_id"}, "some vehicles twice"),
        ("total_and_parts", {"count": "Bikes,Bikes north,Motor vehicles"}, "'Bikes' is the sum"),
        ("total_and_parts", {"count": "Total"}, "twice 'Bikes north'"),
        ("one_busy_direction", {"count": "2:4", "site": "columns"}, "'K7' is the sum"),
        ("hourly_rate", {"count": 2}, "named as a rate and every count is a multiple of 4"),
        ("no_header_ids", {"count": "2,4", "site": "1,2"}, "column 2 is constant"),
    ],
)
def test_named_columns_are_checked(name, options, said):
    assert said in " ".join(quietly(fit, CASES / f"{name}.csv", **options).warnings)


def test_a_running_total_and_a_total_in_the_rows():
    north, south = (hourly(3, seed, way=way) for seed, way in enumerate(["north", "south"]))
    with pytest.warns(UserWarning, match="keeps rising"):
        fit(north.assign(n=north.n.groupby(north.time.dt.date).cumsum()), count="n")
    table = pd.concat([north, south, north.assign(way="both", n=north.n + south.n)])
    for role, what in (("site", "site"), ("class_", "class")):
        with pytest.warns(UserWarning, match=f"the {what} 'both' is the sum of 'north' and"):
            fit(table, count="n", **{role: "way"})


def test_a_camera_that_counts_is_no_log():
    with pytest.warns(UserWarning, match="like counts or readings"):
        fit(CASES / "camera_counts.csv", class_="none")


NAMES = ["volume", "Mill Lane", "q", "lat count", "=sum", "-x", "a,b", "Zählung", "7", "n (veh)"]


def made_up_table(rng):
    """A table with distractions, and its true total."""
    sites, minutes = rng.integers(1, 4), rng.choice([15, 60])
    times = pd.date_range("2031-06-13", periods=rng.integers(30, 100), freq=f"{minutes}min")
    site = np.repeat(np.arange(sites), len(times))
    size, names = len(site), iter(rng.permutation(NAMES).tolist())
    when = pd.DatetimeIndex(np.tile(times, sites))
    means = day_of_traffic(when.hour) * rng.choice([0.01, 1, 5]) * minutes / 60
    parts = {next(names): rng.poisson(means) for _ in range(rng.choice([1, 1, 1, 2, 3]))}
    true = sum(parts.values())
    extras = {
        "id": 4000 + 17 * site,
        "easting": 412_300 + 1111 * site,
        "lon": 13.4 + site / 7,
        "row": np.arange(size),
        "hr": when.hour,
        "lanes": np.full(size, 2),
        "rain today": rng.integers(0, 30, 9)[when.day - 13],
        "weather": rng.choice(["sun", "cloud"], size),
    }
    doubtful = {
        "temp": rng.normal(15, 5, size).round(1),
        "clouds": rng.integers(0, 100, size),
        "speed": rng.integers(30, 60, size),
        "all": true,
        "subtotal": sum(list(parts.values())[:2]),
    }
    columns = parts | {k: v for k, v in extras.items() if rng.random() < 0.4}
    columns |= {k: v for k, v in doubtful.items() if rng.random() < 0.15}
    columns = {k: columns[k] for k in rng.permutation(list(columns)).tolist()}
    table = pd.DataFrame({"station": [f"s{k}" for k in site], "time": when, **columns})
    if sites > 1 and rng.random() < 0.2:
        summed = table.groupby("time", as_index=False)[list(parts)].sum()
        table = pd.concat([table, table[: len(times)].assign(station="all", **summed[list(parts)])])
    return table, true.sum()


def test_any_suggested_command_gives_the_true_total():
    advised = 0
    for seed in range(90):
        table, true = made_up_table(rng := np.random.default_rng(seed))
        table.to_csv("counts.csv", index=False, header=bool(rng.random() < 0.8))
        if result := suggested(Path("counts.csv"))[0]:
            assert total(result) == true, seed
            advised += 1
    assert advised >= 10


def test_a_column_that_starts_late_is_described():
    table = hourly(30, late=hourly(30, 1).n.astype("Int64"))
    table.loc[:500, "late"] = None
    table.to_csv("counts.csv", index=False)
    result, said = suggested("counts.csv")
    assert (result, f"'late': total {table.late.sum():,}" in said) == (None, True)


def test_repeated_times_say_what_tells_them_apart():
    table = pd.concat([hourly(2, k, road="a", town="x", way=way) for k, way in enumerate("NS")])
    with pytest.raises(ValueError, match=r"repeat differ in 'way'$"):
        fit(table, count="n", site="road")


def test_copied_days_are_not_a_constant():
    days = hourly(30).resample("D", on="time").sum().reset_index()
    assert [
        "exact copies" in w for w in quietly(fit, pd.concat([days] * 2), count="n").warnings
    ] == [True]


def test_estimated_counts_beside_a_whole_number_get_no_command():
    hourly(3).assign(n=lambda rows: rows.n * 1.07, clouds=np.arange(72) * 37 % 101).to_csv(
        "counts.csv", index=False
    )
    assert suggested("counts.csv")[0] is None


@pytest.mark.parametrize("keyword", ["site", "class_"])
def test_a_count_that_is_repeated_for_each_label_of_the_weather(keyword):
    once = hourly(7, weather="cloud")
    table = pd.concat([once, once[:70].assign(weather="rain"), once[50:].assign(weather="fog")])
    with pytest.raises(ValueError, match=r"'n': total .* the same in the rows of one time"):
        fit(table)
    found = quietly(fit, table, count="n", **{keyword: "weather"})
    assert f"if they are copies, give --{keyword.rstrip('_')}" in " ".join(found.warnings)
    advised = quietly(fit, table, count="n", **{"site": "none", keyword: "none"})
    assert advised.vehicles == {"all": once.n.sum()}


def test_a_blank_column_is_named():
    table = pd.concat([hourly(2, k, road=road, vans=np.nan) for k, road in enumerate("ab")])
    with pytest.raises(ValueError, match="the type 'vans' was never counted at any site"):
        fit(table, count="n,vans", site="road")
