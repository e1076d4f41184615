"""From a file's numbers to a position, with every term at work.

The oracle is the user algorithm of IS-GPS-200 (Table 20-IV) and of BeiDou's ICD, written out step by step with scalars.
It shares no code or constant with the product. The tolerance is a centimetre unless a test says otherwise.
"""

import math
import random
from datetime import timedelta

import numpy as np
import pytest
from scipy.optimize import brentq

from gnssavail.almanacs import load_constellation
from gnssavail.orbits import gps_seconds

# The gravitational constant, the Earth's rate, and GPS time less the system's own.
CONSTANTS = {
    "G": (3.986005e14, 7.2921151467e-5, 0),
    "J": (3.986005e14, 7.2921151467e-5, 0),
    "I": (3.986005e14, 7.2921151467e-5, 0),
    "E": (3.986004418e14, 7.2921151467e-5, 0),
    "C": (3.986004418e14, 7.292115e-5, 14),
}
CORRECTIONS = {"dn": 5e-9, "idot": 5e-10, "crc": 300, "crs": 150, "cuc": 8e-6, "cus": 9e-6, "cic": 3e-7, "cis": 2e-7}
GEO_ROOT = (3.986004418e14 / 7.292115e-5**2) ** (1 / 6)


def by_the_book_m(system, toe_s, tk, root, e, i0, node, node_rate, w, m0, geo=False, **terms):
    mu, earth_rate, _ = CONSTANTS[system]
    dn, idot, crc, crs, cuc, cus, cic, cis = (terms.get(key, 0) for key in CORRECTIONS)
    mean = m0 + (math.sqrt(mu / root**6) + dn) * tk
    eccentric = brentq(lambda each: each - e * math.sin(each) - mean, mean - 1, mean + 1, xtol=1e-15)
    phi = 2 * math.atan(math.sqrt((1 + e) / (1 - e)) * math.tan(eccentric / 2)) + w
    u = phi + cus * math.sin(2 * phi) + cuc * math.cos(2 * phi)
    r = root**2 * (1 - e * math.cos(eccentric)) + crs * math.sin(2 * phi) + crc * math.cos(2 * phi)
    i = i0 + cis * math.sin(2 * phi) + cic * math.cos(2 * phi) + idot * tk
    omega = node + (node_rate - (0 if geo else earth_rate)) * tk - earth_rate * toe_s
    position = about_z(-omega) @ about_x(-i) @ [r * math.cos(u), r * math.sin(u), 0]
    return about_z(earth_rate * tk) @ about_x(math.radians(-5)) @ position if geo else position


def about_x(angle):
    return np.array([[1, 0, 0], [0, math.cos(angle), math.sin(angle)], [0, -math.sin(angle), math.cos(angle)]])


def about_z(angle):
    return np.array([[math.cos(angle), math.sin(angle), 0], [-math.sin(angle), math.cos(angle), 0], [0, 0, 1]])


def drawn(seed, root, e, i0, corrections=False):
    chance = random.Random(seed)
    values = {"root": root, "e": e, "i0": i0, "node_rate": -8e-9}
    values |= {key: round(chance.uniform(-3, 3), 6) for key in ("node", "w", "m0")}
    return values | {key: size * chance.uniform(0.5, 1) for key, size in CORRECTIONS.items() if corrections}


def from_rinex(samples, name, values, version=3.04):
    values = dict.fromkeys(CORRECTIONS, 0) | values | {"toe": samples.toa_s, "week": samples.week, "1": 1, "0": 0}
    layout = ("1 crs dn m0", "cuc e cus root", "toe cic node cis", "i0 crc w node_rate", "idot 1 week 0", "1 0 0 1")
    rows = [[values[key] for key in row.split()] for row in (*layout, "toe 0")]
    text = samples.rinex(samples.record(name, 0, rows, version), version=version)
    return load_constellation(samples.save(text), samples.at)


def error_m(samples, sky, values, since_s, own_system=None, **more):
    system = own_system or sky.names[0][0]
    found_m = sky.positions_m(samples.midnight_gps_s + CONSTANTS[system][2] + np.array(since_s, float))[:, 0]
    return np.abs(found_m - [by_the_book_m(system, samples.toa_s, tk, **values, **more) for tk in since_s]).max()


@pytest.mark.parametrize(
    ("name", "root", "e", "i0"),
    [
        ("G07", 5153.6, 0.02, 0.96),
        ("E18", 5289.4, 0.16, 0.87),
        ("J02", 6493.4, 0.075, 0.72),
        ("I02", 6493.4, 0.002, 0.5),
        ("C06", 6493.4, 0.01, 0.95),
        ("C58", 5282.6, 0.001, 0.96),
        *((name, 6493.4, 0.001, 0.09) for name in ("C01", "C05", "C59", "C63")),
    ],
)
def test_an_ephemeris_follows_the_interface_specification(samples, name, root, e, i0):
    values = drawn(name, root, e, i0, corrections=True)
    sky = from_rinex(samples, name, values)
    assert error_m(samples, sky, values, [-1700, 0, 1500, 3500], geo=i0 < 0.1) < 0.01


def test_a_beidou_geo_that_is_broadcast_at_5_degrees_stays_over_the_equator(samples):
    """This needs no formula: the frame is tilted so that a perfect GEO has 5° of inclination, and its node at 180°."""
    node = math.remainder(math.pi + 7.292115e-5 * samples.toa_s, math.tau)
    values = {"root": GEO_ROOT, "e": 0, "i0": math.radians(5), "node": node, "node_rate": 0, "w": 0}
    sky = from_rinex(samples, "C03", values | {"m0": math.radians(110.5 - 180)})
    station_m = GEO_ROOT**2 * np.array([math.cos(math.radians(110.5)), math.sin(math.radians(110.5)), 0])
    assert np.abs(sky.positions_m(samples.midnight_gps_s + np.array([-3000, 0, 3000]))[:, 0] - station_m).max() < 0.05


@pytest.mark.parametrize("kind", ["yuma", "sem", "agp", "trimble"])
def test_each_almanac_has_its_units_and_offsets(samples, kind):
    values = drawn(kind, 5153.6, 0.02, 0.96)
    if kind == "trimble":  # Its ten columns hold only so many digits.
        values |= {key: math.radians(round(math.degrees(values[key]), 3)) for key in ("i0", "node", "w", "m0")}
        values["node_rate"] = math.radians(-0.00046e-3)
    sky = load_constellation(samples.save(samples.almanac(kind, {7: values})), samples.at)
    assert sky.names == ("G07",) and error_m(samples, sky, values, [-200_000, 0, 300_000]) < 0.05


def test_a_beidou_almanac_keeps_beidous_time_weeks_and_constants(samples):
    values = drawn("C", 5282.6, 0.001, 0.96)
    sky = load_constellation(samples.save(samples.almanac("yuma", {19: values}, week=2347 - 1356)), samples.at)
    # The Earth's rate is GPS's here, which is 25 m in a week.
    assert sky.names == ("C19",) and error_m(samples, sky, values, [-200_000, 0, 100_000]) < 20


def test_galileos_almanac_is_an_offset_from_its_nominal_orbit(samples):
    values = drawn("E", math.sqrt(29_600_000) + 0.05, 0.0004, math.radians(56) + 0.01)
    tags = {"aSqRoot": 0.05, "ecc": values["e"], "deltai": 0.01 / math.pi}
    tags |= {tag: values[key] / math.pi for tag, key in (("omega0", "node"), ("omegaDot", "node_rate"))}
    tags |= {key: values[key] / math.pi for key in ("w", "m0")}
    text = samples.galileo([(0, 0, 0)])
    start, end = text.index("<aSqRoot>"), text.index("<t0a>")
    text = text[:start] + "".join(f"<{tag}>{value!r}</{tag}>" for tag, value in tags.items()) + text[end:]
    assert error_m(samples, load_constellation(samples.save(text), samples.at), values, [-200_000, 0, 300_000]) < 0.01


def test_a_glonass_almanac_has_the_period_tilt_and_perigee_of_its_fields(samples):
    """The oracle is the fields' definitions: 63° + 0.01 semicircle, 43,200 − 2,656 s, and e = 0.001 from 18°."""
    sky = load_constellation(samples.save(samples.agl()), samples.at)
    since_s = np.linspace(0, 40_544, 3601)
    positions_m = sky.positions_m(gps_seconds(samples.at + timedelta(hours=1)) + since_s)[:, 0]
    radii_m = np.linalg.norm(positions_m, axis=1)
    assert abs(positions_m[-1, 2]) < 5
    assert np.degrees(np.arcsin(positions_m[:, 2] / radii_m)).max() == pytest.approx(64.8, abs=1e-3)
    assert np.ptp(radii_m) / 2 / radii_m.mean() == pytest.approx(0.001, rel=0.01)
    assert radii_m.argmin() / 10 == pytest.approx(18, abs=0.2)


@pytest.mark.parametrize(("name", "ahead_s"), [("R01", 18), ("S23", 0)])
def test_a_broadcast_acceleration_moves_a_satellite_by_half_a_t_squared(samples, name, ahead_s):
    state = {"R": [(14_000, -0.5), (-15_000, 2.2), (15_100, 2.65)], "S": [(42_164, 0.001), (9, 0.002), (7, 0.003)]}

    def after_100_s(*push_km_s2):
        rows = [(*pair, push, 0) for pair, push in zip(state[name[0]], push_km_s2, strict=True)]
        sky = load_constellation(samples.save(samples.rinex(samples.record(name, 0, rows, 3.04))), samples.at)
        return sky.positions_m(samples.midnight_gps_s + ahead_s + 100)[0, 0]

    assert after_100_s(1e-9, -2e-9, 3e-9) - after_100_s(0, 0, 0) == pytest.approx([0.005, -0.01, 0.015], rel=0.02)
