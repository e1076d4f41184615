"""Oracle: a flight along the equator, where distance is longitude."""

import numpy as np
import pytest

from gnssavail.geometry.geodesy import NMI_RAD, unit_vector
from gnssavail.grids.trajectory import Segment, Trajectory

NMI_DEG = np.degrees(NMI_RAD)


def eastward(from_nmi, length_nmi, speeds_kt):
    lon_deg = from_nmi * NMI_DEG
    return Segment("", unit_vector(0, lon_deg), unit_vector(0, lon_deg + 90), length_nmi * NMI_RAD, (0, 0), speeds_kt)


def test_each_flight_is_where_its_speeds_have_taken_it_and_stands_at_the_ends():
    segments = [eastward(0, 100, (100, 200)), eastward(100, 0.001, (100, 100)), eastward(100.001, 300, (300, 600))]
    flights = Trajectory(segments, leaves_s=(1000, 400), paces=np.array([0.0, 1.0])).delayed(np.array([0, 50]))
    unix_s = np.arange(0, 10_000, 7)
    for row, times_s in enumerate(([1000, 4600, 4600.036, 8200.036], [450, 2250, 2250.036, 4050.036])):
        rows = np.full(unix_s.size, row)
        wanted_nmi = np.interp(unix_s, times_s, [0, 100, 100.001, 400.001])
        assert flights.at(rows, unix_s).lon_deg == pytest.approx(wanted_nmi * NMI_DEG, abs=1e-9)
        assert flights.rows(slice(row, row + 1)).along_nmi(0 * rows, unix_s) == pytest.approx(wanted_nmi)
