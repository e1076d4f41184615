"""The timeline of a prediction."""

from datetime import UTC
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...availability.prediction import Prediction
from ..series import span_text
from .style import COLOURS, new_axes, plain

MAX_LANES, MAX_NOTICES = 30, 10
_AVAILABLE, _SHORT, _LONG, _NOTICE = "#CFE6F5", COLOURS[1], "#A32800", "0.6"
_BAR, _SPEEDS_LANE = 0.6, 4.0


def plot_prediction_timeline(prediction: Prediction, *, ax: Axes | None = None) -> Figure:
    """A lane for each place, screen and phase, and for each satellite that a notice takes out.

    A route's lane has a stripe for each speed, the lowest on top, and a line where each leg ends. If there are more
    than 30 lanes, those with the longest outages are drawn.
    """
    groups: Any = prediction.summary.groupby(["kind", "location", "screen", "phase"], sort=False)
    lanes: list[pd.DataFrame] = [each for _, each in groups]
    worst = np.argsort([-each["longest_outage_s"].max() for each in lanes], kind="stable")
    lanes = [lanes[index] for index in sorted(worst[:MAX_LANES])]
    notices: Any = prediction.notices[prediction.notices["applied"]]
    satellites = list(dict.fromkeys(notices["satellite"]))
    heights = [_SPEEDS_LANE if len(each) > 1 else 1.0 for each in lanes]
    figure, ax = new_axes(ax, (9.0, 1.7 + 0.38 * (sum(heights) + min(len(satellites), MAX_NOTICES))))

    ticks, top = {}, 0.0
    for lane, height in zip(lanes, heights, strict=True):
        ticks |= _draw_lane(ax, prediction, lane, top + (1 - _BAR) / 2, height - 1 + _BAR)
        top += height
    for satellite in satellites[:MAX_NOTICES]:
        own = notices[notices["satellite"] == satellite]
        _bars(ax, own["start"], own["end"].fillna(prediction.end), top + (1 - _BAR) / 2, _BAR, _NOTICE)
        ticks[top + 0.5] = satellite
        top += 1

    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    first, last = _days([prediction.start, prediction.end])
    pad = max((last - first) * 0.01, 180 / 86_400 - (last - first))
    ax.set(xlim=(first - pad, last + pad), ylim=(top, 0), xlabel=f"Time (UTC), from {prediction.start:%Y-%m-%d %H:%M}")
    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=UTC))
    formatter = dates.ConciseDateFormatter(locator, tz=UTC, show_offset=False)
    ax.xaxis.set_major_formatter(formatter)
    title = "Clear" if prediction.clear else "Not clear"
    title += f"; the worst {MAX_LANES} of {len(worst):,} lanes" if len(worst) > MAX_LANES else ""
    title += f"; {MAX_NOTICES} of {len(satellites)} satellites with notices" if len(satellites) > MAX_NOTICES else ""
    title += "; a pattern, not the real sky" if "pattern" in set(prediction.sources["kind"]) else ""
    ax.set_title(title, loc="left", pad=24)

    rule = span_text(prediction.max_outage_s)
    keys = {"available": _AVAILABLE, f"outage up to {rule}": _SHORT, f"outage over {rule}": _LONG}
    keys |= {"out by notice": _NOTICE} if satellites else {}
    handles: list[Any] = [Patch(color=colour, label=label) for label, colour in keys.items()]
    if len(prediction.legs) > 1:
        handles.append(Line2D([], [], color=COLOURS[0], linestyle="", marker="|", markersize=10, label="next leg"))
    spacing: Any = {"borderaxespad": 0, "handlelength": 1, "handletextpad": 0.5, "columnspacing": 1.2}
    ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=9, **spacing)
    return figure


def _draw_lane(ax: Axes, prediction: Prediction, lane: Any, top: float, height: float) -> dict[float, str]:
    """Returns the lane's labels by height."""
    head, stripe = lane.iloc[0], height / len(lane)
    outages: Any = prediction.outages
    own = (outages["kind"] == head["kind"]) & (outages["screen"] == head["screen"])
    if head["kind"] != "route":
        own &= (outages["location"] == head["location"]) & (outages["phase"] == head["phase"])
    # Stripes are as wide as the range of speeds that they stand for, since speeds lie closer around outages.
    speeds_kt = lane["speed_kt"].to_numpy()
    edges = np.concatenate([speeds_kt[:1], (speeds_kt[1:] + speeds_kt[:-1]) / 2, speeds_kt[-1:]])
    edges = top + height * (edges - edges[0]) / np.ptp(edges) if np.ptp(edges) else top + stripe * np.arange(len(edges))
    ends = _days(lane["end"])
    ax.fill_betweenx(edges, _days(lane["start"])[0], np.append(ends, ends[-1]), step="post", color=_AVAILABLE)
    for breaks_rule, colour in ((False, _SHORT), (True, _LONG)):
        chosen = outages[own & (outages["breaks_rule"] == breaks_rule)]
        row = np.searchsorted(speeds_kt, chosen["speed_kt"])
        _bars(ax, chosen["start"], chosen["end"], edges[row], np.diff(edges)[row], colour)

    name = plain(head["location"] if len(head["location"]) <= 32 else head["location"][:31] + "…")
    screen = f", {plain(head['screen'])}" if len(prediction.settings["screens"]) > 1 else ""
    if head["kind"] != "route":
        return {top + height / 2: f"{name}{' arrival' * (head['kind'] == 'arrival')}, {plain(head['phase'])}{screen}"}
    paces = np.linspace(0, 1, 20)
    legs = prediction.legs[:-1]
    elapsed = np.interp(paces, [0, 1], [1 / speeds_kt[0], 1 / speeds_kt[-1]])
    heights = np.interp(1 / elapsed, speeds_kt[[0, -1]], [top, top + height]) if len(lane) > 1 else top + height * paces
    for latest, earliest in zip(_days(legs["latest_end"]), _days(legs["earliest_end"]), strict=True):
        ax.plot(latest + paces * (earliest - latest), heights, color=COLOURS[0], linewidth=0.6, zorder=1.5)
    if len(lane) == 1:
        return {top + height / 2: f"{name}, {speeds_kt[0]:.0f} kt{screen}"}
    slowest, fastest = (f"{each:.0f} kt" for each in speeds_kt[[0, -1]])
    return {top + 0.15: slowest, top + height / 2: name + screen, top + height - 0.15: fastest}


def _bars(ax: Axes, starts: Any, ends: Any, top: Any, height: Any, colour: str) -> None:
    """The outline keeps a minute visible among three days."""
    first, last = _days(starts), _days(ends)
    left, right, upper, lower = np.broadcast_arrays(first, last, top, top + height)
    corners = np.array([[left, upper], [right, upper], [right, lower], [left, lower]]).transpose(2, 0, 1)
    ax.add_collection(PolyCollection(list(corners), color=colour, linewidth=0.8, zorder=2))


def _days(moments: Any) -> np.ndarray:
    return np.asarray(dates.date2num(pd.DatetimeIndex(moments).to_numpy("datetime64[s]")))
