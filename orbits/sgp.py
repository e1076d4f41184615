"""Mean elements of a TLE or an OMM, propagated by SGP4."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .orbit import MU_M3_S2, turned_about_pole
from .timescales import DAY_S, GPS_EPOCH_JD, calendar_from_gps_s, sidereal_angle_rad

_SGP4_EPOCH_JD = 2_433_281.5


@dataclass(frozen=True, kw_only=True)
class Sgp4Orbit:
    """It holds plain numbers, because the library's own object changes as it propagates and so is not thread-safe."""

    epoch_gps_s: float
    mean_motion_rad_min: float
    eccentricity: float
    inclination_rad: float
    right_ascension_rad: float
    perigee_rad: float
    mean_anomaly_rad: float
    bstar: float = 0.0

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        """Earth-fixed positions [time, 3], without polar motion; NaN where SGP4 gives up."""
        gps_s = np.atleast_1d(np.asarray(gps_s, float))
        return earth_fixed_m([self], gps_s)[:, 0]

    def inertial_m(self, gps_s: np.ndarray) -> np.ndarray:
        """Positions [time, 3] in SGP4's own frame, TEME."""
        from sgp4.api import WGS72, Satrec

        shape = (self.eccentricity, self.perigee_rad, self.inclination_rad, self.mean_anomaly_rad)
        motion = (self.mean_motion_rad_min, self.right_ascension_rad)
        model = Satrec()
        model.sgp4init(WGS72, "i", 0, self._epoch_days, self.bstar, 0.0, 0.0, *shape, *motion)
        since_days = (gps_s - self.epoch_gps_s) / DAY_S
        # A resonant orbit is integrated outward from the epoch, and from there again whenever time turns back.
        order = np.lexsort((np.abs(since_days), since_days < 0))
        whole_days = np.full(len(order), model.jdsatepoch)
        errors, found_km, _ = model.sgp4_array(whole_days, model.jdsatepochF + since_days[order])
        # Long after an orbit has decayed, SGP4 stops reporting errors and flings the satellite outward.
        farthest_km = 1.2 * self.semi_major_axis_m * (1 + self.eccentricity) / 1e3
        found_km[(errors != 0) | (np.einsum("tx,tx->t", found_km, found_km) > farthest_km**2)] = np.nan
        teme_m = np.empty((len(order), 3))
        teme_m[order] = found_km * 1e3
        return teme_m

    def reaches(self, gps_s: np.ndarray) -> np.ndarray:
        """[time]: whether it gives a position. Decay runs one way, so if it reaches both ends it reaches them all."""
        if not len(gps_s) or np.isfinite(self.inertial_m(np.array([gps_s.min(), gps_s.max()]))).all():
            return np.ones(len(gps_s), bool)
        return np.isfinite(self.inertial_m(gps_s)[:, 0])

    @property
    def semi_major_axis_m(self) -> float:
        return (MU_M3_S2 / max(self.mean_motion_rad_min / 60, 1e-9) ** 2) ** (1 / 3)

    @cached_property
    def _epoch_days(self) -> float:
        return GPS_EPOCH_JD - _SGP4_EPOCH_JD + float(calendar_from_gps_s(self.epoch_gps_s)) / DAY_S


def earth_fixed_m(orbits: Sequence[Sgp4Orbit], gps_s: np.ndarray) -> np.ndarray:
    """[time, orbit, 3]. The Earth's angle costs more than SGP4 itself, so the orbits share it."""
    if not len(gps_s):
        return np.empty((0, len(orbits), 3))
    x, y, z = np.array([each.inertial_m(gps_s) for each in orbits]).T
    return turned_about_pole(x, y, z, -_earth_angle_rad(gps_s.tobytes())[:, None])


@lru_cache(maxsize=4)
def _earth_angle_rad(times: bytes) -> np.ndarray:
    return sidereal_angle_rad(np.frombuffer(times))
