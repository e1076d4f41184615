"""Orbits given as Earth-fixed states: integrated from one (GLONASS and SBAS), or interpolated between many (SP3)."""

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


# Precise orbits: Earth-fixed positions at epochs, interpolated between them.


POINTS = 10


class TabulatedOrbit:
    """A Lagrange polynomial through the ten nearest epochs, good to centimetres at steps of 15 minutes."""

    def __init__(self, epochs_gps_s: np.ndarray, table_m: np.ndarray) -> None:
        self.epochs_gps_s, self.table_m = np.array(epochs_gps_s, float), np.array(table_m, float)
        self.epochs_gps_s.flags.writeable = self.table_m.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, TabulatedOrbit)
            and np.array_equal(self.epochs_gps_s, other.epochs_gps_s)
            and np.array_equal(self.table_m, other.table_m)
        )

    def __hash__(self) -> int:
        return hash(self.table_m[0].tobytes())

    def positions_m(self, gps_s: np.ndarray) -> np.ndarray:
        """Earth-fixed positions [time, 3]; NaN outside the table."""
        gps_s = np.atleast_1d(np.asarray(gps_s, float))
        inside = (gps_s >= self.epochs_gps_s[0]) & (gps_s <= self.epochs_gps_s[-1])
        positions_m = np.full((len(gps_s), 3), np.nan)
        positions_m[inside] = self.polynomial_m(gps_s[inside])
        return positions_m

    def polynomial_m(self, gps_s: np.ndarray) -> np.ndarray:
        """The polynomial itself, which soon runs wild outside the table."""
        count = min(POINTS, len(self.epochs_gps_s))
        first = np.clip(np.searchsorted(self.epochs_gps_s, gps_s) - count // 2, 0, len(self.epochs_gps_s) - count)
        rows = first + np.arange(count)[:, None]
        nodes_s, weights = self.epochs_gps_s[rows], np.ones(rows.shape)
        for index in range(count):
            others = np.arange(count) != index
            weights[others] *= (gps_s - nodes_s[index]) / (nodes_s[others] - nodes_s[index])
        positions_m = np.zeros((len(gps_s), 3))
        for index in range(count):
            positions_m += weights[index, :, None] * self.table_m[rows[index]]
        return positions_m
