"""From a log of many counters to a network."""

from dataclasses import replace

import numpy as np

from enter_gym.model import checks
from enter_gym.model.network import MAX_SITES, Network, Site
from enter_gym.model.scenario import Scenario
from enter_gym.traffic.log import Reading, VehicleLog, option, value_key
from enter_gym.traffic.slots import check_slot, rows_by_type, seen_at, timeline

_FEW = 10  # vehicles, below which a site's observed time is mostly chance


def fit_sites(
    log: VehicleLog, template: Scenario, slot: float, reading: Reading
) -> tuple[Network, dict[str, int], dict[str, int]]:
    """The network, and the vehicles and the slots of each site by its name."""
    assert log.sites is not None
    if len(log.site_names) > MAX_SITES:
        raise ValueError(
            f"the column of {option('site')} has {len(log.site_names):,} values, past the limit of "
            f"{MAX_SITES:,} sites"
        )
    check_slot(log, slot)
    spellings: dict[str, str] = {}
    for name in log.site_names:
        if (first := spellings.setdefault(value_key(name), name)) != name and name.strip():
            log.remarks.warn(
                f"the sites {checks.show(first)} and {checks.show(name)} differ only in spelling, "
                "and were kept apart; if they are one site, give it one name"
            )
            break
    types = list(zip(template.fleet, rows_by_type(log, template.fleet, reading), strict=True))
    groups = np.split(np.argsort(log.sites, kind="stable"), np.bincount(log.sites).cumsum()[:-1])
    sites, vehicles, slots = [], {}, {}
    for name, rows in sorted(zip(log.site_names, groups, strict=True), key=lambda each: each[0]):
        if not (count := int(log.kept[rows].sum())):
            continue  # `where` has dropped the whole site
        if not name.strip():
            log.remarks.warn(f"{count:,} vehicles have no site, and were left out")
            continue
        times = log.times[rows]
        line = timeline(times, slot, reading)
        seen = (seen_at(times[chosen[rows]], line, kind.share) for kind, chosen in types)
        arrival = [min(1.0, float(each.presence.sum()) / line.slots) for each in seen]
        sites.append(Site(arrival, name=name))
        vehicles[name], slots[name] = count, line.slots
    if thin := [name for name, count in vehicles.items() if count < _FEW]:
        log.remarks.warn(
            f"{len(thin):,} sites, such as {checks.show(thin[0])}, have under {_FEW} vehicles; a "
            "site is observed from its first row to its last, so their arrivals may be far too high"
        )
    network = Network(template.fleet, sites, template.beta, template.unit, slot=slot)
    # A site that is added by hand, with no arrivals of its own, is then an average one.
    means = zip(template.fleet, network.means[:, :, 0].mean(axis=0).tolist(), strict=True)
    return replace(network, fleet=[replace(k, arrival=p) for k, p in means]), vehicles, slots
