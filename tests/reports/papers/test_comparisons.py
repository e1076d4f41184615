"""The comparisons with the papers. Each test names its oracle, and the regression test has none but ourselves."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from gnssavail.availability import load_study
from gnssavail.integrity import GroundMonitor
from gnssavail.reports.papers import PAPERS, reproduce
from gnssavail.reports.papers.published import Published, listed
from gnssavail.reports.papers.rife import excess_caution_m

PAGE = Path(__file__).parents[3] / "docs" / "validation.md"


@pytest.fixture(scope="module")
def found():
    return reproduce()


@pytest.fixture(scope="module")
def table(found):
    assert found.comparison["item"].is_unique
    return found.comparison.set_index("item")


@pytest.mark.parametrize("paper", PAPERS)
def test_regression_our_values_are_those_in_the_manual(found, paper):
    """This pins our own values, so it shows a change or a dropped row. It does not show that they are right."""
    text = PAGE.read_text("utf-8").partition(f"<!-- table: {paper} -->")[2].partition("<!-- end -->")[0]
    lines = [line.replace("**", "") for line in text.splitlines() if line.startswith("| ")][1:]
    pinned = [[cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]
    rows, notes = listed(found.comparison.query("paper == @paper"))
    assert [(*row[:2], *row[4:]) for row in rows] == [(*row[:2], *row[4:]) for row in pinned]
    assert {row[0]: float(row[2]) for row in rows} == pytest.approx(
        {row[0]: float(row[2]) for row in pinned}, rel=2e-5, abs=0
    )
    assert all(f"({letter}) {note}" in text for letter, note in notes.items())


@pytest.mark.parametrize(
    ("row", "status"),
    [
        (Published("", "91.70", 91.704), "reproduced"),
        (Published("", "91.70", 91.706), "differs"),
        (Published("", "91.7", 91.74), "reproduced"),
        (Published("", "0.97e-7", 0.976e-7), "differs"),
        (Published("", "40", float("nan")), "differs"),
        (Published("", "40", 40, "stand-in: sites"), "indicative"),
        (Published("", "40", 55, "stand-in: sites"), "indicative"),
        (Published("", "40", 55, "stand-in: sites", differs_anyway=True), "differs"),
        (Published("", "40", 40, "stand-in: sites", differs_anyway=True), "indicative"),
        (Published("", "40", 40, fitted="It is an input."), "fitted"),
    ],
)
def test_only_the_papers_digits_and_inputs_make_a_figure_reproduced(row, status):
    assert row.status == status
    assert bool(row.note) == (status in ("differs", "fitted"))


def test_every_cell_of_the_volpe_tables_is_compared_and_each_stand_in_is_named(found):
    volpe = found.comparison.query("paper == 'volpe'").set_index("item")
    cells = [volpe.index.str.startswith(f"Table {number},").sum() for number in (2, 6, 9, 10, 11, 12)]
    assert cells == [8, 12, 12, 12, 12, 18]
    assert set(volpe.filter(regex="21 SVs|GLONASS|Table 6|fde", axis=0)["status"]) == {"indicative"}
    assert len(found.figures) == 42


def test_table_10_for_npa_is_within_0_6_points_of_the_report(table):
    ours = table.filter(regex=r"Table 10, 24 SVs.*npa", axis=0)["computed"]
    np.testing.assert_allclose(ours, [64.76, 55.97, 43.13], atol=0.6, rtol=0)


def test_tables_9_to_11_match_a_separate_calculation_from_the_same_inputs(table):
    expected = {
        9: [98.73, 91.63, 68.24, 94.83, 85.87, 59.87, 91.23, 74.89, 46.42],
        10: [98.64, 90.93, 64.80, 94.66, 84.88, 56.33, 90.92, 73.52, 43.63],
        11: [99.99, 99.47, 95.42, 99.74, 97.81, 90.69, 99.87, 97.34, 85.79],
    }
    for number, percents in expected.items():
        ours = table.filter(like=f"Table {number}, 24 SVs", axis=0)["computed"]
        np.testing.assert_allclose(ours, percents, atol=0.0051, rtol=0)


def test_a_weaker_altimeter_gives_the_reports_en_route_figures():
    """The diagnosis in the manual, against Tables 9 and 10 and the 80-minute outage of section 8.2.1."""
    study = load_study("volpe-conus")
    weaker = study.replace(
        scenarios=study.scenarios[:3], phases=["en-route"], phase={"en-route": {"baro_sigma_m": 189}}
    )
    summary = weaker.run().summary
    np.testing.assert_allclose(100 * summary["availability"], [98.16, 98.07, 93.85, 93.62, 89.71, 89.30], atol=0.2)
    assert summary["longest_outage_s"].tolist()[2] == 80 * 60


def test_the_scaled_alarm_rates_are_those_of_chi_square_theory(table):
    assert table.at["Table 7: scaled alarm rate", "computed"] == pytest.approx(0.03, abs=0.002)
    # Correlation widens the scatter and leaves the mean.
    assert table.at["Section 6.1: the same with a bias", "computed"] == pytest.approx(0.03, abs=0.008)


def test_shivelys_peaks_are_the_gaussian_tails_that_he_derives(table):
    ours = table.filter(like="peak P(MI | E)", axis=0)["computed"]
    np.testing.assert_allclose(ours, norm.sf([2.9, 4.28]), rtol=1e-4)


def test_sigma_min_against_the_error_models_by_hand(table):
    ground_m2 = (0.15 + 0.84 * np.exp(-90 / 15.5)) ** 2 / 3 + 0.04**2
    sigma_min_m = np.sqrt(ground_m2 + 0.15**2 + 0.13**2 + (4e-6 * (6000 + 200 * 72)) ** 2)
    assert table.at["sigma_min (m)", "computed"] == pytest.approx(sigma_min_m, rel=1e-3)


def test_the_static_merrs_excess_caution_against_equation_25_on_a_grid_of_times(table):
    time_s = np.arange(0.005, 400, 0.005)
    seen = 9 * -np.expm1(-time_s / 50)
    p_missed = norm.cdf(5.6 - seen) - norm.cdf(-5.6 - seen)
    grown = -np.expm1(-time_s[p_missed > 1e-3] / 100)
    varying_m = (0.25 * (5.81 + norm.ppf(1e-3 / p_missed[p_missed > 1e-3])) / grown).min()
    ours_m = table.at["Most by which the static MERR is too cautious (m)", "computed"]
    assert ours_m == pytest.approx(varying_m - 4.3625 * 0.25 / grown[-1], abs=2e-4)


@pytest.mark.parametrize("k_threshold", [4, 5.6, 7])
def test_regression_the_threshold_does_not_explain_the_excess_caution(k_threshold):
    monitor = GroundMonitor(k_threshold=k_threshold)
    peak_m, *level_m = excess_caution_m(monitor, np.array([monitor.minimum_detectable, 14, 20, 60]))
    assert 0.47 < peak_m < 0.52
    assert all(0.13 < each < 0.2 for each in level_m)
