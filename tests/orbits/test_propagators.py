import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gnssavail.orbits import KeplerOrbit, gps_seconds
from gnssavail.orbits.kepler import from_node_crossing
from gnssavail.orbits.sgp import Sgp4Orbit
from gnssavail.orbits.states import GlonassOrbit, SbasOrbit, TabulatedOrbit

MU, RATE = 3.986005e14, 7.2921151467e-5


def integrated_m(position_m, velocity_m_s, times_s, j2=0.0):
    """The oracle: Newton's law in the inertial frame, turned into the Earth-fixed one afterwards."""

    def rates(_, state):
        radius = np.linalg.norm(state[:3])
        oblate = 1.5 * j2 * (6378137 / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (state[2] / radius) ** 2)
        return [*state[3:], *(-MU * state[:3] / radius**3 * (1 + oblate))]

    start = [*position_m, *velocity_m_s]
    x, y, z = solve_ivp(rates, (0, times_s[-1]), start, "DOP853", times_s, rtol=1e-12, atol=1e-6).y[:3]
    turned = (x + 1j * y) * np.exp(-1j * RATE * times_s)
    return np.column_stack([turned.real, turned.imag, z])


def kepler(eccentricity, axis_m=26_560e3):
    return KeplerOrbit(
        epoch_gps_s=0.0,
        semi_major_axis_m=axis_m,
        eccentricity=eccentricity,
        inclination_rad=1.0,
        node_longitude_rad=0.0,
        mean_anomaly_rad=0.0,
    )


@pytest.mark.parametrize("eccentricity", [0, 0.029, 0.075, 0.24, 0.74, 0.9])
def test_kepler_matches_numerical_integration(eccentricity):
    axis_m = 70_000e3 if eccentricity > 0.8 else 26_560e3
    perigee_m = axis_m * (1 - eccentricity)
    speed_m_s = math.sqrt(MU * (1 + eccentricity) / perigee_m)
    times_s = np.linspace(0, 200_000, 4001)
    truth_m = integrated_m([perigee_m, 0, 0], [0, speed_m_s * math.cos(1), speed_m_s * math.sin(1)], times_s)
    assert np.abs(kepler(eccentricity, axis_m).positions_m(times_s) - truth_m).max() < 0.5


def test_glonass_ephemeris_matches_integration_in_the_inertial_frame():
    position_m, velocity_m_s = np.array([14_000e3, -15_000e3, 15_100e3]), np.array([-500.0, 2200.0, 2650.0])
    times_s = np.linspace(0, 1800, 7)
    truth_m = integrated_m(position_m, velocity_m_s + np.cross([0, 0, RATE], position_m), times_s, 1.08262575e-3)
    orbit = GlonassOrbit(0.0, *position_m, *velocity_m_s, 0, 0, 0)
    assert np.abs(orbit.positions_m(times_s) - truth_m).max() < 1


def test_glonass_almanac_follows_an_orbit_integrated_under_j2():
    """Without the secular terms it is 30 km off after two days. The periodic terms drop out of the mean radius."""
    tilt, times_s = math.radians(64.8), np.arange(0, 2 * 86_400.0, 20)
    speed_m_s = math.sqrt(MU / 25_510e3)
    velocity_m_s = [0, speed_m_s * math.cos(tilt), speed_m_s * math.sin(tilt)]
    truth_m = integrated_m([25_510e3, 0, 0], velocity_m_s, times_s, 1.08262575e-3)
    last = np.flatnonzero((truth_m[:-1, 2] < 0) & (truth_m[1:, 2] >= 0))[-1]
    period_s = np.interp(0, truth_m[last : last + 2, 2], times_s[last : last + 2]) / 4
    orbit = from_node_crossing(0, 0, period_s, tilt, 0, 0)
    assert np.linalg.norm(orbit.positions_m(times_s) - truth_m, axis=1).max() < 5000
    assert orbit.semi_major_axis_m == pytest.approx(np.linalg.norm(truth_m[:last], axis=1).mean(), abs=10)


def test_sbas_is_a_polynomial():
    orbit = SbasOrbit(100.0, 42e6, 0, 0, 1, 2, 3, 0, 0, 0.01)
    assert orbit.positions_m(np.array([200.0])).tolist() == [[42e6 + 100, 200, 350]]


def test_a_table_is_interpolated_to_centimetres_and_never_extrapolated():
    orbit, epochs_s = kepler(0.01), np.arange(0, 86_401.0, 900)
    table = TabulatedOrbit(epochs_s, orbit.positions_m(epochs_s))
    times_s = np.arange(0, 86_401.0, 100)
    assert np.abs(table.positions_m(times_s) - orbit.positions_m(times_s)).max() < 0.05
    assert np.isnan(table.positions_m(np.array([-0.001, 86_400.001]))).all()


@pytest.mark.parametrize("revolutions", [2.0056, 1.0027])
def test_sgp4_matches_skyfield_in_the_earth_fixed_frame(revolutions):
    from sgp4.api import WGS72, Satrec
    from skyfield.api import EarthSatellite, load
    from skyfield.framelib import itrs

    epoch, motion = datetime(2024, 3, 1, 6, tzinfo=UTC), revolutions * math.tau / 1440
    model = Satrec()
    days = (epoch - datetime(1949, 12, 31, tzinfo=UTC)) / timedelta(1)
    model.sgp4init(WGS72, "i", 1, days, 0, 0, 0, 0.01, 2.0, 0.96, 3.0, motion, 1.0)
    scale, moments = load.timescale(), [epoch + timedelta(hours=hours) for hours in (-70, 30, -3, 100, 0)]
    truth_m = EarthSatellite.from_satrec(model, scale).at(scale.from_datetimes(moments)).frame_xyz(itrs).m.T
    orbit = Sgp4Orbit(
        epoch_gps_s=gps_seconds(epoch),
        mean_motion_rad_min=motion,
        eccentricity=0.01,
        inclination_rad=0.96,
        right_ascension_rad=1.0,
        perigee_rad=2.0,
        mean_anomaly_rad=3.0,
    )
    assert np.abs(orbit.positions_m(np.array([gps_seconds(each) for each in moments])) - truth_m).max() < 1
