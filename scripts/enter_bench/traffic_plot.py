"""Pictures of the day: a fit's arrivals by hour, and a plan's ages beside their replay."""

from pathlib import Path

import numpy as np

from enter_gym import Fit, PlanReplay
from enter_gym.display import drawing

_MOST_TYPES = 12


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


def plot_day(result: PlanReplay, slot: float, path: Path) -> None:
    """Draw the sites' mean age through the day, predicted and replayed, and save that at `path`."""
    minutes = np.full((2, 24), np.nan)
    for hour, each in result.hours.items():
        minutes[:, hour] = np.array([each.predicted_mean_age, each.mean_age]) * slot / 60
    with drawing.canvas(7, 3.6) as figure:
        axes = figure.subplots()
        for ages, style, label in zip(
            minutes, (".--", ".-"), ("predicted", "replayed"), strict=True
        ):
            axes.plot(np.arange(24) + 0.5, ages, style, label=label)
        axes.set(xlabel="hour of the day", ylabel="mean age of a site's map, in minutes")
        axes.set(xlim=(0, 24), ylim=(0, None), xticks=range(0, 25, 3))
        axes.legend()
        drawing.save(figure, path)
