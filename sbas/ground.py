"""A ground network as the user describes it: its stations, its grid's mask, its region and its calibration."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..almanacs import Constellation
from ..geometry import Sky, site_frames
from ..geometry.geodesy import distance_m
from ..grids import load_grid
from ..inputs import Column, InputError, parse_number, read_table, read_text, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike, quoted, unknown
from ..inputs.model import Model, NonNegative, Number, Positive, Whole
from ..inputs.toml import TomlFile, inline_toml
from ..inputs.words import counted, listed
from . import equations
from .corrections import LOWEST_SINE, ROOT_ENTRIES, TIMES_AT_ONCE
from .ionosphere import wrapped
from .messages.layouts import standard_points_deg
from .messages.logs import span_text
from .network import GridPoint, Held, Network, Rectangle, Station
from .orbits import GpsOrbits
from .reasons import Reason
from .replay import Replay

# Fitting the model of a ground network to a log of what the system broadcast, and the file that keeps the fit.


FORMAT = 1
WAIT_S, STEP_S = 600, 180
"""A fit starts this long after the log, when every GIVE has been sent, and takes the state this often."""
_MOST_TIMES = 2000
_MOST_BYTES = 2**22

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]


class Calibration(Model):
    """The numbers that make the model follow one system. They hold for these stations, or for fewer of them."""

    format: Annotated[Whole, Field(ge=1, le=FORMAT)]
    made_from: str
    udre_scale: Positive
    give_floor_m: Positive
    region: tuple[tuple[Latitude, Longitude, Latitude, Longitude], ...]
    stations: tuple[tuple[str, Latitude, Longitude, Number], ...]
    points: Annotated[
        tuple[tuple[Whole, Whole, NonNegative, Annotated[Whole, Field(ge=0, le=15)]], ...], Field(min_length=1)
    ]

    def to_toml(self) -> str:
        def rows(name: str, columns: Sequence[str]) -> str:
            lines = "".join(f"    {inline_toml(list(each))},\n" for each in getattr(self, name))
            return f"\n# {', '.join(columns)}\n{name} = [\n{lines}]\n"

        return (
            "# A calibration of an SBAS's ground network, for the setting screen.sbas.calibration of gnssavail.\n"
            f"format = {self.format}\n"
            f"made_from = {inline_toml(self.made_from)}\n"
            f"udre_scale = {self.udre_scale}\n"
            f"give_floor_m = {self.give_floor_m}\n"
            f"{rows('region', Rectangle._fields)}{rows('stations', Station._fields)}{rows('points', GridPoint._fields)}"
        )


def read_calibration(path: PathLike) -> Calibration:
    return parse_calibration(read_text(path, _MOST_BYTES), path)


def parse_calibration(text: str, path: PathLike) -> Calibration:
    try:
        calibration = Calibration(**TomlFile(os.fspath(path), text).parse())
    except InputError as error:
        cause = f"this is not a calibration as `gnssavail sbas --calibrate` writes it: {error.cause}"
        raise InputError(cause, path, error.line, kind="bad-calibration") from None
    places = [each[:2] for each in calibration.points]
    if len(set(places) & standard_points_deg()) < len(places):
        cause = "a point of this calibration is given twice, or is not on the standard's grid"
        raise InputError(cause, path, kind="bad-calibration")
    return calibration


def calibrate(
    replay: Replay,
    constellation: Constellation,
    stations: Sequence[Station],
    *,
    region: Sequence[Rectangle] = (),
    gps_s: Floats | None = None,
) -> Calibration:
    """Fit the model to a log, by `equations.calibrated_grid` and one scale for all the satellites' bounds.

    Args:
        replay: The `replay` of an `Sbas` screen that has a log.
        constellation: The real GPS orbits of the log's time.
        stations: All those that were working then.
        region: Where the system gives service. By default it is what the log's type 27 says.
        gps_s: The times to fit at, in rising order. By default they are a few minutes apart over the whole log.
    """
    gps_s = _times_of(replay) if gps_s is None else gps_s
    replay = replace(replay, orbits=GpsOrbits.of(constellation))
    gps_s = _with_data(replay, gps_s)
    places_deg = replay.decoded.grid_places_deg[0].tolist()
    region = tuple(region) or _region_of(replay, gps_s)
    mask = tuple(GridPoint(*each) for each in places_deg)
    network = Network("these stations", tuple(stations), mask, region, constellation=constellation)

    densities, ratios = [], []
    for some_s in _in_parts(gps_s):
        held = network.held_at(some_s)
        densities.append(held.density.T)
        ratios.append(_bound_ratios(replay, network, held, some_s))
    givei = np.hstack([replay.giveis(some_s) for some_s in _in_parts(gps_s)])
    density, ratio = np.hstack(densities), np.concatenate(ratios)
    _refuse_other_stations(givei, density, replay)
    floor_m, half_density, least_givei = equations.calibrated_grid(givei, density)
    if ratio.size:
        udre_scale = float(equations.calibration_quantile(ratio))
    else:
        udre_scale = 1.0
        cause = "the log corrects no satellite that these stations monitor, so only the ionospheric grid is calibrated."
        warn(cause, kind="no-udreis")

    names = ", ".join(os.path.basename(each) for each in replay.files[:3])
    made_from = f"PRN {replay.broadcast.prn} in {names}, {span_text(gps_s[0], gps_s[-1])}"
    if any(each.system == "G" and each.origin.is_pattern for each in constellation.satellites):
        made_from += ", with a pattern standing in for the real orbits"
    return Calibration(
        format=FORMAT,
        made_from=made_from,
        udre_scale=round(udre_scale, 6),
        give_floor_m=round(floor_m, 6),
        region=region,
        stations=tuple(stations),
        points=tuple(
            (*place, round(half, 6), least)
            for place, half, least in zip(places_deg, half_density.tolist(), least_givei.tolist(), strict=True)
        ),
    )


def _times_of(replay: Replay) -> Floats:
    first_s, last_s = replay.broadcast.tag_s[[0, -1]].tolist()
    if last_s < first_s + WAIT_S:
        cause = f"a calibration needs more than {WAIT_S // 60} minutes of messages, and is better with a day of them"
        raise InputError(cause, replay.files[0], kind="short-log")
    step_s = max(STEP_S, (last_s - first_s) // _MOST_TIMES)
    return np.arange(first_s + WAIT_S, last_s + 1, step_s, dtype=float)


def _in_parts(gps_s: Floats) -> list[Floats]:
    return np.array_split(gps_s, -(-gps_s.size // TIMES_AT_ONCE))


def _with_data(replay: Replay, gps_s: Floats) -> Floats:
    """Times at which the files lack the messages or the orbits say nothing about the system."""
    conditions = replay.conditions(gps_s)
    if (conditions == Reason.OUTSIDE_ORBITS).all():
        raise InputError("the orbit files do not cover the log's time", kind="outside-orbits")
    has_grid = (replay.giveis(gps_s) < equations.NOT_MONITORED_GIVEI).any(axis=0)
    if not has_grid.any():
        cause = f"PRN {replay.broadcast.prn} monitors no point of the grid in this log, so there is nothing to fit."
        if replay.decoded.erasures_s.size:
            cause += " It has type 0, which erases the grid; see test_mode (--test-mode)."
        raise InputError(cause, kind="no-gives")
    is_missing = np.isin(conditions, (Reason.GAP, Reason.OUTSIDE_LOG)) & ~has_grid
    return gps_s[~is_missing & (conditions != Reason.OUTSIDE_ORBITS)]


def _region_of(replay: Replay, gps_s: Floats) -> tuple[Rectangle, ...]:
    """The rectangles in which the log's commonest type 27 gives a smaller UDRE than outside them."""
    versions = replay.satellites_at(gps_s, precision=True).service
    if not (versions >= 0).any():
        return ()
    regions, outside = replay.decoded.regions[np.bincount(versions[versions >= 0]).argmax()]
    rectangles = []
    for lat1, lon1, lat2, lon2, shape, _, inside in regions.tolist():
        if shape == 1 and inside < outside:
            # The corners are joined the short way round.
            west, east = (lon1, lon2) if (lon2 - lon1) % 360 <= 180 else (lon2, lon1)
            rectangles.append(Rectangle(min(lat1, lat2), west, max(lat1, lat2), east))
    return tuple(rectangles)


def _bound_ratios(replay: Replay, network: Network, held: Held, gps_s: Floats) -> Floats:
    """The log's sigma_UDRE times delta_UDRE over the model's bound, for users at the stations inside the region."""
    assert network.constellation is not None
    _, lat_deg, lon_deg, height_m = map(np.array, zip(*network.stations, strict=True))
    inside = network.serves(lat_deg, lon_deg)
    frames = site_frames(lat_deg, lon_deg, height_m)[inside]
    roster = network.constellation.only_systems(["G"]).roster()
    roots_m = np.zeros((*held.stations.shape, 4, 4))
    roots_m[..., *ROOT_ENTRIES] = held.roots[1:, :10].reshape(*held.stations.shape, 10)

    ratios = [np.empty(0)]
    for frame, lat, lon in zip(frames, lat_deg[inside], lon_deg[inside], strict=True):
        units = held.positions_m - frame[0]
        units /= np.linalg.norm(units, axis=-1, keepdims=True)
        local = units @ frame[1:].T
        counts = (local[..., 2] >= LOWEST_SINE) & (held.stations.T >= equations.FEWEST_STATIONS)
        sky = Sky.from_vectors(roster, local, counts, np.array(np.broadcast_arrays(lat, lon, gps_s)))
        (state,) = replay.states(sky, precision=True)
        row, time = np.nonzero(sky.in_view & (state.bounds.reasons(sky) == 0))
        terms, channel = replay.clock_and_orbit_terms(sky, precision=True), sky.satellite[row, time]
        broadcast_m = np.sqrt(equations.UDRE_M2)[terms["udrei"][row, time].astype(int)] * terms["delta_udre"][row, time]
        modelled_m = equations.modelled_flt_m(roots_m[channel, time], units[time, channel]) - equations.AGEING_M
        ratios.append(broadcast_m / modelled_m)
    return np.concatenate(ratios)


def _refuse_other_stations(givei: np.ndarray, density: Floats, replay: Replay) -> None:
    """A system monitors the grid around its own stations, and so most of its GIVEs have some pierce points nearby."""
    if np.median(density[givei < equations.NOT_MONITORED_GIVEI]) < 0.05:
        cause = f"these are not the stations of PRN {replay.broadcast.prn}: they are far from the grid that it monitors"
        raise InputError(cause, kind="other-stations")


# The network that the user's settings describe.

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
