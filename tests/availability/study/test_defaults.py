"""What a study assumes where it says nothing, and that a repeat keeps what was assumed then."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from gnssavail.almanacs import load_constellation, write_yuma
from gnssavail.availability import Study, load_study
from gnssavail.availability.study.prepare import prepare
from gnssavail.inputs import InputError, InputWarning, parse_time
from gnssavail.orbits import gps_seconds

FORMER = Path(__file__).parent / "former-defaults"
SMALL = Study(grid="KDEN", duration="3h", phases="npa")
MODERN = ["raim-fd", "raim-fde"]


def planned(**settings):
    (scenario,) = prepare(SMALL.replace(**settings)).plan.scenarios
    return scenario


@pytest.mark.parametrize(
    ("settings", "screens", "mask_deg"),
    [
        ({}, ["arp-fdi"], 7.5),
        ({"constellations": "Optimal_21", "start": "2026-01-01"}, ["arp-fdi"], 7.5),
        ({"constellations": "gps-24", "start": "2000-04-30"}, ["arp-fdi"], 7.5),
        ({"constellations": "gps-24", "start": "2000-05-03"}, MODERN, 5),
        ({"constellations": "gps-24"}, MODERN, 5),
        ({"selective_availability": False}, MODERN, 5),
        ({"screens": "dop"}, ["dop"], 5),
        ({"constellations": "gps-30", "screens": "raim-fd,fde"}, ["raim-fd", "fde"], 7.5),
        ({"receiver": "TSO-C129"}, ["raim-fd"], 5),
        ({"receiver": "c196", "screens": "raim-fde", "mask_deg": 0}, ["raim-fde"], 0),
    ],
)
def test_the_screen_follows_the_sky_and_the_mask_follows_the_screen(settings, screens, mask_deg):
    scenario = planned(**settings)
    assert ([each.screen.name for each in scenario.checks], scenario.mask_deg) == (screens, mask_deg)


@pytest.mark.parametrize(
    ("settings", "assumed"),
    [
        ({}, False),
        ({"start": "1999-06-01"}, True),
        ({"start": "1999-06-01", "selective_availability": False}, False),
        ({"start": "1999-06-01", "sigma_m": 8}, False),
        ({"receiver": "c129"}, True),
        ({"receiver": "c145"}, False),
        ({"receiver": "c196", "selective_availability": True}, True),
    ],
)
def test_selective_availability_follows_the_receiver_and_the_date(settings, assumed):
    assert planned(screens="raim-fd", **settings).checks[0].screen.selective_availability is assumed


def test_a_receiver_tracks_gps_alone_and_names_what_that_leaves_out():
    with pytest.warns(InputWarning) as said:
        scenario = planned(receiver="c196", added="galileo-24")
    assert {name[0] for name in scenario.constellation.names} == {"G"}
    assert [(each.message.kind, each.message.subject) for each in said] == [("no-effect", "galileo-24")]


@pytest.mark.parametrize(
    ("settings", "subject"),
    [
        ({"receiver": "c999"}, "receiver"),
        ({"receiver": "c196", "screens": "arp-fdi"}, "receiver"),
        ({"selective_availability": False, "screens": "fde"}, "selective_availability"),
        ({"selective_availability": True, "screens": "dop"}, "selective_availability"),
        ({"added": "galileo-24", "states": {"gps": {"slot_availability": 0.99}}}, "states"),
        ({"states": {"mtbf": "7300h", "mttr": 36}}, "states.mttr"),
    ],
)
def test_what_would_not_be_used_is_refused(settings, subject):
    with pytest.raises(InputError) as refusal:
        planned(**settings)
    assert refusal.value.subject == subject


def test_a_receiver_given_as_an_option_replaces_the_studys_own():
    study = SMALL.replace(screens="raim-fd", screen={"raim-fd": {"selective_availability": False}})
    with pytest.warns(InputWarning) as said:
        (scenario,) = prepare(study.override(receiver="c129")).plan.scenarios
    assert scenario.checks[0].screen.selective_availability and said[0].message.kind == "overridden"


def test_exact_states_are_refused_where_an_unseen_satellite_matters():
    network = {"constellations": ["gps-24", "waas"], "screens": "sbas", "phases": "lpv", "step": "1h"}
    with pytest.raises(InputError) as refusal:
        planned(**network, states={"slot_availability": 0.99, "exact": True})
    assert refusal.value.subject == "states.exact"


def test_the_window_ends_with_the_ephemerides_unless_a_duration_is_given():
    sky = load_constellation("gps-30", "2025-03-01")
    end_s = gps_seconds(parse_time("2025-03-01T05:00:30Z"))
    ending = [replace(each, records=(replace(each.records[0], last_gps_s=end_s),)) for each in sky.satellites]
    study = Study(constellations=sky.with_satellites(ending), start="2025-03-01", grid="KDEN", screens="raim-fd")
    summary = study.run().summary
    assert (set(summary["samples"]), set(summary["outages"])) == ({5 * 3600}, {0})
    with pytest.warns(InputWarning):
        assert set(study.replace(duration="6h").run().summary["outages"]) == {1}


def test_without_a_step_outages_are_those_of_every_second():
    ours, every_second = SMALL.replace(samples=True).run(), SMALL.replace(step="1s").run()
    assert len(ours.outages) > 1 and len(ours.samples()) == 36
    pd.testing.assert_frame_equal(ours.outages, every_second.outages)
    assert [planned(grid=name).window.step_s for name in ("rtca", "rtca-do229")] == [1800, 300]


def test_every_system_fails_in_the_states():
    both = SMALL.replace(added="glonass-24:1", step="20m", states={"slot_availability": 0.9}, max_cases=2)
    pools = both.run().scenario()["state_model"]["pools"]
    assert [(each["name"], len(each["satellites"])) for each in pools] == [("GPS", 24), ("GLONASS", 8)]


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
def test_a_result_of_the_former_defaults_repeats_with_its_own_figures(tmp_path):
    stored, study = pd.read_parquet(FORMER / "summary.parquet"), load_study(FORMER / "study.json")
    (tmp_path / "saved.toml").write_text(study.to_toml())
    repeat = study.run(tmp_path / "repeat")
    for again in (repeat, load_study(repeat.folder).run(), load_study(tmp_path / "saved.toml").run()):
        pd.testing.assert_frame_equal(again.summary[stored.columns], stored)


def test_a_swept_grid_repeats_each_point_at_its_own_step(tmp_path):
    grids = {"grid": ["KDEN", "rtca"]}
    first = SMALL.replace(sweep=grids, scenarios=[]).run(tmp_path / "first")
    manifest = json.loads((first.folder / "study.json").read_text())
    manifest["scenarios"][0] |= {"step_s": 300, "resolved": False}
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    scenarios = prepare(load_study(tmp_path / "study.json")).plan.scenarios
    assert [(each.name, each.window.step_s) for each in scenarios] == [("grid=KDEN", 300), ("grid=rtca", 1800)]


def test_a_relative_path_repeats_from_any_folder_and_after_a_move(tmp_path, monkeypatch):
    for name, pattern in (("project", "gps-24"), ("other", "gps-30")):
        write_yuma(load_constellation(pattern, "2025-03-01"), tmp_path / name / "sky.alm")
    monkeypatch.chdir(tmp_path / "project")
    study = SMALL.replace(constellations="sky.alm", start="2025-03-01", duration="90s", receiver="c129")
    inside = study.run("inside").scenario()["satellites"]
    study.run(tmp_path / "outside")

    monkeypatch.chdir(tmp_path / "other")  # It holds another file of the same name.
    assert load_study(tmp_path / "outside").run().scenario()["satellites"] == inside
    shutil.move(tmp_path / "project", tmp_path / "moved")
    assert load_study(tmp_path / "moved/inside").run().scenario()["satellites"] == inside


def test_a_dry_run_refuses_what_the_run_refuses(cli, tmp_path):
    SMALL.run(tmp_path / "taken")
    huge = ("--grid", "world:0.5", "--step", "1s", "--duration", "60d", "--samples", "--out", tmp_path / "huge")
    for options in (("--grid", "KDEN", "--out", tmp_path / "taken"), ("--grid", "KDEN", "--threads", 0), huge):
        dry, real = cli("run", *options, "--dry-run"), cli("run", *options)
        assert dry.code == real.code == 2
        assert dry.err.split()[:4] == real.err.split()[:4]
    assert not (tmp_path / "huge").exists()
