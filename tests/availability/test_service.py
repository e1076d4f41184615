"""Service availability. The oracles are Appendix C of Braff 2001 worked by hand, and sums over the failure cases."""

import json

import numpy as np
import pytest

from gnssavail.availability import Scenario, Study, load_study
from gnssavail.availability.whatif.service import GroundFacility, geometry_availability, service_availability
from gnssavail.inputs import InputError
from gnssavail.reports.figures import plot_service_availability, plot_unavailability_by_location
from gnssavail.reports.figures.style import render_figure
from gnssavail.reports.papers import braff, pervan

STATES = [0.72, 0.17, 0.064, 0.026, 0.02]


@pytest.fixture(scope="module")
def result():
    return load_study("braff-terminal").replace(grid="KDEN,KMIA", step="15m", max_cases=24).run()


def by_hand(table, scenario, screen):
    cases = table[(table["base_scenario"] == scenario) & (table["screen"] == screen)]
    return cases.groupby("failures")["availability"].mean() @ STATES


def test_the_facility_follows_appendix_c():
    facility = GroundFacility(mtbo_years=0.25, response_h=4, repair_h=0.5)
    assert facility.availability == pytest.approx(2191.5 / 2196, abs=1e-12)
    assert facility.service_availability(0.999801, 0.95132) == pytest.approx(0.9997017, abs=1e-7)
    assert facility.service_availability(1) == facility.availability
    with pytest.raises(InputError) as caught:
        facility.service_availability(99.9)
    assert caught.value.kind == "out-of-range"


@pytest.mark.parametrize("location", [None, "KMIA"])
def test_the_service_weights_the_states_and_then_the_facility(result, location):
    table = service_availability(result, mtbo_years=0.1, response_h=[1, 8], by_location=bool(location))
    cases = result.summary
    if location:
        table, cases = table[table["location"] == location], result.locations.query("location == @location")
    assert len(table) == 8 and set(table["screen"]) == {"laas-terminal", "laas-terminal K=6"}
    for row in table.itertuples():
        up = 876.6 / (876.6 + row.response_h + 0.5)
        laas, raim = (by_hand(cases, row.scenario, screen) for screen in (row.screen, "raim-fd"))
        assert row.availability == pytest.approx(up * laas + (1 - up) * raim, abs=1e-12)


def test_a_scenario_without_states_has_a_row_for_each_case():
    scenarios = [Scenario(name="weighted", states=[0.9, 0.1]), Scenario(name="cases", failures=1)]
    study = Study(constellations=["gps-24"], grid="KDEN", step="1h", screens=["gbas"], phases=["cat3"], max_cases=3)
    result = study.replace(scenarios=scenarios).run()
    table = service_availability(result, backup=None, mtbo_years=1, response_h=4)
    cases = result.summary.query("base_scenario == 'cases'")
    assert list(table["scenario"]) == ["weighted", *cases["scenario"]]
    np.testing.assert_allclose(table["availability"][1:], cases["availability"] * 8766 / 8770.5)


def test_a_backup_must_have_run_for_the_same_phase_and_scenario():
    scenarios = [Scenario(name="a", screens=["gbas"]), Scenario(name="b", screens=["raim-fd"], phases=["npa"])]
    result = Study(constellations=["gps-24"], grid="KDEN", step="6h", scenarios=scenarios).run()
    with pytest.raises(InputError, match=r"cat1.* a\b") as caught:
        service_availability(result)
    assert caught.value.kind == "bad-backup"


def test_figures_draw_the_tables_values_and_keep_names_as_text(result):
    table = service_availability(result, screens="laas-terminal").replace({"scenario": {"GPS": r"_$\bad$"}})
    figure = plot_service_availability(table)
    drawn = np.concatenate([line.get_ydata() for line in figure.axes[0].lines])
    np.testing.assert_allclose(np.sort(drawn), np.sort(100 * table["availability"]))
    assert len(figure.legends[0].get_texts()) == 6 and render_figure(figure, "png", dpi=30)

    places = geometry_availability(result, by_location=True).query("screen == 'raim-fd' and scenario == 'GPS'")
    shares, zeros = plot_unavailability_by_location(places.assign(availability=[0.99, 1])).axes[0].lines
    np.testing.assert_allclose([shares.get_ydata(), zeros.get_ydata()], [[0.01, np.nan], [np.nan, 1e-4]])


def test_the_command_gives_the_librarys_table(cli, result, tmp_path):
    done = cli("service", result.folder, "--mtbo-years", "1,2", "--response-h", "3", "--backup", "raim-fde", "--json")
    expected = service_availability(result, mtbo_years=[1, 2], response_h=3, backup="raim-fde")
    assert json.loads(done.out)["service"] == expected.to_dict("records")

    small = ("--grid", "KDEN", "--set", "max_cases=2", "--set", "step=1h", "--screen", "laas-terminal")
    done = cli("service", *small, "--out", tmp_path, "--format", "svg")
    again = ("service", *small, "--out", tmp_path, "--format", "svg")
    assert [cli(*again, *more).code for more in ([], ["--overwrite"])] == [2, 0]
    assert done.code == 0 and "GPS + 2 GEOs" in done.out and "Stand-ins" in done.out
    assert {each.name for each in tmp_path.glob("*.svg")} == {"service-1.svg", "service-2.svg", "locations.svg"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--mtbo-years", "0"], "mtbo_years: must be greater than 0"),
        (["--response-h", "soon"], "--response-h must be a number"),
        (["--backup", "sbas"], "unknown backup screen 'sbas'"),
        (["--backup", "laas-terminal"], "cannot be the backup"),
        (["--screen", "raim-fde", "--backup", "laas-terminal"], "cannot be the backup"),
        (["--screen", "gbas"], "unknown screen of this result"),
        (["--grid", "KJFK"], "this is a result"),
    ],
)
def test_the_command_refuses_bad_input(cli, result, options, message):
    done = cli("service", result.folder, *options)
    assert done.code == 2 and message in done.err and not done.out


def test_pervans_table_1():
    rows = pervan.availability().rows
    assert len(rows) == 24 and all(row.status == "indicative" for row in rows)
    rtca, mh, fte = np.reshape([row.computed for row in rows[::2]], (4, 3)).T
    assert (rtca <= mh).all() and (mh <= fte).all()
    # From a separate calculation with the same inputs.
    np.testing.assert_allclose(rtca, [0.9943, 0.9907, 0.9920, 0.9924], atol=2e-4)


def test_braffs_comparison_reads_the_study(result):
    findings = braff.compare(result)
    rows = {row.item: row for row in findings.rows}
    printed = [row for item, row in rows.items() if "from the printed" in item]
    assert [row.computed for row in printed] == pytest.approx([0.9997, 0.9998, 0.99996, 0.999985], abs=2e-6)
    assert all(row.basis.startswith("stand-in") for row in findings.rows if row not in printed)
    raim = rows["Appendix C: geometry availability of raim-fd, GPS + 2 GEOs"].computed
    assert raim == pytest.approx(by_hand(result.summary, "GPS + 2 GEOs", "raim-fd"))
    # Even two airports come near a separate calculation over twenty.
    assert raim == pytest.approx(0.990, abs=0.005)
    assert rows["Table B-1: P(5 in view) with 20 satellites"].computed == pytest.approx(0.18, abs=0.04)
    assert len(findings.draw()) == 4
