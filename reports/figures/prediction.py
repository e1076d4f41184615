"""The timeline and the map of a prediction."""

from dataclasses import replace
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
from ...availability.prediction.paths import Flights
from ...availability.prediction.result import FLOWN
from ...inputs.words import counted
from ..prediction import eta_text, expected_times, satellite_name
from ..series import span_text
from .choropleth import map_sheet
from .fitting import short
from .geography import View
from .layout import Sheet
from .palette import COLOURS, INK
from .sizes import SizeLike, Title
from .style import plain

MAX_LANES, MAX_NOTICES = 30, 10
_AVAILABLE, _SHORT, _LONG, _NOTICE = "#CFE6F5", COLOURS[1], "#A32800", "0.6"
_BAR, _SPEEDS_LANE = 0.6, 3.0
_MOST_LABELS, _STRETCH_DOTS = 60, 1500
_MANY_POINTS = 200
_ETA_LOOK: dict[str, Any] = {"color": INK, "marker": "D", "markersize": 3.5, "linewidth": 0.8, "zorder": 3}


def plot_prediction_timeline(
    prediction: Prediction,
    *,
    ax: Axes | None = None,
    size: SizeLike = None,
    title: Title = True,
    lanes: int = MAX_LANES,
) -> Figure:
    """When the outages fall: a lane for each check, and for each satellite that a notice takes out.

    A route's lane has a stripe for each speed, the lowest on top, and a line where each leg ends. A landing's
    lane marks its earliest and its latest ETA.

    Args:
        prediction: What a `Predictor` gave.
        ax: Axes of your own to draw on.
        size: The figure's size, such as `"column"`.
        title: False leaves the heading off, and text replaces it.
        lanes: The most checks to draw. If there are more, those with the worst outages are drawn.
    """
    groups: Any = prediction.summary.groupby(["check", "location"], sort=False)
    worst = groups.agg({"clear": "all", "longest_outage_s": "max"})
    order = np.lexsort((-worst["longest_outage_s"].to_numpy(), worst["clear"].to_numpy()))
    drawn = [groups.get_group(worst.index[index]) for index in sorted(order[:lanes])]
    notices: Any = prediction.notices[prediction.notices["applied"]]
    satellites = list(dict.fromkeys(notices["satellite"]))
    shown = satellites[:MAX_NOTICES]
    cuts = []
    if len(worst) > lanes:
        cuts.append(f"The worst {lanes} of {len(worst):,} lanes.")
    if satellites != shown:
        cuts.append(f"{len(shown)} of {len(satellites)} satellites with notices.")
    heights = [_SPEEDS_LANE if len(each) > 1 and each["kind"].iloc[0] == "route" else 1.0 for each in drawn]
    sheet = Sheet(ax, 0.75 + 0.25 * (sum(heights) + len(shown) + len(cuts)), size=size, title=title, rigid=True)
    ax = sheet.ax

    ticks, top = {}, 0.0
    for lane, height in zip(drawn, heights, strict=True):
        _draw_lane(ax, prediction, lane, top + (1 - _BAR) / 2, height - 1 + _BAR)
        ticks[top + height / 2] = _lane_name(prediction, lane, sheet.size.narrow)
        if height > 1:
            ticks[top + 0.45], ticks[top + height - 0.45] = _slowest_and_fastest(lane)
        top += height
    for satellite in shown:
        own = notices[notices["satellite"] == satellite]
        _bars(ax, own["start"], own["end"].fillna(prediction.end), top + (1 - _BAR) / 2, _BAR, _NOTICE)
        ticks[top + 0.5] = satellite_name(prediction, satellite)
        top += 1

    ax.set_yticks(list(ticks), list(ticks.values()), fontsize=9)
    ax.yaxis.set_gid("names")
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    ax.set_ylim(top, 0)
    # What was left out is said under the axis, where it stays when the heading is left off.
    ax.set_xlabel("\n".join([f"UTC, from {prediction.start:%Y-%m-%d %H:%M}", *cuts]))
    _time_axis(ax, prediction, sheet.size.narrow)
    sheet.legend(_timeline_keys(prediction))
    return _titled(sheet, prediction)


def plot_prediction_map(
    prediction: Prediction, *, ax: Axes | None = None, size: SizeLike = None, title: Title = True
) -> Figure:
    """Where the outages fall: the route with its diversions, or the sites.

    Args:
        prediction: What a `Predictor` gave.
        ax: Axes of your own to draw on.
        size: The figure's size, such as `"column"`.
        title: False leaves the heading off, and text replaces it.
    """
    points, tracks = prediction.points, _tracks(prediction)
    lat, lon = np.concatenate([points[["lat_deg", "lon_deg"]].to_numpy(float), *(each for _, each in tracks)]).T
    view = View.around(lat, lon, np.zeros(lat.size), np.zeros(lat.size))
    sheet = map_sheet(ax, view, size, title, faint=True)

    def placed(table: Any) -> tuple[np.ndarray, np.ndarray]:
        return view.project(table["lat_deg"].to_numpy(), view.wrap(table["lon_deg"].to_numpy()))

    handles: dict[str, Any] = {}
    for kind, track in tracks:
        line = np.column_stack([np.unwrap(track[:, 1], period=360), track[:, 0]])
        for each in view.copies([line]):
            look: Any = {"color": COLOURS[0], "linewidth": 1.6, "linestyle": "-" if kind == "route" else (0, (2, 1))}
            (handles[kind],) = sheet.ax.plot(*each.T, zorder=4, scalex=False, scaley=False, **look)
    is_crowded = len(points) >= _MANY_POINTS
    is_airport = (points["role"] != "waypoint").to_numpy()
    for label, own, look in (
        ("waypoint", ~is_airport, {"marker": "^", "markersize": 4, "markerfacecolor": "white"}),
        ("airport" if tracks else "site", is_airport, {"marker": "o", "markersize": 1.5 if is_crowded else 5}),
    ):
        if own.any():
            (handles[label],) = sheet.ax.plot(*placed(points[own]), linestyle="", color=INK, zorder=5, **look)
    outages, stretches = prediction.outages, [np.empty((0, 2))]
    for breaks_rule, (label, colour) in enumerate(_outage_keys(prediction).items()):
        if len(own := outages[outages["breaks_rule"] == bool(breaks_rule)]):
            # Over the limit differs in width too, for a printer that has no colour. Points and names stay on top.
            width = (3.0, 4.5)[breaks_rule] if is_crowded else (5.0, 8.0)[breaks_rule]
            look = {"linestyle": "", "marker": "o", "markeredgewidth": 0, "color": colour, "zorder": 4.5}
            flown = own["kind"].isin(FLOWN)
            sheet.ax.plot(*placed(own[~flown]), markersize=width if is_crowded else width + 3, **look)
            stretches.append(np.column_stack(placed(_stretches(prediction, own[flown]))))
            (handles[label],) = sheet.ax.plot(*stretches[-1].T, markersize=width, **look)
    sheet.legend(list(handles.values()), list(handles))
    figure = _titled(sheet, prediction)
    named = points.iloc[np.argsort(~is_airport, kind="stable")[:_MOST_LABELS]]
    if not is_crowded:
        sheet.label_points(*placed(named), named["name"].tolist(), np.concatenate(stretches))
    return figure


def _titled(sheet: Sheet, prediction: Prediction) -> Figure:
    heading = prediction.status.capitalize()
    if prediction.doubts:
        heading += f", with {counted(len(prediction.doubts), 'doubt')}"
    caution = "A pattern, not the real sky." if "pattern" in set(prediction.sources["kind"]) else ""
    return sheet.titled(heading, "", data=prediction.outages, caution=caution)


def _time_axis(ax: Axes, prediction: Prediction, narrow: bool) -> None:
    first, last = _days([prediction.start, prediction.end])
    pad = max((last - first) * 0.01, 180 / 86_400 - (last - first))
    ax.set_xlim(first - pad, last + pad)
    locator = dates.AutoDateLocator(tz=UTC, minticks=2, maxticks=4 if narrow else 9)
    ax.xaxis.set_major_locator(locator)
    # By the unit in which the ticks differ, from years to seconds. A day has its month, or it would read as an hour.
    formats = ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    at_zero = ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    formatter = dates.ConciseDateFormatter(locator, UTC, formats, zero_formats=at_zero, show_offset=False)
    ax.xaxis.set_major_formatter(formatter)


def _timeline_keys(prediction: Prediction) -> list[Any]:
    colours = {"available": _AVAILABLE}
    for breaks_rule, (label, colour) in zip((False, True), _outage_keys(prediction).items(), strict=True):
        if breaks_rule or (prediction.outages["breaks_rule"] == breaks_rule).any():
            colours[label] = colour
    if prediction.notices["applied"].to_numpy().any():
        colours["out by notice"] = _NOTICE
    keys: list[Any] = [Patch(color=colour, label=label) for label, colour in colours.items()]
    if len(prediction.legs) > 1:
        keys.append(Line2D([], [], color=COLOURS[0], linestyle="", marker="|", markersize=10, label="next leg"))
    if any(expected_times(prediction, check) for check in range(len(prediction.checked))):
        keys.append(Line2D([], [], label="ETA", **_ETA_LOOK))
    return keys


def _slowest_and_fastest(lane: Any) -> tuple[str, str]:
    """At one speed, the flights differ only in when they leave."""
    slowest, fastest = (f"{each:.0f} kt" for each in lane["speed_kt"].iloc[[0, -1]])
    return ("latest", "earliest") if slowest == fastest else (slowest, fastest)


def _outage_keys(prediction: Prediction) -> dict[str, str]:
    limits_s = {each for own in prediction.settings["limits_s"].values() for each in own.values()}
    if len(limits_s) > 1:
        return {"outage within its limit": _SHORT, "outage over its limit": _LONG}
    if limits_s == {0}:
        return {"outage within its limit": _SHORT, "outage": _LONG}
    rule = span_text(limits_s.pop())
    return {f"outage up to {rule}": _SHORT, f"outage over {rule}": _LONG}


def _tracks(prediction: Prediction) -> list[tuple[str, np.ndarray]]:
    """The kind of each flight, and [point, latitude and longitude] along its great circles."""
    tracks = []
    # Each screen flies the same route again.
    for flights in {(each.kind, each.name): each for each in prediction.checked if isinstance(each, Flights)}.values():
        times_s = np.union1d(np.linspace(flights.changes_s[0, 0], flights.changes_s[0, -1], 300), flights.changes_s[0])
        lat_deg, lon_deg, *_ = flights.at(np.zeros(times_s.size, int), times_s)
        tracks.append((flights.kind, np.column_stack([lat_deg, lon_deg])))
    return tracks


def _stretches(prediction: Prediction, outages: Any) -> pd.DataFrame:
    """Places close together along the parts of the routes on which these outages are met, at any speed."""
    places = [np.empty((0, 2))]
    for check, own in outages.groupby("check"):
        flights: Any = replace(prediction.checked[check], paces=own["pace"].to_numpy())
        from_s, to_s = (pd.DatetimeIndex(own[each]).as_unit("s").to_numpy(np.int64) for each in ("start", "end"))
        times_s = np.linspace(from_s, to_s, max(_STRETCH_DOTS // len(own), 8), axis=1)
        lat_deg, lon_deg, *_ = flights.at(np.arange(len(own)).repeat(times_s.shape[1]), times_s.ravel())
        places.append(np.column_stack([lat_deg, lon_deg]))
    return pd.DataFrame(np.unique(np.concatenate(places).round(2), axis=0), columns=["lat_deg", "lon_deg"])


def _lane_name(prediction: Prediction, lane: Any, narrow: bool) -> str:
    head, most = lane.iloc[0], 14 if narrow else 32
    kind, summary = head["kind"], prediction.summary
    parts = [short(head["location"], most)]
    if kind == "route" and len(lane) == 1:
        parts.append(f"{head['speed_kt']:.0f} kt")
    if kind in ("departure", "alternate"):
        parts[0] += f" {kind}"
    if (eta := eta_text(prediction, head["check"])) and not narrow:
        parts.append(f"ETA {eta}")
    if kind not in FLOWN:
        parts.append(head["phase"])
    if len(set(summary["screen"][summary["kind"] == kind])) > 1:
        parts.append(head["screen"])
    return plain(short(", ".join(parts), 2 * most))


def _draw_lane(ax: Axes, prediction: Prediction, lane: Any, top: float, height: float) -> None:
    head, paces = lane.iloc[0], lane["pace"].to_numpy()
    outages: Any = prediction.outages
    own = outages["check"] == head["check"]
    if head["kind"] not in FLOWN:
        own &= outages["location"] == head["location"]
    # Stripes are as wide as the range of speeds that they stand for, since speeds lie closer around outages.
    edges = top + height * np.concatenate([[0], (paces[1:] + paces[:-1]) / 2, [1]])
    starts, ends = (np.append(each, each[-1]) for each in (_days(lane["start"]), _days(lane["end"])))
    ax.fill_betweenx(edges, starts, ends, step="post", color=_AVAILABLE)
    for breaks_rule, colour in ((False, _SHORT), (True, _LONG)):
        chosen = outages[own & (outages["breaks_rule"] == breaks_rule)]
        row = np.searchsorted(paces, chosen["pace"])
        _bars(ax, chosen["start"], chosen["end"], edges[row], np.diff(edges)[row], colour)
    if etas := expected_times(prediction, head["check"]):
        ax.plot(_days(etas), [top + height / 2] * 2, **_ETA_LOOK)
    if head["kind"] == "route":
        legs = prediction.legs[prediction.legs["kind"] == "route"][:-1]
        for latest, earliest in zip(_days(legs["latest_end"]), _days(legs["earliest_end"]), strict=True):
            if starts[0] < latest < ends[0]:
                ax.plot([latest, earliest], [top, top + height], "-", color=COLOURS[0], linewidth=0.6, zorder=1.5)


def _bars(ax: Axes, starts: Any, ends: Any, top: Any, height: Any, colour: str) -> None:
    """The outline keeps a minute visible among three days."""
    first, last = _days(starts), _days(ends)
    left, right, upper, lower = np.broadcast_arrays(first, last, top, top + height)
    corners = np.array([[left, upper], [right, upper], [right, lower], [left, lower]]).transpose(2, 0, 1)
    ax.add_collection(PolyCollection(list(corners), color=colour, linewidth=0.8, zorder=2))


def _days(moments: Any) -> np.ndarray:
    return np.asarray(dates.date2num(pd.DatetimeIndex(moments).to_numpy("datetime64[s]")))
