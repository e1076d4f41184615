"""Locations on a map, coloured by band: cells for a grid, and dots for sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from .basemap import View, draw_basemap
from .layout import WIDTH_IN, Sheet, label_points
from .style import INK, plain

_MOST_NAMES = 40


@dataclass(frozen=True)
class Bands:
    """The bands of a colour bar, from left to right."""

    quantity: str
    labels: list[str]
    colours: list[Any]
    index: np.ndarray
    """Each location's band."""
    worst_is_last: bool


def draw_map(ax: Axes | None, places: Any, bands: Bands, title: str, *details: str) -> Figure:
    """`places` has the columns of a result's locations."""
    lat, lon, cell_lat, cell_lon = (places[f"{key}_deg"].to_numpy() for key in ("lat", "lon", "cell_lat", "cell_lon"))
    view = View.around(lat, lon, cell_lat, cell_lon)
    sheet = Sheet(ax, 5.8 if view.pole else (WIDTH_IN - 0.9) * min(view.aspect, 0.8) + 1.35)
    ax, lon = sheet.ax, view.wrap(lon)
    is_cell = (cell_lat > 0) & (cell_lon > 0)
    draw_basemap(ax, view, faint=not is_cell.any())
    x, y = view.project(lat, lon)
    size = float(np.clip(9000 / max((~is_cell).sum(), 1), 5, 60))
    # Worse bands go on top, so that a cell smaller than a pixel cannot hide under a better one.
    for band in np.unique(bands.index)[:: 1 if bands.worst_is_last else -1]:
        look: Any = {"facecolors": [bands.colours[band]], "label": bands.labels[band]}
        if (own := is_cell & (bands.index == band)).any():
            shapes = view.copies(_strips(lat[own], lon[own], cell_lat[own], cell_lon[own], curved=bool(view.pole)))
            ax.add_collection(PolyCollection(shapes, edgecolors="face", linewidths=0.5, zorder=1, **look), False)
        if (own := ~is_cell & (bands.index == band)).any():
            ax.scatter(x[own], y[own], size, edgecolors=INK, linewidths=size / 90, zorder=7, clip_on=False, **look)
    _colour_bar(sheet, bands)
    figure = sheet.titled(title, *details)
    if len(places) <= _MOST_NAMES and not is_cell.any():
        order = np.argsort(-bands.index if bands.worst_is_last else bands.index, kind="stable")
        label_points(ax, x[order], y[order], places["location"].to_numpy()[order].tolist())
    return figure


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


def _colour_bar(sheet: Sheet, bands: Bands) -> None:
    count = len(bands.labels)
    scale = ScalarMappable(BoundaryNorm(np.arange(count + 1) - 0.5, count), ListedColormap(bands.colours))
    shrink = min(1.0, 0.11 * count + 0.05) if sheet.is_ours else 1.0
    pad: Any = {"pad": 0.03} if sheet.figure.get_constrained_layout() else {}
    bar = sheet.figure.colorbar(scale, ax=sheet.ax, location="bottom", shrink=shrink, aspect=45 * shrink, **pad)
    crowded = not sheet.is_ours and sheet.ax.bbox.width / sheet.figure.dpi < 0.6 * count
    bar.set_ticks(
        list(range(count)), labels=bands.labels, fontsize=8.5 if count <= 10 else 7.5, rotation=90 if crowded else 0
    )
    bar.set_label(plain(bands.quantity))
    bar.minorticks_off()
    bar.ax.tick_params(length=0)
    bar.ax.spines[:].set_linewidth(0.4)
