"""The ranging error of a single-frequency receiver that has only the broadcast message."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...geometry import Sky
from ...geometry.compiled import inlined, kernel
from ...geometry.lanes import (
    WIDTH,
    Lanes,
    full,
    full_like,
    in_all,
    lane_numbers,
    load,
    magnitude,
    maximum,
    negated,
    sqrt,
    store,
    take,
    where,
)
from ...inputs.arrays import Floats
from ...sbas.equations import SHELL_RATIO, obliquity, tropo_sigma_m
from ...sbas.ionosphere import pierce_vector
from .curves import CELLS_ABOVE_HORIZON, ErrorCurve, by_elevation, checked, tabulate

# The broadcast ionosphere's vertical error, which depends on the geomagnetic latitude of the pierce point.
#
# The model is that of the SBAS standard, which the other methods borrow.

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


# The whole ranging error.


LIGHT_M_S = 299_792_458.0
_NIGHT_S = 5e-9
# The broadcast model's obliquity is at most this many times the thin shell's, at the horizon.
_OBLIQUITY_RATIO = 1.08
_NO_DELAYS = np.empty((0, 0))


def standalone_sigma_m(
    sky: Sky, ura_m: Floats, airborne: ErrorCurve, klobuchar: Sequence[float] | None, vertical_delay_m: float
) -> Floats:
    """[row, sample]: the root sum square of URA, ionosphere, airborne and troposphere errors.

    `ura_m` has a value for each satellite of the roster. The ionosphere's sigma is the larger of F tau_v and a fifth
    of the broadcast model's delay, which without `klobuchar` is F `vertical_delay_m`.
    """
    delay_m = _NO_DELAYS
    if klobuchar is not None:
        vertical_delay_m = _OBLIQUITY_RATIO * _peak_delay_m(klobuchar)
        if sky.locate is not None and vertical_delay_m / 5 > TAU_V_MIDDLE_M:
            lat_deg, lon_deg, gps_s = sky.where
            delay_m = np.ascontiguousarray(
                klobuchar_delay_m(klobuchar, lat_deg, lon_deg, gps_s, sky.az_deg, sky.el_deg)
            )
            vertical_delay_m = 0.0
    local_m2, factor = by_elevation(sky, _local_variance_m2, airborne), by_elevation(sky, obliquity)
    return _combine(sky.satellite, np.append(0.0, ura_m), local_m2, factor, tau_v_m(sky), vertical_delay_m, delay_m)


class SlantFit(NamedTuple):
    """The part of `standalone_sigma_m` that depends on direction, in a form that needs no table."""

    least_tau_m: float
    airborne_m2: tuple[float, ...]
    """A polynomial in 2 sin(el) - 1, from the highest power down."""
    error: float
    """The most, as a fraction, by which a variance from this differs from that of `standalone_sigma_m`."""


def fit_slant(
    least_ura_m2: float, airborne: ErrorCurve, klobuchar: tuple[float, ...] | None, vertical_delay_m: float
) -> SlantFit | None:
    """None if the broadcast ionosphere counts, or if no polynomial follows the airborne curve."""
    if klobuchar is not None:
        vertical_delay_m = _OBLIQUITY_RATIO * _peak_delay_m(klobuchar)
        if vertical_delay_m / 5 > TAU_V_MIDDLE_M:
            return None
    # The start, middle and end of every cell of the tables, over which both sides are all but straight.
    within = np.array([0, 0.5, 1])
    sin_el = 1 - ((np.arange(CELLS_ABOVE_HORIZON)[:, None] + within) / CELLS_ABOVE_HORIZON) ** 2
    el_deg = np.degrees(np.arcsin(sin_el))
    tables = tabulate(_local_variance_m2, airborne), tabulate(obliquity)
    local_m2, factor = (each[:CELLS_ABOVE_HORIZON, :1] + each[:CELLS_ABOVE_HORIZON, 1:] * within for each in tables)
    if not np.isfinite(local_m2).all():
        return None
    least_m2 = least_ura_m2 + (factor * TAU_V_MIDDLE_M) ** 2 + local_m2
    x, wanted_m2 = 2 * sin_el - 1, local_m2 - tropo_sigma_m(el_deg) ** 2
    coefficients = np.polyfit(x[::16, 1], wanted_m2[::16, 1], 8, w=1 / least_m2[::16, 1])
    # The second term is the rounding of Horner's rule in single precision.
    miss_m2 = np.abs(np.polyval(coefficients, x) - wanted_m2) + 2.0**-20 * np.abs(coefficients).sum()
    error = 1.1 * float((miss_m2 / least_m2 + np.abs((factor / obliquity(el_deg)) ** 2 - 1)).max())
    return SlantFit(vertical_delay_m / 5, tuple(coefficients.tolist()), error) if error < 2e-3 else None


@inlined
def fitted_weight(
    ura_m2: Lanes, fit: SlantFit, east: Lanes, north: Lanes, up: Lanes, site: tuple[Lanes, ...], eta: float
) -> tuple[Lanes, Lanes]:
    """One over the variance, and flags where an error of `eta` in the direction, or rounding, could make it wrong."""
    sine = geomagnetic_sine(east, north, up, site)
    # A pierce point moves by less than its direction does. The constant covers rounding, of the site's angles too.
    near = 1e-5 + 2.0 * eta
    sound = (magnitude(sine - SIN_20) > near) & (magnitude(sine - SIN_55) > near) & (up > 0.0)
    tau_m = maximum(band_tau_v_m(sine), full_like(up, fit.least_tau_m))
    x, airborne_m2 = 2.0 * up - 1.0, full_like(up, 0.0)
    for coefficient in fit.airborne_m2:
        airborne_m2 = airborne_m2 * x + coefficient
    # The squares of `obliquity` and `tropo_sigma_m` are quotients, and this takes them over one divisor.
    shell, tropo = 1.0 - SHELL_RATIO**2 + SHELL_RATIO**2 * up * up, 0.002001 + up * up
    divisor = shell * tropo
    variance_m2 = (ura_m2 + airborne_m2) * divisor + tau_m * tau_m * tropo + (0.12 * 1.001) ** 2 * shell
    return divisor / variance_m2, negated(sound)


def klobuchar_delay_m(
    coefficients: Sequence[float],
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    gps_s: ArrayLike,
    az_deg: ArrayLike,
    el_deg: ArrayLike,
) -> Floats:
    """The GPS broadcast model's slant delay on L1, from its four alphas and four betas. It works in semicircles."""
    el, az_rad = np.maximum(el_deg, 0.0) / 180, np.radians(az_deg)
    angle = 0.0137 / (el + 0.11) - 0.022
    lat = np.clip(np.divide(lat_deg, 180) + angle * np.cos(az_rad), -0.416, 0.416)
    lon = np.divide(lon_deg, 180) + angle * np.sin(az_rad) / np.cos(np.pi * lat)
    magnetic = geomagnetic_latitude_deg(180 * lat, 180 * lon) / 180
    amplitude_s = np.maximum(np.polyval(coefficients[3::-1], magnetic), 0)
    period_s = np.maximum(np.polyval(coefficients[:3:-1], magnetic), 72_000)
    phase = 2 * np.pi * ((43_200 * lon + np.asarray(gps_s, float)) % 86_400 - 50_400) / period_s
    day = np.where(np.abs(phase) < 1.57, 1 - phase**2 / 2 + phase**4 / 24, 0)
    return LIGHT_M_S * (1 + 16 * (0.53 - el) ** 3) * (_NIGHT_S + amplitude_s * day)


def _peak_delay_m(coefficients: Sequence[float]) -> float:
    """The largest vertical delay at any place and time."""
    return LIGHT_M_S * (_NIGHT_S + float(np.polyval(coefficients[3::-1], np.linspace(-0.48, 0.48, 193)).max(initial=0)))


def _local_variance_m2(el_deg: Floats, airborne: ErrorCurve) -> Floats:
    return checked(airborne, el_deg) ** 2 + tropo_sigma_m(el_deg) ** 2


@kernel
def _combine(
    satellite: NDArray[np.int32],
    ura_m: Floats,
    local_m2: Floats,
    factor: Floats,
    tau_m: Floats,
    vertical_delay_m: float,
    delay_m: Floats,
) -> Floats:
    """`ura_m` starts with an entry for the rows that hold no satellite."""
    rows, samples = satellite.shape
    sigma_m = np.empty((rows, samples))
    for j in range(rows):
        for first in range(0, samples, WIDTH):
            at = (j, first)
            iono_m = load(factor, at) * maximum(load(tau_m, at), full(vertical_delay_m / 5))
            if delay_m.size:
                iono_m = maximum(iono_m, load(delay_m, at) / 5)
            own_m = take(ura_m, load(satellite, at) + 1.0)
            store(sigma_m, at, sqrt(own_m * own_m + iono_m * iono_m + load(local_m2, at)))
    return sigma_m
