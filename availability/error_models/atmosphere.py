"""The troposphere and the thin-shell ionosphere, as the airborne standards model them."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import Sky
from ...geometry.compiled import LANES, kernel, pick
from .lookup import Floats

EARTH_RADIUS_M, SHELL_HEIGHT_M = 6_378_136.3, 350_000.0
SHELL = EARTH_RADIUS_M / (EARTH_RADIUS_M + SHELL_HEIGHT_M)
# The broadcast model's geomagnetic pole: a tilt of 0.064 semicircles towards a longitude of 1.617.
_TILT_RAD, _POLE_LON_RAD = 0.064 * math.pi, 1.617 * math.pi
TAU_V_LOW_M, TAU_V_MIDDLE_M, TAU_V_HIGH_M = 9.0, 4.5, 6.0
_SIN_20, _SIN_55 = math.sin(math.radians(20)), math.sin(math.radians(55))


def tropo_sigma_m(el_deg: ArrayLike) -> Floats:
    """What the MOPS troposphere model leaves. Below the horizon it keeps its largest value, the horizon's."""
    return 0.12 * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(np.maximum(el_deg, 0.0))) ** 2)


def obliquity(el_deg: ArrayLike) -> Floats:
    """Slant over vertical ionospheric delay, F. Below the horizon it keeps its largest value, the horizon's."""
    return 1 / np.sqrt(1 - (SHELL * np.cos(np.radians(np.maximum(el_deg, 0.0)))) ** 2)


def pierce_point_deg(
    lat_deg: ArrayLike, lon_deg: ArrayLike, az_deg: ArrayLike, el_deg: ArrayLike
) -> tuple[Floats, Floats]:
    """The latitude and longitude (-180 to 180) at which a line of sight crosses the shell. It holds at the poles."""
    lat, az, el = np.radians(lat_deg), np.radians(az_deg), np.radians(el_deg)
    angle = np.pi / 2 - el - np.arcsin(SHELL * np.cos(el))
    east, north, up = np.sin(angle) * np.sin(az), np.sin(angle) * np.cos(az), np.cos(angle)
    outward, polar = up * np.cos(lat) - north * np.sin(lat), up * np.sin(lat) + north * np.cos(lat)
    pierce_lon_deg = (np.degrees(np.arctan2(east, outward)) + np.asarray(lon_deg, float) + 180) % 360 - 180
    return np.degrees(np.arctan2(polar, np.hypot(east, outward))), pierce_lon_deg


def geomagnetic_latitude_deg(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    return np.degrees(_TILT_RAD * np.cos(np.radians(lon_deg) - _POLE_LON_RAD)) + np.asarray(lat_deg, float)


def tau_v_m(sky: Sky) -> Floats:
    """[row, sample]: the bound on the broadcast model's vertical error, by the pierce point's geomagnetic latitude.

    It is 9 m within 20 degrees, 4.5 m within 55 and 6 m beyond. A sky with no position gets the worst, 9 m.
    The answer is shared with the sky's other screens, so do not write to it.
    """
    if sky.locate is None:
        return np.full(sky.satellite.shape, TAU_V_LOW_M)
    return sky.shared("tau_v_m", lambda: _tau_v_m(sky.line_of_sight, np.ascontiguousarray(sky.where, dtype=float)))


@kernel
def _tau_v_m(lines: Floats, where: Floats) -> Floats:
    """`pierce_point_deg` and `geomagnetic_latitude_deg` in vectors, with no trigonometry for each satellite."""
    rows, _, samples = lines.shape
    tau_m = np.empty((rows, samples))
    site = np.empty((4, LANES))
    lat_deg = lon_deg = sin_lat = cos_lat = sin_lon = cos_lon = math.nan
    for first in range(0, samples, LANES):
        lanes = min(LANES, samples - first)
        for i in range(lanes):
            if where[0, first + i] != lat_deg or where[1, first + i] != lon_deg:
                lat_deg, lon_deg = where[0, first + i], where[1, first + i]
                lat, lon = math.radians(lat_deg), math.radians(lon_deg) - _POLE_LON_RAD
                sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
            site[0, i], site[1, i], site[2, i], site[3, i] = sin_lat, cos_lat, sin_lon, cos_lon
        for j in range(rows):
            easts, norths, ups, out = lines[j, 0, first:], lines[j, 1, first:], lines[j, 2, first:], tau_m[j, first:]
            for i in range(lanes):
                sin_el = ups[i]
                reach = math.sqrt(1.0 - SHELL * SHELL * (1.0 - sin_el * sin_el)) - SHELL * sin_el
                east, north, up = reach * easts[i], reach * norths[i], SHELL + reach * sin_el
                outward, polar = up * site[1, i] - north * site[0, i], up * site[0, i] + north * site[1, i]
                radius = math.sqrt(east * east + outward * outward)
                tilt = _TILT_RAD * (outward * site[3, i] - east * site[2, i]) / radius
                # The tilt is at most 0.21 rad, where these series are good to 1e-10.
                t2 = tilt * tilt
                sine = tilt * (1.0 - t2 * (1 / 6 - t2 * (1 / 120 - t2 * (1 / 5040))))
                cosine = 1.0 - t2 * (1 / 2 - t2 * (1 / 24 - t2 * (1 / 720)))
                magnetic = abs(polar * cosine + radius * sine)
                # A NaN fails both tests, and so gets the worst value.
                out[i] = pick(magnetic > _SIN_55, TAU_V_HIGH_M, pick(magnetic > _SIN_20, TAU_V_MIDDLE_M, TAU_V_LOW_M))
    return tau_m
