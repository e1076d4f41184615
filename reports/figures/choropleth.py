"""Locations on a map, coloured by band: cells for a grid, and dots for sites."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .bands import Bands
from .basemap import draw_basemap
from .data import Data
from .fitting import measure_pt
from .geography import View, band_polygons, is_cell
from .layout import Sheet
from .palette import INK
from .sizes import SizeLike, Title, figure_size
from .style import plain

_MOST_NAMES = 40
_HATCH = "////"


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
    view, cells = View.of(places), is_cell(places)
    sheet = map_sheet(ax, view, size, title, faint=not cells.any())
    ax, polygons = sheet.ax, band_polygons(view, places, bands.index)
    x, y = view.project(places["lat_deg"].to_numpy(), view.wrap(places["lon_deg"].to_numpy()))
    area = float(np.clip(1200 * sheet.size.room_in / max((~cells).sum(), 1), 5, 60))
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
    _draw_key(sheet, bands, bool(cells.any()))
    figure = sheet.titled(heading, *details, data=data, caution=caution)
    if len(places) <= _MOST_NAMES and not cells.any():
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
