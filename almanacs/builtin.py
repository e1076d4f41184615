"""Built-in patterns: the tables in data/, single GEOs and Walker patterns."""

import math
import re
from functools import cache
from importlib.resources import files

from ..inputs import InputError, Row, choose, parse_number
from ..inputs.errors import quoted
from ..orbits import KeplerOrbit
from ..orbits.orbit import EARTH_RADIUS_M, GEOSTATIONARY_RADIUS_M
from .constellation import MAX_SATELLITES
from .names import system_letter
from .readers import elements
from .readers.common import Reading, check_elements, reading
from .records import Record, Source
from .satellite import Satellite

_WALKER = "walker:T/P/F:INCLINATION_DEG:ALTITUDE_KM[:SYSTEM]"
_FAMILIES = {
    "geo:LON": "one geostationary satellite, such as geo:178 or geo:54W",
    _WALKER: "a Walker delta pattern, such as walker:24/3/1:56:23222:E",
}
# In place of the description of gps-30.
_GPS_TODAY = "# description: gps-30 standing for the real GPS, so that its signals are unknown\n# signals: unknown\n"
# Every GNSS flies higher than this. GLONASS is the lowest, at 19,100 km.
_LOW_ORBIT_KM = 18_000


@cache
def tables() -> dict[str, str]:
    """The text of each built-in table by name. They are part of the product, so no checksum is kept of them."""
    entries = sorted((files(__package__ or "") / "data").iterdir(), key=lambda entry: entry.name.removesuffix(".csv"))
    texts = {each.name[:-4]: each.read_text("utf-8") for each in entries if each.name.endswith(".csv")}
    return texts | {"gps-today": _GPS_TODAY + texts["gps-30"].partition("\n")[2]}


def builtin_constellations() -> dict[str, str]:
    """Each built-in name with a line about it, and then the forms of `geo:` and `walker:`."""
    headers = {name: elements.header_lines(text) for name, text in tables().items()}
    described = {
        name: header.get("description", "") + (" (a stand-in)" if header.get("stand_in") else "")
        for name, header in headers.items()
    }
    return described | _FAMILIES


def is_builtin(name: str) -> bool:
    """Whether a name is taken as a built-in, not as a path. What follows a colon is checked on loading."""
    if not isinstance(name, str):
        return False
    family, colon, _ = _split(name)
    return family in tables() or (bool(colon) and family in ("geo", "walker"))


def read_builtin(name: str, at_gps_s: float, *, alone: bool = True) -> Reading:
    """`alone` says that no other constellation is in the sky."""
    family, colon, rest = _split(name)
    try:
        if family == "geo":
            return _geo(name, rest, at_gps_s)
        if family == "walker":
            return _walker(name, rest, at_gps_s, alone)
        return elements.read(tables()[family], name, at_gps_s, (lambda rows: _planes(rows, rest)) if colon else None)
    except InputError as error:
        raise InputError(f"{quoted(name)}: {error.cause}") from None


def _split(name: str) -> tuple[str, str, str]:
    family, colon, rest = name.strip().partition(":")
    return family.strip().lower().replace("_", "-"), colon, rest.strip()


def _planes(rows: list[Row], wanted: str) -> list[Row]:
    planes = dict.fromkeys(row.text("plane") for row in rows if row.has("plane"))
    if not planes:
        raise InputError("this constellation has no planes to select")
    chosen = {choose("plane", each, planes) for each in wanted.split("+")}
    return [row for row in rows if row.cells.get("plane") in chosen]


def _geo(name: str, text: str, at_gps_s: float) -> Reading:
    match = re.fullmatch(r"([+\-\u2212]?[\d.]{1,20})|([\d.]{1,20})\s*°?\s*([EW])", text.upper().removesuffix("°"))
    if match is None:
        raise InputError("write the longitude like geo:-54 or geo:54W")
    longitude_deg = parse_number(match[1] or match[2], "the longitude") * (-1 if match[3] == "W" else 1)
    if not -180 <= longitude_deg <= 360:
        raise InputError(f"the longitude must be from -180 to 360, not {longitude_deg:g}")
    orbit = KeplerOrbit(
        epoch_gps_s=at_gps_s,
        semi_major_axis_m=GEOSTATIONARY_RADIUS_M,
        inclination_rad=0.0,
        node_longitude_rad=math.radians(longitude_deg),
        mean_anomaly_rad=0.0,
    )
    source = Source(name, is_pattern=True, description=f"a geostationary satellite at longitude {longitude_deg:g}°")
    return reading(source, [Satellite("S20", (Record(orbit, at_gps_s, path=name),), source)])


def _walker(name: str, text: str, at_gps_s: float, alone: bool) -> Reading:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})/(\d{1,9}):([^:]+):([^:]+)(?::([^:]+))?", text.replace(" ", ""))
    if match is None:
        raise InputError(f"write it as {_WALKER}, like walker:24/3/1:56:23222")
    total, planes, phasing = int(match[1]), int(match[2]), int(match[3])
    if not 1 <= total <= MAX_SATELLITES:
        raise InputError(f"T must be from 1 to the limit of {MAX_SATELLITES:,} satellites")
    if planes == 0 or total % planes:
        raise InputError(f"{total} satellites do not divide among {planes} planes")
    if phasing >= planes:
        raise InputError(f"the phasing F must be from 0 to {planes - 1}")
    inclination_deg, altitude_km = parse_number(match[4], "the inclination"), parse_number(match[5], "the altitude")
    if not 0 <= inclination_deg <= 180:
        raise InputError(f"the inclination must be from 0 to 180, not {inclination_deg:g}")
    # Low satellites beside another constellation share neither its clock nor its faults, unless the user says so.
    system = system_letter(match[6] or ("L" if altitude_km < _LOW_ORBIT_KM and not alone else "G"))
    description = f"Walker {total}/{planes}/{phasing} at {inclination_deg:g}° and {altitude_km:g} km"
    source = Source(name, is_pattern=True, description=description)
    satellites = []
    for index in range(total):
        plane, place = divmod(index, total // planes)
        orbit = KeplerOrbit(
            epoch_gps_s=at_gps_s,
            semi_major_axis_m=EARTH_RADIUS_M + altitude_km * 1e3,
            inclination_rad=math.radians(inclination_deg),
            node_longitude_rad=math.tau * plane / planes,
            mean_anomaly_rad=math.tau * (place * planes + plane * phasing) / total,
        )
        record = Record(check_elements(orbit, "the pattern"), at_gps_s, path=name)
        satellites.append(Satellite(f"{system}{index + 1:02}", (record,), source))
    return reading(source, satellites)
