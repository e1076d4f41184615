"""Keplerian orbits: almanacs and patterns, and the broadcast ephemeris that refines them (IS-GPS-200, Table 20-IV)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .orbit import EARTH_RATE_RAD_S, GPS_MU_M3_S2, ArrayOrbit, turned_about_pole

MAX_ECCENTRICITY = 0.9


@dataclass(frozen=True, kw_only=True)
class KeplerOrbit(ArrayOrbit):
    """Two-body elements at an epoch, with an optional steady drift of the node and the perigee."""

    epoch_gps_s: float
    semi_major_axis_m: float
    inclination_rad: float
    node_longitude_rad: float
    """The Earth-fixed longitude of the ascending node at the epoch."""
    mean_anomaly_rad: float
    eccentricity: float = 0.0
    perigee_rad: float = 0.0
    node_rate_rad_s: float = 0.0
    """Against the stars: the Earth's rotation is not part of it."""
    perigee_rate_rad_s: float = 0.0
    mean_motion_offset_rad_s: float = 0.0
    """Added to the two-body mean motion that GPS's gravitational constant gives."""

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
    axis_rate_m_s: float = 0.0
    mean_motion_rate_rad_s2: float = 0.0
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
        return turned_about_pole(x, y * cos - z * sin, y * sin + z * cos, -EARTH_RATE_RAD_S * since_s)


def two_body_motion_rad_s(semi_major_axis_m: Any, mu_m3_s2: float = GPS_MU_M3_S2) -> Any:
    return np.sqrt(mu_m3_s2 / semi_major_axis_m) / semi_major_axis_m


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
    for step in range(int(steps.max())):
        error_rad = anomaly_rad - eccentricity * np.sin(anomaly_rad) - mean_rad
        anomaly_rad = anomaly_rad - (step < steps) * error_rad / (1 - eccentricity * np.cos(anomaly_rad))
    return anomaly_rad


def _in_plane(orbit: Any, since_s: np.ndarray, ahead_rad: Any = 0.0) -> tuple[Any, np.ndarray, np.ndarray]:
    """The radius, and the cosine and sine of the argument of latitude."""
    axis_m, eccentricity = orbit.semi_major_axis_m, orbit.eccentricity
    motion_rad_s = two_body_motion_rad_s(axis_m) + orbit.mean_motion_offset_rad_s
    mean_rad = orbit.mean_anomaly_rad + motion_rad_s * since_s + ahead_rad
    perigee_rad = orbit.perigee_rad + orbit.perigee_rate_rad_s * since_s
    if np.ndim(eccentricity) == 0 and eccentricity == 0:
        return axis_m, np.cos(mean_rad + perigee_rad), np.sin(mean_rad + perigee_rad)
    anomaly_rad = _eccentric_anomaly_rad(mean_rad, eccentricity)
    cos_e = np.cos(anomaly_rad)
    scale = 1 - eccentricity * cos_e
    cos_v, sin_v = (cos_e - eccentricity) / scale, np.sqrt(1 - eccentricity**2) * np.sin(anomaly_rad) / scale
    cos_w, sin_w = np.cos(perigee_rad), np.sin(perigee_rad)
    return axis_m * scale, cos_v * cos_w - sin_v * sin_w, sin_v * cos_w + cos_v * sin_w


def _out_of_plane(x_m: np.ndarray, y_m: np.ndarray, inclination_rad: Any, node_rad: np.ndarray) -> np.ndarray:
    return turned_about_pole(x_m, y_m * np.cos(inclination_rad), y_m * np.sin(inclination_rad), node_rad)


def _broadcast(orbit: Any, since_s: np.ndarray, frame_rate_rad_s: float) -> np.ndarray:
    radius_m, cos_u, sin_u = _in_plane(orbit, since_s, orbit.mean_motion_rate_rad_s2 * since_s * since_s / 2)
    cos_2u, sin_2u = cos_u * cos_u - sin_u * sin_u, 2 * sin_u * cos_u
    radius_m = radius_m * (1 + orbit.axis_rate_m_s * since_s / orbit.semi_major_axis_m)
    radius_m += orbit.crc_m * cos_2u + orbit.crs_m * sin_2u
    ahead_rad = orbit.cuc_rad * cos_2u + orbit.cus_rad * sin_2u
    cos, sin = np.cos(ahead_rad), np.sin(ahead_rad)
    tilt_rad = orbit.inclination_rate_rad_s * since_s + orbit.cic_rad * cos_2u + orbit.cis_rad * sin_2u
    return _out_of_plane(
        radius_m * (cos_u * cos - sin_u * sin),
        radius_m * (sin_u * cos + cos_u * sin),
        orbit.inclination_rad + tilt_rad,
        orbit.node_longitude_rad + (orbit.node_rate_rad_s - frame_rate_rad_s) * since_s,
    )
