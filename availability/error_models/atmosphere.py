"""The troposphere and the thin-shell ionosphere, as the airborne standards model them.

The models are those of the SBAS standard, which every other method borrows.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import Sky
from ...geometry.compiled import inlined, kernel
from ...geometry.lanes import WIDTH, Lanes, full, in_all, lane_numbers, load, magnitude, sqrt, store, where
from ...inputs.arrays import Floats
from ...sbas.equations import obliquity, pierce_point_deg, tropo_sigma_m
from ...sbas.ionosphere import pierce_vector

__all__ = ["geomagnetic_latitude_deg", "obliquity", "pierce_point_deg", "tau_v_m", "tropo_sigma_m"]

# The broadcast model's geomagnetic pole: a tilt of 0.064 semicircles towards a longitude of 1.617.
_TILT_RAD, POLE_LON_RAD = 0.064 * math.pi, 1.617 * math.pi
TAU_V_LOW_M, TAU_V_MIDDLE_M, TAU_V_HIGH_M = 9.0, 4.5, 6.0
SIN_20, SIN_55 = math.sin(math.radians(20)), math.sin(math.radians(55))


def geomagnetic_latitude_deg(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    return np.degrees(_TILT_RAD * np.cos(np.radians(lon_deg) - POLE_LON_RAD)) + np.asarray(lat_deg, float)


def tau_v_m(sky: Sky) -> Floats:
    """[row, sample]: the bound on the broadcast model's vertical error, by the pierce point's geomagnetic latitude.

    It is 9 m within 20 degrees, 4.5 m within 55 and 6 m beyond. A sky with no position gets the worst, 9 m.
    The answer is shared with the sky's other screens, so do not write to it.
    """
    if sky.locate is None:
        return np.full(sky.satellite.shape, TAU_V_LOW_M)
    return sky.shared("tau_v_m", lambda: _tau_v_m(sky.line_of_sight, np.ascontiguousarray(sky.where, dtype=float)))


@kernel
def _tau_v_m(lines: Floats, places: Floats) -> Floats:
    rows, _, samples = lines.shape
    tau_m = np.empty((rows, samples))
    lat_deg = lon_deg = math.nan
    site = (0.0, 0.0, 0.0, 0.0)
    for first in range(0, samples, WIDTH):
        sin_lat, cos_lat, sin_lon, cos_lon = full(site[0]), full(site[1]), full(site[2]), full(site[3])
        # Samples come site by site, so the lanes are seldom at a new place.
        if not in_all((load(places, (0, first)) == lat_deg) & (load(places, (1, first)) == lon_deg)):
            for sample in range(first, min(first + WIDTH, samples)):
                if places[0, sample] != lat_deg or places[1, sample] != lon_deg:
                    lat_deg, lon_deg = places[0, sample], places[1, sample]
                    lat, lon = math.radians(lat_deg), math.radians(lon_deg) - POLE_LON_RAD
                    site = (math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon))
                    onward = lane_numbers() >= sample - first
                    sin_lat, cos_lat = where(onward, site[0], sin_lat), where(onward, site[1], cos_lat)
                    sin_lon, cos_lon = where(onward, site[2], sin_lon), where(onward, site[3], cos_lon)
        for j in range(rows):
            east, north, up = load(lines, (j, 0, first)), load(lines, (j, 1, first)), load(lines, (j, 2, first))
            sine = geomagnetic_sine(east, north, up, (sin_lat, cos_lat, sin_lon, cos_lon))
            store(tau_m, (j, first), band_tau_v_m(sine))
    return tau_m


@inlined
def geomagnetic_sine(east: Lanes, north: Lanes, up: Lanes, site: tuple[Lanes, ...]) -> Lanes:
    """The size of the sine of a pierce point's geomagnetic latitude, with no trigonometry.

    It is `pierce_point_deg` and `geomagnetic_latitude_deg` in vectors. `site` holds the sine and cosine of the user's
    latitude, and of their longitude less POLE_LON_RAD.
    """
    sin_lat, cos_lat, sin_lon, cos_lon = site
    outward, eastward, polar = pierce_vector(east, north, up, sin_lat, cos_lat)
    radius = sqrt(eastward * eastward + outward * outward)
    tilt = _TILT_RAD * (outward * cos_lon - eastward * sin_lon) / radius
    # The tilt is at most 0.21 rad, where these series are good to 1e-10.
    t2 = tilt * tilt
    sine = tilt * (1.0 - t2 * (1 / 6 - t2 * (1 / 120 - t2 * (1 / 5040))))
    cosine = 1.0 - t2 * (1 / 2 - t2 * (1 / 24 - t2 * (1 / 720)))
    return magnitude(polar * cosine + radius * sine)


@inlined
def band_tau_v_m(sine: Lanes) -> Lanes:
    """From `geomagnetic_sine`. A NaN fails both tests, and so gets the worst value."""
    return where(sine > SIN_55, TAU_V_HIGH_M, where(sine > SIN_20, TAU_V_MIDDLE_M, TAU_V_LOW_M))
