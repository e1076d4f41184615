"""Great circles on a sphere of the Earth's mean radius, with places as unit vectors."""

import math

import numpy as np

from ...inputs.units import NMI_M

NMI_RAD = NMI_M / 6_371_008.8


def unit_vector(lat_deg: float, lon_deg: float) -> np.ndarray:
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    return np.array([math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)])


def coordinates_deg(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude of [..., 3]."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def angle_rad(here: np.ndarray, there: np.ndarray) -> float:
    return math.atan2(np.linalg.norm(np.cross(here, there)), here @ there)


def heading(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """The unit vector at `here` that points along the great circle to `there`."""
    ahead = np.cross(np.cross(here, there), here)
    return ahead / np.linalg.norm(ahead)


def travelled(here: np.ndarray, ahead: np.ndarray, distance_rad: np.ndarray | float) -> np.ndarray:
    distance = np.asarray(distance_rad)[..., None]
    return here * np.cos(distance) + ahead * np.sin(distance)


def crossings_rad(here: np.ndarray, ahead: np.ndarray, centre: np.ndarray, radius_rad: float) -> list[float]:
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
