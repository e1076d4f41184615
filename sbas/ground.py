"""A ground network as the user describes it: its stations, its grid's mask, its region and its calibration."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..geometry.geodesy import distance_m
from ..grids import load_grid
from ..inputs import Column, InputError, parse_number, read_table, warn
from ..inputs.errors import PathLike, quoted, unknown
from ..inputs.words import counted, listed
from . import equations
from .calibration import Calibration, parse_calibration, read_calibration
from .ionosphere import wrapped
from .messages.layouts import standard_points_deg
from .network import GridPoint, Network, Rectangle, Station

WAAS, NO_CALIBRATION = "waas", "none"
"""The one network that is built in, since only its stations are known well; and the name for doing without."""
MAX_STATIONS = 1000
MASK_REACH_DEG = 20.0
"""A mask that is not given holds the points this near a station. Beyond, the model hardly ever monitors one."""
_WAAS_GEOS = ("S31", "S33", "S35", "S38")
_WAAS_DAY = "one day that Stanford's MAAST simulated, which stands in for a log of the real system"
_SAME_PLACE_M = 1000.0
_WAAS_FILE = Path(__file__).with_name("data") / "waas.toml"
_MASK_COLUMNS = (
    Column("lat_deg", ("lat", "latitude", "latitude_deg")),
    Column("lon_deg", ("lon", "long", "longitude", "longitude_deg")),
    Column("monitored", required=False),
)
_YES_AND_NO = {"1": True, "1.0": True, "true": True, "yes": True, "0": False, "0.0": False, "false": False, "no": False}


def load_network(
    source: str,
    *,
    dual: bool = False,
    igps: PathLike | None = None,
    calibration: str | None = None,
    region: Sequence[Rectangle] = (),
    equatorial_deg: float | None = None,
    udre_scale: float | None = None,
    without_stations: Sequence[str] = (),
    geos: Sequence[str] = (),
) -> Network:
    """From the settings of the screen `Sbas`, which explains them. `source` is `waas` or a table of stations."""
    stations, is_waas = read_stations(source), source == WAAS
    network = Network(WAAS if is_waas else os.path.basename(source), stations, dual=dual)
    if is_waas:
        network = replace(network, geos=_WAAS_GEOS)
    mask = None if igps is None else read_mask(igps)
    calibration = calibration or (WAAS if is_waas else NO_CALIBRATION)
    if calibration != NO_CALIBRATION:
        network = _calibrated(network, calibration, mask)
    else:
        network = replace(network, points=mask or (_waas_mask() if is_waas else mask_around(stations)))
        if equatorial_deg is not None:
            network = replace(network, equatorial_deg=equatorial_deg)
    network = replace(
        network,
        region=tuple(region) or network.region,
        udre_scale=udre_scale or network.udre_scale,
        geos=tuple(geos) or network.geos,
        out=tuple(dict.fromkeys(_station_named(name, stations, source) for name in without_stations)),
    )
    if len(network.working) < equations.FEWEST_STATIONS:
        cause = (
            f"the network is too thin: it has {counted(len(network.working), 'working station')}, and at "
            f"least {equations.FEWEST_STATIONS} must see a satellite to monitor it"
        )
        raise InputError(cause, source, kind="thin-network", subject=network.name)
    return network


def read_stations(source: str) -> tuple[Station, ...]:
    """`waas`, or a table of names and positions in any form that a grid of sites may have."""
    if source == WAAS:
        return tuple(Station(*each) for each in _read_calibration(WAAS).stations)
    if not os.path.isfile(source):
        cause = f"there is no such table of stations. The one built-in network is {WAAS}."
        raise InputError(cause, source, kind="not-found")
    sites = load_grid(source)
    if len(sites) > MAX_STATIONS:
        cause = f"{len(sites):,} stations are more than the limit of {MAX_STATIONS:,}"
        raise InputError(cause, source, kind="too-large")
    if sites.site_masks_deg is not None or sites.horizons or len(set(sites.weight.tolist())) > 1:
        cause = "a station sees down to 5 degrees and has no weight, so masks, horizons and weights are not used."
        warn(cause, source, kind="unused")
    places = zip(sites.lat_deg.tolist(), sites.lon_deg.tolist(), sites.height_m.tolist(), strict=True)
    stations = tuple(Station(name, *place) for name, place in zip(sites.locations, places, strict=True))
    first_at: dict[tuple[float, float], str] = {}
    for each in stations:
        if (first := first_at.setdefault((each.lat_deg, each.lon_deg), each.name)) != each.name:
            cause = f"the stations {quoted(first)} and {quoted(each.name)} are at one place, which would count twice"
            raise InputError(cause, source, kind="duplicate", subject=each.name)
    return stations


def read_mask(path: PathLike) -> tuple[GridPoint, ...]:
    """A table of the standard's grid points. One whose `monitored` is 0 stays in the mask, but has no GIVE."""
    points: dict[tuple[float, float], GridPoint] = {}
    for row in read_table(path, _MASK_COLUMNS, 2 * len(standard_points_deg())):
        lat_deg, lon_deg = row.position_deg()
        place = (round(lat_deg, 6), wrapped(lon_deg))
        if place not in standard_points_deg():
            cause = f"{lat_deg:g}, {lon_deg:g} is not a point of the standard's grid, whose spacing is 5 or 10 degrees"
            raise row.error(cause, "bad-grid-point")
        monitored = _YES_AND_NO.get(row.text("monitored").casefold()) if "monitored" in row.headings else True
        if monitored is None:
            raise row.error(f"monitored must be 1 or 0, not {quoted(row.text('monitored'))}", "bad-grid-point")
        point = GridPoint(int(place[0]), int(place[1]), least_givei=0 if monitored else equations.NOT_MONITORED_GIVEI)
        if points.setdefault(place, point) != point:
            raise row.error(f"the point at {lat_deg:g}, {lon_deg:g} is given twice, with different values", "duplicate")
    return tuple(sorted(points.values()))


def mask_around(stations: Sequence[Station]) -> tuple[GridPoint, ...]:
    """The points of the standard's bands that are within `MASK_REACH_DEG` of a station."""
    places_deg = np.array(sorted(standard_points_deg()))
    sites = equations.unit_vectors(*np.array([(each.lat_deg, each.lon_deg) for each in stations]).T)
    nearest = (equations.unit_vectors(*places_deg.T) @ sites.T).max(axis=1)
    return tuple(GridPoint(*each) for each in places_deg[nearest >= np.cos(np.radians(MASK_REACH_DEG))].tolist())


def parse_region(given: Any) -> tuple[Rectangle, ...]:
    """From `SOUTH,WEST,NORTH,EAST` as text or as a list, or from several. In text, semicolons part them."""
    if isinstance(given, str):
        given = [each for each in given.split(";") if each.strip()]
    if not isinstance(given, list | tuple):
        given = [] if given is None else [given]
    is_one = bool(given) and not any(isinstance(each, list | tuple) or "," in str(each) for each in given)
    return tuple(_rectangle(each) for each in ([given] if is_one else given))


def _rectangle(given: Any) -> Rectangle:
    edges = given.removeprefix("box:").split(",") if isinstance(given, str) else given
    if not isinstance(edges, list | tuple) or len(edges) != len(Rectangle._fields):
        raise InputError(f"a rectangle is SOUTH,WEST,NORTH,EAST in degrees, not {quoted(given)}", kind="bad-region")
    south, west, north, east = (parse_number(str(each), "an edge") for each in edges)
    if not (-90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360 and west != east):
        cause = f"{quoted(given)} is no rectangle. Give SOUTH,WEST,NORTH,EAST in degrees, with the south first."
        raise InputError(cause, kind="bad-region")
    return Rectangle(south, west, north, east)


def _read_calibration(source: str) -> Calibration:
    return _waas_calibration() if source == WAAS else read_calibration(source)


@cache
def _waas_calibration() -> Calibration:
    return parse_calibration(_WAAS_FILE.read_text("utf-8"), _WAAS_FILE)


def _waas_mask() -> tuple[GridPoint, ...]:
    """Its points around Hawaii stay in the mask, but are never monitored."""
    points = []
    for lat_deg, lon_deg, _, _ in _read_calibration(WAAS).points:
        near_hawaii = lat_deg <= 25 and lon_deg <= -150
        points.append(GridPoint(lat_deg, lon_deg, least_givei=equations.NOT_MONITORED_GIVEI if near_hawaii else 0))
    return tuple(points)


def _calibrated(network: Network, source: str, mask: Sequence[GridPoint] | None) -> Network:
    calibration = _read_calibration(source)
    _check_same_stations(network, [Station(*each) for each in calibration.stations], source)
    points = {each[:2]: GridPoint(*each) for each in calibration.points}
    if mask is not None:
        if lacking := [f"{each.lat_deg}, {each.lon_deg}" for each in mask if each[:2] not in points]:
            cause = (
                f"this calibration lacks {counted(len(lacking), 'point')} of igps, such as {lacking[0]}. Leave "
                f"igps out to use the calibration's own mask, or set calibration={NO_CALIBRATION}."
            )
            raise InputError(cause, source, kind="other-mask")
        points = {
            each[:2]: points[each[:2]]._replace(least_givei=max(each.least_givei, points[each[:2]].least_givei))
            for each in mask
        }
    return replace(
        network,
        points=tuple(points.values()),
        region=tuple(Rectangle(*each) for each in calibration.region),
        udre_scale=calibration.udre_scale,
        give_floor_m=calibration.give_floor_m,
        equatorial_deg=0.0,
        calibration=os.path.basename(source),
        calibrated_on=_WAAS_DAY if source == WAAS else calibration.made_from,
    )


def _check_same_stations(network: Network, fitted: Sequence[Station], source: str) -> None:
    """Stations are matched by their places, so their names and their order may change."""

    def unmatched(these: Sequence[Station], among: Sequence[Station]) -> list[str]:
        lat_deg, lon_deg = np.array([each[1:3] for each in among]).reshape(-1, 2).T
        return [each.name for each in these if not (distance_m(*each[1:3], lat_deg, lon_deg) < _SAME_PLACE_M).any()]

    differences = []
    if new := unmatched(network.stations, fitted):
        differences.append(f"it does not know {listed(new, 4)}")
    if lacking := unmatched(fitted, network.stations):
        differences.append(f"{network.name} lacks its {listed(lacking, 4)}")
    if differences:
        cause = (
            f"this calibration was made for other stations: {'; '.join(differences)}. To take a station "
            "away, keep it in the table and name it in without_stations."
        )
        raise InputError(cause, source, kind="other-stations")


def _station_named(typed: str, stations: Sequence[Station], source: str) -> str:
    """Letter case, spaces and hyphens do not count, unless they alone tell two stations apart."""
    names = [each.name for each in stations]
    if typed in names:
        return typed
    matches = [name for name in names if _letters(name) == _letters(typed)]
    if len(matches) != 1:
        raise InputError(unknown("station", typed, names), source, kind="unknown-name", subject=typed)
    return matches[0]


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
