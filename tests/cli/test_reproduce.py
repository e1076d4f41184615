"""What `gnssavail reproduce` prints and writes. The figures themselves are tested in tests/reports/papers."""

import pandas as pd
import pytest


def test_the_command_prints_and_stores_the_comparison(cli, tmp_path):
    answer = cli("reproduce", "rife", "--out", tmp_path)
    table = pd.read_parquet(tmp_path / "comparison.parquet")
    figures = ["paper", "item", "published", "computed", "difference", "tolerance", "within", "basis"]
    assert list(table) == [*figures, "status", "note", "printed"]
    assert table["within"].tolist() == (table["difference"].abs() <= table["tolerance"]).tolist()
    assert all(word in answer.out for word in ("too cautious", "0.342651", "differs", "fitted"))
    assert "tolerance" not in answer.out
    assert {"10", "11", "12"} <= {path.name.split("-")[2] for path in tmp_path.glob("rife-figure-*.png")}
    assert "--overwrite" in cli("reproduce", "rife", "--out", tmp_path).err
    assert "Wrote" in cli("reproduce", "rife", "--out", tmp_path, "--overwrite").err
    assert "volpe" in cli("reproduce", "volp").err


@pytest.fixture
def folder(cli, tmp_path):
    cli("reproduce", "rife", "--out", tmp_path)
    return tmp_path


@pytest.mark.parametrize("pattern", ["comparison.parquet", "rife-figure-11*"])
def test_a_file_of_the_users_is_never_replaced(cli, folder, pattern):
    theirs = min(folder.glob(pattern))
    theirs.write_text("mine")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert "will not be replaced" in cli("reproduce", "rife", "--out", folder, "--overwrite").err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_substitute_is_used_named_or_refused(cli, tmp_path):
    assert "substitute for rtca is not used" in cli("reproduce", "rife", "--substitute", "rtca=sites.csv").err
    assert "two files" in cli("reproduce", "rife", "--substitute", "rtca=a.csv", "--substitute", "RTCA=b.csv").err
    sites = tmp_path / "sites.csv"
    sites.write_text("name,lat_deg,lon_deg\nhere,40,-100\n")
    answer = cli("reproduce", "volpe", "--substitute", f"conus={sites}")
    assert f"the user's {sites}" in answer.out and "is not used" not in answer.err
