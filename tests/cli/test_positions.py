import csv
import math

import pytest

AT = ("--at", "2025-01-01T12:00Z")


def rows(answer):
    assert answer.code == 0, answer.err
    return {row["satellite"]: row for row in csv.DictReader(answer.out.splitlines())}


def test_positions_prints_csv(cli):
    answer = cli("positions", "geo:90E", *AT)
    assert answer.out.splitlines()[0] == "satellite,x_m,y_m,z_m,healthy" and answer.err == ""
    row = rows(answer)["S20"]
    assert (row["x_m"], row["z_m"], row["healthy"]) == ("0.000", "0.000", "true")
    assert float(row["y_m"]) == pytest.approx(42_164_170, abs=10)


def test_outages_and_stand_ins_show(cli, tmp_path):
    (tmp_path / "out.csv").write_text("satellite,start,end\nA2,2025-01-01T11:00Z,\n")
    answer = cli("positions", "gps-24", "glonass-24:2", *AT, "--outages", tmp_path / "out.csv", "--without", "g1")
    table = rows(answer)
    assert len(table) == 31 and [name for name, row in table.items() if row["healthy"] == "false"] == ["G02"]
    assert "skipped by notice: G02" in answer.err and "stand-in" in answer.err


def test_a_satellite_without_a_valid_record_has_no_row(cli, tmp_path):
    head = "#dP2025  1  1 12  0  0.00000000       1\n## 2347\n%c G  cc UTC\n*  2025  1  1 12  0  0.00000000\n"
    (tmp_path / "a.sp3").write_text(head + f"PG05{20_000:14.6f}{-17_000:14.6f}{1:14.6f}\nEOF\n")
    assert rows(cli("positions", tmp_path / "a.sp3", *AT))["G05"]["y_m"] == "-17000000.000"
    answer = cli("positions", tmp_path / "a.sp3", "--at", "2025-01-02")
    assert rows(answer) == {} and "no valid record: G05" in answer.err


@pytest.mark.parametrize("name", ["sky.csv", "sky.alm"])
def test_an_export_gives_the_same_positions(cli, tmp_path, name):
    command = ("export", "gps-27", "waas", "--out", tmp_path / name, *AT)
    assert cli(*command).code == 0
    assert (tmp_path / name).read_text().startswith("*" if name.endswith("alm") else "#")
    before, after = rows(cli("positions", "gps-27", "waas", *AT)), rows(cli("positions", tmp_path / name, *AT))
    assert list(before) == list(after)
    for one, other in zip(before.values(), after.values(), strict=True):
        assert math.dist(*([float(row[axis + "_m"]) for axis in "xyz"] for row in (one, other))) < 0.01
    assert "--overwrite" in cli(*command).err and cli(*command, "--overwrite").code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("positions", "gps-42", *AT), "Did you mean"),
        (("positions", "gps-24", "--at", "soon"), "not a time"),
        (("positions", "gps-24", *AT, "--outages", "none.nnu"), "none.nnu: cannot read"),
        (("export", "gps-24", "--out", "a.alm"), "--at TIME"),
        (("export", "gps-24", "--out", "a", "--format", "yumma"), "Did you mean 'yuma'"),
        (("export", "geo:0", "--out", "a", "--without", "S20"), "no satellites"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    answer = cli(*arguments)
    assert (answer.code, answer.out) == (2, "") and message in answer.err and not list(tmp_path.iterdir())
