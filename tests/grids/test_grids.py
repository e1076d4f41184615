import json

import numpy as np
import pytest

from gnssavail.grids import Grid, load_grid
from gnssavail.inputs import InputError, InputWarning


def test_the_standard_grids_have_their_published_sizes():
    assert [len(load_grid(name)) for name in ("conus", "RTCA", "rtca_do229")] == [151, 24, 2353]
    conus = load_grid("conus")
    assert (conus.lat_deg.min(), conus.lat_deg.max(), conus.lon_deg.min(), conus.lon_deg.max()) == (26, 50, -125, -65)
    assert load_grid("rtca").stand_in and conus.stand_in is None


def test_world_weights_are_areas_on_a_sphere():
    world = load_grid("world:5")
    assert len(world) == 36 * 72
    assert world.weight[abs(world.lat_deg) < 30].sum() == pytest.approx(0.5)
    assert world.weight[world.lat_deg > 60].sum() == pytest.approx((1 - np.sqrt(3) / 2) / 2)


def test_a_box_keeps_its_edges_and_crosses_the_antimeridian():
    box = load_grid("box:-10,170,10,-170:10")
    assert sorted(set(box.lon_deg)) == [-180, -170, 170]
    assert sorted(set(box.lat_deg)) == [-10, 0, 10]


def test_airports_by_either_code():
    grid = load_grid("kden, LHR")
    assert grid.locations == ("KDEN", "LHR")
    np.testing.assert_allclose([grid.lat_deg, grid.lon_deg], [[39.86, 51.47], [-104.67, -0.46]], atol=0.02)
    assert grid.height_m[0] == pytest.approx(1655, abs=10)


CLEAN = "name,lat_deg,lon_deg,height_m\nZürich,47.5,8.25,432\nLima,-12.125,-77.5,30\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        ("My sites\n\n" + CLEAN + "\n,,,\n\x1a").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").replace("lat_deg", "Latitude (°)").replace("lon_deg", "LONG").encode(),
        "Site,Lon,Lat,Alt\nZürich,8 15 E,47°30'N,432\nLima,77.5W,12 7 30 S,30\n".encode(),
    ],
)
def test_a_sites_file_however_it_was_saved(tmp_path, content):
    (tmp_path / "sites.csv").write_bytes(content)
    grid = load_grid(tmp_path / "sites.csv")
    assert grid.locations == ("Zürich", "Lima")
    assert [*grid.lat_deg, *grid.lon_deg, *grid.height_m] == [47.5, -12.125, 8.25, -77.5, 432, 30]


@pytest.mark.parametrize(
    ("text", "kind", "subject", "line"),
    [
        (CLEAN.replace("-12.125", "95"), "bad-coordinate", "95", 3),
        (CLEAN.replace("8.25", "east"), "bad-number", None, 2),
        (CLEAN.replace("Lima", "Zürich"), "repeated", None, 3),
        ("name,x,y\nA,1,2\n", "missing-column", "lat_deg, lon_deg", None),
    ],
)
def test_a_bad_site_names_its_line(tmp_path, text, kind, subject, line):
    (tmp_path / "sites.csv").write_text(text, "utf-8")
    with pytest.raises(InputError) as caught:
        load_grid(tmp_path / "sites.csv")
    assert (caught.value.kind, caught.value.subject, caught.value.line) == (kind, subject, line)


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("conos", "unknown-name", "Did you mean 'conus'"),
        ("world:0", "out-of-range", "step"),
        ("world:0.001", "too-large", "limit"),
        ("box:50,0,40,10", "out-of-range", "south <= north"),
        ("KJFK,QQQQ", "unknown-airport", "unknown airport 'QQQQ'"),
        ("nowhere.csv", "unreadable", "cannot read"),
    ],
)
def test_bad_names(name, kind, message):
    with pytest.raises(InputError, match=message) as caught:
        load_grid(name)
    assert caught.value.kind == kind


def test_sites_from_python_are_checked():
    assert Grid.from_sites([10], [350]).locations == ("10N 10W",)
    with pytest.raises(InputError, match="latitude") as caught:
        Grid.from_sites([np.nan], [0])
    assert caught.value.kind == "out-of-range"


def polygon_grid(tmp_path, geometry, step=1):
    (tmp_path / "area.geojson").write_text(json.dumps({"type": "Feature", "geometry": geometry}))
    return load_grid(f"{tmp_path / 'area.geojson'}:{step}")


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def test_a_polygon_with_a_hole(tmp_path):
    grid = polygon_grid(tmp_path, {"type": "Polygon", "coordinates": [ring(0, 0, 10, 6), ring(2, 2, 4, 4)]})
    assert len(grid) == 60 - 4
    assert "2.5N 2.5E" not in grid.locations


def test_two_ways_across_the_antimeridian_agree(tmp_path):
    cut = polygon_grid(
        tmp_path, {"type": "MultiPolygon", "coordinates": [[ring(175, 0, 180, 4)], [ring(-180, 0, -177, 4)]]}
    )
    beyond = polygon_grid(tmp_path, {"type": "Polygon", "coordinates": [ring(175, 0, 183, 4)]})
    assert cut.locations == beyond.locations
    assert len(cut) == 8 * 4


def test_a_ring_round_the_pole_is_a_cap(tmp_path):
    grid = polygon_grid(tmp_path, {"type": "Polygon", "coordinates": [[[x, 70] for x in (0, 90, 179, -90, 0)]]}, 10)
    assert (len(grid), grid.lat_deg.min()) == (72, 75)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("corners", "cells"),
    [
        (ring(-180, -10, 180, 20), 360 * 30),
        (ring(-180, -90, 180, -80), 360 * 10),
        (ring(-180, 85, 180.00000000000014, 90.00000000001), 360 * 5),
        (ring(170, 0, 180.00000000000014, 4), 10 * 4),
        ([[-180, -90], [180, -90], [180, -80], [0, -80], [0, -70], [-180, -70], [-180, -90]], 180 * 10 + 180 * 20),
    ],
)
def test_a_polygon_may_touch_180_degrees_or_a_pole(tmp_path, corners, cells):
    """The oracle is the area of the rectangles, in square degrees."""
    assert len(polygon_grid(tmp_path, {"type": "Polygon", "coordinates": [corners]})) == cells


@pytest.mark.parametrize("corners", [ring(-100, 0, 100, 2), ring(175, 0, -177, 4)])
def test_an_edge_that_may_run_either_way_round_is_refused(tmp_path, corners):
    with pytest.raises(InputError) as error:
        polygon_grid(tmp_path, {"type": "Polygon", "coordinates": [corners]})
    assert error.value.kind == "antimeridian"


def test_a_box_keeps_its_step_and_says_where_that_stops_short():
    with pytest.warns(InputWarning) as said:
        box = load_grid("box:0,0,9,8:4")
    assert [each.message.kind for each in said] == ["box-short"]
    assert (sorted(set(box.lat_deg)), sorted(set(box.lon_deg))) == ([0, 4, 8], [0, 4, 8])
    assert len(load_grid("box:0,-180,0,180:100")) == 4


def test_a_polygon_in_kml_gives_what_it_does_in_geojson(tmp_path):
    outer, inner = ring(0, 0, 10, 6), ring(2, 2, 4, 4)
    sides = (
        f"<{tag}><LinearRing><coordinates>"
        f"{' '.join(f'{x},{y},0' for x, y in corners)}</coordinates></LinearRing></{tag}>"
        for tag, corners in (("outerBoundaryIs", outer), ("innerBoundaryIs", inner))
    )
    (tmp_path / "area.kml").write_text(f"<kml><Placemark><Polygon>{''.join(sides)}</Polygon></Placemark></kml>")
    expected = polygon_grid(tmp_path, {"type": "Polygon", "coordinates": [outer, inner]})
    assert load_grid(tmp_path / "area.kml").locations == expected.locations


def test_geojson_with_a_comment_is_not_taken_for_a_table(tmp_path):
    (tmp_path / "area.geojson").write_text('// mine\n{"type": "Polygon", "coordinates": []}')
    with pytest.raises(InputError) as caught:
        load_grid(tmp_path / "area.geojson")
    assert (caught.value.kind, caught.value.line) == ("damaged", 1)


def test_a_map_without_a_point_or_an_area_is_refused(tmp_path):
    (tmp_path / "line.geojson").write_text('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}')
    with pytest.raises(InputError) as error:
        load_grid(tmp_path / "line.geojson")
    assert error.value.kind == "empty"


def test_a_point_is_a_latitude_and_a_longitude():
    point = load_grid("-33.9, 151.2")
    assert (point.locations, point.lat_deg.item(), point.lon_deg.item()) == (("33.9S 151.2E",), -33.9, 151.2)
