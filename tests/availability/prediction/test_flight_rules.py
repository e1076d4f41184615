"""Alternates, limits by phase, doubts and other departures.

Oracles: outages that a test dictates, by a screen or by notices, and a plain prediction for each minute in turn.
"""

from datetime import UTC, datetime, timedelta

import pytest

from gnssavail.almanacs import Outage
from gnssavail.availability.prediction import Predictor, Waypoint
from gnssavail.grids import Horizon
from gnssavail.inputs import InputError

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
START = datetime(2025, 3, 1, 12, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
LATER = Outage("G24", "2025-03-04", "2025-03-05")
WALL = Horizon([0, 180], [60, 60])


def kinds(prediction):
    return [each.kind for each in prediction.doubts]


def failed(prediction):
    return prediction.summary.query("not clear")[["kind", "location"]].drop_duplicates().values.tolist()


def approach_out_at(lon_deg):
    return lambda _, lon, phase: (abs(lon - lon_deg) < 0.05) & (phase == "npa")


def test_an_alternate_is_checked_around_its_own_times_and_so_is_the_way_there(dictated):
    found = dictated(approach_out_at(-115.15)).route("KDEN KLAX", START, (300, 450), alternates=["KLAS", "KONT"])
    assert failed(found) == [["alternate", "KLAS"]]
    # 748 nmi and then 205: 127.1 minutes at 450 kt, and 190.6 at 300.
    window = found.summary.query("location == 'KLAS'").iloc[0]
    assert (window["start"], window["end"]) == (START + (127 - 15) * MINUTE, START + (191 + 15) * MINUTE)
    assert found.distance_nmi == pytest.approx(748, abs=0.5)
    # Only the way to San Francisco passes west of 119 W.
    on_the_way = dictated(lambda _, lon, phase: (lon < -119) & (phase == "en-route"))
    assert failed(on_the_way.route("KDEN KLAX", START, 450, alternates="KSFO")) == [["diversion", "KLAX to KSFO"]]


@pytest.mark.parametrize("route", ["KDEN KLAX", "KDEN KLAX KONT", "KDEN 37N112W KLAX KONT KLAS", "KDEN KLAX 35N120W"])
def test_what_follows_the_destination_never_hides_its_approach(dictated, route):
    assert failed(dictated(approach_out_at(-118.41)).route(route, START, 450)) == [["arrival", "KLAX"]]


def test_each_trailing_airport_is_also_reached_direct_from_the_first(dictated):
    found = dictated(approach_out_at(0)).route("KDEN 37N112W KLAX KSFO KONT", START, 450)
    assert "KLAX to KONT" in set(found.summary.query("kind == 'diversion'")["location"])


def test_the_answer_says_where_no_approach_was_checked(dictated):
    predictor = dictated(approach_out_at(-118.41))
    assert "KLAX is not checked" in predictor.route("KDEN KLAX", START, 450, arrival_phase="none").notes[0]


@pytest.mark.parametrize(
    ("alternate", "kind"),
    [("KLAX", "bad-route"), ("QQQQ", "unknown-airport"), ("KONT:nap", "unknown-name"), (7, "bad-route")],
)
def test_a_bad_alternate_is_refused(almanac, alternate, kind):
    with pytest.raises(
        InputError,
    ) as refusal:
        Predictor(constellations=almanac).route("KDEN KLAX", START, 450, alternates=[alternate])
    assert refusal.value.kind == kind


def five_left(almanac, minutes, **settings):
    """A receiver that hardly moves sees five satellites for so long: enough to detect a fault, not to exclude it."""
    high = Predictor(constellations=almanac, outages=LATER)
    out = ()
    for prn in range(1, 25):
        fewer = high.replace(without=(*out, f"G{prn:02}"))
        seen = fewer.airports("0,-30", START + 10 * MINUTE, "40m", "oceanic").samples
        if seen["in_view"].min() >= 5 and seen["available"].all():
            out = fewer.without
    notices = [Outage(each, START + 10 * MINUTE, START + (10 + minutes) * MINUTE) for each in out]
    return Predictor(constellations=almanac, outages=notices, receiver="c196", accept="approach-assumed", **settings)


@pytest.mark.parametrize(("phase", "limit_min"), [("oceanic", 34), ("rnp-10", 34), ("rnp-4", 25)])
def test_oceanic_legs_may_lose_exclusion_for_their_own_limit(almanac, phase, limit_min):
    route = [Waypoint("A", 0, -30, phase=phase), Waypoint("B", 0, -29.9)]
    kept, broken = (five_left(almanac, each) for each in (limit_min, limit_min + 1))
    found = kept.route(route, START, 6)
    assert found.clear and found.outages[["screen", "whole_s"]].values.tolist() == [["raim-fde", 60 * limit_min]]
    assert not broken.route(route, START, 6).clear
    assert broken.replace(max_exclusion_outage={phase: "51m"}).route(route, START, 6).clear


def test_legs_far_from_every_airport_are_oceanic_unless_the_user_says(almanac):
    predictor, route = Predictor(constellations=almanac), "KJFK 45N065W 50N050W 52N030W 53N010W EGLL"
    legs = predictor.route(route, START, 480).legs
    assert list(legs["leg"][legs["exclusion"] == "oceanic"]) == ["50N 50W to 52N 30W", "52N 30W to 53N 10W"]
    assert predictor.route(route, START, 480, oceanic="rnp-4").settings["limits_s"]["raim-fde"] == {"rnp-4": 1500}
    for found in (predictor.route(route, START, 480, oceanic="none"), predictor.route("KJFK KLAX", START, 480)):
        assert set(found.summary["screen"]) == {"raim-fd"}


def test_passing_an_island_does_not_cut_an_oceanic_outage_in_two(almanac):
    """The leg past the Azores is within 200 nmi of an airport throughout, and takes 12 of the outage's 50 minutes."""
    out = [Outage(f"G{prn:02}", START + 60 * MINUTE, START + 110 * MINUTE) for prn in range(1, 25)]
    predictor = Predictor(constellations=almanac, outages=out, max_outage="1h", search=0)
    found = predictor.route("39N042W 39N028W 39N026W 39N015W", START, 480)
    assert list(found.outages["whole_s"][found.outages["screen"] == "raim-fde"]) == [3000]
    assert not found.clear and "raim-fde, oceanic" in found.verdict
    overland = predictor.route("30N140W 34N118W 40N074W 40N050W", START, 480)
    assert list(overland.legs["exclusion"] == "oceanic") == [True, False, True]


def test_the_answer_itself_names_the_satellites_that_have_no_l5(almanac, tmp_path):
    """The oracle is the same sky with those satellites deselected."""
    old = [f"G{prn:02}" for prn in range(1, 25, 4)]
    (path := tmp_path / "signals.csv").write_text(
        "satellite,l5\n" + "".join(f"G{prn:02},{f'G{prn:02}' not in old}\n" for prn in range(1, 25))
    )

    def ask(**settings):
        predictor = Predictor(constellations=almanac, outages=LATER, screens="araim", **settings)
        return predictor.airports("KDEN", START, "3h", "rnp-0.1")

    listed, deselected, renewed = ask(signals_file=path), ask(without=old, l5="all"), ask(signals_file=path, l5=old)
    assert list(listed.outages["whole_s"]) == list(deselected.outages["whole_s"])
    assert listed.outages["duration_s"].sum() > renewed.outages["duration_s"].sum()
    assert ", ".join(old) in listed.notes[0] and not listed.doubts and not renewed.warnings
    with pytest.raises(InputError) as refusal:
        ask()
    assert refusal.value.kind == "unknown-signals"


def test_a_plain_limit_that_passes_an_approach_outage_is_a_doubt_and_a_limit_by_phase_does_not_pass_it(dictated):
    def ask(limit):
        out = lambda time_s, _, phase: (abs(time_s - 5999.5) < 510) & (phase == "npa")  # noqa: E731
        return dictated(out, max_outage=limit, outages=LATER).route("KDEN KLAX", START, 450)

    assert (
        ask("34m").status == "UNCONFIRMED"
        and kinds(ask("34m")) == ["loosened-approach"]
        and "17m" in str(ask("34m").doubts[0])
    )
    assert not ask("en-route=34m").within_limits and not ask({"all": "34m", "npa": "5m"}).within_limits
    assert ask("npa=17m").clear and not ask("npa=17m").warnings
    assert not ask("10m").doubts and "loosens the approach" in ask("10m").notes[0]
    assert kinds(ask("oceanic=34m")) == ["unused"]
    with pytest.raises(
        InputError,
    ) as refusal:
        ask("5")
    assert refusal.value.kind == "setting" and "5m" in str(refusal.value)


def test_an_outage_through_two_phases_is_held_to_the_shorter_limit(dictated):
    route = [Waypoint("A", 0, 0, phase="oceanic"), Waypoint("B", 0, 6, phase="terminal"), Waypoint("C", 0, 12)]
    for middle_s, clear in ((3000, True), (3400, False)):
        predictor = dictated(lambda time_s, *_, at=middle_s: abs(time_s - at) < 400, max_outage="oceanic=34m")
        assert predictor.route(route, START, 360).summary["clear"][0] == clear


def test_a_doubt_makes_the_answer_unconfirmed_until_it_is_accepted(almanac, tmp_path):
    (empty := tmp_path / "empty.csv").write_text("satellite,start,end\n")
    sound = Predictor(constellations=almanac, outages=LATER, baro=True, receiver="c196")
    month_on = sound.replace(outages=Outage("G24", "2025-04-04", "2025-04-05"))
    cases = {
        "stale-almanac": (month_on, "KDEN KCOS", "2025-04-01T12:00Z", 450),
        "stale-notices": (sound.replace(outages=Outage("G24", "2025-01-01", "2025-01-02")), "KDEN KCOS", START, 450),
        "empty-notices": (sound.replace(outages=empty), "KDEN KCOS", START, 450),
        "missing-notices": (sound.replace(outages=()), "KDEN KCOS", START, 450),
        "pattern": (sound.replace(constellations="gps-24", allow_pattern=True), "KDEN KCOS", START, 450),
        "unused": (sound, "KDEN1400 KCOS", START, 450),
        "no-integrity": (sound.replace(screens="dop", receiver=None), "KDEN KCOS", START, 450),
        "doubles-back": (sound, "KDEN 40N100W KCOS", START, 450),
    }
    for kind, (predictor, *question) in cases.items():
        found, strict = predictor.route(*question), predictor.replace(strict=True).route(*question)
        assert [each["kind"] for each in found.to_dict()["doubts"]] == [kind]
        assert found.to_dict()["verdict"] == "UNCONFIRMED" and not found.clear and kind in found.verdict
        accepted = predictor.replace(strict=True, accept=[kind, "long-leg"]).route(*question)
        assert accepted.status == "CLEAR" and [each.kind for each in accepted.accepted] == [kind]
        assert predictor.replace(accept="long-leg").route(*question).status == "UNCONFIRMED"
        assert not strict.clear and strict.verdict.startswith("NOT CLEAR") and not strict.clear_departures
    clean = sound.replace(strict=True).route("KDEN KCOS", START, 450)
    assert clean.clear and clean.to_dict()["doubts"] == [] and not clean.warnings


@pytest.mark.parametrize("speed_kt", [(400, 450), (200, 450)])
def test_the_departures_on_offer_are_the_nearest_that_are_clear(dictated, speed_kt):
    def out(time_s, lon_deg, phase):
        approach = (phase == "npa") & (abs(time_s - 700) < 200)
        return approach | ((phase == "terminal") & (abs(time_s - 2400) < 350) & (lon_deg < -104.68))

    predictor, question = dictated(out), {"route": "KDEN KCOS", "speed_kt": speed_kt, "margin": "5m"}
    found, plain = predictor.route(departure=START, **question), predictor.replace(search=0)
    nearest = [
        next(time for n in range(1, 90) if plain.route(departure=(time := START + side * n * MINUTE), **question).clear)
        for side in (-1, 1)
    ]
    assert not found.clear and list(found.clear_departures) == nearest
    assert not plain.route(departure=START, **question).advice


def test_an_eta_is_moved_too_and_a_search_that_finds_nothing_says_how_far_it_went(dictated):
    found = dictated(lambda time_s, *_: (time_s >= -600) & (time_s < 630)).arrival("KDEN", START)
    assert found.clear_etas == (START - 26 * MINUTE, START + 26 * MINUTE)
    never = dictated(lambda time_s, *_: time_s < 1e9, search="2h").route("KDEN KCOS", START, 450)
    assert never.clear_departures == () and never.advice == "No departure up to 2h earlier or 2h later is clear."


def test_a_flight_that_is_still_to_come_is_not_moved_into_the_past(dictated):
    soon = datetime.now(UTC) + 5 * MINUTE
    soon_s = (soon - START).total_seconds()
    found = dictated(lambda time_s, *_: abs(time_s - soon_s) < 600).arrival("KDEN", soon)
    assert len(found.clear_etas) == 1 and found.clear_etas[0] > soon


def test_on_a_route_a_horizon_applies_at_the_airports_alone(almanac, tmp_path):
    def ask(horizon, route="KDEN KLAX"):
        predictor = Predictor(constellations=almanac, outages=LATER, horizon=horizon, search=0)
        return predictor.route(route, START, 450, alternates="KONT")

    assert failed(ask(WALL)) == [["departure", "KDEN"], ["arrival", "KLAX"], ["alternate", "KONT"]]
    assert failed(ask({"kont": WALL})) == [["alternate", "KONT"]]
    assert kinds(ask({"KSFO": WALL})) == ["unused"]
    (tmp_path / "wall.csv").write_text("az_deg,el_deg\n0,60\n90,60\n180,60\n270,60\n")
    (path := tmp_path / "route.csv").write_text("name,mask_deg,horizon\nKDEN,60,\nKLAX,,wall.csv\n")
    assert failed(ask(None, path)) == [["departure", "KDEN"], ["arrival", "KLAX"]]
