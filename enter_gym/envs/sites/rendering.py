"""Many sites as a line of text, and as a picture of their ages over the recent slots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from enter_gym.display.wording import printable
from enter_gym.envs.engine.history import HISTORY
from enter_gym.envs.engine.rendering import Frame, show
from enter_gym.model.arrays import Bools, Floats, Ints
from enter_gym.model.network import Network

_MOST_ROWS = 256  # sites in the picture


class Slot(NamedTuple):
    """The first sites' ages after a slot and whether each had a grant; totals over all sites."""

    ages: Ints
    served: Bools
    granted: int
    updated: int
    paid: float

    @staticmethod
    def of(ages: Ints, granted: Bools, paid: Floats) -> "Slot":
        """From the entries of one step's `info`."""
        shown = ages[:_MOST_ROWS].copy(), np.asarray(granted[:_MOST_ROWS].any(axis=1))
        return Slot(*shown, int(granted.sum()), int((ages == 1).sum()), float(paid.sum()))


def render(mode: str | None, network: Network, ages: Ints, history: Sequence[Slot]) -> Frame:
    """What `render` gives for a network."""
    title = f"mean age {ages.mean():.4g} | oldest {ages.max()}"
    line = title
    for slot in list(history)[-1:]:
        line += f" | granted {slot.granted} | updated {slot.updated} | paid {slot.paid:.2f}"
    return show(mode, line, int(ages.mean()), lambda: _draw(network, title, history))


def _draw(network: Network, title: str, history: Sequence[Slot]) -> NDArray[np.uint8]:
    from enter_gym.envs.engine.picture import draw_sites

    names = [printable(name) for name in network.site_names[:_MOST_ROWS]]
    ages, served = np.zeros((2, len(names), HISTORY))
    for column, slot in enumerate(history):
        ages[:, column], served[:, column] = slot.ages, slot.served
    heading = f"{len(network.sites):,} sites, {title.replace(' |', ',')}"
    return draw_sites(heading, names, ages, served > 0, [slot.paid for slot in history])
