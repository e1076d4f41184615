"""Service availability, after figures 3 to 6 of Braff 2001."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inputs import InputError
from .style import COLOURS, new_axes, plain

_MOST_LOCATIONS = 60
_MARKERS = "os^vD<>P"
_NAMES = ("scenario", "screen", "phase", "location")
_TIMES = {
    "mtbo_years": ("Mean time between facility outages (years)", "MTBO {:g} y"),
    "response_h": ("Mean response time (h)", "response {:g} h"),
    "repair_h": ("Mean repair time (h)", "repair {:g} h"),
}


def plot_service_availability(table: pd.DataFrame, *, against: str = "mtbo_years", ax: Axes | None = None) -> Figure:
    """Rows of `service_availability` against `mtbo_years` or `response_h`, with a line for whatever else varies."""
    if against not in _TIMES:
        raise InputError(f"against must be one of {', '.join(_TIMES)}")
    figure, ax = new_axes(ax)
    title, series = _series(table, [key for key in (*_NAMES, *_TIMES) if key != against])
    for number, (label, rows) in enumerate(series):
        rows = rows.sort_values(against)
        ax.plot(rows[against], 100 * rows["availability"], marker=_marker(number), markersize=4, label=label)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    ax.set(xlabel=_TIMES[against][0], ylabel="Service availability (%)")
    ax.set_title(title, wrap=True)
    if len(series) > 1:
        ax.legend(frameon=False)
    return figure


def plot_unavailability_by_location(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Rows of `geometry_availability(result, by_location=True)`. Of many locations, only the 60 worst are drawn."""
    figure, ax = new_axes(ax, (9.0, 5.0))
    title, series = _series(table, _NAMES[:3])
    means = table.groupby("location", sort=False)["availability"].mean()
    locations = pd.Index(means.index[np.sort(np.argsort(means.to_numpy(), kind="stable")[:_MOST_LOCATIONS])])
    if len(locations) < len(means):
        title += f" (the worst {len(locations)} of {len(means):,} locations)"
    lost = 1 - table["availability"].to_numpy()
    # Less than this is the rounding of the states' probabilities.
    floor = lost[lost > 1e-14].min(initial=1e-3) / 10
    for number, (label, rows) in enumerate(series):
        share = 1 - rows.set_index("location")["availability"].reindex(locations).to_numpy()
        style = {"linestyle": "", "marker": _marker(number), "color": COLOURS[number % len(COLOURS)], "markersize": 5}
        ax.plot(np.where(share > floor, share, np.nan), label=label, **style)
        ax.plot(np.where(share <= floor, floor, np.nan), markerfacecolor="none", clip_on=False, **style)
    ax.set(yscale="log", ylabel="Unavailability (fraction of the time)", xlim=(-0.7, len(locations) - 0.3))
    ax.set_ylim(bottom=floor)
    ax.set_xticks(range(len(locations)), [plain(each)[:24] for each in locations], rotation=90)
    ax.set_xlabel("Location" + "; an open mark on the axis is zero" * bool((lost <= floor).any()))
    ax.set_title(title, wrap=True, pad=8 + 17 * ((len(series) + 1) // 2) * (len(series) > 1))
    if len(series) > 1:
        ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
    return figure


def _series(table: pd.DataFrame, keys: "list[str] | tuple[str, ...]") -> tuple[str, list[tuple[str, pd.DataFrame]]]:
    """A title of what all the rows share, and each series under a label of what sets it apart."""
    if table.empty:
        raise InputError("the table has no rows to draw")
    keys = [key for key in keys if key in table]
    varying = [key for key in keys if len(set(table[key])) > 1]

    def words(rows: pd.DataFrame, keys: list[str]) -> str:
        values = ((key, rows[key].iloc[0]) for key in keys)
        return plain(", ".join(_TIMES[key][1].format(each) if key in _TIMES else each for key, each in values))

    groups = [rows for _, rows in table.groupby(varying, sort=False)] if varying else [table]
    # A legend leaves out a label that starts with an underscore.
    series = [(f" {words(rows, varying)}", rows) for rows in groups]
    return words(table, [key for key in keys if key not in varying]), series


def _marker(number: int) -> str:
    """Shifts with each round of the colours, so that no two of 64 series look alike."""
    return _MARKERS[(number + number // len(COLOURS)) % len(_MARKERS)]
