"""Map files, which are GeoJSON (RFC 7946), KML or KMZ: their shapes, and the grid inside their polygons."""

import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..inputs import InputError, read_bytes, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike
from ..inputs.text import MAX_BYTES, decoded
from ..inputs.xml import has_tag, parse_xml
from .grid import MAX_LOCATIONS, Grid, check_size, check_step, lattice

# These say how a map draws a point, and nothing about the site.
_STYLE = re.compile(r"marker-.*|stroke.*|fill.*|icon.*|styleUrl|styleHash|styleMapHash")


class Shape(NamedTuple):
    """One geometry in the terms of GeoJSON. A MultiPoint or a MultiPolygon is given as its members."""

    type: str
    coordinates: Any
    properties: dict[str, Any]


def is_map(text: str) -> bool:
    is_json = text.lstrip().startswith("{") or ('"coordinates"' in text and re.search(r'"type"\s*:', text))
    return bool(is_json) or has_tag(text, "kml")


def kml_in_kmz(path: PathLike) -> str:
    """The text of the first KML file in the archive, which is its main one."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(read_bytes(path)))
        member = next(each for each in archive.infolist() if each.filename.lower().endswith(".kml"))
        if member.file_size > MAX_BYTES:
            raise InputError(f"the KML is larger than the limit of {MAX_BYTES >> 20} MiB", path, kind="too-large")
        data = archive.read(member)
    except (zipfile.BadZipFile, StopIteration):
        raise InputError("this KMZ file is damaged, or holds no KML", path, kind="damaged") from None
    return decoded(data, path)


def parse_shapes(text: str, path: PathLike) -> list[Shape]:
    """The shapes of a GeoJSON or KML text, in its own order."""
    if text.lstrip().startswith("<"):
        return [shape for each in parse_xml(text, path).iter("placemark") for shape in _kml_shapes(each, path)]
    try:
        return list(_geojson_shapes(json.loads(text), {}))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno, kind="damaged") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("not GeoJSON: a geometry needs a type and coordinates", path, kind="unknown-format") from None


def of_type(wanted: str, shapes: Sequence[Shape], path: PathLike) -> list[Shape]:
    """The shapes of one type. The others are named as unused."""
    found = [shape for shape in shapes if shape.type == wanted]
    if not found:
        raise InputError("the map holds no point and no polygon", path, kind="empty")
    if others := Counter(shape.type for shape in shapes if shape.type != wanted):
        counts = ", ".join(f"{count} of type {kind}" for kind, count in others.items())
        warn(
            f"only shapes of type {wanted} are used, and not {counts}.", path, kind="unused", subject=", ".join(others)
        )
    return found


def _geojson_shapes(node: dict[str, Any], properties: dict[str, Any]) -> Iterator[Shape]:
    match node["type"]:
        case "FeatureCollection" | "GeometryCollection":
            for member in node.get("features") or node.get("geometries") or ():
                yield from _geojson_shapes(member, properties)
        case "Feature":
            own = {name: value for name, value in (node.get("properties") or {}).items() if not _STYLE.fullmatch(name)}
            if node.get("geometry") is None:
                yield Shape("Feature without a geometry", None, own)
            else:
                yield from _geojson_shapes(node["geometry"], own)
        case "MultiPoint" | "MultiPolygon" as kind:
            for coordinates in node["coordinates"]:
                yield Shape(kind.removeprefix("Multi"), coordinates, properties)
        case kind:
            yield Shape(str(kind), node["coordinates"], properties)


def _kml_shapes(placemark: Element, path: PathLike) -> list[Shape]:
    properties = {"name": placemark.findtext("name")}
    properties |= {each.get("name", ""): each.findtext("value") for each in placemark.iter("data")}
    properties |= {each.get("name", ""): each.text for each in placemark.iter("simpledata")}
    shapes = []
    for point in placemark.iter("point"):
        shapes += [Shape("Point", position, properties) for position in _kml_positions(point, path)]
    for polygon in placemark.iter("polygon"):
        rings = (*polygon.iterfind("outerboundaryis/linearring"), *polygon.iterfind("innerboundaryis/linearring"))
        shapes.append(Shape("Polygon", [_kml_positions(ring, path) for ring in rings], properties))
    shapes += [Shape("LineString", None, properties) for _ in placemark.iter("linestring")]
    return shapes or [Shape("Placemark without a point or a polygon", None, properties)]


def _kml_positions(element: Element, path: PathLike) -> list[list[float]]:
    """KML writes `longitude,latitude,altitude`, with spaces between positions."""
    positions = re.sub(r"\s*,\s*", ",", element.findtext("coordinates") or "").split()
    try:
        return [[float(number) for number in position.split(",")] for position in positions or [""]]
    except ValueError:
        raise InputError("KML's coordinates must be numbers, as in 8.5,47.5,0", path, kind="bad-coordinate") from None


# Grids inside the polygons of a map. Edges are straight in longitude and latitude, as in RFC 7946.


# Map data that have been through a projection miss 180 and 90 degrees by a rounding error.
_ROUNDING_DEG = 1e-6

Polygon = list[Floats]
"""An outer ring and then its holes. Each is closed, with a row of longitude and latitude for each corner."""


def cells_in(shapes: Sequence[Shape], path: PathLike, step_deg: float = 1.0) -> Grid:
    """The centres of the cells, on whole multiples of the step, that lie in any polygon and in none of its holes."""
    check_step(step_deg)
    try:
        drawn = [[_corners(ring) for ring in shape.coordinates] for shape in of_type("Polygon", shapes, path)]
        areas = [_area([_short_way(ring) for ring in rings]) for rings in drawn]
    except InputError as error:
        raise error.at(path) from None
    except (KeyError, IndexError, TypeError, ValueError):
        cause = "a polygon must be a list of rings of [longitude, latitude]"
        raise InputError(cause, path, kind="unknown-format") from None
    if any(area.is_empty for area in areas):
        raise InputError("a polygon has no area", path, kind="empty")
    if any(_has_two_readings(ring) for rings in drawn for ring in rings):
        cause = (
            "an edge spans more than 180° of longitude, so it may run either way round the Earth. For the short way, "
            "across the antimeridian, write longitudes past 180, as 190 for -170. For the long way, add corners to "
            "the edge until no part of it spans more than 180°."
        )
        raise InputError(cause, path, kind="antimeridian")
    points = _cells(areas, step_deg)
    if not points.size:
        cause = f"no point {step_deg:g} degrees apart falls inside. Give a finer step: {path}:0.1"
        raise InputError(cause, path, kind="empty")
    return lattice(points[:, 0], points[:, 1], step_deg, step_deg, f"{path}:{step_deg:g}")


def _has_two_readings(ring: Floats) -> bool:
    """Whether a ring is a sound one both across the antimeridian and as it is drawn on a flat map."""
    return _short_way(ring) is not ring and shapely.Polygon(ring).is_valid


def _cells(shapes: Sequence[BaseGeometry], step_deg: float) -> Floats:
    """The latitude and longitude of each centre that lies in a shape."""
    cells, examined = [np.empty((0, 2))], 0
    for shape in (each for each in shapes if not each.is_empty):
        shapely.prepare(shape)
        west, south, east, north = shape.bounds
        lat = _centres(south, north, step_deg)
        for turn in (-720, -360, 0, 360, 720):
            lon = _centres(max(west - turn, -180), min(east - turn, 180), step_deg)
            examined += lat.size * lon.size
            if examined > 10 * MAX_LOCATIONS:
                check_size(examined)
            rows, columns = np.nonzero(shapely.intersects_xy(shape, lon + turn, lat[:, None]))
            cells.append(np.column_stack([lat[rows], np.where(lon > 180 - 1e-9, -lon, lon)[columns]]))
    return np.unique(np.concatenate(cells), axis=0)


def _centres(low_deg: float, high_deg: float, step_deg: float) -> Floats:
    first = np.ceil(low_deg / step_deg - 0.5)
    last = np.floor(high_deg / step_deg - 0.5)
    return (np.arange(first, last + 1) + 0.5) * step_deg


def _corners(positions: list[Any]) -> Floats:
    closed = [position[:2] for position in (*positions, positions[0])]
    corners = np.array(closed, float).reshape(len(closed), 2)
    is_at_edge = np.abs(np.abs(corners) - (180, 90)) < _ROUNDING_DEG
    corners = np.where(is_at_edge, np.copysign((180, 90), corners), corners)
    if not (np.abs(corners) <= (360, 90)).all():
        raise InputError(
            "a position is out of range. A map gives longitude, then latitude, in degrees.", kind="bad-coordinate"
        )
    return corners


def _short_way(ring: Floats) -> Floats:
    """The ring with its longitudes made continuous across the antimeridian; the ring itself if it does not cross."""
    corners = ring[np.append(True, np.diff(ring, axis=0).any(axis=1))]
    lon, lat = corners.T
    jumps = np.diff(lon)
    # An edge along a pole has no length, so it has no short way.
    at_pole = (np.abs(lat[:-1]) == 90) & (lat[:-1] == lat[1:])
    whole_turn = np.abs(jumps) == 360
    # An edge from -180 to 180 is the side of a band or cap that is drawn on the flat map...
    if whole_turn.any() and len(corners) > 3 and shapely.Polygon(corners).is_valid:
        return ring
    # ...unless the ring arrives at 180 and carries straight on from -180.
    carries_on = (np.roll(jumps, 1) * jumps < 0) & (np.roll(jumps, -1) * jumps < 0)
    crossing = (np.abs(jumps) > 180) & ~at_pole & (~whole_turn | carries_on)
    if not crossing.any():
        return ring
    turns = np.where(crossing, -np.round(jumps / 360), 0)
    if (sides := np.flatnonzero(at_pole | (whole_turn & ~crossing))).size:
        turns[sides[0]] -= turns.sum()
    lon = lon + 360 * np.append(0, np.cumsum(turns))
    if turns.sum():  # The ring goes round a pole.
        pole = np.copysign(90, lat.mean())
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    return np.column_stack([lon, lat])


def _area(rings: Polygon) -> BaseGeometry:
    shape, *holes = (
        shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False) for ring in rings
    )
    for hole in holes:
        for turn in (-360, 0, 360):
            shape = shape.difference(shapely.transform(hole, lambda points, turn=turn: points + np.array([turn, 0])))
    return shape
