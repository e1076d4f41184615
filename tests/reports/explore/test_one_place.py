"""One scenario and one place seen closely. The oracle is a run of the whole study."""

import re

import numpy as np
import pytest

from gnssavail.almanacs import Constellation, Satellite, load_constellation
from gnssavail.availability import Study, builtin_studies, load_study
from gnssavail.availability.study.prepare import prepare
from gnssavail.grids import Horizon
from gnssavail.reports.explore.detail import Place, edge_in_words, verdict_in_words
from gnssavail.reports.explore.session import planes
from gnssavail.reports.explore.variants import baselines
from gnssavail.reports.series import Level

HPL = {"hpl_m": Level("hpl_m", "HPL", "m", 555.6)}
SITE = Study(grid="40,-100", phases="npa", without="G01", step="20m", samples=True)


def place_of(study):
    (scenario,) = prepare(study).plan.scenarios
    return Place(scenario, scenario.checks[0], 0)


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize("name", builtin_studies())
def test_a_variant_with_no_change_has_its_scenarios_checks(name):
    study = load_study(name).override(grid="KJFK", failures=0, duration="1h")
    for baseline, scenario in zip(baselines(study), prepare(study).plan.scenarios, strict=True):
        for (screen, phase), check in zip(baseline.checks, scenario.checks, strict=True):
            (own,) = prepare(baseline.variant(screen, phase)).plan.scenarios
            assert own.checks[0].screen.model_dump() == check.screen.model_dump()
            assert own.checks[0].phase == check.phase
            for key in ("without", "window", "mask_deg", "clocks"):
                assert getattr(own, key) == getattr(scenario, key)
            assert own.constellation.names == scenario.constellation.names


def test_a_variant_keeps_the_studys_limits_and_sigma_for_another_screen():
    (baseline,) = baselines(Study(screens="raim-fd", hal_m=300, sigma_m=10))
    (scenario,) = prepare(baseline.variant("fde", "custom", baro=False)).plan.scenarios
    assert (scenario.checks[0].screen.sigma_m, scenario.checks[0].phase.hal_m) == (10, 300)
    assert "lpv" not in baseline.phases_of("fde")


def test_a_places_levels_are_the_studys_under_a_horizon():
    study = SITE.replace(horizon=Horizon.from_points([0, 90, 180, 270], [30, 0, 5, 15]))
    samples = study.run().samples()
    verdict, in_view = place_of(study).verdicts(np.arange(72))
    assert in_view.tolist() == samples["in_view"].tolist()
    assert verdict.available.tolist() == samples["available"].tolist()
    np.testing.assert_allclose(verdict.levels["hpl_m"], samples["hpl_m"], rtol=1e-9)


def test_losses_and_returns_are_those_of_studies_without_and_with_the_satellite():
    place, whole = place_of(SITE), SITE.replace(without=()).run().samples()
    time, moment = next(
        (time, moment)
        for time in range(72)
        if (moment := place.moment(time)).returns and not moment.reading.available and len(moment.losses) > 6
    )
    assert moment.returns[0].reading.value == pytest.approx(whole["hpl_m"][time], rel=1e-9)
    levels = {name: SITE.replace(without=("G01", name)).run().samples()["hpl_m"][time] for name in moment.in_use}
    assert {each.satellite.name: each.reading.value for each in moment.losses} == pytest.approx(levels, rel=1e-9)
    words = " ".join(verdict_in_words(moment, HPL))
    assert max(levels, key=levels.get) in re.search("Losing (.*) hurts most", words)[1]
    assert "G01 (A1) would be in view, but it has failed" in words


def test_too_few_in_view_and_the_satellite_that_set_are_named():
    place = place_of(SITE.replace(mask_deg=30))
    assert "too few" in verdict_in_words(place.moment(0), HPL)[0]
    for time in range(12):
        before, after = (set(place.moment(each).in_use) for each in (time, time + 1))
        words = re.sub(r" \([A-F]\d\)", "", edge_in_words(place.sky(time), place.sky(time + 1)))
        for names, verb in ((before - after, "set"), (after - before, "rose")):
            assert not names or f"{', '.join(sorted(names))} {verb}" in words
        assert words.count("G") == len(before ^ after)


def test_planes_are_found_without_the_slots():
    pattern = load_constellation(["gps-30", "waas"], "2020-01-01")
    gps_s = pattern.satellites[0].elements.epoch_gps_s
    named = planes(pattern, gps_s)
    assert [(each.name, len(each.satellites)) for each in named] == [*((name, 5) for name in "ABCDEF"), ("GEO", 3)]
    # A real plane is loose: here each node is up to 7° from its slot's.
    shifts_deg = np.random.default_rng(1).uniform(-7, 7, 30)
    moved = (each.rephased(node_deg=deg) for each, deg in zip(pattern.satellites, shifts_deg, strict=False))
    loose = Constellation(Satellite.from_orbit(each.name, each.elements) for each in moved)
    found = planes(loose, gps_s)
    members = [[sorted(one.name for one in each.satellites) for each in side] for side in (found, named[:6])]
    assert sorted(members[0]) == sorted(members[1])
