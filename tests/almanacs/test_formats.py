"""The conventions of each format, and the faults that users of other tools have met in them."""

import gzip
import math
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation, natural_start
from gnssavail.inputs import InputError, InputWarning
from gnssavail.orbits import gps_seconds


def load(samples, *texts):
    return load_constellation([samples.save(each) for each in texts], samples.at)


def error_m(samples, sky, hours=(0, 0.6, 2)):
    times_s = samples.midnight_gps_s + 3600 * np.array(hours)
    truth_m = np.stack([samples.truth_m(int(name[1:]), times_s) for name in sky.names], axis=1)
    return np.abs(sky.positions_m(times_s) - truth_m).max()


@pytest.mark.parametrize("kind", ["yuma", "sem", "elements", "rinex2", "rinex3", "rinex4", "sp3"])
def test_every_gps_format_gives_the_closed_form_orbit(samples, kind):
    sky = load(samples, samples.orbit_files()[kind])
    assert sky.names == ("G01", "G02", "G03") and error_m(samples, sky) < 0.05


def test_files_as_people_save_them_give_the_same_sky(samples):
    import ncompress

    times_s = samples.midnight_gps_s + np.array([0, 1000])
    for kind, text in samples.orbit_files().items():
        clean = load(samples, text)
        variants = [
            gzip.compress(text.encode()),
            ncompress.compress(text.encode()),
            text.replace("\n", "\r\n").encode("utf-16"),
            "\ufeff\n\n" + text + "\n\n\x1a",
            text.lower() if kind not in ("galileo", "omm-xml") else text,
            text.rstrip("\n"),
        ]
        if kind in ("yuma", "sem", "elements", "agl", "agp", "trimble", "sp3", "rinex3", "omm-csv"):
            variants += ["My almanac\n" + text, text.replace("\n", "\n\n")]
        if kind == "elements":
            variants.append(text.replace(",", ";").replace(".", ",").replace("Z\n", "Z;;;;\n"))
        for variant in variants:
            sky = load(samples, variant)
            assert sky.names == clean.names, kind
            assert np.array_equal(sky.positions_m(times_s), clean.positions_m(times_s)), kind


@pytest.mark.parametrize(
    ("at", "year"), [("1985-01-01", 1985), ("2007-01-01", 2005), ("2020-01-01", 2024), ("2070-01-01", 2064)]
)
def test_a_ten_bit_week_goes_to_the_nearest_era_and_a_full_week_stays(samples, at, year):
    for text in (samples.yuma(), samples.sem()):
        assert load_constellation(samples.save(text), at).sources[0].epoch.year == year
    assert load_constellation(samples.save(samples.yuma(week=2347)), at).sources[0].epoch.year == 2024


def test_the_natural_start_is_in_the_latest_era_that_has_begun(samples):
    now = datetime.now(UTC)
    week = int(gps_seconds(now) // 604_800)
    assert abs(natural_start(samples.save(samples.yuma(week=week % 1024))) - now) < timedelta(7)
    assert 19 < (now - natural_start(samples.save(samples.yuma(week=(week + 3) % 1024)))).days / 365 < 20
    almanac = samples.save(samples.yuma(week=2347, days=-2))
    assert natural_start(["waas", almanac]) == datetime(2024, 12, 30, tzinfo=UTC)
    assert natural_start([almanac, samples.save(samples.rinex())]) == samples.at
    assert natural_start(samples.save(samples.sp3())) == samples.at


def test_time_from_an_almanac_is_not_wrapped_and_its_age_is_told(samples):
    sky = load(samples, samples.yuma())
    assert error_m(samples, sky, [-24 * 30, 24 * 30]) < 0.05
    assert sky.remarks(samples.midnight_gps_s + 6 * 86_400) == []
    assert "30 days old" in sky.remarks(samples.midnight_gps_s + np.array([0, 30 * 86_400]))[0]
    assert "30 days in the future" in sky.remarks(samples.midnight_gps_s - 30 * 86_400)[0]


def test_unhealthy_satellites_are_listed_but_not_usable(samples):
    for text in (samples.yuma(sick=(2,)), samples.sem(sick=(2,))):
        sky = load(samples, text)
        assert sky.usable(samples.midnight_gps_s).tolist() == [[True, False, True]]
        assert sky.remarks(samples.midnight_gps_s) == ["1 satellite of 3 skipped throughout, marked unhealthy: G02."]
    zeroed = load(samples, samples.yuma((1,), sick=(1,)).replace("5153.6", "0.0"))
    assert np.isnan(zeroed.positions_m(samples.midnight_gps_s)).all()


def test_galileo_is_healthy_only_if_both_messages_say_so(samples):
    sky = load(samples, samples.galileo([(0, 0, 0), (1, 0, 0), (0, 3, 0), (0, 0, 1)]))
    assert sky.usable(samples.midnight_gps_s).tolist() == [[True, False, False, False]]
    # E01 is a quarter of an orbit past its node, whatever time the file is loaded for.
    far = load_constellation(samples.save(samples.galileo()), "2031-05-05")
    assert far.positions_m(samples.midnight_gps_s)[0, 0, 2] == pytest.approx(29_600e3 * math.sin(math.radians(56)))


def test_glonass_almanac_crosses_its_node_at_moscow_time_and_health_1_is_good(samples):
    sky = load(samples, samples.agl())
    crossing_s = gps_seconds(samples.at + timedelta(hours=1))
    x, y, z = sky.positions_m(crossing_s)[0, 0]
    assert abs(z) < 1 and math.degrees(math.atan2(y, x)) == pytest.approx(45)
    assert sky.usable(crossing_s).tolist() == [[True, False]]


def test_elements_may_give_a_right_ascension_and_an_argument_of_latitude(samples):
    """Greenwich sidereal time is 280.46° at noon on 2000-01-01, and the true anomaly here is 90°."""
    text = "Name,a (km),e,i,RAAN,argp,u,epoch\nE5,26000,0.1,55,280.46,270,0,2000-01-01T12:00Z\n"
    x, y, z = load(samples, text).positions_m(gps_seconds(datetime(2000, 1, 1, 12)))[0, 0]
    assert x == pytest.approx(26_000e3 * 0.99) and abs(y) < 2000 and abs(z) < 0.01


def test_a_misspelled_column_of_elements_is_reported(samples):
    with pytest.warns(InputWarning, match="eccentricity") as given:
        load(samples, "sat,altitude_km,inc,node,m,eccentricty\nG1,20000,55,0,0,0.1\n")
    assert ("unused", "eccentricty", 1) in [
        (each.message.kind, each.message.subject, each.message.line) for each in given
    ]


@pytest.mark.parametrize("form", ["json", "kvn", "xml", "csv"])
def test_an_omm_gives_the_orbit_of_its_tle(samples, form):
    times_s = samples.midnight_gps_s + np.array([0, 86_400])
    tle, omm = load(samples, samples.tle()), load(samples, samples.omm(form))
    assert omm.names == tle.names == ("G25",) and omm.sources[0].epoch == samples.at
    assert np.abs(omm.positions_m(times_s) - tle.positions_m(times_s)).max() < 0.01
    with pytest.raises(InputError, match="TEME") as caught:
        load(samples, samples.omm(form, REF_FRAME="GCRF"))
    assert caught.value.kind == "damaged"


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("0 GSAT 0205 (PRN E24)", "E24"),
        ("GSAT0201 (GALILEO 5)", "E65"),
        ("BEIDOU-3 M1 (C19)", "C19"),
        ("AOR-E (EGNOS/PRN 120)", "S20"),
        ("QZS-1 (QZSS/PRN 183)", "J01"),
        ("R08 # a comment", "R08"),
        ("NAVSTAR 43 (USA 132)", "G65"),
        ("", "G65"),
    ],
)
def test_a_prn_comes_from_the_title_or_not_at_all(samples, title, name):
    sky = load(samples, samples.tle(title, catalogue="A0001"))
    assert sky.resolve("100001") == (name,)
    assert any("names are ours" in each for each in sky.remarks([])) == name.endswith("65")
    # Every set here flies an orbit of GPS, and is left out if its title claims another system.
    assert ("no-health" if name[0] == "G" else "off-station") in {
        each.kind for each in sky.warnings(samples.midnight_gps_s)
    }


def test_a_prn_that_moved_belongs_to_the_newer_spacecraft(samples):
    sky = load(samples, samples.tle(catalogue="90002", anomaly=90) + samples.tle())
    assert sky.resolve("90002") == ("G25",) and sky.usable(samples.midnight_gps_s).tolist() == [[True, False]]


def test_a_satellite_that_sgp4_gives_up_on_is_not_usable(samples):
    sky = load(samples, samples.omm("json", OBJECT_NAME="LOW", MEAN_MOTION="16", ECCENTRICITY="0.001", BSTAR="0.01"))
    times_s = samples.midnight_gps_s + np.array([0, 20 * 86_400])
    assert sky.usable(times_s).tolist() == [[True], [False]]
    assert any("no valid record" in each for each in sky.remarks(times_s))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("E+", "D+").replace("E-", "d-"),
        lambda text: text.replace(" 0.000000000000E+00", " 0.100000000000-100"),
        lambda text: text.replace(" 9.600000000000E-01", "  .960000000000E+00"),
        lambda text: text.replace("G0", "G "),
        lambda text: text.replace(" " * 60 + "END", "short line\nEND"),
        lambda text: re.sub(r" 4\.0+E\+00\n", "\n", text),
    ],
)
def test_rinex_numbers_and_headers_as_receivers_write_them(samples, change):
    text = change(samples.rinex())
    assert text != samples.rinex() and error_m(samples, load(samples, text)) < 0.05


@pytest.mark.parametrize("version", [3.0, 3.05, 4.0, 4.01, 4.02])
def test_rinex_versions_and_high_satellite_numbers(samples, version):
    records = [samples.glonass(version), *(samples.ephemeris(name, version=version) for name in ("C58", "G63", "E50"))]
    if version >= 4:
        records.append(samples.ephemeris("G05", version=4).replace("LNAV", "CNAV") + "     0.000000000000E+00\n")
    sky = load(samples, samples.rinex(*records, version=version))
    assert sky.names == ("C58", "E50", "G63", "R01") and sky.usable(samples.midnight_gps_s).all()
    assert ("passed over (CNAV)" in "".join(sky.remarks([]))) == (version >= 4)


def test_glonass_is_in_utc_and_beidou_14_seconds_behind(samples):
    sky = load(samples, samples.rinex(samples.glonass(), samples.ephemeris("C20")))
    assert sky.positions_m(samples.midnight_gps_s + 18)[0, 1].tolist() == [14_000e3, -15_000e3, 15_100e3]
    assert sky.positions_m(samples.midnight_gps_s + 14)[0, 0] == pytest.approx(
        samples.truth_m(20, samples.midnight_gps_s), abs=15
    )
    alarmed = load(samples, samples.rinex(samples.glonass(3.05, flags=7), version=3.05))
    assert not alarmed.usable(samples.midnight_gps_s).any()


def test_the_first_record_of_a_week_stays_in_it_whatever_its_week_field(samples):
    sky = load(samples, samples.rinex(samples.ephemeris(hours=96, week=2347)))
    assert error_m(samples, sky, [95, 96, 97]) < 0.05


def test_klobuchar_coefficients_are_kept(samples):
    alpha, beta = "  0.1000D-07 -0.2000D-07  0.3000D-07-0.40000D-07", "  0.5000D+05  0.6000D+05  0.7000D+05  0.8000D+05"
    expected = (1e-8, -2e-8, 3e-8, -4e-8, 5e4, 6e4, 7e4, 8e4)
    old = f"  {alpha:58}ION ALPHA\n  {beta:58}ION BETA\n"
    new = f"GPSA {alpha:55}IONOSPHERIC CORR\nGPSB {beta:55}IONOSPHERIC CORR\n"
    values = [f"{each:19.12E}" for each in expected]
    message = (
        f"> ION G01 LNAV\n    2025 01 01 00 00 00{''.join(values[:3])}\n    {''.join(values[3:7])}\n    {values[7]}\n"
    )
    for text in (
        samples.rinex(version=2.11, header=old),
        samples.rinex(header=new),
        samples.rinex(version=4) + message,
    ):
        assert load(samples, text).sources[0].klobuchar == expected
    assert load(samples, samples.rinex()).sources[0].klobuchar is None


@pytest.mark.parametrize(("scale", "ahead_s"), [("UTC", 18), ("TAI", -19), ("BDT", 14), ("ccc", 0)])
def test_sp3_time_systems(samples, scale, ahead_s):
    assert error_m(samples, load(samples, samples.sp3(scale=scale, ahead_s=ahead_s)), [0.1, 2]) < 0.05


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("yuma", "5153.6", "515.36", "line 1: G01 has a semi-major axis"),
        ("yuma", "0.96", "0.9x", "line 6: Orbital Inclination.* must be a number"),
        ("yuma", "Health:                     000\n", "", "line 1: .* lacks Health"),
        ("galileo", "<ecc>0", "<ecc>nan", "line None: ecc must be a number"),
        ("galileo", "<statusE1B>0</statusE1B>", "", "line None: .* no statusE1B"),
        ("agl", "1  01 01 2025  0.1", "1  31 02 2025  0.1", "line 2: 2025-02-31"),
        ("tle", "55.0000", "56.0000", "line 3: the checksum"),
        ("rinex3", "5.153600000000E+03", "5.15360000OOOOE+03", "line 5: value 4 must be a number"),
        (
            "rinex3",
            "2.000000000000E+00 0.000000000000E+00",
            "2.000000000000E+00" + " " * 19,
            "line 9: value 2 is missing",
        ),
    ],
)
def test_one_junk_record_is_skipped_and_named_but_many_refuse_the_file(samples, kind, old, new, message):
    text = samples.orbit_files()[kind]
    sky = load(samples, text.replace(old, new, 1))
    (warning,) = (each for each in sky.warnings([]) if each.kind == "skipped-record")
    line, _, cause = message.partition(": ")
    assert f"line {warning.line}" == line and re.search(cause, warning.cause)
    whole = load(samples, text)
    assert sum(len(each.records) for each in sky.satellites) == sum(len(each.records) for each in whole.satellites) - 1
    if text.count(old) > 1:
        with pytest.raises(InputError, match=cause) as caught:
            load(samples, text.replace(old, new))
        assert caught.value.kind in ("impossible-orbit", "bad-number", "incomplete-record", "damaged")


@pytest.mark.parametrize(
    ("form", "old", "new", "kind", "line", "named"),
    [
        ("sem", "3  CURRENT", "4  CURRENT", "damaged", 29, "3 .* 4"),
        ("sem", "3  CURRENT", "2  CURRENT", "damaged", 22, "more"),
        ("elements", "G02", "G01", "bad-row", 4, "G01"),
        ("elements", "G02", "Bob", "bad-row", 4, "'Bob'"),
        ("elements", "healthy", "health", "bad-row", 3, "`healthy`"),
        ("elements", "2024-12", "2024-13", "bad-time", 1, "2024-13"),
        ("rinex3", "N: GNSS NAV DATA", "OBSERVATION DATA", "unknown-format", 1, "navigation"),
        ("rinex3", "     3.04", "     5.00", "unknown-format", 1, "not supported"),
        ("sp3", "PG02", "PG01", "given-twice", 8, "G01"),
        ("sp3", " GPS ", " XYZ ", "damaged", 4, "time system"),
    ],
)
def test_a_garbled_file_is_refused_with_its_line_and_cause(samples, form, old, new, kind, line, named):
    with pytest.raises(InputError, match=named) as caught:
        load(samples, samples.orbit_files()[form].replace(old, new, 1))
    assert (caught.value.kind, caught.value.line) == (kind, line)
    assert caught.value.file.startswith(str(samples.folder))


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("", "empty", "empty"),
        ("<!DOCTYPE html><html>404</html>", "unknown-format", "web page"),
        ("NOTICE ADVISORY TO NAVSTAR USERS", "unknown-format", "--outages"),
        ("hello", "unknown-format", "no orbit format begins with 'hello'"),
    ],
)
def test_other_files_are_named_for_what_they_are(samples, text, kind, message):
    with pytest.raises(InputError, match=message) as caught:
        load(samples, text)
    assert caught.value.kind == kind
