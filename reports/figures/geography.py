"""A map's projection, outlines and cells, as arrays of [x, y]. This needs no matplotlib.

The outlines are Natural Earth's, which are in the public domain.
"""

import gzip
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from itertools import chain
from typing import Any

import numpy as np
import shapely

_POLAR_FROM_DEG = 40.0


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
        south = max((lat - cell_lat / 2).min(), -90)
        north = min((lat + cell_lat / 2).max(), 90)
        # The map is cut at the widest gap between the longitudes.
        ordered = np.unique(lon)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        first = ordered[(gaps.argmax() + 1) % ordered.size]
        along = first + (lon - first) % 360
        west = (along - cell_lon / 2).min()
        east = (along + cell_lon / 2).max()
        for pole, near, far in ((1, south, north), (-1, -north, -south)):
            if near >= _POLAR_FROM_DEG and (far >= 85 or east - west > 150):
                edge = min(near - (1 if cell_lat.any() else 5), 75 if lat.size == 1 else 88)
                return cls(edge, pole=1) if pole > 0 else cls(north=-edge, pole=pole)
        if east - west > 270:
            return cls() if north - south > 60 else cls(max(south - 30, -90), north=min(north + 30, 90))
        size = max(east - west, north - south)
        pad = max(0.03 * size, 0.3) if cell_lat.any() else max(0.15 * size, 1.0 if size else 8.0)
        south = south - pad
        north = north + pad
        west = west - pad
        east = east + pad
        # Neither a strip nor a tower.
        squeeze = _squeeze(south, north)
        wider = max(1.25 * (north - south) / squeeze - (east - west), 0) / 2
        taller = max(0.42 * (east - west) * squeeze - (north - south), 0) / 2
        wider = min(wider, (360 - (east - west)) / 2)
        return cls(max(south - taller, -90), west - wider, min(north + taller, 90), east + wider)

    @classmethod
    def of(cls, places: Any) -> "View":
        """Around a table with the columns of a result's locations."""
        return cls.around(*_coordinates(places))

    @property
    def radius(self) -> float:
        return self.north - self.south

    @property
    def stretch(self) -> float:
        """How much longer a unit of y is drawn than one of x."""
        return 1.0 if self.pole else 1 / _squeeze(self.south, self.north)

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
        distance = 90 - self.pole * np.asarray(lat)
        angle = np.radians(lon)
        return distance * np.sin(angle), -self.pole * distance * np.cos(angle)

    def wrap(self, lon: Any) -> np.ndarray:
        """Longitudes within 180 degrees of the map's middle."""
        start = (self.west + self.east) / 2 - 180
        return np.asarray(lon) - 360 * np.floor((np.asarray(lon) - start) / 360)

    def copies(self, shapes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Lines of [longitude, latitude], projected, once for each time that they come into view."""
        if not len(shapes):
            return []
        points = np.concatenate(shapes)
        firsts = np.cumsum([0, *map(len, shapes[:-1])])
        (west, south) = np.minimum.reduceat(points, firsts).T
        (east, north) = np.maximum.reduceat(points, firsts).T
        least = np.ceil((self.west - east) / 360).astype(int)
        most = np.floor((self.east - west) / 360).astype(int)
        shown = []
        for n in np.flatnonzero((north >= self.south) & (south <= self.north)).tolist():
            if self.pole:
                shown.append(np.column_stack(self.project(shapes[n][:, 1], shapes[n][:, 0])))
            else:
                shown += [shapes[n] + np.array([360.0 * turn, 0]) for turn in range(least[n], most[n] + 1)]
        return shown


def _squeeze(south: float, north: float) -> float:
    return 1.0 if north - south > 80 else max(math.cos(math.radians((south + north) / 2)), 0.2)


def _coordinates(places: Any) -> list[np.ndarray]:
    return [np.asarray(places[f"{key}_deg"], float) for key in ("lat", "lon", "cell_lat", "cell_lon")]


def is_cell(places: Any) -> np.ndarray:
    """Which locations stand for an area. The others are sites, which a map shows as dots."""
    return (np.asarray(places["cell_lat_deg"]) > 0) & (np.asarray(places["cell_lon_deg"]) > 0)


def band_polygons(view: View, places: Any, index: np.ndarray) -> dict[int, list[np.ndarray]]:
    """The projected polygons that cover the cells of each band, where `index` is each location's band."""
    (lat, lon, cell_lat, cell_lon) = _coordinates(places)
    cells = is_cell(places)
    lon, polygons = view.wrap(lon), {}
    for band in np.unique(index[cells]).tolist():
        own = cells & (index == band)
        polygons[band] = view.copies(_strips(lat[own], lon[own], cell_lat[own], cell_lon[own], curved=bool(view.pole)))
    return polygons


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


@dataclass(frozen=True)
class Outlines:
    """Land and lakes are polygons, and the rest are lines. They may reach beyond the view."""

    land: list[np.ndarray]
    lakes: list[np.ndarray]
    coasts: list[np.ndarray]
    borders: list[np.ndarray]
    states: list[np.ndarray]
    """Empty on a wide map."""


@lru_cache(maxsize=4)
def outlines(view: View, steps_across: int = 1800) -> Outlines:
    """What lies in the view, projected, and simplified to one of this many steps across it."""
    width_deg = 2 * view.radius if view.pole else view.east - view.west
    layers = {name: _simplified(lines, width_deg / steps_across) for name, lines in _stored_outlines().items()}
    land = [ring if ring[0, 0] == ring[-1, 0] or view.pole else _over_the_pole(ring) for ring in layers["land"]]
    coasts = [part for ring in (*layers["land"], *layers["lakes"]) for part in _without_seams(ring)]
    states = layers["states"] if width_deg < 130 else []
    return Outlines(*map(view.copies, (land, layers["lakes"], coasts, layers["borders"], states)))


@cache
def _stored_outlines() -> dict[str, np.ndarray]:
    packed = (files("gnssavail.reports.figures") / "data" / "outlines.geojson.gz").read_bytes()
    layers = {}
    for each in json.loads(gzip.decompress(packed))["features"]:
        lines = each["geometry"]["coordinates"]
        points = np.fromiter(chain.from_iterable(chain.from_iterable(lines)), float).reshape(-1, 2)
        owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        layers[each["properties"]["layer"]] = shapely.linestrings(points, indices=owners)
    return layers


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
