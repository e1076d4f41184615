"""Weighted RAIM. The oracles are plain NumPy that solves every subset anew, SciPy, and Monte Carlo runs."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, ncx2

from gnssavail.availability.error_models import pierce_point_deg
from gnssavail.availability.error_models.standalone import klobuchar_delay_m
from gnssavail.availability.levels import protection_levels
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens import ArpFd, RaimFd, RaimFde
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError

NAMES = ("G01", "G02", "G03", "G04", "G05", "G06", "G07", "G08", "E01", "E02", "E03")
NPA, PLACE = PHASES["npa"], (30.0, -90.0, 72_000.0)
STORM = (1.1e-7, 0, 0, 0, 130_000, 0, 0, 0)
ONE = Sky.from_angles(Roster(NAMES[:7]), [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81], PLACE)


def random_sky(samples=40):
    rng, shape = np.random.default_rng(0), (samples, len(NAMES))
    el_deg = np.where(rng.random(shape) < 0.7, rng.uniform(5, 90, shape), np.nan)
    return Sky.from_angles(Roster(NAMES), rng.uniform(0, 360, shape), el_deg, PLACE)


@cache
def plain_p_bias(redundancy, p_false_alarm=3.33e-7, p_missed=1e-3):
    return brentq(lambda bias: ncx2.cdf(chi2.isf(p_false_alarm, redundancy), redundancy, bias**2) - p_missed, 0.1, 20)


def plain_sigma_m(sky, sample, klobuchar=None):
    az, el = (each[: sky.count[sample], sample] for each in (sky.az_deg, sky.el_deg))
    lat, lon = pierce_point_deg(*PLACE[:2], az, el)
    magnetic = np.abs(lat + 180 * 0.064 * np.cos(np.pi * (lon / 180 - 1.617)))
    f = (1 - (6378.1363 * np.cos(np.radians(el)) / 6728.1363) ** 2) ** -0.5
    iono = f * np.select([magnetic <= 20, magnetic <= 55], [9, 4.5], 6)
    if klobuchar:
        iono = np.maximum(iono, klobuchar_delay_m(klobuchar, *PLACE, az, el) / 5)
    air2 = (0.15 + 0.43 * np.exp(-el / 6.9)) ** 2 + (0.13 + 0.53 * np.exp(-el / 10)) ** 2
    ura = np.array([{"G": 2.4, "E": 6}[name[0]] for name in sky.visible(sample)])
    return np.sqrt(ura**2 + iono**2 + air2 + (0.12 * 1.001) ** 2 / (0.002001 + np.sin(np.radians(el)) ** 2))


def plain_hpl_m(g, sigma_m):
    # A satellite alone on its clock says nothing of the position.
    kept = ~g[:, 3:][:, g[:, 3:].sum(axis=0) == 1].any(axis=1)
    g = (g / sigma_m[:, None])[kept]
    g = g[:, g.any(axis=0)]
    if len(g) <= g.shape[1]:
        return np.inf
    a = np.linalg.pinv(g)
    return (np.hypot(a[0], a[1]) / np.sqrt(1 - np.diag(g @ a))).max() * plain_p_bias(len(g) - g.shape[1])


@pytest.mark.parametrize(
    ("settings", "phase", "sigma_m", "altimeter_m"),
    [
        ({}, "npa", None, None),
        ({"klobuchar": STORM}, "terminal", None, None),
        ({"sigma_m": 8}, "rnp-0.1", 8, None),
        ({"selective_availability": True, "baro": True}, "oceanic", 33.3, 120),
        ({"baro": True}, "npa", None, 50),
    ],
)
def test_levels_match_plain_numpy(settings, phase, sigma_m, altimeter_m):
    sky, expected = random_sky(), []
    for i in range(len(sky)):
        sigmas = np.full(sky.count[i], sigma_m) if sigma_m else plain_sigma_m(sky, i, settings.get("klobuchar"))
        g, sigmas = sky.g_matrix(i, altimeter=bool(altimeter_m)), np.append(sigmas, altimeter_m or [])
        subsets = [plain_hpl_m(np.delete(g, k, axis=0), np.delete(sigmas, k)) for k in range(len(g))]
        expected.append((plain_hpl_m(g, sigmas), max(plain_hpl_m(g, sigmas), *subsets)))
    for screen, hpl_m in zip((RaimFd, RaimFde), np.transpose(expected), strict=True):
        verdict = screen(noise_term=False, **settings).evaluate(sky, PHASES[phase])
        np.testing.assert_allclose(verdict.levels["hpl_m"], hpl_m, rtol=1e-4)
        np.testing.assert_array_equal(verdict.available, hpl_m <= PHASES[phase].hal_m)


def test_a_storm_raises_the_sigmas_and_a_solar_maximum_does_not():
    maximum = (2.8871e-8, 2.9802e-8, -1.1921e-7, 0, 155_650, -212_990, -65_536, 524_290)
    plain, high, storm = (RaimFd(klobuchar=each).ranging_sigma_m(ONE) for each in (None, maximum, STORM))
    np.testing.assert_array_equal(high, plain)
    assert (storm >= plain).all() and (storm > 1.2 * plain).any()


def test_ura_is_by_satellite_then_by_system():
    sky = Sky.from_angles(Roster(("G01", "G02", "E01", "C01")), 0, [45] * 4)
    change_m2 = RaimFd(ura_m={"gps": 3, "g2": 5}).ranging_sigma_m(sky) ** 2 - RaimFd(ura_m=1).ranging_sigma_m(sky) ** 2
    np.testing.assert_allclose(change_m2[:, 0], [8, 24, 35, 80])


@pytest.mark.parametrize("screen", [RaimFd, RaimFde])
def test_monte_carlo_a_missed_fault_passes_the_level_no_more_often_than_stated(screen):
    """A bias on each satellite; for FDE, after each exclusion too."""
    p_false_alarm, p_missed, rng = 0.01, 0.05, np.random.default_rng(1)
    plain = screen(noise_term=False, p_false_alarm=p_false_alarm, p_missed_detection=p_missed)
    slope_m, strict_m = (each.evaluate(ONE, NPA).levels["hpl_m"] for each in (plain, plain.replace(noise_term=True)))
    whole, noise = ONE.g_matrix() / plain_sigma_m(ONE, 0)[:, None], rng.standard_normal((10_000, 7))
    missed_at_level, misleading = [], []
    for g in [whole] if screen is RaimFd else [np.delete(whole, k, axis=0) for k in range(7)]:
        a, threshold = np.linalg.pinv(g), chi2.isf(p_false_alarm, len(g) - 4)
        parity = np.linalg.svd(g)[0][:, 4:]
        residuals, errors_m = noise[:, : len(g)] @ parity, noise[:, : len(g)] @ a[:2].T
        for j in range(len(g)):
            for part in (0.25, 0.5, 0.75, 1):
                bias = part * slope_m / np.hypot(*a[:2, j])
                missed = ((residuals + bias * parity[j]) ** 2).sum(axis=1) < threshold
                misleading.append((np.hypot(*(errors_m[missed] + bias * a[:2, j]).T) > strict_m).sum() / len(noise))
            missed_at_level.append(missed.mean())
    assert max(missed_at_level) == pytest.approx(p_missed, abs=0.009)
    assert max(misleading) < p_missed


def worst_risks(g, levels_m, noise, p_false_alarm):
    """By Monte Carlo: how often the worst bias on any one range goes unseen with an error beyond each level."""
    a, parity = np.linalg.pinv(g)[:2], np.linalg.svd(g)[0][:, g.shape[1] :]
    residuals, errors_m = noise[:, : len(g)] @ parity, noise[:, : len(g)] @ a.T
    threshold, risks = chi2.isf(p_false_alarm, parity.shape[1]), []
    for j in np.argsort(np.hypot(*a) / np.linalg.norm(parity, axis=1))[-2:]:
        for bias in np.linspace(0.4, 1.5, 12) * threshold**0.5 / np.linalg.norm(parity[j]):
            missed = ((residuals + bias * parity[j]) ** 2).sum(axis=1) < threshold
            error_m = np.hypot(*(errors_m[missed] + bias * a[:, j]).T)
            risks.append([(error_m > each).sum() / len(noise) for each in levels_m])
    return np.max(risks, axis=0)


@pytest.mark.parametrize(("screen", "satellites"), [(RaimFd, 6), (RaimFd, 9), (RaimFd, 18), (RaimFde, 8)])
def test_monte_carlo_the_default_level_keeps_its_promise_and_is_within_15_percent_of_the_least(screen, satellites):
    rng, roster = np.random.default_rng(satellites), Roster(tuple(f"G{n + 1:02}" for n in range(satellites)))
    sky = Sky.from_angles(roster, rng.uniform(0, 360, satellites), rng.uniform(5, 80, satellites), PLACE)
    level_m, textbook_m = (each.evaluate(sky, NPA).levels["hpl_m"][0] for each in (screen(), screen(noise_term=False)))
    whole, noise = sky.g_matrix() / plain_sigma_m(sky, 0)[:, None], rng.standard_normal((40_000, satellites))
    sets = [whole] if screen is RaimFd else [np.delete(whole, k, axis=0) for k in range(satellites)]
    levels_m = level_m, level_m / 1.15, textbook_m
    ours, smaller, textbook = np.max([worst_risks(g, levels_m, noise, 3.33e-7) for g in sets], axis=0)
    assert ours < 1e-3 < smaller
    if satellites > 9:
        assert textbook > 2e-3


def test_a_broadcast_ura_that_is_worse_than_the_models_is_used():
    def sigmas_m(screen, ura_m):
        return screen.ranging_sigma_m(Sky.from_angles(Roster(NAMES[:3], ura_m=ura_m), 0, [45] * 3))

    np.testing.assert_allclose(sigmas_m(RaimFd(), (384, 2, 0)), sigmas_m(RaimFd(ura_m={"G01": 384}), ()))
    np.testing.assert_allclose(sigmas_m(RaimFd(ura_m={"G01": 2.4}), (384, 2, 0)), sigmas_m(RaimFd(), ()))
    assert sigmas_m(RaimFd(selective_availability=True), (384, 48, 0)).ravel().tolist() == [384, 33.3, 33.3]


def test_the_reports_screens_leave_out_a_satellite_that_broadcasts_a_worse_accuracy():
    sky = replace(ONE, roster=Roster(NAMES[:7], ura_m=(96, 48, 0, 0, 0, 0, 0)))
    assert ArpFd().evaluate(sky, NPA).levels["arp_m"] == ArpFd().evaluate(ONE.without(["G01"]), NPA).levels["arp_m"]
    assert [(each.kind, each.subject) for each in ArpFd().caveats(sky.roster)] == [("left-out", "G01")]


def test_a_value_that_the_user_gave_is_no_stand_in_and_one_that_is_not_used_is_named():
    assert len(RaimFd().stand_ins(NPA)) == 3
    assert RaimFd(ura_m=2.4, vertical_delay_m=20, p_false_alarm=3.33e-7).stand_ins(NPA) == ()
    caveats = RaimFd(sigma_m=8, ura_m=1).caveats(ONE.roster)
    assert [(each.kind, each.subject) for each in caveats] == [("no-effect", "ura_m")]


def test_the_noise_term_is_the_circular_bound_of_the_worst_subset():
    g = ONE.g_matrix() / 8
    for screen, sets in ((RaimFd, [g]), (RaimFde, [np.delete(g, k, axis=0) for k in range(7)])):
        plain, strict = (
            screen(sigma_m=8, noise_term=each).evaluate(ONE, NPA).levels["hpl_m"] for each in (False, True)
        )
        major_m2 = max(np.linalg.eigvalsh(np.linalg.inv(each.T @ each)[:2, :2])[-1] for each in sets)
        assert strict - plain == pytest.approx(np.sqrt(-2 * np.log(1e-3) * major_m2))


@pytest.mark.parametrize("baro", [False, True])
def test_the_noise_term_does_not_depend_on_a_fuller_sample_in_the_batch(baro):
    az_deg, el_deg = (np.append(each[:, 0], 40) for each in (ONE.az_deg, ONE.el_deg))
    els_deg = np.tile(el_deg, (20, 1))
    els_deg[1:, -1] = np.nan
    sky, screen = Sky.from_angles(Roster(NAMES[:8]), az_deg, els_deg, PLACE), RaimFde(noise_term=True, baro=baro)
    alone_m = screen.evaluate(ONE, NPA).levels["hpl_m"][0]
    assert np.isfinite(alone_m)
    np.testing.assert_allclose(screen.evaluate(sky, NPA).levels["hpl_m"][1:], alone_m)


@pytest.mark.parametrize("name", ["dop", "arp-fd", "arp-fdi", "fde", "raim-fd", "raim-fde", "laas-terminal"])
@pytest.mark.parametrize("phase", ["npa", "own"])
def test_a_screen_with_no_vertical_level_refuses_a_vertical_limit(name, phase):
    with pytest.raises(InputError) as caught:
        protection_levels(ONE, name, NPA.replace(name=phase, val_m=0.001))
    assert caught.value.kind == "wrong-phase"


@pytest.mark.parametrize("screen", [RaimFd, RaimFde])
@pytest.mark.parametrize("settings", [{}, {"baro": True, "noise_term": True}, {"klobuchar": STORM}], ids=str)
def test_an_empty_sky_has_an_infinite_level(screen, settings):
    verdict = screen(**settings).evaluate(Sky.from_angles(Roster(NAMES), 0, [np.nan] * 11, PLACE), NPA)
    assert np.isposinf(verdict.levels["hpl_m"]).all() and not verdict.available.any()


def test_settings_survive_json_and_pickle():
    made = RaimFde(ura_m={"G07": 4}, klobuchar=STORM, airborne="aad-b")
    assert RaimFde(**made.model_dump(mode="json")) == made == pickle.loads(pickle.dumps(made))


@pytest.mark.parametrize(
    ("settings", "kind", "subject"),
    [
        ({"sigma_m": 8, "selective_availability": True}, "setting", None),
        ({"ura_m": {"X": 2}}, "setting", "ura_m"),
        ({"ura_m": {"gps": 2, "G": 3}}, "setting", "ura_m"),
        ({"klobuchar": STORM[4:] + STORM[:4]}, "setting", "klobuchar"),
        ({"sigma_m": 0}, "setting", "sigma_m"),
    ],
)
def test_bad_settings_name_their_cause(settings, kind, subject):
    with pytest.raises(InputError) as caught:
        RaimFd(**settings)
    assert (caught.value.kind, caught.value.subject) == (kind, subject)


def test_a_vertical_delay_counts_for_a_fifth():
    """The oracle is the formula by hand, at the zenith, where a sky with no position has a tau_v of 9 m."""
    sky = Sky.from_angles(Roster(("G01",)), [0], [90])
    quiet_m2, stormy_m2 = (RaimFd(vertical_delay_m=each).ranging_sigma_m(sky).item() ** 2 for each in (45, 100))
    assert stormy_m2 - quiet_m2 == pytest.approx(20**2 - 9**2, rel=1e-4)


def test_without_a_position_klobuchar_gives_the_worst_of_any_place():
    """The oracle is the model itself, at its afternoon peak."""
    screen, el_deg = RaimFd(klobuchar=(1.1e-7, 2e-7, 0, 0, 130_000, 0, 0, 0)), np.linspace(0, 90, 31)[:, None]
    nowhere, north = (Sky.from_angles(Roster(("G01",)), 0, el_deg, at) for at in (None, (80, -69, 66_960)))
    excess = screen.ranging_sigma_m(nowhere) / screen.ranging_sigma_m(north)
    assert 1 <= excess.min() < 1.01
