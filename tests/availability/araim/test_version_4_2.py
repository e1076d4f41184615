"""The rules that 4.2 adds, which the kernels and `equations.py` share. The oracles are values worked by hand."""

import numpy as np
import pytest

from gnssavail.availability.screens.araim.equations import missed_detection_caps
from gnssavail.availability.screens.araim.modes import Faults, candidates, consolidated, fault_events
from gnssavail.availability.screens.araim.parameters import DEFAULTS

HOURLY = DEFAULTS["4.2", False]
# Three satellites whose faults last half an hour, in a constellation whose faults last two.
EVENTS = fault_events(Faults(np.zeros(3, int), *(np.full(3, each) for each in (1e-5, 1e-4, 0.5, 2.0))))
MODES = candidates(EVENTS, HOURLY)


def test_a_fault_is_likelier_over_the_exposure_time_by_how_often_it_can_recur():
    assert MODES.prior[1:5] == pytest.approx([1e-5, 1e-5, 1e-5, 1e-4], rel=1e-3)
    assert MODES.exposure_prior[1:5] == pytest.approx([3e-5, 3e-5, 3e-5, 1.5e-4], rel=1e-3)


@pytest.mark.parametrize(("max_pmd", "caps"), [(True, [1, 3 / 450, 1.5 / 450]), (False, [1, 1, 1])])
def test_max_pmd_caps_a_mode_at_its_probability_over_the_exposure_time(max_pmd, caps):
    assert missed_detection_caps(MODES, HOURLY._replace(max_pmd=max_pmd))[[0, 1, 4]] == pytest.approx(caps, rel=1e-3)


@pytest.mark.parametrize(("fc_thres", "priors"), [(0.09, [1, 1e-5, 1e-5, 1e-5, 1e-4]), (0.11, [1, 1.3e-4])])
def test_a_rare_mode_joins_its_constellation_and_brings_its_probability(fc_thres, priors):
    modes = consolidated(MODES, EVENTS, fc_thres)
    assert modes.prior == pytest.approx(priors, rel=1e-3)
    assert modes.exposure_prior.sum() == pytest.approx(MODES.exposure_prior.sum(), abs=1e-15)
