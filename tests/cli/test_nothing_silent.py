"""A run answers the question that was asked: it drops no option, loses no file and says what it assumed."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

from gnssavail.almanacs import load_constellation, write_yuma
from gnssavail.availability import Study, load_study, open_result

SMALL = ("--grid", "KJFK", "--duration", "6h", "--phase", "npa")
STUDY = Study(grid="KJFK", duration="6h", phases="npa")
FIRST_RELEASE = Path(__file__).parent.parent / "availability/format-1/result"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def almanac():
    return write_yuma(load_constellation("gps-24", "2025-03-01"), "sky.alm")


def warnings_of(answer):
    return [line for line in answer.err.splitlines() if line.startswith("warning")]


def scenario(folder="out"):
    return open_result(folder).manifest["scenarios"][0]


def test_a_clean_run_states_its_assumptions_and_warns_of_nothing(cli):
    answer = cli("run", *SMALL, "--constellation", "gps-24", "--add", "galileo-24", "--without", "A1", "--mask", "5")
    lines = dict(line.split(":", 1) for line in answer.out.partition("\n\n")[0].splitlines() if line[0] != " ")
    assert warnings_of(answer) == []
    assert "23 GPS + 24 Galileo" in lines["Satellites"] and "without G01" in lines["Satellites"]
    assert "Kennedy" in lines["Airport"] and "US" in lines["Airport"]
    assert "6h" in lines["Window"] and "5°" in lines["Mask"] and "raim-fd for npa" in lines["Screen"]


def test_the_first_releases_result_has_assumptions_too():
    assert {"Satellites", "Grid", "Window", "Mask", "Screen"} <= dict(open_result(FIRST_RELEASE).assumptions).keys()


def test_add_keeps_the_studys_own_list(cli):
    Path("study.toml").write_text(
        'added = ["inmarsat-3"]\n[[scenarios]]\nname = "a"\n[[scenarios]]\nname = "b"\nadded = "geo:0"'
    )
    assert cli("run", "study.toml", *SMALL, "--add", "waas", "--out", "out").code == 0
    assert [[each["name"] for each in one["constellations"]] for one in open_result("out").manifest["scenarios"]] == [
        ["optimized-24", "inmarsat-3", "waas"],
        ["optimized-24", "geo:0", "waas"],
    ]


@pytest.mark.parametrize(("given", "back"), [("B3", ["A1"]), ("A1,B3", []), ("G01,B3", [])])
def test_without_names_the_satellites_that_it_brings_back(cli, given, back):
    Path("study.toml").write_text('without = ["A1"]')
    answer = cli("run", "study.toml", *SMALL, "--without", given, "--out", "out")
    assert [each.subject for each in open_result("out").warnings] == back
    assert ("Doubt" in answer.out) == bool(back)


@pytest.mark.parametrize("options", ["--duration 24", "--set duration=24", "study.toml"])
def test_a_duration_with_no_unit_is_refused(cli, options):
    Path("study.toml").write_text("duration = 24")
    answer = cli("run", "--grid", "KJFK", *options.split())
    assert answer.code == 2 and "24h" in answer.err


def test_a_study_file_may_give_a_likely_duration_in_seconds():
    Path("study.toml").write_text("duration = 86400")
    assert load_study("study.toml").duration == 86_400


def test_systems_leaves_out_the_others():
    both = STUDY.replace(constellations=["gps-24", "galileo-24"], without="A1,E05")
    result = both.replace(constellations=["optimized-24", "galileo-24"], without="G01,E05", systems="GPS").run()
    assert result.summary.equals(STUDY.replace(without="G01").run().summary)
    assert "tracks only GPS" in dict(result.assumptions)["Satellites"]


def test_a_repeat_names_the_input_that_has_changed(cli, almanac):
    notice = "satellite,start,end\nG07,2025-03-01T00:00Z,2025-03-01T0{}:00Z\n"
    Path("notice.csv").write_text(notice.format(5))
    sky = ("--constellation", almanac, "--start", "2025-03-01", "--screen", "raim-fd", "--outages", "notice.csv")
    cli("run", *SMALL, *sky, "--out", "out")
    assert "has changed" not in cli("run", "out").err
    Path("notice.csv").write_text(notice.format(1))
    assert "notice.csv: the file has changed" in cli("run", "out").err


@pytest.mark.parametrize("name", ["report.html", "outage_histogram.png", "report/notes.txt", "samples/mine.txt"])
@pytest.mark.parametrize("first", [True, False], ids=["before the first run", "before an overwrite"])
def test_a_users_file_beside_a_result_is_kept(cli, name, first):
    if not first:
        cli("run", *SMALL, "--samples", "--out", "out")
    Path("out", name).parent.mkdir(parents=True, exist_ok=True)
    Path("out", name).write_text("mine")
    assert cli("run", *SMALL, "--mask", "5", "--out", "out", "--overwrite").code == 0
    assert (Path("out", name).read_text(), scenario()["mask_deg"]) == ("mine", 5)


@pytest.mark.parametrize("name", ["study.json", "summary.parquet", "report.html", ".unfinished/notes.txt"])
def test_a_users_file_under_a_name_that_we_need_is_refused(cli, name):
    Path("out", name).parent.mkdir(parents=True)
    Path("out", name).write_text("{}")
    answer = cli("run", *SMALL, "--out", "out", "--overwrite", "--report")
    assert (answer.code, Path("out", name).read_text()) == (2, "{}")
    assert name.partition("/")[0] in answer.err


def test_a_copy_without_its_record_is_replaced_but_its_report_stays(cli):
    shutil.copytree(FIRST_RELEASE, "out")
    Path("out/report.html").write_text("Edited. <footer>Written by gnssavail 0.1.0</footer>")
    assert cli("run", *SMALL, "--out", "out", "--overwrite").code == 0
    assert Path("out/report.html").read_text().startswith("Edited.") and not Path("out/samples").exists()


def test_a_record_from_elsewhere_cannot_reach_outside_its_folder(cli):
    Path("mine.txt").write_text("")
    cli("run", *SMALL, "--out", "out")
    empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    Path("out/.gnssavail-written.json").write_text(json.dumps({"../mine.txt": empty}))
    assert cli("run", *SMALL, "--out", "out", "--overwrite").code == 0
    assert Path("mine.txt").exists()


def test_a_study_as_a_file_or_a_command_gives_the_same_tables(cli, almanac):
    study = STUDY.replace(
        constellations=[almanac], added="geo:-54", start="2025-03-01", without="G03", mask_deg=-1, baro=True,
        screens=["fde", {"name": "fde", "label": 'my "quiet" one', "sigma_m": 9}], sweep={"hal_m": [200, 400]},
    )  # fmt: skip
    expected = study.run().summary
    Path("elsewhere").mkdir()
    Path("elsewhere/saved.toml").write_text(study.to_toml())
    assert load_study("elsewhere/saved.toml").run().summary.equals(expected)
    assert cli(*shlex.split(study.command())[1:], "--out", "out").code == 0
    assert open_result("out").summary.equals(expected)
