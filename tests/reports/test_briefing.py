"""The briefing. Oracles: the prediction's own tables, and Chromium's count of the printed pages."""

import html
import re
import shutil
import subprocess

import pytest

from gnssavail.almanacs import Outage, load_constellation, write_yuma
from gnssavail.availability.prediction import Predictor, Waypoint
from gnssavail.inputs import format_duration
from gnssavail.reports import write_briefing

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A flight with more outages, checks, notices and doubts than a page has room for."""
    folder = tmp_path_factory.mktemp("briefing")
    almanac = write_yuma(load_constellation("gps-24", "2025-02-01"), folder / "made-up.alm")
    notices = [Outage(f"G{prn:02}", "2025-03-01", "2025-03-03", "<i>notice</i>") for prn in range(1, 7)]
    predictor = Predictor(constellations=almanac, outages=notices, selective_availability=True, search="1h")
    route = [Waypoint("<script>A", 41, -73), "N0480F350 47N050W 52N030W 52N040W 52N010W EGLL/27R"]
    found = predictor.route(route, "2025-03-01T22:00Z", alternates="EGKK EGSS EIDW EGCC LFPG")
    return found, write_briefing(found, folder / "briefing.html")


def test_it_has_the_verdict_every_doubt_the_inputs_and_the_disclaimer(crowded):
    found, path = crowded
    page = path.read_text("utf-8")
    text = html.unescape(page)
    assert "<strong>NOT CLEAR</strong>" in page and found.advice in text and "not an approved flight-planning" in text
    assert len(found.doubts) == 2 and all(str(each) in text for each in found.doubts)
    # From 1 February to 22:00 on 1 March, and on to the last alternate's window at 06:30.
    assert "age 28.9 to 29.3 days" in text and "London Heathrow Airport, GB" in text and "not shown" in text
    assert f"<td>{format_duration(found.outages['whole_s'].max())}</td>" in page
    assert "<script" not in page and "<i>" not in page and "<script>A" in text
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data", "data"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.parametrize("paper", ["A4", "letter"])
def test_it_prints_on_one_sheet(crowded, tmp_path, paper):
    page = tmp_path / "page.html"
    page.write_text(crowded[1].read_text("utf-8").replace("@page {", f"@page {{ size: {paper};"), "utf-8")
    options = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path}"]
    command = ["chromium", *options, f"--print-to-pdf={tmp_path / 'page.pdf'}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    assert len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "page.pdf").read_bytes())) == 1
