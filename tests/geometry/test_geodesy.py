"""The ellipsoid and the sphere, against PROJ."""

import subprocess
import sys

import numpy as np
import pyproj

from gnssavail.geometry import geodesy

LAT_DEG, LON_DEG, HEIGHT_M = np.random.default_rng(0).uniform((-90, -180, 0), (90, 180, 3e7), (200, 3)).T


def test_positions_match_proj_both_ways():
    earth_fixed = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")
    expected_m = np.transpose(earth_fixed.transform(LAT_DEG, LON_DEG, HEIGHT_M))
    np.testing.assert_allclose(geodesy.site_frames(LAT_DEG, LON_DEG, HEIGHT_M)[:, 0], expected_m, atol=1e-6)
    np.testing.assert_allclose(geodesy.geodetic_deg(expected_m), (LAT_DEG, LON_DEG), atol=1e-8)


def test_great_circles_match_proj():
    sphere = pyproj.Geod(a=geodesy.MEAN_RADIUS_M, f=0)
    bearing_deg, _, length_m = sphere.inv(np.full(200, -73.8), np.full(200, 40.6), LON_DEG, LAT_DEG)
    np.testing.assert_allclose(geodesy.distance_m(LAT_DEG, LON_DEG, 40.6, -73.8), length_m, rtol=1e-9)
    ends_deg = [geodesy.destination_deg(40.6, -73.8, *each) for each in zip(bearing_deg, length_m / 1852, strict=True)]
    np.testing.assert_allclose(np.transpose(ends_deg), (LAT_DEG, LON_DEG), atol=1e-8)


def test_geodesy_imports_without_numba():
    program = "import sys, gnssavail.geometry.geodesy; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
