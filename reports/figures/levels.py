"""A level over time, and the time that it spends in each of ADS-B's categories."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...availability import Result
from ...inputs import InputError
from ...inputs.words import percent
from ..series import CATEGORIES, KEYS, Series, featured, sampling, small_percent, span_text
from .layout import Sheet, time_axis
from .palette import COLOURS, GREY, INK, fill_look
from .sizes import SizeLike, Title
from .spans import Moment, bin_span_s, shown_span_s
from .style import plain

_MOST_SAMPLES, _BINS = 3000, 400
_UNAVAILABLE = "#FBDDC4"


def plot_levels(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    location: str | None = None,
    level: str | None = None,
    start: Moment | None = None,
    duration: str | float | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """A level against its alert limit at one location, above the number of satellites in view.

    The study must have kept its samples. Shading shows the screen's verdict, which may rest on other levels too.

    Args:
        result: A stored or a fresh result.
        scenario: The scenario or failure case to show. By default it is the first.
        screen: The screen to show. By default it is the first.
        phase: The phase of flight to show. By default it is the first.
        location: Its name. By default it is the least available.
        level: Which of the screen's levels to show, such as `"hpl"` or `"vpl"`.
        start: Where the part to show begins: a moment, or the time since the study's start, such as `"3h20m"`.
        duration: How much to show, such as `"4h"`.
        size: `"column"`, `"page"`, `"slide"`, a width in inches, or a width and a height.
        title: False leaves the heading off, and text takes the place of the title.
        ax: Your own Axes to draw on.

    Examples:
        >>> from gnssavail.availability import Study
        >>> from gnssavail.reports.figures import figure_data, plot_levels
        >>> result = Study(grid="KJFK", phases="npa", step="1h", samples=True).run()
        >>> len(figure_data(plot_levels(result)))
        24
    """
    series = Series.chosen(result, scenario, screen, phase)
    place, shown = series.location(location), series.level(level)
    samples = result.table("samples", **series.where, location=place["location"])
    step_s = series.settings.sample_step_s
    first_s, last_s = shown_span_s(series.settings, start, duration, step_s)
    samples = samples.iloc[first_s // step_s : last_s // step_s]
    together = 1 if len(samples) <= _MOST_SAMPLES else bin_span_s((last_s - first_s) / _BINS, step_s) // step_s
    firsts = np.arange(0, len(samples), together)
    values = np.maximum.reduceat(samples[shown.column].to_numpy(), firsts)
    in_view, available = (np.minimum.reduceat(samples[key].to_numpy(), firsts) for key in ("in_view", "available"))

    sheet = Sheet(ax, 4.3, shape=(2, 1), size=size, title=title, sharex=True, height_ratios=(3.2, 1))
    ax = sheet.ax
    below = sheet.axes[1] if sheet.is_ours else sheet.ax.twinx()
    unit_s = time_axis(sheet.axes[-1], series.settings, first_s, last_s)
    edges = np.append(firsts, len(samples)) * step_s / unit_s
    top = _scale(ax, values[np.isfinite(values)], shown.limit)
    line = ax.stairs(np.minimum(values, 2 * top), edges, baseline=None, color=COLOURS[0], linewidth=1.2, zorder=3)
    handles: list[Any] = [line]
    labels = [shown.name]
    if shown.limit is not None:
        handles.append(ax.axhline(shown.limit, color=COLOURS[3], linestyle="--", linewidth=1.3, zorder=4))
        labels.append(shown.limit_label)
    along_top: Any = {"transform": ax.get_xaxis_transform(), "clip_on": False, "linestyle": "", "markersize": 4}
    for chosen, marker, label in ((np.isinf(values), "x", "no level"), (np.isfinite(values), "^", "off the scale")):
        if (x := ((edges[1:] + edges[:-1]) / 2)[chosen & (values > top)]).size:
            handles += ax.plot(x, np.ones_like(x), marker=marker, color=INK, label=label, zorder=4, **along_top)
            labels.append(label)
    if not available.all():
        starts, ends = edges[np.flatnonzero(np.diff(np.pad(~available, 1)))].reshape(-1, 2).T
        spans = list(zip(starts, ends - starts, strict=True))
        for each in sheet.axes:
            look: Any = {"color": _UNAVAILABLE, "linewidth": 0.4, "zorder": 0.3, "label": "unavailable"}
            each.broken_barh(spans, (0, 1), transform=each.get_xaxis_transform(), **look)
        handles.append(Patch(color=_UNAVAILABLE))
        labels.append("unavailable")
    ax.set_ylabel(plain(shown.axis_label))

    counts = below.stairs(in_view, edges, baseline=None, color=GREY, linewidth=1.0)
    below.set(ylim=(in_view.min() - 0.7, in_view.max() + 0.7), ylabel="In view\n(count)")
    below.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    if sheet.is_ours:
        sheet.figure.align_ylabels()
    else:
        handles.append(counts)
        labels.append("in view")
    sheet.legend(handles, labels)
    span = span_text(together * step_s)
    return sheet.titled(
        f"{shown.name[0].upper()}{shown.name[1:]} at {place['location']}",
        f"{series} · available {percent(place['availability'])}% of the study's time",
        f"Each step shows the worst sample in {span}." if together > 1 else "",
        data=pd.DataFrame(
            {**series.where, "location": place["location"], "elapsed_s": first_s + firsts * step_s}
            | {shown.column: values, "limit_m" if shown.unit else "limit": shown.limit}
            | {"in_view": in_view, "available": available}
        ),
        caution=series.caution,
    )


def _scale(ax: Axes, finite: np.ndarray, limit: float | None) -> float:
    """Linear if the levels are of the limit's order, and else logarithmic. Returns the top of the axis."""
    usual = float(np.median(finite)) if finite.size else limit or 1.0
    mark, highest = limit or usual or 1.0, finite.max(initial=0)
    if usual <= 0 or (usual > mark / 10 and highest < 4 * mark):
        top = 1.12 * max(highest, mark)
        ax.set_ylim(0, top)
        return top
    top = 1.4 * max(min(highest, 30 * max(mark, usual)), mark)
    bottom = min(finite[finite > 0].min(), mark) / 1.4
    ax.set(yscale="log", ylim=(bottom, top))
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top / bottom < 1000 else (1,)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    return top


def plot_categories(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The share of the area and the time in each of ADS-B's categories of integrity (NIC) and accuracy (NACp)."""
    table: Any = result.table("categories")
    rows = featured(result, scenario, screen, phase).merge(table[KEYS].drop_duplicates())
    if rows.empty:
        raise InputError("this choice has no categories, which the phase adsb gives", kind="needs-categories")
    series = Series.chosen(result, *rows.iloc[0][KEYS])
    table = series.table("categories")
    table = table.loc[table["samples"] > 0]
    categories = sorted(table["category"].unique(), reverse=True)
    sheet = Sheet(ax, 0.8 + 0.4 * max(len(categories), 3), size=size, title=title, rigid=True)
    for number, measure in enumerate(CATEGORIES):
        own = table.loc[table["measure"] == measure]
        shares = own["area_weighted_share"].to_numpy()
        y = own["category"].map(categories.index).to_numpy(float) + 0.4 * number - 0.2
        bars = sheet.ax.barh(y, 100 * shares, 0.4, **fill_look(number))
        sheet.ax.bar_label(
            bars, [f"{CATEGORIES[measure]} {small_percent(each)}" for each in shares], fontsize=8, padding=3
        )
    sheet.row_labels([str(each) for each in categories])
    sheet.ax.set(xlim=(0, 135), xticks=range(0, 101, 20), xlabel="Share of area and time (%)", ylabel="Category")
    where = f"{series} · {sampling(series.settings)}"
    rule = "The US rule asks for NIC 7 and NACp 8, or higher."
    data = table[[*KEYS, "measure", "category", "area_weighted_share"]]
    return sheet.titled("Categories of ADS-B", where, rule, data=data, caution=series.caution)
