"""How long outages last, and when they come."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import NullLocator

from ...availability import Result
from ...availability.result.stored import Choice
from ...inputs import InputError
from ...inputs.words import percent
from ..series import Series, least_available, sampling, span_text, spelled
from .histogram import FLOOR, TITLE, Histogram
from .layout import Sheet, label_left, panel_sheet, say, time_axis
from .palette import COLOURS, GREY, fill_look
from .selection import MAX_PANELS
from .sizes import SizeLike, Title, figure_size
from .spans import Moment, bin_span_s, elapsed_s, shown_span_s

LANES, MOST_LANES = 30, 100
AVAILABLE, OUTAGE = "#DCECF7", "#A32800"
_TIME_BINS, _LANE_IN = 400, 0.19


def plot_outage_histogram(
    result: Result,
    *,
    scenario: Choice = None,
    screen: Choice = None,
    phase: Choice = None,
    stacked: bool = False,
    bins: str | float | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """The count of outages by duration, on a logarithmic scale, with a panel for each phase.

    A bin holds the durations above its lower edge and up to its upper one.

    Args:
        result: A stored or a fresh result.
        scenario: One name or several. By default up to six scenarios are shown, and of more the first four.
        screen: One name or several.
        phase: One name or several, up to four.
        stacked: Stack the scenarios, as figures 7 to 15 of Brown et al. 1993 do. Else they stand side by side.
        bins: The width of a bin, such as `"5m"`, or `"log"` for bins that widen from seconds to days. By default
            durations share a bin only where the bars would be too thin.
        size: `"column"`, `"page"`, `"slide"`, a width in inches, or a width and a height.
        title: False leaves the heading off, and text takes the place of the title.
        ax: Your own Axes to draw on. They get the first phase.

    Examples:
        >>> from gnssavail.availability import Study
        >>> from gnssavail.reports.figures import plot_outage_histogram
        >>> result = Study(grid="KJFK", phases="npa").run()
        >>> plot_outage_histogram(result, size="column", title=False).get_figwidth().item()
        3.5
    """
    panels = MAX_PANELS if ax is None else 1
    histogram = Histogram.of(result, scenario, screen, phase, stacked=stacked, bins=bins, size=size, panels=panels)
    sheet = panel_sheet(histogram.selection, ax, size, title)
    sheet.ax.set(yscale="log", ylim=(FLOOR, histogram.top))
    sheet.ax.yaxis.set_minor_locator(NullLocator())
    sheet.ax.set_yticks(list(histogram.count_ticks), list(histogram.count_ticks.values()))
    for each, panel in zip(sheet.axes, histogram.panels, strict=True):
        for group in range(len(panel.counts)):
            _add_bars(each, panel.bars(group, stacked), fill_look(group))
        each.set(xlim=(0, panel.right), xlabel=panel.label)
        each.set_xticks(list(panel.ticks), list(panel.ticks.values()))
        each.grid(False, axis="x")
        if not panel.counts.any():
            say(each, "No outage")
    label_left(sheet, histogram.count_label)
    sheet.legend([Patch(**fill_look(group)) for group in range(len(histogram.keys))], histogram.keys)
    return sheet.titled(TITLE, *histogram.selection.details, data=histogram.table, caution=histogram.caution)


def _add_bars(ax: Axes, bars: np.ndarray, look: dict[str, Any]) -> None:
    """What `ax.bar` leaves, without the scaling and measuring that take it most of its time."""
    shapes = [Rectangle((x, y), right - x, top - y, in_layout=False, **look) for x, right, y, top in bars.tolist()]
    for each in shapes:
        ax.add_artist(each)
    ax.add_container(BarContainer(shapes, datavalues=bars[:, 3] - bars[:, 2], orientation="vertical"))


def plot_outage_timeline(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    location: Choice = None,
    start: Moment | None = None,
    duration: str | float | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """When each location is out.

    Where there are too many outages to tell apart, spans of time are shaded by the share that is unavailable.

    Args:
        result: A stored or a fresh result.
        scenario: The scenario or failure case to show. By default it is the first.
        screen: The screen to show. By default it is the first.
        phase: The phase of flight to show. By default it is the first.
        location: One name or several. By default the 30 least available are shown.
        start: Where the part to show begins: a moment, or the time since the study's start, such as `"3h20m"`.
        duration: How much to show, such as `"4h"`.
        size: `"column"`, `"page"`, `"slide"`, a width in inches, or a width and a height.
        title: False leaves the heading off, and text takes the place of the title.
        ax: Your own Axes to draw on.

    Examples:
        >>> from gnssavail.availability import Study
        >>> from gnssavail.reports.figures import figure_data, plot_outage_timeline
        >>> result = Study(grid="KJFK", phases="npa").run()
        >>> len(figure_data(plot_outage_timeline(result))) == len(result.outages)
        True
    """
    series = Series.chosen(result, scenario, screen, phase)
    locations, notes = series.table("locations"), []
    if names := spelled("location", location, locations["location"]):
        if len(names) > MOST_LANES:
            raise InputError(f"a timeline has room for {MOST_LANES} locations, not {len(names):,}", kind="too-many")
        lanes = locations.set_index("location", drop=False).loc[names]
    else:
        lanes = locations
        most = figure_size(size).rows(LANES, _LANE_IN, 1.9)
        if len(locations) > most:
            lanes = least_available(locations, most)
            notes.append(f"The {most} least available of {len(locations):,} locations.")
    names = lanes["location"].tolist()
    (first_s, last_s) = shown_span_s(series.settings, start, duration, series.settings.step_s)
    sheet = Sheet(ax, 0.9 + _LANE_IN * len(names), size=size, title=title, rigid=True)
    span_s = last_s - first_s
    ax = sheet.ax
    unit_s = time_axis(sheet.ax, series.settings, first_s, last_s)
    ax.add_collection(_boxes(np.arange(len(names)), 0, span_s / unit_s, color=AVAILABLE, linewidth=0))

    lane, start_s, end_s = _outages_within(series, names, first_s, last_s)
    if np.bincount(lane, minlength=1).max() <= _TIME_BINS / 2:
        # The outline keeps a minute visible in a month.
        ax.add_collection(_boxes(lane, start_s / unit_s, end_s / unit_s, color=OUTAGE, linewidth=0.3, label="outage"))
        if lane.size:
            sheet.legend([Patch(color=AVAILABLE, label="available"), Patch(color=OUTAGE, label="outage")])
        else:
            sheet.legend([Patch(color=AVAILABLE, label="available: no outage")])
    else:
        bin_s = bin_span_s(span_s / _TIME_BINS, series.settings.step_s)
        _shade(sheet, (lane, start_s, end_s), len(names), np.append(np.arange(0, span_s, bin_s), span_s), unit_s)
        notes.append(f"Each span of {span_text(bin_s)} is shaded; pale blue has no outage.")

    if span_s < series.settings.duration_s:
        notes.append("The percentages are of the whole study.")
    sheet.row_labels(names, share=0.28)
    ax.spines["left"].set_visible(False)
    right = ax.secondary_yaxis("right")
    right.set_ticks(range(len(names)), [percent(each, 1) for each in lanes["availability"]], fontsize=8, color=GREY)
    right.tick_params(length=0)
    right.yaxis.set_gid("names")
    right.spines["right"].set_visible(False)
    place = ((1, 1), (30 * sheet.size.scale, 2), "axes fraction", "offset points")
    ax.annotate("Available (%)", *place, ha="right", fontsize=8, color=GREY)
    spans = {"start_s": first_s + start_s, "end_s": first_s + end_s, "duration_s": end_s - start_s}
    data = pd.DataFrame({**series.where, "location": np.array(names, object)[lane], **spans})
    details = (f"{series} · {sampling(series.settings)}", " ".join(notes))
    return sheet.titled(
        "Outages by location", *details, data=data.iloc[np.lexsort([start_s, lane])], caution=series.caution
    )


def _outages_within(series: Series, names: list[str], first_s: int, last_s: int) -> np.ndarray:
    """The lane, start and end of each outage, cut to the span and counted from its start."""
    found = [np.zeros((3, 0), np.int64)]
    for part in series.result.batches("outages", **series.where, location=names):
        ends = [
            elapsed_s(part[key], series.settings).round().clip(first_s, last_s) - first_s for key in ("start", "end")
        ]
        found.append(np.array([pd.Index(names).get_indexer(part["location"]), *ends], np.int64)[:, ends[0] < ends[1]])
    return np.concatenate(found, axis=1)


def _shade(sheet: Sheet, outages: Any, lanes: int, edges_s: np.ndarray, unit_s: int) -> None:
    lane, start_s, end_s = outages
    lost_s = np.zeros((lanes, edges_s.size))
    for number in np.unique(lane):
        starts_s = np.sort(start_s[lane == number])
        ends_s = np.sort(end_s[lane == number])
        # The time lost so far rises during each outage and is level between them.
        total_s = np.append(0, np.cumsum(ends_s - starts_s).repeat(2)[:-1])
        lost_s[number] = np.interp(edges_s, np.column_stack([starts_s, ends_s]).ravel(), total_s)
    share = 100 * np.diff(lost_s) / np.diff(edges_s)
    lane, span = np.nonzero(share > 0)
    colours = LinearSegmentedColormap.from_list("lost", ["#F3B05E", COLOURS[3], "#4D1000"])
    scale: Any = {"cmap": colours, "norm": Normalize(0, share.max())}
    ends = (edges_s[span] / unit_s, edges_s[span + 1] / unit_s)
    sheet.ax.add_collection(
        _boxes(lane, *ends, array=share[lane, span], edgecolors="face", linewidth=0.2, label="shade", **scale)
    )
    sheet.grow(0.7)
    place: Any = {
        "ax": sheet.ax,
        "location": "bottom",
        "aspect": 25 if sheet.size.narrow else 40,
        "shrink": 1.0 if sheet.size.narrow else 0.6,
        "pad": 0.03 if sheet.is_ours else 0.2,
    }
    sheet.figure.colorbar(ScalarMappable(**scale), label="Time unavailable (%)", **place)


def _boxes(lane: np.ndarray, start: Any, end: Any, **look: Any) -> PolyCollection:
    """One collection, which draws many times faster than a patch for each."""
    left, right, bottom, top = np.broadcast_arrays(start, end, lane + 0.36, lane - 0.36)
    corners: Any = np.array([[left, top], [right, top], [right, bottom], [left, bottom]]).transpose(2, 0, 1)
    return PolyCollection(corners, **look)
