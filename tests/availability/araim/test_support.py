import json

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation
from gnssavail.availability.phases import PHASES, Phase
from gnssavail.availability.screens.araim.screen import Araim
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError, InputWarning

NAMES = tuple(f"{system}{number:02}" for system in "GE" for number in range(1, 8))
AZ_DEG, EL_DEG = np.arange(14) * 137.5, 6 + np.arange(14) * 31 % 80
GPS = np.arange(14) < 7
TROPO_M2 = 0.12012**2 / (0.002001 + np.sin(np.radians(EL_DEG)) ** 2)
AAD_A_M2 = (0.15 + 0.43 * np.exp(-EL_DEG / 6.9)) ** 2 + (0.13 + 0.53 * np.exp(-EL_DEG / 10)) ** 2
GAMMA = (1575.42**4 + 1176.45**4) / (1575.42**2 - 1176.45**2) ** 2
DUAL_M2 = TROPO_M2 + GAMMA * AAD_A_M2


def levels(screen, names=NAMES, place=None, **given):
    sky = Sky.from_angles(Roster(names, given=given), AZ_DEG[: len(names)], EL_DEG[: len(names)], place)
    return np.ravel(list(screen.evaluate(sky, PHASES["lpv"]).levels.values()))


def by_hand(ura_m, ure_m, local_m2, bias_m=0.0, p_sat=None):
    """The levels when every value comes with the geometry."""
    return levels(
        Araim(),
        sigma_m=np.sqrt(ura_m**2 + local_m2),
        sigma_acc_m=np.sqrt(ure_m**2 + local_m2),
        bias_m=np.broadcast_to(bias_m, 14),
        p_sat=np.where(GPS, 1e-5, 3e-5) if p_sat is None else p_sat,
        p_const=np.where(GPS, 1e-8, 2e-4),
    )


def test_the_default_model_is_dual_frequency_with_maast_support_data():
    assert levels(Araim()) == pytest.approx(by_hand(np.where(GPS, 2.4, 6), np.where(GPS, 2.4, 4), DUAL_M2), rel=1e-4)


@pytest.mark.parametrize(("place", "tau_m"), [(None, 9), ((85, -70, 0), 6)])
def test_one_frequency_adds_the_broadcast_ionosphere(place, tau_m):
    iono_m2 = tau_m**2 / (1 - (6378.1363 / 6728.1363 * np.cos(np.radians(EL_DEG))) ** 2)
    expected = by_hand(np.where(GPS, 2.4, 6), np.where(GPS, 2.4, 4), TROPO_M2 + AAD_A_M2 + iono_m2)
    assert levels(Araim(frequency="single"), place=place) == pytest.approx(expected, rel=1e-4)


def test_a_satellite_goes_over_its_system_and_settings_over_the_file(tmp_path):
    path = tmp_path / "ism.csv"
    path.write_text("satellite,ura_m,ure_m,bias_m,p_sat\nGalileo,1.5,1,0.5,\nG03,5,,,1e-4\nE02,3,,,\n")
    screen = Araim(support_file=path, support={"gps": {"ura_m": 1}, "E02": {"ura_m": 2, "bias_m": 0.1}})
    ura_m, bias_m, p_sat = np.where(GPS, 1, 1.5), np.where(GPS, 0, 0.5), np.where(GPS, 1e-5, 3e-5)
    ura_m[2], ura_m[8], bias_m[8], p_sat[2] = 5, 2, 0.1, 1e-4
    assert levels(screen) == pytest.approx(by_hand(ura_m, 1, DUAL_M2, bias_m, p_sat), rel=1e-4)


def test_a_system_with_no_support_data_is_left_out_with_a_warning():
    with pytest.warns(InputWarning) as given:
        found = levels(Araim(), (*NAMES[:12], "C01", "C02"))
    assert ("no-support-data", "C01, C02") in [(each.message.kind, each.message.subject) for each in given]
    assert found == pytest.approx(levels(Araim(), NAMES[:12]))


def test_support_for_an_absent_satellite_is_remarked():
    with pytest.warns(InputWarning) as given:
        levels(Araim(support={"G31": {"ura_m": 1}}))
    assert ("unused-setting", "G31") in [(each.message.kind, each.message.subject) for each in given]


def test_defaults_are_named_as_stand_ins():
    whole = {"ura_m": 1, "ure_m": 1, "bias_m": 0, "p_sat": 1e-5, "p_const": 1e-4, "mfd_sat_h": 1, "mfd_const_h": 1}
    only_gps = Araim(support={"G": whole}).prepared(load_constellation(["gps-24", "waas"], "2025-01-01"), 0, 1)
    assert not only_gps.stand_ins(PHASES["lpv"]) and "Galileo" not in only_gps.error_model(PHASES["lpv"])
    notes = [Araim(support=dict.fromkeys(systems, whole)).stand_ins(PHASES["lpv"]) for systems in ("", "G", "GE")]
    assert [len(each) for each in notes] == [1, 1, 0]


def test_dfmc_gives_the_sigmas_of_maast(reference_data):
    satellites = json.loads((reference_data / "maast" / "araim.json").read_text())[0]["satellites"]
    el_deg, sigma_m = (np.array([each[key] for each in satellites]) for key in ("el_deg", "sigma_m"))
    tropo_m2 = 0.12012**2 / (0.002001 + np.sin(np.radians(el_deg)) ** 2)
    air_m2 = GAMMA * Araim(airborne="dfmc").airborne(el_deg) ** 2
    assert np.sqrt(1 + tropo_m2 + air_m2) == pytest.approx(sigma_m, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "subject", "message"),
    [
        ({"support": {"galilo": {"ura_m": 1}}}, "support", "Did you mean 'galileo'"),
        ({"support": {"G": {"ura_m": 1}, "gps": {"ura_m": 2}}}, "support", "G is given twice"),
        ({"support": {"X": {"ura_m": 50}}}, "support", "A satellite is named like G07"),
        ({"support": {"G07": {"p_const": 1e-4}}}, "support", "p_const belongs to a constellation"),
        ({"support": {"G": {"p_sat": 1}}}, "support.G.p_sat", "p_sat"),
        ({"support": {"G": {"ura_m": -1}}}, "support.G.ura_m", "ura_m"),
        ({"effective_samples": 0.5}, "effective_samples", "effective_samples"),
        ({"exclusion": "both"}, "exclusion", "unknown exclusion"),
        ({"frequency": "single", "airborne": "dfmc"}, "airborne", "two frequencies"),
        ({"p_thres": 2e-7}, "p_thres", "below the whole integrity budget"),
    ],
)
def test_bad_settings_are_refused(settings, subject, message):
    with pytest.raises(InputError, match=message) as caught:
        Araim(**settings).check(PHASES["lpv"])
    assert (caught.value.kind, caught.value.subject) == ("setting", subject)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"p_const": np.linspace(1e-5, 1e-4, 14)}, "p_const must be one value for all of system"),
        ({"sigma_m": np.zeros(14)}, "sigma_m of G01 must be above 0"),
        ({"p_sat": np.ones(14)}, "p_sat of G01 must be 0 or more, and below 1"),
    ],
)
def test_bad_values_with_a_geometry_are_refused(given, message):
    with pytest.raises(InputError, match=message) as caught:
        levels(Araim(), **given)
    assert caught.value.kind == "bad-support"


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        ("G,2,", "given-twice"),
        ("E,,", "bad-support"),
        ("E,-1,", "bad-row"),
        ("E01,1,1e-4", "bad-support"),
        ("Mars,1,", "bad-support"),
        ("E,one,", "bad-number"),
    ],
)
def test_a_bad_support_file_names_the_line(tmp_path, row, kind):
    (tmp_path / "ism.csv").write_text(f"satellite,ura_m,p_const\ngps,1,1e-8\n{row}\n")
    with pytest.raises(InputError) as caught:
        Araim(support_file=tmp_path / "ism.csv")
    assert (caught.value.kind, caught.value.file, caught.value.line) == (kind, str(tmp_path / "ism.csv"), 3)


def test_dfmc_matches_its_formula_by_hand():
    local_m2 = TROPO_M2 + 0.4**2 + (0.34 + 0.4 * np.exp(-EL_DEG / 14)) ** 2 + (40 / (261 + EL_DEG**2) + 0.018) ** 2
    expected = by_hand(np.full(14, 0.1), np.full(14, 0.1), local_m2)
    support = {system: {"ura_m": 0.1} for system in ("gps", "galileo")}
    assert levels(Araim(airborne="dfmc", support=support)) == pytest.approx(expected, rel=1e-4)


def test_a_worse_broadcast_ura_is_used_and_a_better_one_is_not():
    sky = Sky.from_angles(Roster(NAMES, ura_m=(0, 48, *[0] * 5, 3.6, 12, *[0] * 5)), AZ_DEG, EL_DEG)
    ura_m, ure_m = np.where(GPS, 2.4, 6), np.where(GPS, 2.4, 4)
    ura_m[[1, 8]], ure_m[[1, 8]] = (48, 12), (48, 8)
    found = np.ravel(list(Araim().evaluate(sky, PHASES["lpv"]).levels.values()))
    assert found == pytest.approx(by_hand(ura_m, ure_m, DUAL_M2), rel=1e-4)


def test_a_system_may_have_its_own_airborne_model():
    local_m2 = np.where(GPS, DUAL_M2, TROPO_M2 + GAMMA * 2**2)
    screen = Araim(airborne_by_system={"galileo": 2})
    assert levels(screen) == pytest.approx(by_hand(np.where(GPS, 2.4, 6), np.where(GPS, 2.4, 4), local_m2), rel=1e-4)
    assert Araim(**screen.model_dump(mode="json")) == screen


def test_the_limits_of_lpv_200_are_the_phases_own():
    own = Phase(name="own", hal_m=40, val_m=35)
    assert Araim().level_limits(own) == {"vpl_m": 35, "hpl_m": 40}
    assert Araim().level_limits(PHASES["lpv-200"]) == {"vpl_m": 35, "hpl_m": 40, "emt_m": 15, "sigma_acc_m": 1.87}
    sky = Sky.from_angles(Roster(NAMES), AZ_DEG, EL_DEG)
    screen, own = Araim(optimise=False), own.replace(hal_m=100, val_m=100)
    assert screen.available(sky, own).all() and not screen.available(sky, own.replace(max_sigma_acc_m=1.87)).any()
    assert screen.reasons(sky, own.replace(max_sigma_acc_m=1.87)).tolist() == ["accuracy sigma over the limit"]


@pytest.mark.parametrize("version", ["3.1", "4.2"])
@pytest.mark.parametrize("phase", ["rnp-0.1", "lpv-200"])
def test_the_settings_as_used_leave_nothing_open_and_give_the_same_run(version, phase):
    screen, phase = Araim(version=version), PHASES[phase]
    used = json.loads(json.dumps(screen.model_dump(mode="json") | screen.settings_used(phase), allow_nan=False))
    assert used["exclusion"] == ("satellite" if (version, phase.name) == ("4.2", "rnp-0.1") else "none")
    assert used["optimise"] == (version == "4.2") and used["support"]["E"]["ura_m"] == 6
    assert Araim(**used).parameters(phase) == screen.parameters(phase)


def test_a_sky_without_levels_says_why_and_still_has_an_accuracy():
    def judged(screen, count):
        sky = Sky.from_angles(Roster(NAMES[:count]), AZ_DEG[:count], EL_DEG[:count])
        return screen.reasons(sky, PHASES["npa"])[0], screen.evaluate(sky, PHASES["npa"]).levels["hfom_m"][0], sky

    reason, hfom_m, sky = judged(Araim(), 4)
    g = sky.g_matrix(0)
    covariance_m2 = np.linalg.inv(g.T @ (g / (2.4**2 + DUAL_M2[:4, None])))
    assert reason == "too few satellites"
    assert hfom_m == pytest.approx(2 * np.sqrt(covariance_m2[0, 0] + covariance_m2[1, 1]), rel=1e-4)
    assert judged(Araim(support={"G": {"p_const": 1e-4}}), 7)[0] == "too few satellites to monitor a likely fault"
