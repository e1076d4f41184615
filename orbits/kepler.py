"""Keplerian orbits: almanacs and patterns, and the broadcast ephemeris that refines them (IS-GPS-200, Table 20-IV)."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .orbit import EARTH_RADIUS_M, EARTH_RATE_RAD_S, GPS_MU_M3_S2, J2, MU_M3_S2, ArrayOrbit, turned_about_pole

MAX_ECCENTRICITY = 0.9
# BeiDou's user algorithm has its own value of the Earth's rate.
BEIDOU_EARTH_RATE_RAD_S = 7.292115e-5


@dataclass(frozen=True, kw_only=True)
class KeplerOrbit(ArrayOrbit):
    """Two-body elements at an epoch, with an optional steady drift of the node and the perigee.

    It is propagated as a GPS almanac is (IS-GPS-200, Table 20-IV). The arguments are given by keyword.

    Args:
        epoch_gps_s: When the elements hold, in GPS seconds.
        semi_major_axis_m: The orbit's size, in metres.
        inclination_rad: The tilt of its plane from the equator, in radians.
        node_longitude_rad: The Earth-fixed longitude of the ascending node at the epoch, in radians.
        mean_anomaly_rad: The satellite's mean angle from the perigee at the epoch, in radians.
        eccentricity: 0 for a circle, and at most 0.9.
        perigee_rad: The angle from the node to the perigee, in radians.
        node_rate_rad_s: The node's drift against the stars, in radians a second. The Earth's rotation is no part of it.
        perigee_rate_rad_s: The perigee's drift, in radians a second.
        mean_motion_offset_rad_s: Added to the two-body mean motion that GPS's gravitational constant gives.

    Examples:
        A quarter of a turn past its node, a satellite is at its farthest north.

        >>> orbit = KeplerOrbit(
        ...     epoch_gps_s=0, semi_major_axis_m=26_560e3, inclination_rad=math.radians(55), node_longitude_rad=0,
        ...     mean_anomaly_rad=math.pi / 2,
        ... )
        >>> (orbit.positions_m(np.array([0.0])) / 1000).round().tolist()
        [[0.0, 15234.0, 21757.0]]
    """

    epoch_gps_s: float
    semi_major_axis_m: float
    inclination_rad: float
    node_longitude_rad: float
    mean_anomaly_rad: float
    eccentricity: float = 0.0
    perigee_rad: float = 0.0
    node_rate_rad_s: float = 0.0
    perigee_rate_rad_s: float = 0.0
    mean_motion_offset_rad_s: float = 0.0

    def moved_to(self, gps_s: float) -> Self:
        """The same orbit, with its elements given for another epoch."""
        since_s = gps_s - self.epoch_gps_s
        motion_rad_s = float(two_body_motion_rad_s(self.semi_major_axis_m)) + self.mean_motion_offset_rad_s
        node_rad = self.node_longitude_rad + (self.node_rate_rad_s - EARTH_RATE_RAD_S) * since_s
        return replace(
            self,
            epoch_gps_s=gps_s,
            node_longitude_rad=node_rad % math.tau,
            perigee_rad=(self.perigee_rad + self.perigee_rate_rad_s * since_s) % math.tau,
            mean_anomaly_rad=(self.mean_anomaly_rad + motion_rad_s * since_s) % math.tau,
        )

    @staticmethod
    def evaluate(orbit: Any, gps_s: np.ndarray) -> np.ndarray:
        since_s = gps_s - orbit.epoch_gps_s
        radius_m, cos_u, sin_u = _in_plane(orbit, since_s)
        node_rad = orbit.node_longitude_rad + (orbit.node_rate_rad_s - EARTH_RATE_RAD_S) * since_s
        return _out_of_plane(radius_m * cos_u, radius_m * sin_u, orbit.inclination_rad, node_rad)


@dataclass(frozen=True, kw_only=True)
class BroadcastOrbit(KeplerOrbit):
    """The ephemeris of GPS, Galileo, BeiDou, QZSS and NavIC."""

    inclination_rate_rad_s: float = 0.0
    cuc_rad: float = 0.0
    cus_rad: float = 0.0
    crc_m: float = 0.0
    crs_m: float = 0.0
    cic_rad: float = 0.0
    cis_rad: float = 0.0

    @staticmethod
    def evaluate(orbit: Any, gps_s: np.ndarray) -> np.ndarray:
        return _broadcast(orbit, gps_s - orbit.epoch_gps_s, EARTH_RATE_RAD_S)


@dataclass(frozen=True, kw_only=True)
class BeidouGeoOrbit(BroadcastOrbit):
    """BeiDou gives its GEOs in a frame tilted by 5°, where their elements are not singular."""

    @staticmethod
    def evaluate(orbit: Any, gps_s: np.ndarray) -> np.ndarray:
        since_s = gps_s - orbit.epoch_gps_s
        x, y, z = _broadcast(orbit, since_s, 0.0).T
        cos, sin = math.cos(math.radians(5)), math.sin(math.radians(5))
        return turned_about_pole(x, y * cos - z * sin, y * sin + z * cos, -BEIDOU_EARTH_RATE_RAD_S * since_s)


def two_body_motion_rad_s(semi_major_axis_m: Any) -> Any:
    return np.sqrt(GPS_MU_M3_S2 / semi_major_axis_m) / semi_major_axis_m


def motion_offset_rad_s(semi_major_axis_m: float, mu_m3_s2: float) -> float:
    """What another system's gravitational constant adds to the mean motion that GPS's gives."""
    return (math.sqrt(mu_m3_s2) - math.sqrt(GPS_MU_M3_S2)) / semi_major_axis_m**1.5


def from_node_crossing(
    epoch_gps_s: float,
    node_longitude_rad: float,
    nodal_period_s: float,
    inclination_rad: float,
    eccentricity: float,
    perigee_rad: float,
) -> KeplerOrbit:
    """GLONASS's almanac: an orbit from a pass through its ascending node, with the secular effects of J2."""
    nodal_rad_s, cos_i = math.tau / nodal_period_s, math.cos(inclination_rad)
    axis_m = (MU_M3_S2 / nodal_rad_s**2) ** (1 / 3)
    oblate = 1.5 * J2 * (EARTH_RADIUS_M / (axis_m * (1 - eccentricity**2))) ** 2
    # The mean radius at which a near-circular orbit has this period under J2, to first order.
    axis_m *= 1 + oblate * (7 * cos_i**2 - 1) / 6
    perigee_rate_rad_s = oblate * nodal_rad_s * (5 * cos_i**2 - 1) / 2
    return KeplerOrbit(
        epoch_gps_s=epoch_gps_s,
        semi_major_axis_m=axis_m,
        eccentricity=eccentricity,
        inclination_rad=inclination_rad,
        node_longitude_rad=node_longitude_rad,
        perigee_rad=perigee_rad,
        mean_anomaly_rad=mean_anomaly_rad(-perigee_rad, eccentricity),
        node_rate_rad_s=-oblate * nodal_rad_s * cos_i,
        perigee_rate_rad_s=perigee_rate_rad_s,
        mean_motion_offset_rad_s=nodal_rad_s - perigee_rate_rad_s - float(two_body_motion_rad_s(axis_m)),
    )


def mean_anomaly_rad(true_anomaly_rad: float, eccentricity: float) -> float:
    if eccentricity == 0:
        return true_anomaly_rad
    sin, cos = math.sin(true_anomaly_rad), math.cos(true_anomaly_rad)
    eccentric_rad = math.atan2(math.sqrt(1 - eccentricity**2) * sin, eccentricity + cos)
    return eccentric_rad - eccentricity * math.sin(eccentric_rad)


def _eccentric_anomaly_rad(mean_rad: np.ndarray, eccentricity: Any) -> np.ndarray:
    """Newton's method from Danby's start. The steps follow from each eccentricity alone, so results repeat exactly."""
    anomaly_rad = mean_rad + 0.85 * eccentricity * np.sign(np.sin(mean_rad))
    steps = np.where(eccentricity < 0.03, 2, np.where(eccentricity < 0.25, 4, 8))
    for step in range(int(steps.max(initial=0))):
        error_rad = anomaly_rad - eccentricity * np.sin(anomaly_rad) - mean_rad
        change_rad = error_rad / (1 - eccentricity * np.cos(anomaly_rad))
        anomaly_rad = anomaly_rad - np.where(step < steps, change_rad, 0.0)
    return anomaly_rad


def _in_plane(orbit: Any, since_s: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """The radius, and the cosine and sine of the argument of latitude."""
    axis_m, eccentricity = orbit.semi_major_axis_m, orbit.eccentricity
    motion_rad_s = two_body_motion_rad_s(axis_m) + orbit.mean_motion_offset_rad_s
    mean_rad = orbit.mean_anomaly_rad + motion_rad_s * since_s
    perigee_rad = orbit.perigee_rad + orbit.perigee_rate_rad_s * since_s
    if np.ndim(eccentricity) == 0 and eccentricity == 0:
        return axis_m, np.cos(mean_rad + perigee_rad), np.sin(mean_rad + perigee_rad)
    anomaly_rad = _eccentric_anomaly_rad(mean_rad, eccentricity)
    cos_e = np.cos(anomaly_rad)
    scale = 1 - eccentricity * cos_e
    cos_v = (cos_e - eccentricity) / scale
    sin_v = np.sqrt(1 - eccentricity**2) * np.sin(anomaly_rad) / scale
    cos_w, sin_w = np.cos(perigee_rad), np.sin(perigee_rad)
    return axis_m * scale, cos_v * cos_w - sin_v * sin_w, sin_v * cos_w + cos_v * sin_w


def _out_of_plane(x_m: np.ndarray, y_m: np.ndarray, inclination_rad: Any, node_rad: np.ndarray) -> np.ndarray:
    return turned_about_pole(x_m, y_m * np.cos(inclination_rad), y_m * np.sin(inclination_rad), node_rad)


def _broadcast(orbit: Any, since_s: np.ndarray, frame_rate_rad_s: float) -> np.ndarray:
    radius_m, cos_u, sin_u = _in_plane(orbit, since_s)
    cos_2u, sin_2u = cos_u * cos_u - sin_u * sin_u, 2 * sin_u * cos_u
    radius_m = radius_m + orbit.crc_m * cos_2u + orbit.crs_m * sin_2u
    ahead_rad = orbit.cuc_rad * cos_2u + orbit.cus_rad * sin_2u
    cos, sin = np.cos(ahead_rad), np.sin(ahead_rad)
    tilt_rad = orbit.inclination_rate_rad_s * since_s + orbit.cic_rad * cos_2u + orbit.cis_rad * sin_2u
    return _out_of_plane(
        radius_m * (cos_u * cos - sin_u * sin),
        radius_m * (sin_u * cos + cos_u * sin),
        orbit.inclination_rad + tilt_rad,
        orbit.node_longitude_rad + (orbit.node_rate_rad_s - frame_rate_rad_s) * since_s,
    )
