"""Grids inside the polygons of a GeoJSON file (RFC 7946)."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..inputs import InputError, warn
from ..inputs.errors import PathLike
from .grid import MAX_LOCATIONS, Floats, Grid, check_size
from .regular import check_step, lattice


def parse_polygons(text: str, path: PathLike, step_deg: float = 1.0) -> Grid:
    """The centres of the cells, on whole multiples of the step, that lie in any polygon and in none of its holes."""
    check_step(step_deg)
    try:
        shapes = [_shape(rings, path) for rings in _polygons(json.loads(text))]
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except InputError as error:
        raise error.at(path) from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, RecursionError):
        raise InputError("not GeoJSON: a polygon is a list of rings of [longitude, latitude]", path) from None
    if not shapes:
        raise InputError("the file holds no Polygon or MultiPolygon", path)

    cells, examined = [], 0
    for shape in shapes:
        west, south, east, north = shape.bounds
        lat = _centres(south, north, step_deg)
        for turn in (-720, -360, 0, 360, 720):
            lon = _centres(max(west - turn, -180), min(east - turn, 180), step_deg)
            if (examined := examined + lat.size * lon.size) > 10 * MAX_LOCATIONS:
                check_size(examined)
            rows, columns = np.nonzero(shapely.intersects_xy(shape, lon + turn, lat[:, None]))
            cells.append(np.column_stack([lat[rows], lon[columns]]))
    points = np.unique(np.concatenate(cells), axis=0)
    if not points.size:
        raise InputError(f"no point {step_deg:g} degrees apart falls inside. Give a finer step: {path}:0.1", path)
    return lattice(points[:, 0], points[:, 1], step_deg, f"{path}:{step_deg:g}")


def _centres(low_deg: float, high_deg: float, step_deg: float) -> Floats:
    return (np.arange(np.ceil(low_deg / step_deg - 0.5), np.floor(high_deg / step_deg - 0.5) + 1) + 0.5) * step_deg


def _polygons(node: dict[str, Any]) -> Iterator[list[Any]]:
    if node["type"] == "Polygon":
        yield node["coordinates"]
    elif node["type"] == "MultiPolygon":
        yield from node["coordinates"]
    for child in (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")):
        if child is not None:
            yield from _polygons(child)


def _shape(rings: list[Any], path: PathLike) -> BaseGeometry:
    shape = _ring(rings[0], path)
    for ring in rings[1:]:
        hole = _ring(ring, path)
        for turn in (-360, 0, 360):
            shape = shape.difference(shapely.transform(hole, lambda points, turn=turn: points + np.array([turn, 0])))
    if shape.is_empty:
        raise InputError("a polygon has no area")
    shapely.prepare(shape)
    return shape


def _ring(positions: list[Any], path: PathLike) -> BaseGeometry:
    lon, lat = np.array([position[:2] for position in (*positions, positions[0])], float).T
    if not ((np.abs(lat) <= 90).all() and (np.abs(lon) <= 360).all()):
        raise InputError("a position is out of range. GeoJSON gives longitude, then latitude, in degrees.")
    # An edge from -180 to 180 is the side of a band or cap that is drawn on the flat map.
    jumps = np.diff(lon)
    crossing = (np.abs(jumps) > 180) & (np.abs(jumps) != 360)
    if crossing.any():
        warn(f"{path}: edges that span more than 180 degrees are taken the short way, across the antimeridian.")
        lon = np.unwrap(lon, period=360)
    if abs(lon[-1] - lon[0]) > 180:  # The ring goes round a pole.
        pole = np.copysign(90, lat.mean())
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    return shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat])), method="structure", keep_collapsed=False)
