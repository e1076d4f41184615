"""Fitting the model of a ground network to a log of what the system broadcast, and the file that keeps the fit."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ..almanacs import Constellation
from ..geometry import Sky, site_frames
from ..inputs import InputError, read_text, warn
from ..inputs.arrays import Floats
from ..inputs.errors import PathLike
from ..inputs.model import Model, NonNegative, Number, Positive, Whole
from ..inputs.toml import TomlFile, inline_toml
from . import equations
from .corrections import LOWEST_SINE, ROOT_ENTRIES, TIMES_AT_ONCE
from .messages.layouts import standard_points_deg
from .messages.logs import span_text
from .network import GridPoint, Held, Network, Rectangle, Station
from .orbits import GpsOrbits
from .reasons import Reason
from .replay import Replay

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
