"""How long outages last, and when they come."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MultipleLocator, NullLocator

from ...availability import Result
from ...availability.percent import percent
from ...availability.store.result import Choice
from ...inputs import InputError
from ..series import KEYS, Series, featured, least_available, sampling, span_text, spelled
from .layout import Sheet, say
from .panels import Panels
from .scales import Moment, bin_span_s, duration_unit, elapsed_s, shown_span_s, time_axis
from .style import COLOURS, GREY

LANES, MOST_LANES = 30, 100
AVAILABLE, OUTAGE = "#DCECF7", "#A32800"
_FLOOR = 0.6
_TIME_BINS = 400


def plot_outage_histogram(
    result: Result,
    *,
    scenario: Choice = None,
    screen: Choice = None,
    phase: Choice = None,
    stacked: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """The count of outages by duration, on a logarithmic scale, with a panel for each phase.

    Scenarios stand side by side, or are `stacked` as in figures 7 to 15 of Brown et al. 1993. Durations share a bin
    where the bars would be too thin; a bin holds those above its lower edge and up to its upper one.
    """
    panels = Panels.of(result, featured(result, scenario, screen, phase), ax, len(COLOURS) if scenario else None)
    sheet, rows = panels.sheet, pd.concat(panels.groups)
    table: Any = result.table("outage_histogram", **{key: rows[key].unique().tolist() for key in KEYS})
    table = table.merge(pd.concat(each[KEYS].assign(group=n) for n, each in enumerate(panels.groups)), on=KEYS)
    step_s = math.gcd(*(result.scenario(name)["step_s"] for name in rows["base_scenario"].unique()))
    unit, unit_s = duration_unit(table["duration_s"].to_numpy().max(initial=10 * step_s) / 2)
    columns = 1 if len(sheet.axes) == 1 else 3 if len(sheet.axes) == 3 else 2
    most_bins = min(60, max(6, 170 // columns // (1 if stacked else len(panels.groups))))

    tallest = 1
    for each, name in zip(sheet.axes, panels.phases, strict=True):
        own = table.loc[table["phase"] == name]
        longest_s = own["duration_s"].to_numpy().max(initial=0)
        bin_s = bin_span_s(longest_s / most_bins, step_s)
        counts = np.zeros((len(panels.groups), max(math.ceil(longest_s / bin_s), 5)), np.int64)
        np.add.at(counts, (own["group"], -(-own["duration_s"].to_numpy(np.int64) // bin_s) - 1), own["count"])
        _draw_counts(each, counts, bin_s / unit_s, stacked, binned=bin_s > step_s)
        tallest = max(tallest, (counts.sum(axis=0) if stacked else counts).max())
        tick_s = bin_span_s(counts.shape[1] * bin_s / (10, 7, 5)[columns - 1], bin_s)
        each.xaxis.set_major_locator(MultipleLocator(tick_s / unit_s))
        each.set_xlabel(f"Duration ({unit})" + (f", bins of {span_text(bin_s)}" if bin_s > step_s else ""))
        each.grid(False, axis="x")
        if not counts.any():
            say(each, "No outage")
    sheet.ax.set(yscale="log", ylim=(_FLOOR, max(tallest * 1.5, 12)))
    sheet.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if tallest < 70 else (1,)))
    sheet.ax.yaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
    sheet.ax.yaxis.set_minor_locator(NullLocator())
    for each in sheet.axes[::columns]:
        each.set_ylabel("Outages (count, stacked)" if stacked else "Outages (count)")
    if len(panels.groups) > 1:
        quiet = [not each["outages"].any() for each in panels.groups]
        labels = [f"{label}{': no outage' * none}" for label, none in zip(panels.labels, quiet, strict=True)]
        sheet.legend([Patch(color=colour) for colour in COLOURS[: len(labels)]], labels)
    return sheet.titled("Outages by duration", *panels.details)


def _draw_counts(ax: Axes, counts: np.ndarray, bin_width: float, stacked: bool, binned: bool) -> None:
    """`counts` is [group, bin]. A bin of one duration is centred on it."""
    groups, bins = counts.shape
    centres = (np.arange(bins) + (0.5 if binned else 1)) * bin_width
    width = 0.84 * bin_width / (1 if stacked else groups)
    for number, own in enumerate(counts):
        below = counts[: number if stacked else 0].sum(axis=0)
        x = centres if stacked else centres + (number - (groups - 1) / 2) * width
        ax.bar(x[own > 0], own[own > 0], width, below[own > 0], color=COLOURS[number], linewidth=0)
    ax.set_xlim(0, centres[-1] + 0.7 * bin_width)


def plot_outage_timeline(
    result: Result,
    *,
    scenario: str | None = None,
    screen: str | None = None,
    phase: str | None = None,
    location: Choice = None,
    start: Moment | None = None,
    duration: str | float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """When each location is out: those named, or else the 30 least available.

    `start`, a moment or the time since the study's start, and `duration` choose a part of the window.
    Where there are too many outages to tell apart, spans of time are shaded by the share that is unavailable.
    """
    series = Series.chosen(result, scenario, screen, phase)
    locations, notes = series.table("locations"), []
    if names := spelled("location", location, locations["location"]):
        if len(names) > MOST_LANES:
            raise InputError(f"a timeline has room for {MOST_LANES} locations, not {len(names):,}")
        lanes = locations.set_index("location", drop=False).loc[names]
    elif len(lanes := locations) > LANES:
        lanes = least_available(locations, LANES)
        notes.append(f"The {LANES} least available of {len(locations):,} locations.")
    names, (first_s, last_s) = lanes["location"].tolist(), shown_span_s(series.settings, start, duration)
    sheet, span_s = Sheet(ax, 1.15 + 0.19 * len(names)), last_s - first_s
    ax, unit_s = sheet.ax, time_axis(sheet.ax, series.settings, first_s, last_s)
    ax.add_collection(_boxes(np.arange(len(names)), 0, span_s / unit_s, color=AVAILABLE, linewidth=0))

    lane, start_s, end_s = _outages_within(series, names, first_s, last_s)
    if np.bincount(lane, minlength=1).max() <= _TIME_BINS / 2:
        # The outline keeps a minute visible in a month.
        ax.add_collection(_boxes(lane, start_s / unit_s, end_s / unit_s, color=OUTAGE, linewidth=0.3, label="outage"))
        keys = [Patch(color=AVAILABLE, label="available" if lane.size else "available: no outage")]
        sheet.legend(keys + [Patch(color=OUTAGE, label="outage")] * bool(lane.size))
    else:
        bin_s = bin_span_s(span_s / _TIME_BINS, series.settings["step_s"])
        _shade(sheet, (lane, start_s, end_s), len(names), np.append(np.arange(0, span_s, bin_s), span_s), unit_s)
        notes.append(f"Each span of {span_text(bin_s)} is shaded; pale blue has no outage.")

    if span_s < series.settings["duration_s"]:
        notes.append("The percentages are of the whole study.")
    sheet.row_labels(names, share=0.28)
    ax.spines["left"].set_visible(False)
    right = ax.secondary_yaxis("right")
    right.set_ticks(range(len(names)), [percent(each, 1) for each in lanes["availability"]], fontsize=8, color=GREY)
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    ax.annotate("Available (%)", (1, 1), (30, 2), "axes fraction", "offset points", ha="right", fontsize=8, color=GREY)
    return sheet.titled("Outages by location", f"{series} · {sampling(series.settings)}", " ".join(notes))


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
        starts_s, ends_s = np.sort(start_s[lane == number]), np.sort(end_s[lane == number])
        # The time lost so far rises during each outage and is level between them.
        total_s = np.append(0, np.cumsum(ends_s - starts_s).repeat(2)[:-1])
        lost_s[number] = np.interp(edges_s, np.column_stack([starts_s, ends_s]).ravel(), total_s)
    share = 100 * np.diff(lost_s) / np.diff(edges_s)
    lane, span = np.nonzero(share > 0)
    colours = LinearSegmentedColormap.from_list("lost", ["#FBCB8B", COLOURS[3], "#4D1000"])
    scale: Any = {"cmap": colours, "norm": Normalize(0, share.max())}
    ends = (edges_s[span] / unit_s, edges_s[span + 1] / unit_s)
    sheet.ax.add_collection(
        _boxes(lane, *ends, array=share[lane, span], edgecolors="face", linewidth=0.2, label="shade", **scale)
    )
    if sheet.is_ours:
        sheet.figure.set_figheight(sheet.figure.get_figheight() + 0.6)
    place: Any = {
        "ax": sheet.ax,
        "location": "bottom",
        "aspect": 40,
        "shrink": 0.6,
        "pad": 0.03 if sheet.is_ours else 0.2,
    }
    sheet.figure.colorbar(ScalarMappable(**scale), label="Time unavailable (%)", **place)


def _boxes(lane: np.ndarray, start: Any, end: Any, **look: Any) -> PolyCollection:
    left, right, top, bottom = np.broadcast_arrays(start, end, lane - 0.36, lane + 0.36)
    corners: Any = np.array([[left, top], [right, top], [right, bottom], [left, bottom]]).transpose(2, 0, 1)
    return PolyCollection(corners, **look)
