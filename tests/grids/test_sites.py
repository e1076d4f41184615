"""Lists of sites and airport codes. The oracles are the rows themselves, and airports' published positions."""

import json
import zipfile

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
def test_an_airport_far_from_its_place_is_refused(sites, place, cause):
    with pytest.raises(InputError) as error:
        sites(f"icao,lat,lon\nEGLL,{place}")
    assert (error.value.kind, error.value.subject, error.value.line) == ("misplaced-airport", "EGLL", 2)
    assert cause in error.value.cause and "51.47N" in error.value.cause


def test_a_name_that_may_be_a_code_by_chance_is_a_doubt(sites):
    grid, warning = only_warning(sites, "name,lat,lon\nLAX,5,5")
    assert (grid.lat_deg[0], warning.kind, warning.doubt) == (5, "misplaced-airport", True)


def test_elevations_without_a_unit_are_feet_if_the_airports_say_so(sites):
    grid, warning = only_warning(sites, "icao,lat,lon,elevation\nKDEN,39.86,-104.67,5434\nKJFK,40.64,-73.78,13")
    assert grid.height_m == pytest.approx([1656.28, 3.96], abs=0.01) and not warning.doubt
    assert sites("icao,lat,lon,elevation\nKDEN,39.86,-104.67,1656").height_m[0] == 1656


def test_a_code_with_two_meanings_is_refused_unless_the_heading_settles_it(sites):
    for load, source in ((load_grid, "HXD"), (load_grid, "hxd"), (sites, "code\nKDEN\nHXD")):
        with pytest.raises(InputError, match=r"ZLDL.*KHXD") as error:
            load(source)
        assert (error.value.kind, error.value.subject) == ("airport-clash", "HXD")
    assert sites("faa_id\nHXD").lon_deg[0] == load_grid("KHXD").lon_deg[0] == pytest.approx(-80.70, abs=0.01)
    assert sites("iata\nHXD").lon_deg[0] == load_grid("ZLDL").lon_deg[0]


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
    with pytest.raises(InputError, match="horizon") as error:
        sites("lat,lon,horizon\n40,5,hills.csv")
    assert error.value.line == 2
    (tmp_path / "hills.csv").write_text("# site: 41 5\naz_deg,el_deg\n0,20\n180,10\n")
    with pytest.raises(InputError) as error:
        sites("lat,lon,horizon\n40,5,hills.csv")
    assert error.value.kind == "horizon-elsewhere"


HEADINGS = ("name", "lat", "lon", "height_m", "mask_deg")
POINTS = [("Zürich", 47.125, 8.25, 432, 12), ("7", -12.5, -77, 30, 5)]


def workbook(path, *sheets, merged=""):
    """The least that makes an .xlsx file."""

    def cell(value):
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>' if isinstance(value, str) else f"<c><v>{value}</v></c>"

    numbers = range(len(sheets))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = "".join(f'<Relationship Id="r{n}" Type="{kind}/worksheet" Target="worksheets/{n}.xml"/>' for n in numbers)
    names = "".join(f'<sheet name="Sheet{n}" r:id="r{n}"/>' for n in numbers)
    main = f'<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{kind}"><sheets>{names}</sheets></workbook>')
        for number, rows in enumerate(sheets):
            body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            sheet = f"<worksheet><sheetData>{body}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"
            archive.writestr(f"xl/worksheets/{number}.xml", sheet)
    return path


def geojson(points):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat, height]},
            "properties": {"Name": name, "mask": mask, "marker-color": "#f00"},
        }
        for name, lat, lon, height, mask in points
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def kml(points):
    placemarks = "".join(
        f'<Placemark><name>{name}</name><ExtendedData><Data name="mask_deg"><value>{mask}</value></Data></ExtendedData>'
        f"<Point><coordinates>\n{lon},{lat},{height} </coordinates></Point></Placemark>"
        for name, lat, lon, height, mask in points
    )
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{placemarks}</Folder></kml>'


def test_sites_in_a_spreadsheet_or_on_a_map(tmp_path):
    workbook(tmp_path / "a.xlsx", [], [("My sites",), (), HEADINGS, *POINTS])
    (tmp_path / "a.geojson").write_text(geojson(POINTS))
    (tmp_path / "a.kml").write_text(kml(POINTS), "utf-8")
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(POINTS))
    for ending in ("xlsx", "geojson", "kml", "kmz"):
        grid = load_grid(tmp_path / f"a.{ending}")
        found = zip(grid.locations, grid.lat_deg, grid.lon_deg, grid.height_m, grid.site_masks_deg, strict=True)
        assert list(found) == POINTS, ending


def test_a_second_sheet_is_named_and_a_bad_cell_has_its_row(tmp_path):
    _, warning = only_warning(load_grid, workbook(tmp_path / "a.xlsx", [HEADINGS, *POINTS], [("notes",)]))
    assert (warning.kind, warning.subject) == ("unused", "Sheet1")
    with pytest.raises(InputError) as error:
        load_grid(workbook(tmp_path / "a.xlsx", [(), HEADINGS, ("a", 95, 0)]))
    assert (error.value.kind, error.value.line) == ("bad-coordinate", 3)


def test_a_merged_cell_serves_each_of_its_rows(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [HEADINGS, POINTS[0], POINTS[1][:4]], merged='<mergeCell ref="E2:E3"/>')
    assert load_grid(path).site_masks_deg.tolist() == [12, 12]


def test_a_bad_point_on_a_map_is_named_by_its_number(tmp_path):
    (tmp_path / "a.geojson").write_text(geojson([*POINTS, ("swapped", 151, -33, 0, 5)]))
    with pytest.raises(InputError, match="point 3") as error:
        load_grid(tmp_path / "a.geojson")
    assert (error.value.kind, error.value.line) == ("bad-coordinate", None)
