"""Public files in the less usual dialects. The oracles are precise orbits, and counts made apart from the product."""

from collections import Counter

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation
from gnssavail.inputs import parse_time
from gnssavail.orbits import gps_seconds

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")


@pytest.fixture
def load(reference_data):
    return lambda names, at: load_constellation([reference_data / "dialects" / each for each in names.split()], at)


def places_km(sky, at):
    return {row.satellite: np.array([row.x_m, row.y_m, row.z_m]) / 1e3 for row in sky.table(at).itertuples()}


def kinds(sky, at):
    return {each.kind: each.subject for each in sky.warnings(gps_seconds(parse_time(at)))}


@pytest.mark.parametrize(
    ("names", "at", "systems", "count", "healthy"),
    [
        ("BDS_20150610.alm", "2015-06-10", "C", 13, 10),
        ("BDS_20201114.alm", "2020-11-14", "C", 27, 26),
        ("NAV_2020-306.alm", "2020-11-02", "I", 7, 7),
        ("NAV_2020-03-01.alm", "2020-03-01", "I", 7, 7),
        ("MCCJ_250101.agp", "2025-01-01T12:00Z", "G", 32, 30),
        ("Almanac.alm", "2023-02-19T12:00Z", "CEGJRS", 142, 142),
        ("brdc3050.12q", "2012-10-31T12:00Z", "J", 1, 1),
        ("brdc0910.09l", "2009-04-01", "E", 27, 27),
        ("178a_rnx.nav", "2025-06-27T00:30Z", "CEGIJRS", 65, 59),
    ],
)
def test_each_file_gives_its_systems_and_counts(load, names, at, systems, count, healthy):
    table = load(names, at).table(at)
    assert sorted(Counter(name[0] for name in table["satellite"])) == list(systems)
    assert (len(table), table["healthy"].sum()) == (count, healthy)


def test_navics_satellites_are_at_their_stations(load):
    places = places_km(load("NAV_2020-306.alm", "2020-11-02"), "2020-11-02").values()
    longitudes_deg = [np.degrees(np.arctan2(y, x)) for x, y, _ in places]
    assert longitudes_deg == pytest.approx([54.8, 82.8, 108.4, 108.2, 32.7, 129.4, 56.2], abs=0.05)


@pytest.mark.parametrize(
    ("name", "truth", "at", "count", "within_km"),
    [
        ("MCCJ_250101.agp", "WUM0MGXFIN_20250010000_01D_05M_ORB.SP3.gz", "2025-01-01T12:00Z", 30, 3.35),
        # This almanac is five weeks younger than the precise orbits.
        ("BDS_20150610.alm", "gbm18432.sp3.gz", "2015-05-05T12:00Z", 11, 540),
    ],
)
def test_almanacs_agree_with_precise_orbits(load, reference_data, name, truth, at, count, within_km):
    ours = places_km(load(name, at), at)
    precise = places_km(load_constellation(reference_data / "sp3" / truth, at), at)
    assert sum(np.linalg.norm(ours[each] - precise[each]) < within_km for each in ours.keys() & precise) >= count


@pytest.mark.parametrize(
    ("first", "second", "at", "moved"),
    [("250120", "250121", "2025-01-21T12:00Z", "R06"), ("250516", "250517", "2025-05-17", "R19")],
)
def test_a_satellite_that_moved_overnight_follows_the_almanac_of_the_day(load, first, second, at, moved):
    both = load(f"MCCT_{first}.agl MCCT_{second}.agl", at)
    assert len(both) == 24 and kinds(both, at) == {"orbit-jump": moved}
    assert places_km(both, at)[moved] == pytest.approx(places_km(load(f"MCCT_{second}.agl", at), at)[moved])


def test_swapped_titles_are_corrected_by_precise_orbits(load):
    at = "2022-01-01T12:00Z"
    assert "prn-from-name" in kinds(load("gnss-20220115.txt", at), at)
    corrected = kinds(load("gnss-20220115.txt ../sp3/mgex_20220010000.sp3.gz", at), at)["prn-corrected"]
    assert corrected == "C21, C22, C25, C26, C34, C35, C45, C46"


def test_a_whole_sof_keeps_no_satellite_out_for_the_years_before_it_had_its_prn(load, reference_data):
    at = "2015-05-05T12:00Z"
    sky = load("../yuma/gps_2015_wk0819.alm", at).with_notices(reference_data / "dialects" / "whole_2020.sof.gz")
    assert sky.notice_files[0].count == 1327
    assert sky.table(at).set_index("satellite")["healthy"]["G18"]
