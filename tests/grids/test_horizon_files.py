"""One made-up skyline in every format. The oracle is NumPy's interpolation of its corners."""

import json

import numpy as np
import pytest

from gnssavail.grids import Horizon, read_horizon, write_horizon
from gnssavail.inputs import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")

CORNERS = [(30, 4), (90, 22), (150, 10), (240, 1), (330, 16)]
AZ_DEG = np.arange(0, 360, 0.25)


def skyline_deg(az_deg):
    return np.interp(az_deg, *zip(*CORNERS, strict=True), period=360)


POINTS = [(az, round(float(skyline_deg(az)), 6)) for az in range(0, 361, 30)]
FROM_SOUTH = [(az - 180, el) for az, el in POINTS]


def rows(pattern, points=POINTS):
    return "".join(pattern.format(*point) + "\n" for point in points)


STK = f"stk.v.11.0\nBEGIN AzElMask\nNumberOfPoints 13\nBEGIN AzElMaskData\n{rows('{} {}')}"
FILES = {
    "table": "az_deg,el_deg\n" + rows("{},{}", CORNERS),
    "table with its columns turned": "Elevation;Azimuth\n" + rows("{1};{0}", CORNERS),
    "table in radians": "az_rad,el_rad\n" + rows("{},{}", np.radians(CORNERS).tolist()),
    "STK": f"{STK}END AzElMaskData\nEND AzElMask\n",
    "STK without its end": STK,
    "STK from terrain": "FullMask\nNumPoints\t13\nBegin AzElMaskData\n" + rows("{}\t{}\t2\n0.5\t100\n0.9\t2000"),
    "PVGIS": "Latitude (deg.): 46.5\nLongitude (deg.): 9\n\nA\t\tH_hor\n"
    + rows("{}\t\t{}", FROM_SOUTH)
    + "\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\n",
    "PVGIS as JSON": json.dumps({"outputs": {"horizon_profile": [{"A": a, "H_hor": h} for a, h in FROM_SOUTH]}}),
    "PVGIS heights": rows("{1}", POINTS[:-1]),
    "SKED": "* made up\n H HILL Hi 0 10 30 4 90 22 150\n - 10 240 1 330 16 360 10\n",
}


@pytest.fixture
def read(tmp_path):
    def saved(text, encoding="utf-8", **options):
        (path := tmp_path / "horizon.txt").write_bytes(text.encode(encoding))
        return read_horizon(path, **options)

    return saved


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_skyline_however_it_was_saved(read, name):
    for horizon in (read(FILES[name]), read(FILES[name].replace("\n", "\r\n"), "utf-16")):
        assert horizon.elevation_deg(AZ_DEG) == pytest.approx(skyline_deg(AZ_DEG), abs=1e-6)


@pytest.mark.parametrize("text", ["% az el\n0 5\n100 20\n200 8\n360 5\n", "H HILL Hi 0 5 100 20 200 8 360\n"])
def test_rtklib_and_an_odd_count_in_sked_are_stepwise(read, text):
    assert read(text).elevation_deg([1, 99.9, 100.1, 199.9, 200.1, 359.9]).tolist() == [5, 5, 20, 20, 8, 8]


def test_a_station_is_taken_from_a_catalogue_by_its_name(read):
    catalogue = "H ONE On 0 5 360 5\nH TWO Tw 0 9 360 9\n"
    assert read(catalogue, station="two").elevation_deg([77]).tolist() == [9]
    with pytest.raises(InputError, match="2 stations") as caught:
        read(catalogue)
    assert caught.value.kind == "bad-horizon"


@pytest.mark.parametrize(
    ("text", "kind", "line", "named"),
    [
        (STK.removesuffix("360 10.0\n"), "bad-horizon", 3, "STK.* 13.* 12"),
        ("FullMask\n0 5 2\n1 100\n", "bad-horizon", 2, "STK.* 2 rows"),
        ("% az el\n0 5\n200 8\n100 3\n", "bad-horizon", 4, "RTKLIB.*azimuths"),
        ("az_deg,el_deg\n0,5\n90,95\n", "bad-horizon", 3, "horizon table.*elevation"),
        ("az_deg,el_deg\n0,5\n1.5,6\n3,7\n4.5,8\n", "bad-horizon", None, "radians"),
        ("H HILL Hi 0 5 100 x 360 5\n", "bad-number", 1, "SKED"),
        ("A\t\tH_hor\t\tA_sun(w)\n-180\t\t5\t\t9\n0\t\t\t\t9\n", "bad-row", 3, "PVGIS"),
        ("az,el\n0,5\n#DIV/0!,30\n180,6\n", "bad-number", 3, "#DIV/0!"),
        ("azimuth,horizon_height\n0,0.1\n", "unknown-format", None, "GRASS"),
        ("Dear reader,\nhello.\n", "unknown-format", None, "not a horizon file"),
    ],
)
def test_a_bad_file_names_its_format_line_and_cause(read, text, kind, line, named):
    with pytest.raises(InputError, match=named) as error:
        read(text)
    assert (error.value.kind, error.value.line) == (kind, line)


EVERY_5_DEG = [(az, float(skyline_deg(az))) for az in range(0, 360, 5)]


@pytest.mark.parametrize(
    "text",
    [
        "% az el\n0 5\n10 6\n20 7\n",
        "az,el\n" + rows("{},{}", EVERY_5_DEG[:-2]),
        "az,el\n" + rows("{},{}", EVERY_5_DEG[18:54]),
        "az,el\n" + rows("{},{}", EVERY_5_DEG[:20] + EVERY_5_DEG[40:]),
        "az,el\n" + rows("{},{}", [(az - 180, el) for az, el in EVERY_5_DEG[:50]]),
        rows("{},{}", EVERY_5_DEG[:30]),
        "stk.v.11.0\n" + rows("{} {}", POINTS[:8]),
    ],
)
def test_a_file_that_has_lost_rows_is_refused(read, text):
    with pytest.raises(InputError) as error:
        read(text)
    assert error.value.kind == "horizon-cut"


def test_a_few_corners_that_leave_a_wide_gap_are_a_doubt_until_a_row_closes_it(read):
    text = "az,el\n60,3\n105,30\n150,30\n210,6\n"
    with pytest.warns(InputWarning) as caught:
        read(text)
    assert [(each.message.kind, each.message.doubt) for each in caught] == [("horizon-incomplete", True)]
    assert read(text + "315,4\n").elevation_deg([315]).tolist() == [4]


def test_pairs_that_may_be_steps_or_lines_give_the_higher(read):
    with pytest.warns(InputWarning) as caught:
        found = read(rows("{} {}"))
    assert [(each.message.kind, each.message.doubt) for each in caught] == [("no-header", False)]
    expected_deg = np.maximum(skyline_deg(AZ_DEG), skyline_deg(AZ_DEG // 30 * 30))
    assert found.elevation_deg(AZ_DEG) == pytest.approx(expected_deg, abs=1e-6)
    assert read(rows("{},{}")).elevation_deg(AZ_DEG) == pytest.approx(skyline_deg(AZ_DEG), abs=1e-6)


def test_what_is_written_is_read_back_with_its_steps_and_site(tmp_path):
    horizon = Horizon(np.array([0, 90, 90, 200.0]), np.array([1, 2, 30.125, -0.5]), site_deg=(-33.5, 151.25))
    again = read_horizon(write_horizon(horizon, tmp_path / "out.csv"))
    assert again == horizon and again.site_deg == horizon.site_deg
