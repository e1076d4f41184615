"""How the benchmarks time things and what they return."""

import math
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


def best_of_each(
    *works: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each one's least CPU time, over all threads, after a round that warms caches and compiles.

    They take turns, so that a change in the machine's speed falls on all sides of a ratio alike.
    """
    best_s = [math.inf] * len(works)
    for done in range(repeats + 1):
        for number, work in enumerate(works):
            before_s = clock()
            work()
            best_s[number] = min(best_s[number], clock() - before_s if done else math.inf)
    return best_s


def best_seconds(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time) -> float:
    return best_of_each(work, repeats=repeats, clock=clock)[0]


def speed_ratio(name: str, ours_per_s: float, theirs_per_s: float, at_least: float | None) -> Ratio:
    detail = f"{ours_per_s:,.0f} against {theirs_per_s:,.0f} geometries per CPU second"
    return Ratio(name, ours_per_s / theirs_per_s, detail, at_least=at_least)


@dataclass(frozen=True)
class Usage:
    cpu_s: float
    wall_s: float
    peak_bytes: int
    disk_bytes: int


# A child's peak memory starts from its parent's, so a small process of its own starts the command.
_WATCHER = """
import os, subprocess, sys
_, status, used = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


def command_usage(*arguments: str, folder: str | Path) -> tuple[float, int]:
    """The CPU seconds and the peak bytes of a `gnssavail` command, from the interpreter's start to its exit."""
    command = [sys.executable, "-P", "-m", "gnssavail.cli", *arguments]
    done = subprocess.run([sys.executable, "-c", _WATCHER, *command], cwd=folder, stdout=subprocess.PIPE)
    verdicts = (0, 1, 3) if arguments[0] == "predict" else (0,)
    if done.returncode not in verdicts:
        sys.exit(f"This exited with {done.returncode}: gnssavail {' '.join(arguments)}")
    cpu_s, peak_bytes = done.stdout.split()
    return float(cpu_s), int(peak_bytes)


def run_command(*options: str) -> Usage:
    """What `gnssavail run` with these options uses, from the interpreter's start to its exit."""
    with tempfile.TemporaryDirectory() as out:
        before_s = time.perf_counter()
        cpu_s, peak_bytes = command_usage("run", *options, "--out", out, folder=".")
        wall_s, disk_bytes = time.perf_counter() - before_s, sum(each.stat().st_size for each in Path(out).rglob("*"))
    return Usage(cpu_s, wall_s, peak_bytes, disk_bytes)
