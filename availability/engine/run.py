"""Runs a plan: tiles go out to threads or a Dask cluster, and come back in order to be summed and written."""

import logging
import pickle
import shutil
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, cast

from numba.core import config

from ...inputs import InputError, format_time
from ...inputs.errors import PathLike, quoted
from ..result.folder import Folder, check_room
from ..result.manifest import Manifest, RunRecord
from ..result.parquet import Tables
from ..result.stored import Result
from .accumulator import Accumulator
from .plan import Plan, TiledSky
from .scoring import tracks_of
from .shared_sky import SharedSky
from .sites import kept_motions
from .tile import Arrays, Tile, compute
from .totals import outages_by_reason, write_totals

_CONNECT_S = 10


@dataclass(frozen=True)
class Workers:
    compute: Callable[[SharedSky, Tile], Arrays]
    """Blocks until the tile is done."""
    at_once: int
    stop: threading.Event
    """Set it to make every call of `compute` give up soon."""


@contextmanager
def local_workers(threads: int | None) -> Iterator[Workers]:
    if threads is not None and not 1 <= threads <= 1024:
        raise InputError(f"threads must be from 1 to 1024, not {threads}", kind="out-of-range")
    stop = threading.Event()

    def check_stop() -> None:
        if stop.is_set():
            raise CancelledError

    try:
        # Numba's count heeds the process's CPU affinity and NUMBA_NUM_THREADS.
        cores = int(vars(config)["NUMBA_NUM_THREADS"])
        yield Workers(lambda shared, tile: compute(shared, tile, check_stop), threads or cores, stop)
    finally:
        tracks_of.cache_clear()
        kept_motions.cache_clear()


@contextmanager
def cluster_workers(scheduler: Any) -> Iterator[Workers]:
    try:
        import cloudpickle
        import distributed
    except ImportError:
        raise InputError(
            'a cluster needs Dask. Install it with: pip install "gnssavail[dask]"', kind="cluster"
        ) from None

    with ExitStack() as stack:
        client: Any = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = stack.enter_context(distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False))
            except (OSError, ValueError, TypeError) as error:
                raise InputError(
                    f"cannot reach a Dask scheduler at {quoted(scheduler)}: {error}", kind="cluster"
                ) from None
        threads = sum(cast(dict[str, int], client.nthreads()).values())
        if not threads:
            logging.getLogger("gnssavail").info("The cluster has no workers yet. Waiting for one.")
        stop, lock = threading.Event(), threading.Lock()

        # A task, unlike scattered data, is run again if the worker that held its result dies. Bytes keep Dask from
        # searching our objects for futures.
        @lru_cache(maxsize=8)
        def sent(shared: SharedSky) -> Any:
            return client.submit(pickle.loads, cloudpickle.dumps(shared), pure=False)

        def remotely(shared: SharedSky, tile: Tile) -> Arrays:
            with lock:
                future = client.submit(_compute_sent, sent(shared), pickle.dumps(tile), pure=False)
            # Dask's own `result(timeout)` also times the transfer, and raises UnboundLocalError if it cuts one short.
            finished = threading.Event()
            future.add_done_callback(lambda _: finished.set())
            while not (finished.wait(0.2) or future.done()):
                if stop.is_set():
                    future.cancel()
                    raise CancelledError
            try:
                return future.result()
            except (distributed.KilledWorker, CancelledError, OSError) as error:
                cause = f"the cluster failed ({type(error).__name__}: {error})."
                raise InputError(
                    f"{cause} Finished tiles are kept, and the same command resumes the run.", kind="cluster"
                ) from None

        yield Workers(remotely, min(max(2 * threads, 8), 512), stop)


def _compute_sent(shared: SharedSky, tile: bytes) -> Arrays:
    return compute(shared, pickle.loads(tile))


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
        found = folder.load(tile.number)
        if found is None:
            found = workers.compute(tiled.shared, tile)
            folder.save(tile.number, found)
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
