"""The oracle is the definition: a satellite serves a dual-frequency screen if it sends L1 and L5."""

import numpy as np
import pytest

from gnssavail.availability.screens.signals import has_both_frequencies
from gnssavail.geometry import Roster
from gnssavail.inputs.errors import InputError, warnings_given

NAMES = ("G01", "G02", "G03", "G04", "E01")
SIGNALS = (frozenset({"L1", "L2", "L5"}), frozenset({"L1", "L2"}), None, frozenset({"L5"}), frozenset({"L1", "L5"}))

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")


def test_a_missing_signal_leaves_a_satellite_out():
    with warnings_given() as given:
        usable = has_both_frequencies(Roster(NAMES, signals=SIGNALS), "araim", np.array(NAMES) != "G03")
    assert usable.tolist() == [True, False, False, False, True]
    assert [(each.kind, each.subject, each.doubt) for each in given] == [
        ("missing-signal", "G02, G04", False),
    ]


def test_unknown_signals_are_refused_every_time():
    roster = Roster(NAMES, signals=SIGNALS)
    for _ in range(2):
        with pytest.raises(InputError) as caught:
            has_both_frequencies(roster, "araim")
        assert (caught.value.kind, caught.value.subject) == ("unknown-signals", "G03")


def test_a_pattern_has_every_signal_and_gives_no_warning():
    with warnings_given() as given:
        assert has_both_frequencies(Roster(NAMES), "araim").all()
    assert not given


def test_the_warnings_pass_over_satellites_that_the_screen_would_not_use():
    with warnings_given() as given:
        has_both_frequencies(Roster(NAMES, signals=SIGNALS), "araim", np.array([True, True, False, False, True]))
    assert [each.subject for each in given] == ["G02"]
