"""Version 4.2 against Stanford's MAAST for ARAIM 2 (commit ab70e2a), on its 28 geometries and seven runs."""

import json

import numpy as np
import pytest

from gnssavail.availability.phases import PHASES
from gnssavail.availability.screens import Araim
from gnssavail.geometry import Roster, Sky

RUNS = [
    "horizontal_fde",
    "horizontal_fd",
    "horizontal_fde_optimised",
    "vertical_fd_default_isd",
    "vertical_fd_1m",
    "vertical_fd_1m_max_pmd",
    "vertical_fd_1m_max_pmd_optimiser_on",
]
OUR_NAMES = {
    "phmi_vertical": "p_hmi_vertical",
    "phmi_horizontal": "p_hmi_horizontal",
    "pfa_vertical": "p_false_alarm_vertical",
    "pfa_horizontal": "p_false_alarm_horizontal",
    "n_es_integrity": "effective_samples_integrity",
    "n_es_continuity": "effective_samples_continuity",
    "sigma_acc_max_m": "optimiser_sigma_m",
    "optimised": "optimise",
}
AS_MAAST = {"stopping_rules": "maast", "emt_prior": "exact"}


@pytest.fixture(scope="module")
def maast(reference_data):
    return json.loads((reference_data / "maast" / "araim42.json").read_text())


def sky_of(maast, number):
    geometry = next(each for each in maast["geometries"] if each["id"] == number)
    return Sky.from_angles(Roster(tuple(geometry["satellite"])), geometry["az_deg"], geometry["el_deg"])


def check_of(maast, name, **changes):
    run = maast["runs"][name]
    settings = {OUR_NAMES.get(key, key): value for key, value in run["settings"].items()}
    settings |= {"exposure": f"{round(settings.pop('t_exp_h') * 3600)}s", "support": maast["support"][run["support"]]}
    return Araim(version="4.2", airborne="dfmc", **settings | changes), PHASES[
        "lpv-200" if "vpl_m" in run else "rnp-0.1"
    ]


def levels_of(maast, name, number, **changes):
    screen, phase = check_of(maast, name, **changes)
    return {
        key: values[0]
        for key, values in screen.evaluate(sky_of(maast, number), phase).levels.items()
        if "fom" not in key
    }


def pairs(maast, name, **changes):
    """Each geometry's id, a level's name, our value and MAAST's. Where MAAST has none, ours must be unavailable."""
    for index, geometry in enumerate(maast["geometries"]):
        ours = levels_of(maast, name, geometry["id"], **changes)
        if maast["runs"][name]["hpl_m"][index] is None:
            assert ours["hpl_m"] == ours["vpl_m"] == np.inf
        else:
            yield from ((geometry["id"], key, ours[key], maast["runs"][name][key][index]) for key in ours)


@pytest.mark.parametrize("name", RUNS)
def test_with_maast_s_stopping_rules_every_value_is_met_to_a_millimetre(maast, name):
    compared = list(pairs(maast, name, **AS_MAAST))
    assert len(compared) >= 28
    assert [each for each in compared if not abs(each[2] - each[3]) <= 0.001] == []


@pytest.mark.parametrize("name", RUNS)
def test_finishing_each_group_of_modes_stays_within_five_percent(maast, name):
    """In geometries 4 and 13 MAAST stops partway through a group, and misses the modes that set the level."""
    for number, key, ours, theirs in pairs(maast, name, emt_prior="exact"):
        if name.startswith("horizontal_fde") and number in (4, 13):
            assert ours / theirs == pytest.approx({4: 1.107, 13: 1.353}[number], abs=0.001)
        else:
            assert ours == pytest.approx(theirs, abs=0.001 if key == "sigma_acc_m" else 0.05 * theirs)


@pytest.mark.parametrize(
    ("name", "changes", "number", "expected"),
    [
        ("vertical_fd_default_isd", {"max_pmd": True}, 35, {"hpl_m": 43.3526, "vpl_m": 48.2695}),
        (
            "horizontal_fd",
            {"effective_samples_integrity": 1, "effective_samples_continuity": 1},
            35,
            {"hpl_m": 26.8021},
        ),
        (
            "vertical_fd_1m_max_pmd_optimiser_on",
            {"vpl_target_m": 15},
            39,
            {"hpl_m": 19.8359, "vpl_m": 23.6697, "emt_m": 12.4829, "sigma_acc_m": 1.86},
        ),
    ],
    ids=["max-pmd", "modified q", "vertical optimiser"],
)
def test_further_values_that_the_runs_hardly_reach(maast, name, changes, number, expected):
    found = levels_of(maast, name, number, **AS_MAAST, **changes)
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("name", "modes", "p_unmonitored"), [("horizontal_fd", 89, 8.925e-8), ("vertical_fd_default_isd", 19, 5.616e-8)]
)
def test_the_modes_of_the_first_geometry(maast, name, modes, p_unmonitored):
    screen, phase = check_of(maast, name, **AS_MAAST)
    count, rest = screen.fault_modes(sky_of(maast, 1), phase)
    assert count == modes
    assert rest == pytest.approx(p_unmonitored, abs=1e-11)


@pytest.mark.parametrize("name", ["horizontal_fde_optimised", "vertical_fd_1m_max_pmd_optimiser_on"])
def test_the_version_s_defaults_are_maast_s_examples_but_for_one_false_alarm_budget(maast, name):
    screen, phase = check_of(maast, name)
    ours, theirs = Araim(version="4.2").parameters(phase), screen.parameters(phase)
    unread = {"p_exc_thres": 1, "p_false_alarm_horizontal": 9e-7} if ours.vertical else {"p_false_alarm_vertical": 1e-9}
    assert ours._replace(**unread) == theirs


def test_the_optimiser_does_not_raise_the_vpl_to_lower_the_hpl(maast):
    """MAAST's takes this geometry's VPL from 24.2 to 29.1 m."""
    plain = levels_of(maast, "vertical_fd_1m_max_pmd", 19, **AS_MAAST)
    moved = levels_of(maast, "vertical_fd_1m_max_pmd_optimiser_on", 19, **AS_MAAST, vpl_target_m=15)
    assert moved["vpl_m"] == plain["vpl_m"] == pytest.approx(24.2, abs=0.05)
    assert moved["hpl_m"] < plain["hpl_m"]
