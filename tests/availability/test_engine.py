"""The engine against plain loops over its samples, and against itself cut up in other ways."""

import itertools
from datetime import timedelta
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from gnssavail.almanacs import Outage, load_constellation
from gnssavail.availability import Scenario, Study
from gnssavail.availability.engine import plan, scoring
from gnssavail.availability.result.stored import TABLES
from gnssavail.availability.screens import Screen, Verdict
from gnssavail.geometry import site_frames
from gnssavail.grids import Grid, Horizon
from gnssavail.inputs import InputError, parse_time
from gnssavail.orbits import gps_seconds

SMALL = Study(grid="box:20,-120,60,-80:20", duration="6h", step="4m", phases=["terminal", "npa"], baro=True)
SERIES = ["scenario", "screen", "phase"]


class AtLeast(Screen):
    name: ClassVar[str] = "at-least"
    default_phases: ClassVar[tuple[str, ...]] = ("npa",)
    satellites: int = 7

    def evaluate(self, sky, phase):
        return Verdict(sky.count >= self.satellites)


def test_outages_and_every_total_follow_from_the_samples():
    result = SMALL.replace(samples=True, percentiles=[50, 100], required_availability=0.9).run()
    samples, expected = result.samples(), []
    for (phase, location), series in samples.groupby(["phase", "location"], sort=False):
        for available, run in itertools.groupby(series.itertuples(), lambda row: row.available):
            times = [row.time for row in run]
            if not available:
                touches = times[0] == series["time"].iloc[0] or times[-1] == series["time"].iloc[-1]
                expected.append(
                    (phase, location, times[0], times[-1] + timedelta(minutes=4), 240 * len(times), touches)
                )
        levels = result.table("percentiles", phase=phase, location=location, level="hpl_m")["value"]
        assert levels.tolist() == np.percentile(series["hpl_m"], [50, 100], method="inverted_cdf").tolist()
    outages = result.outages
    assert list(outages.iloc[:, 2:-1].itertuples(index=False, name=None)) == expected
    assert 0 < outages["truncated"].sum() < len(outages)
    assert samples["time"].max() == samples["time"].min() + timedelta(hours=6, minutes=-4)
    assert ((samples["hpl_m"] <= samples["phase"].map({"npa": 555.6, "terminal": 1852})) == samples["available"]).all()

    for row in result.summary.itertuples():
        own, places = outages[outages["phase"] == row.phase], result.table("locations", phase=row.phase)
        flags = samples[samples["phase"] == row.phase].groupby("location", sort=False)["available"]
        assert places["available"].tolist() == flags.sum().tolist()
        assert (row.samples, row.available, row.availability) == (810, flags.sum().sum(), row.available / 810)
        assert (row.outages, row.longest_outage_s) == (len(own), own["duration_s"].max())
        worst = places.loc[places["availability"].idxmin()]
        assert (row.worst_location, row.worst_location_availability) == (worst["location"], worst["availability"])
        area = np.cos(np.radians(places["lat_deg"].to_numpy()))
        assert row.area_weighted_availability == pytest.approx(np.average(flags.mean(), weights=area))
        assert row.coverage == pytest.approx(np.average(flags.mean() >= 0.9, weights=area))
        histogram = result.table("outage_histogram", phase=row.phase).set_index("duration_s")["count"]
        assert histogram.to_dict() == own["duration_s"].value_counts().to_dict()
    np.testing.assert_allclose(result.coverage(0.9)["coverage"], result.summary["coverage"])
    in_view = samples[samples["phase"] == "npa"]["in_view"].value_counts()
    assert result.visibility.set_index("in_view")["samples"].to_dict() == in_view.to_dict()


@pytest.mark.parametrize("percentiles", [[], [95]])
def test_tile_size_batch_size_and_threads_change_nothing(monkeypatch, percentiles):
    study = SMALL.replace(states=[0.8, 0.15], critical=True, samples=True, percentiles=percentiles, duration="3h")
    whole = study.run(threads=1)
    monkeypatch.setattr(plan, "TILE_WORK", 250)
    monkeypatch.setattr(scoring, "BATCH", 50)
    assert study.size().tiles >= (9 if percentiles else 27)
    pieces = study.run(threads=3)
    for name in (*TABLES, "samples"):
        if name not in ("categories", "critical_stations") and (name != "percentiles" or percentiles):
            assert_frame_equal(pieces.table(name), whole.table(name), check_exact=True)


def test_an_outage_over_many_tiles_stays_whole(monkeypatch):
    monkeypatch.setattr(plan, "TILE_WORK", 7)
    outages = (
        Study(constellations="inmarsat-3", grid="KJFK,KLAX", duration="5h", step="5m", screens="arp-fdi", phases="npa")
        .run()
        .outages
    )
    assert outages[["duration_s", "truncated"]].to_numpy().tolist() == [[18_000, True]] * 2


def test_a_case_in_a_sweep_equals_that_case_alone_to_the_bit():
    study = SMALL.replace(added="glonass-24:1", without="B2", samples=True, screens=["arp-fdi", "fde"], duration="2h")
    sweep = study.replace(failures=2).run()
    assert sweep.summary["scenario"].nunique() == 23 * 22 // 2
    for failed in ("A1,A2", "A4,F3", "C1,E2"):
        alone, name = study.replace(without=f"B2,{failed}").run(), f"base without {failed}"
        for table in ("samples", "outages", "outage_histogram", "visibility"):
            ours, theirs = sweep.table(table, scenario=name), alone.table(table)
            assert_frame_equal(ours.drop(columns="scenario"), theirs.drop(columns="scenario"), check_exact=True)


def test_scenarios_that_share_a_sky_equal_separate_runs():
    variants = [{}, {"without": "A1"}, {"baro": False}, {"without": "A1", "screens": "dop"}, {"mask_deg": 5}]
    together = SMALL.replace(scenarios=[Scenario(name=str(n), **each) for n, each in enumerate(variants)]).run()
    apart = pd.concat(SMALL.replace(**each).run().summary for each in variants)
    assert together.summary["available"].tolist() == apart["available"].tolist()
    assert together.summary["available"].nunique() > 8


def test_critical_satellites_follow_from_the_single_failures():
    study = SMALL.replace(phases="terminal", samples=True, duration="3h")
    result, cases = study.replace(critical=True).run(), study.replace(failures=1).run()
    base = result.samples()
    without = cases.samples()["available"].to_numpy().reshape(24, -1)
    breaks = base["available"].to_numpy() & ~without
    assert base["critical"].tolist() == breaks.sum(axis=0).tolist()
    ranking = result.critical_satellites.sort_values("satellite")
    assert ranking["critical_samples"].tolist() == breaks.sum(axis=1).tolist()
    np.testing.assert_allclose(
        ranking["availability_loss"], base["available"].mean() - without.mean(axis=1), atol=1e-12
    )
    assert result.critical_satellites["area_weighted_availability_loss"].is_monotonic_decreasing
    counts = base[base["available"]].groupby(["location", "critical"]).size()
    assert result.critical_counts.set_index(["location", "critical"])["samples"].to_dict() == counts.to_dict()


def test_a_notice_takes_a_satellite_out_for_its_span_only():
    study = Study(grid="KDEN", start="2025-01-01", duration="12h", screens=AtLeast(), samples=True)
    notice = Outage("A1", "2025-01-01T03:00", "2025-01-01T09:00")
    plain, gone, partly = (
        study.replace(**each).run().samples() for each in ({}, {"without": "A1"}, {"outages": [notice]})
    )
    during = partly["time"].between(notice.start, notice.end, inclusive="left")
    assert partly["in_view"].tolist() == gone["in_view"].where(during, plain["in_view"]).tolist()
    assert plain["in_view"].sum() > partly["in_view"].sum()
    assert (partly["available"] == (partly["in_view"] >= 7)).all()


def test_a_screen_that_answers_with_numbers_is_refused():
    class Sloppy(AtLeast):
        def evaluate(self, sky, phase):
            return Verdict(np.full(len(sky), np.nan))

    with pytest.raises(InputError) as caught:
        SMALL.replace(screens=Sloppy(), baro=None).run()
    assert caught.value.kind == "bad-screen"


@pytest.mark.parametrize(
    "change", [{"constellations": "geo:0"}, {"mask_deg": 90}, {"constellations": "walker:24/1/0:0:20000"}]
)
def test_too_few_or_coplanar_satellites_are_unavailable(change):
    study = Study(grid="box:0,0,0,20:10", duration="1h", screens=["dop", "arp-fd", "arp-fdi", "fde"], samples=True)
    samples = study.replace(**change).run().samples()
    assert not samples["available"].any()
    assert np.isinf(samples[["hpl_m", "pdop", "arp_m"]]).all(axis=None)


def test_a_result_with_no_outage_has_empty_tables_of_the_usual_types():
    clear, usual = SMALL.replace(screens=AtLeast(satellites=1), baro=None).run(), SMALL.run()
    assert (clear.summary["area_weighted_availability"] == 1).all()
    for name in ("outages", "outage_histogram"):
        assert clear.table(name).empty
        assert clear.table(name).dtypes.to_dict() == usual.table(name).dtypes.to_dict()


def test_site_masks_and_horizons_hide_what_plain_numpy_says_in_every_failure_case(monkeypatch):
    monkeypatch.setattr(plan, "TILE_WORK", 4000)
    az_deg, el_deg = [0, 80, 170, 260, 360], [3, 35, 12, 24, 3]
    ridge = Horizon.from_points(az_deg, el_deg)
    masks_deg, horizons = [None, 20, None, 15], [None, None, ridge, ridge]
    grid = Grid.from_sites([47, 10, -33, 60], [11, -70, 150, 5], mask_deg=masks_deg, horizons=horizons)
    study = Study(grid=grid, duration="12h", screens=AtLeast(satellites=5), failures=[0, 1], critical=True)
    study = study.replace(step="5m", mask_deg=7.5)
    assert study.size().tiles > 1
    result = study.run()

    frames = site_frames(grid.lat_deg, grid.lon_deg)[:, None]
    gps_s = gps_seconds(parse_time("2020-01-01")) + 300.0 * np.arange(144)
    lines = (load_constellation("optimized-24", "2020-01-01").positions_m(gps_s) - frames[:, :, :1]) @ frames[
        :, :, 1:
    ].mT
    east, north, up = np.moveaxis(lines, -1, 0)
    skyline_deg = np.interp(np.degrees(np.arctan2(east, north)) % 360, az_deg, el_deg)
    skyline_deg[:2] = -90
    lowest_deg = np.maximum(skyline_deg, np.array([7.5, 20, 7.5, 15])[:, None, None])
    seen = np.degrees(np.arctan2(up, np.hypot(east, north))) >= lowest_deg
    whole, less_one = seen.sum(axis=-1) >= 5, seen.sum(axis=-1, keepdims=True) - seen >= 5
    assert result.locations["available"].tolist() == [*whole.sum(axis=1), *less_one.sum(axis=1).T.ravel()]
    critical = result.critical_satellites.sort_values("satellite")["critical_samples"]
    assert critical.tolist() == (whole[..., None] & ~less_one).sum(axis=(0, 1)).tolist()
