"""What every screen gives: a reason for each outage, and figures of merit. The oracles are NumPy and a Monte Carlo."""

import numpy as np
import pytest

from gnssavail.availability.phases import PHASES, Phase, nacp, nic
from gnssavail.availability.screens import (
    ArpFd,
    ArpFdi,
    Dop,
    Fde,
    Gbas,
    LaasMh,
    LaasTerminal,
    RaimFd,
    RaimFde,
    Screen,
    Verdict,
)
from gnssavail.geometry import Roster, Sky
from gnssavail.inputs import InputError, InputWarning

AZ_DEG, EL_DEG = [10, 75, 140, 200, 255, 320, 30], np.array([12, 48, 22, 70, 9, 33, 81])
ROSTER = Roster(tuple(f"G0{n}" for n in range(1, 8)))
ONE = Sky.from_angles(ROSTER, AZ_DEG, EL_DEG)
GROWING = Sky.from_angles(ROSTER, AZ_DEG, np.where(np.arange(7) < np.arange(8)[:, None], EL_DEG, np.nan))
WIDE = Phase(name="wide", hal_m=1e6)


class Own(Screen):
    name = "own"

    def evaluate(self, sky, phase):
        return Verdict(sky.count > 6)


@pytest.mark.parametrize(
    ("screen", "needed", "words"),
    [
        (Dop(max_hdop=0.1, max_vdop=0.1), 4, "HDOP and VDOP over the limit"),
        (ArpFd(ceilings_m=[1]), 5, "HPL over the limit"),
        (ArpFdi(ceilings_m=[1]), 6, "HPL over the limit"),
        (RaimFde(baro=True), 5, "HPL over the limit"),
        (LaasTerminal(), 4, "HPL over the limit"),
        (Gbas(), 4, "LPL over the limit"),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_an_outage_is_for_too_few_satellites_or_names_its_levels(screen, needed, words):
    phase = Phase(name="tight", hal_m=0.01, val_m=1e6 if screen.name == "gbas" else None, baro_sigma_m=50)
    assert screen.reasons(GROWING, phase).tolist() == ["too few satellites"] * needed + [words] * (8 - needed)


def test_a_screen_with_no_levels_has_reasons_too():
    assert Own().reasons(GROWING, WIDE).tolist() == ["too few satellites"] * 6 + ["failed the screen's test", ""]


def test_a_second_clock_needs_one_more_satellite():
    sky = Sky.from_angles(Roster(("G01", "G02", "G03", "E01", "E02")), AZ_DEG[:5], EL_DEG[:5])
    assert RaimFd().reasons(sky, WIDE).tolist() == ["too few satellites"]


@pytest.mark.parametrize(
    "screen",
    [ArpFd(ceilings_m=[1e6]), Fde(), RaimFd(), RaimFde(), Gbas(), LaasMh(), LaasTerminal()],
    ids=lambda s: s.name,
)
def test_figures_of_merit_hold_95_percent_of_the_errors_and_can_be_limited(screen):
    phase = WIDE.replace(val_m=1e6) if "val_m" in screen.limits else WIDE
    sigma_m = np.ravel(screen.ranging_sigma_m(ONE)) if hasattr(screen, "ranging_sigma_m") else np.full(7, 33.0)
    estimator = np.linalg.pinv(ONE.g_matrix() / sigma_m[:, None])
    east_m, north_m, up_m, _ = estimator @ np.random.default_rng(0).standard_normal((7, 50_000))
    levels = screen.evaluate(ONE, phase).levels
    assert levels["hfom_m"][0] == pytest.approx(2 * np.linalg.norm(estimator[:2]))
    assert 0.95 < (np.hypot(east_m, north_m) < levels["hfom_m"]).mean() < 0.985
    assert (np.abs(up_m) < levels["vfom_m"]).mean() == pytest.approx(0.95, abs=0.004)
    for name, words in (("hfom_m", "HFOM over the limit"), ("vfom_m", "VFOM over the limit")):
        loose, tight = (phase.replace(**{f"max_{name}": levels[name][0] * each}) for each in (1.001, 0.999))
        assert screen.available(ONE, loose).all() and not screen.available(ONE, tight).any()
        assert screen.reasons(ONE, tight).tolist() == [words]


def test_adsb_says_which_category_failed():
    screens = (RaimFd(sigma_m=8), RaimFde(sigma_m=30), RaimFd(sigma_m=55, p_false_alarm=0.1, p_missed_detection=0.1))
    reasons = [each.reasons(ONE, PHASES["adsb"])[0] for each in (*screens, RaimFde(sigma_m=60))]
    assert reasons == ["", "NIC too low", "NACp too low", "NIC and NACp too low"]


def test_the_categories_begin_at_the_limits_of_the_rule():
    assert nic([370.4, 370.5, 7.5, 1e5]).tolist() == [7, 6, 11, 0]
    assert nacp([92.6, 92.7, 1, np.inf]).tolist() == [8, 7, 11, 0]


@pytest.mark.parametrize("screen", [Dop(), Own()], ids=["dop", "own"])
@pytest.mark.parametrize("phase", [PHASES["adsb"], WIDE.replace(max_vfom_m=5)], ids=["adsb", "own"])
def test_a_screen_with_no_accuracy_refuses_a_limit_on_it(screen, phase):
    with pytest.raises(InputError) as caught:
        screen.check(phase)
    assert caught.value.kind == "wrong-phase"


def test_a_limit_on_a_level_that_the_screen_lacks_is_named():
    with pytest.warns(InputWarning) as caught:
        Gbas().check(PHASES["cat1"].replace(max_emt_m=5))
    assert [(each.message.kind, each.message.subject) for each in caught] == [("no-effect", "max_emt_m")]
