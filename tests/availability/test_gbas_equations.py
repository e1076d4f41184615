"""The GBAS and LAAS kernels on seeded random skies and settings. The oracle is `gbas/equations.py`."""

import numpy as np
import pytest

from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens import Gbas, LaasFte, LaasMh, LaasRtca, LaasTerminal
from gnssavail.availability.screens.gbas import equations as eq
from gnssavail.geometry import Roster, Sky

NAMES = ("G01", "G02", "G03", "G04", "G05", "R01", "R02", "R03", "E01", "E02", "S31")
SAMPLES = 37


def case(seed, kind, **more):
    """A screen, a sky, and for the whole batch its projection, its variances and their ground parts."""
    rng = np.random.default_rng(seed)
    budget = {
        "ground": str(rng.choice(["gad-a", "gad-b", "gad-c"])),
        "receivers": int(rng.integers(2, 5)),
        "inflation": rng.uniform(1, 2),
        "distance_m": rng.uniform(0, 30_000),
        "height_m": rng.uniform(0, 1000),
    }
    screen, shape = kind(**budget | more), (SAMPLES, len(NAMES))
    sky = Sky.from_angles(Roster(NAMES), rng.uniform(0, 360, shape), rng.uniform(5, 90, shape))
    variance_m2 = screen.ranging_sigma_m(sky).T ** 2
    s = eq.projection(np.array([sky.g_matrix(each) for each in range(SAMPLES)]), variance_m2)
    return screen, sky, s, variance_m2, screen.ground_variance_m2(sky, common=kind in (Gbas, LaasTerminal)).T


@pytest.mark.parametrize("seed", range(8))
def test_the_approach_levels(seed):
    rng, phase = np.random.default_rng(100 + seed), PHASES[("cat1", "cat3")[seed % 2]]
    heading_deg, glide_deg, p = rng.uniform(0, 360), rng.uniform(0, 8), rng.uniform(0, 5e-4)
    screen, sky, s, variance_m2, ground_m2 = case(
        seed, Gbas, heading_deg=heading_deg, glide_path_deg=glide_deg, ephemeris_p=p
    )
    k, m, b_values_m = screen.k_factors(phase), screen.receivers, rng.normal(size=(SAMPLES, 11, screen.receivers))
    predicted, real = (screen.evaluate(sky, phase, each).levels for each in (None, b_values_m))
    worst = screen.replace(heading_deg=None).evaluate(sky, phase).levels
    axes = {"vpl": eq.vertical_projection(s, heading_deg, glide_deg), "lpl": eq.lateral_projection(s, heading_deg)}
    for name, s_axis in axes.items():
        sigma_m = eq.axis_sigma_m(s_axis, variance_m2)
        expected = {
            "h0": eq.h0_level_m(k.fault_free, sigma_m),
            "h1": eq.predicted_h1_level_m(s_axis, variance_m2, ground_m2, m, k),
            "ephemeris": eq.ephemeris_level_m(s_axis, sigma_m, screen.distance_m, p, screen.k_md_ephemeris),
        }
        for hypothesis, level_m in expected.items():
            np.testing.assert_allclose(predicted[f"{name}_{hypothesis}_m"], level_m, rtol=1e-9)
            assert (worst[f"{name}_{hypothesis}_m"] >= level_m * (1 - 1e-9)).all()
        np.testing.assert_allclose(predicted[f"{name}_m"], np.maximum.reduce(list(expected.values())), rtol=1e-9)
        sigma_h1_m = eq.axis_sigma_m(s_axis, eq.h1_variance_m2(variance_m2, ground_m2, m))
        real_m = eq.h1_level_m(eq.b_value_term_m(s_axis, b_values_m), k.missed_detection, sigma_h1_m)
        np.testing.assert_allclose(real[f"{name}_h1_m"], real_m, rtol=1e-9)


@pytest.mark.parametrize(("kind", "method"), [(LaasRtca, "rtca"), (LaasMh, "mh"), (LaasFte, "fte")])
def test_the_predictive_vpls_are_interpolated_from_above(kind, method):
    screen, sky, s, variance_m2, ground_m2 = case(1, kind, receivers=3, distance_m=1000, height_m=10)
    levels = screen.evaluate(sky, PHASES["cat3"]).levels
    expected_m = eq.predictive_vpl_m(s[:, 2], variance_m2, ground_m2, method, 1e-5, 1e-9, 1e-7)
    excess = (levels["vpl_m"] - expected_m) / levels["sigma_v0_m"]
    assert excess.min() > -1e-9 and excess.max() < 0.002


@pytest.mark.parametrize("seed", range(3))
def test_the_terminal_levels(seed):
    screen, sky, s, variance_m2, ground_m2 = case(seed, LaasTerminal)
    levels, m = screen.evaluate(sky, PHASES["rnp-0.1"]).levels, screen.receivers
    b_term_m = screen.k_ffd * eq.major_axis_m(s, eq.b_value_variance_m2(ground_m2, m))
    h1_m = eq.h1_level_m(b_term_m, screen.k_md, eq.major_axis_m(s, eq.h1_variance_m2(variance_m2, ground_m2, m)))
    np.testing.assert_allclose(levels["hpl_h0_m"], eq.h0_level_m(10, eq.major_axis_m(s, variance_m2)), rtol=1e-9)
    np.testing.assert_allclose(levels["hpl_h1_m"], h1_m, rtol=1e-9)
