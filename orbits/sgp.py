"""Mean elements of a TLE or an OMM, propagated by SGP4."""

from dataclasses import dataclass

import numpy as np

from .orbit import turned_about_pole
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
        from sgp4.api import WGS72, Satrec

        gps_s = np.atleast_1d(np.asarray(gps_s, float))
        if not len(gps_s):
            return np.empty((0, 3))
        epoch_days = GPS_EPOCH_JD - _SGP4_EPOCH_JD + float(calendar_from_gps_s(self.epoch_gps_s)) / DAY_S
        shape = (self.eccentricity, self.perigee_rad, self.inclination_rad, self.mean_anomaly_rad)
        model = Satrec()
        model.sgp4init(
            WGS72, "i", 0, epoch_days, self.bstar, 0.0, 0.0, *shape, self.mean_motion_rad_min, self.right_ascension_rad
        )
        since_days = (gps_s - self.epoch_gps_s) / DAY_S
        # A resonant orbit is integrated outward from the epoch, and from there again whenever time turns back.
        order = np.lexsort((np.abs(since_days), since_days < 0))
        errors, found_km, _ = model.sgp4_array(
            np.full(len(order), model.jdsatepoch), model.jdsatepochF + since_days[order]
        )
        teme_m = np.empty((len(order), 3))
        teme_m[order] = np.where(errors[:, None] == 0, found_km * 1e3, np.nan)
        return turned_about_pole(teme_m[:, 0], teme_m[:, 1], teme_m[:, 2], -sidereal_angle_rad(gps_s))
