"""The single-precision filter on hard skies. The oracle is the screens' own calculation in doubles."""

import math

import numpy as np
import pandas as pd
import pytest

from gnssavail.availability import Study
from gnssavail.availability.engine import plan
from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens import ArpFd, ArpFdi, Fde, RaimFd, RaimFde, Screen
from gnssavail.availability.screens.raim import base
from gnssavail.availability.screens.raim.filter import estimate
from gnssavail.geometry import Roster, Sky, Tracks, site_frames
from gnssavail.geometry.least_squares import SLOPES, SUBSET_SLOPES

NPA = PHASES["npa"]
NAMES = (*(f"G{n:02}" for n in range(1, 23)), *(f"E{n:02}" for n in range(1, 19)), "R01", "R02")
SCREENS = [
    ArpFd(ceilings_m=(300, 340)),
    ArpFdi(ceilings_m=(300, 340, 360), baro=True),
    Fde(),
    Fde(radius="normal", baro=True),
    RaimFd(),
    RaimFd(selective_availability=True, noise_term=False, baro=True),
    RaimFde(),
    RaimFde(baro=True, noise_term=True),
    RaimFde(sigma_m=0.01, baro=True, p_false_alarm=1e-9),
    RaimFde(ura_m={"G03": 300, "galileo": 0.1}, airborne="aad-b"),
    RaimFde(vertical_delay_m=150, p_missed_detection=0.3),
]
each_screen = pytest.mark.parametrize("seed", range(len(SCREENS)), ids=[each.name for each in SCREENS])


def hard_angles(seed):
    """Thin and full skies, and some on one cone, in one plane, in one direction, at the mask or below the horizon."""
    rng, shape = np.random.default_rng(seed), (1203, len(NAMES))
    az_deg, el_deg = rng.uniform(0, 360, shape), np.degrees(np.arcsin(rng.random(shape)))
    spread_deg = 10 ** rng.uniform(-9, 1.3, (100, 1)) * rng.normal(size=(100, len(NAMES)))
    el_deg[:100, 2:], az_deg[100:200, 2:] = 30 + spread_deg[:, 2:], spread_deg[:, 2:]
    az_deg[200:300], el_deg[200:300] = 70 + spread_deg, 40 + spread_deg[:, ::-1]
    el_deg[300:340] -= 15
    el_deg[340:440, :3] = 5 + spread_deg[:, :3]
    el_deg[rng.random(shape) > rng.choice([0.13, 0.18, 0.25, 0.5, 1], (len(el_deg), 1))] = np.nan
    return Roster(NAMES, "shared" if seed % 3 == 2 else "per-system"), az_deg, el_deg


def packed_sky(seed):
    return Sky.from_angles(*hard_angles(seed), (10.0, 0.0, 50_400.0))


def fixed_sky(seed):
    """The same directions as satellites over the first of two sites, at various ranges."""
    roster, az_deg, el_deg = hard_angles(seed)
    az, el, frame = np.radians(az_deg), np.radians(el_deg), site_frames(33, 20)[0]
    lines = np.stack([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)], axis=-1)
    range_m = np.random.default_rng(seed).uniform(5e6 if seed % 2 else 2e7, 3e7, (*el.shape, 1))
    tracks = Tracks(roster, np.arange(len(el)), frame[0] + range_m * lines @ frame[1:])
    return tracks.seen_from([33, 45], [20, 5], 0, [5, 0])


@each_screen
@pytest.mark.parametrize("make", [packed_sky, fixed_sky])
def test_the_error_is_within_its_bound(make, seed):
    screen, sky = SCREENS[seed], make(seed)
    depth = SUBSET_SLOPES if screen.spare_needed == 2 else SLOPES
    found = estimate(sky, screen._weights(sky), screen.altimeter_sigma_m(NPA), depth, True, True, 0.0)
    bounded, true = found.error > 0, screen.evaluate(sky, NPA).levels
    assert bounded.mean() > 0.1
    assert np.isinf(true["hpl_m"][found.error == 0]).all()
    assert (found.count == sky.count)[found.error >= 0].all()
    east, north, up = found.solution.variance_m2
    levels = {
        "hpl_m": screen._hpl_m(found.solution, NPA),
        "hfom_m": 2 * (east + north) ** 0.5,
        "vfom_m": 1.96 * up**0.5,
    }
    for name, level_m in levels.items():
        assert (np.abs(true[name][bounded] / level_m[bounded] - 1) < found.error[bounded]).all()


@each_screen
@pytest.mark.parametrize("make", [packed_sky, fixed_sky])
def test_no_verdict_changes_with_limits_just_above_and_below_the_true_levels(make, seed):
    screen, whole = SCREENS[seed], make(seed)
    hpl_m = screen.evaluate(whole, NPA).levels["hpl_m"]
    for limit_m in np.quantile(hpl_m[np.isfinite(hpl_m)], [0.05, 0.3, 0.6, 0.8, 0.99], method="nearest"):
        sky = make(seed)
        for nudge in (1 - 1e-12, 1 + 1e-12):
            ours, phase = screen, NPA.replace(hal_m=limit_m * nudge)
            if isinstance(screen, ArpFd):  # Its verdict rests on the ceilings alone.
                ours = screen.replace(ceilings_m=[each * phase.hal_m / NPA.hal_m for each in screen.ceilings_m])
            np.testing.assert_array_equal(ours.available(sky, phase), hpl_m <= phase.hal_m)
            np.testing.assert_array_equal(sky.count, whole.count)


def test_margins_have_the_same_verdicts_and_nearly_the_same_values():
    phases = [NPA, PHASES["adsb"], NPA.replace(name="own", max_vfom_m=20)]
    available, margin = RaimFde().margins(packed_sky(0), phases)
    true_available, true_margin = Screen.margins(RaimFde(), packed_sky(0), phases)
    np.testing.assert_array_equal(available, true_available)
    np.testing.assert_allclose(margin, true_margin, rtol=1e-3)


def test_a_pierce_point_on_the_edge_of_a_band_has_no_bound():
    """At the zenith the pierce point is overhead, and at this longitude both kinds of latitude are the same."""
    for lat_deg, bounded in ((20, False), (55, False), (21, True)):
        angles = [0, 75, 140, 200, 255, 320, 30], [90, 48, 22, 70, 9, 33, 12]
        sky = Sky.from_angles(Roster(NAMES[:7]), *angles, (lat_deg, 1.617 * 180 - 270, 0))
        assert (estimate(sky, RaimFd()._weights(sky), None, SLOPES, False, False, 0.0).error > 0) == bounded


@pytest.mark.parametrize("screen", [ArpFdi(), RaimFde()], ids=lambda each: each.name)
def test_the_filter_settles_nearly_all_of_an_ordinary_sky(screen, monkeypatch):
    directions = np.random.default_rng(0).normal(size=(500, 30, 3))
    positions_m = 2.66e7 * directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    sky = Tracks(Roster(NAMES[:30], "shared"), np.arange(500), positions_m).seen_from([0, 50], 10, 0, 5)
    solved, solve = [], base.solve
    monkeypatch.setattr(base, "solve", lambda few, *args, **keys: solved.append(len(few)) or solve(few, *args, **keys))
    assert 0.2 < screen.available(sky, NPA).mean() < 0.98
    assert sum(solved) < 0.2 * len(sky) and sky.origin is not None


@pytest.mark.parametrize(
    "settings",
    [
        {"klobuchar": (1.1e-7, 2e-7, 0, 0, 130_000, 0, 0, 0)},
        {"airborne": {"el_deg": [20], "sigma_m": [1]}},
        {"ranging": 9},
    ],
    ids=["storm", "step", "curve"],
)
def test_a_model_that_the_filter_cannot_follow_is_left_to_doubles(settings):
    screen, sky = RaimFde(**settings), packed_sky(0)
    assert screen._weights(sky) is None
    np.testing.assert_array_equal(screen.available(sky, NPA), screen.evaluate(sky, NPA).available)


def test_a_subclass_with_its_own_sigmas_or_verdicts_gets_no_shortcut():
    class Noisy(RaimFde):
        def ranging_sigma_m(self, sky):
            return 1e4

    class Strict(ArpFd):
        def evaluate(self, sky, phase):
            return Noisy().evaluate(sky, phase)

    sky = packed_sky(0)
    assert RaimFde().evaluate(sky, NPA).available.any()
    assert not Noisy().available(sky, NPA).any() and not Strict().available(sky, NPA).any()


@pytest.mark.parametrize(
    "settings",
    [
        {"step": "5m", "baro": True},
        {"step": "10m", "failures": 1, "grid": "KDEN,PANC"},
        {"added": "galileo-24", "mask_deg": 25},
    ],
    ids=["altimeter", "failures", "search"],
)
def test_a_study_has_the_same_outages_with_the_filter_and_without(settings, monkeypatch):
    study = Study(constellations="gps-24", grid="world:30", screens=["arp-fdi", "raim-fde"]).replace(**settings)
    calls, outages = [], []
    monkeypatch.setattr(base, "estimate", lambda *given: calls.append(1) or estimate(*given))
    for least in (math.inf, 0):
        monkeypatch.setattr(plan, "SHORTCUTS_FROM", least)
        outages.append(study.run().outages)
        assert bool(calls) == (least == 0)
    assert len(outages[0]) > 50
    pd.testing.assert_frame_equal(*outages)
