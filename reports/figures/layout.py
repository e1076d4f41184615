"""A figure's sheet: panels, axes, headings and legends that fit its size and the user's names."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator, NullLocator
from matplotlib.transforms import Bbox, offset_copy

from ...availability.result.manifest import ScenarioRecord
from ...inputs import InputError, parse_time, warn
from ...inputs.errors import quoted
from ..series import span_text
from .data import Data, attach_data
from .fitting import crowded_labels, every_axes, fitted, lend_fonts, measure_pt, rescale, short, space_ticks, wrapped
from .palette import CAUTION, GREY, INK
from .selection import Selection
from .sizes import WIDTH_IN, FigureSize, SizeLike, Title, figure_size
from .spans import duration_unit, is_pattern, round_span_s
from .style import PRINT_DPI, SheetFigure, new_axes, new_figure, plain, style_axes

BACKING = {"boxstyle": "round,pad=0.08", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
"""The `bbox` of text over a drawing. An outline would do as well, but turns the text into shapes in SVG and PDF."""
RING_LABEL = "ring"
_MARGIN_PT, _LEADING = 6.0, 1.3


class Sheet:
    """The panels of one figure: new ones, or the caller's Axes.

    Draw on them in the sizes for a screen, and end with `titled`, which takes everything to the size asked for.
    `height_in` is that of the panels on a screen `width_in` wide. A narrower figure is lower too, unless it is `rigid`,
    as one is whose height comes from rows of text.
    """

    def __init__(
        self,
        ax: Axes | None,
        height_in: float,
        width_in: float = WIDTH_IN,
        shape: tuple[int, int] = (1, 1),
        *,
        size: SizeLike = None,
        title: Title = True,
        rigid: bool = False,
        **grid: Any,
    ) -> None:
        self.is_ours = ax is None
        self.size = figure_size(size, width_in)
        self._title = title
        if ax is None:
            stretch = 1.0 if rigid else (self.size.room_in / width_in) ** 0.5
            self.figure: Figure = new_figure((self.size.width_in, height_in * stretch * self.size.scale))
            self.axes = [style_axes(each) for each in self.figure.subplots(*shape, squeeze=False, **grid).flat]
        elif self.size.asked:
            raise InputError("give size or ax, not both: your own Axes have their size already", kind="figure-size")
        elif ax.name != "rectilinear":
            raise InputError(f"this figure needs ordinary Axes, not {ax.name} ones", kind="figure-axes")
        else:
            self.figure, self.axes = new_axes(ax)[0], [ax]
            self.size = FigureSize(ax.bbox.width / self.figure.dpi, asked=False)
        self.ax = self.axes[0]
        self._width_pt = 72 * self.size.width_in - 2 * _MARGIN_PT
        self._legend: tuple[Any, ...] | None = None

    def legend(
        self, handles: Sequence[Any] | None = None, labels: Sequence[str] | None = None, heading: str = ""
    ) -> None:
        """Below the panels, in as many columns as fit. By default it has whatever is labelled in the first panel."""
        handles = self.ax.get_legend_handles_labels()[0] if handles is None else handles
        self._legend = (handles, labels or [str(each.get_label()).replace(r"\$", "$") for each in handles], heading)

    def row_labels(self, names: Sequence[str], lines: int = 1, share: float = 0.4) -> None:
        """Name the first panel's rows 0, 1, ... from the top down, within this share of the sheet's width."""
        measure, ax = measure_pt(self.size.pt(9)), self.ax
        texts = ["\n".join(fitted(short(each, 120), share * self._width_pt, measure, lines)) for each in names]
        ax.set_yticks(range(len(names)), [plain(each) for each in texts], fontsize=9, linespacing=1.0)
        ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
        ax.yaxis.set_gid("names")
        ax.tick_params(axis="y", length=0)
        ax.grid(False, axis="y")

    def grow(self, height_in: float) -> None:
        """Add room, in the inches of a screen, for something such as a colour bar."""
        if self.is_ours:
            self.figure.set_figheight(self.figure.get_figheight() + height_in * self.size.scale)

    def titled(self, title: str, *details: str, data: Data | None = None, caution: str = "") -> Figure:
        """Finish the figure. Each detail that is not empty is a line under the title.

        `data` is the table that the figure shows. A `caution` stays on the figure when the heading is left off.
        """
        if data is not None:
            attach_data(self.ax, data)
        if self.size.scale != 1:
            rescale(self.figure, self.size)
        for each in every_axes(self.figure) if self.is_ours else self.axes:
            space_ticks(each)
        if self._legend and self._legend[0]:
            self._draw_legend(*self._legend)
        title = self._title if isinstance(self._title, str) and self._title else title
        sizes = (12, 9) if self.is_ours else (10, 8)
        blocks = [
            ([title] if self._title else [], sizes[0], {"fontweight": "bold", "color": INK}),
            (details if self._title else [], sizes[1], {"color": GREY}),
            ([caution], sizes[1], {"fontweight": "bold", "color": CAUTION}),
        ]
        self._draw_heading([self._set(*each) for each in blocks if any(each[0])])
        lend_fonts((self.figure if self.is_ours else self.ax).findobj(Text))
        if isinstance(self.figure, SheetFigure) and self.is_ours:
            parts = (short(each, 400).removesuffix(".") for each in (title, *details, caution) if each)
            self.figure.caption = ". ".join(parts) + "."
            if self.size.asked:
                self._check()
                if self.size.scale < 1:
                    self.figure.usual_dpi = PRINT_DPI
        return self.figure

    def label_points(self, x: Any, y: Any, names: Sequence[str], avoid: Any = ()) -> None:
        """After `titled`, name each point on its first free side. One with no room is left out, so order them.

        No name covers the places in `avoid`, which is [place, x and y].
        """
        ax = self.ax
        size_pt = self.size.pt(8)
        gap_pt = 3 * self.size.scale
        if engine := self.figure.get_layout_engine():
            engine.execute(self.figure)
        ax.apply_aspect()
        scale, measure = 72 / self.figure.dpi, measure_pt(size_pt)
        points = ax.transData.transform(np.column_stack([x, y])) * scale
        frame = Bbox(ax.bbox.get_points() * scale)
        taken = [Bbox([each - gap_pt, each + gap_pt]) for each in points]
        kept_free = ax.transData.transform(np.reshape(avoid, (-1, 2))) * scale
        taken += [Bbox([each - gap_pt, each + gap_pt]) for each in np.unique(kept_free.round(), axis=0)]
        for text in ax.texts:
            box = Bbox(text.get_window_extent().get_points() * scale)
            # The label of a ring gives way to a point that lies on it.
            if text.get_label() == RING_LABEL and box.count_overlaps(taken[: len(points)]):
                text.set_visible(False)
            else:
                taken.append(box)
        font: Any = {"fontsize": size_pt, "ha": "center", "va": "center", "bbox": BACKING, "zorder": 9}
        for where, point, name in zip(zip(x, y, strict=True), points, names, strict=True):
            extent = np.array([measure(short(name, 24)), size_pt])
            for side in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)):
                shift = np.array(side) * (extent / 2 + gap_pt * (1.4 if all(side) else 2))
                box = Bbox([point + shift - extent / 2 - 0.7, point + shift + extent / 2 + 0.7])
                if frame.contains(*box.p0) and frame.contains(*box.p1) and not box.count_overlaps(taken):
                    taken.append(box)
                    text = ax.annotate(plain(short(name, 24)), where, tuple(shift), textcoords="offset points", **font)
                    text.set_in_layout(False)
                    lend_fonts([text])
                    break

    def _draw_legend(self, handles: Sequence[Any], labels: Sequence[str], heading: str) -> None:
        size_pt = self.size.pt(9 if self.is_ours else 8)
        # A dashed line needs a longer sample than a patch does.
        sample_em = 2.4 if any(_is_line(each) for each in handles) else 1.3
        measure = measure_pt(size_pt)
        gap_pt = (sample_em + 0.5 + 1.2) * size_pt
        texts = [wrapped(short(each, 160), self._width_pt - gap_pt, measure) for each in labels]
        widths = [max(map(measure, text)) + gap_pt for text in texts]
        most = next(
            (n for n in range(len(texts), 1, -1) if sum(max(widths[k::n]) for k in range(n)) <= self._width_pt), 1
        )
        rows = -(-len(texts) // most)
        even = -(-len(texts) // rows)
        columns = even if sum(max(widths[k::even]) for k in range(even)) <= self._width_pt else most
        # Matplotlib fills a column first, and people read along a row.
        order = [n for column in range(columns) for n in range(column, len(texts), columns)]
        options: Any = {"frameon": False, "fontsize": size_pt, "title_fontsize": size_pt, "ncols": columns}
        options |= {"handlelength": sample_em, "handletextpad": 0.5, "columnspacing": 1.2, "labelspacing": 0.35}
        options |= {"handles": [handles[n] for n in order], "labels": [plain("\n".join(texts[n])) for n in order]}
        head = wrapped(heading, self._width_pt, measure) if heading else []
        options |= {"title": plain("\n".join(head)), "borderpad": 0.1}
        if self.is_ours:
            self.figure.legend(loc="outside lower center", **options)
            lines = len(head) + max(sum(map(len, texts[k::columns])) for k in range(columns))
            self.grow((lines * 1.35 + 0.8) * size_pt / 72 / self.size.scale)
        else:
            below = offset_copy(self.ax.transAxes, self.figure, y=-32, units="points")
            self.ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, **options)

    def _set(self, texts: Sequence[str], screen_pt: float, font: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        size_pt = self.size.pt(screen_pt)
        measure = measure_pt(size_pt, font.get("fontweight", "normal"))
        lines = [line for each in texts if each for line in wrapped(short(each, 400), self._width_pt, measure)]
        return plain("\n".join(lines)), font | {"fontsize": size_pt, "linespacing": _LEADING}

    def _draw_heading(self, blocks: list[tuple[str, dict[str, Any]]]) -> None:
        if not self.is_ours:
            under = self.ax.set_title(blocks[-1][0], loc="left", **blocks[-1][1]) if blocks else None
            for text, font in blocks[-2::-1]:
                place: Any = {"xycoords": under, "xytext": (0, 3), "textcoords": "offset points", "va": "bottom"}
                under = self.ax.annotate(text, (0, 1), **place, **font)
            return
        down_pt = _MARGIN_PT * self.size.scale if blocks else 0.0
        for text, font in blocks:
            corner = offset_copy(self.figure.transFigure, self.figure, _MARGIN_PT, -down_pt, units="points")
            self.figure.text(0, 1, text, transform=corner, va="top", **font)
            down_pt += (text.count("\n") + 1) * font["fontsize"] * _LEADING + 2
        height_in = self.size.height_in or min(self.figure.get_figheight() + down_pt / 72, self.size.tallest_in)
        self.figure.set_figheight(height_in)
        engine: Any = self.figure.get_layout_engine()
        engine.set(rect=(0, 0, 1, max(1 - down_pt / 72 / height_in, 0.01)), w_pad=0.07 * self.size.scale)

    def _check(self) -> None:
        if crowded := crowded_labels(self.figure):
            size = "{:.3g} by {:.3g} inches".format(*self.figure.get_size_inches())
            warn(
                f"at {size}, labels such as {quoted(crowded[0])} overlap or are cut off. Make the figure larger, "
                "leave the title off, or show fewer series.",
                kind="crowded-figure",
                subject=crowded[0],
            )


def _is_line(handle: Any) -> bool:
    is_filled = hasattr(handle, "get_fill") and handle.get_fill()
    return hasattr(handle, "get_linestyle") and not is_filled and handle.get_linestyle() not in ("None", "")


def say(ax: Axes, text: str) -> None:
    """What an empty panel has to tell."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY, bbox=BACKING)


def panel_sheet(selection: Selection, ax: Axes | None, size: SizeLike, title: Title, height_in: float = 3.5) -> Sheet:
    """`height_in` is that of one row of panels on a screen."""
    size, (rows, columns) = figure_size(size, selection.width_in), selection.shape(size)
    height_in = 1.75 * rows if rows > 1 and columns == 1 else height_in * (1.6 if rows > 1 else 1)
    shape = (rows, columns)
    sheet = Sheet(ax, height_in, selection.width_in, shape, size=size, title=title, rigid=rows > columns, sharey=True)
    for each, phase in zip(sheet.axes, selection.phases if len(selection.phases) > 1 else (), strict=False):
        # Without a place, matplotlib measures every label on the panel to find one.
        each.set_title(plain(short(phase, int(8 * size.room_in / columns))), fontsize=10, y=1.0, pad=4 * size.scale)
    return sheet


def label_left(sheet: Sheet, text: str) -> None:
    """The label of the y axis, on the first panel of each row."""
    for each in sheet.axes:
        if not sheet.is_ours or each.get_subplotspec().is_first_col():  # type: ignore
            each.set_ylabel(text)


def time_axis(ax: Axes, scenario: ScenarioRecord, first_s: int, last_s: int) -> int:
    """Make x the time since `first_s` of the scenario. Returns the seconds in its unit."""
    span_s = last_s - first_s
    unit, size_s = duration_unit(span_s)
    origin = f"{span_text(first_s)} after the start" if first_s else "the start"
    if not is_pattern(scenario):
        moment = parse_time(scenario.start) + timedelta(seconds=first_s)
        origin = f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00") + " UTC"
    ax.set(xlim=(0, span_s / size_s), xlabel=f"Time since {origin} ({unit})")
    ax.xaxis.set_major_locator(MultipleLocator(round_span_s(span_s / 8) / size_s))
    return size_s


def availability_axis(ax: Axes, which: str, percents: Any) -> bool:
    """Scale "x" or "y" for these values. Returns whether it is in nines, which it is if they differ near 100.

    That scale is the logarithm of the unavailability plus a little, so that 100 has a place at its end.
    """
    values = np.asarray(percents, float)
    axis, lost = getattr(ax, f"{which}axis"), 100 - values
    least = lost[lost > 0].min(initial=100)
    if least >= 1 or lost.max() < 20 * least:
        low, high = values.min(), values.max()
        pad = 0.06 * ((high - low) or min(least, 10))
        ax.set(**{f"{which}lim": (low - pad, high + pad)})
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low - pad, high + pad)
        axis.set_ticks([each for each in ticks if max(low - pad, 0) <= each <= min(high + pad, 100 + 1e-12)])
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z.12g}"))
        return False
    decades = math.ceil(-math.log10(least) - 1e-6)
    little = 10.0**-decades / 4

    def forward(percent: Any) -> Any:
        return -np.log10(np.maximum(100 - np.asarray(percent, float) + little, little / 100))

    def inverse(place: Any) -> Any:
        return 100 + little - 10 ** -np.clip(place, -9, 30)

    getattr(ax, f"set_{which}scale")("function", functions=(forward, inverse))
    low, high = forward(values.min()), forward(100)
    ticks = [0, *(100 - 10.0**-power for power in range(-1, decades + 1)), 100]
    if high - low < 4.5:
        ticks += [100 - 5 * 10.0**-power for power in range(-1, decades + 1)] if which == "y" else [50]
    # The axis starts at a tick, so that the lowest value has one on each side.
    low = max(forward(each) for each in ticks if each <= values.min())
    ticks = sorted(each for each in ticks if forward(each) >= low)
    axis.set_ticks(ticks, [f"{each:.12g}" for each in ticks])
    axis.set_minor_locator(NullLocator())
    ax.set(**{f"{which}lim": (inverse(low - 0.03 * (high - low)), inverse(high + 0.04 * (high - low)))})
    return True
