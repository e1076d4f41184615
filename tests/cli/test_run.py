"""run, compare, design, levels and list give what the library gives, and refuse bad input in one line."""

import io
import json
import math
import os
import re
import subprocess
import sys

import pandas as pd
import pytest

from gnssavail.almanacs import load_constellation
from gnssavail.availability import Study, load_study, open_result

SMALL = ("--grid", "KJFK,KLAX", "--duration", "6h", "--phase", "npa")
STUDY = Study(grid="KJFK,KLAX", duration="6h", phases="npa")


def test_every_option_reaches_the_study(cli, tmp_path):
    options = "--constellation gps-24 --add waas --without A1,G07 --start 2025-03-01T02:00+02:00 --step 10m --mask 5"
    more = "--screen fde --baro --critical --percentile 50 --samples --set screen.fde.sigma_m=20 --threads 1"
    answer = cli("run", *SMALL, *options.split(), *more.split(), "--out", tmp_path)
    stored = open_result(tmp_path)
    sky = {"constellations": ["gps-24", "waas"], "without": ["A1", "G07"], "start": "2025-03-01", "step": 600}
    ours = STUDY.replace(**sky, mask_deg=5, screens="fde", baro=True, sigma_m=20, critical=True, samples=True).run()
    assert answer.code == 0 and stored.has("percentiles")
    pd.testing.assert_frame_equal(stored.samples(), ours.samples())
    assert re.search(rf"base +fde +npa +{100 * ours.summary['availability'].item():.3f}", answer.out)
    assert "72 geometries" in answer.err and "geometries" not in answer.out
    assert (tmp_path / "outage_histogram.png").read_bytes().startswith(b"\x89PNG")


def test_a_study_runs_from_a_real_almanac(cli, reference_data, tmp_path):
    almanac = reference_data / "yuma/gps_2015_wk0819.alm"
    answer = cli(
        "run", *SMALL, "--constellation", almanac, "--start", "2015-05-05", "--screen", "raim-fd", "--out", tmp_path
    )
    result = open_result(tmp_path)
    assert (answer.code, result.summary["availability"].item(), list(result.manifest["checksums"])) == (
        0,
        1,
        [str(almanac)],
    )
    assert "days" in cli("run", *SMALL, "--constellation", almanac, "--start", "2016-05-05").err


def test_continuity_is_asked_for_by_options_and_repeats(cli, tmp_path):
    options = ("run", *SMALL, "--continuity", "15s", "--mtbf", "9740h")
    assert cli(*options).code == 2
    assert cli(*options, "--critical", "--out", tmp_path).code == 0
    stored, study = open_result(tmp_path), load_study(tmp_path)
    assert (study.continuity, study.mtbf) == (15, 9740 * 3600)
    assert (stored.summary[["continuity_risk", "sudden_failure_risk"]] > 0).all(axis=None)
    (tmp_path / "saved.toml").write_text(study.to_toml())
    assert load_study(tmp_path / "saved.toml").run().summary.equals(stored.summary)


def test_failures_and_states_are_printed(cli):
    out = cli("run", *SMALL, "--set", "states=0.9,0.05").out
    result = STUDY.replace(states=[0.9, 0.05]).run()
    assert result.failures["worst"].iloc[1] == "base without A2" and "G02 (A2)" in out
    assert re.search(rf"{100 * result.summary['probability_weighted_availability'][0]:.3f} +0\.05\n", out)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--step 0", "step"),
        ("--without Z9", "Z9"),
        ("--constellation optimised-24", "optimized-24"),
        ("--screen arp-fid", "arp-fdi"),
        ("--phase cat3", "means nothing"),
        ("--set mask_dg=5", "mask_deg"),
        ("--set receivers=2", "Write screen.gbas.receivers"),
        ("--set raim-fd.ura_m=2", "under screen.raim-fd"),
        ("--grid 95,-100", "latitude"),
        ("--set sigma_m=8", "ceilings"),
        ("--failures 25", "has 24"),
        ("--mask 5 --set mask_deg=6", "both"),
        ("--grid sites.csv", r"sites\.csv, line 3: .*95"),
        ("--grid totals.csv", r"totals\.csv, line 3: .*row of totals"),
        ("--constellation sites.csv", r"sites\.csv"),
        ("--constellation empty.alm", r"empty\.alm: .*empty"),
        ("volpe-conos", "volpe-conus"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text("lat,lon\n1,2\n95,3\n")
    (tmp_path / "totals.csv").write_text("name,lat,lon\nA,1,2\nTotal,1,2\n")
    (tmp_path / "empty.alm").touch()
    answer = cli("run", *options.split(), "--out", "out")
    assert (answer.code, answer.out, (tmp_path / "out").exists()) == (2, "", False)
    assert re.fullmatch(f"error: .*{message}.*\n", answer.err)


def test_compare_prints_and_stores_the_change(cli, tmp_path):
    before, after = STUDY.run(tmp_path / "a"), STUDY.replace(added="inmarsat-3").run(tmp_path / "b")
    change = after.summary["availability"].item() - before.summary["availability"].item()
    assert f"{100 * change:+.3f}" in cli("compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path).out
    assert pd.read_parquet(tmp_path / "change_overall.parquet")["availability_change"].item() == change > 0


def test_design_writes_what_it_printed_and_keeps_an_earlier_file(cli, tmp_path):
    arguments = ("design", *SMALL, "--geos", 1, "--evaluations", 16, "--out", tmp_path / "geo.csv")
    printed = float(re.search(r"([\d.]+)% after", cli(*arguments).out)[1])
    written = load_constellation(tmp_path / "geo.csv", "2020-01-01")
    assert len(written) == 25
    assert 100 * STUDY.replace(constellations=written, screens="arp-fdi", step="5m").run().summary[
        "availability"
    ].item() == pytest.approx(printed, abs=1e-3)
    assert "--overwrite" in cli(*arguments).err


def test_levels_gives_the_textbook_dop_and_infinity_where_there_is_no_level(cli, tmp_path):
    path = tmp_path / "sky.csv"
    path.write_text("PRN;Azimuth;Elevation\nG01;0;90\nG02;0;0\nG03;120,0;0\nG04;240;0\n")
    assert json.loads(cli("levels", path, "--screen", "dop").out)["pdop"] == pytest.approx(math.sqrt(8 / 3))
    levels = json.loads(cli("levels", path, "--screen", "arp-fdi", "--phase", "npa").out)
    assert (levels["available"], levels["hpl_m"]) == (False, math.inf)
    assert "give one phase" in cli("levels", path, "--screen", "arp-fdi").err


def test_list_names_the_built_ins_and_a_screens_settings(cli):
    names = {line.split()[0] for line in cli("list").out.splitlines() if line}
    assert {"optimized-24", "conus", "araim", "laas-fte", "lpv-200", "volpe-conus"} <= names
    assert re.search(r"sigma_m +33", cli("list", "arp-fdi").out)


def test_names_survive_an_old_encoding_and_an_ascii_locale(cli, tmp_path, monkeypatch):
    (tmp_path / "sites.csv").write_bytes("name,lat,lon\nZürich,47,8\nTromsø,69,19\n".encode("cp1252"))
    assert "not UTF-8" in cli("run", *SMALL[2:], "--grid", tmp_path / "sites.csv", "--out", tmp_path).err
    monkeypatch.setattr(sys, "stdout", stdout := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert cli("table", "locations", tmp_path).code == 0
    assert pd.read_csv(io.BytesIO(stdout.buffer.getvalue()))["location"].tolist() == ["Zürich", "Tromsø"]


def test_the_first_run_shows_its_compilation_and_the_second_has_none(tmp_path):
    command = [sys.executable, "-m", "gnssavail.cli", "run", "--grid", "KJFK", "--screen", "dop", "--step", "1h"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    environment.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)
    first, second = (subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2))
    assert "Compiling the kernels" in first.stderr
    assert "Compiling" not in second.stderr
    assert first.stdout == second.stdout != ""
