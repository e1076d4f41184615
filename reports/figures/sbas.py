"""What a log of SBAS messages says: its GIVEs on a map, its UDREIs over time, and its service beside a model's."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from ...availability.screens.sbas import Sbas
from ...availability.whatif.sbas import Agreement
from ...inputs import InputError, format_time, parse_time
from ...orbits import utc_from_gps
from ...sbas.equations import GIVE_M2, SIGMAS_PER_GIVE
from ...sbas.messages.logs import span_text
from ...sbas.replay import Replay
from ...sbas.summary import DEFAULT_PERCENTILE, give_table, udrei_history
from .choropleth import draw_basemap, draw_key, draw_map, draw_places, draw_stations
from .geography import View, is_cell
from .layout import Sheet
from .palette import COOL_START, INK, WARM_END, Bands, availability_bands, shades
from .sizes import SizeLike, Title, figure_size
from .spans import duration_unit, round_span_s

_NOT_MONITORED = "#C9C9C9"
_UDREI_BANDS = {"0–4": 4, "5–6": 6, "7–9": 9, "10–11": 11, "12–13, NPA only": 13, "14, not monitored": 14}
_UDREI_COLOURS = ("#FFFFFF", "#A5DCEB", "#5AA9D6", "#1F6FB2", "#0B3566", "#DEA12F", "#E4E4E4", "#BE3433")


def plot_give_map(
    screen: Sbas,
    *,
    at: datetime | str | None = None,
    percentile: float | None = None,
    size: SizeLike = None,
    title: Title = True,
    ax: Axes | None = None,
) -> Figure:
    """A map of the GIVE, the bound on the vertical ionospheric error that an SBAS broadcast for each grid point.

    Args:
        screen: An `Sbas` screen that has a log of messages.
        at: A time in the log, in UTC.
        percentile: Otherwise, the share of the time, in percent, for which a point is within the GIVE shown. It is 95
            by default.
        size: `"column"`, `"page"`, `"slide"`, a width in inches, or a width and a height.
        title: False leaves the heading off, and text takes the place of the title.
        ax: Your own Axes to draw on.

    Examples:
        >>> from gnssavail.availability.screens.sbas import Sbas, write_example_log
        >>> from gnssavail.reports.figures import figure_data, plot_give_map
        >>> screen = Sbas(messages=write_example_log("example.ems", duration="10m"))
        >>> int(figure_data(plot_give_map(screen))["givei"].min())
        9
    """
    replay = _replay_of(screen)
    table = give_table(replay, at=at, percentile=percentile)
    givei, lat_deg = table["givei"].to_numpy(), table["lat_deg"].to_numpy()
    give_m = SIGMAS_PER_GIVE * np.sqrt(GIVE_M2)
    lowest = max(min(int(givei.min()), 9), 7)
    labels = [f"{give_m[each]:.2g}" for each in range(lowest, 15)]
    labels[0] = f"≤ {labels[0]}"
    colours = shades(COOL_START, 1, 12 - lowest)[::-1] + shades(0.18, WARM_END, 3)[::-1]
    index = np.maximum(givei - lowest, 0)
    bands = Bands("GIVE (m), with – for not monitored", [*labels, "–"], [*colours, _NOT_MONITORED], index, True)
    # Each point is drawn as the cell around it, and the grid thins out towards the poles.
    places = table.assign(
        location="",
        cell_lat_deg=np.where(np.abs(lat_deg) <= 75, 5.0, 10.0),
        cell_lon_deg=np.select([np.abs(lat_deg) <= 60, np.abs(lat_deg) <= 75], [5.0, 10.0], 30.0),
    )
    if at is None:
        heading = f"Percentile {DEFAULT_PERCENTILE if percentile is None else percentile:g} of the GIVE"
        when = span_text(*replay.broadcast.tag_s[[0, -1]].tolist())
    else:
        heading, when = "GIVE", format_time(parse_time(at))
    figures = f"The bound on the vertical ionospheric error. {(givei < 15).sum()} of {len(givei)} points are monitored."
    look: Any = {"size": size, "title": title, "data": table.assign(give_m=give_m[givei].round(1))}
    return draw_map(ax, places, bands, heading, f"PRN {replay.broadcast.prn} · {when}", figures, **look)


def plot_udrei(screen: Sbas, *, size: SizeLike = None, title: Title = True, ax: Axes | None = None) -> Figure:
    """Each GPS satellite's UDRE index over a screen's log. In a long log, each mark is the worst of its span."""
    replay = _replay_of(screen)
    edges_s, names, udrei = udrei_history(replay, round(110 * figure_size(size).width_in))
    if not names:
        raise InputError(f"PRN {replay.broadcast.prn} gives no UDREI in this log", kind="no-udreis")
    sheet = Sheet(ax, 0.7 + 0.15 * max(len(names), 8), size=size, title=title, rigid=True)
    span_s = edges_s[-1] - edges_s[0]
    unit, size_s = duration_unit(span_s)
    band = np.searchsorted([-1, *_UDREI_BANDS.values()], udrei)
    look: Any = {"cmap": ListedColormap(_UDREI_COLOURS), "vmin": -0.5, "vmax": len(_UDREI_COLOURS) - 0.5}
    sheet.ax.pcolormesh((edges_s - edges_s[0]) / size_s, np.arange(len(names) + 1) - 0.5, band, rasterized=True, **look)
    sheet.ax.hlines(np.arange(len(names) - 1) + 0.5, 0, span_s / size_s, colors="white", linewidths=1)
    sheet.row_labels(names)
    sheet.ax.grid(False)
    sheet.ax.set(xlabel=f"Time since {utc_from_gps(edges_s[0]):%Y-%m-%d %H:%M:%S} UTC ({unit})")
    sheet.ax.xaxis.set_major_locator(MultipleLocator(round_span_s(span_s / 8) / size_s))
    labels, shown = ["none received", *_UDREI_BANDS, "15, do not use"], np.roll(np.unique(band), -int(band.min() == 0))
    swatches = [Patch(facecolor=_UDREI_COLOURS[each], edgecolor=INK, linewidth=0.3) for each in shown]
    sheet.legend(swatches, [labels[each] for each in shown], "UDREI")
    row, first = np.nonzero(np.diff(udrei, axis=1, prepend=-2))
    stop = np.where(np.append(row[1:] == row[:-1], False), np.roll(first, -1), udrei.shape[1])
    times = pd.to_datetime([utc_from_gps(each) for each in edges_s.tolist()])
    data = pd.DataFrame({"satellite": np.take(names, row), "start": times[first], "end": times[stop]})
    detail = f"PRN {replay.broadcast.prn} · a larger index is a larger bound on the clock and orbit error"
    return sheet.titled("UDREI by satellite", detail, data=data.assign(udrei=udrei[row, first]).query("udrei >= 0"))


def draw_agreement(agreement: Agreement, *, size: SizeLike = None, title: Title = True) -> Figure:
    """The availability that was broadcast beside the one that a model of the ground network predicts."""
    places, room = agreement.places, figure_size(size)
    view, sides = View.of(places), ("broadcast", "predicted")
    # In a narrow figure one map stands above the other.
    rows, columns = (2, 1) if room.narrow else (1, 2)
    height_in = rows * ((room.room_in - 0.9) / columns * min(view.aspect, 0.9) + 0.6)
    sheet = Sheet(None, height_in, shape=(rows, columns), size=size, title=title, rigid=True, sharey=True)
    bands = availability_bands(places[list(sides)].to_numpy().T, 1.0, 1 - 1 / agreement.times)
    for ax, side, index in zip(sheet.axes, sides, bands.index, strict=True):
        draw_basemap(ax, view, faint=not is_cell(places).any())
        draw_places(ax, view, places, replace(bands, index=index), room.room_in / columns)
        ax.set(xlabel="", ylabel="")
        ax.set_title(side.capitalize(), loc="left", fontsize=10)
    draw_stations(sheet.axes[1], view, agreement.stations)
    draw_key(sheet, bands, bool(is_cell(places).any()))
    figures = "False: {}. Kept: {}.".format(*agreement.sentences())
    data = places[["location", "lat_deg", "lon_deg", *sides]]
    heading = f"Availability of {agreement.phase}, as broadcast and as predicted"
    return sheet.titled(heading, f"Broadcast: {agreement.log}", f"Model: {agreement.model}", figures, data=data)


def _replay_of(screen: Sbas) -> Replay:
    if screen.replay is None:
        raise InputError("this figure needs a screen with a log, as in Sbas(messages=FILE)", kind="needs-log")
    return screen.replay
