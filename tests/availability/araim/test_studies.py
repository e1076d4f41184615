import pytest

from gnssavail.availability import Study, load_study
from gnssavail.availability.screens import builtin_screens
from gnssavail.inputs import InputWarning


@pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")
def test_araim_world_loses_availability_as_the_ura_grows():
    summary = load_study("araim-world").replace(grid="world:30", duration="24h").run().summary
    assert summary.scenario.tolist() == ["URA 1 m", "URA 1.5 m", "URA 2 m"]
    first, second, third = summary.availability
    assert first > second > third > 0


@pytest.mark.filterwarnings("error::gnssavail.inputs.InputWarning")
def test_screens_conus_runs_every_screen():
    summary = load_study("screens-conus").replace(grid="KDEN").run().summary
    assert set(summary.screen) == set(builtin_screens())
    assert (summary.available > 0).all()


def test_a_study_warns_once_of_what_its_constellation_lacks():
    study = Study(constellations=["gps-24", "beidou-30"], grid="world:30", screens=["sbas", "araim"], phases=["npa"])
    with pytest.warns(InputWarning) as caught:
        summary = study.run().summary.set_index("screen")
    messages = sorted(str(each.message)[:22] for each in caught if each.category is InputWarning)
    assert messages == ["araim does not use C01", "sbas needs an SBAS GEO"]
    assert summary.available["sbas"] == 0
