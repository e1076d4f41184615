import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gnssavail.availability import Study
from gnssavail.inputs import InputError
from gnssavail.reports import write_table
from gnssavail.reports.export import csv_bytes


def test_a_csv_reads_back_to_the_table(rich, tmp_path):
    where = {"scenario": "$1 & $2 <i>", "location": "_Zürich"}
    path = write_table(rich, "samples", tmp_path / "samples.csv", **where)
    read = pd.read_csv(path, parse_dates=["time"])
    pd.testing.assert_frame_equal(read, rich.table("samples", **where), check_dtype=False, check_categorical=False)


def test_no_cell_is_a_live_formula(rich, tmp_path):
    with write_table(rich, "locations", tmp_path / "locations.csv").open(encoding="utf-8", newline="") as file:
        last = list(csv.DictReader(file))[-2]
    assert (last["scenario"], last["location"], last["lon_deg"]) == ("'@two out", "'=SUM(A1)", "-90")


@pytest.mark.parametrize(
    ("text", "written"),
    [("+1", "'+1"), ("-A1", "'-A1"), (" =1", "' =1"), ("a;=1", "a;'=1"), ("a\t@b", "a\t'@b"), ("a=b-c", "a=b-c")],
)
def test_headings_and_cells_are_guarded_wherever_a_spreadsheet_may_split(text, written):
    assert list(csv.reader(io.StringIO(csv_bytes(pd.DataFrame({text: [text]})).decode()))) == [[written], [written]]


def test_geojson_has_longitude_first_and_keeps_names_and_infinity(rich, tmp_path):
    text = write_table(rich, "percentiles", tmp_path / "a.geojson").read_text("utf-8")
    content, table = json.loads(text, parse_constant=pytest.fail), rich.percentiles
    assert content["type"] == "FeatureCollection" and np.isinf(table["value"]).any()
    points = [{"type": "Point", "coordinates": each} for each in table[["lon_deg", "lat_deg"]].to_numpy().tolist()]
    assert [each["geometry"] for each in content["features"]] == points
    assert [each["properties"] for each in content["features"]] == table.to_dict("records")


def test_a_table_with_no_rows_keeps_its_headings(clear, tmp_path):
    read = pd.read_csv(write_table(clear, "outages", tmp_path / "outages.csv"))
    assert read.empty and list(read) == list(clear.outages)


@pytest.mark.parametrize(
    ("table", "name", "kind", "cause"),
    [
        ("summary", "a.geojson", "file-ending", "no coordinates"),
        ("summary", "a.xlsx", "unknown-name", "xlsx"),
        ("samples", "a.csv", "no-table", "--samples"),
        ("outages", "a.nc", "file-ending", "as CSV"),
        ("percentiles", "a.nc", "not-kept", "--percentile"),
    ],
)
def test_a_refused_export_leaves_no_file(clear, tmp_path, table, name, kind, cause):
    with pytest.raises(InputError, match=cause) as caught:
        write_table(clear, table, tmp_path / name)
    assert caught.value.kind == kind
    assert not list(tmp_path.iterdir())


def test_netcdf_reads_back_with_units_names_and_a_dimension_for_the_sweep(rich, tmp_path):
    path = write_table(rich, "locations", tmp_path / "a.nc", location="_zürich")
    with xr.open_dataset(path) as read:
        wanted = rich.table("locations", location="_Zürich")
        assert read["availability"].to_numpy().ravel().tolist() == wanted["availability"].tolist()
        assert read["scenario"].to_numpy().tolist() == wanted["scenario"].tolist()
        assert read["hpl_m"].attrs["units"] == "m"
    swept = Study(grid="KDEN", step="1h", phases="npa", sweep={"baro": [False, True], "without": ["A1", "A1,B1"]}).run()
    with xr.open_dataset(write_table(swept, "summary", tmp_path / "b.nc")) as read:
        assert read["availability"].squeeze().dims == ("baro", "without")
        assert read["availability"].to_numpy().ravel().tolist() == swept.summary["availability"].tolist()
