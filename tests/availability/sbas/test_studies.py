"""Whole studies of a log. The oracle is the same study done plainly: at every second, or in one tile on one thread."""

import json

import distributed
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from gnssavail.availability import Study
from gnssavail.availability.engine import plan
from gnssavail.availability.screens.sbas import write_example_log
from gnssavail.grids import Horizon

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """An hour from 00:00 UTC, without the messages of seconds 1000 to 1005."""
    path = write_example_log(tmp_path_factory.mktemp("log") / "log.ems")
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:1000] + lines[1006:]))
    return path


def study_of(log, **settings):
    usual = {
        "constellations": "gps-24-2020",
        "grid": "KDEN,KSEA,KMIA,KBOS",
        "phases": ("lpv-200", "npa"),
        "mask_deg": 5,
    }
    return Study(screens={"name": "sbas", "messages": log}, **usual | settings)


def assert_same(ours, theirs):
    for name in ("summary", "locations", "outages", "outage_histogram"):
        assert_frame_equal(ours.table(name), theirs.table(name), check_exact=True, obj=name)


@pytest.mark.parametrize(
    "settings",
    [{}, {"start": "2024-12-31T23:50", "duration": "80m"}, {"without": "G05,G12"}, {"failures": 1, "grid": "KBOS"}],
    ids=["the log's window", "beyond both ends", "without", "failures"],
)
def test_resolve_gives_the_tables_of_every_second(log, settings):
    found, brute = study_of(log, resolve="1s", **settings).run(), study_of(log, step="1s", **settings).run()
    assert_same(found, brute)
    assert {"gap in the log", "VPL over the limit"} <= set(found.outages["reason"])


def test_a_gap_lasts_until_each_satellite_has_two_new_corrections(log):
    """Nothing is heard after second 999, so the state is erased at 1004. The fast corrections of three blocks come at
    multiples of 6 and the two seconds after, so a block's second is heard from 1015, 1016 or 1017."""
    outages = study_of(log, resolve="1s", grid="KDEN", phases="lpv").run().outages
    assert outages["start"].tolist() == [pd.Timestamp("2025-01-01", tz="UTC") + pd.Timedelta(seconds=1004)]
    assert 11 <= outages["duration_s"].item() <= 13


@pytest.mark.parametrize("source", ["log", "network"])
def test_small_tiles_that_are_cut_short_and_resumed_on_a_cluster(log, tmp_path, monkeypatch, source):
    study = study_of(log, step="3s")
    if source == "network":
        study = study.replace(screens="sbas", added="waas", duration="20m", without="G05")
    whole = study.run(threads=1)
    monkeypatch.setattr(plan, "TILE_WORK", 1200)
    assert study.size().tiles > 8

    def interrupt(done, _total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(tmp_path / "out", progress=interrupt, threads=2)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        assert_same(study.run(tmp_path / "out", scheduler=cluster.scheduler_address), whole)


def test_a_ridge_that_hides_the_geo_ends_the_service(log):
    """From Denver the GEO at 117 W is 42 degrees up, at an azimuth of 199 degrees."""
    ridge = Horizon.from_points([190, 195, 205, 210], [0, 45, 45, 0])
    outages = study_of(log, grid="KDEN", phases="npa", step="5m", horizon=ridge).run().outages
    assert outages["reason"].tolist() == ["no GEO"]


def test_samples_outside_the_log_are_named(log):
    result = study_of(log, start="2025-01-01T00:30", duration="1h", step="1m", grid="KDEN", phases="npa").run()
    assert result.outages["reason"].tolist() == ["outside the log"]
    assert "outside the log" in json.dumps(result.manifest)


def test_constant_indices_say_that_there_is_no_service_area(cli, tmp_path):
    options = ["--constellation=gps-24", "--constellation=waas", "--grid=KDEN,KJFK", "--screen=sbas", "--duration=1h"]
    answer = cli("run", *options, "--set=screen.sbas.udrei=5", "--report", "--out", tmp_path)
    assert "no service area modelled" in " ".join(answer.out.split())
    assert "no service area modelled" in (tmp_path / "report.html").read_text("utf-8")
    assert cli("plot", "map", tmp_path, "--out", tmp_path / "map.svg").code == 0
    assert "no service area modelled" in (tmp_path / "map.svg").read_text("utf-8")
