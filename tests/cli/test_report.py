import contextlib
import io
import json
import shutil

import pandas as pd
import pytest

from gnssavail.availability import Study
from gnssavail.cli.main import main


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return Study(name="first", grid="KJFK,KLAX", step="1h", phases=["npa"]).run(tmp_path_factory.mktemp("stored"))


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_report_of_two_results_compares_them_and_keeps_to_its_room(cli, stored, tmp_path, monkeypatch):
    monkeypatch.setattr("gnssavail.reports.html.page._FIGURE_BYTES", 1)
    second = Study(name="second", added=["galileo-24"], grid="KJFK,KLAX", step="1h", phases=["npa"]).run("second")
    assert cli("report", stored.folder, "second", "--out", "both.html").code == 0
    change = 100 * (second.summary["availability"] - stored.summary["availability"]).item()
    page = (tmp_path / "both.html").read_text("utf-8")
    assert "From first to second" in page and f">{change:+.3f}<" in page
    assert page.count("<img") == 1 and "A report on this result alone has" in page
    assert not (tmp_path / "report").exists()


def test_plot_names_its_file_after_the_figure(cli, stored, tmp_path):
    assert cli("plot", "outages", stored.folder, "--stacked").code == 0
    assert (tmp_path / "outages.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("plot visibility", "visibility.png"),
        ("plot visibility --out a.svg", "a.svg"),
        ("plot visibility --data a.csv", "a.csv"),
        ("report --out a.html", "a.html"),
    ],
)
def test_an_existing_file_is_replaced_only_with_overwrite(cli, stored, tmp_path, monkeypatch, command, name):
    monkeypatch.setattr("gnssavail.reports.html.page._MOST_FIGURES", 0)
    (tmp_path / name).write_text("mine")
    assert cli(*command.split(), stored.folder).code == 2
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]
    assert cli(*command.split(), stored.folder, "--overwrite").code == 0
    assert (tmp_path / name).read_bytes() != b"mine"


def test_a_report_in_a_folder_replaces_only_its_own_page_and_only_when_told(cli, stored, tmp_path, monkeypatch):
    monkeypatch.setattr("gnssavail.reports.html.page._MOST_FIGURES", 0)
    command = ("report", stored.folder, "--out", "pages")
    assert [cli(*command, *more).code for more in ([], [], ["--overwrite"])] == [0, 2, 0]
    (tmp_path / "pages/report.html").write_text("mine")
    assert cli(*command, "--overwrite").code == 2
    assert (tmp_path / "pages/report.html").read_text() == "mine"


@pytest.mark.parametrize("command", ["table locations sites --out", "plot visibility sites --data"])
def test_an_input_of_the_study_is_never_replaced(cli, tmp_path, command):
    (tmp_path / "sites.csv").write_text(text := "name,lat_deg,lon_deg\nA,40,-100\n")
    Study(grid="sites.csv", step="6h", phases=["npa"]).run("sites")
    assert cli(*command.split(), "sites.csv", "--overwrite").code == 2
    assert (tmp_path / "sites.csv").read_text() == text


def test_table_prints_csv_and_replaces_a_file_only_when_told(cli, stored, tmp_path):
    printed = pd.read_csv(io.StringIO(cli("table", "outages", stored.folder, "--location", "klax").out))
    assert printed["duration_s"].tolist() == stored.table("outages", location="KLAX")["duration_s"].tolist()
    (tmp_path / "a.geojson").write_text("mine")
    command = ("table", "locations", stored.folder, "--out", "a.geojson")
    assert cli(*command).code == 2 and (tmp_path / "a.geojson").read_text() == "mine"
    assert cli(*command, "--overwrite").code == 0
    assert len(json.loads((tmp_path / "a.geojson").read_text())["features"]) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("pie", "pie"),
        ("map --out map.gif", ".png, .svg or .pdf"),
        ("map --stacked", "--stacked means nothing for the figure map"),
        ("map --phase npa --phase terminal", "one phase at a time"),
        ("levels", "--samples"),
        ("sweep", "sweeps no setting"),
        ("sky --at 3d", "keeps positions for 24 h"),
    ],
)
def test_a_figure_that_cannot_be_drawn_exits_2(cli, stored, tmp_path, arguments, cause):
    kind, *options = arguments.split()
    done = cli("plot", kind, stored.folder, *options)
    assert done.code == 2 and cause in done.err and not list(tmp_path.iterdir())


def edited(**changes):
    def edit(folder):
        path = folder / "study.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))

    return edit


@pytest.mark.parametrize("command", ["report", "plot outages"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (shutil.rmtree, "no such folder"),
        (lambda folder: (folder / "study.json").unlink(), "study.json is missing"),
        (lambda folder: (folder / "study.json").write_text('{"name":'), "damaged"),
        (lambda folder: (folder / "outages.parquet").unlink(), "outages.parquet: this part of the result is missing"),
        (lambda folder: (folder / "locations.parquet").write_bytes(b"PAR1"), "locations.parquet: the file is damaged"),
        (edited(format_version=99), "Upgrade gnssavail"),
        (edited(required_availability="high"), "required_availability is missing or wrong"),
        (edited(scenarios=[]), "not those of the tables"),
    ],
)
def test_a_missing_damaged_or_newer_result_exits_2(cli, stored, command, damage, cause):
    damage(stored.save("copy").folder)
    done = cli(*command.split(), "copy")
    assert done.code == 2 and cause in done.err and "copy" in done.err and len(done.err.splitlines()) == 1


def test_table_prints_to_an_output_that_takes_only_text(cli, stored):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["table", "summary", str(stored.folder)]) == 0
    assert printed.getvalue() == cli("table", "summary", stored.folder).out
