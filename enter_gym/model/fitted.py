"""A fitted file says some things twice. This notices an edit of only one of them."""

import json
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from enter_gym.model import checks
from enter_gym.model.coverage import Coverage
from enter_gym.model.site import Site
from enter_gym.model.vehicles import VehicleType

SHARES = "The arrivals include these shares: "

_UNEVEN = "arrival is not the mean of hourly. A plan goes by hourly, and an environment by arrival"
_APART = "hourly is not between hourly_weekdays and hourly_weekend. A plan goes by those two"
_ROUNDING = 0.02  # the relative difference that numbers written by hand may have


def shares_comment(fleet: Sequence[VehicleType]) -> str:
    """The comment by which a fitted file remembers its types' shares."""
    return SHARES + json.dumps([kind.share for kind in fleet])


def edited_shares(comment: str | None, fleet: Sequence[VehicleType]) -> str | None:
    """A warning, if the fleet's shares are no longer those in the file's `comment`."""
    with suppress(ValueError, TypeError):  # a comment that was edited is only a comment
        for number, (kind, share) in enumerate(
            zip(fleet, json.loads(comment or ""), strict=True), 1
        ):
            if kind.share != float(share):
                return (
                    f"the share of {checks.show(kind.name or f'type {number}')} is {kind.share:g}, "
                    f"but the arrivals were fitted with {share:g}, and a plan goes by those alone; "
                    "put the share into the fleet's file, and run fit again"
                )
    return None


def unevenness(site: Site) -> float:
    """By what share a type's `arrival` differs at most from the mean of its `hourly` arrivals."""
    if site.hourly is None:
        return 0.0
    given, mean = np.array(site.arrival), np.mean(site.hourly, axis=1)
    return float((np.abs(given - mean) / np.maximum(given, mean).clip(1e-300)).max())


def disagreements(
    sites: Sequence[Site], names: Sequence[str], coverage: Coverage | None
) -> list[str]:
    """A warning for each kind of arrivals that is at odds with the finer ones, which plans use."""
    allowed = _ROUNDING + (coverage.uneven if coverage else 0)
    kinds = {_UNEVEN: lambda site: unevenness(site) > allowed, _APART: _is_apart}
    found = []
    for what, holds in kinds.items():
        if odd := [
            name for name, site in zip(names, sites, strict=True) if site.hourly and holds(site)
        ]:
            others = f" and {len(odd) - 1:,} more" * bool(odd[1:])
            found.append(f"at the site {checks.show(odd[0])}{others}, {what}; make them agree")
    return found


def _is_apart(site: Site) -> bool:
    if site.hourly_weekend is None:
        return False
    hourly, both = np.array(site.hourly), np.array([site.hourly_weekdays, site.hourly_weekend])
    nearest = hourly.clip(both.min(axis=0), both.max(axis=0))
    return not np.allclose(hourly, nearest, rtol=_ROUNDING, atol=0)
