"""What must not count in the user's favour. The accuracies are from IS-GPS-200 and Galileo's and GLONASS's ICDs."""

import html
import json
from datetime import timedelta

import pytest

from gnssavail.almanacs import load_constellation, write_elements

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")


def load(samples, *texts):
    return load_constellation([samples.save(each) for each in texts], samples.at)


def kinds(samples, sky, *, doubts=False):
    return {each.kind for each in sky.warnings(samples.midnight_gps_s + 60) if each.doubt or not doubts}


def with_accuracy(samples, name, value):
    if name[0] == "R":
        rows = [(14_000, -0.5, 0, 0), (-15_000, 2.2, 0, 1), (15_100, 2.65, 0, 0), (179, 0, value, 3)]
        return samples.rinex(samples.record(name, 0, rows, 3.05), version=3.05)
    usual = f"{2:19.12E}{0:19.12E}{0:19.12E}{1:19.12E}"
    return samples.rinex(samples.ephemeris(name).replace(usual, f"{value:19.12E}{usual[19:]}"))


@pytest.mark.parametrize(
    ("name", "written", "ura_m"),
    [
        *(("G01", written, ura_m) for written, ura_m in ((2, 0), (2.4, 0), (2.8, 3.4), (4, 4.85), (256, 384), (7, 48))),
        *(("E01", written, ura_m) for written, ura_m in ((3.12, 0), (107, 0), (3.6, 3.6), (125, 6))),
        *(("R01", written, ura_m) for written, ura_m in ((3, 4), (13, 256), (15, 0))),
        *((name, written, None) for name, written in (("G01", 512), ("G01", 15), ("E01", 255), ("E01", -1))),
        ("R01", 14, None),
    ],
)
def test_an_accuracy_is_read_as_metres_or_as_an_index(samples, name, written, ura_m):
    sky = load(samples, with_accuracy(samples, name, written))
    assert sky.usable(samples.midnight_gps_s + 60).item() == (ura_m is not None)
    assert ("poor-accuracy" in kinds(samples, sky)) == (ura_m is None)
    assert sky.satellites[0].ura_m == pytest.approx(ura_m or 0)


def test_a_sem_almanacs_index_gives_the_top_of_its_range(samples):
    sky = load(samples, samples.sem().replace("\n62\n0\n", "\n62\n10\n"))
    assert [each.ura_m for each in sky.satellites] == [0, 384, 0]


@pytest.mark.parametrize(("health", "kind"), [(31, "health-unknown"), (1, "unhealthy")])
def test_an_sbas_health_that_is_not_known_is_called_so(samples, health, kind):
    rows = [(42_164, 0, 0, health), (0, 0, 0, 2), (0, 0, 0, 1)]
    sky = load(samples, samples.rinex(samples.record("S31", 0, rows, 3.04)))
    assert kinds(samples, sky) == {kind} and not sky.usable(samples.midnight_gps_s).any()


@pytest.mark.parametrize(("motion", "eccentricity"), [("4.05", "0.59"), ("1.89", "0.01"), ("2.0056", "0.3")])
def test_an_object_far_from_its_systems_orbits_is_left_out_and_takes_no_prn(samples, motion, eccentricity):
    newer = samples.omm("json", NORAD_CAT_ID="90009", MEAN_MOTION=motion, ECCENTRICITY=eccentricity)
    sky = load(samples, json.dumps([*json.loads(samples.omm("json")), *json.loads(newer)]))
    assert sky.names == ("G25", "G65") and sky.usable(samples.midnight_gps_s).tolist() == [[True, False]]
    (warning,) = (each for each in sky.warnings(samples.midnight_gps_s) if each.kind == "off-station")
    assert "90009" in warning.cause


def test_a_manoeuvre_flag_on_a_files_first_epoch_counts(samples):
    lines = samples.sp3(range(12, 24)).split("\n")
    first = next(index for index, each in enumerate(lines) if each.startswith("PG02"))
    lines[first] = lines[first].ljust(78) + "M"
    sky = load(samples, samples.sp3(), "\n".join(lines))
    assert sky.usable(samples.midnight_gps_s + 11.5 * 900).tolist() == [[True, False, True]]


def test_a_missing_end_mark_is_not_taken_for_missing_epochs(samples):
    assert kinds(samples, load(samples, samples.sp3().removesuffix("EOF\n"))) == {"no-end-mark", "no-health"}


@pytest.mark.parametrize(
    "feed",
    [
        "<rss><channel><item><title>A NAGU</title><description>{}</description></item></channel></rss>",
        '<feed xmlns="http://www.w3.org/2005/Atom"><entry><content type="html">{}</content></entry></feed>',
    ],
)
def test_a_feed_of_nagus_is_read(samples, feed):
    page = (
        "<span>NOTICE ADVISORY TO GALILEO USERS (NAGU) 2025001</span><p>DATE GENERATED (UTC): 2024-12-30 08:00</p>"
        "<p>NAGU TYPE:&nbsp;PLN_OUTAGE<br>NAGU NUMBER: 2025001<br/>START DATE EVENT (UTC): 2025-01-01 06:00<br>"
        "END DATE EVENT (UTC): 2025-01-02 18:00<br>SPACE VEHICLE ID: <b>07</b></p>"
    )
    sky = load_constellation("galileo-24", samples.at).with_notices(samples.save(feed.format(html.escape(page))))
    spans = [(each.satellite, each.start - samples.at, each.end - samples.at) for each in sky.outages]
    assert spans == [("E07", timedelta(hours=6), timedelta(hours=42))]


def test_only_a_status_file_an_advisory_or_a_table_is_complete(samples):
    texts = samples.sof(), samples.advisory(), "satellite,start,end\nG01,2025-01-01,\n", samples.nanu(1, "UNUSUFN", 1)
    files = load(samples, samples.sem()).with_notices([samples.save(each) for each in texts]).notice_files
    assert [each.complete for each in files] == [True, True, True, False]
    assert [each.is_complete_for("E") for each in files] == [False, False, True, False]


@pytest.mark.parametrize(("typed", "doubts"), [("55", {"notice-unmatched"}), ("G02", set()), ("E07", set())])
def test_a_row_that_matches_no_satellite_is_a_doubt(samples, typed, doubts):
    table = samples.save(f"satellite,start,end\n{typed},2024-12-31T00:00Z,\n")
    assert kinds(samples, load(samples, samples.sem()).with_notices(table), doubts=True) == doubts


def test_a_current_almanac_and_status_file_raise_no_doubt_though_a_prn_is_out_of_use(samples):
    sky = load(samples, samples.sem(prns=(9, 10))).with_notices(samples.save(samples.sof()))
    assert sky.outages and not kinds(samples, sky, doubts=True)


@pytest.mark.parametrize(
    ("sources", "systems"),
    [
        (["walker:6/6/1:87:1200"], "G"),
        (["walker:6/6/1:87:1200", "galileo-24"], "EL"),
        (["galileo-24", "walker:6/6/1:87:1200:E"], "E"),
        (["gps-24", "walker:6/6/1:50:20200"], "G"),
    ],
)
def test_a_low_pattern_beside_another_constellation_is_a_system_of_its_own(sources, systems):
    assert {name[0] for name in load_constellation(sources, "2025-01-01").names} == set(systems)


def test_the_pattern_for_todays_gps_has_unknown_signals_also_once_exported(tmp_path):
    sky = load_constellation(["gps-today", "waas"], "2025-01-01")
    again = load_constellation(write_elements(sky, tmp_path / "sky.csv"), "2025-01-01")
    assert sky.roster().signals == again.roster().signals
    assert [each is None for each in sky.roster().signals] == [True] * 30 + [False] * 3


def test_ephemerides_cover_only_so_long_and_an_almanac_for_ever(samples):
    assert load(samples, samples.sp3()).covered_until_gps_s() == samples.midnight_gps_s + 11 * 900
    assert load(samples, samples.rinex()).covered_until_gps_s() == samples.midnight_gps_s + 4 * 3600
    assert load(samples, samples.rinex(), samples.yuma()).covered_until_gps_s() == float("inf")


def test_prns_from_titles_are_a_doubt_once_a_notice_depends_on_them(samples):
    sky = load(samples, samples.tle())
    assert kinds(samples, sky, doubts=True) == {"no-health"}
    assert kinds(samples, sky.with_notices(samples.save(samples.sof())), doubts=True) == {"no-health", "prn-from-name"}
