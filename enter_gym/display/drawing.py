"""What all figures share: the style, saving, and policies drawn as strips of ages."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, NullFormatter

from enter_gym._files import write_atomically
from enter_gym.display.wording import printable, subset
from enter_gym.model import checks
from enter_gym.model.actions import outcome
from enter_gym.model.scenario import Scenario

COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#6b4c9a", "#8c6d31", "#7f7f7f", "#b2182b", "#1b1b1b", "#66a61e"),
    *("#17becf", "#bcbd22", "#f781bf", "#a6761d", "#4d4d9f", "#fb8072"),
)

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # so that a name such as $a$ stays text
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
}
_LEGEND_ENTRIES = 10

Strip = Sequence[Sequence[Sequence[int]]]  # for each regime, segments of (first age, bitmask)


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it, although pyplot does not know it."""
        return image(self)


@contextmanager
def canvas(width: float, height: float) -> Iterator[Figure]:
    """A figure in the house style. Draw on it, and save it, inside the block."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield _Picture((width, height), dpi=110, layout="constrained")


def image(figure: Figure, kind: str = "png") -> bytes:
    """The bytes of `figure` as a file of that kind."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind)
    return buffer.getvalue()


def image_format(path: Path) -> str:
    """The kind of image that the ending of `path` asks for."""
    return checks.one_of("image format", path.suffix.lower()[1:], ("png", "svg", "pdf"))


def save(figure: Figure, path: Path) -> None:
    """Write `figure` to `path`, atomically."""
    write_atomically(path, image(figure, image_format(path)))


def label(text: str, longest: int = 40) -> str:
    """A user's text, made printable and short enough for a figure."""
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 3] + "..."


def plain_ticks(axis: Any, template: str = "{:g}") -> None:
    """Tick labels for a logarithmic axis, whose default ones are written as maths."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: template.format(value)))
    axis.set_minor_formatter(NullFormatter())


def strips_size(scenario: Scenario, rows: int) -> tuple[float, float]:
    """The inches of a figure in which `draw_strips` shows so many policies."""
    return 8.5, 0.9 + (0.55 + 0.19 * rows) * math.ceil(min(scenario.regime_count, 12) / 4)


def draw_strips(
    figure: Any, scenario: Scenario, strips: Mapping[str, Strip], oldest: float
) -> None:
    """One row per policy and one panel per regime, with each age coloured by who is recruited."""
    shown = {m for strip in strips.values() for each in strip for age, m in each if age <= oldest}
    means = scenario.averaged().means()
    order = sorted(shown - {0}, key=lambda bitmask: (outcome(means, bitmask)[0], bitmask))
    palette = mpl.colormaps["viridis_r"]
    colours: dict[int, Any] = {0: "#e6e8eb"} if 0 in shown else {}
    colours |= {m: palette(0.05 + 0.9 * k / max(len(order) - 1, 1)) for k, m in enumerate(order)}
    panels = min(scenario.regime_count, 12)
    grid = figure.subplots(math.ceil(panels / 4), min(panels, 4), sharey=True, squeeze=False)
    for regime, axes in enumerate(grid.flat):
        if regime >= panels:
            axes.set_visible(False)
            continue
        for row, strip in enumerate(strips.values()):
            segments = [each for each in strip[regime] if each[0] <= oldest]
            edges = [*(age - 0.5 for age, _ in segments), oldest + 0.5]
            spans = [(a, b - a) for a, b in pairwise(edges)]
            axes.broken_barh(spans, (row - 0.42, 0.84), color=[colours[m] for _, m in segments])
        axes.set(xlim=(0.5, oldest + 0.5), ylim=(len(strips) - 0.5, -0.5), xlabel="age of the map")
        axes.set_yticks(range(len(strips)), [label(name, 70) for name in strips])
        axes.locator_params(axis="x", integer=True)
        if scenario.traffic:
            axes.set_title(label(scenario.traffic.regimes[regime]))
    names = {m: label(subset(m, scenario.type_names), 36) for m in colours}
    if len(names) > _LEGEND_ENTRIES:
        ends = {order[0]: "least", order[len(order) // 2]: "middling", order[-1]: "most"}
        names = {0: "nobody"} | {m: f"{word} likely to update" for m, word in ends.items()}
    handles = [Patch(color=colours.get(m, "#e6e8eb")) for m in names]
    figure.legend(handles, list(names.values()), loc="outside lower center", ncols=4)
