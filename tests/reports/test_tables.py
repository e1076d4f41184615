"""The tables and the assumptions that the terminal and the report share."""

import re

import numpy as np
import pytest

from gnssavail.availability import Study
from gnssavail.availability.result.assumptions import merged_stand_ins
from gnssavail.cli.output import print_tables
from gnssavail.inputs import format_duration
from gnssavail.inputs.text_table import Table
from gnssavail.reports import figures
from gnssavail.reports.html.figures import planned_figures
from gnssavail.reports.html.page import setting_tables
from gnssavail.reports.tables import bracket, result_tables


def records(result, title):
    (table,) = (each for each in result_tables(result) if each.title.startswith(title))
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize(("step", "heading"), [("10m", "sampled outages"), (None, "outages")])
def test_outage_columns_are_headed_as_sampled_only_where_they_are(step, heading):
    result = Study(grid="KDEN", duration="2h", step=step, phases="npa").run()
    assert records(result, "Availability")[0][heading] == str(len(result.outages))


def test_the_longest_outage_of_a_sweep_names_its_own_case_and_a_sampled_mean_its_range():
    result = Study(grid="KJFK,KLAX", step="30m", phases="terminal", failures=3, max_cases=60).run()
    (row,), cases, total = records(result, "With satellites out"), result.summary, result.failures.iloc[0]
    length, names = re.fullmatch(r"(.*?) (G.*)", row["sampled longest in any case"]).groups()
    case = cases.loc[cases["failed"].map(lambda each: set(each.split(","))) == set(re.findall(r"G\d\d", names))]
    assert length == format_duration(case["longest_outage_s"].item()) == format_duration(total["longest_outage_s"])
    shown = [float(each) for each in re.findall(r"[\d.]+", row["mean %"])]
    assert shown == pytest.approx([100 * total[f"mean_availability{end}"] for end in ("", "_low", "_high")], abs=1e-3)


def test_percentiles_give_the_worst_place_and_the_middle_one():
    result = Study(grid="KJFK,KDEN,KLAX", step="30m", screens="raim-fd", phases="npa", percentiles=[90]).run()
    kept = result.percentiles.loc[result.percentiles["level"] == "hpl_m"].sort_values("value")
    row = records(result, "Percentiles")[0]
    assert (row["level"], row["limit"], row["which is"]) == ("HPL", "555.6 m", kept["location"].iloc[-1])
    shown = [float(row[key].removesuffix(" m").replace(",", "")) for key in ("median place", "worst place")]
    assert shown == pytest.approx(kept["value"].tolist()[1:], rel=1e-3)


def test_a_bracket_holds_its_ends_and_tells_them_apart():
    assert bracket(0.99999912, 0.99999934) == "99.999912 to 99.999934"
    for low, width in np.random.default_rng(1).random((200, 2)) ** [0.1, 12]:
        first, last = (float(each) / 100 for each in bracket(low, low + width).split(" to "))
        assert first <= low + 1e-10 and low + width <= last + 1e-10


def test_the_assumptions_give_limits_slots_and_settings_that_are_not_the_defaults():
    study = Study(grid="KDEN", constellations="gps-24", without="B2", screens="raim-fd", phases="npa", step="6h")
    usual = dict(study.assumptions())
    assert "without G06 (B2)" in usual["Satellites"]
    assert usual["Alert limits"] == "npa HAL 555.6 m"
    assert "Not default" not in usual
    changed = study.override(hal_m=10, screen={"raim-fd": {"p_missed_detection": 0.1}}).assumptions()
    assert ("Not default", "raim-fd: p_missed_detection = 0.1") in changed
    assert ("Not default", "study: receiver = c196") in study.replace(receiver="c196").assumptions()
    assert dict(changed)["Alert limits"].endswith("HAL 10 m")


def test_a_stand_in_that_screens_share_is_said_once():
    lines = ["raim-fd: a guess.", "A pattern: made up.", "raim-fde: a guess.", "raim-fd: another."]
    assert merged_stand_ins(lines) == ["raim-fd, raim-fde: a guess.", "A pattern: made up.", "raim-fd: another."]


def test_the_terminal_neither_cuts_nor_reads_markup(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    names = ["[bold]:smile:[/]", "東京", "a long name " * 30 + "\x1b[2J."]
    print_tables([Table("", ["name", "n"], [[each, "1"] for each in names], figures=frozenset([1]))])
    lines = capsys.readouterr().out.splitlines()[2:5]
    assert [each.removesuffix("1").rstrip() for each in lines] == [each.replace("\x1b", " ") for each in names]
    assert len(lines[0]) == len(lines[1]) + 2  # Each of the two Japanese characters is two cells wide.


def test_the_report_gives_the_settings_that_araim_used_and_none_counts_as_changed():
    options = {"constellations": "gps-24", "grid": "KDEN", "duration": "5m", "step": "5m"}
    result = Study(screens="araim", phases="rnp-0.1", **options).run()
    (table,) = (each for each in setting_tables(result) if each.title == "Screens")
    used = dict(each.split(" = ") for each in table.rows[0][2].split("; "))
    assert (used["exclusion"], used["optimise"]) == ("satellite", "true")
    assert "Not default" not in dict(result.assumptions)


def test_a_series_that_is_never_available_says_which_limit_it_breaks(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("gnssavail.reports.html.page._MOST_FIGURES", 0)
    options = "--grid KDEN --screen raim-fd --constellation gps-24 --set hal_m=10 --duration 1h --report"
    done = cli("run", *options.split(), "--out", tmp_path)
    assert re.search(r"KDEN +0\.000 +HPL over 10 m\n", done.out)
    assert "Why it is out: HPL over 10 m." in (tmp_path / "report.html").read_text("utf-8")


def test_the_worst_place_and_the_shares_of_the_reasons_are_those_of_the_outages():
    options = {"constellations": "optimal-21", "screens": "raim-fde", "phases": "npa", "step": "10m", "mask_deg": 10}
    result = Study(grid="KJFK,KDEN,KLAX", **options).run()
    (row,) = records(result, "Where and why")
    lost_s = result.outages.groupby("reason", observed=True)["duration_s"].sum()
    assert row["worst place"] == result.locations.sort_values("availability")["location"].iloc[0]
    assert f"too few satellites ({lost_s['too few satellites'] / lost_s.sum():.0%})" in row["reason"]


@pytest.fixture(scope="module")
def adsb():
    options = {"constellations": "gps-24", "screens": "raim-fd", "phases": "adsb", "selective_availability": True}
    return Study(grid="KJFK,KDEN", duration="6h", continuity="1m", samples=True, **options).run()


def test_the_categories_of_ads_b_are_those_of_the_samples(adsb):
    nic = records(adsb, "Categories")[0]
    share = adsb.samples()["hpl_m"].between(185.2, 370.4).mean()
    assert nic["category of"] == "NIC" and float(nic["7"]) == pytest.approx(100 * share, abs=0.01)
    data = figures.figure_data(figures.plot_categories(adsb)).set_index(["measure", "category"])
    assert data.loc[("nic", 7), "area_weighted_share"] == pytest.approx(share)


def test_continuity_has_a_table_and_a_map_for_any_span(adsb, label_faults):
    (row,) = records(adsb, "Continuity over 1m")
    assert 0 < float(row["continuity risk"]) == pytest.approx(adsb.summary["continuity_risk"].item(), rel=1e-2)
    for asked, span in ((None, "1m"), ("10m", "10m")):
        figure = figures.plot_continuity_map(adsb, continuity=asked)
        shown = figures.figure_data(figure)["continuity_risk"].tolist()
        assert shown == pytest.approx(adsb.continuity(span)["continuity_risk"].tolist())
        assert label_faults(figure) == []
    assert {"continuity-map", "categories"} <= {each.kind for each in planned_figures(adsb)}


def test_a_patterns_parameters_are_not_cut_as_if_they_were_a_path():
    lines = dict(Study(constellations="walker:24/6/1:55:20200", grid="KDEN", step="6h").assumptions())
    assert "from walker:24/6/1:55:20200 " in lines["Satellites"]


def test_an_error_model_that_scenarios_share_is_said_once():
    scenarios = [{"name": "both", "screens": ["arp-fdi", "fde"]}, {"name": "one", "screens": ["fde"]}]
    lines = Study(grid="KDEN", step="6h", scenarios=scenarios).assumptions()
    assert [text.partition(":")[0] for label, text in lines if label == "Error model"] == ["arp-fdi, fde"]
