"""The screens of Brown et al. 1993 against check figures from a separate calculation, and against plain NumPy."""

import numpy as np
import pytest
from scipy.stats import chi2, norm

from gnssavail.availability import PHASES, Study, load_study
from gnssavail.availability.screens import ArpFd, ArpFdi, Fde
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError

CHECKS = {
    ("24 SVs", "arp-fdi"): (98.73, 91.63, 68.24),
    ("24 SVs, A1 out", "arp-fdi"): (94.83, 85.87, 59.87),
    ("24 SVs, A4 and F3 out", "arp-fdi"): (91.23, 74.89, 46.42),
    ("24 SVs", "fde"): (98.64, 90.93, 64.80),
    ("24 SVs, A1 out", "fde"): (94.66, 84.88, 56.33),
    ("24 SVs, A4 and F3 out", "fde"): (90.92, 73.52, 43.63),
    ("24 SVs + 3 GEOs", "arp-fdi"): (99.99, 99.47, 95.42),
    ("24 SVs + 3 GEOs, A1 out", "arp-fdi"): (99.74, 97.81, 90.69),
    ("24 SVs + 3 GEOs, A4 and F3 out", "arp-fdi"): (99.87, 97.34, 85.79),
    ("24 SVs + 1 GLONASS plane", "arp-fdi"): (99.99, 99.65, 94.47),
    ("24 SVs + 2 GLONASS planes", "arp-fdi"): (100, 100, 99.83),
    ("24 SVs + 3 GLONASS planes", "arp-fdi"): (100, 100, 100),
}


def test_tables_9_to_12_match_the_check_figures_within_0_05_points():
    result = load_study("volpe-conus").run()
    for (scenario, screen), percents in CHECKS.items():
        ours = result.table("summary", scenario=scenario, screen=screen)
        assert (100 * ours["availability"]).tolist() == pytest.approx(percents, abs=0.05), scenario
    assert set(result.summary["samples"]) == {43_488}
    assert result.table("outages", scenario="24 SVs + 3 GEOs", phase="en-route")["duration_s"].tolist() == [300] * 3


def test_table_6_matches_the_check_figures_to_their_rounding():
    summary = Study(grid="rtca", screens=["arp-fd", "arp-fdi"], sweep={"baro": [False, True]}).run().summary
    checks = [100, 99.1, 94.3, 92.5, 85.8, 44.4, 100, 99.9, 99.6, 99.1, 92.6, 75.2]
    assert (100 * summary["availability"]).tolist() == pytest.approx(checks, abs=0.05)


def slope(g):
    a = np.linalg.inv(g.T @ g) @ g.T
    return (np.hypot(a[0], a[1]) / np.sqrt(1 - np.diag(g @ a))).max()


def passes(g):
    if len(g) < 5:
        return False
    ceiling_m = {5: 327, 6: 338, 7: 349, 8: 359}.get(len(g), 361)
    return slope(g) * 33 * np.sqrt(chi2.isf(1 / 15_000, len(g) - 4)) <= ceiling_m


@pytest.mark.parametrize("baro", [False, True])
def test_conditions_16_and_17_and_the_fde_radius_match_plain_numpy(baro):
    rng = np.random.default_rng(0)
    el = np.where(rng.random((80, 20)) < rng.uniform(0.2, 0.9, (80, 1)), rng.uniform(5, 90, (80, 20)), np.nan)
    sky = Sky.from_angles(Roster(tuple(f"G{n:02}" for n in range(1, 21))), rng.uniform(0, 360, el.shape), el)
    detects, isolates, excludes = (each(baro=baro).evaluate(sky, PHASES["npa"]) for each in (ArpFd, ArpFdi, Fde))
    normal_m = Fde(baro=baro, radius="normal").evaluate(sky, PHASES["npa"]).levels["hpl_m"]
    for n in range(len(sky)):
        g = sky.g_matrix(n, altimeter=baro)
        g[sky.count[n] :] *= 33 / 50
        subsets = [np.delete(g, k, 0) for k in range(len(g))]
        assert detects.available[n] == passes(g)
        assert isolates.available[n] == (passes(g) and all(map(passes, subsets)))
        if len(g) > 5 and (worst := max(map(slope, subsets))) < 1000:
            factor = norm.isf(1 / 15_000 / (2 * (len(g) - 1))) + norm.isf(1e-3)
            assert normal_m[n] == pytest.approx(worst * 33 * factor, rel=1e-6)
            factor = np.sqrt(chi2.isf(1 / 15_000, len(g) - 5)) + norm.isf(1e-3)
            assert excludes.levels["hpl_m"][n] == pytest.approx(worst * 33 * factor, rel=1e-6)
        else:
            assert not excludes.available[n]
    assert 10 < isolates.available.sum() < detects.available.sum() < len(sky)


@pytest.mark.parametrize("change", [{"sigma_m": 10}, {"hal_m": 1000}, {"phases": "oceanic"}])
def test_the_published_ceilings_are_refused_outside_their_conditions(change):
    study = Study(grid="KDEN", duration="2h", **change)
    with pytest.raises(InputError) as caught:
        study.run()
    assert caught.value.kind == "setting"
    for ceilings, available in (([1e6], True), ([1], False)):
        summary = study.replace(added="waas", screen={"arp-fdi": {"ceilings_m": ceilings}}).run().summary
        assert (summary["availability"] == available).all()


def test_derived_ceilings_serve_other_sigmas():
    study = Study(grid="KDEN", phases="npa", screen={"arp-fdi": {"ceilings_m": "derived"}}, sweep={"sigma_m": [8, 33]})
    result = study.run()
    published = Study(grid="KDEN", phases="npa").run().summary["availability"].item()
    assert result.summary["availability"][0] > published >= result.summary["availability"][1]
    assert "derived" in result.stand_ins[0]


def test_the_normal_radius_matches_its_check_figures_within_0_05_points():
    summary = Study(screens=[{"name": "fde", "radius": "normal"}], baro=True, step="5m").run().summary
    assert (100 * summary["availability"]).tolist() == pytest.approx((98.62, 91.02, 67.52), abs=0.05)


@pytest.mark.parametrize("screen", [ArpFd, ArpFdi, Fde])
def test_only_the_reports_sigma_is_that_of_selective_availability(screen):
    assert screen().assumes_selective_availability and "33 m" in screen().error_model(PHASES["npa"])
    assert not screen(sigma_m=8).assumes_selective_availability
    assert "Selective" not in screen(sigma_m=8).error_model(PHASES["npa"])
