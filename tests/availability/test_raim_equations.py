"""The RAIM screens on seeded random skies and settings. The oracle is `raim/equations.py`, to 1 part in 10^6."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import ncx2

from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens import ArpFd, ArpFdi, Fde, RaimFd, RaimFde
from gnssavail.availability.screens.raim import equations as eq
from gnssavail.geometry import Roster, Sky

NAMES = ("G01", "G02", "G03", "G04", "G05", "G06", "G07", "S31", "E01", "E02", "E03", "R01", "R02")
NPA, SAMPLES = PHASES["npa"], 43


def case(seed):
    """From too few satellites to plenty, with systems of one or two, and settings that every screen takes."""
    rng, shape = np.random.default_rng(seed), (SAMPLES, len(NAMES))
    el_deg = np.where(rng.random(shape) < rng.uniform(0.4, 1, (SAMPLES, 1)), rng.uniform(0, 90, shape), np.nan)
    roster = Roster(NAMES, "shared" if seed % 3 == 2 else "per-system")
    sky = Sky.from_angles(roster, rng.uniform(0, 360, shape), el_deg, (*rng.uniform(-80, 80, 2), 0.0))
    p_fa, p_md = 10 ** rng.uniform(-8, -3), 10 ** rng.uniform(-5, -1)
    return sky, p_fa, p_md, {"baro": seed % 2 == 1, "p_false_alarm": p_fa, "p_missed_detection": p_md}


def matrices(sky, sigma_m, baro):
    sigma_m = np.broadcast_to(sigma_m, sky.satellite.shape)
    rows_m = (np.append(sigma_m[: sky.count[i], i], [NPA.baro_sigma_m] * baro) for i in range(len(sky)))
    return [eq.weighted(sky.g_matrix(i, altimeter=baro), each) for i, each in enumerate(rows_m)]


def assert_levels(found_m, expected_m):
    """A subset that is all but singular may get no level where the equations give one of many kilometres."""
    expected_m = np.where(np.isinf(found_m) & (np.array(expected_m) > 1e6), np.inf, expected_m)
    np.testing.assert_allclose(found_m, expected_m, rtol=1e-6)
    assert np.isfinite(found_m).sum() > SAMPLES / 3


@pytest.mark.parametrize("seed", range(6))
def test_the_arp_and_conditions_16_and_17(seed):
    sky, p_fa, _, settings = case(seed)
    ceilings_m = (250, 400, 550, 700)
    gs = matrices(sky, 20.0, settings["baro"])
    fd, fdi = (kind(sigma_m=20, ceilings_m=ceilings_m, **settings).evaluate(sky, NPA) for kind in (ArpFd, ArpFdi))
    assert_levels(fd.levels["arp_m"], [eq.arp_m(g, p_fa) for g in gs])
    assert_levels(fdi.levels["subset_arp_m"], [max(eq.arp_m(each, p_fa) for each in eq.subsets(g)) for g in gs])
    detects = np.array([eq.can_detect(g, p_fa, ceilings_m) for g in gs])
    assert (fd.available == detects).all()
    assert (fdi.available == detects & [eq.can_isolate(g, p_fa, ceilings_m) for g in gs]).all()
    assert 0 < fdi.available.sum() < fd.available.sum()


@pytest.mark.parametrize("radius", ["chi-square", "normal"])
@pytest.mark.parametrize("seed", range(3))
def test_the_fde_radius(seed, radius):
    sky, p_fa, p_md, settings = case(seed)
    expected_m = [eq.fde_radius_m(g, p_fa, p_md, radius == "normal") for g in matrices(sky, 33.0, settings["baro"])]
    assert_levels(Fde(radius=radius, **settings).evaluate(sky, NPA).levels["hpl_m"], expected_m)


@pytest.mark.parametrize("seed", range(3))
def test_weighted_raim_and_its_noise_term(seed, monkeypatch):
    monkeypatch.setattr(eq, "p_bias", cache(eq.p_bias))
    sky, p_fa, p_md, settings = case(seed)
    gs = matrices(sky, RaimFd().ranging_sigma_m(sky), settings["baro"])
    for kind, sets in ((RaimFd, [[g] for g in gs]), (RaimFde, [[g, *eq.subsets(g)] for g in gs])):
        textbook_m = np.array([max(eq.textbook_hpl_m(g, p_fa, p_md) for g in each) for each in sets])
        noise_m = eq.noise_radius_m(np.array([max(map(eq.major_axis_m, each)) for each in sets]), p_md)
        assert_levels(kind(noise_term=False, **settings).evaluate(sky, NPA).levels["hpl_m"], textbook_m)
        assert_levels(kind(noise_term=True, **settings).evaluate(sky, NPA).levels["hpl_m"], textbook_m + noise_m)


def test_the_default_level_is_from_a_table_that_rounds_up(monkeypatch):
    monkeypatch.setattr(eq, "p_bias", cache(eq.p_bias))
    sky, p_fa, p_md, settings = case(1)
    gs = matrices(sky, RaimFd().ranging_sigma_m(sky), settings["baro"])
    detection_m = [eq.worst_bias_hpl_m(g, eq.major_axis_m(g), p_fa, p_md) for g in gs]
    for kind, expected_m in ((RaimFd, detection_m), (RaimFde, [eq.exclusion_hpl_m(g, p_fa, p_md) for g in gs])):
        found_m, real = kind(**settings).evaluate(sky, NPA).levels["hpl_m"], np.array(expected_m) < 1e6
        excess = found_m[real] / np.array(expected_m)[real]
        assert 1 <= excess.min() <= excess.max() < 1.005 and (found_m[~real] > 1e6).all()


def test_a_batch_gives_what_its_geometries_give_one_by_one():
    rng, shape = np.random.default_rng(0), (5, len(NAMES))
    gs = matrices(Sky.from_angles(Roster(NAMES), rng.uniform(0, 360, shape), rng.uniform(5, 90, shape)), 8.0, True)
    for level in (eq.exclusion_hpl_m, eq.fde_radius_m):
        np.testing.assert_allclose(level(np.array(gs), 1e-5, 1e-3), [level(g, 1e-5, 1e-3) for g in gs], rtol=1e-9)


def test_the_radius_about_a_bias_is_above_rices_and_near_it():
    """The oracle is SciPy's distribution of round noise about a bias."""
    bias, p = np.geomspace(0.01, 100, 30)[:, None], np.geomspace(1e-9, 0.9, 20)
    radius = eq.biased_radius_m(3 * bias, 3.0, p) / 3
    assert (ncx2.sf(radius**2, 2, bias**2) <= p).all()
    lens = radius < (bias + eq.noise_radius_m(1.0, p)) * (1 - 1e-9)
    share = (ncx2.sf(radius**2, 2, bias**2) / p)[lens]
    assert 0.25 < share.min() < share.max() < 0.5
