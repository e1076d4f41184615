"""A map's projection, graticule and outlines. The outlines are Natural Earth's, which are in the public domain."""

import gzip
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, MultipleLocator

from .layout import BACKING, RING_LABEL
from .palette import GREY

_POLAR_FROM_DEG = 40.0
_TICKS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 60)
_LAND, _LINE = "0.94", "0.15"


@dataclass(frozen=True)
class View:
    """What a map shows, in degrees. `east` runs on past 180 where the map crosses the antimeridian.

    The projection is equirectangular, true at the middle latitude; or, with a `pole` of 1 or -1, azimuthal
    equidistant about the north or south pole, in degrees from it.
    """

    south: float = -90.0
    west: float = -180.0
    north: float = 90.0
    east: float = 180.0
    pole: int = 0

    @classmethod
    def around(cls, lat: np.ndarray, lon: np.ndarray, cell_lat: np.ndarray, cell_lon: np.ndarray) -> "View":
        south, north = max((lat - cell_lat / 2).min(), -90), min((lat + cell_lat / 2).max(), 90)
        # The map is cut at the widest gap between the longitudes.
        ordered = np.unique(lon)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        first = ordered[(gaps.argmax() + 1) % ordered.size]
        along = first + (lon - first) % 360
        west, east = (along - cell_lon / 2).min(), (along + cell_lon / 2).max()
        for pole, near, far in ((1, south, north), (-1, -north, -south)):
            if near >= _POLAR_FROM_DEG and (far >= 85 or east - west > 150):
                edge = min(near - (1 if cell_lat.any() else 5), 75 if lat.size == 1 else 88)
                return cls(edge, pole=1) if pole > 0 else cls(north=-edge, pole=pole)
        if east - west > 270:
            return cls() if north - south > 60 else cls(max(south - 30, -90), north=min(north + 30, 90))
        size = max(east - west, north - south)
        pad = max(0.03 * size, 0.3) if cell_lat.any() else max(0.15 * size, 1.0 if size else 8.0)
        south, north, west, east = south - pad, north + pad, west - pad, east + pad
        # Neither a strip nor a tower.
        squeeze = _squeeze(south, north)
        wider = max(1.25 * (north - south) / squeeze - (east - west), 0) / 2
        taller = max(0.42 * (east - west) * squeeze - (north - south), 0) / 2
        wider = min(wider, (360 - (east - west)) / 2)
        return cls(max(south - taller, -90), west - wider, min(north + taller, 90), east + wider)

    @property
    def radius(self) -> float:
        return self.north - self.south

    @property
    def aspect(self) -> float:
        """Height over width."""
        return (
            1.0 if self.pole else (self.north - self.south) / (self.east - self.west) / _squeeze(self.south, self.north)
        )

    def project(self, lat: Any, lon: Any) -> tuple[np.ndarray, np.ndarray]:
        """x and y. Greenwich is below the north pole and above the south pole."""
        if not self.pole:
            return np.asarray(lon, float), np.asarray(lat, float)
        distance, angle = 90 - self.pole * np.asarray(lat), np.radians(lon)
        return distance * np.sin(angle), -self.pole * distance * np.cos(angle)

    def wrap(self, lon: Any) -> np.ndarray:
        """Longitudes within 180 degrees of the map's middle."""
        start = (self.west + self.east) / 2 - 180
        return np.asarray(lon) - 360 * np.floor((np.asarray(lon) - start) / 360)

    def copies(self, shapes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Lines of [longitude, latitude], projected, once for each time that they come into view."""
        shown = []
        for shape in shapes:
            (west, south), (east, north) = shape.min(axis=0), shape.max(axis=0)
            if north >= self.south and south <= self.north:
                turns = range(math.ceil((self.west - east) / 360), math.floor((self.east - west) / 360) + 1)
                for turn in (0,) if self.pole else turns:
                    shown.append(np.column_stack(self.project(shape[:, 1], shape[:, 0] + 360 * turn)))
        return shown


def _squeeze(south: float, north: float) -> float:
    return 1.0 if north - south > 80 else max(math.cos(math.radians((south + north) / 2)), 0.2)


def draw_basemap(ax: Axes, view: View, *, faint: bool = False) -> None:
    """Land goes under what the caller draws at a zorder of 1 to 2, and the outlines over it."""
    rim = _polar_frame(ax, view) if view.pole else _frame(ax, view)
    width_deg = 2 * view.radius if view.pole else view.east - view.west
    layers = {name: _simplified(lines, width_deg / 1800) for name, lines in _outlines().items()}
    land = [ring if ring[0, 0] == ring[-1, 0] or view.pole else _over_the_pole(ring) for ring in layers["land"]]
    coasts = [part for ring in (*layers["land"], *layers["lakes"]) for part in _without_seams(ring)]
    parts: list[Any] = [
        PolyCollection(view.copies(land), facecolors=_LAND, linewidths=0, zorder=0.1),
        PolyCollection(view.copies(layers["lakes"]), facecolors="white", linewidths=0, zorder=0.2),
    ]
    strokes = [(coasts, 0.5, 0.9), (layers["borders"], 0.35, 0.7)] + [(layers["states"], 0.25, 0.45)] * int(
        width_deg < 130
    )
    for lines, width, alpha in strokes:
        look: Any = {"colors": _LINE, "linewidths": width, "alpha": alpha * (0.45 if faint else 1)}
        parts.append(LineCollection(view.copies(lines), zorder=0.9 if faint else 3, **look))
    for each in parts:
        ax.add_collection(each, autolim=False)
        if rim:
            each.set_clip_path(rim)


def _frame(ax: Axes, view: View) -> None:
    ax.set(xlim=(view.west, view.east), ylim=(view.south, view.north), xlabel="Longitude (°)", ylabel="Latitude (°)")
    ax.set_aspect(1 / _squeeze(view.south, view.north))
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


@cache
def _outlines() -> dict[str, np.ndarray]:
    packed = (files("gnssavail.reports.figures") / "data" / "outlines.geojson.gz").read_bytes()
    return {
        each["properties"]["layer"]: np.array([shapely.LineString(line) for line in each["geometry"]["coordinates"]])
        for each in json.loads(gzip.decompress(packed))["features"]
    }


def _simplified(lines: np.ndarray, tolerance_deg: float) -> list[np.ndarray]:
    """Detail that would not show only makes SVG and PDF files large."""
    kept = shapely.simplify(lines[shapely.length(lines) > 4 * tolerance_deg], tolerance_deg, preserve_topology=False)
    points, line = shapely.get_coordinates(kept, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(line)) + 1)


def _over_the_pole(ring: np.ndarray) -> np.ndarray:
    """Antarctica's coast goes round the world, and so encloses nothing on a flat map."""
    return np.vstack([ring, [ring[-1, 0], -90], [ring[0, 0], -90]])


def _without_seams(ring: np.ndarray) -> list[np.ndarray]:
    """Land that the antimeridian cuts has no coast there."""
    on = np.abs(ring[:, 0]) == 180
    return np.split(ring, np.flatnonzero(on[1:] & on[:-1]) + 1) if on.any() else [ring]
