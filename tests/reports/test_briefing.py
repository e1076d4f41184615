"""The briefing. Oracles: the prediction's own tables, and what Chromium shows and prints."""

import html
import re

import pytest

from gnssavail.almanacs import Outage, load_constellation, write_yuma
from gnssavail.availability.prediction import Predictor, Waypoint
from gnssavail.inputs import InputError, format_duration
from gnssavail.reports import write_briefing
from gnssavail.reports.figures import plot_prediction_timeline

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
TWELVE = "KJFK,KLAX,KORD,KDEN,KATL,KSEA,KMIA,KBOS,KDFW,KSFO,KPHX,KMSP"


@pytest.fixture(scope="module")
def predictor(tmp_path_factory):
    almanac = write_yuma(load_constellation("gps-24", "2025-03-01"), tmp_path_factory.mktemp("sky") / "made-up.alm")
    notices = [Outage(f"G{prn:02}", "2025-03-01", "2025-03-03", "<i>notice</i>") for prn in range(1, 4)]
    return Predictor(constellations=almanac, outages=notices, receiver="c129", search=0)


@pytest.fixture(scope="module")
def crowded(predictor, tmp_path_factory):
    found = predictor.airports(TWELVE, "2025-03-01", "12h")
    return found, write_briefing(found, tmp_path_factory.mktemp("briefing") / "briefing.html")


@pytest.fixture(scope="module")
def flight(predictor, tmp_path_factory):
    route = [Waypoint("<script>A", 41, -104), "N0480F350 40N100W KCOS"]
    found = predictor.replace(mask_deg=25).route(route, "2025-03-01T10:00Z", 450, alternates="KPUB")
    return found, write_briefing(found, tmp_path_factory.mktemp("briefing") / "briefing.html")


def test_it_has_the_verdict_every_doubt_and_the_users_text_as_text(flight):
    found, path = flight
    page = path.read_text("utf-8")
    text = html.unescape(page)
    assert f"<strong>{found.status}</strong>" in page and "not an approved flight-planning" in text
    assert found.doubts and all(str(each) in text for each in found.doubts)
    assert "<script" not in page and "<i>notice" not in page and "<script>A" in text
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data", "data"]
    with pytest.raises(InputError) as refusal:
        write_briefing(found, path)
    assert refusal.value.kind == "exists"


def test_an_outage_has_its_position_and_a_landing_its_eta(flight):
    found, path = flight
    text = path.read_text("utf-8")
    assert re.search(r" to [^<]+ at [\d.]+N [\d.]+W", text)
    # 192 and 229 nmi at 450 kt.
    assert "<td>10:56</td>" in text
    assert "KCOS, ETA 10:56, npa" in [
        each.get_text() for each in plot_prediction_timeline(found).axes[0].get_yticklabels()
    ]


def test_nothing_is_cut_from_a_dozen_airports(crowded):
    found, path = crowded
    text = path.read_text("utf-8")
    lanes = " ".join(each.get_text() for each in plot_prediction_timeline(found).axes[0].get_yticklabels())
    assert all(f"<td>{code}</td><td>site</td>" in text and code in lanes for code in TWELVE.split(","))
    assert all(satellite in lanes for satellite in ("G01", "G02", "G03"))
    assert f"<td>{format_duration(found.outages['whole_s'].max())}</td>" in text


def test_a_timeline_without_a_heading_still_says_what_it_left_out(crowded):
    assert "worst 5 of 12" in plot_prediction_timeline(crowded[0], lanes=5, title=False).axes[0].get_xlabel()


def test_days_cannot_be_taken_for_hours(predictor):
    figure = plot_prediction_timeline(predictor.airports("KDEN", "2025-03-02", "4d"))
    figure.canvas.draw()
    labels = [each.get_text() for each in figure.axes[0].get_xticklabels()]
    assert "03 Mar" in labels and all(re.fullmatch(r"\d\d Mar|\d\d:\d\d|Mar 2025", each) for each in labels)


def test_a_plain_flight_prints_on_one_sheet_and_a_crowded_one_in_the_same_type_on_more(
    predictor, crowded, browser, tmp_path
):
    quiet = predictor.replace(receiver="c196", outages=predictor.outages[0])
    plain = quiet.route("KDEN KLAX", "2025-03-01T14:00Z", (420, 480), alternates="KONT")
    page = browser.new_page(viewport={"width": 390, "height": 800})
    for path, is_plain in ((write_briefing(plain, tmp_path / "plain.html"), True), (crowded[1], False)):
        page.goto(path.as_uri())
        page.emulate_media(media="screen")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.emulate_media(media="print")
        assert page.evaluate(
            "[getComputedStyle(document.body).zoom, getComputedStyle(document.querySelector('td')).fontSize]"
        ) == ["1", "10.6667px"]
        for paper in ("A4", "Letter"):
            assert (len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1) == is_plain
    page.close()
