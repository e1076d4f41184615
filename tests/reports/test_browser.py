"""The report as Chromium shows it, on a desktop and on a phone."""

import pytest

from gnssavail.availability import Scenario, Study
from gnssavail.inputs import format_duration
from gnssavail.reports import write_report
from gnssavail.reports.figures.sizes import SMALLEST_PT
from gnssavail.reports.html import page as report_page

HEIGHT_PX = 800


@pytest.fixture(scope="module")
def result():
    """Nine series, of which the first scenario has neither the lowest availability nor the longest outage."""
    scenarios = [Scenario(name="all"), Scenario(name="one out", without="A1"), Scenario(name="few", without="A4,F3,B1")]
    return Study(grid="KJFK,KDEN", step="10m", phases=["en-route", "terminal", "npa"], scenarios=scenarios).run()


@pytest.fixture(scope="module")
def address(result, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_page, "_MOST_FIGURES", 2)
        return write_report(result, tmp_path_factory.mktemp("page") / "report.html").as_uri()


@pytest.fixture(params=[1280, 390], ids=["desktop", "phone"])
def page(browser, address, request):
    page = browser.new_page(viewport={"width": request.param, "height": HEIGHT_PX})
    page.goto(address)
    yield page
    page.close()


def rows(page, title):
    table = page.get_by_role("region", name=title, exact=True)
    return [row.locator("td").all_inner_texts() for row in table.locator("tbody tr").all()]


def test_the_histogram_and_the_map_start_on_the_first_two_screens(page):
    histogram, chart = page.locator("img").all()
    assert histogram.get_attribute("alt").startswith("Outages by duration")
    assert chart.get_attribute("alt").startswith("Availability")
    assert histogram.bounding_box()["y"] < HEIGHT_PX
    assert chart.bounding_box()["y"] < 2 * HEIGHT_PX


def test_the_page_fits_the_window_and_the_smallest_label_can_be_read(page):
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
    for image in page.locator("img").all():
        is_wide = image.evaluate("image => image.currentSrc == image.src")
        dpi = report_page.SCREEN_DPI if is_wide else report_page._PHONE_DPI
        shown_px_per_inch = dpi * image.evaluate("image => image.width / image.naturalWidth")
        assert SMALLEST_PT / 72 * shown_px_per_inch >= 9.5


def test_the_phases_are_columns(page, result):
    by_phase = result.summary.pivot(index="scenario", columns="phase", values="outages")
    shown = {row[0]: row[5:8] for row in rows(page, "Availability")}
    assert shown == {
        name: [str(own[key]) for key in ("en-route", "terminal", "npa")] for name, own in by_phase.iterrows()
    }


def test_the_detail_has_the_cases_that_the_headline_names(page, result):
    longest = result.outages.loc[result.outages["duration_s"].idxmax()]
    assert longest["scenario"] == "few"
    assert rows(page, "Longest outages")[0][2].endswith(format_duration(longest["duration_s"]))
    assert rows(page, "Least available locations")[0][3] == f"{100 * result.locations['availability'].min():.3f}"


def test_the_terms_say_that_availability_is_by_area(page):
    assert "by area" in page.locator("dt:text-is('Availability') + dd").inner_text()
