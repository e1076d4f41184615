"""Lists of sites and airport codes. The oracles are the rows themselves, and airports' published positions."""

import pytest

from gnssavail.availability import Study
from gnssavail.grids import load_grid
from gnssavail.inputs import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")


@pytest.fixture
def sites(tmp_path):
    def loaded(text):
        (path := tmp_path / "sites.csv").write_text(text + "\n", "utf-8")
        return load_grid(path)

    return loaded


def only_warning(work, *arguments):
    with pytest.warns(InputWarning) as caught:
        result = work(*arguments)
    (warning,) = (each.message for each in caught)
    return result, warning


def test_the_layout_of_ourairports_goes_by_ident_and_feet(sites):
    header = '"id","ident","type","name","latitude_deg","longitude_deg","elevation_ft","iata_code"'
    rows = '1,"XQ01","heliport","Roof, North",10.5,20.25,1000,\n2,"XQ02","closed","Roof, North",-5,6,,'
    grid, warning = only_warning(sites, f"{header}\n{rows}")
    assert grid.locations == ("XQ01", "XQ02") and grid.lat_deg.tolist() == [10.5, -5]
    assert grid.height_m.tolist() == pytest.approx([304.8, 0]) and warning.subject == "id, type, name, iata_code"


def test_the_layout_of_the_faa_has_parts_and_feet(sites):
    header = "ARPT_ID,LAT_DEG,LAT_MIN,LAT_SEC,LAT_HEMIS,LONG_DEG,LONG_MIN,LONG_SEC,LONG_HEMIS,ELEV"
    grid = sites(f"{header}\nDEN,39,51,42,N,104,40,23.4,W,5434")
    assert (grid.lat_deg[0], grid.lon_deg[0], grid.height_m[0]) == pytest.approx((39.861667, -104.673167, 1656.2832))


@pytest.mark.parametrize("text", ["KDEN\nEGLL", "icao\nKDEN\nEGLL", "kden, egll", "# mine\nKDEN EGLL  # two"])
def test_a_bare_list_of_codes(sites, text):
    grid = sites(text)
    assert grid.locations == ("KDEN", "EGLL") and grid.lat_deg == pytest.approx([39.86, 51.47], abs=0.01)


def test_an_unknown_code_in_a_list_names_its_line(sites):
    with pytest.raises(InputError) as error:
        sites("icao\nKDEN\nQQQQ")
    assert (error.value.kind, error.value.line) == ("unknown-airport", 3)


@pytest.mark.parametrize(("place", "cause"), [("-0.46,51.47", "swapped"), ("-51.47,-0.46", "sign"), ("5,5", "km from")])
def test_an_airport_far_from_its_place_is_named(sites, place, cause):
    _, warning = only_warning(sites, f"icao,lat,lon\nEGLL,{place}")
    assert (warning.kind, warning.subject, warning.doubt) == ("misplaced-airport", "EGLL", True)
    assert cause in warning.cause and "51.47N" in warning.cause


def test_a_code_with_two_meanings_names_both_unless_the_heading_settles_it(sites):
    grid, warning = only_warning(load_grid, "HXD")
    assert grid.lon_deg[0] > 0 and warning.kind == "airport-clash" and "ZLDL" in str(warning) and "KHXD" in str(warning)
    assert sites("faa_id\nHXD").lon_deg[0] == load_grid("KHXD").lon_deg[0] == pytest.approx(-80.70, abs=0.01)
    assert sites("iata\nHXD").lon_deg[0] == grid.lon_deg[0]


def test_an_faa_id_is_accepted_and_the_run_names_the_airport(cli):
    answer = cli("run", "--grid", "1G4,LHR", "--phase", "npa", "--duration", "1h")
    assert "Grand Canyon West" in answer.out and "Heathrow" in answer.out and "GB" in answer.out


def test_a_sites_own_mask_and_horizon_give_what_the_same_mask_does(sites, tmp_path):
    (tmp_path / "masks").mkdir()
    (tmp_path / "masks" / "wall.csv").write_text("az_deg,el_deg\n0,20\n180,20\n")
    grid = sites("name,lat,lon,mask_deg,horizon\nopen,40,5,,\nmask,40,5,30,\nwall,40,5,10,masks\\wall.csv")
    study = Study(screens="dop", phases="npa")
    found = study.replace(grid=grid).run().locations.set_index("location")["available"]
    flat = [study.replace(grid="40,5", mask_deg=each).run().summary["available"].item() for each in (7.5, 30, 20)]
    assert found[["open", "mask", "wall"]].tolist() == flat and len(set(flat)) == 3


def test_a_horizon_that_is_missing_or_of_another_place(sites, tmp_path):
    with pytest.raises(InputError, match="no horizon file") as error:
        sites("lat,lon,horizon\n40,5,hills.csv")
    assert error.value.line == 2
    (tmp_path / "hills.csv").write_text("# site: 41 5\naz_deg,el_deg\n0,20\n180,10\n")
    assert only_warning(sites, "lat,lon,horizon\n40,5,hills.csv")[1].kind == "horizon-elsewhere"
