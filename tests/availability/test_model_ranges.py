"""A model that is used where it does not hold says so in the result. The oracle is the list of cases below."""

import json

import pytest

from gnssavail.availability import Study, protection_levels
from gnssavail.geometry import Roster, Sky

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
OWN_CURVE = {"el_deg": [0, 90], "sigma_m": [1, 0.2]}


def run(screen, constellations="gps-24", **more):
    settings = {"grid": "KORD", "duration": "10m", "mask_deg": 5} | more
    return Study(constellations=constellations, screens=[screen], **settings).run()


def doubts(result):
    return [each.subject for each in result.warnings if each.kind == "model-range" and each.doubt]


@pytest.mark.parametrize("screen", ["gbas", "laas-mh", "laas-terminal", {"name": "sbas", "udrei": 5}])
def test_designators_below_5_degrees_are_a_doubt(screen):
    assert doubts(run(screen, added="waas", mask_deg=4.9)) == ["mask_deg"]
    assert doubts(run(screen, added="waas")) == []


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"ground": OWN_CURVE}, ["mask_deg"]),
        ({"ground": OWN_CURVE, "airborne": 0.3}, []),
        ({"ground": {"el_deg": [5, 90], "sigma_m": [1, 0.2]}}, []),
    ],
)
def test_a_users_own_curves_hold_wherever_they_are_given(settings, expected):
    assert doubts(run({"name": "gbas", **settings}, mask_deg=0)) == expected


@pytest.mark.parametrize(
    ("added", "settings", "expected"),
    [
        ("galileo-24", {}, ["Galileo"]),
        (["galileo-24", "beidou-30"], {"ground_by_system": {"galileo": "gad-c"}}, ["BeiDou"]),
        (["glonass-24", "waas"], {}, []),
        ("glonass-24", {"ground": 0.2}, ["GLONASS"]),
        ("galileo-24", {"ground": 0.2}, []),
    ],
)
def test_a_system_without_ground_curves_of_its_own_is_a_doubt(added, settings, expected):
    assert doubts(run({"name": "gbas", **settings}, added=added)) == expected


@pytest.mark.parametrize("screen", ["raim-fd", "raim-fde", "arp-fd", "arp-fdi", "fde"])
def test_one_fault_at_a_time_is_a_doubt_without_gps_and_a_stated_limit_beside_it(screen):
    assert doubts(run(screen, "galileo-24")) == ["Galileo"]
    mixed, clean = run(screen, added="galileo-24"), run(screen, added="waas")
    assert doubts(mixed) == [] and any("Galileo (prior 0.0002)" in line for line in mixed.stand_ins)
    assert not clean.warnings and not any("fails at a time" in line for line in clean.stand_ins)


def test_what_counts_is_the_satellites_that_are_left():
    both = ["gps-24", "galileo-24"]
    assert doubts(run("raim-fd", both, systems="Galileo")) == ["Galileo"]
    assert doubts(run("raim-fd", both, without=[f"G{n:02}" for n in range(1, 25)])) == ["Galileo"]
    assert doubts(run("raim-fd", ["glonass-24", "beidou-30", "waas"])) == ["BeiDou, GLONASS"]


def test_the_doubt_is_in_the_printed_answer_and_the_stored_result(cli, tmp_path):
    options = "--constellation galileo-24 --grid KORD --duration 10m --screen raim-fd --phase npa"
    assert "one satellite fails at a time" in cli("run", *options.split(), "--out", tmp_path / "a").out
    stored = json.loads((tmp_path / "a" / "study.json").read_text("utf-8"))["warnings"]
    assert [(each["kind"], each["doubt"]) for each in stored] == [("model-range", True)]


@pytest.mark.parametrize(
    ("system", "low_deg", "screen", "phase", "count"),
    [
        ("G", 5, "gbas", "cat1", 0),
        ("G", 3, "gbas", "cat1", 1),
        ("E", 3, "gbas", "cat1", 2),
        ("E", 3, "raim-fd", "npa", 1),
    ],
)
def test_one_geometrys_levels_carry_their_doubts(system, low_deg, screen, phase, count):
    roster = Roster(tuple(f"{system}0{n}" for n in range(1, 7)))
    sky = Sky.from_angles(roster, [10, 75, 140, 200, 255, 320], [12, 48, 22, 70, low_deg, 33])
    assert len(protection_levels(sky, screen, phase)["doubts"]) == count


def test_a_prediction_carries_the_doubt(cli):
    options = "KORD --constellation galileo-24 --allow-pattern --start 2025-03-01 --duration 10m --json"
    assert "one satellite fails at a time" in json.dumps(json.loads(cli("predict", *options.split()).out)["doubts"])
