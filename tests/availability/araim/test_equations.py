"""The kernels against `equations.py`, and deciding against solving, on seeded random skies and settings."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gnssavail.availability.phases import PHASES, Phase
from gnssavail.availability.screens import Araim
from gnssavail.availability.screens.araim import equations
from gnssavail.availability.screens.araim.modes import Faults
from gnssavail.geometry import Roster, Sky

from .skies import random_sky

DURATIONS_H = {"E": (1.5, 2), "R": (3, 10)}
SYSTEMS = [{"G": 8}, {"G": 7, "E": 6}, {"G": 8, "E": 2}, {"G": 5, "E": 5, "R": 5}, {"G": 6, "J": 2, "E": 5}]


def by_equations(screen, sky, sample, phase):
    used, letters = sky.satellite[: sky.count[sample], sample], [name[0] for name in sky.visible(sample)]
    sigma_m, sigma_acc_m, bias_m, p_sat, p_const = (values[used] for values in sky.roster.given.values())
    durations_h = np.reshape([DURATIONS_H.get(letter, (1, 1)) for letter in letters], (-1, 2)).T
    faults = Faults(
        np.array(list(map(ord, letters))), p_sat, p_const, *durations_h, np.isin(letters, screen.grouped_systems or ())
    )
    geometry = equations.Geometry(sky.g_matrix(sample), sigma_m**2, sigma_acc_m**2, bias_m, faults)
    return equations.levels(geometry, screen.parameters(phase))


def random_case(seed, samples):
    """Few satellites to a system make weak subsets, and targets of a metre make the optimiser run."""
    random = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[random.integers(len(choices))]

    counts = SYSTEMS[seed % len(SYSTEMS)]
    p_const = {letter: any_of(0, 1e-8, 1e-4, 2e-4) if letter != "G" or "R" in counts else 1e-8 for letter in counts}
    p_sat, clocks = any_of(1e-5, 3e-5, [0, 1e-5, 1e-4]), any_of("per-system", "per-system", "shared")
    settings = {"exclusion": any_of("none", "satellite", "constellation"), "modified_q": any_of(True, False)}
    if any_of(True, True, False):
        settings |= {"optimise": True, "optimiser_sigma_m": any_of((3, 3, 1.86), (60, 60, 10), (2, 2, 3))}
        settings |= any_of({}, {"hpl_target_m": 1}, {"vpl_target_m": 1}, {"emt_target_m": 1})
    else:
        settings["optimise"] = False
    settings["version"] = "3.1"
    if seed % 3:
        settings |= {"version": "4.2", "max_pmd": any_of(True, False), "emt_prior": any_of("product", "exact")}
        settings |= any_of({}, {"effective_samples": 1}, {"fc_thres": 0}, {"exposure": "10m"})
    return random_sky(counts, p_sat, p_const, samples, seed, clocks), settings, any_of("rnp-0.1", "lpv", "lpv-200")


def assert_as_equations(screen, sky, phase):
    each = [by_equations(screen, sky, sample, phase) for sample in range(len(sky))]
    expected, (east, north, up) = np.array([one[:-1] for one in each]).T, np.array([one[-1] for one in each]).T
    *found, hfom_m, vfom_m = screen.evaluate(sky, phase).levels.values()
    known = np.isfinite(up)
    np.testing.assert_allclose(hfom_m[known], 2 * np.sqrt(east + north)[known], rtol=1e-6)
    np.testing.assert_allclose(vfom_m[known], 1.96 * np.sqrt(up)[known], rtol=1e-6)
    np.testing.assert_allclose(found, expected[:4] if phase.val_m else expected[1:2], rtol=1e-6)
    np.testing.assert_allclose(screen.fault_modes(sky, phase), expected[4:], rtol=1e-6, atol=1e-15)
    return expected


@pytest.mark.parametrize("seed", range(45))
def test_the_kernels_give_the_levels_of_the_equations(seed):
    sky, settings, phase = random_case(seed, 4)
    assert_as_equations(Araim(**settings), sky, PHASES[phase])


def test_most_random_cases_have_levels_to_compare():
    cases = [random_case(seed, 4) for seed in range(45)]
    levels = [Araim(**settings).evaluate(sky, PHASES[phase]).levels["hpl_m"] for sky, settings, phase in cases]
    assert np.isfinite(levels).mean() > 0.6


@pytest.mark.parametrize("exclusion", ["none", "satellite"])
@pytest.mark.parametrize("version", ["3.1", "4.2"])
def test_subsets_on_one_cone_are_left_out_as_the_equations_do(version, exclusion):
    # In sample 1, five of GPS's seven satellites share an elevation, so two faults leave no height.
    sky = random_sky({"G": 7, "E": 5}, 1e-5, {"G": 1e-8, "E": 1e-4}, 3, absent=0)
    el_deg = sky.el_deg.T.copy()
    el_deg[1, :5] = 30
    sky = Sky.from_angles(sky.roster, sky.az_deg.T, el_deg)
    assert_as_equations(Araim(version=version, exclusion=exclusion), sky, PHASES["rnp-0.1"])


@pytest.mark.parametrize(("spread_deg", "solved"), [(0.3, True), (0.02, False)])
def test_version_4_2_gives_no_level_for_an_ill_conditioned_sky(spread_deg, solved):
    sky = random_sky({"G": 8}, 0, {"G": 0}, 1, absent=0)
    sky = Sky.from_angles(sky.roster, np.arange(8) * 45, 30 + spread_deg * (np.arange(8) % 2))
    assert np.isfinite(assert_as_equations(Araim(version="4.2"), sky, PHASES["lpv"])[0]) == solved
    assert np.isfinite(Araim(version="3.1").evaluate(sky, PHASES["lpv"]).levels["vpl_m"])


@pytest.mark.parametrize("seed", range(100, 160))
def test_deciding_agrees_with_solving_on_hard_skies(seed):
    """The oracle is `evaluate`. Each limit is some sample's own level, or the next number below it."""
    sky, settings, name = random_case(seed, 120)
    random, levels = np.random.default_rng(seed), Araim(**settings).evaluate(sky, PHASES[name]).levels
    finite = np.flatnonzero(np.isfinite(levels["hpl_m"]))
    for sample in random.choice(finite, min(len(finite), 6)):
        binding = random.choice(list(levels)[:-2])
        limits = {key: max(values[sample], 0.01) * random.choice([1, 1.2, 100]) for key, values in levels.items()}
        limits[binding] = max(levels[binding][sample], 0.01)
        limits[binding] = random.choice([limits[binding], math.nextafter(limits[binding], 0)])
        limits = {key: float(min(value, 1e7)) for key, value in limits.items()}
        screen = Araim(**settings, max_emt_m=limits.get("emt_m"), max_sigma_acc_m=limits.get("sigma_acc_m"))
        phase = Phase(name="own", hal_m=limits["hpl_m"], val_m=limits.get("vpl_m"))
        np.testing.assert_array_equal(screen.available(replace(sky), phase), screen.evaluate(sky, phase).available)


@pytest.mark.parametrize("version", ["3.1", "4.2"])
def test_the_root_is_found_where_constellations_are_excluded(version):
    """Such subsets are weak enough to make the risk almost flat, which misleads Newton's method."""
    sky = random_sky({"G": 6, "E": 6, "R": 5}, 1e-5, dict.fromkeys("GER", 1e-4), 10, seed=3, absent=0.05)
    hpl_m = assert_as_equations(Araim(version=version, exclusion="constellation"), sky, PHASES["rnp-0.1"])[1]
    assert np.isfinite(hpl_m).sum() >= 5


@pytest.mark.parametrize("name", ["rnp-0.1", "lpv-200"])
@pytest.mark.parametrize("exclusion", ["none", "satellite"])
def test_version_4_2_does_not_depend_on_the_order_of_the_satellites(exclusion, name):
    sky = random_sky({"G": 8, "E": 7}, [1e-5, 1e-4], {"G": 1e-8, "E": 1e-4}, 20)
    screen = Araim(version="4.2", exclusion=exclusion, hpl_target_m=1)
    el_deg, az_deg = np.full((2, 15, len(sky)), np.nan)
    rows, samples = np.nonzero(sky.satellite >= 0)
    el_deg[sky.satellite[rows, samples], samples] = sky.el_deg[rows, samples]
    az_deg[sky.satellite[rows, samples], samples] = sky.az_deg[rows, samples]
    for seed in range(4):
        order = np.random.default_rng(seed).permutation(15)
        given = {key: values[order] for key, values in sky.roster.given.items()}
        roster = Roster(tuple(sky.roster.names[j] for j in order), given=given)
        shuffled = Sky.from_angles(roster, az_deg[order].T, el_deg[order].T)
        levels = [list(screen.evaluate(each, PHASES[name]).levels.values()) for each in (sky, shuffled)]
        np.testing.assert_allclose(*levels, rtol=1e-7)


@pytest.mark.parametrize("exclusion", ["none", "satellite"])
@pytest.mark.parametrize("settings", [{}, {"hpl_target_m": 1}, {"vpl_target_m": 1, "optimiser_sigma_m": (3, 3, 5)}])
def test_the_optimiser_never_loses_a_sample_or_raises_a_protection_level(settings, exclusion):
    sky = random_sky({"G": 10, "E": 10}, 1e-5, {"G": 1e-4, "E": 1e-4}, 300)
    plain, moved = (
        Araim(version="4.2", exclusion=exclusion, **each).evaluate(sky, PHASES["lpv-200"])
        for each in ({"optimise": False}, settings)
    )
    assert not (plain.available & ~moved.available).any()
    assert all((moved.levels[key] <= plain.levels[key]).all() for key in ("vpl_m", "hpl_m"))
    assert (moved.levels["vpl_m"] < plain.levels["vpl_m"]).any()


def test_a_sample_of_version_4_2_does_not_depend_on_its_batch():
    sky = random_sky({"G": 8, "E": 8}, 3e-5, {"G": 1e-8, "E": 1e-4}, 100)
    screen, phase = Araim(version="4.2", exclusion="satellite", vpl_target_m=25), PHASES["lpv"]
    together = np.array(list(screen.evaluate(sky, phase).levels.values()))
    for sample in range(0, 100, 7):
        alone = sky.reduced(np.array([sample], np.int32), np.zeros(1, np.int32), np.zeros((1, 16), bool))
        np.testing.assert_array_equal(
            np.ravel(list(screen.evaluate(alone, phase).levels.values())), together[:, sample]
        )
