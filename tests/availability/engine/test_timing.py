"""Outages to the second with samples at a wider step, against a separate run at each of the two steps."""

from typing import ClassVar

import pytest
from pandas.testing import assert_frame_equal

from gnssavail.availability import Study
from gnssavail.availability.engine import plan
from gnssavail.availability.engine.scenario import Window, choose_timing
from gnssavail.availability.phases import PHASES
from gnssavail.availability.scene.checks import Check
from gnssavail.availability.screens import Screen, Verdict
from gnssavail.inputs import parse_time

DAY = Window(parse_time("2020-01-01"), 86_400, 1, searched=True, sample_step_s=300)


class Seven(Screen):
    name: ClassVar[str] = "seven"
    default_phases: ClassVar[tuple[str, ...]] = ("npa",)
    smooth: bool = True

    def evaluate(self, sky, phase):
        return Verdict(sky.count >= 7, {"hpl_m": 555.6 * 7 / (sky.count + 0.5)})

    def is_smooth(self, phase):
        return self.smooth


@pytest.mark.parametrize("percentiles", [[], [50, 95]])
@pytest.mark.parametrize("smooth", [True, False])
def test_outages_are_of_every_second_and_the_rest_of_every_five_minutes(monkeypatch, smooth, percentiles):
    monkeypatch.setattr(plan, "SEARCH_BLOCK_S", 4000)
    study = Study(
        grid="KDEN,LOWI,YSSY", duration="5h", screens=Seven(smooth=smooth), samples=True, percentiles=percentiles
    )
    study = study.replace(mask_deg=7.5, critical=True, states={"slot_availability": 0.99, "exact": True})
    ours, sampled = study.run(), study.replace(step="5m").run()
    timed = study.replace(step="1s", states=None, samples=False, percentiles=[]).run()
    assert ours.manifest["searched"] == smooth and len(timed.outages) > 3
    for name in ("outages", "outage_histogram", "visibility", "critical_satellites"):
        assert_frame_equal(ours.table(name), timed.table(name), check_exact=True)
    for name in ("samples", "percentiles") if percentiles else ("samples",):
        assert_frame_equal(ours.table(name), sampled.table(name), check_exact=True)
    for name in ("summary", "locations"):
        assert_frame_equal(*(each.table(name).filter(like="probability") for each in (ours, sampled)))
    assert (ours.outages_sampled, sampled.outages_sampled) == (False, True)


@pytest.mark.parametrize(
    ("smooth", "sites", "step_s"), [(True, 65_000, 1), (False, 10, 1), (False, 10_000, 10), (False, 10**6, 300)]
)
def test_without_a_search_the_step_is_the_finest_that_is_affordable(smooth, sites, step_s):
    window = choose_timing(DAY, [Check(Seven(smooth=smooth), PHASES["npa"], ("hpl_m",))], sites)
    assert (window.step_s, bool(window.why_sampled), len(window.sample_instants)) == (step_s, step_s > 1, 288)
