import json

import pytest

from gnssavail.almanacs import load_constellation, write_yuma

NOON = "2025-03-01T12:00Z"


@pytest.fixture
def predict(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_yuma(load_constellation("gps-24", "2025-03-01"), "made-up.alm")
    rows = "".join(f"G{prn:02},2025-03-01T13:00Z,2025-03-01T13:10Z,test {prn}\n" for prn in range(1, 22))
    (tmp_path / "out.csv").write_text("satellite,start,end,notice\n" + rows)
    return lambda words, *more: cli("predict", "--constellation", "made-up.alm", *words.split(), *more)


def test_a_clear_answer_states_its_basis_and_the_disclaimer_once(predict):
    answer = predict(f"KDEN LAX --eta {NOON} --receiver c196 --accept missing-notices")
    assert answer.code == 0 and "CLEAR: no outage" in answer.out and "NOT CLEAR" not in answer.out
    assert all(each in answer.out for each in ("of 2025-03-01", "2025-03-01 11:45 to 12:15", "TSO-C196", "HAL 555.6 m"))
    assert (answer.out + answer.err).count("not an approved flight-planning service") == 1
    assert "No outage notices" in answer.err


def test_a_broken_rule_exits_1_and_the_rule_is_a_setting(predict):
    words = f"KDEN --start {NOON} --duration 2h --outages out.csv"
    answer = predict(words)
    assert answer.code == 1 and "2025-03-01 13:00 to 13:10" in answer.out and "test 21" in answer.out
    assert "NOT CLEAR: the longest outage lasts 10m" in answer.out
    words += " --receiver c196"
    assert predict(f"{words} --max-outage npa=10m").code == predict(f"{words} --set max_outage.npa=10m").code == 0


def test_json_is_strict_and_the_window_is_72_hours(predict):
    answer = predict(f"--grid KDEN --start {NOON} --outages out.csv --without 24 --sa --baro --mask 2 --json")
    found = json.loads(answer.out, parse_constant=pytest.fail)
    assert (
        answer.code == 1
        and found["verdict"] == "NOT CLEAR"
        and not found["clear"]
        and found["end"] == "2025-03-04T12:00:00Z"
    )
    assert {"start": "2025-03-01T13:00:00Z", "duration_s": 600}.items() <= found["outages"][0].items()
    assert len(found["notices"]) == 21 and found["sources"][0]["age_at_end_days"] == pytest.approx(3.5, abs=0.05)
    settings = found["settings"]
    assert (settings["mask_deg"], settings["without"], settings["screens"]["raim-fd"]["baro"]) == (2, ["G24"], True)
    assert settings["screens"]["raim-fd"]["selective_availability"] and "not an approved" in found["disclaimer"]


def test_a_range_of_speeds_lists_each_encounter_once_and_draws_the_timeline(predict, tmp_path):
    words = f"--route KDEN,KLAX --departure {NOON} --speed 420-480 --outages out.csv --figure line.svg"
    answer = predict(words)
    assert answer.code == 1 and answer.out.count("worst of") == 1 and "(worst of 420-480)" in answer.out
    assert b"<svg" in (tmp_path / "line.svg").read_bytes()
    assert "--overwrite" in predict(words).err


def test_an_old_almanac_and_a_pattern_are_marked_in_the_answer_itself(predict, cli):
    assert "31 days before the start" in predict("KDEN --eta 2025-04-01T00:00Z").out
    words = ("predict", "KDEN", "--eta", NOON, "--constellation", "gps-24")
    refusal = cli(*words)
    assert (refusal.code, refusal.out) == (2, "") and "--allow-pattern" in refusal.err
    assert "not those of the real sky" in cli(*words, "--allow-pattern").out
    assert "gnssavail fetch" in cli("predict", "KDEN").err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "give either airports"),
        ("KDEN --route KDEN,KLAX", "give either airports"),
        ("KDEN --speed 450", "--speed does not go with a window"),
        (f"KDEN --eta {NOON} --duration 1h", "--duration does not go with --eta"),
        ("--route KDEN,KLAX", "no ground speed"),
        ("--route KDEN,KLAX --speed 450 --phase npa --phase terminal", "one --phase"),
        ("--route KJFK,EGLL --speed 10-500", "limit is 5,000,000"),
        ("KDNE9", "unknown"),
        ("KDEN --duration 24", "24h"),
        (f"KDEN --eta {NOON} --margin 15", "15m"),
        ("HXD", "KHXD"),
        ("--route ATL,HXD --speed 300", "KHXD"),
        ("KDEN --duration 1h --continuity 2h", "does not fit"),
        ("KDEN --start 03/04/2025", "more than one way"),
        ("KDEN --set mask_dge=5", "Did you mean 'mask_deg'"),
        ("KDEN --mask 5 --set mask_deg=10", "Give it once"),
        ("KDEN --set screen.raim-fd.ura=4", "Did you mean 'ura_m'"),
        ("KDEN --figure line.bmp", "figure format"),
        ("KDEN --outages made-up.alm", "no outage notice"),
    ],
)
def test_bad_input_exits_2_and_prints_no_answer(predict, words, cause):
    answer = predict(words)
    assert (answer.code, answer.out) == (2, "") and cause in answer.err


def test_a_real_almanac_and_nanu(cli, reference_data):
    files = ("--constellation", reference_data / "sem/gps_2026_wk0384.al3")
    files += ("--outages", reference_data / "nanu/2026105_FCSTDV.nnu")
    answer = cli("predict", "KDEN", "--start", "2026-12-03", "--json", *files)
    assert [(each["satellite"], each["applied"]) for each in json.loads(answer.out)["notices"]] == [("G06", True)]
    assert "days old" in answer.err


def test_a_filed_route_prints_each_point_and_writes_a_briefing_without_losing_a_file(predict, tmp_path):
    (tmp_path / "fixes.csv").write_text("name,lat_deg,lon_deg\nHEC,34.797,-116.463\n")
    words = f"--departure {NOON} --fixes fixes.csv --alternate KONT --alternate KLAS --report brief.html --route"
    answer = predict(words, "KDEN N0450F350 DCT HEC KLAX")
    for text in ("fix in fixes.csv", "Ontario International Airport, US", "KLAX to KLAS", "true airspeed"):
        assert text in answer.out
    assert "KDEN to KLAX" in (tmp_path / "brief.html").read_text("utf-8")
    (tmp_path / "brief.html").write_text("mine")
    assert predict(words, "KDEN KLAX").code == 2 and (tmp_path / "brief.html").read_text() == "mine"


def test_each_verdict_has_its_exit_code_and_its_word_in_the_json(predict):
    words = f"KDEN --eta {NOON} --receiver c196 --json"
    for more, code, word in (
        ("", 3, "UNCONFIRMED"),
        ("--strict", 1, "NOT CLEAR"),
        ("--accept missing-notices", 0, "CLEAR"),
        ("--outages out.csv --strict", 0, "CLEAR"),
        ("--accept missing-notices --mask 60 --set search=0", 1, "NOT CLEAR"),
    ):
        answer = predict(f"{words} {more}")
        assert (answer.code, json.loads(answer.out)["verdict"]) == (code, word)
    assert "--accept missing-notices" in predict(words.removesuffix(" --json")).out


def test_an_input_is_never_replaced(predict, tmp_path):
    (route := tmp_path / "route.html").write_text("KDEN KCOS")
    answer = predict(f"--route route.html --speed 200 --departure {NOON} --report route.html --overwrite")
    assert answer.code == 2 and route.read_text() == "KDEN KCOS"


def test_a_current_almanac_and_status_file_with_a_stated_receiver_are_plainly_clear(predict, tmp_path):
    (tmp_path / "status.sof").write_text(
        '<GPSISFILE FILEID="SOF" SYSID="GPS" VERSION="2">'
        '<CREATION YEAR="2025" DOY="59" HR="18" MIN="0" SEC="0"/>'
        '<PREDICTED SVID="24" SVN="65" NAME="NANU" TYPE="FCSTDV" REFERENCE="2025011" START_YEAR="2025" START_DOY="65" '
        'START_HR="1" START_MIN="0" START_SEC="0" END_YEAR="2025" END_DOY="65" END_HR="9" END_MIN="0" END_SEC="0"/>'
        "</GPSISFILE>"
    )
    answer = predict(f"--departure {NOON} --outages status.sof --receiver c196 --route", "KDEN N0450F350 KLAX/24R")
    assert answer.code == 0 and "Doubt" not in answer.out


def test_clean_input_gives_no_warning_and_a_clear_departure_is_offered(predict):
    words = "--route KDEN,KCOS --speed 120 --outages out.csv --receiver c196 --strict --departure"
    answer = predict(words, "2025-03-01T12:45Z", "--json")
    offered = json.loads(answer.out)["clear_departures"]
    assert answer.code == 1 and "warning" not in answer.err and len(offered) == 2
    assert [predict(words, each).code for each in offered] == [0, 0]


def test_the_answer_says_why_and_on_what_assumptions(predict):
    words = f"KDEN --start {NOON} --duration 2h --outages out.csv --set screen.raim-fd.p_missed_detection=0.1"
    said = predict(f"{words} --set hal_m=900").out
    for text in ("too few satellites", "HAL 900 m", "p_missed_detection = 0.1"):
        assert text in said
    assert "HPL over the limit" in predict(f"KDEN --eta {NOON} --set hal_m=10 --set search=0").out


def test_a_slot_is_shown_beside_its_name(cli):
    answer = cli("predict", "KDEN", "--eta", NOON, "--constellation", "gps-24", "--allow-pattern", "--without", "B2")
    assert "(B2)" in answer.out


SOUND = "--receiver c196 --outages out.csv"


@pytest.mark.parametrize("words", ["KDEN --eta", "--route KDEN,KLAX --speed 450 --departure"])
def test_a_day_is_no_time_of_arrival_or_departure(predict, words):
    assert predict(f"{SOUND} {words} 2025-03-01").code == 3
    assert predict(f"{SOUND} {words} 2025-03-01 --accept time-assumed").code == 0
    assert predict(f"{SOUND} {words} 2025-03-01T00:00Z").code == 0


@pytest.mark.parametrize(
    ("after", "code"),
    [("", 0), ("(DLA-N1-KSLC1230-KDEN-DOF/250301)", 2), ("(CHG-N1-KSLC0200-KDEN-DOF/250301-13/KSLC1230)", 2)],
)
def test_a_message_that_changes_the_flight_plan_is_not_passed_over(predict, tmp_path, after, code):
    plan = "(FPL-N1-IG\n-C56X/M-S/S\n-KSLC0200\n-N0450F350 DCT\n-KDEN0100\n-DOF/250301)"
    (tmp_path / "plan.txt").write_text(f"{plan}\n{after}")
    assert predict(f"{SOUND} --route plan.txt").code == code


def test_a_ground_station_is_not_taken_for_granted(predict):
    words = f"KDEN --eta {NOON} --outages out.csv --screen gbas --phase cat1"
    assert predict(words).code == 3
    assert predict(f"{words} --accept modelled-gbas").code == 0
