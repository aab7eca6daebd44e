"""A plan's replay, what it says of its data, and logs with quiet sites and odd forms."""

import uuid
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from enter_gym import Network, Scenario, VehicleType, allocate, fit, replay
from support.command import answer, run
from support.counts import quietly

FLEET = Scenario([VehicleType(1, 1, 0.7)], 1)


def log_of(seconds, start="2031-06-13", **columns):
    return pd.DataFrame({"time": pd.Timestamp(start) + pd.to_timedelta(seconds, "s"), **columns})


def traffic(days, per_hour, seed=0, **columns):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.resize(per_hour, round(24 * days)))
    seconds = 3600 * np.repeat(np.arange(len(counts)), counts) + rng.integers(
        3600, size=counts.sum()
    )
    return log_of(np.sort(seconds), **columns)


def every_age(present, rules):
    """Each slot's mean age and spend. `rules` are pairs of a policy and its probability."""
    ages, shares = np.arange(1, len(present) + 2), np.array([share for _, share in rules])
    recruits = np.array([[policy.action(age) for age in ages.tolist()] for policy, _ in rules])
    law, means = shares[:, None] * (ages == 1), []
    for there in present:
        paid = law * recruits * there
        means.append((law.sum(axis=0) @ ages, paid.sum()))
        law = np.column_stack([shares * 0.7 * paid.sum(), (law - 0.7 * paid)[:, :-1]])
    return np.array(means)


@pytest.mark.parametrize("model", ["daily", "steady"])
def test_a_replay_against_carrying_every_age(model):
    logs = [traffic(3, np.arange(24) * k + 1, k, site=f"s{k}") for k in (1, 2)]
    network = fit(pd.concat(logs), FLEET, site="site", slot=60).network
    if model == "steady":
        network = replace(network, sites=[replace(each, hourly=None) for each in network.sites])
    plan = allocate(network, 0.05)
    result = replay(pd.concat(logs), network, plan, site="site")
    assert (plan.model, plan.mix is None) == (model, model == "daily")
    days = []
    for site, log in enumerate(logs):
        minutes = (log.time - pd.Timestamp("2031-06-13")) // pd.Timedelta("1min")
        rules = [(plan.policies[site], 1)]
        if plan.mix and plan.mix[0] == site:
            rules = [(plan.policies[site], 1 - plan.mix[2]), plan.mix[1:]]
        slots = np.arange(minutes.min(), minutes.max() + 1)
        means = every_age(np.isin(slots, minutes), rules)
        expected = (*means.mean(axis=0), plan.site_ages[site], plan.site_costs[site])
        assert result.sites[f"s{site + 1}"] == pytest.approx(expected, rel=1e-9)
        days.append(means[slots // 1440 == 1].mean(axis=0))
    assert result.days["2031-06-14"][:2] == pytest.approx(np.sum(days, axis=0) / [2, 1], rel=1e-9)
    assert result.predicted_mean_age == pytest.approx(plan.mean_age)


def test_counts_that_repeat_each_day_replay_as_predicted():
    times = pd.date_range("2031-06-01", periods=24 * 60, freq="h")
    table = pd.DataFrame({"time": times, "n": times.hour * 3})
    network = fit(table, FLEET, count="n", site="none", slot=60).network
    result = replay(table, network, allocate(network, "50/day"), count="n")
    last = result.days["2031-07-30"]
    assert last[:2] == pytest.approx(last[2:], rel=1e-6)


def test_a_plan_of_a_sunday_warns_and_is_seen_to_overspend():
    log_of(np.arange(12) * 307, "2031-06-22 10:00", site="gate").to_csv("sunday.csv", index=False)
    log_of(np.arange(36) * 101, "2031-06-23 10:00", site="gate").to_csv("monday.csv", index=False)
    run("fit sunday.csv --site site --out roads.toml")
    assert "format = 2" in Path("roads.toml").read_text()
    plan = run("allocate roads.toml --budget 0.005 --beta 1")
    assert all(words in plan.err for words in ("too short", "no nights", "only a weekend"))
    assert ("exactly" in plan.out, "assumes steady traffic" in plan.out) == (False, True)
    line = "replay monday.csv roads.toml --site site --budget 432/day --beta 1"
    assert "over the budget" in run(f"{line} --plot day.svg").out
    assert Path("day.svg").exists()
    result = answer(line)
    assert result["mean_cost"] > 2 * result["predicted_mean_cost"] == pytest.approx(0.01)
    assert (list(result["sites"]), list(result["days"])) == (["gate"], ["2031-06-23"])


def test_the_coverage_is_saved_and_changes_no_equality():
    network = fit(traffic(2, 30), FLEET, site="none").network
    network.save("roads.toml")
    assert Network.load("roads.toml").coverage == network.coverage
    assert replace(network, coverage=None) == network


def test_sites_that_only_the_log_or_the_network_has_are_named():
    a, b, c = (traffic(2, 30, site=name) for name in "abc")
    network = fit(pd.concat([a, b]), FLEET, site="site", slot=60).network
    plan = allocate(network, 0.1)
    result = quietly(replay, pd.concat([b, c]), network, plan, site="site")
    assert (list(result.sites), result.predicted_mean_cost) == (["b"], plan.site_costs[1])
    assert ["'a'" in result.warnings[0], "'c'" in result.warnings[1]] == [True, True]


def test_a_quiet_road_is_not_a_counter_that_is_off():
    main, busy = traffic(6, 20, site="main"), traffic(6, 60, 1, site="busy")
    busy = busy[~busy.time.between("2031-06-15", "2031-06-17")]
    bursts = 3600 * np.arange(8, 140, 12)[:, None] + [0, 47, 131]
    closed = traffic(6, [0] * 7 + [5] * 10 + [0] * 7, 2, site="works")
    result = quietly(
        fit, pd.concat([main, busy, closed, log_of(bursts.ravel(), site="lane")]), site="site"
    )
    assert result.sites["lane"]["all"] == pytest.approx(bursts.size / (6 * 86_400), rel=0.01)
    assert result.sites["busy"]["all"] == pytest.approx(60 / 3600, rel=0.05)
    assert result.network.sites[-1].hourly[0][2] == 0


def test_the_hours_are_local_across_a_change_of_the_clocks():
    log = traffic(4, [1] * 8 + [300] + [1] * 15, start="2031-10-24")
    aware = log.time.dt.tz_localize("Europe/Berlin", ambiguous=np.ones(len(log), bool))
    unix = log.assign(time=aware.dt.as_unit("s").astype("int64"))
    for source in (log, log.assign(time=aware), unix):
        result = quietly(fit, source, site="none", timezone="Europe/Berlin")
        assert result.network.sites[0].hourly[0][8] == pytest.approx(0.08, rel=0.1)


def test_logs_in_several_files():
    log = traffic(2, 30, **{"class": "car"})
    log[:700].to_csv("a.csv", index=False)
    log[700:].assign(**{"class": "CAR"}).to_csv("b.csv", index=False)
    assert fit(["b.csv", "a.csv"]).arrival == {"CAR": fit(log).arrival["car"]}
    log.to_csv("c.csv", index=False)
    with pytest.warns(UserWarning, match="cover the same time"):
        fit(["a.csv", "c.csv"])


def test_a_site_without_classes_and_vehicles_without_a_type_are_named():
    log = pd.concat([traffic(1, 9, site=s, **{"class": c}) for s, c in (("a", "car"), ("b", ""))])
    result = quietly(fit, log, site="site")
    assert "'b'" in result.warnings[-1]
    assert "--class (class_= in Python) as none" in result.warnings[-1]
    assert (
        f"{len(log) // 2} of the {len(log)} vehicles belong to no type of the fleet" in result.notes
    )


def test_names_of_sites():
    log = pd.concat([traffic(1, 9, site=name) for name in ("'s-Hertogenbosch", "n/a", "NA")])
    assert quietly(fit, log, site="site").network.site_names == ("'s-Hertogenbosch", "NA")
    with pytest.raises(ValueError, match="blank in every row"):
        fit(log.assign(site=""), site="site")


LOG = traffic(1.5, 20, **{"class": "l\u00f6rry"})
XML = "<log>" + "".join(f'<vehicle time="{t}" class="{c}"/>' for t, c in LOG.to_numpy()) + "</log>"
IDS = [uuid.UUID(int=2**100 + k * 977) for k in range(len(LOG))]


def written(content):
    Path("log").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "log"


def zipped(name):
    with zipfile.ZipFile("log.zip", "w") as archive:
        archive.writestr(name, LOG.to_csv(index=False))
        archive.writestr("LICENSE", "MIT")
    return "log.zip"


def with_column(column):
    parquet.write_table(pa.Table.from_pandas(LOG).append_column("extra", column), "log")
    return "log"


FORMS = {
    "plates": lambda: zipped("license_plates.csv"),
    "a folder of plates": lambda: zipped("Licence plate survey/log.csv"),
    "bytes": lambda: with_column(pa.array([b"\xff" + each.bytes for each in IDS])),
    "string views": lambda: with_column(pa.array(list(map(str, IDS)), pa.string_view())),
    "UUIDs": lambda: LOG.assign(id=IDS),
    "long tags": lambda: LOG.assign(tag=[each.int for each in IDS]),
    "durations": lambda: LOG.assign(time=LOG.time - pd.Timestamp("2031-06-13")),
    "a broken header": lambda: written(LOG.assign(**{"Speed\n(km/h)": 5}).to_csv(index=False)),
    "a dash": lambda: written(LOG.to_csv(index=False, date_format="%Y-%m-%d-%H:%M:%S")),
    "XML with a mark": lambda: written(XML.encode("utf-8-sig")),
    "XML in a code page": lambda: written(XML.encode("cp1252")),
    "declared XML": lambda: written(
        f'<?xml version="1.0" encoding="GB18030"?>{XML}'.encode("gb18030")
    ),
}


def writes_string_views():
    try:
        FORMS["string views"]()
    except pa.ArrowNotImplementedError:
        return False
    return True


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_form_of_a_log(form):
    if form is FORMS["string views"] and not writes_string_views():
        pytest.skip("this pyarrow cannot write the sample")
    assert quietly(fit, form()).arrival == fit(LOG).arrival


def test_the_shorthands_of_strptime():
    assert fit(LOG.astype(str), time="time", time_format="%F %T").arrival == fit(LOG).arrival


def test_dropped_rows_of_another_kind_are_no_times():
    text = "".join(f"s;{1938240000 + 15 * k + k % 2};9\nd;{400 + 90 * k};130\n" for k in range(6))
    assert quietly(fit, written(text), time=2, where="1=s").slots == 77


def test_readings_every_few_seconds_draw_a_warning():
    rows = log_of(np.arange(20) * 16 // 3, level=np.arange(20) * 7 % 30, kind="a")
    with pytest.warns(UserWarning, match="like counts or readings"):
        fit(rows, class_="none")


def test_an_instruments_dump_is_called_counts():
    rows = (f"230631 {6 + k // 3:02}00 1 00 0{k % 3} 0060 0023 0041 0036\n" for k in range(24))
    with pytest.raises(ValueError, match="counts per interval"):
        fit(written("* INTERVAL = 60\n" + "".join(rows)))


def test_a_class_with_no_header_is_called_a_guess():
    text = LOG.assign(speed=np.arange(len(LOG)) / 7).to_csv(index=False, header=False)
    assert "a guess" in " ".join(quietly(fit, written(text)).notes)
