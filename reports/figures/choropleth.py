"""Locations on a map, coloured by band: cells for a grid, and dots for sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .basemap import View, draw_basemap
from .data import Data
from .fitting import measure_pt
from .layout import Sheet
from .palette import INK
from .sizes import SizeLike, Title, figure_size
from .style import plain

_MOST_NAMES = 40
_HATCH = "////"


@dataclass(frozen=True)
class Bands:
    """The bands of a colour bar, from left to right."""

    quantity: str
    labels: list[str]
    colours: list[Any]
    index: np.ndarray
    """Each location's band."""
    worst_is_last: bool
    hatched: int = 0
    """How many of the first bands are marked, for a scale that is dark at both ends."""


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
) -> Figure:
    """`places` has the columns of a result's locations. The keywords are those of `Sheet` and `Sheet.titled`."""
    lat, lon, cell_lat, cell_lon = (places[f"{key}_deg"].to_numpy() for key in ("lat", "lon", "cell_lat", "cell_lon"))
    view = View.around(lat, lon, cell_lat, cell_lon)
    is_cell = (cell_lat > 0) & (cell_lon > 0)
    sheet = map_sheet(ax, view, size, title, faint=not is_cell.any())
    ax, lon = sheet.ax, view.wrap(lon)
    x, y = view.project(lat, lon)
    area = float(np.clip(1200 * sheet.size.room_in / max((~is_cell).sum(), 1), 5, 60))
    # Worse bands go on top, so that a cell smaller than a pixel cannot hide under a better one.
    for band in np.unique(bands.index)[:: 1 if bands.worst_is_last else -1]:
        look: Any = {"facecolors": [bands.colours[band]], "label": bands.labels[band]}
        if (own := is_cell & (bands.index == band)).any():
            shapes = view.copies(_strips(lat[own], lon[own], cell_lat[own], cell_lon[own], curved=bool(view.pole)))
            ax.add_collection(PolyCollection(shapes, edgecolors="face", linewidths=0.5, zorder=1, **look), False)
            if band < bands.hatched:
                lines: Any = {"facecolors": "none", "edgecolors": INK, "linewidths": 0, "hatch": _HATCH}
                ax.add_collection(PolyCollection(shapes, zorder=1, **lines), False)
        if (own := ~is_cell & (bands.index == band)).any():
            look |= {"marker": "v" if band < bands.hatched else "o", "edgecolors": INK, "linewidths": area / 90}
            ax.scatter(x[own], y[own], area, zorder=7, clip_on=False, **look)
    _draw_key(sheet, bands, bool(is_cell.any()))
    figure = sheet.titled(heading, *details, data=data, caution=caution)
    if len(places) <= _MOST_NAMES and not is_cell.any():
        order = np.argsort(-bands.index if bands.worst_is_last else bands.index, kind="stable")
        sheet.label_points(x[order], y[order], places["location"].to_numpy()[order].tolist())
    return figure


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


def _strips(lat: Any, lon: Any, cell_lat: Any, cell_lon: Any, curved: bool) -> list[np.ndarray]:
    """Outlines in [longitude, latitude] of the cells, with neighbours along a parallel joined."""
    sides = np.array([lat - cell_lat / 2, lat + cell_lat / 2, lon - cell_lon / 2, lon + cell_lon / 2])
    sides[:2] = sides[:2].clip(-90, 90)
    south, north, west, east = sides[:, np.lexsort((lon, cell_lat, lat))]
    apart = (np.diff(south) != 0) | (np.diff(north) != 0) | (np.abs(west[1:] - east[:-1]) > 1e-7)
    firsts = np.flatnonzero(np.append(True, apart))
    shapes = []
    for first, last in zip(firsts, np.append(firsts[1:], lat.size) - 1, strict=True):
        points = int(east[last] - west[first]) + 2 if curved else 2
        along = west[first] + (east[last] - west[first]) * np.arange(points) / (points - 1)
        shapes.append(np.column_stack([np.append(along, along[::-1]), np.repeat([south[first], north[first]], points)]))
    return shapes


def _draw_key(sheet: Sheet, bands: Bands, of_cells: bool) -> None:
    """A colour bar, or rows of swatches where the labels would not fit under one."""
    count, room_in = len(bands.labels), sheet.size.width_in - 0.9 * sheet.size.scale * sheet.is_ours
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
    place |= {"pad": 0.03} if sheet.figure.get_constrained_layout() else {}
    bar = sheet.figure.colorbar(scale, ax=sheet.ax, **place)
    bar.set_ticks(list(range(count)), labels=bands.labels, fontsize=label_pt)
    bar.ax.xaxis.set_gid("names")
    bar.set_label(plain(bands.quantity))
    bar.minorticks_off()
    bar.ax.tick_params(length=0)
    bar.ax.spines[:].set_linewidth(0.4)
    if of_cells and bands.hatched:
        bar.ax.axvspan(-0.5, bands.hatched - 0.5, facecolor="none", edgecolor=INK, linewidth=0, hatch=_HATCH)
