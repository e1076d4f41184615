"""Text that fits: cut and wrapped, in a font that has it, sized for its sheet, and with ticks that give way."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, Locator, LogFormatter, NullFormatter

from ...inputs import InputError, warn
from ...inputs.errors import quoted
from .sizes import FigureSize

Measure = Callable[[str], float]
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_GAP_EM = 0.7


def short(text: object, most: int = 40) -> str:
    """On one line, and cut in the middle: long names tend to differ at their ends."""
    text = " ".join("".join(each if each.isprintable() else " " for each in str(text)).split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most - most // 2 - 1) :]}"


def wrapped(text: str, width: float, measure: Measure) -> list[str]:
    """Lines of at most this width, broken at spaces where there are any."""
    lines = []
    while len(text) > 1 and (excess := measure(text) / width) > 1:
        end = len(text)
        while end > 1 and excess > 1:
            end = max(1, min(end - 1, int(end / excess)))
            excess = measure(text[:end]) / width
        space = text.rfind(" ", 0, end + 1)
        if space > 0:
            end = space
        lines.append(text[:end])
        text = text[end:].lstrip()
    return [*lines, text]


def fitted(text: str, width: float, measure: Measure, most_lines: int) -> list[str]:
    """Wrapped, and cut in the middle as far as it takes to need no more lines than these."""
    most = len(text)
    while len(lines := wrapped(short(text, most), width, measure)) > most_lines and most > 3:
        most -= 1
    return lines


def power_of_ten(exponent: int) -> str:
    """In plain characters. Matplotlib's mathematics would set the exponent under the smallest size of text."""
    return f"10{str(exponent).translate(_RAISED)}"


def scientific_label(value: float, _position: object = None) -> str:
    """A tick's label, such as 0.5, 200 or 2×10⁻⁷."""
    mantissa, exponent = f"{value:.2e}".split("e")
    if -1 <= int(exponent) <= 2:
        return f"{value:z.3g}"
    if float(mantissa) == 1:
        return power_of_ten(int(exponent))
    return f"{float(mantissa):g}×{power_of_ten(int(exponent))}"


def measure_pt(size_pt: float, weight: str = "normal") -> Measure:
    """Gives the width of a line of text. It adds up the characters, which is far quicker than setting them."""
    return partial(_width_pt, font=findfont(FontProperties(weight=weight)), size_pt=size_pt)  # type: ignore


def _width_pt(text: str, font: str, size_pt: float) -> float:
    # Hinting widens text a little in a bitmap.
    return 1.055 * size_pt * sum(_advance_em(font, each) for each in text)


@cache
def _advance_em(path: str, character: str) -> float:
    font = get_font(path)
    font.set_size(100, 72)
    index = font.get_char_index(ord(character))
    return font.load_glyph(index).linearHoriAdvance / 65_536 / 100 if index else 1.2


def lend_fonts(texts: Iterable[Text]) -> None:
    """Where a text's own font lacks a character, as in a Chinese name, let an installed font that has it stand in."""
    for text in texts:
        if text.get_text().isascii():
            continue
        own = findfont(text.get_fontproperties())
        lacking = [each for each in text.get_text() if each.isprintable() and not _has_glyph(own, each)]
        families = list(dict.fromkeys(map(_family_with, lacking)))
        if None in families:
            warn(
                f"no installed font has the letters of {quoted(text.get_text())}, so the figure shows boxes for them. "
                "Install one, such as Noto Sans CJK.",
                kind="missing-font",
                subject=text.get_text(),
            )
        if lent := [each for each in families if each]:
            # Such a font seldom has a bold face, and matplotlib would complain of that.
            text.set(fontfamily=[*text.get_fontfamily(), *lent], fontweight="normal")


def _has_glyph(path: str, character: str) -> bool:
    return bool(get_font(path).get_char_index(ord(character)))


@cache
def _family_with(character: str) -> str | None:
    """It asks the system, because matplotlib's own list misses the fonts that were installed after it was made."""
    for path in sorted(findSystemFonts(), key=lambda path: ("regular" not in path.lower(), path)):
        # FreeType cannot use every font, such as those of coloured emoji.
        with suppress(OSError, RuntimeError):
            if _has_glyph(path, character):
                fontManager.addfont(path)
                return get_font(path).family_name
    return None


def every_axes(figure: Figure) -> list[Any]:
    """With secondary axes and insets."""
    return [each for ax in figure.axes for each in (ax, *ax.child_axes)]


def rescale(figure: Figure, size: FigureSize) -> None:
    """Take what was drawn in the sizes for a screen to those of the sheet."""
    for ax in every_axes(figure):
        titles = (each for each in ax.get_children() if isinstance(each, Text))
        for text in (*titles, ax.xaxis.label, ax.yaxis.label):
            text.set_fontsize(size.pt(text.get_fontsize()))  # type: ignore
        for axis in (ax.xaxis, ax.yaxis):
            tick_pt = size.pt(axis.majorTicks[0].label1.get_fontsize())
            axis.set_tick_params(which="both", labelsize=tick_pt)
            axis.set_tick_params(length=axis.majorTicks[0].tick1line.get_markersize() * size.scale, pad=3 * size.scale)
            axis.offsetText.set_fontsize(tick_pt)
            axis.labelpad *= size.scale
        for each in (*ax.lines, *ax.patches, *ax.spines.values()):
            each.set_linewidth(each.get_linewidth() * size.scale)
        for each in ax.lines:
            each.set_markersize(each.get_markersize() * size.scale)
        for each in ax.collections:
            each.set_linewidth(np.asarray(each.get_linewidth()) * size.scale)
            if isinstance(each, PathCollection):
                each.set_sizes(each.get_sizes() * size.scale**2)


def space_ticks(ax: Axes) -> None:
    """Let the ticks of numbers give way where their labels would touch. Those of names all stay."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatter):
            axis.set_major_formatter(FuncFormatter(scientific_label))
            axis.set_minor_formatter(NullFormatter())
        if not isinstance(locator := axis.get_major_locator(), _Spaced) and axis.get_gid() != "names":
            axis.set_major_locator(_Spaced(locator))
            # A formatter of dates asks its own locator for the unit.
            locator.set_axis(axis)


class _Spaced(Locator):
    """Another locator's ticks, or as many of them as have room for their labels."""

    axis: Any

    def __init__(self, wanted: Locator) -> None:
        self._wanted, self._last = wanted, (None, None)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._wanted.nonsingular(v0, v1)

    def view_limits(self, vmin: float, vmax: float) -> tuple[float, float]:
        return self._wanted.view_limits(vmin, vmax)

    def set_params(self, **options: Any) -> None:
        self._wanted.set_params(**options)
        self._last = (None, None)

    def __call__(self) -> Any:
        # One drawing asks dozens of times.
        state = (*self.axis.get_view_interval(), *self.axis.axes.bbox.size, self.axis.axes.figure.dpi)
        if state != self._last[0]:
            self._last = (state, self._ticks())
        return self._last[1]

    def _ticks(self) -> np.ndarray:
        axis = self.axis
        ticks = np.sort(np.asarray(self._wanted(), float))
        scaled = axis.get_transform().transform
        first, last = scaled(axis.get_view_interval())
        along = (scaled(ticks) - first) / (last - first) if ticks.size else ticks
        inside = (along >= -1e-9) & (along <= 1 + 1e-9)
        ticks = ticks[inside]
        is_x = axis.axis_name == "x"
        label = axis.majorTicks[0].label1
        places_pt = along[inside] * axis.axes.bbox.size[0 if is_x else 1] * 72 / axis.axes.figure.dpi
        size_pt = label.get_fontsize()
        if is_x and not label.get_rotation():
            texts = axis.get_major_formatter().format_ticks(ticks)
            measure = measure_pt(size_pt)
            lengths_pt = np.array([max(map(measure, each.split("\n"))) + _GAP_EM * size_pt for each in texts])
        else:
            slant = math.sin(math.radians(label.get_rotation())) if is_x else 1.0
            lengths_pt = np.full(ticks.size, 1.25 * size_pt / slant)
        return ticks[_apart(ticks, places_pt, lengths_pt)]


def _apart(ticks: np.ndarray, places: np.ndarray, lengths: np.ndarray) -> Any:
    """Of even ticks every second, third and so on, counted from zero. Of others, those that fit from the end."""

    def clear(kept: Any) -> bool:
        return bool((np.abs(np.diff(places[kept])) >= (lengths[kept][1:] + lengths[kept][:-1]) / 2).all())

    if clear(slice(None)):
        return slice(None)
    if np.allclose(np.diff(places), places[1] - places[0], rtol=1e-3):
        zero = round(-ticks[0] / (ticks[1] - ticks[0]))
        thinned = (slice(zero % step, None, step) for step in itertools.count(2))
        return next(filter(clear, thinned))
    kept = [ticks.size - 1]
    for index in range(ticks.size - 2, -1, -1):
        if clear([kept[-1], index]):
            kept.append(index)
    return kept[::-1]


class FittedLayout(ConstrainedLayoutEngine):
    """Matplotlib's constrained layout, which here also wraps an axis label that is too long for its panel."""

    def execute(self, fig: Figure) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "constrained_layout not applied")
            try:
                super().execute(fig)
                if sum(_wrap_labels(ax) for ax in fig.axes):
                    super().execute(fig)
            except UserWarning as warning:
                if "constrained_layout" not in str(warning):
                    raise
                size = "{:.3g} by {:.3g} inches".format(*fig.get_size_inches())
                cause = f"the labels leave no room for the figure at {size}. Make it larger, or leave the title off."
                raise InputError(cause, kind="figure-size") from None


def _wrap_labels(ax: Any) -> bool:
    changed, figure = False, ax.figure.figure
    for side, label in enumerate((ax.xaxis.label, ax.yaxis.label)):
        if not (text := label.get_text()) or "$" in text.replace(r"\$", ""):
            continue
        low, high = ax.bbox.get_points()[:, side]
        # A label may reach a little beyond its panel, but not beyond the sheet.
        sheet = min(low + high, 2 * figure.bbox.size[side] - low - high) * 72 / figure.dpi - 4
        room_pt = max(min((high - low) * 72 / figure.dpi + 2 * label.get_fontsize(), sheet), 40)
        measure = measure_pt(label.get_fontsize())
        lines = "\n".join(part for line in text.split("\n") for part in wrapped(line, room_pt, measure))
        changed |= lines != text
        label.set_text(lines)
    return changed


def crowded_labels(figure: Figure) -> list[str]:
    """The labels that leave the sheet or lie on another."""
    figure.draw_without_rendering()
    texts = [each for each in _shown_texts(figure) if each.get_visible() and each.get_text().strip()]
    boxes = [Text.get_window_extent(each).padded(-figure.dpi / 72) for each in texts]
    found = [n for n, box in enumerate(boxes) if not (figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1))]
    # The box of a slanted label is mostly empty.
    upright = [n for n, each in enumerate(texts) if each.get_rotation() % 90 == 0]
    found += [a for a, b in itertools.combinations(upright, 2) if boxes[a].overlaps(boxes[b])]
    return list(dict.fromkeys(texts[n].get_text() for n in found))


def _shown_texts(figure: Figure) -> Iterator[Any]:
    yield from figure.texts
    yield from (text for legend in figure.legends for text in (*legend.texts, legend.get_title()))
    for ax in every_axes(figure):
        yield from (each for each in ax.get_children() if isinstance(each, Text))
        for axis in (each for each in (ax.xaxis, ax.yaxis) if ax.axison and each.get_visible()):
            low, high = sorted(axis.get_view_interval())
            ticks = (each for each in axis.get_major_ticks() if low <= each.get_loc() <= high)
            yield from (axis.label, *(label for each in ticks for label in (each.label1, each.label2)))
