"""What the readers share: their result, truncated weeks, and the test that an orbit is possible."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from ...inputs import InputError
from ...orbits import KeplerOrbit, gps_seconds
from ...orbits.kepler import MAX_ECCENTRICITY
from ...orbits.orbit import EARTH_RADIUS_M
from ...orbits.timescales import WEEK_S
from ..notices.outage import Outage
from ..records import Source
from ..satellite import Satellite

MIN_RADIUS_M, MAX_RADIUS_M = EARTH_RADIUS_M + 100e3, 100e6
# 2200-01-01, where the times that the product accepts end.
LAST_WEEK = 11_478


@dataclass(frozen=True)
class Reading:
    """One source's satellites."""

    source: Source
    satellites: tuple[Satellite, ...]
    complete: bool = False
    """Whether the format lists every satellite of a system, so that one that is missing has been withdrawn."""
    outages: tuple[Outage, ...] = ()


def reading(source: Source, satellites: Iterable[Satellite], complete: bool = False) -> Reading:
    return Reading(source, tuple(satellites), complete)


def full_week(week: int, seconds: float, at_gps_s: float | None, modulus: int = 1024) -> int:
    """A truncated week in the era nearest a time; with no time, in the latest era that has begun."""
    if week >= modulus:
        return week
    if at_gps_s is None:
        # An almanac is issued some days ahead of its epoch.
        eras = math.floor(((gps_seconds(datetime.now(UTC)) - seconds) / WEEK_S + 1 - week) / modulus)
    else:
        eras = round(((at_gps_s - seconds) / WEEK_S - week) / modulus)
    return week + modulus * min(max(eras, 0), (LAST_WEEK - 1 - week) // modulus)


def check_elements(orbit: KeplerOrbit, name: str) -> KeplerOrbit:
    """The orbit, unless no satellite of the Earth could fly it."""
    axis_m, eccentricity = orbit.semi_major_axis_m, orbit.eccentricity
    if not 0 <= eccentricity <= MAX_ECCENTRICITY:
        raise InputError(f"the eccentricity of {name} must be from 0 to {MAX_ECCENTRICITY}, not {eccentricity:g}")
    if not (axis_m * (1 - eccentricity) >= MIN_RADIUS_M and axis_m <= MAX_RADIUS_M):
        cause = f"{name} has a semi-major axis of {axis_m / 1e3:.6g} km"
        raise InputError(f"{cause}; an orbit must clear the Earth by 100 km, with an axis of at most 100,000 km")
    # A broadcast GEO can have a slightly negative inclination.
    if not -0.2 <= orbit.inclination_rad <= math.pi:
        raise InputError(
            f"the inclination of {name} must be from 0° to 180°, not {math.degrees(orbit.inclination_rad):g}°"
        )
    if not all(abs(each) < 1e3 for each in (orbit.node_longitude_rad, orbit.perigee_rad, orbit.mean_anomaly_rad)):
        raise InputError(f"an angle of {name} is hundreds of turns")
    rates = (orbit.node_rate_rad_s, orbit.perigee_rate_rad_s, orbit.mean_motion_offset_rad_s)
    if not all(abs(each) < 1e-5 for each in rates):
        raise InputError(f"the elements of {name} drift faster than those of any real orbit")
    return orbit
