"""The bound that lets weighted RAIM decide without a level. The oracle is the screen's own full calculation."""

import numpy as np
import pytest

from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens import RaimFd, RaimFde
from gnssavail.availability.screens.raim import weighted
from gnssavail.geometry import Roster, Sky, solve

NAMES = (*(f"G{n:02}" for n in range(1, 14)), *(f"E{n:02}" for n in range(1, 12)))
SETTINGS = [
    {},
    {"baro": True, "noise_term": True},
    {"sigma_m": 8},
    {"selective_availability": True, "p_false_alarm": 1e-9},
    {"ura_m": {"G03": 30, "galileo": 1}},
    {"vertical_delay_m": 150},
    {"klobuchar": (1.1e-7, 2e-7, 0, 0, 130_000, 0, 0, 0)},
    {"airborne": 25},
    {"airborne": {"el_deg": [20, 90], "sigma_m": [0.5, 0.2]}},
    {"ranging": 40},
]


def hard_sky(seed):
    """Mostly full skies, and some that are thin, on one cone, in one plane, in one direction or below the horizon."""
    rng, shape = np.random.default_rng(seed), (803, len(NAMES))
    az_deg, el_deg = rng.uniform(0, 360, shape), np.degrees(np.arcsin(rng.random(shape)))
    spread_deg = 10 ** rng.uniform(-9, 1, (40, 1)) * rng.normal(size=(40, len(NAMES)))
    el_deg[:40, 2:], az_deg[40:80, 2:] = 30 + spread_deg[:, 2:], spread_deg[:, 2:]
    az_deg[80:120], el_deg[80:120] = 70 + spread_deg, 40 + spread_deg[:, ::-1]
    el_deg[120:160] -= 15
    el_deg[rng.random(shape) > rng.choice([0.2, 0.5, 0.8, 1], (len(el_deg), 1))] = np.nan
    roster = Roster(NAMES, "shared" if seed % 3 == 2 else "per-system")
    return Sky.from_angles(roster, az_deg, el_deg, (10.0, 0.0, 50_400.0))


@pytest.mark.parametrize("kind", [RaimFd, RaimFde])
@pytest.mark.parametrize("seed", range(len(SETTINGS)))
def test_what_the_bound_passes_is_available_at_any_limit(kind, seed, monkeypatch):
    screen, sky, passed = kind(**SETTINGS[seed]), hard_sky(seed), []
    hpl_m, settled = screen.evaluate(sky, PHASES["npa"]).levels["hpl_m"], weighted.settled
    monkeypatch.setattr(weighted, "settled", lambda *given: passed.append(given[-1]) or settled(*given))
    for hal_m in (*np.geomspace(10, 1e4, 60), 1e12):
        passed.append(np.zeros(len(sky), bool))
        assert (screen.available(sky, PHASES["npa"].replace(hal_m=hal_m)) == (hpl_m <= hal_m)).all()
        assert (hpl_m[passed[-1]] <= hal_m).all()
    assert passed[-1].mean() > 0.3 if seed < 8 else not passed[-1].any()


def test_the_bound_is_the_worst_sigma_without_two_groups():
    """The oracle is plain NumPy. The test above cannot see a small error, because the bound is seldom tight."""
    rng, screen = np.random.default_rng(0), RaimFde()
    sky = Sky.from_angles(Roster(NAMES), rng.uniform(0, 360, (9, 24)), rng.uniform(0, 90, (9, 24)), (0.0, 0.0, 0.0))
    variances = weighted._variances(sky.roster, screen._model_key, None)
    found_m, group = weighted.slope_bound_m(sky.line_of_sight, sky.satellite, variances), np.arange(24) % 5
    for sample in range(len(sky)):
        f2 = 1 / (1 - (6378.1363 / 6728.1363 * np.cos(np.radians(sky.el_deg[:, sample]))) ** 2)
        sigma_m = np.sqrt(np.repeat([2.4**2, 6**2], [13, 11]) + variances.slant_m2 * f2)
        assert (sigma_m >= screen.ranging_sigma_m(sky)[:, sample]).all()
        g = sky.g_matrix(sample) / sigma_m[:, None]
        rest = [g[(group != a) & (group != b)] for a in range(5) for b in range(a)]
        worst_m2 = max(np.trace(np.linalg.inv(each.T @ each)[:2, :2]) for each in rest)
        assert found_m[sample] ** 2 == pytest.approx(1.001 * worst_m2, rel=1e-9)


def test_a_subclass_with_its_own_sigmas_gets_no_shortcut():
    class Noisy(RaimFde):
        def ranging_sigma_m(self, sky):
            return 1e4

    assert not Noisy().available(hard_sky(0), PHASES["npa"]).any()


@pytest.mark.parametrize("noise_term", [False, True])
def test_the_verdicts_would_hold_if_the_bound_were_tight(noise_term, monkeypatch):
    screen, sky = RaimFd(sigma_m=8, noise_term=noise_term), hard_sky(0)
    solution, hpl_m = solve(sky, 8.0, slopes="full"), screen.evaluate(sky, PHASES["npa"]).levels["hpl_m"]
    monkeypatch.setattr(weighted, "slope_bound_m", lambda *_: np.maximum(solution.slope_m, solution.major_axis_m))
    for hal_m in np.geomspace(30, 3000, 60):
        assert (screen.available(sky, PHASES["npa"].replace(hal_m=hal_m)) == (hpl_m <= hal_m)).all()
