"""Orbits broadcast as an Earth-fixed position, velocity and acceleration: GLONASS and SBAS."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .orbit import EARTH_RADIUS_M, EARTH_RATE_RAD_S, J2, MU_M3_S2, ArrayOrbit

# Half an hour in six steps of fourth-order Runge-Kutta errs by less than a metre.
_STEPS = 6


@dataclass(frozen=True)
class SbasOrbit(ArrayOrbit):
    """A GEO's navigation message: a polynomial of second order in time."""

    epoch_gps_s: float
    x_m: float
    y_m: float
    z_m: float
    vx_m_s: float
    vy_m_s: float
    vz_m_s: float
    ax_m_s2: float
    ay_m_s2: float
    az_m_s2: float

    @staticmethod
    def evaluate(orbit: Any, gps_s: np.ndarray) -> np.ndarray:
        since_s = gps_s - orbit.epoch_gps_s
        state, push_m_s2 = _state(orbit, since_s)
        return (state[:3] + since_s * (state[3:] + since_s * push_m_s2 / 2)).T


@dataclass(frozen=True)
class GlonassOrbit(SbasOrbit):
    """GLONASS's ephemeris: integrated under J2, with the broadcast pull of the Sun and Moon held constant."""

    @staticmethod
    def evaluate(orbit: Any, gps_s: np.ndarray) -> np.ndarray:
        step_s = (gps_s - orbit.epoch_gps_s) / _STEPS
        state, push_m_s2 = _state(orbit, step_s)
        for _ in range(_STEPS):
            first = _rates(state, push_m_s2)
            second = _rates(state + step_s / 2 * first, push_m_s2)
            third = _rates(state + step_s / 2 * second, push_m_s2)
            fourth = _rates(state + step_s * third, push_m_s2)
            state = state + step_s / 6 * (first + 2 * (second + third) + fourth)
        return state[:3].T


def _state(orbit: Any, like: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values = np.empty((9, len(like)))
    values[0], values[1], values[2] = orbit.x_m, orbit.y_m, orbit.z_m
    values[3], values[4], values[5] = orbit.vx_m_s, orbit.vy_m_s, orbit.vz_m_s
    values[6], values[7], values[8] = orbit.ax_m_s2, orbit.ay_m_s2, orbit.az_m_s2
    return values[:6], values[6:]


def _rates(state: np.ndarray, push_m_s2: np.ndarray) -> np.ndarray:
    x, y, z, vx, vy, vz = state
    radius_m2 = x * x + y * y + z * z
    central = -MU_M3_S2 / (radius_m2 * np.sqrt(radius_m2))
    oblate = 1.5 * J2 * EARTH_RADIUS_M**2 * central / radius_m2
    pull = central + oblate * (1 - 5 * z * z / radius_m2)
    level = pull + EARTH_RATE_RAD_S**2
    ax = level * x + 2 * EARTH_RATE_RAD_S * vy + push_m_s2[0]
    ay = level * y - 2 * EARTH_RATE_RAD_S * vx + push_m_s2[1]
    return np.array([vx, vy, vz, ax, ay, (pull + 2 * oblate) * z + push_m_s2[2]])
