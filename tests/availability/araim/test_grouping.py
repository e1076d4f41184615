"""Grouped fault modes, against the full list on skies that are small enough for it."""

from itertools import product

import numpy as np
import pytest

from gnssavail.availability import PHASES, Study
from gnssavail.availability.screens import Araim
from gnssavail.availability.screens.araim.modes import Faults, monitored_modes
from gnssavail.inputs import InputError

from .skies import random_sky
from .test_equations import assert_as_equations

GROUPED = {"grouped_systems": "L", "group_above": 0}
LOW = {"L": {"ura_m": 1, "p_sat": 1e-3, "p_const": 1e-4}}


def low_sky(seed, samples):
    sky = random_sky({"G": 9, "E": 7, "L": 9}, 1e-5, {"G": 1e-8, "E": 1e-4, "L": (0, 1e-4)[seed % 2]}, samples, seed)
    sky.roster.given["p_sat"][16:] = (1e-3, 1e-3, 1e-4)[seed % 3]
    return sky


@pytest.mark.parametrize("version", ["3.1", "4.2"])
@pytest.mark.parametrize("seed", range(6))
def test_grouping_never_lowers_a_level(version, seed):
    sky, settings = low_sky(seed, 12), {"version": version, "exclusion": "none", "optimise": False}
    for phase in (PHASES["lpv"], PHASES["rnp-0.1"]):
        full, grouped = Araim(**settings), Araim(**settings, **GROUPED)
        assert grouped.fault_modes(sky, phase)[0].sum() < full.fault_modes(sky, phase)[0].sum()
        full_m, grouped_m = (each.evaluate(sky, phase).levels for each in (full, grouped))
        for name in full_m.keys() & {"hpl_m", "vpl_m"}:
            assert np.isfinite(grouped_m[name]).all() and (grouped_m[name] >= full_m[name] * (1 - 2e-9)).all()


@pytest.mark.parametrize(("version", "phase"), [("3.1", "lpv"), ("4.2", "lpv"), ("4.2", "rnp-0.1")])
def test_the_kernels_give_the_grouped_levels_of_the_equations(version, phase):
    assert_as_equations(Araim(version=version, **GROUPED), low_sky(1, 1), PHASES[phase])


def test_every_fault_is_covered_by_a_mode_or_paid_for():
    """The oracle goes through all 2^10 ways in which nine satellites and one system can fail."""
    low = np.arange(9) >= 3
    p_sat, p_const = np.where(low, 1e-3, 1e-5), np.where(low, 1e-4, 0)
    faults = Faults(low.astype(int), p_sat, p_const, np.ones(9), np.ones(9), low)
    parameters = Araim(exposure="0s", group_above=0).parameters(PHASES["lpv"])
    modes = monitored_modes(faults, np.zeros((1, 9), bool), parameters, lambda removes: np.ones(len(removes), bool))
    priors, row_of = np.append(p_sat, 1e-4), {each.tobytes(): row for row, each in enumerate(modes.removes)}
    expected = np.zeros(len(modes.prior) + 1)
    for happens in map(np.array, product([False, True], repeat=10)):
        removes = happens[:9] | (low & happens[9])
        row = row_of.get(removes.tobytes(), row_of.get((removes | low).tobytes(), -1))
        expected[row] += np.where(happens, priors, 1 - priors).prod()
    assert (modes.removes[:, low].sum(axis=1) <= 1).sum() + modes.removes[:, low].all(axis=1).sum() == len(modes.prior)
    shortfall = expected[1:-1] - modes.prior[1:]
    assert (shortfall > -1e-15).all() and modes.p_unmonitored <= parameters.p_thres
    assert shortfall.sum() + expected[-1] == pytest.approx(modes.p_unmonitored, rel=1e-5)


def test_588_satellites_run_grouped_and_are_refused_without():
    def study(**settings):
        sources = ["gps-24-2020", "galileo-24", "walker:588/12/1:87.9:1200"]
        screen = Araim(support=LOW, exclusion="none", **settings)
        return Study(
            constellations=sources, grid="BIKF", screens=[screen], phases=["rnp-0.1"], duration="1h", step="10m"
        )

    assert study().run().summary.availability.item() == 1
    with pytest.raises(InputError) as caught:
        study(grouped_systems="none").check()
    assert caught.value.kind == "too-many-modes"
