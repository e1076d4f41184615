"""Map files, which are GeoJSON (RFC 7946), KML or KMZ, as a list of shapes with their properties."""

import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ..inputs import InputError, read_bytes, warn
from ..inputs.errors import PathLike
from ..inputs.text import MAX_BYTES, decoded
from ..inputs.xml import has_tag, parse_xml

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
