"""How the benchmarks time things and what they return."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Ratio:
    """One measured figure against its target. `detail` gives the two sides of the ratio."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def best_seconds(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time) -> float:
    """The least CPU time, over all threads, of a few runs after one that warms caches and compiles."""
    work()
    times_s = []
    for _ in range(repeats):
        before_s = clock()
        work()
        times_s.append(clock() - before_s)
    return min(times_s)


def speed_ratio(name: str, ours_per_s: float, theirs_per_s: float, at_least: float | None) -> Ratio:
    detail = f"{ours_per_s:,.0f} against {theirs_per_s:,.0f} geometries per CPU second"
    return Ratio(name, ours_per_s / theirs_per_s, detail, at_least=at_least)


@dataclass(frozen=True)
class Usage:
    cpu_s: float
    wall_s: float
    peak_bytes: int
    disk_bytes: int


def run_command(*options: str) -> Usage:
    """What `gnssavail run` with these options uses, from the interpreter's start to its exit."""
    with tempfile.TemporaryDirectory() as out:
        before_s = time.perf_counter()
        command = [sys.executable, "-m", "gnssavail.cli", "run", *options, "--out", out]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        wall_s, disk_bytes = time.perf_counter() - before_s, sum(each.stat().st_size for each in Path(out).rglob("*"))
    return Usage(
        used.ru_utime + used.ru_stime, wall_s, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024), disk_bytes
    )
