"""A map's frame, graticule and outlines, and locations as cells or dots in the colours of their bands."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from .data import Data
from .fitting import measure_pt
from .geography import View, band_polygons, is_cell, outlines
from .layout import BACKING, RING_LABEL, Sheet
from .palette import GREY, INK, Bands
from .sizes import SizeLike, Title, figure_size
from .style import plain

_MOST_NAMES = 40
_HATCH = "////"
_TICKS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60)
_LAND, _LINE, _OUT = "0.93", "0.15", "#FFE14D"


def draw_map(
    ax: Axes | None,
    places: Any,
    bands: Bands,
    heading: str,
    *details: str,
    size: SizeLike = None,
    title: Title = True,
    data: Data | None = None,
    caution: str = "",
    stations: Sequence[Mapping[str, Any]] = (),
) -> Figure:
    """`places` has the columns of a result's locations. The keywords are those of `Sheet` and `Sheet.titled`."""
    view, cells = View.of(places), is_cell(places)
    sheet = map_sheet(ax, view, size, title, faint=not cells.any())
    x, y = draw_places(sheet.ax, view, places, bands, sheet.size.room_in)
    draw_stations(sheet.ax, view, stations)
    draw_key(sheet, bands, bool(cells.any()))
    figure = sheet.titled(heading, *details, data=data, caution=caution)
    if len(places) <= _MOST_NAMES and not cells.any():
        order = np.argsort(-bands.index if bands.worst_is_last else bands.index, kind="stable")
        sheet.label_points(x[order], y[order], places["location"].to_numpy()[order].tolist())
    return figure


def draw_places(ax: Axes, view: View, places: Any, bands: Bands, room_in: float) -> tuple[np.ndarray, np.ndarray]:
    """Cells and dots in the colours of their bands. It gives each place's x and y."""
    cells = is_cell(places)
    polygons = band_polygons(view, places, bands.index)
    x, y = view.project(places["lat_deg"].to_numpy(), view.wrap(places["lon_deg"].to_numpy()))
    area = float(np.clip(1200 * room_in / max((~cells).sum(), 1), 5, 60))
    for band in bands.drawing_order:
        look: Any = {"facecolors": [bands.colours[band]], "label": bands.labels[band]}
        if shapes := polygons.get(band):
            ax.add_collection(PolyCollection(shapes, edgecolors="face", linewidths=0.5, zorder=1, **look), False)
            if band < bands.hatched:
                lines: Any = {"facecolors": "none", "edgecolors": INK, "linewidths": 0, "hatch": _HATCH}
                ax.add_collection(PolyCollection(shapes, zorder=1, **lines), False)
        if (own := ~cells & (bands.index == band)).any():
            look |= {"marker": "v" if band < bands.hatched else "o", "edgecolors": INK, "linewidths": area / 90}
            ax.scatter(x[own], y[own], area, zorder=7, clip_on=False, **look)
    return x, y


def draw_stations(ax: Axes, view: View, stations: Sequence[Mapping[str, Any]]) -> None:
    """An SBAS's ground stations that lie on the map, with a key. Each has a `lat_deg`, a `lon_deg` and `out`."""
    if not stations:
        return
    lat, lon, out = (np.array([each[key] for each in stations]) for key in ("lat_deg", "lon_deg", "out"))
    lon = view.wrap(lon)
    shown = (view.south <= lat) & (lat <= view.north) & (view.west <= lon) & (lon <= view.east)
    marks = []
    for chosen, marker, colour, label in ((~out, "^", "white", "ground station"), (out, "X", _OUT, "station out")):
        if (chosen & shown).any():
            x, y = view.project(lat[chosen & shown], lon[chosen & shown])
            look: Any = {"marker": marker, "facecolors": colour, "edgecolors": INK, "linewidths": 0.6}
            marks.append(ax.scatter(x, y, 22, zorder=6, label=label, **look))
    if marks:
        place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderpad": 0.2, "borderaxespad": 0}
        key = ax.legend(handles=marks, ncols=2, fontsize=8, frameon=False, handletextpad=0, columnspacing=1, **place)
        # As an ordinary artist, it leaves room for the sheet's own legend.
        ax.add_artist(key).set_clip_on(False)
        ax.legend_ = None


def map_sheet(ax: Axes | None, view: View, size: SizeLike, title: Title, *, faint: bool = False) -> Sheet:
    """A sheet in the shape of the view, with the outlines on it."""
    size = figure_size(size)
    height_in = (size.room_in - 0.9) * min(view.aspect, 0.8) + (0.55 if size.narrow else 0.65)
    sheet = Sheet(ax, min(0.9 * size.room_in, 5.1) if view.pole else height_in, size=size, title=title, rigid=True)
    draw_basemap(sheet.ax, view, faint=faint)
    if size.narrow:
        # The ticks say as much.
        sheet.ax.set(xlabel="", ylabel="")
    return sheet


def draw_key(sheet: Sheet, bands: Bands, of_cells: bool) -> None:
    """A colour bar, or rows of swatches where the labels would not fit under one."""
    count, room_in = len(bands.labels), sheet.size.width_in
    if sheet.is_ours:
        room_in -= 0.9 * sheet.size.scale
    label_pt = 8.5 if count <= 10 else 8
    needed_in = count * (max(map(measure_pt(sheet.size.pt(label_pt)), bands.labels)) + 3) / 72
    if needed_in > room_in:
        swatches = [
            Patch(
                facecolor=colour, edgecolor=INK, linewidth=0.3, hatch=_HATCH if of_cells and n < bands.hatched else ""
            )
            for n, colour in enumerate(bands.colours)
        ]
        sheet.legend(swatches, bands.labels, bands.quantity)
        return
    sheet.grow(0.7)
    scale = ScalarMappable(BoundaryNorm(np.arange(count + 1) - 0.5, count), ListedColormap(bands.colours))
    shrink = min(1.0, max(0.11 * count + 0.05, 1.1 * needed_in / room_in)) if sheet.is_ours else 1.0
    place: Any = {"location": "bottom", "shrink": shrink, "aspect": 6 * sheet.size.room_in * shrink}
    if sheet.figure.get_constrained_layout():
        place["pad"] = 0.03
    bar = sheet.figure.colorbar(scale, ax=sheet.axes if len(sheet.axes) > 1 else sheet.ax, **place)
    bar.set_ticks(list(range(count)), labels=bands.labels, fontsize=label_pt)
    bar.ax.xaxis.set_gid("names")
    bar.set_label(plain(bands.quantity))
    bar.minorticks_off()
    bar.ax.tick_params(length=0)
    bar.ax.spines[:].set_linewidth(0.4)
    if of_cells and bands.hatched:
        bar.ax.axvspan(-0.5, bands.hatched - 0.5, facecolor="none", edgecolor=INK, linewidth=0, hatch=_HATCH)


def draw_basemap(ax: Axes, view: View, *, faint: bool = False) -> None:
    """Land goes under what the caller draws at a zorder of 1 to 2, and the outlines over it."""
    rim = _polar_frame(ax, view) if view.pole else _frame(ax, view)
    shapes = outlines(view)
    parts: list[Any] = [
        PolyCollection(shapes.land, facecolors=_LAND, linewidths=0, zorder=0.1),
        PolyCollection(shapes.lakes, facecolors="white", linewidths=0, zorder=0.2),
    ]
    if not faint:
        # A dark coast alone would vanish over the darkest bands.
        parts.append(LineCollection(shapes.coasts, colors="white", linewidths=1.1, alpha=0.4, zorder=2.9))
    for lines, width, alpha in ((shapes.coasts, 0.5, 0.9), (shapes.borders, 0.35, 0.7), (shapes.states, 0.25, 0.45)):
        look: Any = {"colors": _LINE, "linewidths": width, "alpha": alpha * (0.45 if faint else 1)}
        parts.append(LineCollection(lines, zorder=0.9 if faint else 3, **look))
    for each in parts:
        ax.add_collection(each, autolim=False)
        if rim:
            each.set_clip_path(rim)


def _frame(ax: Axes, view: View) -> None:
    ax.set(xlim=(view.west, view.east), ylim=(view.south, view.north), xlabel="Longitude (°)", ylabel="Latitude (°)")
    ax.set_aspect(view.stretch)
    ax.spines[:].set(visible=True, color="0.5", linewidth=0.6)
    ax.tick_params(labelsize=9, color="0.5")
    for axis, span, name in ((ax.xaxis, view.east - view.west, _lon_name), (ax.yaxis, view.radius, _lat_name)):
        axis.set_major_locator(MultipleLocator(next(each for each in _TICKS_DEG if span / each <= 7.5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _, name=name: name(value)))


def _polar_frame(ax: Axes, view: View) -> Circle:
    step = next(each for each in _TICKS_DEG if view.radius / each <= 4.5)
    rings = {each: _lat_name(view.pole * (90 - each)) for each in np.arange(step, view.radius - 0.1 * step, step)}
    spokes = {(180 - lon if view.pole > 0 else lon): _lon_name(lon) for lon in range(0, 360, 30)}
    return draw_dial(ax, view.radius, rings, spokes, zorder=3.5)


def draw_dial(ax: Axes, radius: float, rings: dict[Any, str], spokes: dict[Any, str], zorder: float) -> Circle:
    """A round frame about the origin, with rings by distance and spokes by degrees clockwise from the top."""
    ax.set(xlim=(-1.26 * radius, 1.26 * radius), ylim=(-1.14 * radius, 1.14 * radius), aspect=1)
    ax.set_axis_off()
    faint: Any = {"color": "0.5", "linewidth": 0.4, "alpha": 0.6, "zorder": zorder}
    font: Any = {"fontsize": 8, "color": GREY, "ha": "center", "va": "center", "bbox": BACKING, "zorder": 6}
    for distance, name in rings.items():
        ax.add_patch(Circle((0, 0), distance, fill=False, **faint))
        x = distance * math.sin(math.radians(15))
        y = distance * math.cos(math.radians(15))
        ax.text(x, y, name, label=RING_LABEL, **font)
    for angle, name in spokes.items():
        x = radius * math.sin(math.radians(angle))
        y = radius * math.cos(math.radians(angle))
        ax.add_collection(LineCollection([[(0, 0), (x, y)]], **faint), autolim=False)
        # The label stands off by its own size, which does not shrink with the dial.
        offset_pt = (x / radius * (4 + 2.9 * len(name)), y / radius * 8)
        ax.annotate(name, (x, y), offset_pt, textcoords="offset points", **font | {"fontsize": 9, "bbox": None})
    rim = Circle((0, 0), radius, fill=False, edgecolor="0.4", linewidth=0.8, zorder=4)
    ax.add_patch(rim)
    return rim


def _lat_name(lat: float) -> str:
    lat = round(lat, 6)
    return f"{abs(lat):g}°{'N' if lat > 0 else 'S' if lat < 0 else ''}"


def _lon_name(lon: float) -> str:
    lon = round((lon + 180) % 360 - 180, 6)
    return f"{abs(lon):g}°{'' if lon in (0, -180, 180) else 'E' if lon > 0 else 'W'}"
