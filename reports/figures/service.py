"""Service availability, after figures 3 to 6 of Braff 2001."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...availability import Result, geometry_availability
from ...inputs import InputError
from .fitting import short
from .layout import Sheet
from .palette import line_look, mark_look
from .sizes import SizeLike, Title
from .style import key_label, plain

_MOST_LOCATIONS, _MOST_FIGURES = 50, 24
_NAMES = ("scenario", "screen", "phase", "location")
_TIMES = {
    "mtbo_years": ("Mean time between facility outages (years)", "MTBO {:g} y"),
    "response_h": ("Mean response time (h)", "response {:g} h"),
    "repair_h": ("Mean repair time (h)", "repair {:g} h"),
}


def plot_service_availability(
    table: pd.DataFrame,
    *,
    against: str = "mtbo_years",
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """Rows of `service_availability` against `mtbo_years` or `response_h`, with a line for whatever else varies."""
    if against not in _TIMES:
        raise InputError(f"against must be one of {', '.join(_TIMES)}", kind="unknown-name")
    sheet = Sheet(ax, 3.8, 7.0, size=size, title=title)
    ax = sheet.ax
    shared, series = _series(table, [key for key in (*_NAMES, *_TIMES) if key != against])
    for number, (label, rows) in enumerate(series):
        rows = rows.sort_values(against)
        look: Any = mark_look(number) | line_look(number) | {"markersize": 4}
        ax.plot(
            rows[against],
            100 * rows["availability"],
            label=key_label(label),
            **look,
        )
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    ax.set(xlabel=_TIMES[against][0], ylabel="Service availability (%)")
    if len(series) > 1:
        sheet.legend()
    return sheet.titled("Service availability", shared, data=table)


def plot_unavailability_by_location(
    table: pd.DataFrame, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None
) -> Figure:
    """Rows of `geometry_availability(result, by_location=True)`. Of many locations, only the worst are drawn."""
    sheet = Sheet(ax, 4.4, 9.0, size=size, title=title)
    ax = sheet.ax
    most = min(_MOST_LOCATIONS, int((sheet.size.room_in - 1) * 6.3))
    shared, series = _series(table, _NAMES[:3])
    means = table.groupby("location", sort=False)["availability"].mean()
    locations = pd.Index(means.index[np.sort(np.argsort(means.to_numpy(), kind="stable")[:most])])
    note = f"The worst {len(locations)} of {len(means):,} locations." if len(locations) < len(means) else ""
    lost = 1 - table["availability"].to_numpy()
    # Less than this is the rounding of the states' probabilities.
    floor = lost[lost > 1e-14].min(initial=1e-3) / 10
    for number, (label, rows) in enumerate(series):
        share = 1 - rows.set_index("location")["availability"].reindex(locations).to_numpy()
        style = mark_look(number) | {"linestyle": "", "markersize": 5}
        ax.plot(np.where(share > floor, share, np.nan), label=key_label(label), **style)
        ax.plot(np.where(share <= floor, floor, np.nan), markerfacecolor="none", clip_on=False, **style)
    ax.set(yscale="log", ylabel="Unavailability (fraction of the time)", xlim=(-0.7, len(locations) - 0.3))
    ax.set_ylim(bottom=floor)
    ax.set_xticks(range(len(locations)), [plain(short(each, 16)) for each in locations], rotation=90, fontsize=9)
    ax.xaxis.set_gid("names")
    ax.set_xlabel("Location; an open mark on the axis is zero" if (lost <= floor).any() else "Location")
    if len(series) > 1:
        sheet.legend()
    return sheet.titled("Unavailability by location", shared, note, data=table.loc[table["location"].isin(locations)])


def service_figures(table: pd.DataFrame, result: Result) -> dict[str, Figure]:
    """By name: one for each scenario, screen and phase of `service_availability(result)`, and one of the locations."""
    series = table.groupby(["scenario", "screen", "phase"], sort=False)
    if len(series) > _MOST_FIGURES:
        raise InputError(
            f"--out draws at most {_MOST_FIGURES} scenarios, screens and phases, not {len(series):,}", kind="too-many"
        )
    figures = {f"service-{number}": plot_service_availability(rows) for number, (_, rows) in enumerate(series, 1)}
    return figures | {"locations": plot_unavailability_by_location(geometry_availability(result, by_location=True))}


def _series(table: pd.DataFrame, keys: "list[str] | tuple[str, ...]") -> tuple[str, list[tuple[str, pd.DataFrame]]]:
    """A title of what all the rows share, and each series under a label of what sets it apart."""
    if table.empty:
        raise InputError("the table has no rows to draw", kind="empty")
    keys = [key for key in keys if key in table]
    varying = [key for key in keys if len(set(table[key])) > 1]

    def words(rows: pd.DataFrame, keys: list[str]) -> str:
        values = ((key, rows[key].iloc[0]) for key in keys)
        return ", ".join(_TIMES[key][1].format(each) if key in _TIMES else each for key, each in values)

    groups = [rows for _, rows in table.groupby(varying, sort=False)] if varying else [table]
    series = [(words(rows, varying), rows) for rows in groups]
    return words(table, [key for key in keys if key not in varying]), series
