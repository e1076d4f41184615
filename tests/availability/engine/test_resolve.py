"""`resolve` against brute force: the same study with every instant scored. The tables must be equal to the bit."""

from itertools import combinations
from typing import ClassVar

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from gnssavail.almanacs import Outage
from gnssavail.availability import Study
from gnssavail.availability.engine import plan, search, sites
from gnssavail.availability.engine.search import determinant_signs
from gnssavail.availability.engine.tile import unavailable_runs
from gnssavail.availability.result.stored import TABLES
from gnssavail.availability.screens import Screen, Verdict
from gnssavail.availability.study.prepare import prepare
from gnssavail.geometry import Roster, Sky
from gnssavail.grids import Grid, Horizon
from gnssavail.inputs import InputError, parse_time
from gnssavail.orbits import gps_seconds

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")

SMALL = Study(grid="KDEN,LOWI,YSSY", duration="6h", resolve="1s")
START_GPS_S = gps_seconds(parse_time("2020-01-01"))
RIDGE = Horizon.from_points([0, 40, 41, 80, 170, 171, 260], [3, 9, 28, 35, 12, 2, 24])


def assert_same_tables(ours, theirs):
    for name in TABLES:
        assert ours.has(name) == theirs.has(name)
        if ours.has(name):
            assert_frame_equal(ours.table(name), theirs.table(name), check_exact=True, obj=name)


def held_to_brute_force(study):
    found, brute = study.run(), study.replace(resolve=None, step=study.resolve).run()
    assert_same_tables(found, brute)
    assert len(brute.outages) >= 3 and brute.summary["available"].sum() > 0
    assert found.outages["reason"].notna().all()
    return found


class Gusty(Screen):
    """A user's screen with no level. It needs seven satellites, and is out for some seconds by a timetable."""

    name: ClassVar[str] = "gusty"
    default_phases: ClassVar[tuple[str, ...]] = ("npa",)
    every_s: int = 1000
    for_s: int = 3

    def _gust(self, sky):
        return (sky.where[2] - START_GPS_S) % self.every_s >= self.every_s - self.for_s

    def evaluate(self, sky, phase):
        return Verdict((sky.count >= 7) & ~self._gust(sky))

    def events_gps_s(self, first_gps_s, last_gps_s):
        ends_s = np.arange(START_GPS_S, last_gps_s + self.every_s, self.every_s)
        return np.concatenate([ends_s, ends_s - self.for_s])

    def reasons(self, sky, phase):
        return np.where(sky.count < 7, "too few", np.where(self._gust(sky), "a gust", "")).astype(object)


class HighSatellite(Screen):
    """A user's screen with no level, whose verdict changes while the same satellites are in view."""

    name: ClassVar[str] = "high-satellite"
    default_phases: ClassVar[tuple[str, ...]] = ("npa",)

    def evaluate(self, sky, phase):
        return Verdict(sky.el_deg.max(axis=0, initial=0) > 65)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"screens": ["arp-fd", "fde", "dop"], "phases": "npa", "baro": True, "mask_deg": 15},
        {"screens": ["raim-fd", "raim-fde"], "phases": ["terminal", "rnp-0.1"]},
        {"screens": "raim-fde", "phases": "rnp-0.1", "added": "galileo-24", "mask_deg": 30},
        {"screens": {"name": "sbas", "udrei": 5}, "phases": "lpv-200", "mask_deg": 18, "added": "waas"},
        {"screens": ["gbas", "laas-mh"], "phases": "cat3", "mask_deg": 15},
        {
            "screens": "araim",
            "phases": "rnp-0.1",
            "mask_deg": 15,
            "duration": "3h",
            "screen": {"araim": {"version": "3.1"}},
        },
        {"screens": HighSatellite()},
        {"resolve": "7s", "duration": "30h"},
        {"horizon": RIDGE},
        {"failures": [0, 1], "critical": True, "duration": "2h", "phases": "terminal"},
        {"states": [0.7, 0.2, 0.1], "max_cases": 20, "duration": "1h", "phases": "terminal"},
        {"sweep": {"mask_deg": [0, 12], "without": [[], ["A1", "B2"]]}, "duration": "3h"},
        {
            "constellations": "walker:300/15/1:70:1200",
            "screens": "dop",
            "phases": "npa",
            "duration": "1h",
            "mask_deg": 20,
        },
    ],
    ids=lambda change: ",".join(f"{each}" if key == "screens" else key for key, each in change.items())[:40],
)
def test_a_search_gives_the_tables_of_every_instant(change):
    manifest = held_to_brute_force(SMALL.replace(**change)).manifest
    assert manifest["searched"] and 0 < manifest["geometries_scored"] < manifest["geometries"] / 4


def test_every_rise_and_set_behind_rough_skylines_is_timed():
    """The table `visibility` counts the seconds with each number in view, so it shows a single wrong second."""
    rng = np.random.default_rng(3)
    horizons = [
        Horizon.from_points(np.sort(rng.uniform(0, 360, points)), rng.uniform(-2, top_deg, points), stepwise=stepwise)
        for points, top_deg in ((5, 60), (40, 35), (3000, 20))
        for stepwise in (False, True)
    ]
    horizons += [Horizon.from_points(np.arange(0, 360, 15), rng.uniform(0, 40, 24), stepwise=True), None]
    grid = Grid.from_sites(rng.uniform(-80, 80, 8), rng.uniform(-180, 180, 8), horizons=horizons)
    held_to_brute_force(SMALL.replace(grid=grid, added="inmarsat-3", screens="dop", phases="npa", mask_deg=3))


def test_a_notice_of_a_few_seconds_is_timed():
    spans = [("01:00:07", "01:00:12"), ("02:03:00", "02:41:59"), ("04:00:00", "04:00:01")]
    notices = [
        Outage(f"G{number:02}", f"2025-01-01T{begins}", f"2025-01-01T{ends}")
        for begins, ends in spans
        for number in range(1, 20)
    ]
    study = SMALL.replace(start="2025-01-01", outages=notices, screens="dop", phases="npa", mask_deg=5)
    assert held_to_brute_force(study).table("outages", location="KDEN")["duration_s"].tolist() == [5, 2339, 1]


@pytest.mark.parametrize("file", ["rinex/brdc1820.10n.gz", "sp3/igs15904.sp3.gz"])
def test_real_orbits_with_their_jumps(reference_data, file):
    held_to_brute_force(SMALL.replace(constellations=reference_data / file, mask_deg=15))


def test_availability_under_a_horizon_is_what_plain_numpy_counts():
    from gnssavail.almanacs import load_constellation
    from gnssavail.geometry import site_frames

    masks_deg = [7.5, 14, 7.5]
    grid = Grid.from_sites([47, 10, -33], [11, -70, 150], mask_deg=masks_deg, horizons=[RIDGE, RIDGE, None])
    result = SMALL.replace(grid=grid, screens=Gusty(for_s=0)).run()

    frames = site_frames(grid.lat_deg, grid.lon_deg)[:, None]
    positions_m = load_constellation("optimized-24", "2020-01-01").positions_m(START_GPS_S + np.arange(21_600.0))
    east, north, up = np.moveaxis((positions_m - frames[:, :, :1]) @ frames[:, :, 1:].mT, -1, 0)
    skyline_deg = np.interp(np.degrees(np.arctan2(east, north)), RIDGE.az_deg, RIDGE.el_deg, period=360)
    skyline_deg[2] = -90
    lowest_deg = np.maximum(skyline_deg, np.array(masks_deg)[:, None, None])
    in_view = (np.degrees(np.arctan2(up, np.hypot(east, north))) >= lowest_deg).sum(axis=-1)
    assert result.locations["available"].tolist() == (in_view >= 7).sum(axis=1).tolist()
    assert result.visibility["samples"].tolist() == np.unique(in_view, return_counts=True)[1].tolist()


def test_tiles_batches_and_threads_change_nothing(monkeypatch):
    study = SMALL.replace(duration="30h", failures=[0, 1], critical=True, phases="terminal")
    whole = study.run(threads=1)
    monkeypatch.setattr(plan, "TILE_WORK", 250)
    monkeypatch.setattr(sites, "BATCH", 500)
    monkeypatch.setattr(sites, "_PROBES_AT_ONCE", 400)
    assert study.size().tiles == 6
    pieces = study.run(threads=3)
    assert_same_tables(pieces, whole)
    assert pieces.manifest["geometries_scored"] == whole.manifest["geometries_scored"]


def test_a_search_that_was_cut_short_resumes(monkeypatch, tmp_path):
    monkeypatch.setattr(plan, "TILE_WORK", 250)
    study = SMALL.replace(screens=Gusty())

    def interrupt(done, _total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(tmp_path, progress=interrupt, threads=1)
    assert len(list(tmp_path.glob(".unfinished/tiles/*.npz"))) >= 2
    resumed, whole = study.run(tmp_path), study.run()
    assert_same_tables(resumed, whole)
    assert resumed.manifest["geometries_scored"] == whole.manifest["geometries_scored"]


def test_a_screens_events_are_timed_and_dense_ones_are_stepped_through():
    sparse = held_to_brute_force(SMALL.replace(screens=Gusty()))
    assert sparse.manifest["searched"] and (sparse.outages["duration_s"] == 3).sum() > 30
    dense = SMALL.replace(screens=Gusty(every_s=6, for_s=1), duration="20m")
    assert not held_to_brute_force(dense).manifest["searched"]
    assert "own data change" in str(dense.size())


@pytest.mark.parametrize("change", [{"samples": True}, {"percentiles": [99]}])
def test_samples_and_percentiles_are_of_every_instant(change):
    study = SMALL.replace(duration="3h", **change)
    manifest = held_to_brute_force(study).manifest
    assert manifest["geometries_scored"] == manifest["geometries"] == 3 * 10_800
    assert "Every instant is scored" in str(study.size())


def test_an_outage_has_the_reason_of_its_first_sample_whatever_the_tiles(monkeypatch):
    study = SMALL.replace(screens=[Gusty(for_s=200), "arp-fd"], phases="npa", resolve=None, step="1m", failures=[0, 1])
    lean, result = study.run(), study.replace(samples=True).run()
    samples = result.samples(screen="gusty")
    expected = np.where(samples["in_view"] < 7, "too few", np.where(samples["available"], "", "a gust"))
    assert samples["reason"].fillna("").tolist() == expected.tolist()
    others = result.samples(screen="arp-fd")
    assert others["reason"].isna().tolist() == others["available"].tolist()

    outages, keys = lean.table("outages", screen="gusty"), ["scenario", "location"]
    firsts = outages.merge(samples, left_on=[*keys, "start"], right_on=[*keys, "time"])
    assert firsts["reason_x"].tolist() == firsts["reason_y"].tolist() and len(firsts) == len(outages)
    counts = outages["reason"].value_counts()
    assert lean.manifest["outages_by_reason"] == lean.outages["reason"].value_counts().to_dict() and len(counts) == 2
    totals = outages.groupby(["scenario", "reason"])["duration_s"].agg(["size", "sum"])
    stored = lean.table("reasons", screen="gusty").set_index(["scenario", "reason"]).sort_index()
    assert stored[["outages", "duration_s"]].to_numpy().tolist() == totals.to_numpy().tolist()

    monkeypatch.setattr(plan, "TILE_WORK", 1500)
    assert study.size().tiles > 10
    assert_frame_equal(study.run().outages, lean.outages)


def test_reasons_that_are_not_texts_are_refused():
    class Sloppy(Gusty):
        def reasons(self, sky, phase):
            return np.zeros(len(sky))

    with pytest.raises(InputError) as caught:
        SMALL.replace(screens=Sloppy()).run()
    assert caught.value.kind == "bad-screen"


def test_a_narrow_dip_between_probes_is_found_from_the_margins():
    """The oracle is the margin itself at every instant: a V that is under 1 for five seconds."""

    def margin(instants):
        return 0.99 + 0.004 * np.abs(instants - 1234)

    def score(_rows, instants):
        return search.Probes(margin(instants)[None] >= 1, margin(instants)[None])

    found = search.find_outages(score, [0], [3000], spacing_s=300)
    out = np.flatnonzero(margin(np.arange(3000)) < 1)
    assert (found.first.tolist(), found.stop.tolist()) == ([out[0]], [out[-1] + 1]) and found.scored < 100


@pytest.mark.parametrize(
    "change",
    [
        {"grid": "35,-69", "phases": "terminal", "mask_deg": 5},
        {"grid": "world:90", "phases": "oceanic", "mask_deg": 15, "baro": True},
    ],
)
def test_outages_of_seconds_at_a_singular_geometry_are_found(change):
    found = held_to_brute_force(Study(constellations="gps-24", screens="raim-fde", resolve="1s", **change))
    assert found.outages["duration_s"].min() <= 10


@pytest.mark.parametrize("names", ["GGGG", "GGGGG", "GGGGGG", "GGGGEEE", "GGGGGEE", "GGGGGGE", "GGG"])
@pytest.mark.parametrize("altimeter", [False, True])
def test_the_signs_change_when_a_determinant_does(names, altimeter):
    """The oracle is NumPy's determinant of every square subset of G, while the satellites drift across the sky."""
    rng, roster = np.random.default_rng(len(names)), Roster(tuple(f"{x}{n:02}" for n, x in enumerate(names, 1)))
    az_deg = rng.uniform(0, 360, len(names)) + np.linspace(0, 1, 3000)[:, None] * rng.uniform(-900, 900, len(names))
    sky = Sky.from_angles(roster, az_deg, rng.uniform(5, 80, len(names)))
    clocks = np.tile(np.eye(roster.clock.max() + 1)[roster.clock], (len(sky), 1, 1))
    g = np.concatenate([sky.line_of_sight.transpose(2, 0, 1), clocks], axis=2)
    unknowns = g.shape[2]
    if altimeter and len(names) < unknowns + 2:
        g = np.concatenate([g, np.tile(np.eye(unknowns)[2], (len(sky), 1, 1))], axis=1)
    squares = [np.linalg.det(g[:, rows]) for rows in combinations(range(g.shape[1]), unknowns)]
    changes = np.diff(np.reshape(squares, (-1, len(sky))) < -1e-11).any(axis=0)
    assert changes.any() == bool(squares)
    assert np.array_equal(np.diff(determinant_signs(sky, 2, altimeter)) != 0, changes)


@pytest.mark.parametrize("screen", ["raim-fde", Gusty(for_s=40)], ids=["raim-fde", "gusty"])
def test_outages_at_sites_without_a_study_are_those_of_every_second(monkeypatch, screen):
    monkeypatch.setattr(sites, "_DAY_S", 5000)
    monkeypatch.setattr(sites, "_SITE_DAYS_AT_ONCE", 2)
    study = SMALL.replace(screens=screen, phases="npa", mask_deg=15, resolve=None, step="1s", samples=True)
    (scenario,), start_s = prepare(study).plan.scenarios, int(parse_time("2020-01-01").timestamp())
    first, stop = np.array([0, 7000, 300]), np.array([21_600, 15_001, 9000])
    (check,), jumps = scenario.checks, (np.array([0, 1, 2]), start_s + np.array([50, 6000, 8000]))
    found = sites.site_outages(
        scenario.scene, check.screen, check.phase, scenario.grid, start_s + first, start_s + stop, jumps
    )
    asked = (np.arange(21_600) >= first[:, None]) & (np.arange(21_600) < stop[:, None])
    site, begins, length = unavailable_runs(study.run().samples()["available"].to_numpy().reshape(3, -1) | ~asked)
    assert site.size > 5 and found.scored < asked.sum() / 4
    np.testing.assert_array_equal(found[:3], [site, start_s + begins, start_s + begins + length])


@pytest.mark.parametrize(
    ("gps", "site", "mask_deg", "first_s", "duration_s"),
    [("gps-24", "50,-115", 20, 5626, 170), ("gps-24-2020", "-11.484761,-178.135608", 24.572927, 1743, 15)],
    ids=["a hump between a rise and a set", "a singularity of the satellites that one system's fault leaves"],
)
def test_an_outage_of_which_the_nearest_levels_give_no_sign_is_found(gps, site, mask_deg, first_s, duration_s):
    study = Study(constellations=[gps, "galileo-24"], grid=site, mask_deg=mask_deg, duration="2h")
    study = study.replace(screens="araim", phases="rnp-0.1")
    found, brute = study.run().outages, study.replace(step="1s").run().outages
    assert_frame_equal(found, brute)
    starts_s = (brute["start"] - parse_time("2020-01-01")).dt.total_seconds()
    assert (first_s, duration_s) in zip(starts_s, brute["duration_s"], strict=True)


def test_a_hump_between_the_only_two_probes_of_a_span_is_found():
    def level(second):
        """As a share of its limit: 0.7 at both ends, and 1.2 in the middle."""
        return 0.7 + 0.5 * np.sin(np.pi * second / 280)

    def score(_rows, seconds):
        return search.Probes(level(seconds)[None] <= 1, 1 / level(seconds)[None])

    found, out = search.find_outages(score, [0], [281], spacing_s=300), np.flatnonzero(level(np.arange(281)) > 1)
    assert (found.first.tolist(), found.stop.tolist()) == ([out[0]], [out[-1] + 1])
