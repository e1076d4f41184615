"""Runs a plan: tiles go out to the workers, and come back in order to be summed and written."""

import logging
import shutil
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any

from ...inputs import format_time
from ...inputs.errors import PathLike
from ..result.folder import Folder, check_room
from ..result.manifest import Manifest, RunRecord
from ..result.parquet import Tables
from ..result.stored import Result
from .accumulator import Accumulator
from .plan import Plan, TiledSky
from .tile import Arrays, Tile
from .totals import outages_by_reason, write_totals
from .workers import Workers, cluster_workers, local_workers


class _Temporary:
    """A folder that goes when nothing refers to it any more, which is its normal end and so needs no warning."""

    def __init__(self) -> None:
        self.name = tempfile.mkdtemp(prefix="gnssavail-")
        weakref.finalize(self, shutil.rmtree, self.name, ignore_errors=True)


def check_run(plan: Plan, manifest: RunRecord, out: PathLike | None, overwrite: bool) -> None:
    """Refuse what `run` would refuse of the folder and the disk, and change nothing."""
    check_room(Path(tempfile.gettempdir() if out is None else out), plan.size.disk_bytes)
    if out is not None:
        Folder(Path(out), manifest, plan.sample_files, overwrite=overwrite, resumable=True).check()


def run(
    plan: Plan,
    manifest: RunRecord,
    out: PathLike | None,
    overwrite: bool,
    progress: Callable[[int, int], None] | None,
    threads: int | None,
    scheduler: Any,
    command: str | None,
) -> Result:
    temporary = _Temporary() if out is None else None
    path = Path(temporary.name if temporary else out or ".")
    check_room(path, plan.size.disk_bytes)
    folder = Folder(path, manifest, plan.sample_files, overwrite=overwrite, resumable=temporary is None)
    with (
        local_workers(threads) if scheduler is None else cluster_workers(scheduler) as workers,
        folder.claimed(),
    ):
        logging.getLogger("gnssavail").info(f"{manifest.name}: {plan.size}.")
        tables = Tables(folder.tables, manifest.run)
        try:
            accumulators = _accumulate(plan, folder, workers, tables, progress)
            write_totals(plan, accumulators, tables)
            tables.finish()
        finally:
            tables.abandon()
        finished = Manifest(
            **dict(manifest),
            command=command,
            finished=format_time(datetime.now(UTC)),
            rows=tables.rows,
            sample_files=plan.sample_files,
            geometries=plan.size.geometries,
            geometries_scored=sum(each.scored for each in accumulators),
            searched=plan.size.searched,
            outages_by_reason=outages_by_reason(accumulators),
        )
        folder.publish(finished)
    return Result(folder.path, _owner=temporary)


def _accumulate(
    plan: Plan, folder: Folder, workers: Workers, tables: Tables, progress: Callable[[int, int], None] | None
) -> list[Accumulator]:
    accumulators = {tiled: Accumulator(plan, tiled, tables) for tiled in plan.skies}
    with closing(_in_order(plan, folder, workers)) as finished:
        for tiled, tile, found in finished:
            accumulators[tiled].add(tile, found)
            if progress:
                progress(tile.number + 1, plan.size.tiles)
    return list(accumulators.values())


def _in_order(plan: Plan, folder: Folder, workers: Workers) -> Generator[tuple[TiledSky, Tile, Arrays], None, None]:
    """Only a few tiles are ever in flight, so memory does not grow with the study."""

    def obtain(tiled: TiledSky, tile: Tile) -> tuple[TiledSky, Tile, Arrays]:
        if (found := folder.load(tile.number)) is None:
            folder.save(tile.number, found := workers.compute(tiled.shared, tile))
        return tiled, tile, found

    pool, waiting = ThreadPoolExecutor(workers.at_once), plan.tiles()
    try:
        flying: deque[Future[Any]] = deque(pool.submit(obtain, *each) for each in islice(waiting, 2 * workers.at_once))
        while flying:
            done = flying.popleft().result()
            flying.extend(pool.submit(obtain, *each) for each in islice(waiting, 1))
            yield done
    finally:
        workers.stop.set()
        pool.shutdown(cancel_futures=True)
