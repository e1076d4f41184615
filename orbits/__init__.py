"""Time scales and propagators: GPS seconds in, Earth-fixed positions out."""

from .kepler import KeplerOrbit
from .orbit import Orbit
from .timescales import gps_seconds, gps_seconds_from_unix, utc_from_gps

__all__ = ["KeplerOrbit", "Orbit", "gps_seconds", "gps_seconds_from_unix", "utc_from_gps"]
