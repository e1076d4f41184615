"""How large a figure is, and how large its text is for that. Importing this is quick."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...inputs import InputError
from ...inputs.errors import quoted

WIDTH_IN = 7.5
"""On a screen. The figures' code gives text sizes and heights for this width, and `FigureSize.scale` adapts them."""
SMALLEST_PT = 7.0
_WIDTHS_IN, _HEIGHTS_IN = (2.5, 40.0), (1.5, 40.0)
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4, "pt": 72.0}
_NUMBER, _UNIT = r"(\d+\.?\d*|\.\d+)", r"(in|cm|mm|pt)?"
_TYPED = re.compile(rf"{_NUMBER}\s*{_UNIT}(?:\s*[x×]\s*{_NUMBER}\s*{_UNIT})?")


@dataclass(frozen=True)
class FigureSize:
    """Without a `height_in`, a figure is as tall as its content needs, up to `tallest_in`."""

    width_in: float
    height_in: float | None = None
    scale: float = 1.0
    """Of text, lines and marks, against their size on a screen."""
    tallest_in: float = math.inf
    asked: bool = True
    """Whether the user chose it."""

    @property
    def room_in(self) -> float:
        """The width of a figure on a screen that would hold as much."""
        return self.width_in / self.scale

    @property
    def narrow(self) -> bool:
        """Whether panels must stand above each other."""
        return self.room_in < 5.8

    def pt(self, screen_pt: float) -> float:
        """The size here of text that has this size on a screen."""
        return max(screen_pt * self.scale, SMALLEST_PT)

    def rows(self, most: int, row_in: float, other_in: float) -> int:
        """How many rows of this height on a screen fit beside the rest of a figure, up to `most`."""
        return max(int(min(most, ((self.height_in or self.tallest_in) / self.scale - other_in) / row_in)), 1)


SizeLike = str | float | Sequence[float] | FigureSize | None
Title = bool | str

NAMED = {
    "column": FigureSize(3.5, scale=0.8, tallest_in=9.5),
    "page": FigureSize(7.0, scale=0.9, tallest_in=9.5),
    "slide": FigureSize(13.33, scale=1.6, tallest_in=7.5),
}


def figure_size(size: SizeLike, usual_width_in: float = WIDTH_IN) -> FigureSize:
    """From a name, a width in inches, a width and a height, or text such as `3.5x2.5` or `88mm`."""
    if size is None:
        return FigureSize(usual_width_in, asked=False)
    if isinstance(size, FigureSize):
        return size
    if isinstance(size, str) and size.strip().lower() in NAMED:
        return NAMED[size.strip().lower()]
    inches = _inches(size)
    for each, side, (least, most) in zip(inches, ("wide", "tall"), (_WIDTHS_IN, _HEIGHTS_IN), strict=False):
        if not least <= each <= most:
            cause = f"a figure can be from {least:g} to {most:g} inches {side}, not {each:.4g}."
            if each > most:
                cause += " For another unit, write it after the number, as in 88mm."
            raise InputError(cause, kind="figure-size", subject=str(size))
    # Text is 8 pt in a column, 9 pt across a page and 10 pt beyond. A low figure has small text too.
    extent_in = min(inches[0], 2 * inches[-1])
    scale = min(max(0.8, 0.8 + (extent_in - 3.5) / 35, 0.9 + (extent_in - 7) / 5), 1.0)
    return FigureSize(inches[0], inches[1] if len(inches) > 1 else None, scale)


def _inches(size: str | float | Sequence[float]) -> list[float]:
    if isinstance(size, str):
        if match := _TYPED.fullmatch(size.strip().lower()):
            width, first, height, second = match.groups()
            sides = ((width, first or second), (height, second or first))
            return [float(number) / _PER_INCH[unit or "in"] for number, unit in sides if number]
    else:
        try:
            sides = [float(each) for each in size] if hasattr(size, "__iter__") else [float(size)]  # type: ignore
        except (TypeError, ValueError):
            sides = []
        if len(sides) in (1, 2):
            return sides
    raise InputError(
        f"a figure's size is column, page, slide, a width in inches such as 3.5, or a width and a height such as "
        f"3.5x2.5, not {quoted(size)}",
        kind="figure-size",
        subject=str(size),
    )
