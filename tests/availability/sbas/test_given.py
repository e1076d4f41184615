import json
import pickle

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator

from gnssavail.availability import Study
from gnssavail.availability.error_models import obliquity, pierce_point_deg
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens.sbas import Sbas
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError, InputWarning
from gnssavail.sbas.equations import GIVE_M2
from gnssavail.sbas.given import read_give_grid

LPV, NPA = PHASES["lpv"], PHASES["npa"]
NAMES = (*(f"G{number:02}" for number in range(1, 9)), "E01", "E02", "E03", "S31")
SYSTEM = np.array([name[0] for name in NAMES])
RANDOM = np.random.default_rng(0)
# Below 6 degrees the elevation table rounds the troposphere up, by more than these tests allow.
AZ_DEG, EL_DEG = RANDOM.uniform(0, 360, (70, 12)), RANDOM.uniform(6, 90, (70, 12))
F2 = 1 / (1 - (6378.1363 / 6728.1363 * np.cos(np.radians(EL_DEG))) ** 2)
TROPO_M2 = 0.12012**2 / (0.002001 + np.sin(np.radians(EL_DEG)) ** 2)
AIR_M2 = (0.11 + 0.13 * np.exp(-EL_DEG / 4)) ** 2 + (0.13 + 0.53 * np.exp(-EL_DEG / 10)) ** 2
DUAL_M2 = 6.699455 * AIR_M2 + (40 / (261 + EL_DEG**2) + 0.018) ** 2


def sky_at(place=None, **given):
    return Sky.from_angles(Roster(NAMES, given=given), AZ_DEG, EL_DEG, place)


def by_system(gps, galileo, geo):
    return np.select([SYSTEM == "G", SYSTEM == "E"], [gps, galileo], geo)


def assert_as_numpy(verdict, variance_m2, k_h=6.0):
    az, el = np.radians(AZ_DEG), np.radians(EL_DEG)
    columns = np.broadcast_arrays(
        np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el), SYSTEM != "E", SYSTEM == "E"
    )
    weighted = np.stack(columns, axis=-1) / np.sqrt(variance_m2)[..., None]
    covariance = np.linalg.pinv(weighted.transpose(0, 2, 1) @ weighted)
    assert verdict.levels["vpl_m"] == pytest.approx(5.33 * np.sqrt(covariance[:, 2, 2]), rel=2e-5)
    assert verdict.levels["vfom_m"] == pytest.approx(1.96 * np.sqrt(covariance[:, 2, 2]), rel=2e-5)
    assert verdict.levels["hfom_m"] == pytest.approx(2 * np.sqrt(covariance[:, 0, 0] + covariance[:, 1, 1]), rel=2e-5)
    assert verdict.levels["hpl_m"] == pytest.approx(
        k_h * np.linalg.eigvalsh(covariance[:, :2, :2])[:, 1] ** 0.5, rel=2e-5
    )


def grid_file(tmp_path, points):
    path = tmp_path / "give.csv"
    path.write_text("\n".join(["lat_deg,lon_deg,givei", *(",".join(map(str, point)) for point in points)]))
    return path


def pierced(tmp_path, points, lat_deg, lon_deg):
    """The grid's vertical variance, and the pierce points, for random lines of sight from one place."""
    sky = sky_at((lat_deg, lon_deg, 0))
    slant_m2 = read_give_grid(grid_file(tmp_path, points)).slant_m2(sky).T
    return slant_m2 / obliquity(EL_DEG) ** 2, pierce_point_deg(lat_deg, lon_deg, AZ_DEG, EL_DEG)


def test_l1_precision_approach_matches_numpy():
    screen = Sbas(udrei=7, givei=11)
    verdict = screen.evaluate(sky_at(), LPV)
    assert_as_numpy(verdict, by_system(1.8709, np.inf, 5.1968) + F2 * 1.8709 + TROPO_M2 + AIR_M2)
    np.testing.assert_array_equal(verdict.available, (verdict.levels["vpl_m"] <= 50) & (verdict.levels["hpl_m"] <= 40))
    assert 0 < verdict.available.mean() < 1


@pytest.mark.parametrize(("place", "tau_m"), [(None, 9), ((85, -70, 0), 6)])
def test_l1_npa_matches_numpy(place, tau_m):
    variance_m2 = by_system(230.9661, np.inf, 5.1968) + F2 * tau_m**2 + TROPO_M2 + AIR_M2
    assert_as_numpy(Sbas(udrei=12).evaluate(sky_at(place), NPA), variance_m2, 6.18)


@pytest.mark.parametrize(("phase", "k_h"), [(LPV, 6.0), (NPA, 6.18)])
def test_dual_frequency_matches_numpy(phase, k_h):
    verdict = Sbas(frequency="dual", dfrei={"gps": 3, "galileo": 7}).evaluate(sky_at(), phase)
    assert_as_numpy(verdict, by_system(1, 4, 9) + TROPO_M2 + DUAL_M2, k_h)


def test_precision_approach_drops_udrei_12_and_up():
    udre_m2 = by_system(0.4678, np.inf, np.inf)
    udre_m2[:2] = np.inf, 20.787
    verdict = Sbas(udrei={"G": 4, "G01": 12, "G02": 11}, geo_udrei=15).evaluate(sky_at(), LPV)
    assert_as_numpy(verdict, udre_m2 + F2 * 1.1974 + TROPO_M2 + AIR_M2)
    assert verdict.available.any()


def test_a_given_sigma_replaces_the_model_for_its_satellite():
    sigma_m = np.where(SYSTEM == "E", 2.0, np.nan)
    modelled_m2 = by_system(0.8315, 0, 5.1968) + F2 * 1.1974 + TROPO_M2 + AIR_M2
    assert_as_numpy(Sbas(udrei=5).evaluate(sky_at(sigma_m=sigma_m), LPV), np.where(SYSTEM == "E", 4, modelled_m2))


def test_screens_on_one_sky_keep_their_own_results():
    sky = sky_at()
    changes = [{}, {"givei": 5}, {"udrei": 3}, {"geo_udrei": 5}, {"k_v": 6}, {"airborne": "aad-a"}]
    screens = [Sbas(udrei=5).replace(**each) for each in changes]
    assert len({screen.evaluate(sky, LPV).levels["vpl_m"][0] for screen in screens}) == len(screens)


def test_a_geo_must_be_in_view():
    el_deg = EL_DEG.copy()
    el_deg[::2, -1] = np.nan
    available = Sbas(udrei=5).available(Sky.from_angles(Roster(NAMES), AZ_DEG, el_deg), NPA)
    assert available.tolist() == [False, True] * 35


def test_a_beidou_geo_is_no_provider():
    roster = Roster((*NAMES[:-1], "C01"), geostationary=(False,) * 11 + (True,))
    with pytest.warns(InputWarning) as given:
        assert not Sbas(udrei=5).available(Sky.from_angles(roster, AZ_DEG[0], EL_DEG[0]), NPA).any()
    assert "no-geo" in [each.message.kind for each in given]


@pytest.mark.parametrize("in_view", [0, 3])
def test_too_few_satellites_give_infinite_levels(in_view):
    el_deg = np.where(np.arange(12) < in_view, EL_DEG, np.nan)
    verdict = Sbas(udrei=5).evaluate(Sky.from_angles(Roster(NAMES), AZ_DEG, el_deg), LPV)
    assert np.isposinf(list(verdict.levels.values())).all()
    assert not verdict.available.any()


@pytest.mark.parametrize(("lat_deg", "lon_deg"), [(37, -100), (-20, 179), (0, -179), (10, 300), (84, 20), (-90, 0)])
def test_a_world_grid_matches_scipy(tmp_path, lat_deg, lon_deg):
    lats, lons = np.arange(-90, 91, 5), np.arange(-180, 181, 5)
    givei = np.random.default_rng(1).integers(0, 14, (lats.size, lons.size))
    givei[:, -1] = givei[:, 0]
    points = [(lats[row], lons[column], index) for (row, column), index in np.ndenumerate(givei)]
    found_m2, pierce_deg = pierced(tmp_path, points, lat_deg, lon_deg)
    assert found_m2 == pytest.approx(
        RegularGridInterpolator((lats, lons), np.take(GIVE_M2, givei))(pierce_deg), abs=1e-6
    )


@pytest.mark.parametrize("missing", range(4))
def test_three_corners_cover_their_triangle_only(tmp_path, missing):
    points = [(35, -105, 2), (35, -95, 12), (45, -105, 7), (45, -95, 9)]
    lost = points.pop(missing)
    found_m2, pierce_deg = pierced(tmp_path, [*points, (*lost[:2], 15)], 40, -100)
    plane = LinearNDInterpolator([point[:2] for point in points], [GIVE_M2[point[2]] for point in points], np.inf)
    assert found_m2 == pytest.approx(plane(pierce_deg), abs=1e-6)
    assert 0.2 < np.isfinite(found_m2).mean() < 0.5


def test_a_gap_in_the_grid_is_not_bridged(tmp_path):
    points = [(lat, lon, 9) for lat in (20, 25, 30, 45, 50) for lon in (-120, -115, -110, -95, -90)]
    found_m2, (lat, lon) = pierced(tmp_path, points, 42, -98)
    inside = (((lat > 20) & (lat < 30)) | ((lat > 45) & (lat < 50))) & ((abs(lon + 115) < 5) | (abs(lon + 92.5) < 2.5))
    assert inside.any()
    assert found_m2 == pytest.approx(np.where(inside, 0.8315, np.inf))


def test_sparser_rows_towards_the_pole_make_wider_cells(tmp_path):
    points = [(55, lon, 9) for lon in range(-140, -59, 5)] + [(65, lon, 12) for lon in range(-140, -59, 10)]
    found_m2, (lat, _) = pierced(tmp_path, points, 60, -100)
    assert found_m2 == pytest.approx(np.where(abs(lat - 60) < 5, np.interp(lat, (55, 65), (0.8315, 3.326)), np.inf))


def test_a_satellite_with_no_cell_is_dropped_but_not_for_npa(tmp_path):
    points = [(lat, lon, 9) for lat in range(20, 61, 5) for lon in range(-105, -59, 5)]
    screen, sky = Sbas(give_file=grid_file(tmp_path, points)), sky_at((40, -100, 0))
    covered = pierce_point_deg(40, -100, AZ_DEG, EL_DEG)[1] > -105
    assert not covered.all()
    iono_m2 = F2 * np.where(covered, 0.8315, np.inf)
    assert_as_numpy(screen.evaluate(sky, LPV), by_system(0.8315, np.inf, 5.1968) + iono_m2 + TROPO_M2 + AIR_M2)
    assert screen.evaluate(sky, NPA).levels["hpl_m"] == pytest.approx(Sbas(udrei=5).evaluate(sky, NPA).levels["hpl_m"])
    with pytest.raises(InputError, match="--lat") as caught:
        screen.evaluate(sky_at(), LPV)
    assert caught.value.kind == "no-position"
    assert pickle.loads(pickle.dumps(screen)) == Sbas(**json.loads(screen.model_dump_json())) == screen


def test_give_in_metres_is_a_bound_of_3_29_sigmas(tmp_path):
    path = tmp_path / "give.csv"
    path.write_text("lat,lon,give_m\n35,-105,3\n35,-95,3\n45,-105,3\n45,-95,3\n")
    zenith = Sky.from_angles(Roster(("G01",)), 0, 90, (40, -100, 0))
    assert read_give_grid(path).slant_m2(zenith)[0, 0] == pytest.approx(0.8315, abs=1e-4)


@pytest.mark.parametrize(
    ("point", "kind", "line", "message"),
    [
        ((95, 0, 9), "out-of-range", 3, "lat"),
        ((5, 0, 16), "out-of-range", 3, "givei"),
        ((5, 0, 4.5), "bad-row", 3, "givei must be a whole number"),
        ((5, 0, ""), "bad-row", 3, "a grid point needs givei"),
        ((0, 360, 8), "bad-row", 3, "given twice"),
        ((5, 0, 9), "no-gives", None, "no grid cell"),
    ],
)
def test_a_bad_grid_is_refused(tmp_path, point, kind, line, message):
    with pytest.raises(InputError, match=message) as caught:
        Sbas(give_file=grid_file(tmp_path, [(0, 0, 9), point]))
    assert (caught.value.kind, caught.value.line) == (kind, line)


@pytest.mark.parametrize(
    "settings",
    [{"udrei": 16}, {"udrei": 4.5}, {"dfrei": {"G": -1}}, {"givei": 9, "give_file": "a.csv"}, {"frequency": 3}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))) as caught:
        Sbas(**settings)
    assert caught.value.kind == "setting"


@pytest.mark.parametrize(
    ("settings", "kind", "message"),
    [
        ({"udrei": {"G": 5, "G30": 4}}, "unused", "G30, which the constellation does not hold"),
        ({"udrei": {"G01": 4}}, "not-covered", "does not use G02"),
        ({"udrei": 5, "dfrei": 7}, "unused", "no use of dfrei"),
    ],
)
def test_settings_that_miss_their_mark_are_remarked(settings, kind, message):
    with pytest.warns(InputWarning, match=message) as given:
        Sbas(**settings).check(LPV)
        Sbas(**settings).evaluate(sky_at(), LPV)
    assert kind in [each.message.kind for each in given]


@pytest.mark.filterwarnings("ignore:sbas needs an SBAS GEO")
@pytest.mark.parametrize("source", ["sigmas", "indices"])
def test_maast_values_through_the_levels_command(reference_data, cli, tmp_path, source):
    cases = json.loads((reference_data / "maast" / "sbas.json").read_text())
    assert cases
    for case in cases:
        columns = ["satellite", "az_deg", "el_deg"] + ["sigma_m"] * (source == "sigmas")
        rows = [columns, *([str(each[column]) for column in columns] for each in case["satellites"])]
        (tmp_path / "sky.csv").write_text("\n".join(map(",".join, rows)))
        options = ["--phase", "npa" if case["mode"] == "NPA" else "lpv"]
        if source == "indices":
            index, dual = case["satellites"][0]["udrei_or_dfrei"], case["service"] == "L1L5"
            options += ["--set", "frequency=dual", "--set", f"dfrei={index}"] if dual else ["--set", f"udrei={index}"]
            options += ["--set", f"givei={case['givei']}"] if case["givei"] else []
            options += [f"--lat={case['site']['lat_deg']}", f"--lon={case['site']['lon_deg']}"]
        found = json.loads(cli("levels", tmp_path / "sky.csv", "--screen", "sbas", *options).out)
        assert (found["vpl_m"], found["hpl_m"]) == pytest.approx((case["vpl_m"], case["hpl_m"]), abs=1e-3)


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize("settings", [{}, {"geo_udrei": 8}, {"frequency": "dual"}])
def test_a_screen_that_is_told_nothing_is_refused(settings):
    study = Study(constellations=["gps-24", "geo:-100"], grid="FAOR", screens={"name": "sbas", **settings})
    for attempt in (study.size, lambda: Sbas(**settings).evaluate(sky_at(), LPV)):
        with pytest.raises(InputError) as caught:
            attempt()
        assert caught.value.kind == "nothing-given"


def test_a_limit_on_the_accuracy_counts_and_is_named():
    screen, sky = Sbas(udrei=5), sky_at()
    hfom_m = screen.evaluate(sky, NPA).levels["hfom_m"]
    phase, too_coarse = NPA.replace(max_hfom_m=np.median(hfom_m)), hfom_m > np.median(hfom_m)
    assert 0 < too_coarse.mean() < 1 and screen.available(sky, NPA).all()
    np.testing.assert_array_equal(screen.available(sky, phase), ~too_coarse)
    assert set(screen.reasons(sky, phase)[too_coarse]) == {"HFOM over the limit"}


def test_the_values_that_were_used_and_the_satellites_that_were_not():
    screen = Sbas(givei=11, geo_udrei=15)
    for phase, expected in ((LPV, {"k_h": 6.0, "udrei": 5, "givei": 11}), (NPA, {"k_h": 6.18, "udrei": 5})):
        used = screen.settings_used(phase)
        assert {name: value for name, value in used.items() if value is not None} == expected
        assert used["geo_dfrei"] is None
    assert screen.left_out(Roster(NAMES)) == ("E01", "E02", "E03")
