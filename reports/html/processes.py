"""Work shared among copies of this process. Matplotlib holds Python's lock, so threads would gain nothing."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_PROCESSES = 8
_JOBS: list[Callable[[], Any]] = []
"""Filled only in a copy, which inherits the jobs and so needs none to be pickled."""


def results_in_order(jobs: Sequence[Callable[[], T]], processes: int | None = None) -> Generator[T, None, None]:
    """What each job returns. One that fails in a copy is run again here, so that its error is the usual one."""
    count = min(_possible_processes(), processes or _MOST_PROCESSES, len(jobs) // 2)
    if count < 2:
        yield from (job() for job in jobs)
        return
    pool = None
    try:
        try:
            pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start, (jobs,))
            with warnings.catch_warnings():
                # Python counts the idle threads of Arrow and BLAS too, and both libraries prepare for a fork.
                warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
                futures = [pool.submit(_run, number) for number in range(len(jobs))]
        except (OSError, RuntimeError):  # Some hosts allow no further process, or have no semaphores.
            yield from (job() for job in jobs)
            return
        for job, future in zip(jobs, futures, strict=True):
            yield job() if future.exception() else future.result()
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def _possible_processes() -> int:
    """A new interpreter would spend on imports what it saves. A fork is safe only on Linux, with no other thread."""
    if sys.platform != "linux" or threading.active_count() > 1 or multiprocessing.current_process().daemon:
        return 1
    return len(os.sched_getaffinity(0))


def _start(jobs: Sequence[Callable[[], Any]]) -> None:
    _JOBS[:] = jobs
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The collector would touch every inherited object, and so have its memory copied.
    gc.freeze()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """If the command is killed, a copy would otherwise wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(number: int) -> Any:
    return _JOBS[number]()
