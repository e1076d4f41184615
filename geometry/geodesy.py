"""The Earth's shape: WGS 84 for positions and local axes, and a sphere for great circles. It needs no numba."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.arrays import Floats
from ..inputs.units import NMI_M

WGS84_A_M = 6_378_137.0
WGS84_F = 1 / 298.257223563
_ECCENTRICITY2 = WGS84_F * (2 - WGS84_F)
MEAN_RADIUS_M = 6_371_008.8
"""The mean of the ellipsoid's three semi-axes. Distances on a sphere of this radius are good to 0.5%."""
NMI_RAD = NMI_M / MEAN_RADIUS_M


# The ellipsoid.


def site_frames(lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: ArrayLike = 0.0) -> Floats:
    """[site, 4, 3]: each site's Earth-fixed position, then its east, north and geodetic up axes, on WGS-84."""
    lat, lon, height = np.broadcast_arrays(np.radians(np.atleast_1d(lat_deg)), np.radians(lon_deg), height_m)
    sin_lat, cos_lat = np.sin(lat), np.cos(lat)
    sin_lon, cos_lon = np.sin(lon), np.cos(lon)
    east = [-sin_lon, cos_lon, np.zeros(lon.shape)]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    normal_m = _normal_m(sin_lat)
    x_m, y_m = up[0] * (normal_m + height), up[1] * (normal_m + height)
    z_m = sin_lat * (normal_m * (1 - _ECCENTRICITY2) + height)
    return np.ascontiguousarray(np.array([[x_m, y_m, z_m], east, north, up]).transpose(2, 0, 1))


def geodetic_deg(positions_m: Floats) -> tuple[Floats, Floats]:
    """The geodetic latitude and the longitude of Earth-fixed [..., 3], on or above the ground."""
    x_m, y_m, z_m = np.moveaxis(positions_m, -1, 0)
    from_axis_m = np.hypot(x_m, y_m)
    lat = np.arctan2(z_m, from_axis_m)
    for _ in range(4):  # Each turn gains two digits.
        lat = np.arctan2(z_m + _ECCENTRICITY2 * _normal_m(np.sin(lat)) * np.sin(lat), from_axis_m)
    return np.degrees(lat), np.degrees(np.arctan2(y_m, x_m))


def _normal_m(sin_lat: Floats) -> Floats:
    """The radius of curvature in the prime vertical."""
    return WGS84_A_M / np.sqrt(1 - _ECCENTRICITY2 * sin_lat**2)


# The sphere. A place is a unit vector from its centre.


def distance_m(lat_deg: ArrayLike, lon_deg: ArrayLike, to_lat_deg: ArrayLike, to_lon_deg: ArrayLike) -> Floats:
    """Along the great circle, by the haversine formula."""
    lat, to_lat = np.radians(lat_deg), np.radians(to_lat_deg)
    apart = np.radians(np.subtract(lon_deg, to_lon_deg))
    haversine = np.sin((lat - to_lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin(apart / 2) ** 2
    return 2 * MEAN_RADIUS_M * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def unit_vector(lat_deg: float, lon_deg: float) -> Floats:
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    return np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])


def coordinates_deg(vectors: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude of [..., 3]."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def angle_rad(here: Floats, there: Floats) -> float:
    return math.atan2(np.linalg.norm(np.cross(here, there)), here @ there)


def heading(here: Floats, there: Floats) -> Floats:
    """The unit vector at `here` that points along the great circle to `there`."""
    ahead = np.cross(np.cross(here, there), here)
    return ahead / np.linalg.norm(ahead)


def travelled(here: Floats, ahead: Floats, distance_rad: Floats | float) -> Floats:
    distance = np.asarray(distance_rad)[..., None]
    return here * np.cos(distance) + ahead * np.sin(distance)


def crossings_rad(here: Floats, ahead: Floats, centre: Floats, radius_rad: float) -> list[float]:
    """How far along a great circle, from 0 to 2π, it enters and leaves a circle about `centre`."""
    nearness = math.hypot(here @ centre, ahead @ centre)
    if nearness <= math.cos(radius_rad):
        return []
    abeam_rad, half_rad = math.atan2(ahead @ centre, here @ centre), math.acos(math.cos(radius_rad) / nearness)
    return [(abeam_rad + each) % math.tau for each in (-half_rad, half_rad)]


def destination_deg(lat_deg: float, lon_deg: float, bearing_deg: float, distance_nmi: float) -> tuple[float, float]:
    """The place at a distance along a true bearing."""
    north, east = unit_vector(lat_deg + 90, lon_deg), unit_vector(0, lon_deg + 90)
    ahead = north * math.cos(math.radians(bearing_deg)) + east * math.sin(math.radians(bearing_deg))
    lat, lon = coordinates_deg(travelled(unit_vector(lat_deg, lon_deg), ahead, distance_nmi * NMI_RAD))
    return float(lat), float(lon)
