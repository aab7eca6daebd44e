"""Networks as values and as files, and fitted from a log of many counters."""

from pathlib import Path

import pandas as pd
import pytest

from enter_gym import Network, Site, VehicleType, fit
from enter_gym.envs.registration import SITES
from enter_gym.model.scenario_file import NETWORKS
from support.command import answer
from support.logs import clean_log, counted
from support.loops import endless

TEXT = """format = 2
beta = 0.1
budget = 1.8

[[fleet]]
cost = 2.0
sensing = 0.6

[[sites]]
name = "Malmö"
arrival = [0.5]

[[sites]]
name = "south"
arrival = [0.7]
weight = 2
"""


def load(text, encoding="utf-8"):
    Path("roads.toml").write_bytes(text.encode(encoding))
    return Network.load("roads.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_editors_save_it(encoding):
    network = load(TEXT.replace("\n", "\r\n"), encoding)
    assert network.sites == (Site([0.5], name="Malmö"), Site([0.7], 2, "south"))
    assert (network.fleet[0].cost, network.beta, network.budget) == (2, 0.1, 1.8)


@pytest.mark.parametrize("name", NETWORKS.built_in_names())
def test_a_saved_network_loads_equal(name):
    Network.load(name).save("copy.toml")
    assert Network.load("copy.toml") == Network.load(name)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("1.8", "0", "budget must be above 0"),
        ("1.8", "-1", "budget must be above 0"),
        ("1.8", "1,8", "write 1.8"),
        ("[0.7]", "[0]", "'south' can never be updated"),
        ("[0.7]", "[0.7, 0.1]", "'south' has 2 arrivals"),
        ("[0.7]", "[7]", "'south': arrival"),
        ("arrival = [0.7]", "", "'south' lacks 'arrival'"),
        ("weight = 2", "weight = 0", "'south': weight"),
        ("weight", "wieght", "did you mean 'weight'"),
        ("Malmö", "south", "names.*'south'"),
        ("format = 2", "format = 5", "format 5 is newer"),
    ],
)
def test_a_mistake_is_named_with_its_site(old, new, message):
    with pytest.raises(ValueError, match=f"^roads.toml: .*{message}"):
        load(TEXT.replace(old, new))


def test_limits():
    with pytest.raises(ValueError, match="'south' can never be updated: its cheapest"):
        endless(SITES, network=load(TEXT), budget=1.2)
    with pytest.raises(ValueError, match=r"number of sites.*100"):
        Network([VehicleType(1, 1, 1)], [Site()] * 100_001, 0.1)


def test_each_site_is_fitted_over_its_own_time():
    logs = {"02": clean_log(), "7": clean_log("2024-03-13 12:00", seconds=400, vehicles=200)}
    whole = pd.concat([log.assign(counter=name) for name, log in logs.items()]).sort_values("time")
    right = {name: counted(log)[2] for name, log in logs.items()}
    assert fit(whole, site="counter").sites == right
    whole.to_csv("log.csv", index=False)
    assert answer("fit log.csv --site counter --out roads.toml")["sites"] == right
    assert Network.load("roads.toml") == fit(whole, site="counter").network


def test_one_id_at_two_sites_is_two_passages():
    log = clean_log().assign(plate=range(300))
    both = pd.concat([log.assign(site="a"), log.assign(site="b")])
    assert fit(both, site="site", vehicle="plate").vehicles == {"a": 300, "b": 300}
