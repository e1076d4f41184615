"""A map's frame, graticule and outlines, drawn on Axes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, MultipleLocator

from .geography import View, outlines
from .layout import BACKING, RING_LABEL
from .palette import GREY

_TICKS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60)
_LAND, _LINE = "0.94", "0.15"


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
        x, y = distance * math.sin(math.radians(15)), distance * math.cos(math.radians(15))
        ax.text(x, y, name, label=RING_LABEL, **font)
    for angle, name in spokes.items():
        x, y = radius * math.sin(math.radians(angle)), radius * math.cos(math.radians(angle))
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
