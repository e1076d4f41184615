import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest

from gnssavail.almanacs import (
    Constellation,
    Outage,
    Satellite,
    builtin_constellations,
    is_builtin,
    load_constellation,
    natural_start,
    write_elements,
    write_yuma,
)
from gnssavail.inputs import InputError, InputWarning
from gnssavail.orbits import gps_seconds

AT = datetime(2025, 3, 1, tzinfo=UTC)
START_S = gps_seconds(AT)
DAY_S = START_S + np.arange(0, 86_400.0, 1800)
SIZES = {"optimized-24": 24, "gps-24": 24, "gps-24-2020": 24, "gps-27": 27, "gps-30": 30, "glonass-24": 24}
SIZES |= {"galileo-24": 24, "beidou-30": 30, "inmarsat-3": 3, "waas": 3}


def longitudes_deg(positions_m):
    return np.degrees(np.arctan2(positions_m[..., 1], positions_m[..., 0]))


def angles_deg(sky, field):
    return np.degrees([getattr(each.elements, field) for each in sky.satellites])


@pytest.mark.parametrize("name", SIZES)
def test_each_table_loads_as_a_pattern_that_names_its_source(name):
    sky = load_constellation(name, AT)
    assert len(sky) == SIZES[name] and sky.usable(DAY_S).all() and sky.remarks(DAY_S) == []
    assert sky.sources[0].is_pattern and "(" in sky.sources[0].description and builtin_constellations()[name]
    assert bool(sky.sources[0].stand_in) == (name in ("glonass-24", "beidou-30"))
    later = load_constellation(name, "2031-07-04")
    assert np.array_equal(later.positions_m(gps_seconds(datetime(2031, 7, 4))), sky.positions_m(START_S))


def test_optimized_24_is_the_gps_table_of_1993_a_few_hours_on():
    """The two tables come from different documents, and this is what shows the misprint in A2."""
    old, new = (load_constellation(name, AT) for name in ("gps-24", "optimized-24"))
    shifted = np.sort(((angles_deg(old, "mean_anomaly_rad") + 254.244) % 360).reshape(6, 4))
    assert np.sort(angles_deg(new, "mean_anomaly_rad").reshape(6, 4)) == pytest.approx(shifted, abs=0.006)
    assert new.resolve("a1,A4, f3") == ("G01", "G04", "G23")


def test_geos_keep_their_longitudes():
    sky = load_constellation(["inmarsat-3", "geo:54W", "GEO:178"], AT)
    assert all(each.geostationary and each.system == "S" for each in sky.satellites)
    found = np.sort(longitudes_deg(sky.positions_m(START_S + np.array([0, 3e7]))) % 360)
    assert found == pytest.approx(np.tile([178, 180, 304.5, 306, 341.5], (2, 1)), abs=1e-6)


def test_beidou_has_three_geos_and_three_inclined_orbits_about_118_east():
    sky = load_constellation("beidou-30", AT)
    assert [each.name for each in sky.satellites if each.geostationary] == ["C01", "C02", "C03"]
    assert longitudes_deg(sky.positions_m(DAY_S)[:, 3:6]).mean(axis=0) == pytest.approx([118] * 3, abs=0.1)


def test_a_walker_pattern_follows_its_definition():
    sky = load_constellation("walker:6/3/2:56:23222:galileo", AT)
    assert sky.names[0] == "E01"
    assert angles_deg(sky, "node_longitude_rad") == pytest.approx([0, 0, 120, 120, 240, 240])
    assert angles_deg(sky, "mean_anomaly_rad") == pytest.approx([0, 180, 120, 300, 240, 420])
    assert np.linalg.norm(sky.positions_m(DAY_S), axis=2) == pytest.approx(29_600_137)
    assert load_constellation("walker:120/6/1:55:1200", AT).names[98:101] == ("G99", "G100", "G101")


def test_planes_can_be_selected():
    assert load_constellation("glonass-24:1+3", AT).names == tuple(f"R{n:02}" for n in (*range(1, 9), *range(17, 25)))
    assert all(map(is_builtin, ("Glonass-24:1", "geo:5", "walker:x"))) and not is_builtin("geo")


@pytest.mark.parametrize(
    ("source", "kind", "message"),
    [
        ("optimised-24", "unknown-name", "Did you mean 'optimized-24'"),
        ("glonass-24:4", "unknown-name", "unknown plane"),
        ("waas:1", "bad-constellation", "no planes"),
        ("geo:400", "bad-constellation", "-180 to 360"),
        ("geo:-54W", "bad-constellation", "like geo:-54"),
        ("walker:25/3/1:55:20000", "bad-constellation", "do not divide"),
        ("walker:24/0/0:55:20000", "bad-constellation", "do not divide"),
        ("walker:24/3/3:55:20000", "bad-constellation", "phasing"),
        ("walker:24/3/1:55:-5", "impossible-orbit", "clear the Earth"),
        ("walker:999999/3/1:55:20000", "too-large", "limit"),
        ("walker:24/3/1:55:20000:X", "unknown-name", "unknown system"),
        ("missing.alm", "unreadable", "cannot read"),
        ([], "too-large", "from 1 to"),
    ],
)
def test_bad_sources_are_refused(source, kind, message):
    with pytest.raises(InputError, match=message) as caught:
        load_constellation(source, AT)
    assert caught.value.kind == kind


def test_names_resolve_or_say_why_not():
    sky = load_constellation(["gps-24", "galileo-24"], AT)
    assert sky.resolve(["g7", "PRN 7", "e01", "B2"]) == ("G07", "E01", "G06")
    assert len(sky.without("G7,A1")) == 46
    with pytest.raises(InputError, match="E01 of galileo-24, G17 of gps-24") as caught:
        sky.resolve("E1")
    assert caught.value.kind == "ambiguous"
    with pytest.raises(InputError, match="Did you mean") as caught:
        sky.without("G42")
    assert (caught.value.kind, caught.value.subject) == ("unknown-name", "G42")


def test_patterns_take_free_numbers_and_real_satellites_keep_theirs(samples):
    path = samples.save(samples.yuma((2, 25)))
    sky = load_constellation(["gps-24", path], samples.at)
    assert [each.name for each in sky.satellites if each.source == path] == ["G02", "G25"]
    assert len(sky) == 26 and sky.resolve("A1,A2") == ("G01", "G26")


def test_a_satellite_in_two_patterns_counts_once():
    sky = load_constellation(["glonass-24:1", "glonass-24", "gps-24", "gps-24"], AT)
    assert len(sky) == 48 and "counted once" in sky.remarks(DAY_S)[0]


def test_one_orbit_under_two_names_is_pointed_out():
    orbit = load_constellation("gps-24", AT).satellites[0].orbit
    sky = Constellation([Satellite.from_orbit("g1", orbit), Satellite.from_orbit("G02", orbit)])
    assert "G01 and G02" in sky.remarks(DAY_S)[0]


def test_a_ready_pattern_moves_to_the_new_start_and_its_outages_follow_their_satellites():
    ready = load_constellation("geo:10", "2020-01-01").with_outages([Outage("S20", AT)])
    sky = load_constellation(["geo:20", ready], AT)
    assert [each.source for each in sky.satellites] == ["geo:20", "geo:10"]
    assert sky.usable(START_S).tolist() == [[True, False]]
    moved = load_constellation(load_constellation("gps-24", "2020-01-01"), AT)
    assert np.array_equal(moved.positions_m(DAY_S), load_constellation("gps-24", AT).positions_m(DAY_S))
    assert natural_start(["gps-24", ready]) is None


def test_rephasing_turns_the_orbit():
    satellite = load_constellation("gps-24", AT).satellites[3]
    here_m = satellite.orbit.positions_m(DAY_S)
    assert satellite.rephased(argument_deg=180).orbit.positions_m(DAY_S) == pytest.approx(-here_m, abs=1e-3)
    turned_deg = longitudes_deg(satellite.rephased(node_deg=10).orbit.positions_m(DAY_S)) - longitudes_deg(here_m)
    assert turned_deg % 360 == pytest.approx(10)


def test_positions_are_bit_identical_whatever_the_batch_the_thread_or_the_process(samples):
    random = np.random.default_rng(1)
    times_s = samples.midnight_gps_s + random.uniform(-1000, 12_000, 200)
    for source in ("gps-24", *map(samples.save, samples.orbit_files().values())):
        sky = load_constellation(source, samples.at)
        whole_m, copy = sky.positions_m(times_s), pickle.loads(pickle.dumps(sky))
        batches = np.split(random.permutation(200), [1, 4, 21, 21])
        with ThreadPoolExecutor(3) as pool:
            parts_m = list(pool.map(copy.positions_m, [times_s[each] for each in batches]))
        assert np.array_equal(np.concatenate(parts_m), whole_m[np.concatenate(batches)], equal_nan=True), source
        assert np.isfinite(whole_m[sky.usable(times_s)]).all() and np.isfinite(whole_m).any()
        assert copy == sky


def test_an_exported_pattern_reads_back_with_its_slots_and_label(tmp_path):
    loaded = load_constellation(["gps-27", "beidou-30"], AT)
    sky = Constellation(each.rephased(argument_deg=1 / 3, node_deg=-77.7) for each in loaded.satellites)
    back = load_constellation(write_elements(sky, tmp_path / "a.csv"), AT)
    assert back.sources[0].is_pattern and "our choice" in back.sources[0].stand_in
    assert [(each.name, each.slot) for each in back.satellites] == [(each.name, each.slot) for each in sky.satellites]
    assert np.abs(back.positions_m(DAY_S) - sky.positions_m(DAY_S)).max() < 1e-3
    with pytest.raises(InputError) as caught:
        write_elements(sky, tmp_path / "a.csv")
    assert caught.value.kind == "exists"
    write_elements(sky, tmp_path / "a.csv", {"description": "mine", "source": "a\nsearch"}, overwrite=True)
    assert load_constellation(tmp_path / "a.csv", AT).sources[0].description == "mine (a search)"


@pytest.mark.parametrize(
    ("kind", "write", "tolerance_m"),
    [
        ("yuma", write_elements, 0.01),
        ("agl", write_elements, 0.01),
        ("sem", write_yuma, 0.01),
        ("galileo", write_yuma, 3),
    ],
)
def test_an_exported_almanac_keeps_its_date_and_health(samples, kind, write, tolerance_m):
    text = getattr(samples, kind)(**{"sick": (2,)} if kind in ("yuma", "sem") else {})
    sky = load_constellation(samples.save(text), samples.at)
    back = load_constellation(write(sky, samples.folder / "out"), "2000-01-01")
    times_s = samples.midnight_gps_s + np.array([0, 86_400])
    assert back.names == sky.names and np.array_equal(back.usable(times_s), sky.usable(times_s))
    assert np.abs(back.positions_m(times_s) - sky.positions_m(times_s)).max() < tolerance_m


def test_yuma_holds_every_built_in_and_refuses_what_it_cannot(samples):
    sky = load_constellation(["gps-30", "glonass-24", "galileo-24", "beidou-30", "waas"], AT)
    with pytest.warns(InputWarning) as given:
        back = load_constellation(write_yuma(sky, samples.folder / "all.alm"), AT)
    assert "not-written" in [each.message.kind for each in given]
    assert back.names == sky.names and np.abs(back.positions_m(DAY_S) - sky.positions_m(DAY_S)).max() < 0.01
    for source, cause in (
        ("walker:70/7/1:55:20000", "no ID"),
        (samples.save(samples.agl()), "drifting perigee"),
        (samples.save(samples.tle()), "not one set of Keplerian"),
    ):
        with pytest.raises(InputError, match=cause) as caught:
            write_yuma(load_constellation(source, AT), samples.folder / "no.alm")
        assert caught.value.kind == "not-writable"
    assert not (samples.folder / "no.alm").exists()
