from pathlib import Path

import pytest

from gnssavail.availability import Study, load_study
from gnssavail.availability.screens import builtin_screens
from gnssavail.inputs import InputWarning
from gnssavail.inputs.errors import warnings_given


@pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")
def test_araim_world_loses_availability_as_the_ura_grows():
    summary = load_study("araim-world").replace(grid="world:30", duration="24h", step="10m").run().summary
    assert summary.scenario.tolist() == ["URA 1 m", "URA 1.5 m", "URA 2 m"]
    first, second, third = summary.availability
    assert first > second > third > 0


@pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")
def test_screens_conus_runs_every_screen():
    summary = load_study("screens-conus").replace(grid="KDEN", step="30m").run().summary
    assert set(summary.screen) == set(builtin_screens())
    assert (summary.available > 0).all()


def test_a_study_warns_once_of_what_its_constellation_lacks():
    study = Study(
        constellations=["gps-24", "beidou-30"],
        grid="world:30",
        screens=[{"name": "sbas", "udrei": 5}, "araim"],
        phases=["npa"],
        step="1h",
    )
    with pytest.warns(InputWarning) as caught:
        summary = study.run().summary.set_index("screen")
    messages = sorted(str(each.message)[:22] for each in caught if each.category is InputWarning)
    assert messages == ["araim does not use C01", "sbas needs an SBAS GEO"]
    assert summary.available["sbas"] == 0


@pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize("name", ["araim-world", "screens-conus"])
def test_the_studies_take_version_4_2(name):
    for each in (name, f"{name}-4.2"):
        result = load_study(each).replace(grid="KDEN", duration="1h", step="30m").run()
        checks = [check for scenario in result.manifest["scenarios"] for check in scenario["checks"]]
        assert {check["error_model"][:9] for check in checks if check["screen"] == "araim"} == {"ARAIM 4.2"}


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
def test_satellites_without_l5_count_as_if_they_were_not_there(reference_data):
    """The oracle is the same almanac without the 11 satellites whose configuration code is 9 or 10."""
    almanac = reference_data / "sem" / "gps_2026_wk0384.al3"
    records = [each.split() for each in almanac.read_text().split("\n\n")[1:] if each.strip()]
    old = [f"G{int(each[0]):02}" for each in records if int(each[-1]) in (9, 10)]

    def available(frequency="dual", **settings):
        screen = {"name": "araim", "version": "4.2", "frequency": frequency}
        study = Study(constellations=[almanac, "galileo-24"], grid="world:30", screens=[screen], phases=["rnp-0.1"])
        with warnings_given() as given:
            count = study.replace(mask_deg=5, step="30m", **settings).run().summary.available.sum()
        return count, [each.subject for each in given if each.kind == "missing-signal"]

    count, left_out = available()
    assert len(old) == 11
    assert left_out == [", ".join(old)]
    assert available(without=old, l5="all") == (count, [])
    assert available(l5="all")[0] > count
    assert available("single")[1] == []


def test_the_manual_s_table_of_versions_is_what_its_example_prints(capsys):
    page = (Path(__file__).parents[3] / "docs" / "araim.md").read_text("utf-8")
    exec(page.split("```python\n")[1].split("```")[0], {})
    rows = capsys.readouterr().out.splitlines()
    assert len(rows) == 4 and all(f"| {row} |" in page for row in rows)


def test_low_satellites_bring_lpv_200():
    availability = load_study("low-orbits").replace(grid="KDEN", duration="6h").run().summary.availability.tolist()
    assert availability[0] == 0 and availability[1] < 0.5 and min(availability[3:]) > 0.9
