"""Orbit files as other programs write them. The oracle is the closed-form sky, or the same data in the usual form."""

import math
import re
from datetime import timedelta

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation
from gnssavail.inputs import InputError
from gnssavail.orbits import gps_seconds

GPS, MEO, IGSO = ({"root": root, "i0": 0.96} for root in (5153.6, 5282.6, 6493.4))
GEO, NAVIC, QZO = {"root": 6493.4, "i0": 0.02}, {"root": 6493.4, "i0": 0.5}, {"root": 6493.4, "i0": 0.7, "e": 0.075}
BEIDOU = {1: GEO, 6: IGSO, 19: MEO, 59: GEO}


def load(samples, *texts, prefix=""):
    return load_constellation([prefix + samples.save(each) for each in texts], samples.at)


def kinds(sky, gps_s=()):
    return [each.kind for each in sky.warnings(gps_s)]


def apart_m(samples, one, other):
    times_s = samples.midnight_gps_s + np.array([0, 1500])
    assert one.names == other.names
    return np.abs(one.positions_m(times_s) - other.positions_m(times_s)).max()


@pytest.mark.parametrize(
    ("orbits", "week", "system", "names"),
    [
        (BEIDOU, 991, "beidou", "C01 C06 C19 C59"),
        (BEIDOU, 2347, "BDS", "C01 C06 C19 C59"),
        ({2: NAVIC, 3: GEO}, 299, "navic", "I02 I03"),
        ({2: NAVIC, 3: GEO}, 1323, "IRNSS", "I02 I03"),
        ({2: QZO, 7: GEO}, 299, "qzss", "J02 J07"),
        ({5: {"root": 5440.6, "i0": 0.98}}, 1323, "galileo", "E05"),
    ],
)
def test_another_systems_yuma_is_never_taken_for_gps(samples, orbits, week, system, names):
    text = samples.almanac("yuma", orbits, week)
    guessed, named = load(samples, text), load(samples, text, prefix=f"{system}:")
    assert guessed.names == tuple(names.split()) and apart_m(samples, guessed, named) == 0
    assert abs(guessed.sources[0].epoch - samples.at) < timedelta(minutes=1)
    assert (kinds(guessed), kinds(named)) == (["system-inferred"], [])


def test_geos_alone_need_their_system_named(samples):
    text = samples.almanac("yuma", {1: GEO, 2: GEO}, 991)
    with pytest.raises(InputError, match="beidou:") as caught:
        load(samples, text)
    assert caught.value.kind == "unknown-system" and load(samples, text, prefix="beidou:").names == ("C01", "C02")


def test_a_named_system_must_fit_a_file_that_names_its_own(samples):
    for text, kind in (
        (samples.rinex(), "wrong-system"),
        (samples.sem(), "unknown-system"),
        (samples.tle(), "wrong-system"),
    ):
        with pytest.raises(InputError) as caught:
            load(samples, text, prefix="beidou:")
        assert caught.value.kind == kind


@pytest.mark.parametrize(("other", "week", "names"), [(BEIDOU, 991, "C01 C06 C19 C59"), ({3: NAVIC}, 299, "I03")])
def test_two_systems_almanacs_keep_apart_also_in_one_file(samples, other, week, names):
    texts = samples.almanac("yuma", {2: GPS, 6: GPS}), samples.almanac("yuma", other, week)
    assert (
        set(load(samples, *texts).names) == set(load(samples, "".join(texts)).names) == {"G02", "G06", *names.split()}
    )


def test_an_old_record_stays_in_its_almanac(samples):
    parts = [samples.almanac("yuma", *each) for each in (({6: IGSO}, 991), ({18: GEO}, 974), ({19: MEO}, 991))]
    assert load(samples, "".join(parts)).names == ("C06", "C18", "C19")


def test_beidous_inclination_may_be_the_offset_that_it_broadcasts(samples):
    offsets = {prn: each if each is GEO else each | {"i0": 0.96 - 0.3 * math.pi} for prn, each in BEIDOU.items()}
    sky, usual = (load(samples, samples.almanac("yuma", each, 991), prefix="beidou:") for each in (offsets, BEIDOU))
    assert apart_m(samples, sky, usual) < 0.01 and kinds(sky) == ["inclination-offset"]


def test_trimbles_ids_cover_every_system(samples):
    ids = {32: "G32", 38: "R01", 112: "J02", 131: "S31", 205: "E05", 264: "C01", 300: "C37", 366: "C38"}
    sky = load(samples, samples.almanac("trimble", dict.fromkeys(ids, GPS)))
    assert set(sky.names) == set(ids.values())
    assert kinds(sky) == ["no-health"] and kinds(sky.without("S31")) == []


@pytest.mark.parametrize("kind", ["agp", "trimble"])
def test_health_zero_is_good(samples, kind):
    sky = load(samples, samples.almanac(kind, {1: GPS, 2: GPS | {"health": 1}}))
    assert sky.usable(samples.midnight_gps_s).tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("name", "kind", "label", "indent"),
    [
        ("E05", "N: GNSS NAV DATA    E: Galileo", "E05 2025 01 01 00 00 00", 4),
        ("E05", "L GALILEO NAVIGATION", " 5 25  1  1  0  0  0.0", 3),
        ("E05", "E: GALILEO NAV DATA", " 5 25  1  1  0  0  0.0", 3),
        ("J02", "N                   J", "J 2 25  1  1  0  0  0.0", 4),
        ("J02", "J: QZSS NAV DATA", " 2 25  1  1  0  0  0.0", 3),
        ("J02", "N: GPS NAV DATA", "194 25  1  1  0  0  0.0", 3),
        ("J02", "N: GPS NAV DATA", "94 25  1  1  0  0  0.0", 3),
        ("C20", "N: GNSS NAV DATA    M: MIXED", "C20 25  1  1  0  0  0.0", 4),
    ],
)
def test_a_dialect_of_rinex_2_gives_the_sky_of_rinex_3(samples, name, kind, label, indent):
    record = samples.ephemeris(name)
    old = label + record[23:].replace("\n    ", "\n" + " " * indent)
    if len(label) > indent + 19:
        old = label + old[len(label) + 1 :]
    sky = load(samples, samples.rinex(old, version=2.12, kind=kind))
    assert apart_m(samples, sky, load(samples, samples.rinex(record))) == 0 and not kinds(sky)


def test_a_mixed_rinex_2_holds_several_systems(samples):
    records = samples.ephemeris("E05"), samples.ephemeris("G07"), samples.glonass()
    old = (re.sub(r"^(...) 2025 01 01 00 00 00", r"\1 25  1  1  0  0  0.0", each) for each in records)
    sky = load(samples, samples.rinex(*old, version=2.12, kind="N: GNSS NAV DATA    M: MIXED"))
    assert apart_m(samples, sky, load(samples, samples.rinex(*records))) == 0


def test_a_record_from_before_the_receiver_knew_the_date_is_skipped(samples):
    undated = samples.ephemeris("G09").replace("2025 01 01", "1980 01 03")
    sky = load(samples, samples.rinex(undated, samples.ephemeris()))
    (warning,) = sky.warnings([])
    assert sky.names == ("G01",) and (warning.kind, warning.subject, warning.line) == ("skipped-record", "G09", 3)


def test_the_alarm_in_a_junk_record_still_counts(samples):
    junk = samples.ephemeris(hours=2, health=63).replace("5.1536", "5.15xx")
    sky = load(samples, samples.rinex(samples.ephemeris(), junk))
    assert sky.usable(samples.midnight_gps_s + np.array([-600, 600]))[:, 0].tolist() == [True, False]


@pytest.mark.parametrize(
    ("name", "health", "usable"),
    [
        ("J02", 1, True),
        ("J04", 16, True),
        ("J02", 16, False),
        ("J04", 17, False),
        ("J02", 33, False),
        ("G02", 1, False),
    ],
)
def test_qzss_may_flag_the_l1_signal_that_it_does_not_send(samples, name, health, usable):
    """IS-QZSS-PNT-006, 4.1.2.3: 1 is L1C/B, 16 is L1C/A, and 32 is whichever of them is sent."""
    sky = load(samples, samples.rinex(samples.ephemeris(name, health=health)))
    assert sky.usable(samples.midnight_gps_s)[0, 0] == usable


@pytest.mark.parametrize(("ura_m", "index", "usable"), [(48, 7, True), (512, 11, False), (8192, 15, False)])
def test_an_accuracy_that_says_do_not_use_leaves_the_satellite_out(samples, ura_m, index, usable):
    rinex = samples.rinex(samples.ephemeris().replace(f"{2:19.12E}", f"{ura_m:19.12E}"))
    for text in (rinex, samples.sem((1,)).replace("\n61\n0\n", f"\n61\n{index}\n")):
        sky = load(samples, text)
        assert sky.usable(samples.midnight_gps_s)[0, 0] == usable
        assert kinds(sky, samples.midnight_gps_s) == ([] if usable else ["poor-accuracy"])


def test_minute_60_is_the_next_hour(samples):
    text = samples.sp3().replace("1  1  1  0  0.0", "1  1  0 60  0.0")
    assert text != samples.sp3() and apart_m(samples, load(samples, text), load(samples, samples.sp3())) == 0


@pytest.mark.parametrize(
    ("change", "unchecked"),
    [
        (lambda text: re.sub(r"(?m)^([12] .{66}).$", r"\1", text), True),
        (lambda text: text.replace("25001.", "25  1.").replace(" 0100000 ", "  100000 "), False),
        (lambda text: text.replace(" 00000+0", "      +0"), False),
        (lambda text: f"Subject: 2 sets for 1 day\n\nHere they are.\n{text}\nKind regards\n", False),
        (lambda text: re.sub(r"(?m)^(?=.)", "> ", text), False),
        (lambda text: re.sub(" +", " ", text), False),
    ],
)
def test_a_dialect_of_the_tle_gives_the_same_orbit(samples, change, unchecked):
    text = samples.orbit_files()["tle"]
    sky = load(samples, change(text))
    assert change(text) != text and apart_m(samples, sky, load(samples, text)) == 0
    assert kinds(sky) == ["no-checksum"] * unchecked + ["prn-from-name", "no-health"]


def test_swapped_names_of_element_sets_are_corrected_by_another_files_orbits(samples):
    swapped = samples.tle("GPS (PRN 26)") + samples.tle("GPS (PRN 25)", "90002", 80)
    rows = (f"G{prn},26560,0.01,55,100,50,{anomaly},2025-01-01\n" for prn, anomaly in ((25, 10), (26, 80)))
    sky = load(samples, swapped, "sat,a_km,e,i,raan,argp,m,epoch\n" + "".join(rows))
    assert sky.resolve("90001,90002") == ("G25", "G26")
    assert [(each.kind, each.subject) for each in sky.warnings([])] == [("prn-corrected", "G25, G26")]


def test_almanacs_of_several_days_each_hold_for_their_own(samples):
    """R01 has moved by the second day, which begins at midnight in Moscow."""
    first = samples.agl()
    second = first.replace("01 01 2025", "02 01 2025").replace(" 0.2500000E+00", "-0.7000000E+00")
    times_s = gps_seconds(samples.at) + 3600 * np.array([-5, 20.9, 21, 60])
    own_m = [load(samples, text).positions_m(times_s)[:, 0] for text in (first, second)]
    for texts in ((first, second), (second, first), (first + second,)):
        sky = load(samples, *texts)
        assert np.array_equal(sky.positions_m(times_s)[:, 0], [*own_m[0][:2], *own_m[1][2:]])
        for times, doubt in ((times_s, True), (times_s[-1], False)):
            (jump,) = (each for each in sky.warnings(times) if each.kind == "orbit-jump")
            assert (jump.subject, jump.doubt) == ("R01", doubt)
