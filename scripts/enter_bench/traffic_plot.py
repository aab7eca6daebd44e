"""Pictures of the day: a fit's arrivals by hour, and a plan's ages beside their replay."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from enter_gym import Fit, PlanReplay
from enter_gym.display import drawing
from enter_gym.model.arrays import Floats

_MOST_TYPES, _MOST_NAMES = 12, 30


def plot_fit(fit: Fit, path: Path) -> None:
    """Draw each type's arrivals by hour and its burstiness, and save that at `path`."""
    kinds = sorted(fit.types, key=lambda kind: -kind.vehicles)[:_MOST_TYPES]
    with drawing.canvas(9, 3.6) as figure:
        hourly, bursts = figure.subplots(1, 2, width_ratios=[5, 2])
        for row, (kind, colour) in enumerate(zip(kinds, drawing.COLOURS, strict=False)):
            hours = range(min(kind.by_hour), max(kind.by_hour) + 1)
            hourly.plot(hours, [kind.by_hour.get(h, np.nan) for h in hours], ".-", color=colour)
            hourly.axhline(kind.arrival, color=colour, ls=":", lw=1)
            hourly.axhspan(*kind.interval, color=colour, alpha=0.12, lw=0)
            bursts.barh(row, kind.burstiness or 0, color=colour)
        hourly.set(xlabel="hour of the day", ylabel="arrival probability", ylim=(0, None))
        hourly.set_title("By hour, and as fitted (dotted, with its 95% interval)")
        hourly.locator_params(axis="x", integer=True)
        bursts.axvline(1, color="black", ls=":", lw=1)
        bursts.set_yticks(range(len(kinds)), [drawing.label(kind.name, 20) for kind in kinds])
        bursts.invert_yaxis()
        bursts.set(title="Burstiness", xlabel="variance over the model's")
        drawing.save(figure, path)


def plot_day(result: PlanReplay, slot: float, target: float | None, path: Path) -> None:
    """Draw the mean age through the day and any late shares, predicted and replayed, at `path`."""
    minutes = np.full((2, 24), np.nan)
    for hour, each in result.hours.items():
        minutes[:, hour] = np.array([each.predicted_mean_age, each.mean_age]) * slot / 60
    with drawing.canvas(11 if result.deadline else 7, 3.8) as figure:
        *sites, axes = figure.subplots(1, 1 + bool(result.deadline), squeeze=False)[0]
        for ages, style, label in zip(
            minutes, (".--", ".-"), ("predicted", "replayed"), strict=True
        ):
            axes.plot(np.arange(24) + 0.5, ages, style, label=label)
        axes.set(xlabel="hour of the day", ylabel="mean age of a site's map, in minutes")
        axes.set(xlim=(0, 24), ylim=(0, None), xticks=range(0, 25, 3))
        axes.legend()
        if sites:
            pairs = [(each.late_share, each.predicted_late_share) for each in result.sites.values()]
            shares = dict(zip(("replayed", "predicted"), np.array(pairs, float).T, strict=True))
            draw_late_shares(sites[0], list(result.sites), shares, target)
        drawing.save(figure, path)


def draw_late_shares(
    axes: Axes, names: Sequence[str], shares: Mapping[str, Floats], target: float | None
) -> None:
    """Draw two late shares for each site, the first as bars in rising order, against any target."""
    (label, bars), (other, marks) = shares.items()
    order, places = np.argsort(bars), np.arange(len(bars))
    missed = bars[order] > 1 - (target or 0.0)
    crowded = len(bars) > 60
    for which, colour, text in (
        (~missed, "#0072b2", label),
        (missed, "#d55e00", f"{label}: missed"),
    ):
        if which.any():
            axes.bar(
                places[which],
                100 * bars[order][which],
                0.8 + 0.2 * crowded,
                color=colour,
                label=text,
            )
    axes.plot(places, 100 * marks[order], "k.", ms=2 if crowded else 6, label=other)
    if target:
        axes.axhline(
            100 * (1 - target), color="black", ls=":", label="the most that the target allows"
        )
    if len(names) <= _MOST_NAMES:
        axes.set_xticks(
            places,
            [drawing.label(names[k], 40) for k in order],
            rotation=45,
            ha="right",
            size=8 if len(names) < 12 else 6,
        )
    else:
        axes.set(xticks=[], xlabel=f"the {len(names):,} sites")
    axes.set(ylabel="time past the deadline, in %", title="Each site's late share", ylim=(0, None))
    axes.legend(loc="upper left")
