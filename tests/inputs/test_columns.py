"""Columns that complete a value are applied. The oracle is each value, worked out from the row by arithmetic."""

import pytest

from gnssavail.almanacs import read_outages
from gnssavail.availability.error_models.araim import read_support
from gnssavail.grids import load_grid
from gnssavail.inputs import InputError, InputWarning, parse_time

pytestmark = pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")


@pytest.fixture
def table(tmp_path):
    def saved(text):
        (path := tmp_path / "table.csv").write_text(text + "\n", "utf-8")
        return path

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "lat_deg,lat_min,lat_sec,lat_hem,lon_deg,lon_min,lon_sec,lon_hem\n12,30,36,S,45,15,0,W",
        "lat,min,lon,min\n-12,30.6,-45,15",
        "lat,NS,lon,EW\n12.51,S,45.25,W",
        "latitude,longitude,hemisphere\n12.51,45.25,SW",
        "lat south,lon west\n12.51,45.25",
        "lat,lon\n12-30-36.000S,045-15-00.000W",
        "lat,lon\n123036S,0451500W",
        "lat,lon\nS12 30.6,W045 15.0",
        "coordinates\n123036S 0451500W",
        "lat_rad,lon_rad\n-0.21834068942,-0.78976148653",
    ],
)
def test_a_coordinate_in_parts_or_in_another_notation(table, text):
    grid = load_grid(table(text))
    assert (grid.lat_deg[0], grid.lon_deg[0]) == pytest.approx((-12.51, -45.25), abs=1e-8)


def test_a_sign_is_kept_on_zero_degrees(table):
    for text in ("lat,lon\n0030N,00030W", "lat,lat_min,lon,lon_min\n0,30,-0,30"):
        grid = load_grid(table(text))
        assert (grid.lat_deg[0], grid.lon_deg[0]) == (0.5, -0.5)


@pytest.mark.parametrize("text", ["height,unit\n1,2,1000,ft", "elevation_ft\n1,2,1000", "Height (km)\n1,2,0.3048"])
def test_a_unit_in_the_heading_or_in_a_column(table, text):
    assert load_grid(table(f"lat,lon,{text}")).height_m[0] == pytest.approx(304.8)


def test_a_unit_in_a_cell(table):
    grid = load_grid(table("faa_id,lat,lon,elev,mask\nXQ1X,1,2,1000,7.5°\nXQ2X,1,2,1000 ft,5 deg\nXQ3X,1,2,304.8m,"))
    assert grid.height_m == pytest.approx([304.8] * 3) and grid.site_masks_deg[:2].tolist() == [7.5, 5]
    with pytest.raises(InputError) as caught:
        load_grid(table("lat,lon,height_m\n1,2,30 deg"))
    assert (caught.value.kind, caught.value.line) == ("bad-number", 2)


@pytest.mark.parametrize(
    "text",
    [
        "satellite,start date,start time,end date,end time\nE07,2025-03-01,14:00,2025-03-01,16:30",
        "satellite,date,start,end\nE07,2025-03-01,1400,1630",
        "satellite,start,end,time zone\nE07,2025-03-01 09:00,2025-03-01 11:30,-05:00",
        "system,prn,start,end\nGalileo,7,2025-03-01T14:00Z,2025-03-01T16:30Z",
    ],
)
def test_a_time_of_day_a_zone_and_a_system(table, text):
    (outage,) = read_outages(table(text))
    times = parse_time("2025-03-01T14:00Z"), parse_time("2025-03-01T16:30Z")
    assert (outage.satellite, outage.start, outage.end) == ("E07", *times)


@pytest.mark.parametrize(
    ("text", "heading"),
    [
        ("lat,lon,lat_offset\n1,2,0.5", "lat_offset"),
        ("lat,lon,min\n1,2,30", "min"),
        ("lat,lon,antenna mask\n1,2,30", "antenna mask"),
        ("lat,lon,terrain\n1,2,hills.csv", "terrain"),
    ],
)
def test_a_column_that_may_change_a_value_is_refused(table, text, heading):
    with pytest.raises(InputError) as error:
        load_grid(table(text))
    assert (error.value.kind, error.value.subject, error.value.line) == ("unusable-column", heading, 1)


@pytest.mark.parametrize("text", ["lat,lat_hem,lon\n-12,N,45", "lat,lat_min,lon\n12.5,10,45"])
def test_parts_that_contradict_each_other_are_refused(table, text):
    with pytest.raises(InputError) as error:
        load_grid(table(text))
    assert error.value.line == 2


def test_a_zone_or_a_system_that_adds_nothing_is_named(table):
    text = "satellite,system,start,end,zone\nG07,ground,2025-03-01T14:00Z,2025-03-01T16:30Z,Europe/Paris"
    with pytest.warns(InputWarning) as caught:
        (outage,) = read_outages(table(text))
    assert outage.start == parse_time("2025-03-01T14:00Z") and caught[0].message.subject == "system, zone"


def test_a_bare_number_of_an_unknown_system_is_not_taken_for_gps(table):
    with pytest.raises(InputError) as error:
        read_support(table("system,satellite,ura_m\nGPS,1,2\nGalilei,7,3"))
    assert error.value.line == 3


def test_harmless_columns_share_one_warning(table):
    with pytest.warns(InputWarning) as caught:
        load_grid(table("lat,owner,lon,notes\n1,us,2,windy"))
    assert [(each.message.kind, each.message.subject) for each in caught] == [("unused", "owner, notes")]


def test_a_spreadsheets_error_in_the_first_cell_is_no_comment(table):
    with pytest.raises(InputError) as error:
        load_grid(table("lat,lon\n1N,2E\n# a comment\n#REF!,3E"))
    assert error.value.line == 4
