"""Panels, headings, legends and labels that fit, whatever the length of the user's names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox, offset_copy

from ...inputs import InputError
from .style import GREY, INK, new_axes, new_figure, plain, style_axes

WIDTH_IN = 7.5
HALO = [withStroke(linewidth=2.2, foreground="white")]
RING_LABEL = "ring"
_MARGIN_PT, _LEADING = 6.0, 1.3


class Sheet:
    """The panels of one figure: a row of new ones, or the caller's Axes."""

    def __init__(
        self,
        ax: Axes | None,
        height_in: float,
        width_in: float = WIDTH_IN,
        shape: tuple[int, int] = (1, 1),
        **grid: Any,
    ) -> None:
        self.is_ours = ax is None
        if ax is None:
            self.figure = new_figure((width_in, height_in))
            self.axes = [style_axes(each) for each in self.figure.subplots(*shape, squeeze=False, **grid).flat]
        elif ax.name != "rectilinear":
            raise InputError(f"this figure needs ordinary Axes, not {ax.name} ones")
        else:
            self.figure, self.axes = new_axes(ax)[0], [ax]
        self.ax = self.axes[0]
        self._width_pt = (self.figure if ax is None else ax).bbox.width * 72 / self.figure.dpi - 2 * _MARGIN_PT

    def legend(self, handles: Sequence[Any], labels: Sequence[str] | None = None) -> None:
        """Below the panels, in as many columns as fit."""
        size, gap = (9, 36) if self.is_ours else (8, 32)
        labels = labels or [each.get_label() for each in handles]
        texts = [_wrapped(short(each, 160), self._width_pt - gap, size) for each in labels]
        widest = max(_width_pt(line, size) for text in texts for line in text) + gap
        fit = int(self._width_pt // widest) or 1
        if sum(_width_pt(" ".join(text), size) + gap for text in texts) <= self._width_pt:
            fit = len(texts)
        rows = -(-len(texts) // fit)
        options: Any = {"frameon": False, "fontsize": size, "handlelength": 1.4, "columnspacing": 1.4}
        options |= {"handles": handles, "labels": [plain("\n".join(each)) for each in texts]}
        options["ncols"] = -(-len(texts) // rows)
        if self.is_ours:
            self.figure.legend(loc="outside lower center", **options)
            self._grow((rows + sum(map(len, texts)) - len(texts)) * size * 1.5 + 8)
        else:
            below = offset_copy(self.ax.transAxes, self.figure, y=-32, units="points")
            self.ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, **options)

    def titled(self, title: str, *details: str) -> Figure:
        """Put the heading on, which comes last. Each detail that is not empty is a line under the title."""
        size, small = (12, 9) if self.is_ours else (10, 8)
        head = _wrapped(short(title, 200), self._width_pt, size, "bold")
        lines = [line for each in details if each for line in _wrapped(short(each, 400), self._width_pt, small)]
        head_pt, lines_pt = len(head) * size * _LEADING + 2, len(lines) * small * _LEADING
        bold: Any = {"fontsize": size, "fontweight": "bold", "color": INK}
        grey: Any = {"fontsize": small, "color": GREY, "linespacing": _LEADING}
        if not self.is_ours:
            under = self.ax.set_title(plain("\n".join(lines)), loc="left", **grey)
            place: Any = {"xycoords": under, "xytext": (0, 3), "textcoords": "offset points", "va": "bottom"}
            self.ax.annotate(plain("\n".join(head)), (0, 1), **place, **bold)
            return self.figure
        self._grow(height_pt := _MARGIN_PT + head_pt + lines_pt + 3)
        for text, down_pt, font in ((head, _MARGIN_PT, bold), (lines, _MARGIN_PT + head_pt, grey)):
            corner = offset_copy(self.figure.transFigure, self.figure, _MARGIN_PT, -down_pt, units="points")
            self.figure.text(0, 1, plain("\n".join(text)), transform=corner, va="top", **font)
        engine: Any = self.figure.get_layout_engine()
        engine.set(rect=(0, 0, 1, 1 - height_pt / 72 / self.figure.get_figheight()), w_pad=0.07)
        return self.figure

    def _grow(self, height_pt: float) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + height_pt / 72)


def short(text: object, most: int = 40) -> str:
    """On one line, and cut in the middle: long names tend to differ at their ends."""
    text = " ".join("".join(each if each.isprintable() else " " for each in str(text)).split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most - most // 2 - 1) :]}"


def row_labels(ax: Axes, names: Sequence[str], most: int = 40) -> None:
    """Name the rows 0, 1, ... from the top down."""
    ax.set_yticks(range(len(names)), [plain(short(each, most)) for each in names], fontsize=9)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")


def say(ax: Axes, text: str) -> None:
    """What an empty panel has to tell."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY, path_effects=HALO)


def label_points(ax: Axes, x: Any, y: Any, names: Sequence[str]) -> None:
    """Name each point on its first free side. A name with no room is left out, so put the important ones first."""
    figure: Any = ax.figure.figure
    figure.draw_without_rendering()
    scale = 72 / figure.dpi
    points = ax.transData.transform(np.column_stack([x, y])) * scale
    frame = Bbox(ax.bbox.get_points() * scale)
    taken = [Bbox([each - 3, each + 3]) for each in points]
    for text in ax.texts:
        box = Bbox(text.get_window_extent().get_points() * scale)
        # The label of a ring gives way to a point that lies on it.
        if text.get_label() == RING_LABEL and box.count_overlaps(taken[: len(points)]):
            text.set_visible(False)
        else:
            taken.append(box)
    for where, point, name in zip(zip(x, y, strict=True), points, names, strict=True):
        size = np.array([_width_pt(short(name, 24), 8), 8.0])
        for side in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)):
            shift = np.array(side) * (size / 2 + (4 if all(side) else 6))
            box = Bbox([point + shift - size / 2 - 0.5, point + shift + size / 2 + 0.5])
            if frame.contains(*box.p0) and frame.contains(*box.p1) and not box.count_overlaps(taken):
                taken.append(box)
                font: Any = {"fontsize": 8, "ha": "center", "va": "center", "path_effects": HALO, "zorder": 9}
                text = ax.annotate(plain(short(name, 24)), where, tuple(shift), textcoords="offset points", **font)
                text.set_in_layout(False)
                break


def _width_pt(text: str, size: float, weight: Any = "normal") -> float:
    font = FontProperties(size=size, weight=weight)
    # Hinting widens text a little in a bitmap.
    return 1.03 * text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def _wrapped(text: str, width_pt: float, size: float, weight: str = "normal") -> list[str]:
    lines = []
    while len(text) > 1 and (excess := _width_pt(text, size, weight) / width_pt) > 1:
        end = len(text)
        while end > 1 and excess > 1:
            end = max(1, min(end - 1, int(end / excess)))
            excess = _width_pt(text[:end], size, weight) / width_pt
        end = space if (space := text.rfind(" ", 0, end + 1)) > 0 else end
        lines.append(text[:end])
        text = text[end:].lstrip()
    return [*lines, text]
