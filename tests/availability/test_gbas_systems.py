"""GBAS by system, and away from the runway. The oracles are values worked by hand from Annex 10's coefficients."""

import pickle
import warnings

import numpy as np
import pytest

from gnssavail.availability import PHASES, Study, protection_levels
from gnssavail.availability.error_models import DifferentialErrors
from gnssavail.availability.phases import Phase
from gnssavail.availability.screens import Gbas, LaasRtca, LaasTerminal
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError, InputWarning

CAT1 = PHASES["cat1"]
AZ_DEG, EL_DEG = [10, 75, 140, 200, 255, 320, 30], [12, 48, 22, 70, 9, 33, 81]


def sky_of(letters, az_deg=AZ_DEG, el_deg=EL_DEG):
    return Sky.from_angles(Roster(tuple(f"{each}{n + 1:02}" for n, each in enumerate(letters))), az_deg, el_deg)


@pytest.mark.parametrize(
    ("ground", "el_deg", "gps", "glonass"),
    [
        ("gad-a", 14.3, (0.5 + 1.65 / np.e, 0.08), (1.58 + 5.18 / np.e, 0.078)),
        ("gad-b", 15.5, (0.16 + 1.07 / np.e, 0.08), (0.3 + 2.12 / np.e, 0.078)),
        ("gad-c", 46.5, (0.15 + 0.84 / np.e**3, 0.04), (0.3 + 1.68 / np.e**3, 0.042)),
        ("gad-c", 34.9, (0.24, 0.04), (0.48, 0.042)),
    ],
)
def test_each_satellite_gets_its_own_systems_curve(ground, el_deg, gps, glonass):
    errors, sky = DifferentialErrors(ground=ground, receivers=4), sky_of("RGERS", 0, [el_deg] * 5)
    expected_m2 = np.array([f**2 / 4 + a2**2 for f, a2 in (glonass, gps, gps, glonass, (1.8, 0))])
    np.testing.assert_allclose(errors.ground_variance_m2(sky)[:, 0], expected_m2, rtol=1e-4)
    others_m2 = errors.total_sigma_m(el_deg) ** 2 - expected_m2[1]
    np.testing.assert_allclose(errors.ranging_sigma_m(sky)[:, 0] ** 2, expected_m2 + others_m2, rtol=1e-4)
    assert errors.for_system("GLONASS").ground_sigma_m(el_deg) ** 2 == pytest.approx(expected_m2[0])


@pytest.mark.parametrize(("kind", "phase"), [(Gbas, "cat1"), (LaasRtca, "cat3"), (LaasTerminal, "rnp-0.1")])
def test_every_screen_judges_glonass_by_its_curve(kind, phase):
    written_out = {"a0_m": 0.3, "a1_m": 2.12, "theta0_deg": 15.5, "a2_m": 0.078}
    glonass = kind(ground="gad-b").evaluate(sky_of("R" * 7), PHASES[phase]).levels
    np.testing.assert_equal(glonass, kind(ground=written_out).evaluate(sky_of("G" * 7), PHASES[phase]).levels)


def test_glonass_alone_with_the_lowest_designator_is_never_available():
    study = Study(constellations="glonass-24", grid="KORD", mask_deg=5, screens=[Gbas(ground="gad-a")])
    assert study.run().summary["available"].item() == 0


def test_a_table_by_system_replaces_the_curve_and_is_stored():
    screen = Gbas(ground_by_system={"galileo": {"a0_m": 0.6}, "R": "gad-b"}, receivers=4)
    variance_m2 = screen.ground_variance_m2(sky_of("GER", 0, [15.5] * 3))[:, 0]
    expected_m2 = [0.12**2 + 0.04**2, 0.3**2, (0.3 + 2.12 / np.e) ** 2 / 4 + 0.078**2]
    np.testing.assert_allclose(variance_m2, expected_m2, rtol=1e-4)
    sky = sky_of("GGGGEEE")
    assert screen.evaluate(sky, CAT1).levels["vpl_m"] > Gbas(receivers=4).evaluate(sky, CAT1).levels["vpl_m"]
    assert "ground_by_system has a curve for GLONASS" in screen.caveats(sky.roster)[0].cause
    assert Gbas(**screen.model_dump(mode="json")) == screen == pickle.loads(pickle.dumps(screen))


@pytest.mark.parametrize(
    ("table", "kind", "subject"),
    [
        ({"glonas": 1}, "setting", "ground_by_system"),
        ({"R": 1, "glonass": 2}, "setting", "ground_by_system"),
        ({"sbas": 1}, "setting", "ground_by_system"),
        ("gad-b", "setting", "ground_by_system"),
    ],
)
def test_a_bad_table_names_its_cause(table, kind, subject):
    with pytest.raises(InputError) as caught:
        Gbas(ground_by_system=table)
    assert (caught.value.kind, caught.value.subject) == (kind, subject)


def test_the_quick_decision_allows_for_the_most_accurate_system():
    """A satellite with a tiny sigma has a large projection, so its ephemeris term is what the bound must cover."""
    rng, quiet = np.random.default_rng(0), {"airborne": 0.001, "ionosphere": "none", "troposphere": "none"}
    sky = sky_of("E" * 7, rng.uniform(0, 360, (600, 7)), rng.uniform(5, 90, (600, 7)))
    screen = Gbas(ground="gad-a", ground_by_system={"E": 0.01}, **quiet)
    phase = Phase(name="own", val_m=float(np.median(screen.evaluate(sky, CAT1).levels["vpl_m"])))
    np.testing.assert_array_equal(screen.available(sky, phase), screen.evaluate(sky, phase).available)


@pytest.mark.parametrize(
    ("height_ft", "distance_m", "val_m", "lal_m"),
    [
        (200, 873, 10, 40),
        (100, 0, 10, 40),
        (1000, 5000, 33.4, 58.15),
        (1340, 7500, 43.345, 69.15),
        (1341, 873, 43.35, 40),
        (200, 7501, 10, 69.15),
        (9000, 40_000, 43.35, 69.15),
    ],
)
def test_cat1_limits_widen_away_from_the_runway(height_ft, distance_m, val_m, lal_m):
    screen = Gbas(approach_height_ft=height_ft, threshold_distance_m=distance_m)
    answer = protection_levels(sky_of("G" * 7), screen, "cat1")
    assert (answer["val_m"], answer["hal_m"]) == pytest.approx((val_m, lal_m))


def test_both_ways_of_deciding_use_the_wider_limits():
    rng = np.random.default_rng(1)
    sky = sky_of("G" * 5, rng.uniform(0, 360, (500, 5)), rng.uniform(5, 90, (500, 5)))
    screen, phase = Gbas(approach_height_ft=1000, threshold_distance_m=5000), CAT1.replace(hal_m=2)
    verdict = screen.evaluate(sky, phase)
    vertical, lateral = verdict.levels["vpl_m"] <= 33.4, verdict.levels["lpl_m"] <= 20.15
    assert (vertical & ~lateral).any() and (lateral & ~vertical).any()
    np.testing.assert_array_equal([verdict.available, screen.available(sky, phase)], [vertical & lateral] * 2)


def test_the_errors_grow_along_the_glide_path_unless_they_are_given():
    far = Gbas(approach_height_ft=1200)
    assert (far.height_m, far.distance_m) == pytest.approx((60 + 304.8, 6000 + 304.8 / 0.052408), abs=0.1)
    assert Gbas(threshold_distance_m=2873).height_m == pytest.approx(60 + 2000 * 0.052408, abs=0.1)
    assert (far.replace(distance_m=100).distance_m, far.replace(approach_height_ft=200).height_m) == (100, 60)
    assert Gbas(**far.model_dump(mode="json")) == far
    assert "VAL of cat1 is 39.25 m" in far.error_model(CAT1)


def test_the_height_of_the_error_budget_alone_widens_nothing():
    assert Gbas(height_m=500, distance_m=20_000).level_limits(CAT1) == Gbas().level_limits(CAT1)


def test_only_cat1_widens_and_another_category_says_so():
    far, own = Gbas(approach_height_ft=1000), Phase(name="own", val_m=8)
    with pytest.warns(InputWarning) as caught:
        far.check(PHASES["cat3"])
    assert (caught[0].message.kind, caught[0].message.subject) == ("limits-not-widened", "cat3")
    assert far.level_limits(PHASES["cat3"])["vpl_m"] == 5.3
    with warnings.catch_warnings(action="error"):
        far.replace(category="cat1").check(own)
    assert far.replace(category="cat1").level_limits(own) == pytest.approx({"vpl_m": 31.4})
