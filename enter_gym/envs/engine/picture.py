"""The picture: recent slots from left to right, with the age, each type's part, and payments."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

from enter_gym.envs.engine.history import HISTORY, Slot
from enter_gym.model.arrays import Bools, Floats

WIDTH, HEIGHT = 848, 400

_LEFT, _CELL = 112, 8
_RIGHT = _LEFT + HISTORY * _CELL
_AGES, _TYPES, _PAID = (44, 190), (204, 300), (314, 358)  # the top and bottom of each band
_SHORT_AGES, _BELIEFS = (44, 104), (130, 190)  # in place of the ages, where the regime is hidden
_INK, _GROUND, _AGE, _SECOND = "#1f2933", "#f1f3f5", "#5b7c99", "#d9cdea"
_RECRUITED, _CAME, _QUALIFIED = "#bcd9f2", "#e69f00", "#007a5a"


def draw(
    names: Sequence[str],
    regime: str | None,
    age: int,
    history: Sequence[Slot],
    second: str | None = None,
) -> NDArray[np.uint8]:
    """The picture of one site, whose vehicle types have these `names`.

    Where the regime is hidden, `second` names the one whose probability the belief is.
    """
    title = f"Map age {age}" + (f", traffic {regime[:24]}" if regime else "")
    image, pen = _sheet(title, [slot.payment for slot in history])
    _bars(pen, _SHORT_AGES if second else _AGES, "age", [slot.age for slot in history], _AGE)
    if second:
        _beliefs(pen, second, history)
    _types(pen, names, history)
    _legend(
        pen,
        (_RECRUITED, "recruited, nobody came"),
        (_CAME, "came and was paid, data failed"),
        (_QUALIFIED, "data qualified: the map is fresh"),
    )
    return np.array(image)


def draw_sites(
    title: str, names: Sequence[str], ages: Floats, served: Bools, payments: list[float]
) -> NDArray[np.uint8]:
    """One row for each site, shaded by `ages[site, slot]`. An age of 0 is a slot still to come."""
    image, pen = _sheet(title, payments)
    top, bottom = _AGES[0], _TYPES[1]
    ground, ink, came, fresh = map(ImageColor.getrgb, (_GROUND, _INK, _CAME, _QUALIFIED))
    cells = ground + np.subtract(ink, ground) * (ages / max(ages.max(), 1))[:, :, None]
    cells[served], cells[ages == 1] = came, fresh
    shades = Image.fromarray(cells.astype(np.uint8))
    image.paste(
        shades.resize((_RIGHT - _LEFT, bottom - top), Image.Resampling.NEAREST), (_LEFT, top)
    )
    labels = names if len(names) <= 20 else [f"first {len(names)}"]
    for row, name in enumerate(labels):
        middle = top + (row + 0.5) * (bottom - top) / len(labels)
        pen.text((_LEFT - 8, middle), _short(name), _INK, _font(13), "rm")
    oldest = (_INK, f"age {ages.max():.0f}; younger is lighter")
    _legend(pen, oldest, (_CAME, "recruited, no update"), (_QUALIFIED, "updated"))
    return np.array(image)


def _sheet(title: str, payments: list[float]) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    """What every picture has: its title, and the payments."""
    image = Image.new("RGB", (WIDTH, HEIGHT), "white")
    pen = ImageDraw.Draw(image)
    pen.text((_LEFT, 22), title, _INK, _font(18), anchor="lm")
    total = f"paid {sum(payments):.4g} in the last {len(payments)} slots"
    pen.text((_RIGHT, 22), total, _INK, _font(13), anchor="rm")
    _bars(pen, _PAID, "paid", payments, _INK)
    return image, pen


def _short(name: str) -> str:
    return name if len(name) <= 14 else name[:12] + "..."


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)


def _bars(
    pen: ImageDraw.ImageDraw,
    band: tuple[int, int],
    label: str,
    values: Sequence[float],
    colour: str,
) -> None:
    top, bottom = band
    highest = max(values, default=0) or 1
    pen.rectangle((_LEFT, top, _RIGHT, bottom), _GROUND)
    pen.text((_LEFT - 8, (top + bottom) // 2 + 4), label, _INK, _font(14), anchor="rm")
    pen.text((_LEFT - 8, top), f"{highest:.4g}", _AGE, _font(11), anchor="rt")
    for column, value in enumerate(values):
        if value:
            x = _LEFT + column * _CELL
            height = (bottom - top) * value / highest
            pen.rectangle((x, bottom - height, x + _CELL - 2, bottom), colour)


def _beliefs(pen: ImageDraw.ImageDraw, second: str, history: Sequence[Slot]) -> None:
    """The belief as a line, over a shading of the slots in which the second regime held."""
    top, bottom = _BELIEFS
    pen.rectangle((_LEFT, top, _RIGHT, bottom), _GROUND)
    caption = f'Shaded: the hidden regime was "{second[:30]}". Line: its probability to the agent.'
    pen.text((_LEFT, top - 10), caption, _INK, _font(12), anchor="lm")
    pen.text((_LEFT - 8, (top + bottom) // 2 + 4), "belief", _INK, _font(14), anchor="rm")
    pen.text((_LEFT - 8, top), "1", _AGE, _font(11), anchor="rt")
    line = []
    for column, slot in enumerate(history):
        x, y = _LEFT + column * _CELL, bottom - 1 - (bottom - top - 2) * slot.belief
        if slot.regime:
            pen.rectangle((x, top, x + _CELL, bottom), _SECOND)
        line += [(x, y), (x + _CELL, y)]
    pen.line(line, _INK, 2)


def _types(pen: ImageDraw.ImageDraw, names: Sequence[str], history: Sequence[Slot]) -> None:
    top, bottom = _TYPES
    height = (bottom - top) / len(names)
    gap = 3 if height >= 10 else 0
    if not gap:
        label = f"{len(names)} types"
        pen.text((_LEFT - 8, (top + bottom) // 2), label, _INK, _font(14), anchor="rm")
    for n, name in enumerate(names):
        y, end = top + n * height, top + (n + 1) * height - gap
        pen.rectangle((_LEFT, y, _RIGHT, end), _GROUND)
        if gap:
            pen.text(
                (_LEFT - 8, (y + end) / 2), _short(name), _INK, _font(min(14, int(height))), "rm"
            )
        for column, (_, recruited, came, qualified, *_) in enumerate(history):
            if recruited >> n & 1:
                colour = (
                    _QUALIFIED if qualified >> n & 1 else _CAME if came >> n & 1 else _RECRUITED
                )
                x = _LEFT + column * _CELL
                pen.rectangle((x, y, x + _CELL - 2, end), colour)


def _legend(pen: ImageDraw.ImageDraw, *entries: tuple[str, str]) -> None:
    x = float(_LEFT)
    for colour, label in entries:
        pen.rectangle((x, 374, x + 12, 386), colour)
        pen.text((x + 18, 380), label, _INK, _font(13), anchor="lm")
        x += 44 + pen.textlength(label, _font(13))
