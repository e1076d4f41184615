"""The shared error models. The oracles are values worked by hand from the formulas, and vector geometry."""

import math

import numpy as np
import pytest

from gnssavail.availability.error_models import (
    AIRBORNE,
    GROUND,
    DifferentialErrors,
    ErrorCurve,
    Tabulated,
    by_elevation,
    obliquity,
    pierce_point_deg,
    tau_v_m,
    tropo_sigma_m,
)
from gnssavail.availability.error_models.curves import TOLERANCE
from gnssavail.availability.error_models.standalone import klobuchar_delay_m
from gnssavail.availability.screens import RaimFd
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError


class Cosecant(ErrorCurve):
    zenith_m: float

    def __call__(self, el_deg):
        return self.zenith_m / np.sin(np.radians(el_deg))


def one_satellite(el_deg, az_deg=0.0, place=None):
    return Sky.from_angles(Roster(("G01",)), np.reshape(az_deg, (-1, 1)), np.reshape(el_deg, (-1, 1)), place)


@pytest.mark.parametrize(
    ("ground", "receivers", "el_deg", "sigma_m"),
    [("gad-a", 2, 5, 1.17875), ("gad-b", 4, 30, 0.17641), ("gad-c", 3, 35, 0.14422), ("gad-c", 3, 90, 0.09673)],
)
def test_ground_designators(ground, receivers, el_deg, sigma_m):
    errors = DifferentialErrors(ground=ground, receivers=receivers)
    assert errors.ground_sigma_m(el_deg) == pytest.approx(sigma_m, abs=1e-4)
    assert errors.replace(inflation=2).ground_sigma_m(el_deg) == pytest.approx(2 * sigma_m, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "sigma_m"),
    [("aad-a", 0.41057), ("aad-a-flat", 0.48498), ("aad-b", 0.34666), ("aad-a-1998", 0.29809), ("aad-b-1998", 0.19956)],
)
def test_airborne_designators_at_10_degrees(name, sigma_m):
    assert AIRBORNE[name](10) == pytest.approx(sigma_m, abs=1e-4)


def test_atmosphere_at_the_zenith_and_the_horizon():
    errors = DifferentialErrors(distance_m=10_000, speed_m_s=50, height_m=15_730)
    assert errors.iono_sigma_m([90, 0]) == pytest.approx([0.08, 0.08 * 3.1414], rel=1e-4)
    assert errors.tropo_sigma_m([90, 0]) == pytest.approx([0.32780, 7.3372], rel=1e-4)
    assert tropo_sigma_m([90, 0]) == pytest.approx([0.12, 2.6853], rel=1e-4)


@pytest.mark.parametrize("function", [GROUND["gad-a"], GROUND["gad-c"], AIRBORNE["aad-b"], obliquity, tropo_sigma_m])
def test_the_table_never_falls_short_of_the_function_by_more_than_its_tolerance(function):
    el_deg = np.concatenate([np.random.default_rng(0).uniform(0, 90, 20_000), np.linspace(34.9, 35.1, 200), [0, 90]])
    error = by_elevation(one_satellite(el_deg), function)[0] / function(el_deg) - 1
    assert error.min() > -TOLERANCE
    assert np.quantile(error, 0.9) < TOLERANCE and error.max() < 0.02


def test_pierce_points_and_tau_v_match_a_ray_through_a_sphere():
    rng, found = np.random.default_rng(1), set()
    for lat_deg, lon_deg in [(89.9, 10), (-90, 0), (48, -100), (15, 179), (-22, 30), (-50, 140)]:
        az_deg, el_deg = rng.uniform(0, 360, 300), rng.uniform(0, 90, 300)
        sky, (lat, lon) = one_satellite(el_deg, az_deg, (lat_deg, lon_deg, 0)), np.radians([lat_deg, lon_deg])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        ray = sky.line_of_sight[0].T @ [east, np.cross(up, east), up]
        along = 6378.1363 * ray @ up
        x, y, z = (6378.1363 * up + (np.sqrt(along**2 + 6728.1363**2 - 6378.1363**2) - along)[:, None] * ray).T
        pierce_deg = np.degrees([np.arcsin(z / 6728.1363), np.arctan2(y, x)])
        np.testing.assert_allclose(pierce_point_deg(lat_deg, lon_deg, az_deg, el_deg), pierce_deg, atol=1e-6)
        magnetic_deg = np.abs(pierce_deg[0] + 180 * 0.064 * np.cos(np.pi * (pierce_deg[1] / 180 - 1.617)))
        np.testing.assert_array_equal(tau_v_m(sky)[0], np.select([magnetic_deg <= 20, magnetic_deg <= 55], [9, 4.5], 6))
        found |= set(tau_v_m(sky)[0])
    assert found == {4.5, 6, 9}


def test_a_sky_with_no_position_gets_the_worst_tau_v():
    assert tau_v_m(one_satellite(45)) == 9


OF_1987 = (3.82e-8, 1.49e-8, -1.79e-7, 0, 1.43e5, 0, -3.28e5, 1.13e5)
MADE_UP = (1.2e-8, 1.5e-8, 6e-8, 1.2e-7, 6e4, 1.1e5, -6.5e4, -5.2e5)


@pytest.mark.parametrize(
    ("coefficients", "lat_deg", "lon_deg", "second", "az_deg", "el_deg", "delay_m"),
    [
        (OF_1987, 40, -100, 74_700, 210, 20, 23.784148),
        (OF_1987, 5, 30, 28_000, 80, 5, 34.735631),
        (OF_1987, -35, 150, 30_000, 300, 45, 9.212630),
        (OF_1987, 10, 0, 7_200, 0, 10, 4.060300),
        (OF_1987, 75, -70, 66_000, 10, 15, 6.650692),
        (OF_1987, 0, 0, 86_000, 0, 90, 1.779309),
        (OF_1987, -10, -70, 15_500, 0, 90, 2.219064),
        (MADE_UP, 80, 20, 55_000, 45, 8, 6.616166),
        (MADE_UP, -20, -60, 80_000, 135, 30, 3.683558),
        (MADE_UP, 30, 100, 40_000, 270, 60, 3.676477),
        (MADE_UP, -80, 100, 20_000, 170, 12, 7.688798),
        (MADE_UP, 0, 0, 68_300, 0, 90, 1.603808),
    ],
)
def test_klobuchar_matches_another_implementation(coefficients, lat_deg, lon_deg, second, az_deg, el_deg, delay_m):
    """The oracle is sidereon 3.0's `klobuchar_native`, to a micrometre.

    The cases reach night, dusk, both limits on latitude, and the floors on the amplitude and the period.
    """
    found_m = klobuchar_delay_m(coefficients, lat_deg, lon_deg, 2300 * 604_800 + second, az_deg, el_deg)
    assert found_m == pytest.approx(delay_m, abs=1e-6)


def test_klobuchar_has_its_night_floor_and_its_peak_at_14_local_time():
    coefficients, local_h = (3e-8, 0, 0, 0, 86_400, 0, 0, 0), np.array([2, 14, 18])
    delay_m = klobuchar_delay_m(coefficients, 0, 90, (local_h - 6) * 3600, 0, 90)
    # The model's series gives 0.5018 for the cosine of 60 degrees, and its obliquity is 1.0004 at the zenith.
    assert delay_m == pytest.approx(1.0004 * 0.29979 * np.array([5, 35, 5 + 30 * 0.5018]), rel=1e-4)


@pytest.mark.parametrize(
    ("setting", "sigma_m"),
    [
        (0.3, 0.3),
        ("0.3", 0.3),
        ({"a0_m": 0.1, "a1_m": 1, "theta0_deg": 30}, 0.1 + np.exp(-1)),
        ({"el_deg": [10, 50], "sigma_m": [1, 0.2]}, 0.6),
        (Cosecant(zenith_m=0.2), 0.4),
    ],
)
def test_users_replace_a_model_and_it_survives_json(setting, sigma_m):
    errors = DifferentialErrors(airborne=setting)
    assert errors.airborne(30) == pytest.approx(sigma_m)
    assert DifferentialErrors(**errors.model_dump(mode="json")) == errors


def test_budgets_that_differ_in_one_curve_do_not_share_a_table():
    sky = one_satellite(30)
    small, large = (DifferentialErrors(airborne=Cosecant(zenith_m=each)).ranging_sigma_m(sky) for each in (0.1, 0.2))
    assert large**2 - small**2 == pytest.approx(0.4**2 - 0.2**2, rel=1e-4)


def test_bad_curves_are_refused():
    with pytest.raises(InputError) as caught:
        Tabulated(el_deg=[10, 5], sigma_m=[1, 1])
    assert caught.value.kind == "setting"
    with pytest.raises(InputError) as caught:
        Tabulated(el_deg=[5, 10], sigma_m=[1])
    assert caught.value.kind == "setting"
    with pytest.raises(InputError) as caught:
        DifferentialErrors(airborne=Cosecant(zenith_m=-0.1)).ranging_sigma_m(one_satellite(30))
    assert caught.value.kind == "out-of-range"


@pytest.mark.parametrize(
    "function",
    [
        lambda el_deg: 3 + 9 * math.exp(-el_deg / 10),
        lambda el_deg: 2 / np.sin(np.radians(el_deg)),
        lambda el_deg: math.inf if el_deg < 15 else 8 if el_deg < 40 else 4,
    ],
    ids=["smooth", "infinite at the horizon", "steps"],
)
def test_a_plain_function_is_a_curve_that_survives_json(function):
    screen, el_deg = RaimFd(ranging=function), [7.03, 14.9, 15.1, 39.9, 40.1, 88.8]
    sky = Sky.from_angles(Roster(("G01",)), 0, np.array(el_deg)[:, None])
    np.testing.assert_allclose(screen.ranging_sigma_m(sky)[0], [function(each) for each in el_deg], rtol=1e-4)
    assert RaimFd(**screen.model_dump(mode="json")) == screen


@pytest.mark.parametrize(
    "function",
    [lambda el: 50 - el, lambda el: math.nan, lambda el: math.inf if 30 < el < 40 else 1, lambda: 1, lambda el: None],
    ids=["negative", "nan", "a gap", "no argument", "no answer"],
)
def test_a_function_that_gives_no_sigma_is_refused(function):
    with pytest.raises(InputError) as caught:
        RaimFd(ranging=function)
    assert (caught.value.kind, caught.value.subject) == ("setting", "ranging")
