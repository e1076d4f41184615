"""The G matrices as arrays, against plain NumPy."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from gnssavail import Study
from gnssavail.almanacs import load_constellation
from gnssavail.inputs import InputError, InputWarning, parse_time
from gnssavail.orbits import gps_seconds

STUDY = Study(
    constellations=["gps-24", "galileo-24"], without="G03", grid="KDEN,YSSY,LOWI", start="2025-03-01", duration="2h"
)


def test_each_row_is_the_direction_to_its_satellite():
    found = STUDY.geometries()
    assert found["g"].dims == ("location", "time", "satellite", "column") and found["g"].shape == (3, 24, 48, 5)
    here = found.sel(location="YSSY", time="2025-03-01T01:05")
    lat, lon, height_m = np.radians(here.lat_deg.item()), np.radians(here.lon_deg.item()), here.height_m.item()
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    e2 = 6.69437999014e-3
    normal_m = 6_378_137 / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    site_m = (normal_m * np.array([1, 1, 1 - e2]) + height_m) * up

    sky = load_constellation(["gps-24", "galileo-24"], "2025-03-01")
    offsets_m = sky.positions_m(gps_seconds(parse_time("2025-03-01T01:05Z")))[0] - site_m
    lines = offsets_m @ np.array([east, np.cross(up, east), up]).T / np.linalg.norm(offsets_m, axis=1)[:, None]
    names = np.array(sky.names)
    used = (lines[:, 2] >= np.sin(np.radians(5))) & (names != "G03")
    clocks = [np.char.startswith(names, letter) for letter in "EG"]
    assert list(found["column"].values[3:]) == ["clock_E", "clock_G"]
    np.testing.assert_allclose(here["g"], np.column_stack([-lines, *clocks]) * used[:, None], atol=1e-9)
    np.testing.assert_allclose(here["el_deg"], np.where(used, np.degrees(np.arcsin(lines[:, 2])), np.nan))
    np.testing.assert_allclose(here["az_deg"][used], np.degrees(np.arctan2(*lines[used, :2].T)) % 360)
    assert here["used"].values.tolist() == used.tolist() and not found["used"].sel(satellite="G03").any()


@pytest.mark.parametrize("max_bytes", [30_000, 150_000])
def test_the_pieces_make_up_the_whole(max_bytes):
    whole, pieces = STUDY.geometries(), list(STUDY.geometry_pieces(max_bytes=max_bytes))
    assert len(pieces) > 1 and sum(each["g"].size for each in pieces) == whole["g"].size
    for each in pieces:
        assert sum(array.nbytes for array in each.data_vars.values()) <= max_bytes
        xr.testing.assert_identical(each, whole.sel(location=each.location, time=each.time))


def test_a_system_may_have_a_higher_mask():
    study = STUDY.replace(masks_deg={"GPS": 10}, sweep={"masks_deg.galileo": [5, 40]}, step="10m", screens="dop")
    lowest_deg = study.geometries("masks_deg.galileo=40")["el_deg"].min(["location", "time"]).to_series().dropna()
    assert lowest_deg.groupby(lambda name: name[0]).min().tolist() == pytest.approx([41, 11], abs=1)
    result = study.run()
    in_view = result.visibility.eval("in_view * samples").groupby(result.visibility["scenario"].astype(str)).sum()
    assert in_view.to_dict() == {name: study.geometries(name)["used"].sum().item() for name in in_view.index}
    assert [each.masks_deg for each in result.record.scenarios] == [{"E": 5, "G": 10}, {"E": 40, "G": 10}]
    with pytest.raises(InputError) as refusal:
        STUDY.replace(masks_deg={"G": 2}).size()
    assert refusal.value.subject == "masks_deg.G"
    with pytest.warns(InputWarning) as given:
        STUDY.replace(masks_deg={"glonass": 20}).size()
    assert ("unused", "masks_deg.R") in [(each.message.kind, each.message.subject) for each in given]


def test_too_many_geometries_or_scenarios_are_refused():
    masks = STUDY.replace(sweep={"mask_deg": [5, 30]})
    assert masks.geometries("mask_deg=30")["el_deg"].min() >= 30
    for study, kind in ((masks, "ambiguous"), (Study(grid="world:1"), "too-large")):
        with pytest.raises(InputError) as refusal:
            study.geometries()
        assert refusal.value.kind == kind


def test_the_main_names_come_from_the_top_package_only_when_asked_for():
    program = "import sys, gnssavail; assert 'numpy' not in sys.modules; from gnssavail import Predictor, open_result"
    subprocess.run([sys.executable, "-c", program], check=True)
