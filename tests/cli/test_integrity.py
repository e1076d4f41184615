import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from gnssavail.availability import Study
from gnssavail.grids import Grid
from gnssavail.reports import marginal_geometries

SKY = """satellite,az_deg,el_deg,sigma_m,residual_m
G02,35,62,0.25,0.12
G05,110,24,0.35,-0.3
G09,172,41,0.3,0.08
G14,228,15,0.45,9.1
G17,281,53,0.25,-0.21
G23,322,19,0.4,0.25
G28,68,11,0.5,-0.05
"""
FILES = {
    "sky.csv": SKY,
    "four.csv": "\n".join(SKY.splitlines()[:5]),
    "twice.csv": SKY + "g02,1,45,1,0\n",
    "negative.csv": SKY.replace("0.35", "-0.35"),
    "threats.csv": "threat;bias;error_m\n$lead;4,5;0,8\nringing;20;3,9\n",
    "step.csv": "time_s,error\n0,1\n",
    "backwards.csv": "time_s,error\n0,0\n5,1\n4,1\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.fixture
def answer(cli):
    def run(line):
        done = cli("integrity", *line.split(), "--json")
        assert done.code == 0, done.err
        return json.loads(done.out)

    return run


def test_isolate_weights_by_the_files_sigmas(answer, tmp_path):
    found = answer("isolate sky.csv --out figures --format svg")
    assert (found["status"], found["left_out"], found["suspects"][0]["satellite"]) == ("isolated", ["G14"], "G14")
    assert found["shift_m"] < 1 < found["protected_radius_m"] < 10
    assert "G14" in (tmp_path / "figures/parity-space.svg").read_text()


def test_ramps_are_seeded_and_take_nested_settings(answer):
    line = "ramps --geometry sky.csv --runs 50 --set noise.bias-m=22 --set ramp_m_s=3 --seed "
    first, again = answer(line + "1"), answer(line + "1")
    assert first == again
    assert (first["settings"]["noise"]["bias_m"], first["rates"][1]["count"]) == (22, 50)


def test_alarms_scale_the_noise_on_a_grid_with_another_sigma(answer):
    found = answer("alarms --satellites 6 --baro --count 2 --alarm-rate 0.03 --runs 40000 --set monitor.sigma_m=32")
    assert found["rates"][0]["rate"] == pytest.approx(0.03, abs=0.0035)


def test_table_4_is_shown_only_where_it_holds(answer):
    assert [row["published_m"] for row in answer("ceilings --phase terminal")["ceilings"][:3]] == [1074, 1139, 1139]
    found = answer("ceilings --sigma 8 --geometry four.csv")
    assert "published_m" not in found["ceilings"][0]
    assert (found["protected_radius_m"], found["own_ceiling_m"]) == (np.inf, 0)


def test_closed_forms_follow_their_options(answer):
    assert answer("miss-counts --runs 10 --p-missed-detection 1/2")["counts"][0]["exactly"] == pytest.approx(2**-10)
    assert answer("baro --set outage_s=0 --set cruise_change_ft=0 --set vdop=2")["en_route_m"] == pytest.approx(66.6)
    assert answer("vpl --integrity-risk 8e-7")["k_fault_free"] == pytest.approx(norm.isf(1e-7))
    assert answer("misleading --phase cat3 --geometry sky.csv")["peak"] == pytest.approx(norm.sf(4.28))
    assert answer("budget --set exposure_s=1500")["vdb_corruption"] == pytest.approx(5e-10, abs=1e-20)
    assert answer("continuity --set raim_availability=1")["vdb_without_raim"] == 0


def test_risk_from_a_geometry_and_from_receivers(answer):
    assert [row["alarm"] for row in answer("risk sky.csv")["estimates"]] == [True, True]
    found = answer("risk --positions 0,0,6 --sigma-ground 0.8 --sigma-air 0")
    assert [row["estimate_m"] for row in found["hypotheses"]] == pytest.approx([2, 3, 3, 0])


def test_threats_pass_or_fail(answer, cli):
    found = answer("merr threats.csv")
    assert [(row["threat"], row["passes"]) for row in found["threats"]] == [("$lead", False), ("ringing", True)]
    assert found["all_pass"] is False
    # An error that is whole at once meets a monitor that has seen nothing.
    at_once_m = answer("merr threats.csv --transients step.csv")["threats"][1]["merr_m"]
    assert at_once_m == pytest.approx(0.25 * (5.81 - norm.isf(1e-3)), rel=1e-5)
    assert "no column statistic" in cli("integrity", "merr", "--transients", "step.csv").err
    assert ["all_pass", "no"] in [line.split() for line in cli("integrity", "merr", "threats.csv").out.splitlines()]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("isolate twice.csv", "twice.csv, line 9: the satellite 'g02' is listed twice"),
        ("isolate four.csv", "four.csv: the geometry cannot detect"),
        ("risk negative.csv", "negative.csv, line 3: sigma_m"),
        ("risk", "give either"),
        ("merr --transients backwards.csv", "backwards.csv, line 4"),
        ("ramps --geometry sky.csv --grid conus", "not both"),
        ("ramps --set monitor.sigma=3", "Did you mean 'sigma_m'"),
        ("alarms --alarm-rate 0.03", "--satellites 7"),
        ("ceilings --phase cat3", "unknown phase"),
        ("ceilings --sigma -1", "sigma_m must be greater than 0"),
        ("vpl --p-fault 1.5", "p_fault must be a probability"),
        ("vpl --p-fault 1/0", "divides by zero"),
        ("budget --set k_ffmd=5", "infeasible"),
        ("baro --set vdop", "KEY=VALUE"),
        ("baro --format gif", "figure format"),
    ],
)
def test_bad_input(cli, line, message):
    done = cli("integrity", *line.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("ceilings --geometry sky.csv", "'residual_m'"),
        ("misleading --geometry sky.csv", "'residual_m'"),
        ("alarms --geometry sky.csv --runs 9", "'residual_m'"),
        ("alarms --geometry sky.csv --runs 9 --phase terminal", "--phase"),
        ("misleading --geometry sky.csv --set sigma_ground_m=1", "sigma_ground_m"),
        ("ceilings --hal 100 --phase terminal", "--phase"),
        ("continuity --phase npa", "--phase"),
        ("risk --positions 0,0,6 --sigma-ground 0.8 --sigma-air 0 --axis east", "--axis"),
        ("merr --transients step.csv --set smoothing_time_constant_s=30", "smoothing_time_constant_s"),
        ("baro --format svg", "--format"),
    ],
)
def test_what_a_command_does_not_use_is_named(cli, line, named):
    done = cli("integrity", *line.split())
    assert done.code == 0 and f"{named} is not used" in done.err


@pytest.mark.parametrize("line", ["isolate sky.csv", "risk sky.csv", "merr threats.csv", "merr --transients step.csv"])
@pytest.mark.parametrize(("heading", "code"), [("remark", 0), ("unit", 2)])
def test_an_extra_column_is_named_or_refused(cli, tmp_path, line, heading, code):
    table = tmp_path / line.split()[-1]
    header, *rows = table.read_text().splitlines()
    mark = ";" if ";" in header else ","
    table.write_text("\n".join([f"{header}{mark}{heading}", *(f"{row}{mark}feet" for row in rows)]))
    done = cli("integrity", *line.split())
    assert done.code == code and heading in done.err


def test_figures_are_replaced_only_with_overwrite_and_never_the_users(cli, tmp_path):
    line = ("integrity", "baro", "--out", "figures")
    first, again, forced = cli(*line), cli(*line), cli(*line, "--overwrite")
    assert (first.code, again.code, again.out, forced.code) == (0, 2, "", 0)
    (figure := tmp_path / "figures/baro-budget.png").write_text("mine")
    assert cli(*line, "--overwrite").code == 2
    assert figure.read_text() == "mine"


def test_a_monte_carlo_refuses_an_existing_figure_before_it_starts(cli, tmp_path):
    (tmp_path / "ramps.png").write_text("mine")
    done = cli("integrity", "ramps", "--geometry", "missing.csv", "--out", ".")
    assert done.code == 2 and "ramps.png" in done.err


def test_marginal_geometries_heed_a_sites_own_mask():
    def lowest_deg(grid):
        geometries = marginal_geometries(["gps-24-2020", "galileo-24"], grid, "en-route", count=3, start="2025-01-01")
        return np.degrees(np.arcsin(min(-each[:, 2].max() for each in geometries)))

    assert lowest_deg(Grid.from_sites(40, -105)) < 20 <= lowest_deg(Grid.from_sites(40, -105, mask_deg=[20]))


def test_help_needs_no_heavy_library():
    code = (
        "import sys; from gnssavail.cli.main import main; main(['integrity', 'ramps', '--help']); print(*sys.modules)"
    )
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "--runs" in words
    assert not {"numpy", "scipy", "pandas", "matplotlib"} & set(words)


def test_continuity_from_a_run_against_its_own_samples(answer, cli):
    study = Study(
        constellations=["gps-24"],
        grid="KDEN",
        step="20m",
        mask_deg=15,
        screens=["raim-fd", "raim-fde"],
        phases=["rnp-0.1"],
        states={"probabilities": [0.7, 0.29]},
        samples=True,
    )
    samples = study.run(out="run").samples()
    healthy = samples["scenario"] == samples["scenario"].iloc[0]
    samples["critical"] = samples["in_view"] * samples["in_view"].isin([4, 5])
    means = [part.groupby("screen")[["available", "critical"]].mean() for part in (samples[healthy], samples[~healthy])]
    expected = 0.7 * means[0] + 0.29 * means[1]
    used = answer("continuity --from run")["settings"]
    assert [used["raim_availability"], used["fde_availability"]] == pytest.approx(expected["available"].tolist())
    assert used["critical_satellite_factor"] == pytest.approx(expected["critical"].iloc[0] + 5 * 0.01)
    assert "0.01 were not simulated" in cli("integrity", "continuity", "--from", "run").err
    study.replace(screens=["raim-fd"], samples=False).run(out="detection")
    assert "needs the screens" in cli("integrity", "continuity", "--from", "detection").err
