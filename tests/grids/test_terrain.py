"""Horizons from made-up terrain. The oracle is each shape's closed form, unless a test names another."""

import gzip
import re
import zipfile

import numpy as np
import pytest

from gnssavail.grids import dem, horizon_from_dem, read_horizon
from gnssavail.inputs import InputError, InputWarning

rasterio = pytest.importorskip("rasterio")
pyproj = pytest.importorskip("pyproj")

pytestmark = pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")

SITE = (46.5, 9.5)
AZ = np.arange(0, 360, 0.7)
GEOD = pyproj.Geod(ellps="WGS84")


def seen_deg(rise_m, distance_m, k=0.25):
    return np.degrees(np.arctan((rise_m - (1 - k) * distance_m**2 / (2 * 6_371_000)) / distance_m))


def raster(shape, site=SITE, crs=None, cell=50.0, half=160):
    """Heights from `shape(east_m, north_m)`, where the two are true distances from the site, which is a cell."""
    crs = crs or f"+proj=aeqd +lat_0={site[0]} +lon_0={site[1]} +datum=WGS84"
    to_map = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x0, y0 = to_map.transform(site[1], site[0])
    steps = np.arange(-half, half + 1) * cell
    lon, lat = to_map.transform(*np.meshgrid(x0 + steps, y0 - steps), direction="INVERSE")
    az, _, d = GEOD.inv(np.full(lon.shape, site[1]), np.full(lon.shape, site[0]), lon, lat)
    heights = shape(d * np.sin(np.radians(az)), d * np.cos(np.radians(az)))
    return heights, crs, rasterio.Affine(cell, 0, x0 - (half + 0.5) * cell, 0, -cell, y0 + (half + 0.5) * cell)


def save(path, heights, crs, transform, dtype="float32", nodata=None, **properties):
    size = {"height": heights.shape[0], "width": heights.shape[1], "count": 1}
    with rasterio.open(path, "w", "GTiff", dtype=dtype, crs=crs, transform=transform, nodata=nodata, **size) as file:
        file.write(heights.astype(dtype), 1)
        for name, value in properties.items():
            setattr(file, name, (value,))
    return path


def flat(east, north):
    return np.zeros_like(east)


def slope(east, north):
    """A plane that rises by 0.2 toward azimuth 60."""
    return 2000 + 0.2 * (east * np.sin(np.pi / 3) + north * np.cos(np.pi / 3))


def slope_deg(az_deg):
    return np.degrees(np.arctan(0.2 * np.cos(np.radians(az_deg - 60))))


def crater(east, north):
    """A floor at 500 m, and a rim 1,000 m higher and 4 km away."""
    return 500 + np.clip(np.hypot(east, north) - 2000, 0, 2000) / 2


def rim_deg(cell_m):
    """The tolerance for the crater. Interpolation cuts its rim by up to the slope times a quarter of a cell."""
    return np.degrees(0.5 * cell_m / 4 / 4000)


def moved(transform, columns, rows):
    a, b, c, d, e, f = transform[:6]
    return rasterio.Affine(a, b, c + a * columns, d, e, f + e * rows)


@pytest.mark.parametrize(
    ("site", "crs", "cell"),
    [
        (SITE, "EPSG:4326", 1 / 1500),
        ((46.5, 11.9), "EPSG:32632", 50),  # Grid north is 2 degrees from true north here.
        (SITE, "EPSG:2056", 50),
        (SITE, "EPSG:3857", 70),  # Its metres are 0.69 of real ones here.
        (SITE, "EPSG:3035", 50),  # Its first axis points north.
        ((-16.8, 179.99), "EPSG:4326", 1 / 1500),
        ((-16.8, -179.99), "EPSG:3832", 50),
        ((-89.99, 40.0), "EPSG:3031", 50),
    ],
)
def test_a_slope_in_any_coordinate_system(tmp_path, site, crs, cell):
    path = save(tmp_path / "a.tif", *raster(slope, site, crs, cell))
    found = horizon_from_dem(site, path, height_m=0, range_km=5, refraction=1)
    np.testing.assert_allclose(found.elevation_deg(AZ), slope_deg(AZ), atol=0.02)
    assert found.el_deg[0] == found.el_deg[-1] and found.doubt is None and found.site_deg == site


@pytest.mark.parametrize(
    ("antenna", "rise_m"), [({}, 998), ({"height_m": 300}, 700), ({"altitude_m": 1200}, 300), ({"height_m": 0}, 1000)]
)
def test_the_antenna_is_above_the_ground_or_at_an_altitude(tmp_path, antenna, rise_m):
    found = horizon_from_dem(SITE, save(tmp_path / "a.tif", *raster(crater, cell=25, half=210)), range_km=5, **antenna)
    np.testing.assert_allclose(found.elevation_deg(AZ), seen_deg(rise_m, 4000), atol=rim_deg(25))


@pytest.mark.parametrize("k", [0, 0.25])
@pytest.mark.parametrize(("crs", "cell"), [(None, 1000), ("EPSG:4326", 0.012)])
def test_the_sea_horizon_dips_by_curvature_and_refraction(tmp_path, k, crs, cell):
    path = save(tmp_path / "a.tif", *raster(flat, crs=crs, cell=cell, half=120))
    found = horizon_from_dem(SITE, path, height_m=300, refraction=k)
    np.testing.assert_allclose(found.el_deg, -np.degrees(np.sqrt(2 * 300 * (1 - k) / 6_371_000)), atol=1e-3)


def test_a_far_peak_between_two_rays_is_found_within_the_range_alone(tmp_path):
    """The oracle is the peak's elevation from Earth-centred coordinates."""
    heights, crs, transform = raster(flat, cell=200, half=510)
    heights[510 - 400, 510 + 2] = 4000
    path = save(tmp_path / "a.tif", heights, crs, transform)
    found = horizon_from_dem(SITE, path, height_m=0, refraction=0)
    az_deg = np.degrees(np.arctan2(2, 400))
    lon, lat, _ = GEOD.fwd(SITE[1], SITE[0], az_deg, 200 * np.hypot(2, 400))
    to_xyz = pyproj.Transformer.from_crs(4979, 4978)
    here, up, peak = (np.array(to_xyz.transform(*each)) for each in ((*SITE, 0), (*SITE, 1), (lat, lon, 4000)))
    expected_deg = np.degrees(np.arcsin((up - here) @ (peak - here) / np.linalg.norm(peak - here)))
    assert found.elevation_deg(az_deg) == pytest.approx(expected_deg, abs=0.003)
    assert found.elevation_deg([359, 1]).max() < 0.01
    assert horizon_from_dem(SITE, path, range_km=79).el_deg.max() < 0.01


def test_a_wall_one_cell_thick_has_its_whole_height(tmp_path):
    heights, crs, transform = raster(flat, half=60)
    heights[:, 60 + 10] = 200
    found = horizon_from_dem(SITE, save(tmp_path / "a.tif", heights, crs, transform), height_m=0, range_km=2.9)
    az = np.arange(20, 160, 0.7)
    np.testing.assert_allclose(found.elevation_deg(az), seen_deg(200, 500 / np.sin(np.radians(az))), atol=0.002)


@pytest.mark.parametrize("seed", range(3))
def test_no_cell_of_rough_terrain_stands_above_the_horizon(tmp_path, seed):
    """The oracle is every cell's own elevation."""
    random = np.random.default_rng(seed)
    _, crs, transform = raster(flat, half=205)
    north, east = np.mgrid[205:-206:-1, -205:206] * 50.0
    distance_m = np.hypot(east, north)
    heights = (distance_m * 0.05 * random.random(east.shape) ** 200).astype("float32")
    found = horizon_from_dem(SITE, save(tmp_path / "a.tif", heights, crs, transform), range_km=10, step_deg=2)
    near = (distance_m > 0) & (distance_m < 9999)
    el_deg = seen_deg(heights[near] - 2, distance_m[near])
    assert (el_deg - found.elevation_deg(np.degrees(np.arctan2(east, north))[near])).max() < 0.025
    assert found.el_deg.max() == pytest.approx(el_deg.max(), abs=0.021)


def test_tiles_give_what_the_whole_does(tmp_path):
    heights, crs, transform = raster(crater)
    whole = horizon_from_dem(SITE, save(tmp_path / "whole.tif", heights, crs, transform), range_km=6)
    (tmp_path / "tiles").mkdir()
    for rows in (slice(0, 130), slice(130, None)):
        for columns in (slice(0, 200), slice(200, None)):
            corner = moved(transform, columns.start, rows.start)
            save(tmp_path / "tiles" / f"{rows.start}-{columns.start}.tif", heights[rows, columns], crs, corner)
    found = horizon_from_dem(SITE, tmp_path / "tiles", range_km=6)
    np.testing.assert_allclose(found.elevation_deg(AZ), whole.elevation_deg(AZ), atol=0.03)


def test_a_fine_tile_overrides_a_coarse_one_in_another_system(tmp_path):
    def with_a_false_hill(east, north):
        return crater(east, north) + 600 * (np.hypot(east - 500, north) < 200)

    coarse = save(tmp_path / "coarse.tif", *raster(with_a_false_hill, crs="EPSG:4326", cell=1 / 1500))
    fine = save(tmp_path / "fine.tif", *raster(crater, crs="EPSG:32632", cell=10, half=100))
    found = horizon_from_dem(SITE, [coarse, fine], range_km=5)
    np.testing.assert_allclose(found.elevation_deg(AZ), seen_deg(998, 4000), atol=rim_deg(74))


@pytest.mark.parametrize("packed", ["", ".zip", ".gz", "NASADEM"])
def test_srtm_tiles_are_signed_and_north_first(tmp_path, packed):
    """Two tiles below sea level meet at the site. One has a ridge along 10.45 degrees south."""
    for name in ("S11W071.hgt", "S11W070.hgt"):
        cells = np.full((1201, 1201), -50, ">i2")
        cells[540] = 950 if name == "S11W070.hgt" else -50
        if packed == ".zip":
            with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
                archive.writestr(name, cells.tobytes())
        elif packed == "NASADEM":
            with zipfile.ZipFile(tmp_path / f"NASADEM_HGT_{name[:7].lower()}.zip", "w") as archive:
                archive.writestr(name[:7].lower() + ".num", bytes(1201**2))
                archive.writestr(name.lower(), cells.tobytes())
        else:
            (tmp_path / f"{name}{packed}").write_bytes(gzip.compress(cells, 1) if packed else cells.tobytes())
    found = horizon_from_dem("-10.5,-70", tmp_path, height_m=0, range_km=20)
    assert len(list(tmp_path.iterdir())) == 2, "nothing is written beside the tiles"
    north_m = GEOD.inv(-70, -10.5, -70, -10.45)[2]
    expected = [seen_deg(1000, north_m), seen_deg(1000, north_m * 2**0.5), 0, 0]
    np.testing.assert_allclose(found.elevation_deg([0, 45, 180, 315]), expected, atol=0.01)


@pytest.mark.parametrize(
    ("void", "dtype", "nodata"),
    [(-32768, "int16", None), (8000, "int16", 8000), (np.nan, "float32", None), (3.4e38, "float32", None)],
)
def test_a_void_never_becomes_a_height_and_is_named(tmp_path, void, dtype, nodata):
    heights, crs, transform = raster(flat)
    heights += 700
    heights[150:171, 200:210] = void
    with pytest.warns(InputWarning, match=r"7\d° to 10\d°.* 2 km") as given:
        found = horizon_from_dem(SITE, save(tmp_path / "a.tif", heights, crs, transform, dtype, nodata), range_km=7)
    assert "horizon-incomplete" in [each.message.kind for each in given]
    assert len(given) == 1 and given[0].message.doubt and "ends" not in found.doubt
    np.testing.assert_allclose(found.el_deg, -np.degrees(np.sqrt(2 * 2 * 0.75 / 6_371_000)), atol=1e-3)


def test_the_ground_beside_a_void_is_no_blend_of_it(tmp_path):
    heights, crs, transform = raster(crater)
    heights[160, 161] = -32768
    lon, lat, _ = GEOD.fwd(SITE[1], SITE[0], 90, 20)
    path = save(tmp_path / "a.tif", heights, crs, transform)
    with pytest.warns(InputWarning, match="voids") as given:
        assert horizon_from_dem((lat, lon), path, range_km=6).el_deg.max() == pytest.approx(14.07, abs=0.05)
    assert "horizon-incomplete" in [each.message.kind for each in given]
    lon, lat, _ = GEOD.fwd(SITE[1], SITE[0], 90, 50)
    with pytest.raises(InputError) as caught:
        horizon_from_dem((lat, lon), path)
    assert caught.value.kind == "outside-dem"


def test_where_the_dem_ends_is_said_and_stays_with_the_file(tmp_path, cli):
    heights, crs, transform = raster(crater)
    path = save(tmp_path / "a.tif", heights[60:], crs, moved(transform, 0, 60))
    answer = cli("horizon", "46.5,9.5", "--dem", path, "--range", "7", "--out", tmp_path / "h.csv")
    assert answer.code == 0 and "ends short of the range of 7 km at azimuths 316° to 44° (from 5.04 km" in answer.err
    with pytest.warns(InputWarning, match="ends short") as given:
        found = read_horizon(tmp_path / "h.csv")
    assert "horizon-incomplete" in [each.message.kind for each in given]
    assert given[0].message.doubt and found.site_deg == SITE
    np.testing.assert_allclose(found.elevation_deg(AZ), seen_deg(998, 4000), atol=rim_deg(50))


@pytest.mark.parametrize(
    ("stored", "properties", "unit"),
    [
        (lambda m: m / 0.3048, {"units": "ft"}, None),
        (lambda m: m / 0.3048, {}, "ft"),
        (lambda m: (m - 100) * 10, {"scales": 0.1, "offsets": 100}, None),
    ],
)
def test_heights_in_feet_or_scaled(tmp_path, stored, properties, unit):
    heights, crs, transform = raster(crater)
    path = save(tmp_path / "a.tif", stored(heights), crs, transform, **properties)
    found = horizon_from_dem(SITE, path, altitude_m=1000, range_km=6, dem_unit=unit)
    np.testing.assert_allclose(found.elevation_deg(AZ), seen_deg(500, 4000), atol=rim_deg(50))


def test_the_command_takes_a_southern_site_feet_and_a_shells_list_of_files(tmp_path, cli):
    path = save(tmp_path / "a.tif", *raster(crater, (-33.5, -70.5)))
    far = save(tmp_path / "far.tif", *raster(flat, half=3))
    answer = cli("horizon", "-33.5,-70.5", "--dem", far, path, "--height", "1000ft", "--range", "6000m")
    assert answer.code == 0 and answer.err == f"warning: not used, because out of range: {far}.\n"
    (tmp_path / "h.csv").write_text(answer.out, "utf-8")
    np.testing.assert_allclose(read_horizon(tmp_path / "h.csv").el_deg, seen_deg(1000 - 304.8, 4000), atol=rim_deg(50))


def test_an_airport_is_named_and_its_elevation_checked(tmp_path, cli):
    path = save(tmp_path / "a.tif", *raster(flat, (47.26, 11.344), half=40))
    answer = cli("horizon", "LOWI", "--dem", path, "--range", "1", "--out", tmp_path / "h.csv")
    assert "Innsbruck" in answer.out and "but the airport's elevation is 58" in answer.err
    with pytest.warns(InputWarning, match="airport's elevation") as given:
        read_horizon(tmp_path / "h.csv")
    assert "horizon-incomplete" in [each.message.kind for each in given]
    assert given[0].message.doubt


@pytest.mark.parametrize(
    ("site", "ground", "kind"), [("LOWI", 1907, "no-unit"), (None, 12_000, "no-unit"), (None, -3000, "dem-mismatch")]
)
def test_a_dem_in_feet_or_of_the_sea_bed_is_refused(tmp_path, site, ground, kind):
    place = (47.26, 11.344)
    path = save(tmp_path / "a.tif", *raster(lambda east, north: flat(east, north) + ground, place, half=40))
    with pytest.raises(InputError) as error:
        horizon_from_dem(site or place, path, range_km=1)
    assert error.value.kind == kind


@pytest.mark.parametrize("source", [".", "*.tif"])
def test_the_other_files_of_a_download_are_not_read_as_heights(tmp_path, source):
    heights, crs, transform = raster(crater)
    alone = horizon_from_dem(SITE, save(tmp_path / "tile_dem.tif", heights, crs, transform), range_km=5)
    (tmp_path / "._tile_dem.tif").write_bytes(b"Mac OS X")
    counts = save(tmp_path / "tile_NUM.tif", np.full(heights.shape, 22), crs, transform)
    with pytest.warns(InputWarning) as given:
        assert horizon_from_dem(SITE, tmp_path / source, range_km=5) == alone
    assert [each.message.kind for each in given] == ["not-a-dem"]
    counts.rename(tmp_path / "shade.tif")
    with pytest.raises(InputError, match=r"shade\.tif.*tile_dem\.tif") as error:
        horizon_from_dem(SITE, tmp_path / source, range_km=5)
    assert error.value.kind == "dem-mismatch"


def test_a_second_dem_fills_the_voids_of_the_first(tmp_path):
    heights, crs, transform = raster(crater)
    whole = save(tmp_path / "whole.tif", heights, crs, transform)
    heights[100:120] = np.nan
    holed = save(tmp_path / "holed.tif", heights, crs, transform)
    found = horizon_from_dem(SITE, [holed, whole], range_km=5)
    np.testing.assert_allclose(found.elevation_deg(AZ), seen_deg(998, 4000), atol=rim_deg(50))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("9.5,46.5", "does not reach the site. Its centre is at 46.500,9.500"),
        ("46.6,9.5", "no height at the site"),
        ("46.5,9.5 --altitude 400", "below the DEM's ground, which is at 500.0 m"),
        ("46.5,9.5 --altitude 900 --height 3", "not both"),
        ("46.5,9.5 --height tall", "must be a length"),
        ("46.5,9.5 --range 20000", "between 0.01 and 500"),
        ("46.5,9.5 --hieght 3", "Did you mean '--height'"),
        ("46.5,9.5 --out a.tif", "is an input"),
        ("46.5,9.5 --out a.tif --overwrite", "is an input"),
        ("46.5,9.5 --out notes.txt", "the file exists"),
        ("46.5,9.5 --dem *.dt1", "no file matches"),
        ("46.5,9.5 --dem gone.tif", "gone.tif: cannot read the DEM"),
        ("46.5,9.5 --dem notes.txt", "not a GeoTIFF or an SRTM tile"),
        ("46.5,9.5 --dem N46E009.hgt", "1201 or 3601"),
        ("46.5,9.5 --dem cut.tif", "cut.tif: .*damaged"),
        ("46.5,9.5 --dem nowhere.tif", "no coordinate reference system"),
        ("95,9.5", "latitude"),
    ],
)
def test_bad_input_is_named(tmp_path, monkeypatch, cli, arguments, message):
    monkeypatch.chdir(tmp_path)
    heights, crs, transform = raster(crater, half=40)
    content = save(tmp_path / "a.tif", heights, crs, transform).read_bytes()
    save(tmp_path / "nowhere.tif", heights, None, transform)
    for name, data in (("notes.txt", b"hills"), ("N46E009.hgt", bytes(1000)), ("cut.tif", content[:9000])):
        (tmp_path / name).write_bytes(data)
    answer = cli("horizon", *arguments.split(), "--dem", "a.tif")
    assert answer.code == 2 and re.search(message, answer.err), answer.err
    assert (tmp_path / "a.tif").read_bytes() == content


def test_the_limit_counts_only_the_cells_in_range(tmp_path, monkeypatch):
    path = save(tmp_path / "a.tif", *raster(crater))
    monkeypatch.setattr(dem, "MAX_CELLS", 10_000)
    assert horizon_from_dem(SITE, path, range_km=1).el_deg.max() < 0
    with pytest.raises(InputError, match="10,000") as caught:
        horizon_from_dem(SITE, path, range_km=5)
    assert caught.value.kind == "too-large"


def test_without_the_extra_it_says_what_to_install(monkeypatch, cli):
    monkeypatch.setattr(dem, "find_spec", lambda name: None)
    answer = cli("horizon", "KJFK", "--dem", "a.tif")
    assert answer.code == 2 and "pip install 'gnssavail[terrain]'" in answer.err
