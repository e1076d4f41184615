"""GPS time, the one continuous scale that every orbit is evaluated in."""

from datetime import UTC, datetime, timedelta
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from skyfield.timelib import Timescale

DAY_S = 86_400
WEEK_S = 7 * DAY_S
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
GPS_EPOCH_JD = 2_444_244.5
TAI_MINUS_GPS_S = 19
# BeiDou time began at 2006-01-01 00:00 UTC, and has had no leap seconds since.
GPS_MINUS_BEIDOU_S, BEIDOU_FIRST_WEEK = 14, 1356
MOSCOW_MINUS_UTC_S = 3 * 3600
_GPS_EPOCH_UNIX_S = GPS_EPOCH.timestamp()


@cache
def _timescale() -> "Timescale":
    from skyfield.api import load

    return load.timescale(builtin=True)


@cache
def _leaps() -> tuple[np.ndarray, np.ndarray]:
    """When each leap second ended, in calendar seconds from the GPS epoch, and GPS − UTC around those moments."""
    scale = _timescale()
    offsets_s = np.asarray(scale.leap_offsets, float) - TAI_MINUS_GPS_S
    return (np.asarray(scale.leap_dates) - GPS_EPOCH_JD) * DAY_S, np.concatenate([offsets_s[:1] - 1, offsets_s])


def gps_from_calendar_s(calendar_s: ArrayLike) -> np.ndarray:
    """GPS seconds for UTC, counted from the GPS epoch at 86,400 s a day."""
    steps_s, offsets_s = _leaps()
    calendar_s = np.asarray(calendar_s, float)
    return calendar_s + offsets_s[np.searchsorted(steps_s, calendar_s, side="right")]


def calendar_from_gps_s(gps_s: ArrayLike) -> np.ndarray:
    """The inverse of `gps_from_calendar_s`. A leap second reads as the second after it."""
    steps_s, offsets_s = _leaps()
    gps_s = np.asarray(gps_s, float)
    return gps_s - offsets_s[np.searchsorted(steps_s + offsets_s[1:], gps_s, side="right")]


def gps_seconds(moment: datetime) -> float:
    """Seconds since the GPS epoch, 1980-01-06. Unlike UTC, they count leap seconds too.

    Args:
        moment: A date and time. One without a time zone is UTC.

    Examples:
        GPS time is 18 seconds ahead of UTC in 2025.

        >>> divmod(gps_seconds(datetime(2025, 1, 5)), WEEK_S)
        (2348.0, 18.0)
    """
    moment = moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment
    return float(gps_from_calendar_s((moment - GPS_EPOCH).total_seconds()))


def gps_seconds_from_unix(unix_s: ArrayLike) -> np.ndarray:
    """`gps_seconds` for an array of Unix times."""
    return gps_from_calendar_s(np.asarray(unix_s, float) - _GPS_EPOCH_UNIX_S)


def utc_from_gps(gps_s: float) -> datetime:
    """The moment in UTC that lies so many seconds after the GPS epoch. It is the inverse of `gps_seconds`.

    Examples:
        >>> utc_from_gps(2348 * WEEK_S).isoformat()
        '2025-01-04T23:59:42+00:00'
    """
    return GPS_EPOCH + timedelta(seconds=float(calendar_from_gps_s(gps_s)))


def sidereal_angle_rad(gps_s: np.ndarray) -> np.ndarray:
    """Greenwich mean sidereal time of 1982, the angle from the TEME frame of SGP4 to the Earth-fixed one."""
    from skyfield.sgp4lib import theta_GMST1982

    days, seconds = np.divmod(gps_s + TAI_MINUS_GPS_S, DAY_S)
    time: Any = _timescale().tai_jd(GPS_EPOCH_JD + days, seconds / DAY_S)
    return theta_GMST1982(time.whole, time.ut1_fraction)[0]
