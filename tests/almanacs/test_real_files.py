"""Public files as their issuers wrote them, against their index, precise orbits and Stanford's MAAST."""

import csv
import re
from collections import Counter
from functools import cache

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation, read_outages
from gnssavail.inputs import InputWarning, format_time
from gnssavail.orbits import gps_seconds

MIXED, PRECISE_2025 = "rinex/BRDC00IGS_R_20250010000_01D_MN.rnx.gz", "WUM0MGXFIN_20250010000_01D_05M_ORB.SP3.gz"
load = cache(load_constellation)


def test_every_orbit_file_loads_with_the_counts_and_date_of_the_index(reference_data):
    with open(reference_data / "index.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if not row["file"].startswith("nanu")]
    assert len(rows) > 60
    for row in rows:
        sky = load(reference_data / row["file"], "2020-01-01" if row["date"] == "-" else row["date"])
        total = Counter(each.system for each in sky.satellites)
        healthy = Counter(each.system for each in sky.satellites if all(r.healthy is not False for r in each.records))
        found = {
            "SP3": " ".join(f"{system} {count}" for system, count in total.items()),
            "RIN": " ".join(f"{system} {healthy[system]}/{count}" for system, count in total.items()),
            "TLE": f"?/{len(sky)}",
            "OMM": f"?/{len(sky)}",
        }.get(row["format"][:3], f"{healthy.total()}/{len(sky)}")
        # The index counts any health bit as bad, also QZSS's bit for the signal that it does not send.
        assert found == row["healthy/total"].replace("J 0/4", "J 4/4"), row["file"]
        if row["date"] != "-":
            assert abs(sky.sources[0].epoch.date() - np.datetime64(row["date"]).item()).days <= 2, row["file"]


@pytest.mark.parametrize(
    ("source", "truth", "day", "median_km", "largest_km"),
    [
        ("yuma/gps_2015_wk0819.alm", "gbm18432.sp3.gz", "2015-05-05", 1.07, 2.41),
        ("galileo_xml/2022-01-04.xml", "mgex_20220010000.sp3.gz", "2022-01-01", 20.0, 37.3),
        ("agl/MCCT_250101.agl", PRECISE_2025, "2025-01-01", 2.75, 5.78),
        ("tle/gps-ops_2020-05.txt", "COD0MGXFIN_20201360000_part.SP3.gz", "2020-05-15", 1.54, 5.2),
        ("rinex/brdc1820.10n.gz", "igs15904.sp3.gz", "2010-07-01", 0.0016, 0.006),
        (MIXED, PRECISE_2025, "2025-01-01", 0.008, 0.018),
    ],
)
def test_orbits_are_within_half_again_the_listed_error(reference_data, source, truth, day, median_km, largest_km):
    sky, precise = load(reference_data / source, day), load(reference_data / "sp3" / truth, day)
    times_s = gps_seconds(precise.sources[0].epoch) + np.arange(288) * 300.0
    if source.startswith("tle"):
        assert "G21" in sky.remarks(times_s)[0]
        sky = sky.without("G21")
    names = sorted(set(sky.names) & set(precise.names))
    sky, precise = (each.without(set(each.names) - set(names)) for each in (sky, precise))
    errors_km = np.linalg.norm(sky.positions_m(times_s) - precise.positions_m(times_s), axis=2) / 1e3
    known = precise.usable(times_s)
    compared = known & sky.usable(times_s)
    assert len(names) >= 20 and compared.sum() > 0.9 * known.sum()
    for system in {name[0] for name in names}:
        own_km = errors_km[compared & np.char.startswith(names, system)]
        assert np.median(own_km) < 1.5 * median_km and own_km.max() < 1.5 * largest_km, system


def test_the_record_of_g01_that_holds_the_orbit_of_g23_is_dropped(reference_data):
    sky = load(reference_data / "rinex/brdc1820.10n.gz", "2010-07-01")
    times_s = gps_seconds(sky.sources[0].epoch) + np.arange(288) * 300.0
    assert not sky.usable(times_s)[:, 0].any()
    assert re.search("1 record dropped, .*: G01 at 2010-07-01T05:59:45Z", sky.remarks(times_s)[0])


def test_twin_files_agree(reference_data):
    for one, other, day, tolerance_m in (
        ("yuma/gps_2016_wk0862.alm", "sem/gps_2016_wk0862.al3", "2016-03-02", 0.15),
        *(("omm/24876.tle", f"omm/24876.{form}", "2026-06-16", 1) for form in ("json", "kvn", "xml")),
    ):
        first, second = (load(reference_data / each, day) for each in (one, other))
        times_s = gps_seconds(first.sources[0].epoch) + np.arange(0, 86_400.0, 3600)
        assert np.median(np.linalg.norm(first.positions_m(times_s) - second.positions_m(times_s), axis=2)) < tolerance_m


def test_azimuths_and_elevations_match_maast(reference_data):
    sky = load(reference_data / "yuma_design/almmops.txt", "1993-07-01")
    table = np.genfromtxt(reference_data / "maast/azel.csv", delimiter=",", names=True)
    lat, lon = np.radians(table["lat_deg"]), np.radians(table["lon_deg"])
    up = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
    normal_m = 6_378_137 / np.sqrt(1 - 0.00669437999014 * np.sin(lat) ** 2)
    site_m = up * (normal_m + table["height_m"])[:, None]
    site_m[:, 2] -= 0.00669437999014 * normal_m * np.sin(lat)
    positions_m = sky.positions_m(703 * 604_800 + table["seconds_of_week"])
    sight = positions_m[np.arange(len(table)), table["prn"].astype(int) - 1] - site_m
    e, n, u = ((sight * axis).sum(axis=1) for axis in (east, np.cross(up, east), up))
    assert np.abs(np.degrees(np.arctan2(u, np.hypot(e, n))) - table["el_deg"]).max() < 1e-6
    assert np.abs((np.degrees(np.arctan2(e, n)) - table["az_deg"] + 180) % 360 - 180).max() < 1e-6


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
def test_real_notices_resolve_to_what_happened(reference_data):
    paths = sorted((reference_data / "nanu").iterdir())
    assert [len(read_outages(path)) for path in paths] == [1, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 5, 45]
    with pytest.warns(InputWarning) as given:
        outages = read_outages(paths)
    assert ("notice-not-interpreted", "NANU 2025085", 1) in [
        (each.message.kind, each.message.subject, each.message.line) for each in given
    ]
    assert outages == read_outages(paths[::-1]) and all(each.end for each in outages)
    late = [each for each in read_outages([p for p in paths if p.suffix == ".nnu"]) if each.start.month >= 10]
    assert [(each.satellite, format_time(each.start)[5:16], format_time(each.end)[5:16]) for each in late] == [
        ("G15", "10-27T15:30", "10-27T23:30"),
        ("G12", "10-29T16:19", "10-29T19:43"),
        ("G21", "11-22T09:37", "11-22T13:04"),
        ("G06", "12-03T16:00", "12-04T04:00"),
    ]
