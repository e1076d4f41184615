"""The ranging error of a single-frequency receiver that has only the broadcast message."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...geometry import Sky
from ...geometry.compiled import kernel
from ...geometry.lanes import WIDTH, full, load, maximum, sqrt, store, take
from ...inputs.arrays import Floats
from .atmosphere import TAU_V_LOW_M, TAU_V_MIDDLE_M, geomagnetic_latitude_deg, obliquity, tau_v_m, tropo_sigma_m
from .curves import ErrorCurve
from .lookup import CELLS_ABOVE_HORIZON, by_elevation, checked, tabulate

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


def slant_bound_m2(airborne: ErrorCurve, klobuchar: tuple[float, ...] | None, vertical_delay_m: float) -> float:
    """Above the horizon, no variance of `standalone_sigma_m` exceeds the URA's by more than this times F squared."""
    if klobuchar is not None:
        vertical_delay_m = _OBLIQUITY_RATIO * _peak_delay_m(klobuchar)
    local_m2, factor = (
        tabulate(*each)[: CELLS_ABOVE_HORIZON + 1] for each in ((_local_variance_m2, airborne), (obliquity,))
    )
    most_m2, least = local_m2[:, 0] + np.maximum(local_m2[:, 1], 0), factor[:, 0] + np.minimum(factor[:, 1], 0)
    return max(TAU_V_LOW_M, vertical_delay_m / 5) ** 2 + float((most_m2 / least**2).max())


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
