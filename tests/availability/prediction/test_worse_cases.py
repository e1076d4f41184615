"""What the user did not say never counts in their favour. Oracle: the same question with the worse case stated."""

from datetime import UTC, datetime, timedelta

import pytest

from gnssavail.almanacs import Outage, load_constellation
from gnssavail.availability.prediction import Predictor
from gnssavail.availability.screens import RaimFd
from gnssavail.inputs import format_duration

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
START = datetime(2025, 3, 1, 12, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
LATER = Outage("G24", "2025-03-04", "2025-03-05")
AT_NIGHT = ("KDEN", "2025-03-02T04:45Z")
PLAN = "(FPL-N1-IG\n-C56X/M-S/S\n-KSLC1200\n-N0450F350 DCT\n-KDEN{}\n-DOF/250301)"
NANU = (
    "NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2025011\n1. NANU TYPE: FCSTDV\nNANU NUMBER: 2025011\n"
    "NANU DTG: 281500Z FEB 2025\nPRN: 24\nSTART JDAY: 065\nSTART TIME ZULU: 1000\nSTART CALENDAR DATE: 06 MAR 2025\n"
    "STOP JDAY: 065\nSTOP TIME ZULU: 2200\nSTOP CALENDAR DATE: 06 MAR 2025\n"
)


def kinds(prediction):
    return [each.kind for each in prediction.doubts]


def approach_out(first_min, last_min):
    return lambda time_s, _, phase: (time_s >= 60 * first_min) & (time_s < 60 * last_min) & (phase == "npa")


@pytest.fixture
def sound(almanac):
    return Predictor(constellations=almanac, outages=LATER, search=0)


@pytest.mark.parametrize("unsaid", [{}, {"screens": "raim-fd"}, {"screens": RaimFd(ura_m=3)}, {"systems": "GPS"}])
def test_an_unstated_receiver_is_also_tried_with_selective_availability(sound, unsaid):
    old, found = sound.replace(receiver="c129").arrival(*AT_NIGHT), sound.replace(**unsaid).arrival(*AT_NIGHT)
    assert (old.status, found.status, kinds(found)) == ("NOT CLEAR", "UNCONFIRMED", ["receiver-assumed"])
    assert format_duration(old.outages["whole_s"].max()) in str(found.doubts[0])
    assert sound.replace(**unsaid).arrival("KDEN", "2025-03-02T02:00Z").clear


@pytest.mark.parametrize("said", [{"receiver": "c196"}, {"selective_availability": False}, {"sigma_m": 6}])
def test_a_stated_receiver_is_believed(sound, said):
    assert sound.replace(**said).arrival(*AT_NIGHT).clear


def test_an_unstated_receiver_is_also_tried_with_gps_alone(sound, almanac):
    both = sound.replace(constellations=[almanac, "galileo-24"], allow_pattern=True, accept="pattern")
    both = both.replace(selective_availability=False, without=[f"G{prn:02}" for prn in range(1, 13)])
    assert both.replace(systems="GPS").arrival(*AT_NIGHT).status == "NOT CLEAR"
    assert both.replace(systems="GPS,Galileo").arrival(*AT_NIGHT).clear
    assert kinds(both.arrival(*AT_NIGHT)) == ["receiver-assumed"]


def test_a_date_before_may_2000_has_selective_availability(sound):
    then = sound.replace(constellations=load_constellation("gps-24", "1999-06-01"), allow_pattern=True)
    assert then.arrival("KDEN", "1999-06-01T00:00Z").settings["screens"]["raim-fd"]["selective_availability"]


def test_a_time_on_offer_is_clear_for_the_oldest_receiver_too(sound):
    notices = [Outage(f"G{prn:02}", "2025-03-02T04:00Z", "2025-03-02T04:20Z") for prn in range(1, 25)]
    unstated = sound.replace(outages=notices, search="6h")
    (_, later), (_, modern) = (
        each.arrival("KDEN", "2025-03-02T04:10Z").clear_etas for each in (unstated, unstated.replace(receiver="c196"))
    )
    assert modern < later and unstated.arrival("KDEN", later).clear


def test_a_filed_airspeed_is_flown_in_a_range_of_winds(dictated):
    """1,409 nmi take 188 minutes at 450 kt, 228 at 370 and 160 at 530."""
    for first_min, speed_kt in ((235, 370), (140, 530)):
        predictor = dictated(approach_out(first_min, first_min + 10), search=0)
        assert predictor.route("KJFK KDEN", START, 450).clear
        assert predictor.route("KJFK KDEN", START, speed_kt).status == "NOT CLEAR"
        assert predictor.route("KJFK N0450F350 KDEN", START).status == "NOT CLEAR"
        assert predictor.route("KJFK N0450F350 KDEN", START, 450).clear
    slow = dictated(approach_out(0, 0)).route("KDEN N0100A080 KCOS", START, alternates="KPUB")
    assert slow.clear and set(slow.legs["min_speed_kt"]) == {50} and set(slow.legs["max_speed_kt"]) == {150}


@pytest.mark.parametrize(
    ("en_route", "departure", "first_min", "last_min"),
    [("0100", None, 30, 105), ("0100", START, 30, 75), ("0200", None, 30, 165), ("0020", START, 5, 61)],
)
def test_the_approach_covers_the_taxi_and_the_filed_time(dictated, en_route, departure, first_min, last_min):
    """The 339 nmi take 45.2 minutes at 450 kt, the taxi up to 30, and the margin is 15."""
    found = dictated(approach_out(0, 0)).route(PLAN.format(en_route), departure, 450)
    arrival = found.summary.query("kind == 'arrival'").iloc[0]
    assert arrival["start"] == START + first_min * MINUTE
    assert 0 <= (arrival["end"] - START) / MINUTE - last_min <= 1


@pytest.mark.parametrize(
    ("settings", "asked", "route"),
    [
        ({}, {}, "40N040W 40N030W"),
        ({"screens": "raim-fd"}, {}, "40N040W 40N030W"),
        ({"screens": "raim-fde"}, {}, "40N040W 40N030W"),
        ({"screens": ["raim-fd", "fde"]}, {}, "40N040W 40N030W"),
        ({"screens": "araim", "l5": "all"}, {}, "40N040W 40N030W"),
        ({}, {"phase": "en-route"}, "40N040W 40N030W"),
        ({}, {}, "40N040W:en-route 40N030W"),
    ],
)
def test_only_oceanic_none_drops_the_check_of_exclusion(sound, settings, asked, route):
    notices = [Outage(f"G{prn:02}", START + 5 * MINUTE, START + 40 * MINUTE) for prn in range(1, 25)]
    predictor = sound.replace(outages=notices, max_outage="3h", **settings)
    broken = predictor.route(route, START, 480, **asked).outages.query("breaks_rule")
    assert set(zip(broken["phase"], broken["limit_s"], strict=True)) == {("oceanic", 34 * 60)}
    assert predictor.route(route, START, 480, oceanic="none", **asked).within_limits


def test_an_end_at_an_airport_has_its_approach_whatever_it_is_called(dictated, tmp_path):
    (path := tmp_path / "route.csv").write_text("name,lat_deg,lon_deg\nHome,40.79,-111.98\nWork,39.87,-104.68\n")
    for route in (path, "KSLC 3952N10440W"):
        found = dictated(approach_out(40, 50), search=0).route(route, START, 450)
        assert found.status == "NOT CLEAR" and list(found.points["icao"]) == ["KSLC", "KDEN"]


def test_an_approach_is_tried_wherever_else_the_flight_may_land(dictated):
    predictor = dictated(approach_out(30, 50), search=0)
    for route in ("KSLC 41N106W", "KSLC 3952N10440W KORD", "KSLC:en-route KDEN:en-route"):
        assert kinds(predictor.route(route, START, 450)) == ["approach-assumed"]
        assert predictor.route(route, START, 450, arrival_phase="none").clear
        assert predictor.route(route, START + 60 * MINUTE, 450).clear
    assert predictor.route("KSLC 41N106W", START, 450, arrival_phase="npa").status == "NOT CLEAR"


def test_single_notices_are_not_an_account_of_every_outage(sound, tmp_path):
    (nanu := tmp_path / "one.nnu").write_text(NANU)
    (table := tmp_path / "all.csv").write_text("satellite,start,end\nG23,2025-03-04T00:00Z,2025-03-05T00:00Z\n")
    (old := tmp_path / "old.csv").write_text("satellite,start,end\nG23,2024-03-04T00:00Z,2024-03-05T00:00Z\n")
    for outages, expected in (
        (nanu, ["partial-notices"]),
        ([nanu, table], []),
        ([nanu, LATER], []),
        ([nanu, old], ["stale-notices"]),
    ):
        assert kinds(sound.replace(outages=outages, receiver="c196").arrival("KDEN", START)) == expected
