"""The SBAS error model and protection levels, one function for each equation, in plain NumPy.

Section numbers are those of ICAO (2006), Annex 10, Volume I, Appendix B. The rules are the ones that gLAB 6.0.0
applies for RTCA DO-229, and we have not checked them against DO-229's own text. Every function takes numbers or arrays.

A message's *tag* is the whole GPS second at which its transmission ends. Its *age* is counted from its first bit, one
second earlier. The functions of time alone are called as they stand here. Those that depend on the line of sight have
faster twins in `corrections.py` and `ionosphere.py`, which a test holds to these.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.arrays import Floats

Values = Any
"""A number or an array. The arguments of one call broadcast against each other."""

K_V, K_H_PRECISION, K_H_NPA = 5.33, 6.0, 6.18
LOWEST_ELEVATION_DEG = 5.0
FIRST_UDREI_UNFIT_FOR_PRECISION = 12
ALARM_IODF = 3
UNDEGRADED_MARGIN_M = 8.0
"""Without the degradation parameters of type 10, a non-precision approach adds this to sigma_UDRE times delta_UDRE."""
UNCORRECTED_SIGMA_M = 60.0
"""Without a satellite's fast or long-term corrections, a non-precision approach takes this for sigma_flt."""
LIGHT_M_S = 299_792_458.0
SHELL_RATIO = 6_378_136.3 / 6_728_136.3
"""The Earth's radius over that of the thin ionospheric shell, 350 km up."""

# By index, from 0. Infinity is "not monitored" or "do not use".
UDRE_M2 = (0.052, 0.0924, 0.1444, 0.283, 0.4678, 0.8315, 1.2992, 1.8709, 2.5465, 3.326, 5.1968, 20.787, 230.9661)
UDRE_M2 += (2078.695, np.inf, np.inf)
GIVE_M2 = (0.0084, 0.0333, 0.0749, 0.1331, 0.2079, 0.2994, 0.4075, 0.5322, 0.6735, 0.8315, 1.1974, 1.8709, 3.326)
GIVE_M2 += (20.787, 187.0826, np.inf)
DFRE_M = (0.625, 0.75, 0.875, 1.0, 1.125, 1.5, 1.75, 2.0, 2.25, 2.5, 3.0, 3.5, 4.0, 7.0, 10.0, np.inf)
NOT_MONITORED_UDREI, DO_NOT_USE_UDREI = 14, 15
NOT_MONITORED_GIVEI = NOT_MONITORED_DFREI = 15
SIGMAS_PER_GIVE = 3.29
"""A GIVE in metres is a 99.9% bound."""

# By the indicator of type 7: the bound on the clock's acceleration, and the time-out for a precision approach.
DEGRADATION_M_S2 = 1e-5 * np.array([0, 5, 9, 12, 15, 20, 30, 45, 60, 90, 150, 210, 270, 330, 460, 580])
FAST_TIMEOUT_S = np.array([120.0, 120, 102, 90, 90, 78, 66, 54, 42, 30, 30, 18, 18, 18, 12, 12])
# By the indicator of type 27.
DELTA_UDRE = np.array([1, 1.1, 1.25, 1.5, 2, 3, 4, 5, 6, 8, 10, 20, 30, 40, 50, 100])


def service_delta_udre(lat_deg: Values, lon_deg: Values, regions: Floats, outside: float) -> Floats:
    """The factor on sigma_UDRE that type 27 gives a user's place (section 3.5.4.9).

    Each region is (lat1, lon1, lat2, lon2, shape, priority, delta_UDRE). Shape 1 is the rectangle between the two
    corners, and shape 0 is the triangle of those corners and (lat1, lon2). The highest priority wins, and among equals
    the smallest value.
    """
    delta = np.full(np.broadcast(lat_deg, lon_deg).shape, outside, float)
    for lat1, lon1, lat2, lon2, shape, _, value in sorted(regions.tolist(), key=lambda each: (each[5], -each[6])):
        width, height = (lon2 - lon1 + 180) % 360 - 180, lat2 - lat1
        # Degrees from the first corner towards the second.
        along = (lon1 - lon_deg if width < 0 else lon_deg - lon1) % 360
        up = lat1 - lat_deg if height < 0 else lat_deg - lat1
        inside = (along <= abs(width)) & (up >= 0) & (up <= abs(height))
        delta[inside & ((shape == 1) | (up * abs(width) <= along * abs(height)))] = value
    return delta


def pierce_point_deg(lat_deg: Values, lon_deg: Values, az_deg: Values, el_deg: Values) -> tuple[Floats, Floats]:
    """The latitude and longitude at which a line of sight crosses the ionospheric shell (section 3.5.5.5)."""
    lat, az, el = np.radians(lat_deg), np.radians(az_deg), np.radians(el_deg)
    psi = np.pi / 2 - el - np.arcsin(SHELL_RATIO * np.cos(el))
    # The point's unit vector, on axes that are turned to the user's meridian. Unlike arcsines, it holds at the poles.
    polar = np.sin(lat) * np.cos(psi) + np.cos(lat) * np.sin(psi) * np.cos(az)
    outward = np.cos(lat) * np.cos(psi) - np.sin(lat) * np.sin(psi) * np.cos(az)
    east = np.sin(psi) * np.sin(az)
    pierce_lat, turn = np.arctan2(polar, np.hypot(east, outward)), np.arctan2(east, outward)
    return np.degrees(pierce_lat), (lon_deg + np.degrees(turn) + 180) % 360 - 180


def obliquity(el_deg: Values) -> Floats:
    """F, the slant delay over the vertical one (section 3.5.5.5.2). Below the horizon it is the horizon's."""
    return 1 / np.sqrt(1 - (SHELL_RATIO * np.cos(np.radians(np.maximum(el_deg, 0.0)))) ** 2)


def square_weights(x: Values, y: Values) -> Floats:
    """For the corners SW, SE, NW and NE, where x and y are the fractions east and north (section 3.5.5.5)."""
    return np.array([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y])


def triangle_weights(x: Values, y: Values) -> Floats:
    """For the right-angle corner, from which x and y are measured, and its neighbours in longitude and latitude."""
    return np.array([np.maximum(1 - x - y, 0), x, y])


def polar_fractions(lat_deg: Values, east_of_corner_deg: Values) -> tuple[Floats, Floats]:
    """x and y beyond 85 degrees, where the four grid points around the pole serve as a square (section 3.5.5.5)."""
    y = (np.abs(lat_deg) - 85) / 10
    return y + (1 - 2 * y) * east_of_corner_deg / 90, y


def grid_variance_m2(
    points_m2: Mapping[tuple[int, int], float], lat_deg: float, lon_deg: float, polar: Collection[tuple[int, int]] = ()
) -> float:
    """The vertical variance at one pierce point, from the cell that a receiver chooses (section 3.5.5.5.3).

    `points_m2` holds the grid points of the mask, by latitude and longitude. One that is not monitored or has timed out
    is infinite, and one marked "do not use" is NaN. `polar` holds those of bands 9 and 10. The answer is infinite if
    the satellite has no ionospheric correction.
    """

    def wrapped(lon: int) -> int:
        return (lon + 180) % 360 - 180

    def corners(south: int, west: int, height: int, width: int) -> list[float | None]:
        return [points_m2.get((lat, wrapped(lon))) for lat in (south, south + height) for lon in (west, west + width)]

    def floored(value: float, step: int, origin: int = 0) -> int:
        return origin + int((value - origin) // step) * step

    if abs(lat_deg) <= 75:
        width = 5 if abs(lat_deg) <= 60 else 10
        south, west = floored(lat_deg, 5), floored(lon_deg, width)
        shifts = [(0, 0), (0, 5), (5, 5), (5, 0)] if width == 5 else [(0, 0), (5, 0)]
        larger = [(south - down, west - left, 10, 10) for down, left in shifts]
        # The mask alone decides: the small cell, or else a large square, or else a large triangle.
        for cell, least in [((south, west, 5, width), 3), *((each, least) for least in (4, 3) for each in larger)]:
            values, x, y = corners(*cell), (lon_deg - cell[1]) / cell[3], (lat_deg - cell[0]) / cell[2]
            present = [each is not None for each in values]
            if sum(present) >= least and corner_weights(present, x, y) is not None:
                return cell_variance_m2(values, x, y)
        return np.inf

    sign, origin, west = (1, 0, floored(lon_deg, 10)) if lat_deg > 0 else (-1, 40, floored(lon_deg, 10))
    fine = abs(lat_deg) <= 85 and any((75 * sign, wrapped(lon)) in polar for lon in (west, west + 10))
    step = 30 if fine else 90
    start = floored(lon_deg, step, origin)
    ring = [
        points_m2.get((85 * sign, wrapped(start + step * k)), np.inf) for k in range(2 if abs(lat_deg) <= 85 else 4)
    ]
    if not np.isfinite(ring).all():
        return np.inf
    if abs(lat_deg) > 85:
        return cell_variance_m2([ring[0], ring[1], ring[3], ring[2]], *polar_fractions(lat_deg, lon_deg - start))
    virtual = np.interp([west, west + 10], [start, start + step], ring).tolist()
    return cell_variance_m2(
        corners(75 * sign, west, 0, 10)[:2] + virtual, (lon_deg - west) / 10, (abs(lat_deg) - 75) / 10
    )


def corner_weights(present: Sequence[bool], x: Values, y: Values) -> Floats | None:
    """For SW, SE, NW and NE, or None unless there are four corners, or three whose triangle holds the point."""
    if sum(present) != 3:
        return square_weights(x, y) if all(present) else None
    right_angle = 3 - list(present).index(False)
    x, y = 1 - x if right_angle in (1, 3) else x, 1 - y if right_angle in (2, 3) else y
    weights = np.zeros(4)
    weights[[right_angle, right_angle ^ 1, right_angle ^ 2]] = triangle_weights(x, y)
    return weights if x + y <= 1 else None


def cell_variance_m2(corners_m2: Sequence[float | None], x: Values, y: Values) -> float:
    """Within the chosen cell, a corner that is not monitored is dropped, and one marked "do not use" spoils it all."""
    values_m2 = np.array([np.inf if each is None else each for each in corners_m2])
    usable = np.isfinite(values_m2)
    weights = None if np.isnan(values_m2).any() else corner_weights(usable.tolist(), x, y)
    return np.inf if weights is None else float(weights[usable] @ values_m2[usable])


def protection_levels_m(az_deg: ArrayLike, el_deg: ArrayLike, variance_m2: ArrayLike, k_h: float) -> tuple[Any, Any]:
    """HPL and VPL for satellites along the last axis, on one clock (section 3.5.5.6). Infinite variances drop out."""
    az, el = np.radians(az_deg), np.radians(el_deg)
    g = np.stack([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el), np.ones_like(el)], axis=-1)
    d = np.linalg.inv(np.swapaxes(g / np.asarray(variance_m2)[..., None], -1, -2) @ g)
    east, north, cross = d[..., 0, 0], d[..., 1, 1], d[..., 0, 1]
    major_m = np.sqrt((east + north) / 2 + np.sqrt((east - north) ** 2 / 4 + cross**2))
    return k_h * major_m, K_V * np.sqrt(d[..., 2, 2])


def tropo_sigma_m(el_deg: Values) -> Floats:
    """What the receiver's model of the troposphere leaves. Below the horizon it is the horizon's."""
    return 0.12 * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(np.maximum(el_deg, 0.0))) ** 2)


def range_variance_m2(flt_m2: Values, uire_m2: Values, air_m: Values, el_deg: Values) -> Floats:
    """The variance of a corrected range: clock and orbit, ionosphere, aircraft and troposphere (section 3.5.5.6)."""
    return flt_m2 + uire_m2 + air_m**2 + tropo_sigma_m(el_deg) ** 2


def flt_variance_m2(udre_m: Values, delta_udre: Values, degradations_m: Values, rss: Values) -> Floats:
    """The error that the fast and long-term corrections leave (section 3.5.5.6.2).

    `degradations_m` holds eps_fc, eps_rrc, eps_ltc and eps_er along its first axis.
    """
    return np.where(
        rss,
        (udre_m * delta_udre) ** 2 + np.sum(np.square(degradations_m), axis=0),
        (udre_m * delta_udre + np.sum(degradations_m, axis=0)) ** 2,
    )


def fast_degradation_m(a_m_s2: Values, udrei_age_s: Values, latency_s: Values) -> Floats:
    """eps_fc: how far the clock can have wandered since the UDREI was sent (section 3.5.5.6.2.1)."""
    return a_m_s2 * (udrei_age_s + latency_s) ** 2 / 2


def range_rate_degradation_m(
    a_m_s2: Values, timeout_s: Values, b_rrc_m: Values, interval_s: Values, age_s: Values
) -> Floats:
    """eps_rrc, when a fast correction was missed between the last two (section 3.5.5.6.2.2)."""
    return np.where(a_m_s2 == 0, 0.0, (a_m_s2 * timeout_s / 4 + b_rrc_m / interval_s) * age_s)


def alarm_range_rate_degradation_m(
    a_m_s2: Values, timeout_s: Values, b_rrc_m: Values, interval_s: Values, age_s: Values
) -> Floats:
    """eps_rrc after an alarm, when the IODF no longer shows whether one was missed (section 3.5.5.6.2.2)."""
    off_s = np.abs(interval_s - timeout_s / 2)
    return np.where((a_m_s2 == 0) | (off_s == 0), 0.0, (a_m_s2 * off_s / 2 + b_rrc_m / interval_s) * age_s)


def long_term_degradation_m(c_v0_m: Values, i_v0_s: Values, age_s: Values) -> Floats:
    """eps_ltc for a correction without rates, velocity code 0 (section 3.5.5.6.2.3)."""
    return c_v0_m * np.floor(age_s / i_v0_s)


def long_term_rate_degradation_m(c_lsb_m: Values, c_v1_m_s: Values, i_v1_s: Values, since_t0_s: Values) -> Floats:
    """eps_ltc for a correction with rates, velocity code 1, which holds for I_v1 from its t0 (section 3.5.5.6.2.3)."""
    beyond_s = np.maximum(0, np.maximum(-since_t0_s, since_t0_s - i_v1_s))
    return np.where((since_t0_s > 0) & (since_t0_s < i_v1_s), 0.0, c_lsb_m + c_v1_m_s * beyond_s)


def en_route_degradation_m(c_er_m: Values, too_old_for_precision: Values) -> Floats:
    """eps_er: the price of using data that a precision approach would refuse (section 3.5.5.6.2.4)."""
    return np.where(too_old_for_precision, c_er_m, 0.0)


def earth_fixed(lat_deg: Values, lon_deg: Values, az_deg: Values, el_deg: Values) -> Floats:
    """The unit vector from a user to a satellite, with the Earth-fixed axes last, as type 28 needs it."""
    lat, lon, az, el = map(np.radians, (lat_deg, lon_deg, az_deg, el_deg))
    east, north, up = np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)
    outward, z = up * np.cos(lat) - north * np.sin(lat), up * np.sin(lat) + north * np.cos(lat)
    return np.stack(
        [outward * np.cos(lon) - east * np.sin(lon), outward * np.sin(lon) + east * np.cos(lon), z], axis=-1
    )


def covariance_delta_udre(e_matrix: Floats, exponent: Values, c_covariance: Values, unit_ecef: Floats) -> Floats:
    """The factor on sigma_UDRE that type 28 gives a line of sight, from its upper triangle E (section 3.5.5.6.2.5)."""
    scale = 2.0 ** (exponent - 5.0)
    line = np.concatenate([unit_ecef, np.ones_like(unit_ecef[..., :1])], axis=-1)
    return scale * np.linalg.norm((e_matrix @ line[..., None])[..., 0], axis=-1) + c_covariance * scale


def grid_point_variance_m2(
    give_m2: Values, c_step_m: Values, i_iono_s: Values, c_ramp_m_s: Values, age_s: Values, rss: Values
) -> Floats:
    """A grid point's GIVE, degraded for its age (section 3.5.5.6.3.1)."""
    degradation_m = c_step_m * np.floor(age_s / i_iono_s) + c_ramp_m_s * age_s
    return np.where(rss, give_m2 + degradation_m**2, (np.sqrt(give_m2) + degradation_m) ** 2)


def uire_variance_m2(vertical_m2: Values, el_deg: Values) -> Floats:
    """The ionosphere's variance along the line of sight, from that at the pierce point (section 3.5.5.6.3.1)."""
    return obliquity(el_deg) ** 2 * vertical_m2


def broadcast_uire_variance_m2(slant_delay_m: Values, geomagnetic_lat_deg: Values, el_deg: Values) -> Floats:
    """The same for a non-precision approach that falls back on GPS's own model (section 3.5.5.6.3.2).

    The slant delay is that of `error_models.standalone.klobuchar_delay_m`.
    """
    away_deg = np.abs(geomagnetic_lat_deg)
    vertical_m = np.where(away_deg <= 20, 9.0, np.where(away_deg <= 55, 4.5, 6.0))
    return np.maximum(slant_delay_m / 5, obliquity(el_deg) * vertical_m) ** 2


def klobuchar_can_matter(coefficients: Sequence[float]) -> bool:
    """Whether a fifth of the delay can anywhere exceed the smallest bound of `broadcast_uire_variance_m2`."""
    peak_m = LIGHT_M_S * (5e-9 + np.polyval(coefficients[3::-1], np.linspace(-0.48, 0.48, 97)).max())
    # Above 5 degrees the model's own obliquity is within a tenth of F.
    return bool(1.1 * peak_m / 5 > 4.5)


def dual_frequency_variance_m2(dfre_m: Values, air_m: Values, el_deg: Values) -> Floats:
    """A range on L1 and L5, as Stanford's MAAST has it. The combination removes the ionosphere, but adds noise."""
    l1, l5 = 1575.42**2, 1176.45**2
    uire_m = 40 / (261 + el_deg**2) + 0.018
    return range_variance_m2(dfre_m**2, uire_m**2, air_m * np.hypot(l1, l5) / (l1 - l5), el_deg)


# The rest is our own empirical model of what a ground network would broadcast. It is no operator's algorithm, and it
# bounds no real error. docs/sbas.md says how far it agrees with real systems.

STATION_NOISE_M, ORBIT_PRIOR_M, CLOCK_FLOOR_M = 2.5, 25.0, 0.8
"""Fitted to logs of MSAS, KASS, GAGAN and EGNOS: a station's noise at the zenith, the orbit's error on each axis before
any station has seen it, and the least bound on the clock."""
GIVE_FLOOR_M, HALF_DENSITY, EQUATORIAL_SLOPE_M_DEG = 0.85, 5.0, 0.6
"""Fitted likewise: the least sigma_GIVE, the density at which it doubles, and its growth towards the dip equator."""
EQUATORIAL_DEG = 25.0
"""How far from the dip equator that growth begins. The fit gave 20, and a disturbed evening of MSAS one row more."""
DENSITY_RADIUS_DEG = 7.0
AGEING_M = 0.15
"""What the age of the corrections adds to sigma_flt. Real logs average 0.11 to 0.20 m."""
FEWEST_STATIONS = 4
LARGEST_MODELLED_UDREI = FIRST_UDREI_UNFIT_FOR_PRECISION - 1
DIP_EQUATOR_DEG = (3, 0, -3, -5, -9, -11, -6, 5, 11, 11, 10, 7, 7, 7, 7, 7, 8, 7, 3)
"""Its latitude at every 20 degrees from 180 W to 180 E: IGRF-14 for 2025 at a height of 350 km, rounded."""


def observed_bound(units: Floats, el_deg: Floats, scale: float = 1.0) -> tuple[float, Floats]:
    """sigma_0 and the 4 by 4 matrix R, in metres, for one satellite, whose orbit and clock the stations estimate.

    `units` holds the Earth-fixed unit vectors [station, 3] from the stations that see it. A user whose own is v has the
    bound |R (v, 1)|. That is least, sigma_0, along the stations' mean line of sight, where orbit and clock errors
    cancel best. Type 28 would send R over the sigma of the index, which undoes that index's rounding.
    """
    weight = np.sin(np.radians(el_deg)) ** 2
    mean = weight @ units / weight.sum()
    scatter = (units - mean).T * weight @ (units - mean)
    orbit_m2 = np.linalg.inv(np.eye(3) / ORBIT_PRIOR_M**2 + scatter / STATION_NOISE_M**2)
    least_m = scale * np.sqrt(CLOCK_FLOOR_M**2 + STATION_NOISE_M**2 / weight.sum())
    upper_m = scale * np.linalg.cholesky(orbit_m2).T
    return least_m, np.block([[upper_m, -upper_m @ mean[:, None]], [np.zeros(3), least_m]])


def is_monitored(stations: Values, least_m: Values) -> Values:
    """Whether enough stations see a satellite, and its sigma_0 is fit for a precision approach."""
    return (stations >= FEWEST_STATIONS) & (least_m <= np.sqrt(UDRE_M2[LARGEST_MODELLED_UDREI]))


def covering_index(table_m: ArrayLike, sigma_m: Values) -> Values:
    """The smallest index whose sigma is at least this one."""
    return np.searchsorted(table_m, sigma_m)


def modelled_flt_m(root_m: Floats, unit_ecef: Floats) -> Floats:
    """sigma_flt from `observed_bound`'s R. On two frequencies it stands in place of sigma_DFRE."""
    return covariance_delta_udre(root_m, 5, 0.0, unit_ecef) + AGEING_M


def unit_vectors(lat_deg: Values, lon_deg: Values) -> Floats:
    """Points on a sphere, with the Earth-fixed axes last."""
    return earth_fixed(lat_deg, lon_deg, 0.0, 90.0)


def pierce_density(points: Floats, pierces: Floats, el_deg: Floats) -> Floats:
    """D: how thickly the stations' pierce points lie around each grid point. Both are `unit_vectors`."""
    chord2 = 2 * (1 - points @ pierces.T)
    return np.exp(-chord2 / np.radians(DENSITY_RADIUS_DEG) ** 2) @ np.sin(np.radians(el_deg))


def equatorial_sigma_m(lat_deg: Values, lon_deg: Values, equatorial_deg: float) -> Floats:
    """What the unruly ionosphere near the magnetic dip equator adds to sigma_GIVE."""
    equator_deg = np.interp(lon_deg, np.arange(-180, 181, 20), DIP_EQUATOR_DEG)
    return EQUATORIAL_SLOPE_M_DEG * np.maximum(0, equatorial_deg - np.abs(lat_deg - equator_deg))


def modelled_givei(
    density: Floats, floor_m: float, half_density: Values, equatorial_m: Values, least_givei: Values
) -> Values:
    """A grid point's index. It is 15, not monitored, where the bound is beyond the table or no pierce point counts."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        sigma_m = np.where(density > 0, floor_m * (1 + (half_density / density) ** 2) + equatorial_m, np.inf)
    return np.maximum(covering_index(np.sqrt(GIVE_M2), sigma_m), least_givei)


def calibration_quantile(values: Floats) -> Floats:
    """Of N values along the last axis, the one of rank ceil(3 N / 5). It leans to the larger bounds."""
    return np.sort(values)[..., -(-3 * values.shape[-1] // 5) - 1]


def calibrated_grid(givei: Values, density: Floats) -> tuple[float, Floats, Values]:
    """The floor, and each point's half density and least index, from a log's GIVEIs and D, both [point, time]."""
    table_m = np.sqrt(GIVE_M2)
    floor_m = table_m[max(givei.min() - 1, 0)]
    # An index says only that the bound lay between its sigma and the one below.
    middle_m = np.append((table_m[:-1] + np.append(0, table_m[:-2])) / 2, 20.0)[givei]
    half_density = calibration_quantile(density * np.sqrt(np.maximum(0, middle_m / floor_m - 1)))
    is_seldom_monitored = (givei == NOT_MONITORED_GIVEI).mean(axis=1) > 0.4
    return float(floor_m), half_density, np.where(is_seldom_monitored, NOT_MONITORED_GIVEI, givei.min(axis=1))
