"""Where tiles are computed: on this machine's cores, or on a Dask cluster."""

import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

from numba.core import config

from ...inputs import InputError
from ...inputs.errors import quoted
from .scoring import tracks_of
from .shared_sky import SharedSky
from .sites import kept_motions
from .tile import Arrays, Tile, compute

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
        raise InputError(f"threads must be from 1 to 1024, not {threads}")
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
        raise InputError('a cluster needs Dask. Install it with: pip install "gnssavail[dask]"') from None

    with ExitStack() as stack:
        client: Any = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = stack.enter_context(distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False))
            except (OSError, ValueError, TypeError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {quoted(scheduler)}: {error}") from None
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
