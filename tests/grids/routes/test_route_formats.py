"""Routes as they are filed and saved. Oracles: positions worked out by hand, and the haversine formula."""

import math
import random
from itertools import pairwise

import pytest

from gnssavail.grids.routes import load_route
from gnssavail.grids.routes.route import speed_range_kt
from gnssavail.inputs import InputError

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")

POINTS = [("CYQX", 48.9369, -54.5681), ("ONE", 51.0, -40.0), ("TWO", 52.5, -20.0), ("EINN", 52.702, -8.9248)]
KINDS = {"CYQX": "AIRPORT", "EINN": "AIRPORT"}
FILES = {
    "item 15": "CYQX N0480F350 DCT 51N040W/M083F370\nDCT 5230N02000W EINN\n",
    "message": "(FPL-ABC1-IS\n-B738/M-SDGR/S\n-CYQX2200\n-N0480F350 5140N H5220\n-EINN0340 EIDW\n-DOF/250301)\n",
    "table": "name,lat_deg,lon_deg\n" + "".join(f"{name},{lat},{lon}\n" for name, lat, lon in POINTS),
    "Garmin": '<?xml version="1.0"?>\n<flight-plan xmlns="urn:plan">\n<waypoint-table>\n'
    + "".join(
        f"<waypoint><identifier>{name}</identifier><type>{KINDS.get(name, 'INT')}</type>"
        f"<lat>{lat}</lat><lon>{lon}</lon></waypoint>\n"
        for name, lat, lon in sorted(POINTS)
    )
    + "</waypoint-table>\n<route>\n"
    + "".join(f"<route-point><waypoint-identifier>{each[0]}</waypoint-identifier></route-point>\n" for each in POINTS)
    + "</route>\n</flight-plan>\n",
    "GPX": '<gpx version="1.1">\n<rte>\n'
    + "".join(f'<rtept lat="{lat}" lon="{lon}"><name>{name}</name></rtept>\n' for name, lat, lon in POINTS)
    + "</rte>\n</gpx>\n",
    "X-Plane": "I\n1100 Version\nCYCLE 2502\nADEP CYQX\nADES EINN\nNUMENR 4\n"
    + "".join(f"{1 if name in KINDS else 11} {name} DRCT 0 {lat} {lon}\n" for name, lat, lon in POINTS),
    "X-Plane 3": "I\n3 version\n1\n3\n"
    + "".join(f"{1 if name in KINDS else 11} {name} 0 {lat} {lon}\n" for name, lat, lon in POINTS),
}
NAVAIDS = """I
1150 Version - made up
3 51.5 -1.2 500 11435 130 -2.0 CPT ENRT EG COMPTON VOR/DME
3 -30.0 20.0 500 11435 130 -25.0 CPT ENRT FA NAMESAKE VOR
4 51.4 -0.4 80 11030 18 270.0 ILL EGLL EG 27L ILS-cat-III
99
"""
FIXES = "I\n1101 Version\n 51.0 -1.0 ALPHA ENRT EG 1\n 50.0 0.0 BRAVO ENRT LF 1\n 10.0 10.0 BRAVO ENRT DN 1\n99\n"
AIRWAYS = "I\n1100 Version\nCPT EG 3 ALPHA EG 11 N 2 245 460 UT10-UL9\nBRAVO LF 11 ALPHA EG 11 N 2 245 460 UT10\n99\n"


def saved(tmp_path, text, name="route", encoding="utf-8"):
    (path := tmp_path / name).write_bytes(text.encode(encoding))
    return path


def places(route):
    return [(round(each.lat_deg, 4), round(each.lon_deg, 4)) for each in route.waypoints]


def haversine_nmi(here, there):
    lat1, lon1, lat2, lon2 = map(math.radians, (*here[1:], *there[1:]))
    half = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * math.asin(math.sqrt(half)) * 6_371_008.8 / 1852


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_every_format_gives_the_same_route_with_no_warning(tmp_path, kind, newline, encoding):
    route = load_route(saved(tmp_path, FILES[kind].replace("\n", newline), encoding=encoding))
    assert route.distance_nmi == pytest.approx(sum(haversine_nmi(*leg) for leg in pairwise(POINTS)), abs=0.1)
    assert [each.is_airport for each in route.waypoints] == [True, False, False, True]
    assert not route.warnings


@pytest.mark.parametrize(
    ("word", "place"),
    [
        *[(each, (50.5, -40)) for each in ("5030N04000W", "503000N0400000W", "N5030/W04000", "N5030W04000")],
        *[(each, (50.5, -40)) for each in ("N50300W040000", "N5040", "H5040", "5030n040w", "50.5/-40")],
        *[(each, (50, -30)) for each in ("50N030W", "50N30W", "5030N", "C/50N030W/M083F350F370")],
        ("C/50N030W/M083F350PLUS VFR", (50, -30)),
        ("N50305W040156", (50.5083, -40.26)),
        ("503030S0401545E", (-50.5083, 40.2625)),
        ("0030N00030W", (0.5, -0.5)),
        ("5030E", (50, 30)),
        ("5030S", (-50, 30)),
        ("5030W", (-50, -30)),
        ("50N30", (50, -130)),
        ("50S30", (-50, 130)),
    ],
)
def test_each_spelling_of_a_position(word, place):
    assert places(load_route(f"KJFK {word} EGLL"))[1] == place


@pytest.mark.parametrize(
    ("group", "airspeed_kt", "height_m"),
    [
        ("N0480F350", 480, 10_668),
        ("K0890S1130", 480.6, 11_300),
        ("N0120A045", 120, 1371.6),
        ("N0120M0840", 120, 8400),
        ("N0120VFR", 120, 0),
        ("M083F370", 476.1, 11_277.6),  # Sound travels at 573.6 kt above the standard tropopause.
    ],
)
def test_a_speed_and_level_hold_until_the_next(group, airspeed_kt, height_m):
    points = load_route(f"KJFK {group} 45N060W 50N050W/N0300F100 52N030W EGLL").waypoints
    assert [each.airspeed_kt for each in points[:4]] == pytest.approx([airspeed_kt] * 2 + [300] * 2, abs=0.1)
    assert [each.height_m for each in points[1:4]] == pytest.approx([height_m, 3048, 3048])


def test_a_message_gives_its_departure_and_its_alternates():
    route = load_route(FILES["message"].replace("250301", "250301 RALT/BIKF"))
    assert f"{route.departure:%Y-%m-%d %H:%M}" == "2025-03-01 22:00" and route.alternates[0].name == "EIDW"
    assert [(each.kind, each.subject) for each in route.warnings] == [("unused", "RALT/BIKF")]


@pytest.mark.parametrize(
    ("route", "subject", "kind", "cause"),
    [
        ("EGLL CPT", "CPT", "unknown-waypoint", "Cape Town"),
        ("CPT 53N015W KJFK", "CPT", "unknown-waypoint", "Cape Town"),
        ("EGLL CPT EGCC", "CPT", "unknown-waypoint", "--fixes"),
        ("KDEN UT10 KLAX", "UT10", "unknown-waypoint", "airway"),
        ("KJFK NATA EGLL", "NATA", "unknown-waypoint", "track"),
        ("EGLL MAXIT1F LFPG", "MAXIT1F", "unknown-waypoint", "procedure"),
        ("EGLL ABC090025 LFPG", "ABC090025", "unknown-waypoint", "bearing"),
        ("KJFK 5070N04000W EGLL", "5070N04000W", "bad-coordinates", "below 60"),
        ("KJFK 50N030W/F350 EGLL", "50N030W/F350", "unknown-waypoint", "speed with a level"),
        ("KJFK 50N030W T", "T", "bad-route", "cut short"),
    ],
)
def test_what_cannot_be_placed_is_refused_by_name(route, subject, kind, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load_route(route)
    assert refusal.value.kind == kind
    assert refusal.value.subject == subject


def test_the_users_lists_place_fixes_airways_and_bearings_and_the_nearest_namesake_is_taken(tmp_path):
    lists = [saved(tmp_path, text, f"{n}.dat") for n, text in enumerate((NAVAIDS, FIXES, AIRWAYS))]
    route = load_route("EGLL CPT UT10 BRAVO LFPG", lists)
    assert places(route)[1:-1] == [(51.5, -1.2), (51, -1), (50, 0)] and not route.warnings
    assert "nearest of 2" in load_route("EGLL CPT", lists).waypoints[1].resolved_as
    # With a variation of 2 degrees west, a magnetic bearing of 002 is due north. A degree is 60.04 nmi.
    assert places(load_route("EGLL CPT002060", lists))[1] == (52.4993, -1.2)
    for text, subject, cause in (("EGLL CPT UL9 BRAVO", "UL9", "does not join"), ("EGLL ILL LFPG", "ILL", "is not in")):
        with pytest.raises(InputError, match=cause) as caught:
            load_route(text, lists)
        assert (caught.value.kind, caught.value.subject) == ("unknown-waypoint", subject)


def test_a_table_of_fixes_goes_before_an_airport_with_the_same_three_letters(tmp_path):
    fixes = saved(tmp_path, "Ident;Latitude;Longitude\ncpt;51,5;-1,2\n")
    route = load_route("EGLL CPT", fixes)
    assert places(route)[1] == (51.5, -1.2) and not route.waypoints[1].is_airport


@pytest.mark.parametrize(
    ("route", "doubts"),
    [
        ("KJFK 50N050E EGLL", ["long-leg", "doubles-back"]),
        ("KJFK 52N030W 50N050W 52N020W EGLL", ["doubles-back"]),
        ("KJFK EGLL", []),
        ("KDEN KLAX KDEN", []),
        ("KDEN UT10", ["ambiguous-name"]),
    ],
)
def test_a_route_that_looks_mistyped_is_doubted(route, doubts):
    assert {each.kind for each in load_route(route).warnings if each.doubt} == set(doubts)


def test_a_far_namesake_is_refused_with_each_airport_that_has_the_code():
    with pytest.raises(InputError, match=r"ZLDL.*KHXD") as caught:
        load_route("KATL HXD")
    assert (caught.value.kind, caught.value.subject) == ("unknown-waypoint", "HXD")


@pytest.mark.parametrize(
    ("kind", "old", "new", "subject"),
    [
        ("GPX", "<rte>", '<wpt lat="60" lon="-30"><name>SPARE</name></wpt><rte>', "SPARE"),
        ("Garmin", "</waypoint-table>", "<waypoint><identifier>X</identifier></waypoint></waypoint-table>", "X"),
        ("X-Plane", "ADES", "SID ABC1\nADES", "SID ABC1"),
        ("item 15", "EINN", "EINN/24", "EINN/24"),
    ],
)
def test_what_is_not_flown_is_named(tmp_path, kind, old, new, subject):
    route = load_route(saved(tmp_path, FILES[kind].replace(old, new)))
    assert [(each.kind, each.subject) for each in route.warnings] == [("not-flown", subject)]
    assert not route.warnings[0].doubt


@pytest.mark.parametrize(
    ("form", "old", "new", "kind", "line", "cause"),
    [
        ("item 15", "5230N02000W", "DOGAL", "unknown-waypoint", 2, "DOGAL"),
        ("message", "EINN0340", "EINN", "bad-route", 5, "item 16"),
        ("table", "52.5", "north", "bad-number", 4, "lat_deg"),
        ("Garmin", "<identifier>TWO", "<identifier>TOO", "unknown-waypoint", None, "TWO"),
        ("GPX", 'lat="51.0"', 'lat="91.0"', "bad-coordinates", None, "latitude of 'ONE'"),
        ("GPX", "rte>", "trk>", "bad-route", None, "no route"),
        ("GPX", "</rte>", "</rte><rte/>", "bad-route", None, "there are 2"),
        ("X-Plane", "NUMENR 4", "NUMENR 5", "bad-route", 6, "counts 5"),
        ("X-Plane", "11 ONE DRCT", "11 ONE", "bad-route", 8, "a row has"),
    ],
)
def test_an_error_names_the_format_the_line_and_the_cause(tmp_path, form, old, new, kind, line, cause):
    with pytest.raises(InputError, match=f"{cause}.*{form}") as refusal:
        load_route(saved(tmp_path, FILES[form].replace(old, new)))
    assert (refusal.value.kind, refusal.value.line) == (kind, line)


def test_a_file_over_the_limit_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError) as large:
        load_route(saved(tmp_path, "KDEN KLAX" + " " * 2**22))
    with pytest.raises(InputError) as folder:
        load_route(str(tmp_path))
    assert (large.value.kind, folder.value.kind) == ("too-large", "unreadable")


@pytest.mark.parametrize("kind", FILES)
def test_damage_gives_a_route_or_an_error_that_names_the_file(tmp_path, kind):
    generator, clean, refused = random.Random(kind), FILES[kind], 0
    for _ in range(150):
        first = generator.randrange(len(clean))
        text = (
            clean[:first] + generator.choice(["", *'<>/ "\n-.9N²']) + clean[first + generator.choice([0, 1, 7, 999]) :]
        )
        try:
            assert 2 <= len(load_route(saved(tmp_path, text)).waypoints) <= 5
        except InputError as error:
            refused += 1
            assert error.file == str(tmp_path / "route")
    assert refused > 40


@pytest.mark.parametrize("text", ["KDEN-KLAX", "kden - klax", "KDEN..KLAX", "KDEN:en-route, KLAX"])
def test_the_marks_that_people_type_between_airports(text):
    assert [each.name for each in load_route(text).waypoints] == ["KDEN", "KLAX"]


@pytest.mark.parametrize("speed", ["M0.82", "N0450", "n0450f350", "Mach 0.8"])
def test_an_airspeed_is_not_taken_for_a_ground_speed(speed):
    with pytest.raises(InputError, match="airspeed") as caught:
        speed_range_kt(speed)
    assert caught.value.kind == "bad-speed"


def test_item_18_places_the_aerodromes_that_have_no_code():
    route = load_route(
        "(FPL-GABCD-IG\n-C172/L-S/C\n-ZZZZ0650\n-N0110A045 DCT 5400N00200W\n-ZZZZ0157 ZZZZ EGPH ZZZZ\n"
        "-DEP/HILL FARM 5212N00130W DEST/5530N 00245W DOF/261220 ALTN/KING FIELD 5600N00300W LOCH 57N004W)"
    )
    first, _, last = route.waypoints
    assert [(each.name, each.lat_deg, each.lon_deg) for each in (first, last, *route.alternates[1:])] == [
        ("HILL FARM", 52.2, -1.5),
        ("55.5N 2.75W", 55.5, -2.75),
        ("KING FIELD", 56, -3),
        ("LOCH", 57, -4),
    ]
    assert first.is_airport and last.is_airport and route.time_en_route.total_seconds() == 117 * 60


def test_an_alternate_that_only_item_18_names_is_kept():
    route = load_route(FILES["message"].replace("250301", "250301 ALTN/EGAA"))
    assert [each.name for each in route.alternates] == ["EIDW", "EGAA"]


@pytest.mark.parametrize("other", ["", "ALTN/SOME FARM", "DEST/5600N00300W"])
def test_an_aerodrome_with_no_code_and_no_place_is_refused(other):
    with pytest.raises(InputError) as refusal:
        load_route(FILES["message"].replace("EIDW", "ZZZZ").replace("250301", f"250301 {other}"))
    assert (refusal.value.kind, refusal.value.subject) == ("unknown-airport", "ZZZZ")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("FPN/RI:F:KSLE:F:N45223W121419:F:KPDX\n", ".gfp"),
        ('<?xml version="1.0"?>\n<SimBase.Document Type="AceXML"></SimBase.Document>', ".pln"),
        ("[flightplan]\ntitle=KSEA to KPDX\nwaypoint.0=KSEA, A, N47* 26.98', W122* 18.70'\n", ".pln"),
        ("ArptDep=KSEA\nArptArr=KPDX\n", "not known"),
        ("Dear colleague\nplease find attached\n", "not known"),
    ],
)
def test_a_format_that_is_not_read_is_refused_as_such(tmp_path, text, said):
    with pytest.raises(InputError, match=said) as refusal:
        load_route(saved(tmp_path, text))
    assert (refusal.value.kind, refusal.value.line) == ("unknown-format", 1)
    assert refusal.value.kind == "unknown-format"
