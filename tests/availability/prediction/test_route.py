import random

import pytest

from gnssavail.availability.prediction import Predictor, load_route
from gnssavail.grids.routes.route import speed_range_kt
from gnssavail.inputs import InputError, InputWarning

CLEAN = "name,lat_deg,lon_deg,phase,speed_kt\nKJFK,,,terminal,250\nWP1,50.5,-50.25,oceanic,420.5-480\nEGLL,,,npa,\n"


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "route.csv").write_bytes(text.encode(encoding))
    return path


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
def test_points_as_pilots_and_programs_write_them():
    route = load_route("jfk DCT 50N050W:Oceanic, 5230S02015E; -10.5/170 10.5s/20W egll:npa")
    assert [(each.lat_deg, each.lon_deg) for each in route.waypoints[1:-1]] == [
        (50, -50),
        (-52.5, 20.25),
        (-10.5, 170),
        (-10.5, -20),
    ]
    assert [each.phase for each in route.waypoints] == [None, "Oceanic", None, None, None, "npa"]
    assert route.name == "JFK to EGLL" and route.waypoints[0].lat_deg == pytest.approx(40.64, abs=0.01)


@pytest.mark.parametrize("speed", ["420-480", "480 - 420 kt", "420..480", "420 to 480", "420kts–480kts", (420, 480)])
def test_ranges_of_speeds(speed):
    assert speed_range_kt(speed) == (420, 480)


@pytest.mark.parametrize("speed", [0, -450, "-450", "450-", "1-2-3", "M0.82", "800km/h", float("nan"), True, "", 9000])
def test_bad_speeds_are_refused(speed):
    with pytest.raises(InputError) as refusal:
        speed_range_kt(speed)
    assert refusal.value.kind in ("bad-speed", "bad-number")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("KDEN", "route-size"),
        ("KDEN HEC KLAX", "unknown-waypoint"),
        ("KDEN TOMSN KLAX", "unknown-waypoint"),
        ("KDEN KDEN", "bad-route"),
        ("10/20 -10/-160", "bad-route"),
        ("KDEN 95/10", "bad-coordinates"),
        ("KDEN -10S/10", "bad-coordinates"),
        ("missing.csv", "unreadable"),
    ],
)
def test_bad_routes_are_refused(text, kind):
    with pytest.raises(
        InputError,
    ) as refusal:
        load_route(text)
    assert refusal.value.kind == kind


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n") + "\x1a", "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        ("Flight 12\n\n" + CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        (CLEAN.replace("name,lat_deg,lon_deg,phase,speed_kt", "Waypoint,Latitude,Longitude,PHASE,GS (kt)"), "utf-8"),
        (CLEAN.replace("50.5,-50.25", "50°30'N,50°15'W"), "utf-8"),
    ],
)
def test_a_file_however_it_is_saved(tmp_path, text, encoding):
    clean = load_route(saved(tmp_path, CLEAN)).waypoints
    assert [(each.phase, each.speed_kt) for each in clean] == [
        ("terminal", (250,)),
        ("oceanic", (420.5, 480)),
        ("npa", None),
    ]
    assert load_route(saved(tmp_path, text, encoding)).waypoints == clean


def test_an_end_with_coordinates_is_an_airport_only_at_that_airport(tmp_path):
    route = load_route(saved(tmp_path, "name,lat,lon\nHEC,34.8,-116.5\nKDEN,39.86,-104.67\n"))
    assert [each.is_airport for each in route.waypoints] == [False, True]


def test_phases_written_against_the_end_of_each_leg_are_queried(tmp_path):
    with pytest.warns(
        InputWarning,
    ):
        route = load_route(saved(tmp_path, "name,phase\nKDEN,\nKLAS,en-route\nKLAX,terminal\n"))
    assert [each.kind for each in route.warnings] == ["shifted-column"]


@pytest.mark.parametrize(
    ("old", "new", "line", "named"),
    [
        ("oceanic", "ocenic", 3, "ocenic"),
        ("npa", "nap", 4, "nap"),
        ("50.5", "", 3, "lat_deg"),
        ("50.5", "95", 3, "lat_deg"),
        (",250", ",", 2, "KJFK"),
        (",250", ",0", 2, "speed"),
        ("name,lat_deg,lon_deg", "a,b,c", 1, "lat_deg"),
    ],
)
def test_a_bad_row_is_named(tmp_path, old, new, line, named):
    with pytest.raises(InputError, match=named) as refusal:
        Predictor(constellations="gps-24").route(saved(tmp_path, CLEAN.replace(old, new)), "2025-03-01T00:00Z")
    assert refusal.value.line == line


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
def test_damage_gives_a_route_or_an_error_that_names_the_file(tmp_path):
    generator, refused = random.Random(7), 0
    for _ in range(200):
        first = generator.randrange(len(CLEAN))
        text = CLEAN[:first] + generator.choice(["", *',;"\n-.e9N']) + CLEAN[first + generator.choice([0, 1, 5, 99]) :]
        try:
            assert len(load_route(saved(tmp_path, text)).waypoints) in (2, 3, 4)
        except InputError as error:
            refused += 1
            assert "route.csv" in str(error)
    assert 40 < refused < 180
