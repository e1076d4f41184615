"""A real scheduler and two worker processes, all started here on loopback."""

import asyncio
import os
import signal

import distributed
import pytest
from pandas.testing import assert_frame_equal

from gnssavail.availability import Study, open_result
from gnssavail.availability.engine import plan
from gnssavail.grids import Horizon


@pytest.fixture
def cluster(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as started:
        yield started


def test_a_cluster_gives_the_local_result_without_the_files_also_when_a_worker_is_killed(
    cluster, tmp_path, monkeypatch, cli
):
    monkeypatch.setattr(plan, "TILE_WORK", 150)
    # The workers started in another folder, so these names mean nothing to them.
    monkeypatch.chdir(tmp_path)
    assert cli("export", "gps-24", "--out", "gps.csv").code == 0
    (tmp_path / "ridge.csv").write_text("az_deg,el_deg\n0,5\n90,30\n200,10\n")
    rows = (f"{9 * n},{20 * n},{8 + n},{'ridge.csv' * (n % 2)}\n" for n in range(10))
    (tmp_path / "sites.csv").write_text("lat,lon,mask_deg,horizon\n" + "".join(rows))
    study = Study(constellations="gps.csv", grid="sites.csv", step="5m", samples=True)
    local = study.run()
    assert study.size().tiles >= 30

    with distributed.Client(cluster, set_as_default=False) as client:
        pids = sorted(client.run(os.getpid).values())
        assert len(pids) == 2 and os.getpid() not in pids

        def kill_one(done, _total):
            if done == 5:
                os.kill(pids[0], getattr(signal, "SIGKILL", signal.SIGTERM))

        with distributed.get_task_stream(client) as stream:
            shaken = study.run(scheduler=client, progress=kill_one)
        assert len(stream.data) >= study.size().tiles

    options = ["--constellation", "gps.csv", "--grid", "sites.csv", "--step", "5m", "--samples", "--out", "out"]
    assert cli("run", *options, "--scheduler", cluster.scheduler_address).code == 0
    for remote in (shaken, open_result("out")):
        for name in ("summary", "locations", "outages", "outage_histogram", "samples"):
            assert_frame_equal(remote.table(name), local.table(name), check_exact=True)


def test_a_scheduler_that_takes_over_a_second_to_hand_back_a_tile_is_waited_for(cluster):
    study, asked = Study(grid="KJFK", duration="2h"), []
    gather = cluster.scheduler.handlers["gather"]

    async def slowly(**request):
        asked.append(request)
        await asyncio.sleep(1.3)
        return await gather(**request)

    cluster.scheduler.handlers["gather"] = slowly
    assert_frame_equal(study.run(scheduler=cluster.scheduler_address).outages, study.run().outages)
    assert len(asked) == 1


@pytest.mark.parametrize(
    "change", [{"resolve": "1s", "failures": [0, 1]}, {"states": {"slot_availability": 0.99, "exact": True}}]
)
def test_a_search_and_exact_states_give_the_local_result_on_a_cluster(cluster, change):
    ridge = Horizon.from_points([0, 90, 200], [5, 30, 10])
    study = Study(grid="KDEN,LOWI", duration="3h", phases="terminal", horizon=ridge, **change)
    local, remote = study.run(), study.run(scheduler=cluster.scheduler_address)
    assert len(local.outages)
    for table in ("summary", "locations", "outages"):
        assert_frame_equal(remote.table(table), local.table(table), check_exact=True)
