"""Which record holds when, alone and with other files."""

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation
from gnssavail.inputs import InputError


def load(samples, *texts):
    return load_constellation([samples.save(each) for each in texts], samples.at)


def at(samples, *hours):
    return samples.midnight_gps_s + 3600 * np.array(hours, float)


def usable(samples, sky, *hours, index=0):
    return sky.usable(at(samples, *hours))[:, index].astype(int).tolist()


def test_one_ephemeris_does_not_serve_the_whole_day(samples):
    sky = load(samples, samples.rinex(samples.ephemeris(hours=2), samples.ephemeris(hours=12)))
    hours = (-0.01, 0, 4, 4.01, 9.99, 10, 14.01)
    assert usable(samples, sky, *hours) == [0, 1, 1, 0, 0, 1, 0]
    assert np.isfinite(sky.positions_m(at(samples, *hours))[:, 0, 0]).tolist() == [0, 1, 1, 0, 0, 1, 0]
    skipped, covered = sky.remarks(at(samples, *hours))
    assert skipped == "1 satellite of 1 skipped part of the time, no valid record: G01 (57%)."
    assert "cover only 2024-12-31T23:59:42Z to 2025-01-01T13:59:42Z" in covered


def test_an_older_healthy_record_does_not_outlive_a_newer_unhealthy_one(samples):
    """The alarm goes out at 00:30 in a record whose epoch is further away than the healthy one's."""
    records = [
        samples.ephemeris(hours=2),
        samples.ephemeris(hours=4, health=63, sent_h=0.5),
        samples.ephemeris(hours=8),
    ]
    for order in (records, records[::-1]):
        assert usable(samples, load(samples, samples.rinex(*order)), 0.4, 0.5, 2, 5.9, 6.1) == [1, 0, 0, 0, 1]


def test_galileo_needs_good_health_from_both_messages(samples):
    def record(hours, sources, health):
        return samples.ephemeris("E01", hours, health, sources=sources, sent_h=hours)

    records = [record(0, 258, 0), record(0, 517, 0), record(1, 258, 48), record(1.5, 517, 0), record(3, 258, 0)]
    assert usable(samples, load(samples, samples.rinex(*records)), 0.2, 1.1, 1.6, 3.1) == [1, 0, 0, 1]


@pytest.mark.parametrize("odd", [(0,), (2,), (4,), (8,), (4, 6)])
def test_a_record_that_contradicts_its_neighbours_is_dropped(samples, odd):
    records = [samples.ephemeris(hours=hours, orbit_of=23 if hours in odd else 1) for hours in range(0, 9, 2)]
    sky = load(samples, samples.rinex(*records))
    times_s = at(samples, *np.arange(0, 8.1, 0.5))
    used = sky.usable(times_s)[:, 0]
    assert used.sum() >= 13
    assert np.abs(sky.positions_m(times_s)[:, 0] - samples.truth_m(1, times_s))[used].max() < 0.05
    assert f"{len(odd)} record" in sky.remarks([])[0] and f"(line {3 + 4 * odd[0]})" in sky.remarks([])[0]


def test_a_stray_healthy_record_does_not_revive_a_sick_satellite(samples):
    records = [samples.ephemeris(hours=0, health=63), samples.ephemeris(hours=2, orbit_of=23)]
    sky = load(samples, samples.rinex(*records, samples.ephemeris(hours=4, health=63)))
    assert usable(samples, sky, 0, 1, 2, 3, 4) == [0] * 5


def test_both_sides_of_a_manoeuvre_are_kept(samples):
    records = [samples.ephemeris(hours=hours, orbit_of=1 + 0.01 * (hours > 3)) for hours in (0, 2, 4, 6)]
    sky = load(samples, samples.rinex(*records))
    assert usable(samples, sky, 0, 2, 4, 6) == [1] * 4 and "orbit jumps" in sky.remarks([])[0]


@pytest.mark.parametrize(("fault", "told"), [(lambda km: km * 0, False), (lambda km: km + 30, True)])
def test_sp3_is_not_interpolated_across_a_missing_or_wild_position(samples, fault, told):
    text = samples.sp3(range(30), change=lambda prn, quarter, km: fault(km) if (prn, quarter) == (1, 12) else km)
    sky = load(samples, text)
    assert usable(samples, sky, 2.75, 2.8, 3, 3.2, 3.25, 7.25, 7.26) == [1, 0, 0, 0, 1, 1, 0]
    times_s = at(samples, 2.7, 3.3)
    assert np.abs(sky.positions_m(times_s)[:, 0] - samples.truth_m(1, times_s)).max() < 0.05
    assert ("1 position dropped" in sky.remarks([])[0]) == told


def test_consecutive_files_join_without_a_gap_in_any_order(samples):
    times_s = at(samples, *np.arange(0, 5.7, 0.1))
    for texts in (
        [samples.sp3(range(12)), samples.sp3(range(12, 24))],
        [samples.sp3(range(13)), samples.sp3(range(12, 24))],
        [samples.rinex(samples.ephemeris(hours=hours)) for hours in (0, 4)],
        [samples.yuma(days=-1), samples.sem(), samples.rinex(), samples.sp3()],
    ):
        sky = load(samples, *texts)
        assert sky.usable(times_s).all()
        assert np.abs(sky.positions_m(times_s)[:, 0] - samples.truth_m(1, times_s)).max() < 0.05
        assert np.array_equal(load(samples, *texts[::-1]).positions_m(times_s), sky.positions_m(times_s))


def test_the_better_orbit_wins_and_bad_health_from_any_file_counts(samples):
    sky = load(samples, samples.yuma(sick=(2,), shift=1e-4), samples.sp3())
    errors_m = np.linalg.norm(sky.positions_m(at(samples, 1, 9))[:, 0] - samples.truth_m(1, at(samples, 1, 9)), axis=1)
    assert errors_m == pytest.approx([0, 2656], abs=1)
    assert usable(samples, sky, 1, 9, index=1) == [0, 0]


def test_a_series_of_almanacs_follows_health_and_withdrawals(samples):
    texts = samples.yuma(days=-2), samples.yuma((1, 2), sick=(2,), days=2)
    for sky in (load(samples, *texts), load(samples, "\n".join(texts))):
        found = [usable(samples, sky, -48, -23, -1, 1, 48, index=index) for index in range(3)]
        assert found == [[1] * 5, [1, 0, 0, 0, 0], [1, 1, 1, 0, 0]]


@pytest.mark.parametrize(("accuracy_m", "expected"), [(2, [1, 0]), (32_767, [0, 0])])
def test_a_geo_that_is_not_to_be_ranged_on_is_not_usable(samples, accuracy_m, expected):
    record = samples.record("S23", 0, [(42_164, 0, 0, 0), (0, 0, 0, accuracy_m), (0, 0, 0, 1)], 3.04)
    sky = load(samples, samples.rinex(record))
    assert sky.satellites[0].geostationary and usable(samples, sky, 0.1, 0.11) == expected


def test_two_orbits_for_one_satellite_is_an_error_that_names_both_files(samples):
    other = samples.rinex(samples.ephemeris(orbit_of=1.01))
    for first, second in (
        (samples.yuma(), samples.yuma(shift=0.01)),
        (samples.sem(), samples.yuma(shift=1)),
        (samples.yuma(shift=1), samples.sp3()),
        (samples.rinex(), other),
        (samples.sp3(), other),
    ):
        with pytest.raises(InputError) as caught:
            load_constellation([samples.save(first, "first"), samples.save(second, "second")], samples.at)
        assert (caught.value.kind, caught.value.subject) == ("two-orbits", "G01")
        assert "first (line" in str(caught.value) and "second (line" in str(caught.value)
    with pytest.raises(InputError) as caught:
        load(samples, samples.yuma() + "\n" + samples.yuma((1,), shift=1))
    assert (caught.value.kind, caught.value.subject) == ("two-orbits", "G01")


def test_a_file_given_twice_changes_nothing(samples):
    for text in samples.orbit_files().values():
        path = samples.save(text)
        assert load_constellation([path, path], samples.at) == load_constellation(path, samples.at)


def test_an_element_set_without_a_prn_does_not_double_a_known_satellite(samples):
    nameless = samples.tle("NAVSTAR 65")
    assert load(samples, nameless, samples.omm("json")).names == ("G25",)
    table = "sat,a_km,e,i,raan,argp,m,epoch\nG07,26560,0.01,55,100,50,{},{}\n"
    assert load(samples, nameless, table.format(10, "2025-01-01")).names == ("G07",)
    assert load(samples, nameless, table.format(100, "2025-01-01")).names == ("G07", "G65")
    with pytest.raises(InputError) as caught:
        load(samples, nameless, table.format(10, "2023-01-01"))
    assert caught.value.kind == "ambiguous"
